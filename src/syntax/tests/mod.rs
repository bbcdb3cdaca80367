mod input;
mod parts;
mod w3c;

mod input;
mod w3c;

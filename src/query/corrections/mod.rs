//! Where the engine departs from SPARQL 1.1, a query is rewritten so that the engine gives the standard's answer.

mod numbers;
pub mod patterns;
pub mod terms;

pub use numbers::{divide, make_readable, multiply, value_of};

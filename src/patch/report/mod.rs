//! What changed in objects, value by value: exact for programs, and in the frame's terms for people.

mod change;
mod frames;
mod objects;
mod selector;
#[cfg(test)]
mod tests;
mod value;
mod walk;
mod wording;

pub use change::{PathStep, ValueChange};
pub use objects::{ObjectReport, Reporter};
pub use wording::Wording;

//! Statements, their canonical form and their hashes.

mod budget;
mod canonical;
mod dataset;
mod hash;
mod import;
mod iri;
mod label_cache;
mod lists;
mod memory;
mod parallel;
mod position;
mod rdfc;
#[cfg(test)]
pub mod reference;
mod template;
mod term;
mod textual;
pub mod vocab;
pub mod xsd;

pub use budget::{Budget, TooComplex};
pub use canonical::Canonical;
pub use dataset::{Dataset, Quad, TermId, Terms};
pub use hash::Hash;
pub use iri::{InvalidIri, Iri, local_name};
pub use lists::Lists;
pub use memory::{MemoryAccount, NoMemory, NoWaiting, Reservation, charge_to, current_account};
pub(crate) use parallel::{map_in_parallel, pipeline};
pub use position::Position;
pub use template::{InvalidTemplate, IriTemplate};
pub use term::{Literal, Term, unbracket};
pub(crate) use textual::{plain_text, serde_as_text};

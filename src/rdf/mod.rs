//! Statements, their canonical form and their hashes.

mod budget;
mod canonical;
mod collector;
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
mod read_ahead;
#[cfg(test)]
pub mod reference;
mod template;
mod term;
mod text;
mod textual;
pub mod vocab;
pub mod xsd;

pub use budget::{Budget, TooComplex};
pub use canonical::Canonical;
pub use collector::Collector;
pub use dataset::{Dataset, Quad, TermId, Terms};
pub use hash::Hash;
pub use iri::{InvalidIri, Iri, check_absolute, local_name};
pub use lists::Lists;
pub use memory::{
    MemoryAccount, NoMemory, NoWaiting, Reservation, SharedReservation, charge_apart, charge_to,
    current_account, was_refused,
};
pub(crate) use parallel::map_in_parallel;
pub use position::Position;
pub use read_ahead::{MAX_HELPERS, PART_BYTES, with_helpers};
pub use template::{InvalidTemplate, IriTemplate};
pub use term::{Literal, Term, unbracket};
pub use text::{Positions, Spool, Text, Unreadable};
pub(crate) use textual::{plain_text, serde_as_text};

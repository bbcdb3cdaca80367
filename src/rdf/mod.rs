//! Statements, their canonical form and their hashes.

mod budget;
mod canonical;
mod dataset;
mod hash;
mod import;
mod iri;
mod parallel;
mod position;
mod rdfc;
mod recall;
#[cfg(test)]
mod reference;
mod term;
mod text;
mod textual;
mod turtle;
pub mod vocab;

pub use budget::{Budget, TooComplex};
pub use canonical::Canonical;
pub use dataset::{Dataset, Quad, TermId, Terms};
pub use hash::Hash;
pub use iri::{InvalidIri, Iri, local_name};
pub(crate) use parallel::{map_in_parallel, pipeline};
pub use position::Position;
pub use term::{Literal, Term};
pub(crate) use text::decompressed_size;
pub use text::{Compression, TextError, decode, decompress};
pub(crate) use textual::{plain_text, serde_as_text};
pub use turtle::{
    Formulas, ParseOptions, Row, Syntax, SyntaxError, TurtleWriter, parse, parse_formulas, parse_rows,
};

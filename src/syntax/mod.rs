//! The syntaxes of documents: their names, and reading and writing them.

mod allowance;
mod body;
mod container;
mod error;
mod format;
mod input;
mod keys;
mod literals;
mod lookalike;
mod parse;
mod prefixes;
mod statements;
#[cfg(test)]
mod tests;
mod text;
mod turtle;
mod xml;

pub use body::{Body, BodyBytes};
pub use container::{is_compound_file, is_container};
pub use error::SyntaxError;
pub use format::Format;
pub use input::{Emptiness, Input, InputError, JsonDocuments};
pub use keys::{Keys, Records};
pub use literals::invalid_literals;
pub use parse::{ParseOptions, Syntax, parse};
pub use prefixes::Prefixes;
pub use text::{Compression, TextError, decode, decompress, unpack};
pub use turtle::{Formulas, Row, TurtleWriter, parse_formulas, parse_rows};
pub use xml::{NotXml, XmlWriter};

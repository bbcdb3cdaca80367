//! The syntaxes of documents: their names, and reading and writing them.

mod format;
mod input;
mod text;
mod turtle;

pub use format::Format;
pub use input::{Body, Input, InputError};
pub use text::{Compression, TextError, decode, decompress, decompressed_size};
pub use turtle::{
    Formulas, ParseOptions, Row, Syntax, SyntaxError, TurtleWriter, parse, parse_formulas, parse_rows,
};

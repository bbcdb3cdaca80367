//! Tables, which map the rows of a spreadsheet to objects and back.
//!
//! A [`TableDefinition`] is the JSON that people write, and compiling it against a frame gives a [`Table`]. Reading a
//! file with a table gives a [`Sheet`]. An upload lays the sheet's rows over the objects as the sender saw them: it
//! changes each value whose cell differs, and keeps the rest. The result is an ordinary document of whole objects.
//!
//! Throughout this module, `place` usually means an index into the table's columns, which need not be the position of
//! that column in the file.

mod cell;
mod compile;
mod date;
mod definition;
mod edit;
mod error;
mod file;
mod footer;
mod header;
mod nodes;
mod number;
mod sheet;
mod show;
mod stamp;
mod suggest;
mod text;
mod upload;
mod value;
mod write;

pub use compile::Table;
pub use definition::{DateOrder, DecimalMark, SheetOptions, TableDefinition};
pub use error::{CellNote, Error, NoteCode, in_order};
pub use file::{SheetFile, SheetFormat};
pub use sheet::Sheet;
pub use stamp::Stamp;
pub use suggest::{TypeSurvey, suggest_for_file};
pub use upload::{Findings, SheetUpload};
pub use write::{ChangeWorkbook, RowWriter};

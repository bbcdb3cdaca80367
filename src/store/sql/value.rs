//! Domain types as integers, bytes and text, and back.

use std::collections::BTreeSet;

use serde::{Serialize, de::DeserializeOwned};
use sqlx::{Row as _, postgres::PgRow};

use crate::{
    exchange::{Contact, Cursor, DeliveryReport, Did, Issue, Mask, Memo, MemoKind, Notice, Selection},
    history::{CommitId, Mentions, PostingKey, PropositionId, SpeechActId},
    model::{
        AuditAction, AuditDetail, BasedOn, DatasetName, EventKind, GrantName, Graphs, Interval, Note,
        Outcome, PartnerName, Person, RefName, ReviewId, ReviewStatus, Role, ShareName, TableName,
        WebhookName,
    },
    object::{Timestamp, VersionId},
    patch::Identifying,
    rdf::{Canonical, Hash, Iri},
    store::{
        Annotation, Direction, Error, LineId, ObjectId, Reach, Result, ShareId,
        history::dictionary::DictionaryKey,
    },
    syntax::Prefixes,
};

/// A parameter. A null has a type too, since Postgres fixes the types of a prepared statement.
#[derive(Clone, Debug)]
pub enum Value {
    Int(Option<i64>),
    Bytes(Option<Vec<u8>>),
    Text(Option<String>),
}

impl Value {
    pub fn size(&self) -> usize {
        match self {
            Self::Int(_) => size_of::<i64>(),
            Self::Bytes(bytes) => bytes.as_ref().map_or(0, Vec::len),
            Self::Text(text) => text.as_ref().map_or(0, String::len),
        }
    }
}

/// An array of parameters, from values of any [`Stored`] types.
macro_rules! values {
    ($($value:expr),* $(,)?) => { [$($crate::store::sql::value::Stored::value(&$value)),*] };
}
pub(in crate::store) use values;

/// A type that can be stored in one column.
pub trait Stored: Sized {
    const NULL: Value;

    fn value(&self) -> Value;

    fn read(row: &mut Row) -> Result<Option<Self>>;
}

/// A row, which is read from left to right.
pub enum Row {
    /// The row, and the index of the next column to read.
    Postgres(PgRow, usize),
    /// The remaining cells. Text comes as `Value::Bytes`, and every null as `Value::Int(None)`.
    Sqlite(std::vec::IntoIter<Value>),
}

impl From<PgRow> for Row {
    fn from(row: PgRow) -> Self {
        Self::Postgres(row, 0)
    }
}

impl From<Vec<Value>> for Row {
    fn from(cells: Vec<Value>) -> Self {
        Self::Sqlite(cells.into_iter())
    }
}

/// What a column holds.
trait Cell: for<'r> sqlx::Decode<'r, sqlx::Postgres> {
    fn of(value: Value) -> Option<Self>;
}

impl Cell for i64 {
    fn of(value: Value) -> Option<Self> {
        if let Value::Int(number) = value { number } else { None }
    }
}

impl Cell for Vec<u8> {
    fn of(value: Value) -> Option<Self> {
        if let Value::Bytes(bytes) = value { bytes } else { None }
    }
}

impl Cell for String {
    fn of(value: Value) -> Option<Self> {
        Self::from_utf8(Cell::of(value)?).ok()
    }
}

impl Row {
    pub fn get<T: Stored>(&mut self) -> Result<T> {
        T::read(self)?.ok_or(Error::Damaged("row"))
    }

    /// Two columns: a time and a hash.
    pub fn version(&mut self) -> Result<VersionId> {
        Ok(VersionId { time: self.get()?, hash: self.get()? })
    }

    /// The size of the values that have not been read.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Postgres(row, next) => {
                let size = |column| Some(row.try_get_raw(column).ok()?.as_bytes().ok()?.len());
                (*next..row.len()).filter_map(size).sum()
            }
            Self::Sqlite(cells) => cells.as_slice().iter().map(Value::size).sum(),
        }
    }

    pub fn columns_left(&self) -> usize {
        match self {
            Self::Postgres(row, next) => row.len().saturating_sub(*next),
            Self::Sqlite(cells) => cells.len(),
        }
    }

    /// Skips ahead so that only the last `columns` columns are left to read.
    pub fn skip_to_last(&mut self, columns: usize) -> &mut Self {
        let skipped = self.columns_left().saturating_sub(columns);
        match self {
            Self::Postgres(_, next) => *next += skipped,
            Self::Sqlite(cells) => cells.take(skipped).for_each(drop),
        }
        self
    }

    fn cell<T: Cell>(&mut self) -> Result<Option<T>> {
        match self {
            Self::Postgres(row, next) => Ok(row.try_get_unchecked(std::mem::replace(next, *next + 1))?),
            Self::Sqlite(cells) => match cells.next() {
                Some(Value::Int(None)) => Ok(None),
                cell => cell.and_then(T::of).map(Some).ok_or(Error::Damaged("row")),
            },
        }
    }
}

impl<T: Stored> Stored for Option<T> {
    const NULL: Value = T::NULL;

    fn value(&self) -> Value {
        self.as_ref().map_or(T::NULL, T::value)
    }

    fn read(row: &mut Row) -> Result<Option<Self>> {
        T::read(row).map(Some)
    }
}

/// For each type: its column type, how it is written, and how it is read back.
macro_rules! stored {
    ($($column:ident($raw:ty) $($name:ty),+ => $write:expr, $read:expr;)*) => {$($(
        impl Stored for $name {
            const NULL: Value = Value::$column(None);

            fn value(&self) -> Value {
                let write: fn(&Self) -> $raw = $write;
                Value::$column(Some(write(self)))
            }

            fn read(row: &mut Row) -> Result<Option<Self>> {
                let read: fn($raw) -> Option<Self> = $read;
                row.cell()?.map(|raw| read(raw).ok_or(Error::Damaged(stringify!($name)))).transpose()
            }
        }
    )+)*};
}

stored! {
    Int(i64) i64 => |number| *number, Some;
    Int(i64) usize => |count| i64::try_from(*count).unwrap_or(i64::MAX), |count| count.try_into().ok();
    Int(i64) bool => |flag| i64::from(*flag), |flag| Some(flag != 0);
    Int(i64) Direction => |direction| i64::from(*direction == Self::FromPartner), |flag| Some(if flag == 0 { Self::ToPartner } else { Self::FromPartner });
    Int(i64) Timestamp => |time| time.micros(), |micros| Some(Self::from_micros(micros));
    Int(i64) DictionaryKey, ObjectId, LineId, PostingKey, Reach, ShareId => |id| id.0, |id| Some(Self(id));
    Int(i64) Cursor => |cursor| cursor.time().micros(), |micros| Some(Self::at(Timestamp::from_micros(micros)));
    Int(i64) ReviewId, Interval => |id| id.0.into(), |id| id.try_into().ok().map(Self);
    Bytes(Vec<u8>) Vec<u8> => Clone::clone, Some;
    Bytes(Vec<u8>) Hash => |hash| hash.as_bytes().to_vec(), hash;
    Bytes(Vec<u8>) CommitId, SpeechActId, PropositionId => |id| id.0.as_bytes().to_vec(), |bytes| hash(bytes).map(Self);
    Text(String) String => Clone::clone, Some;
    Text(String) Canonical => |content| content.as_str().to_owned(), |text| Some(Self::from_text(&text));
    Text(String) Iri => ToString::to_string, |text| Some(Self::checked(&text));
    Text(String) BasedOn, DatasetName, GrantName, PartnerName, ShareName, TableName, WebhookName, RefName, Note, Did => ToString::to_string, |text| text.parse().ok();
    Text(String) Role, Graphs, Mentions, ReviewStatus, MemoKind, EventKind, AuditAction, Outcome => word, from_word;
    Text(String) Selection, Notice, Identifying, Prefixes, Annotation, Vec<Iri>, BTreeSet<EventKind> => json, from_json;
    Text(String) Mask, Contact, Memo, DeliveryReport, Issue, AuditDetail, Person => json, from_json;
}

fn hash(bytes: Vec<u8>) -> Option<Hash> {
    bytes.try_into().ok().map(Hash::from_bytes)
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

fn from_json<T: DeserializeOwned>(text: String) -> Option<T> {
    serde_json::from_str(&text).ok()
}

/// An enum is stored as the API spells it.
fn word(variant: &impl Serialize) -> String {
    serde_json::to_string(variant).unwrap_or_default().replace('"', "")
}

fn from_word<T: DeserializeOwned>(word: String) -> Option<T> {
    serde_json::from_value(word.into()).ok()
}

//! Compression of statements. One object's statements are too short to compress well alone, so each dataset has zstd
//! dictionaries. They are made of its frames' vocabularies and never of its data, since erasure could not remove a
//! value from a dictionary.

use std::{
    cell::RefCell,
    collections::BTreeSet,
    io,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use foldhash::HashMap;
use zstd::zstd_safe::{self, CCtx, CDict, DCtx, DDict};

use crate::{
    jsonld::Term,
    rdf::{Canonical, Hash},
    store::{
        DatasetSession, Error, Result,
        sql::{
            dialect::Dialect,
            value::{Row, values},
        },
    },
};

const MAX_BYTES: usize = 100_000;
const CACHED: usize = 128;
/// For a text shorter than this, building zstd's tables for single bytes takes half of the time, and saves little.
const SHORT_BYTES: usize = 2_000;

/// Text that is common in most datasets. Every dictionary starts with it.
const COMMON: &str = "\
_:c14n2 <http://www.w3.org/1999/02/22-rdf-syntax-ns#first> .\n <http://www.w3.org/1999/02/22-rdf-syntax-ns#rest> \
<http://www.w3.org/1999/02/22-rdf-syntax-ns#nil> .\n <http://www.w3.org/2000/01/rdf-schema#comment> \"\"@en .\n \
<http://www.w3.org/2000/01/rdf-schema#label> \"false\"^^<http://www.w3.org/2001/XMLSchema#boolean> .\n \
\"true\"^^<http://www.w3.org/2001/XMLSchema#boolean> .\n E0\"^^<http://www.w3.org/2001/XMLSchema#double> .\n \
\"^^<http://www.w3.org/2001/XMLSchema#dateTime> .\n \"^^<http://www.w3.org/2001/XMLSchema#integer> .\n \
<http> _:c14n1 .\n <http> _:c14n0 .\n_:c14n0 <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http> .\n\
_:c14n1 <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http> .\n";

thread_local! {
    static PACKER: RefCell<CCtx<'static>> = RefCell::default();
    static UNPACKER: RefCell<DCtx<'static>> = RefCell::default();
}

/// The first 8 bytes of the SHA-256 of a dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DictionaryKey(pub i64);

pub struct Dictionary {
    packing_short: CDict<'static>,
    packing_long: CDict<'static>,
    unpacking: DDict<'static>,
}

/// A cache of dictionaries, by dataset and key. A key is a hash of its dictionary, so no entry goes stale.
#[derive(Default)]
pub struct Dictionaries(Mutex<HashMap<(i64, DictionaryKey), Arc<Dictionary>>>);

impl Dictionaries {
    fn all(&self) -> MutexGuard<'_, HashMap<(i64, DictionaryKey), Arc<Dictionary>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Dictionary {
    pub fn pack(&self, statements: &Canonical) -> Result<Vec<u8>> {
        let text = &without_repeated_subjects(statements.as_str());
        let mut bytes = Vec::with_capacity(zstd_safe::compress_bound(text.len()));
        let packing = if text.len() < SHORT_BYTES { &self.packing_short } else { &self.packing_long };
        PACKER
            .with_borrow_mut(|packer| packer.compress_using_cdict(&mut bytes, text, packing))
            .map_err(|code| io::Error::other(zstd_safe::get_error_name(code)))?;
        bytes.shrink_to_fit();
        Ok(bytes)
    }

    pub fn unpack(&self, bytes: &[u8]) -> Result<Canonical> {
        let unpack = || {
            let mut text = Vec::new();
            text.try_reserve_exact(zstd_safe::get_frame_content_size(bytes).ok()??.try_into().ok()?).ok()?;
            UNPACKER
                .with_borrow_mut(|zstd| zstd.decompress_using_ddict(&mut text, bytes, &self.unpacking))
                .ok()?;
            Some(Canonical::from_text(&with_all_subjects(str::from_utf8(&text).ok()?)))
        };
        unpack().ok_or(Error::Damaged("content"))
    }
}

/// Like `split_inclusive('\n')`, and several times as fast.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let mut start = 0;
    let ends = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1).chain([text.len()]);
    ends.map(move |end| &text[std::mem::replace(&mut start, end)..end]).filter(|line| !line.is_empty())
}

fn without_repeated_subjects(text: &str) -> Vec<u8> {
    let (mut short, mut subject) = (Vec::with_capacity(text.len()), "");
    for line in lines(text) {
        let rest = line.strip_prefix(subject).filter(|rest| rest.starts_with(' '));
        if rest.is_none() {
            subject = line.split(' ').next().unwrap_or_default();
        }
        short.extend_from_slice(rest.unwrap_or(line).as_bytes());
    }
    short
}

fn with_all_subjects(short: &str) -> String {
    let (mut text, mut subject) = (String::with_capacity(2 * short.len()), "");
    for line in lines(short) {
        match line.split(' ').next().unwrap_or_default() {
            "" => text.push_str(subject),
            own => subject = own,
        }
        text.push_str(line);
    }
    text
}

/// The terms as they would stand in canonical N-Quads, in the order in which they would come.
fn text_of(vocabulary: &[Term]) -> String {
    let line = |Term { iri, datatype }: &Term| match datatype {
        Some(datatype) => format!(" <{iri}> \"\"^^<{datatype}> .\n"),
        None => format!(" <{iri}> \"\" .\n"),
    };
    let mut text = COMMON.to_owned();
    for line in BTreeSet::from_iter(vocabulary.iter().map(line)) {
        if text.len() + line.len() <= MAX_BYTES {
            text.push_str(&line);
        }
    }
    text
}

impl DatasetSession {
    /// Compresses with this vocabulary from now on.
    pub(in crate::store) fn adopt_vocabulary(&mut self, vocabulary: &[Term]) -> Result<()> {
        let (ds, text) = (self.ds(), text_of(vocabulary));
        let key = DictionaryKey(Hash::of(&text).leading_number());
        self.session.insert(
            "dictionary (ds, key, text)",
            "ON CONFLICT DO NOTHING",
            [values![ds, key, text]],
        )?;
        self.dataset.dictionary = Some(key);
        self.session.execute("UPDATE dataset SET dictionary = $2 WHERE ds = $1", &values![ds, key])
    }

    pub(in crate::store) fn dictionary(&mut self, key: DictionaryKey) -> Result<Arc<Dictionary>> {
        if let Some(cached) = self.session.dictionaries.all().get(&(self.ds(), key)) {
            return Ok(cached.clone());
        }
        let dictionary = Arc::new(self.stored_dictionary(key)?.ok_or(Error::Damaged("dictionary"))?);
        let mut cached = self.session.dictionaries.all();
        if cached.len() >= CACHED {
            cached.clear();
        }
        cached.insert((self.ds(), key), dictionary.clone());
        Ok(dictionary)
    }

    /// `None` if it is missing, or not what its key says.
    pub(in crate::store) fn stored_dictionary(&mut self, key: DictionaryKey) -> Result<Option<Dictionary>> {
        let sql = "SELECT text FROM dictionary WHERE ds = $1 AND key = $2";
        let text = self.session.first(sql, &values![self.ds(), key], Row::get::<String>)?;
        // A higher level is slower, and beside Postgres's own cost for each row, it saves little.
        let [short, long] = if self.session.dialect() == Dialect::Postgres { [-1, 3] } else { [6, 6] };
        Ok(text.filter(|text| Hash::of(text).leading_number() == key.0).and_then(|text| {
            let bytes = text.as_bytes();
            Some(Dictionary {
                packing_short: CDict::try_create(bytes, short)?,
                packing_long: CDict::try_create(bytes, long)?,
                unpacking: DDict::try_create(bytes)?,
            })
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::jsonld::{Contexts, Frame, ReadOptions};

    #[test]
    fn leaving_subjects_out_loses_nothing() {
        let mut random = fastrand::Rng::with_seed(5);
        let subjects = ["<urn:a>", "<urn:a>b>", "<urn:é>", "_:c14n1", "_:c14n10"];
        for _ in 0..500 {
            let line = |_| format!("{} <urn:p> \" {}\" .\n", subjects[random.usize(..5)], random.u8(..));
            let text: String = (0..6).map(line).collect();
            assert_eq!(with_all_subjects(str::from_utf8(&without_repeated_subjects(&text)).unwrap()), text);
        }
    }

    #[test]
    fn a_dictionary_has_the_vocabulary_and_no_value() {
        let frame = r#"{"@context": {"@vocab": "urn:v:", "name": "urn:w:name"}, "@id": "urn:secret:1",
            "name": {"@value": "secret"}, "city": {"@default": "secret"}}"#;
        let contexts = Contexts::default();
        let text =
            text_of(&Frame::parse(frame, &ReadOptions::default(), &contexts).unwrap().vocabulary(&contexts));
        assert!(text.contains("urn:w:name") && !text.contains("secret"), "{text}");
    }
}

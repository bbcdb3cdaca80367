//! Compression of statements. One object's are too short to compress well alone, so each dataset
//! has dictionaries. They are made of its frames' vocabularies and never of its data, since erasure
//! could not reach a value in a dictionary.

use std::{
    cell::RefCell,
    collections::BTreeSet,
    io,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use foldhash::HashMap;
use zstd::zstd_safe::{self, CCtx, CDict, DCtx, DDict};

use super::{
    DatasetSession, Error, Result,
    value::{Row, values},
};
use crate::{
    jsonld::Term,
    rdf::{Canonical, Hash},
};

const LEVEL: i32 = 3;
const MAX_BYTES: usize = 100_000;
const CACHED: usize = 128;

/// What most datasets say.
const COMMON: &str = "\
<http://www.w3.org/1999/02/22-rdf-syntax-ns#first> <http://www.w3.org/1999/02/22-rdf-syntax-ns#rest> \
<http://www.w3.org/1999/02/22-rdf-syntax-ns#nil> .\n<http://www.w3.org/2000/01/rdf-schema#label> \
<http://www.w3.org/2000/01/rdf-schema#comment> \"^^<http://www.w3.org/2001/XMLSchema#dateTime> .\n\
true\"^^<http://www.w3.org/2001/XMLSchema#boolean> .\nE0\"^^<http://www.w3.org/2001/XMLSchema#double> .\n\
\"^^<http://www.w3.org/2001/XMLSchema#integer> .\n_:c14n0 <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> \
<https://> _:c14n1 .\n<https://> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http";

thread_local! {
    static PACKER: RefCell<CCtx<'static>> = RefCell::default();
    static UNPACKER: RefCell<DCtx<'static>> = RefCell::default();
}

/// The first 8 bytes of the SHA-256 of a dictionary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DictionaryKey(pub i64);

pub struct Dictionary {
    pub key: DictionaryKey,
    packing: CDict<'static>,
    unpacking: DDict<'static>,
}

/// The dictionaries in use, by dataset. A key never names other bytes, so none goes stale.
#[derive(Default)]
pub struct Dictionaries(Mutex<HashMap<(i64, DictionaryKey), Arc<Dictionary>>>);

impl Dictionaries {
    fn all(&self) -> MutexGuard<'_, HashMap<(i64, DictionaryKey), Arc<Dictionary>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Dictionary {
    pub fn pack(&self, statements: &Canonical) -> Result<Vec<u8>> {
        let text = statements.as_str().as_bytes();
        let mut bytes = Vec::with_capacity(zstd_safe::compress_bound(text.len()));
        PACKER
            .with_borrow_mut(|packer| packer.compress_using_cdict(&mut bytes, text, &self.packing))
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
            Some(Canonical::from_text(str::from_utf8(&text).ok()?))
        };
        unpack().ok_or(Error::Damaged("content"))
    }
}

/// The terms as they would stand in canonical N-Quads, in the order in which they would come.
fn text_of(vocabulary: &[Term]) -> String {
    let line = |Term { iri, datatype }: &Term| match datatype {
        Some(datatype) => format!("> <{iri}> \"\"^^<{datatype}> .\n<http"),
        None => format!("> <{iri}> \"\" .\n<http"),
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
    pub(super) fn adopt_vocabulary(&mut self, vocabulary: &[Term]) -> Result<()> {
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

    pub(super) fn dictionary(&mut self, key: DictionaryKey) -> Result<Arc<Dictionary>> {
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
    pub(super) fn stored_dictionary(&mut self, key: DictionaryKey) -> Result<Option<Dictionary>> {
        let sql = "SELECT text FROM dictionary WHERE ds = $1 AND key = $2";
        let text = self.session.first(sql, &values![self.ds(), key], Row::get::<String>)?;
        Ok(text.filter(|text| Hash::of(text).leading_number() == key.0).and_then(|text| {
            let bytes = text.as_bytes();
            Some(Dictionary {
                key,
                packing: CDict::try_create(bytes, LEVEL)?,
                unpacking: DDict::try_create(bytes)?,
            })
        }))
    }
}

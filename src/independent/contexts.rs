//! Remote contexts for json-ld. Only their text comes from our loader.

use std::{cell::RefCell, sync::Arc};

use foldhash::{HashMap, HashSet};
use json_ld::{Iri, RemoteDocument, syntax::Value};

use super::{
    json::{self, ContextSize},
    meter,
};
use crate::jsonld::{ContextLoader, LoadError};

/// How many URLs one check may ask its loader for.
const MAX_CONTEXTS: usize = 256;

/// Loads each URL once, and remembers a failure too.
pub struct RemoteContexts {
    loader: Arc<dyn ContextLoader>,
    loaded: RefCell<HashMap<String, Result<Value, String>>>,
}

/// The remote contexts as one document uses them.
pub struct Loader<'c> {
    contexts: &'c RemoteContexts,
    /// The URLs of the contexts whose size the meter knows.
    measured: RefCell<HashSet<String>>,
    /// The [`json::odd_prefixes`] of the contexts that have been loaded.
    pub odd_prefixes: RefCell<Vec<String>>,
}

impl RemoteContexts {
    pub fn new(loader: Arc<dyn ContextLoader>) -> Self {
        Self { loader, loaded: RefCell::default() }
    }

    pub fn for_document(&self) -> Loader<'_> {
        Loader { contexts: self, measured: RefCell::default(), odd_prefixes: RefCell::default() }
    }

    fn get(&self, url: &str) -> Result<Value, String> {
        let mut loaded = self.loaded.borrow_mut();
        if loaded.len() == MAX_CONTEXTS && !loaded.contains_key(url) {
            return Err(format!("more than {MAX_CONTEXTS} remote contexts are in use"));
        }
        let load = || match self.loader.load(url) {
            Ok(context) => json::parse(&context.text).map_err(|reason| reason.to_string()),
            Err(LoadError::Unknown) => Err("it is not pinned and may not be fetched".to_owned()),
            Err(LoadError::Failed(cause) | LoadError::Unavailable(cause)) => Err(cause),
        };
        loaded.entry(url.to_owned()).or_insert_with(load).clone()
    }
}

impl json_ld::Loader for Loader<'_> {
    async fn load(&self, url: &Iri) -> Result<RemoteDocument, json_ld::LoadError> {
        let failed = |cause: String| json_ld::LoadError { target: url.to_owned(), cause: cause.into() };
        let document = self.contexts.get(url.as_str()).map_err(failed)?;
        if self.measured.borrow_mut().insert(url.as_str().to_owned()) {
            meter::add_contexts(ContextSize::within(&document));
            self.odd_prefixes.borrow_mut().extend(json::odd_prefixes(&document));
        }
        Ok(RemoteDocument::new(Some(url.to_owned()), None, document))
    }
}

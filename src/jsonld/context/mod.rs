//! Context processing (JSON-LD 1.1 API, 4), with caches that outlive a document.

mod active;
mod cache;
mod define;
mod process;
mod syntax;
mod term_map;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use active::{ActiveContext, TermDefinition};
use cache::Cache;
pub use process::{Processor, Scope, direction, wrong};
pub use syntax::{Container, Direction, has_keyword_form, has_scheme, is_blank, is_keyword};

use super::{Error, Json, Limits};
use crate::rdf::Iri;

/// A source of remote contexts.
pub trait ContextLoader: Send + Sync {
    /// The document at `url`. It may block.
    fn load(&self, url: &str) -> Result<RemoteContext, LoadError>;
}

/// A context document as it was loaded.
#[derive(Clone, Debug)]
pub struct RemoteContext {
    /// Its JSON text.
    pub text: String,
    /// Where it was found, after redirects. URLs in it are relative to this.
    pub url: String,
}

/// Why a [`ContextLoader`] has no document.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LoadError {
    /// It is not pinned and may not be fetched.
    Unknown,
    /// Fetching it failed, for this reason.
    Failed(String),
    /// The place where contexts are kept cannot be reached, for this reason.
    Unavailable(String),
}

/// Loads and processes contexts, and remembers the results within a bound. It assumes that a URL's
/// document never changes, so make a new one when a pin does. Clones share their caches.
#[derive(Clone)]
pub struct Contexts {
    loader: Arc<dyn ContextLoader>,
    cache: Arc<Mutex<Cache>>,
}

impl Contexts {
    /// Starts with empty caches.
    pub fn new(loader: Arc<dyn ContextLoader>) -> Self {
        Self { loader, cache: Arc::default() }
    }

    /// The source of the remote contexts' text.
    pub(crate) fn loader(&self) -> Arc<dyn ContextLoader> {
        self.loader.clone()
    }

    /// Whether `text` would be a usable context if it were the document at `url`. Contexts that it
    /// refers to are loaded. One that cannot be had is no fault, since it can be pinned next.
    pub(crate) fn check(&self, url: &str, text: &str) -> Result<(), Error> {
        Json::parse(text.trim_start_matches('\u{feff}'), Limits::default().json_depth)?;
        // Its own caches keep the candidate from being taken for the real document.
        let trial = Self::new(self.loader.clone());
        let document =
            cache::Remote::parse(url, &RemoteContext { text: text.to_owned(), url: url.to_owned() })?;
        trial.cache().add_remote(url, Arc::new(document));
        let base = url.parse().ok();
        match trial.process(&trial.initial(base.as_ref()), &Json::from(url)) {
            Ok(_) | Err(Error::UnknownContext { .. } | Error::ContextFetchFailed { .. }) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// The context with no terms that a document starts in.
    pub(super) fn initial(&self, base: Option<&Iri>) -> Arc<ActiveContext> {
        self.cache().initial(base, false)
    }

    /// Processes `local`, the value of an `@context` key, over `active`.
    pub(super) fn process(
        &self,
        active: &Arc<ActiveContext>,
        local: &Json<'_>,
    ) -> Result<Arc<ActiveContext>, Error> {
        Processor::new(self, 0).embedded(active, local)
    }

    /// Applies the scoped context of a term that is used as a property. Without one, gives `active`.
    pub(super) fn property_scoped(
        &self,
        active: &Arc<ActiveContext>,
        term: &TermDefinition,
    ) -> Result<Arc<ActiveContext>, Error> {
        Processor::new(self, 0).scoped(active, term, Scope::Property)
    }

    /// Applies the scoped context of a term that is used as a type. Without one, gives `active`.
    pub(super) fn type_scoped(
        &self,
        active: &Arc<ActiveContext>,
        term: &TermDefinition,
    ) -> Result<Arc<ActiveContext>, Error> {
        Processor::new(self, 0).scoped(active, term, Scope::Type)
    }

    /// No update leaves the cache half changed, so a poisoned lock is still good.
    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

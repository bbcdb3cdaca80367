//! What [`Contexts`](super::Contexts) remembers: loaded documents and processed contexts.

use std::sync::Arc;

use foldhash::HashMap;

use super::{ActiveContext, ContextLoader, Contexts, LoadError, RemoteContext, Scope, active::Id};
use crate::{
    jsonld::{Error, Json, Limits, warning::quoted},
    rdf::Iri,
};

/// The cache's size in units of work, which are about 64 bytes of context each. The context of
/// schema.org takes 10,000.
const CAPACITY: usize = 500_000;

/// What an entry weighs apart from its terms.
const ENTRY_WEIGHT: usize = 4;

/// The units of work in handling `bytes` of a context.
pub(super) fn weight(bytes: usize) -> usize {
    1 + bytes / 64
}

/// A loaded context document.
pub(super) struct Remote {
    /// The value of its `@context`.
    pub context: Json<'static>,
    /// Where it was found.
    pub url: Arc<str>,
    bytes: usize,
}

impl Remote {
    pub fn parse(url: &str, loaded: &RemoteContext) -> Result<Self, Error> {
        let text = loaded.text.trim_start_matches('\u{feff}');
        let json = Json::parse(text, Limits::default().json_depth)
            .map_err(|error| Error::ContextFetchFailed { url: url.to_owned(), reason: error.to_string() })?;
        let context = json.get("@context").ok_or_else(|| {
            let detail = format!("{} must be a JSON object with an @context key", quoted(url));
            Error::syntax("invalid remote context", detail)
        })?;
        Ok(Self { context: context.to_static(), url: loaded.url.as_str().into(), bytes: text.len() })
    }
}

/// A local context, and the active context that it was processed over.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Step {
    /// One context of a document, as JSON text, and whether it propagates.
    Embedded(Id, String, bool),
    Scoped(Id, Id, Scope),
}

/// When it is full it starts again: processed contexts share memory, so dropping some frees little.
#[derive(Default)]
pub(super) struct Cache {
    initial: HashMap<(Option<Iri>, bool), Arc<ActiveContext>>,
    remote: HashMap<String, Arc<Remote>>,
    processed: HashMap<Step, Arc<ActiveContext>>,
    weight: usize,
    /// All the work whose results were ever added.
    #[cfg(test)]
    pub work: usize,
}

impl Cache {
    pub fn initial(&mut self, base: Option<&Iri>, json_ld_1_0: bool) -> Arc<ActiveContext> {
        let key = (base.cloned(), json_ld_1_0);
        if let Some(known) = self.initial.get(&key) {
            return known.clone();
        }
        self.make_room(weight(base.map_or(0, |base| base.len())));
        let context = Arc::new(ActiveContext::empty(base.map(|base| base.as_str().into()), json_ld_1_0));
        self.initial.insert(key, context.clone());
        context
    }

    pub fn remote(&self, url: &str) -> Option<Arc<Remote>> {
        self.remote.get(url).cloned()
    }

    pub fn add_remote(&mut self, url: &str, document: Arc<Remote>) {
        self.make_room(weight(url.len() + document.bytes));
        self.remote.insert(url.to_owned(), document);
    }

    pub fn processed(&self, step: &Step) -> Option<Arc<ActiveContext>> {
        self.processed.get(step).cloned()
    }

    pub fn add_processed(&mut self, step: Step, result: Arc<ActiveContext>, work: usize) {
        let key_bytes = if let Step::Embedded(_, text, _) = &step { text.len() } else { 0 };
        self.make_room(work + weight(key_bytes));
        self.processed.insert(step, result);
    }

    fn make_room(&mut self, weight: usize) {
        if self.weight > 0 && self.weight + weight > CAPACITY {
            self.initial.clear();
            self.remote.clear();
            self.processed.clear();
            self.weight = 0;
        }
        self.weight += weight + ENTRY_WEIGHT;
        #[cfg(test)]
        {
            self.work += weight;
        }
    }
}

/// Context documents by URL.
impl ContextLoader for std::collections::HashMap<String, String> {
    fn load(&self, url: &str) -> Result<RemoteContext, LoadError> {
        let text = self.get(url).ok_or(LoadError::Unknown)?;
        Ok(RemoteContext { text: text.clone(), url: url.to_owned() })
    }
}

impl Contexts {
    /// Knows these documents, each a URL with its JSON text, and no others.
    pub fn of(documents: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>) -> Self {
        let documents = documents.into_iter().map(|(url, text)| (url.into(), text.into()));
        Self::new(Arc::new(documents.collect::<std::collections::HashMap<String, String>>()))
    }
}

/// Knows no remote context.
impl Default for Contexts {
    fn default() -> Self {
        Self::new(Arc::new(std::collections::HashMap::new()))
    }
}

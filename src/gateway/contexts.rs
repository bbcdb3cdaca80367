//! Remote contexts: fetched once, pinned in the database, and cached with the frames that use them.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::{Access, Gateway, Missing, Result, now, page};
use crate::{
    api::{ContextInfo, ContextList, PageQuery},
    client::{FetchError, Fetcher},
    history::FrameRef,
    jsonld::{ContextLoader, Contexts, LoadError, RemoteContext},
    rdf::{Hash, Iri},
    render::CompiledFrame,
    store::{self, DatasetSession, PinnedContext, Store},
    syntax::Body,
};

const CACHED_FRAMES: usize = 256;

struct Pins {
    store: Arc<Store>,
    fetcher: Option<Fetcher>,
}

impl ContextLoader for Pins {
    fn load(&self, url: &str) -> std::result::Result<RemoteContext, LoadError> {
        let unavailable = |error: store::Error| {
            tracing::error!("cannot look up a context: {error}");
            LoadError::Unavailable("the database does not answer".to_owned())
        };
        let pinned =
            || self.store.read_contexts().and_then(|mut session| session.context(url)).map_err(unavailable);
        if let Some(context) = pinned()? {
            return Ok(context);
        }
        let fetched = match self.fetcher.as_ref().ok_or(LoadError::Unknown)?.fetch(url) {
            Ok(fetched) => RemoteContext { text: fetched.text, url: fetched.url },
            Err(FetchError::NotAllowed { .. }) => return Err(LoadError::Unknown),
            Err(error) => return Err(LoadError::Failed(error.to_string())),
        };
        // What is pinned stays, so an answer that is no context must not be.
        if !serde_json::from_str::<serde_json::Value>(&fetched.text)
            .is_ok_and(|json| json.get("@context").is_some())
        {
            return Err(LoadError::Failed("the answer is not a JSON object with an @context".to_owned()));
        }
        pin(&self.store, [(url, fetched)]).map_err(unavailable)?;
        // If another request pinned it first, that one counts.
        pinned()?.ok_or(LoadError::Unknown)
    }
}

fn pin<'u>(store: &Store, contexts: impl IntoIterator<Item = (&'u str, RemoteContext)>) -> store::Result<()> {
    let mut session = store.write()?;
    contexts.into_iter().try_for_each(|(url, context)| session.pin_context(url, &context, now()))?;
    session.commit()
}

/// What has been derived from one generation of pins.
struct Derived {
    generation: i64,
    contexts: Contexts,
    frames: HashMap<FrameRef, Arc<CompiledFrame>>,
}

pub struct Cache {
    pins: Arc<Pins>,
    derived: Mutex<Derived>,
}

impl Cache {
    pub fn new(store: &Arc<Store>, hosts: Option<&[String]>, given: Vec<(String, String)>) -> Result<Self> {
        pin(
            store,
            given
                .iter()
                .map(|(url, text)| (url.as_str(), RemoteContext { text: text.clone(), url: url.clone() })),
        )?;
        let pins = Arc::new(Pins { store: store.clone(), fetcher: hosts.map(Fetcher::new) });
        let derived =
            Derived { generation: 0, contexts: Contexts::new(pins.clone()), frames: HashMap::default() };
        Ok(Self { pins, derived: Mutex::new(derived) })
    }

    fn with<T>(&self, generation: i64, work: impl FnOnce(&mut Derived) -> T) -> T {
        let mut derived = self.derived.lock().unwrap_or_else(PoisonError::into_inner);
        if derived.generation < generation {
            *derived = Derived {
                generation,
                contexts: Contexts::new(self.pins.clone()),
                frames: HashMap::default(),
            };
        }
        work(&mut derived)
    }

    pub fn at(&self, generation: i64) -> Contexts {
        self.with(generation, |derived| derived.contexts.clone())
    }

    /// The stored frame; `{}` for a dataset that has none yet.
    pub fn compiled_frame(
        &self,
        db: &mut DatasetSession,
        frame: Option<FrameRef>,
    ) -> Result<Arc<CompiledFrame>> {
        let generation = db.dataset.contexts;
        let Some(id) = frame else { return Ok(Arc::new(CompiledFrame::bare(self.at(generation))?)) };
        if let Some(compiled) = self.with(generation, |derived| derived.frames.get(&id).cloned()) {
            return Ok(compiled);
        }
        let frame = db.frame(id)?;
        Ok(self.with(generation, |derived| {
            if derived.frames.len() >= CACHED_FRAMES {
                derived.frames.clear();
            }
            let compiled = Arc::new(CompiledFrame::with_id(id, frame, derived.contexts.clone()));
            derived.frames.insert(id, compiled.clone());
            compiled
        }))
    }
}

impl Gateway {
    pub(super) fn current_contexts(&self) -> Result<Contexts> {
        Ok(self.contexts.at(self.store.read()?.context_generation()?))
    }

    pub fn pinned_contexts(&self, access: &Access, query: &PageQuery) -> Result<ContextList> {
        access.require_gateway_admin()?;
        let (contexts, next) = page::by_name(
            query,
            |after, limit| self.store.read()?.contexts(after, limit),
            |one| one.url.to_string(),
        )?;
        let info = |PinnedContext { url, hash, pinned }| ContextInfo { url, hash, pinned };
        Ok(ContextList { contexts: contexts.into_iter().map(info).collect(), next })
    }

    pub fn pinned_context(&self, access: &Access, url: Iri) -> Result<String> {
        access.require_gateway_admin()?;
        Ok(self.store.read()?.context(&url)?.ok_or(Missing::Context(url))?.text)
    }

    /// Pins the context, and tells whether it is new.
    pub fn pin_context(&self, access: &Access, url: Iri, body: Body) -> Result<(ContextInfo, bool)> {
        access.require_gateway_admin()?;
        let text = body.into_text(self.limits.body_bytes)?;
        self.current_contexts()?.check(&url, &text)?;
        let info = ContextInfo { hash: Hash::of(&text), pinned: now(), url };
        let mut session = self.store.write()?;
        let replaced = session.replace_context(
            &info.url,
            &RemoteContext { text, url: info.url.to_string() },
            info.pinned,
        )?;
        session.commit()?;
        Ok((info, !replaced))
    }
}

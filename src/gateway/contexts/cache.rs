//! Processed contexts and compiled frames, kept for as long as no pin is replaced.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::pins::{Pins, pin};
use crate::{
    client::Fetcher,
    gateway::{Gateway, Result},
    history::FrameRef,
    jsonld::{Contexts, RemoteContext},
    render::CompiledFrame,
    store::{DatasetSession, Store},
};

const CACHED_FRAMES: usize = 256;

/// What has been computed from one generation of pinned contexts.
struct Derived {
    generation: i64,
    contexts: Contexts,
    /// The key includes the dataset's number, since datasets with the same frame can have different prefixes.
    frames: HashMap<(i64, FrameRef), Arc<CompiledFrame>>,
}

pub struct ContextCache {
    pins: Arc<Pins>,
    derived: Mutex<Derived>,
}

impl ContextCache {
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
        let key = (db.dataset.number(), id);
        if let Some(compiled) = self.with(generation, |derived| derived.frames.get(&key).cloned()) {
            return Ok(compiled);
        }
        let (frame, prefixes) = db.frame(id)?;
        Ok(self.with(generation, |derived| {
            if derived.frames.len() >= CACHED_FRAMES {
                derived.frames.clear();
            }
            let compiled =
                Arc::new(CompiledFrame::with_id(id, frame, derived.contexts.clone()).with_prefixes(prefixes));
            derived.frames.insert(key, compiled.clone());
            compiled
        }))
    }
}

impl Gateway {
    pub(in crate::gateway) fn current_contexts(&self) -> Result<Contexts> {
        Ok(self.contexts.at(self.store.read()?.context_generation()?))
    }
}

//! The names that the identity provider gives people.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use foldhash::HashMap;

use crate::{gateway::Gateway, model::Person, rdf::Iri};

/// How long a name is cached. A name that another gateway has learnt shows here within this time.
const FRESH: Duration = Duration::from_secs(20);
const KEPT: usize = 20_000;

#[derive(Default)]
pub struct Names(Mutex<HashMap<Iri, Known>>);

struct Known {
    name: Option<String>,
    since: Instant,
}

impl Names {
    fn all(&self) -> MutexGuard<'_, HashMap<Iri, Known>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Caches a name, and returns the name that was cached before.
    fn keep(&self, agent: &Iri, name: Option<String>) -> Option<String> {
        let mut all = self.all();
        if all.len() >= KEPT {
            all.clear();
        }
        all.insert(agent.clone(), Known { name, since: Instant::now() })?.name
    }
}

impl Gateway {
    /// The display name of an agent. It is only a convenience, so a failure to read it gives `None`.
    pub fn name_of(&self, agent: &Iri) -> Option<String> {
        if !agent.starts_with("http") || !agent.contains('#') {
            return None;
        }
        if let Some(known) = self.names.all().get(agent).filter(|known| known.since.elapsed() < FRESH) {
            return known.name.clone();
        }
        let name = self.store.read_contexts().and_then(|mut session| session.name_of(agent)).ok()?;
        self.names.keep(agent, name.clone());
        name
    }

    pub(super) fn learn_name(&self, person: &Person) {
        if let Some(name) = person.name()
            && self.names.keep(&person.agent, Some(name.clone())).as_ref() != Some(&name)
        {
            self.backlog.note_name(person.agent.clone(), name);
        }
    }
}

//! A form that arrives twice, as after a double click, is carried out once.

use std::{
    sync::{Arc, LazyLock, Mutex, PoisonError},
    time::{Duration, Instant},
};

use foldhash::HashMap;

use super::{forms::field, reply::Then};
use crate::{
    gateway::Error,
    http::{self, Pair},
    rdf::Hash,
};

const MEMORY: Duration = Duration::from_secs(60);
const KEPT: usize = 10_000;

/// The outcome of a form's first submission. A repeat waits on this value's lock until the first has finished.
#[derive(Default)]
enum Fate {
    #[default]
    Open,
    Shown,
    WentTo(String),
}

type Recent = HashMap<Hash, (Instant, Arc<Mutex<Fate>>)>;
static RECENT: LazyLock<Mutex<Recent>> = LazyLock::new(Mutex::default);

#[derive(Default)]
pub struct Submission(Arc<Mutex<Fate>>);

impl Submission {
    /// Finds an earlier submission of the same form, or records this one. The field `once` differs each time a page is
    /// drawn, so the same input on a new page is no repeat.
    pub fn of(path: &str, fields: &[Pair]) -> Self {
        if field(fields, "once").is_none() {
            return Self::default();
        }
        let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
        recent.retain(|_, (time, _)| time.elapsed() < MEMORY);
        if recent.len() >= KEPT {
            recent.clear();
        }
        let key = Hash::of(format!("{path} {}", http::encode(fields)));
        Self(recent.entry(key).or_insert_with(|| (Instant::now(), Arc::default())).1.clone())
    }

    /// Runs `work`. If an earlier submission redirected, this one redirects to the same place instead. If the earlier
    /// one showed a page, `work` runs again with the argument `true`.
    pub fn once(self, work: impl FnOnce(bool) -> Result<Then, Error>) -> Result<Then, Error> {
        let mut fate = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Fate::WentTo(location) = &*fate {
            return Ok(Then::Go(location.clone()));
        }
        let then = work(matches!(*fate, Fate::Shown))?;
        *fate = if let Then::Go(location) = &then { Fate::WentTo(location.clone()) } else { Fate::Shown };
        Ok(then)
    }
}

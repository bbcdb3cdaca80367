//! The context processing algorithm (JSON-LD 1.1 API, 4.1.2).

use std::{borrow::Cow, sync::Arc};

use foldhash::HashSet;

use super::{
    ActiveContext, Contexts, Direction, LoadError, TermDefinition,
    cache::{Remote, Step, weight},
    define::{Definer, Local},
    syntax::{has_scheme, is_blank, resolve},
};
use crate::{
    jsonld::{Error, Json, limits::deeper, warning::quoted},
    rdf::{Iri, Reservation},
};

/// The work that any document may cause, in units of about one term definition. A long document
/// gets more, in step with its length.
pub(super) const MAX_WORK: usize = 2_000_000;
/// The work that a helper thread may do. It leaves the rest of a document with more to the request's thread.
const HELPER_WORK: usize = 40_000;
/// About how much memory one unit of work leaves behind.
const BYTES_PER_UNIT: usize = 128;
/// How deep remote contexts may refer to others.
pub(super) const MAX_REMOTE_DEPTH: usize = 16;
/// How many remote contexts one document may have loaded.
pub(super) const MAX_LOADS: usize = 256;

/// The use of a term that brings its scoped context into force.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scope {
    Property,
    Type,
}

/// The algorithm's optional inputs.
#[derive(Clone, Copy)]
pub(super) struct Mode<'u> {
    pub base_url: Option<&'u Arc<str>>,
    pub override_protected: bool,
    propagate: bool,
    /// Whether the scoped contexts of the terms being defined have yet to be checked.
    validate: bool,
    remote_depth: usize,
}

/// Processes the contexts of one document, within a bound on the work that is not cached.
pub struct Processor<'c> {
    contexts: &'c Contexts,
    work_left: usize,
    loads: usize,
    /// Remote contexts that have been checked as scoped contexts. They may refer to each other.
    validated: HashSet<String>,
    /// For the contexts of a request's own text. Those of a stored frame are never refused.
    memory: Option<Reservation>,
    /// A helper takes remote contexts from this cache, and loads none.
    lender: Option<&'c Contexts>,
}

impl<'c> Processor<'c> {
    pub fn new(contexts: &'c Contexts, document_bytes: usize) -> Self {
        Self {
            contexts,
            work_left: MAX_WORK + weight(document_bytes),
            loads: 0,
            validated: HashSet::default(),
            memory: None,
            lender: None,
        }
    }

    /// Like [`new`](Self::new), and reserves the memory that the contexts take.
    pub fn reserving(contexts: &'c Contexts, document_bytes: usize) -> Self {
        Self { memory: Some(Reservation::default()), ..Self::new(contexts, document_bytes) }
    }

    /// One that stands in while this one is lent out.
    pub fn spare(&self) -> Self {
        Self::new(self.contexts, 0)
    }

    /// For a helper thread, which keeps what it processes in its `own` caches. Threads that shared the
    /// definitions of terms would contend for their reference counts.
    pub fn helping(own: &'c Contexts, shared: &'c Contexts) -> Self {
        Self { work_left: HELPER_WORK, lender: Some(shared), ..Self::reserving(own, 0) }
    }

    pub fn initial(&self, base: Option<&Iri>, json_ld_1_0: bool) -> Arc<ActiveContext> {
        self.contexts.cache().initial(base, json_ld_1_0)
    }

    /// Processes the value of an `@context` key. Each item of an array is cached by itself, so a
    /// large context is shared by documents that add different small ones to it.
    pub fn embedded(
        &mut self,
        active: &Arc<ActiveContext>,
        local: &Json<'_>,
    ) -> Result<Arc<ActiveContext>, Error> {
        let base_url = active.original_base.as_ref();
        let propagate = local.get("@propagate").and_then(Json::as_bool).unwrap_or(true);
        let mode = Mode { base_url, override_protected: false, propagate, validate: true, remote_depth: 0 };
        local.as_slice().iter().try_fold(active.clone(), |result, item| {
            self.cached(Step::Embedded(result.id, item.to_string(), propagate), |this| {
                this.item(&result, item, mode)
            })
        })
    }

    /// Applies a term's scoped context, if it has one.
    pub fn scoped(
        &mut self,
        active: &Arc<ActiveContext>,
        term: &TermDefinition,
        scope: Scope,
    ) -> Result<Arc<ActiveContext>, Error> {
        let Some(scoped) = &term.context else { return Ok(active.clone()) };
        let mode = Mode {
            base_url: scoped.base_url.as_ref(),
            override_protected: scope == Scope::Property,
            propagate: scope == Scope::Property,
            validate: false,
            remote_depth: 0,
        };
        self.cached(Step::Scoped(active.id, scoped.id, scope), |this| {
            this.process(active, &scoped.json, mode)
        })
    }

    fn cached(
        &mut self,
        step: Step,
        process: impl FnOnce(&mut Self) -> Result<Arc<ActiveContext>, Error>,
    ) -> Result<Arc<ActiveContext>, Error> {
        if let Some(known) = self.contexts.cache().processed(&step) {
            return Ok(known);
        }
        let before = self.work_left;
        let result = process(self)?;
        self.contexts.cache().add_processed(step, result.clone(), before - self.work_left);
        Ok(result)
    }

    /// Counts the work of handling `bytes` of a context.
    pub(super) fn spend(&mut self, bytes: usize) -> Result<(), Error> {
        self.work_left =
            self.work_left.checked_sub(weight(bytes)).ok_or_else(|| Error::ContextTooComplex {
                reason: format!(
                    "they take more than the limit of {MAX_WORK} term definitions to process; state a large \
                 context once, at the top of the document"
                ),
            })?;
        Ok(self.memory.iter_mut().try_for_each(|memory| memory.grow(weight(bytes) * BYTES_PER_UNIT))?)
    }

    fn process(
        &mut self,
        active: &Arc<ActiveContext>,
        local: &Json<'_>,
        mode: Mode<'_>,
    ) -> Result<Arc<ActiveContext>, Error> {
        let propagate = local.get("@propagate").and_then(Json::as_bool).unwrap_or(mode.propagate);
        let mode = Mode { propagate, ..mode };
        deeper(|| {
            local.as_slice().iter().try_fold(active.clone(), |result, item| self.item(&result, item, mode))
        })
    }

    /// Step 5, for one context.
    fn item(
        &mut self,
        active: &Arc<ActiveContext>,
        item: &Json<'_>,
        mode: Mode<'_>,
    ) -> Result<Arc<ActiveContext>, Error> {
        self.spend(0)?;
        let previous = || active.previous.clone().or_else(|| (!mode.propagate).then(|| active.clone()));
        match item {
            Json::Null if active.terms.has_protected() && !mode.override_protected => Err(Error::syntax(
                "invalid context nullification",
                "a null context may not remove protected terms",
            )),
            Json::Null => {
                let mut result = ActiveContext::empty(active.original_base.clone(), active.json_ld_1_0);
                result.previous = previous().filter(|_| !mode.propagate);
                Ok(Arc::new(result))
            }
            Json::String(reference) => {
                if mode.remote_depth == MAX_REMOTE_DEPTH {
                    let reason = format!(
                        "{} is reached through more than the limit of {MAX_REMOTE_DEPTH} remote contexts; \
                         check whether one includes itself",
                        quoted(reference)
                    );
                    return Err(Error::ContextTooComplex { reason });
                }
                let url = self.locate(reference, mode)?;
                if mode.validate && mode.override_protected && !self.validated.insert(url.clone()) {
                    return Ok(active.clone());
                }
                let remote = self.load(&url)?;
                let mode = Mode { base_url: Some(&remote.url), remote_depth: mode.remote_depth + 1, ..mode };
                self.process(active, &remote.context, mode)
            }
            Json::Object(entries) => {
                let mut result = active.fork();
                result.previous = previous();
                self.definition(result, entries, item.get("@import"), mode)
            }
            other => Err(wrong("invalid local context", "a context", "an object, a URL or null", other)),
        }
    }

    fn locate(&mut self, reference: &str, mode: Mode<'_>) -> Result<String, Error> {
        self.spend(reference.len() + mode.base_url.map_or(0, |base| base.len()))?;
        match mode.base_url {
            _ if has_scheme(reference) => Ok(reference.to_owned()),
            Some(base) => Ok(resolve(base, reference)),
            None => Err(Error::RelativeIri { iri: reference.to_owned() }),
        }
    }

    fn load(&mut self, url: &str) -> Result<Arc<Remote>, Error> {
        if let Some(known) = self.lender.unwrap_or(self.contexts).cache().remote(url) {
            return Ok(known);
        }
        if self.lender.is_some() {
            return Err(Error::UnknownContext { url: url.to_owned() });
        }
        self.loads += 1;
        if self.loads > MAX_LOADS {
            let reason = format!("they name more than the limit of {MAX_LOADS} remote contexts; merge some");
            return Err(Error::ContextTooComplex { reason });
        }
        let loaded = self.contexts.loader.load(url).map_err(|error| match (error, url.to_owned()) {
            (LoadError::Unknown, url) => Error::UnknownContext { url },
            (LoadError::Failed(reason), url) => Error::ContextFetchFailed { url, reason },
            (LoadError::Unavailable(reason), url) => Error::Unavailable { url, reason },
        })?;
        let remote = Arc::new(Remote::parse(url, &loaded)?);
        self.contexts.cache().add_remote(url, remote.clone());
        Ok(remote)
    }

    /// Steps 5.5 to 5.13: a context that is an object.
    fn definition(
        &mut self,
        mut result: ActiveContext,
        entries: &[(Cow<'_, str>, Json<'_>)],
        import: Option<&Json<'_>>,
        mode: Mode<'_>,
    ) -> Result<Arc<ActiveContext>, Error> {
        let is_new = |key: &str| matches!(key, "@import" | "@direction" | "@propagate");
        if result.json_ld_1_0
            && let Some((key, _)) = entries.iter().find(|(key, _)| is_new(key))
        {
            return Err(Error::syntax("invalid context entry", format!("{key} needs JSON-LD 1.1")));
        }
        let imported = import.map(|import| self.import(import, mode)).transpose()?;
        let imported = imported.as_ref().and_then(|remote| remote.context.as_object()).unwrap_or_default();
        let all = imported.iter().chain(entries).map(|(key, value)| (&**key, value));
        let local: Local<'_> = all.clone().collect();
        self.settings(&mut result, &local, mode)?;

        let mut definer = Definer::new(self, &mut result, &local, mode)?;
        for (term, _) in all.filter(|(key, _)| !is_setting(key)) {
            definer.define(term)?;
        }
        let scoped = definer.into_scoped();
        let result = Arc::new(result);

        // 4.2.2, step 21.3. We check once all terms are defined, so their order does not matter.
        let mode = Mode { override_protected: true, propagate: true, ..mode };
        for (term, context) in scoped.into_iter().filter(|_| mode.validate) {
            self.process(&result, context, mode).map_err(|error| match error {
                Error::InvalidJsonLd { detail, .. } => Error::syntax(
                    "invalid scoped context",
                    format!("in the @context of {}: {detail}", quoted(term)),
                ),
                other => other,
            })?;
        }
        Ok(result)
    }

    fn import(&mut self, import: &Json<'_>, mode: Mode<'_>) -> Result<Arc<Remote>, Error> {
        let reference =
            import.as_str().ok_or_else(|| wrong("invalid @import value", "@import", "a URL", import))?;
        let url = self.locate(reference, mode)?;
        let remote = self.load(&url)?;
        let refuse =
            |code, fault| Err(Error::syntax(code, format!("the imported context {} {fault}", quoted(&url))));
        match &remote.context {
            context if context.get("@import").is_some() => {
                refuse("invalid context entry", "has an @import itself")
            }
            Json::Object(_) => Ok(remote),
            _ => refuse("invalid remote context", "must be a single object"),
        }
    }

    /// The entries of a context that are not terms.
    fn settings(
        &mut self,
        result: &mut ActiveContext,
        local: &Local<'_>,
        mode: Mode<'_>,
    ) -> Result<(), Error> {
        let setting = |key: &str| local.get(key).copied();
        // The specification wants the number. Exports of engineering tools write the string.
        let is_1_1 = |version: &Json<'_>| matches!(version, Json::Number(text) | Json::String(text) if text.len() < 32 && text.parse() == Ok(1.1));
        match setting("@version") {
            Some(other) if !is_1_1(other) => {
                return Err(wrong("invalid @version value", "@version", "1.1", other));
            }
            Some(_) if result.json_ld_1_0 => {
                return Err(Error::syntax("processing mode conflict", "the context needs JSON-LD 1.1"));
            }
            _ => {}
        }
        if let Some(base) = setting("@base").filter(|_| mode.remote_depth == 0) {
            let base = nullable(base, "invalid base IRI", "@base")?;
            result.base = base
                .map(|base| self.locate(base, Mode { base_url: result.base.as_ref(), ..mode }))
                .transpose()?
                .map(Arc::from);
        }
        if let Some(vocab) = setting("@vocab") {
            let mapping = nullable(vocab, "invalid vocab mapping", "@vocab")?;
            result.vocab = match mapping.map(|mapping| result.expand_iri(mapping, true, true)) {
                None => None,
                Some(Some(iri)) if has_scheme(&iri) || is_blank(&iri) => Some(iri.into()),
                Some(Some(iri)) if !iri.starts_with('@') => {
                    return Err(Error::RelativeIri { iri: iri.into() });
                }
                Some(_) => return Err(wrong("invalid vocab mapping", "@vocab", "an IRI", vocab)),
            };
            self.spend([&result.vocab, &result.base].into_iter().flatten().map(|iri| iri.len()).sum())?;
        }
        if let Some(language) = setting("@language") {
            result.language = self.language(language, "invalid default language")?;
        }
        if let Some(value) = setting("@direction") {
            result.direction = direction(value)?;
        }
        setting("@propagate")
            .map(|value| flag(value, "invalid @propagate value", "@propagate"))
            .transpose()?;
        Ok(())
    }

    pub(super) fn language(
        &mut self,
        value: &Json<'_>,
        code: &'static str,
    ) -> Result<Option<Arc<str>>, Error> {
        let tag = nullable(value, code, "@language")?;
        self.spend(tag.map_or(0, str::len))?;
        Ok(tag.map(|tag| tag.to_ascii_lowercase().into()))
    }
}

pub(super) fn is_setting(key: &str) -> bool {
    matches!(
        key,
        "@base"
            | "@direction"
            | "@import"
            | "@language"
            | "@propagate"
            | "@protected"
            | "@version"
            | "@vocab"
    )
}

/// The error for a value of the wrong kind.
pub fn wrong(code: &'static str, what: &str, expected: &str, found: &Json<'_>) -> Error {
    Error::syntax(code, format!("{what} must be {expected}, not {}", found.excerpt()))
}

pub(super) fn nullable<'j>(
    value: &'j Json<'_>,
    code: &'static str,
    key: &str,
) -> Result<Option<&'j str>, Error> {
    match value {
        Json::Null => Ok(None),
        Json::String(text) => Ok(Some(text)),
        other => Err(wrong(code, key, "a string or null", other)),
    }
}

pub(super) fn flag(value: &Json<'_>, code: &'static str, key: &str) -> Result<bool, Error> {
    value.as_bool().ok_or_else(|| wrong(code, key, "true or false", value))
}

/// The value of an `@direction` key.
pub fn direction(value: &Json<'_>) -> Result<Option<Direction>, Error> {
    match value.as_str().and_then(Direction::parse) {
        None if !value.is_null() => {
            Err(wrong("invalid base direction", "@direction", "\"ltr\" or \"rtl\"", value))
        }
        direction => Ok(direction),
    }
}

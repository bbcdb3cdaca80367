//! A frame that is ready to write documents in its terms.

use std::sync::OnceLock;

use super::Result;
use crate::{
    history::FrameRef,
    jsonld::{Contexts, Frame, Json, Limits, NoneKeys, ReadOptions, Writer},
    model::BaseMark,
    patch::Wording,
    rdf::Iri,
    syntax::{Prefixes, TurtleWriter, XmlWriter},
};

/// A frame with its contexts. Its writers are made when they are first needed, and then kept.
pub struct CompiledFrame {
    pub frame: Frame,
    pub id: FrameRef,
    pub contexts: Contexts,
    /// The prefixes that are kept beside the frame.
    declared: Prefixes,
    writers: OnceLock<Writers>,
}

pub struct Writers {
    pub json: Writer,
    /// Writes JSON-LD for bundles.
    pub portable_json: Writer,
    pub turtle: TurtleWriter,
    pub xml: XmlWriter,
}

impl Writers {
    pub(super) fn new(json: Writer, prefixes: &[(String, Iri)]) -> Self {
        Self {
            portable_json: json.clone().with_none_keys(NoneKeys::Standard),
            json,
            turtle: TurtleWriter::new(prefixes),
            xml: XmlWriter::new(prefixes),
        }
    }
}

impl CompiledFrame {
    pub fn new(frame: Frame, contexts: Contexts) -> Self {
        Self::with_id(FrameRef::of(&frame), frame, contexts)
    }

    /// Compiles a stored frame, whose id is known.
    pub fn with_id(id: FrameRef, frame: Frame, contexts: Contexts) -> Self {
        Self { id, frame, contexts, declared: Prefixes::default(), writers: OnceLock::new() }
    }

    /// The frame `{}`, which makes every named node an object and writes full IRIs.
    pub fn bare(contexts: Contexts) -> Result<Self> {
        Ok(Self::new(Frame::parse("{}", &ReadOptions::default(), &contexts)?, contexts))
    }

    /// The frame's terms and prefixes, as words for people.
    pub fn wording(&self) -> Wording {
        let mut wording = Wording::default();
        wording.learn_terms(&self.frame, &self.contexts, self.declared_prefixes().iter());
        wording
    }

    /// The same frame, with the prefixes that a document declared. They alter neither its hash nor JSON-LD.
    pub fn with_prefixes(self, declared: Prefixes) -> Self {
        Self { declared, writers: OnceLock::new(), ..self }
    }

    /// A frame that only writes JSON-LD, with this one's context and one more key that readers are to ignore.
    pub fn ignoring(&self, key: &str) -> Result<Self> {
        let ignored = Json::Object(vec![(key.to_owned().into(), Json::Null)]);
        let context = self.written_context()?;
        let both =
            Json::Array(context.iter().flat_map(Json::as_slice).cloned().chain([ignored.clone()]).collect());
        // A context that protects the key cannot be used, so IRIs are written in full.
        let frame = self.of_context(Some(both)).or_else(|_| self.of_context(Some(ignored)))?;
        Ok(Self::new(frame, self.contexts.clone()))
    }

    fn of_context(&self, context: Option<Json<'_>>) -> Result<Frame> {
        let text =
            Json::Object(Vec::from_iter(context.map(|context| ("@context".into(), context)))).to_string();
        Ok(Frame::parse(&text, &ReadOptions::default(), &self.contexts)?)
    }

    /// The context of the JSON-LD that is written with the frame.
    pub(super) fn written_context(&self) -> Result<Option<Json<'static>>> {
        let parse = |text| Json::parse(text, Limits::MAX_JSON_DEPTH).map(Json::into_owned);
        Ok(self.writers()?.json.context().map(parse).transpose()?)
    }

    pub fn declared_prefixes(&self) -> &Prefixes {
        &self.declared
    }

    /// The prefixes of the frame's context, and then the declared ones whose names the frame does not use.
    /// A query reads the empty prefix as the frame's `@vocab`, so that counts as a use.
    pub fn prefixes(&self) -> Vec<(String, Iri)> {
        let own = self.frame.prefixes(&self.contexts);
        let is_free = |(name, namespace): &(&str, &Iri)| match *name {
            "" => self
                .frame
                .default_vocabulary(&self.contexts)
                .is_none_or(|vocabulary| vocabulary == **namespace),
            _ => own.binary_search_by(|(known, _)| known.as_str().cmp(name)).is_err(),
        };
        let declared = self.declared.iter().filter(is_free).map(|(name, iri)| (name.to_owned(), iri.clone()));
        let declared = Vec::from_iter(declared);
        [own, declared].concat()
    }

    pub fn writers(&self) -> Result<&Writers> {
        if let Some(writers) = self.writers.get() {
            return Ok(writers);
        }
        // Unlike the prefixes, the JSON-LD writer fails if a context cannot be loaded now. So it is made
        // first, and no writer is kept that lacks prefixes for that reason.
        let mut json = Writer::new(&self.frame, &self.contexts)?;
        // A context that was copied from an export has that export's base, which no other document may claim.
        let context = self.frame.context().filter(|_| json.context().is_some());
        let unmarked = context.and_then(BaseMark::remove_from);
        if unmarked.as_ref() != context {
            json = Writer::new(&self.of_context(unmarked)?, &self.contexts)?;
        }
        let writers = Writers::new(json, &self.prefixes());
        Ok(self.writers.get_or_init(|| writers))
    }
}

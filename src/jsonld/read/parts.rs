//! Reading a long document part by part, so that neither its text nor its JSON is ever in memory whole.
//!
//! The parts are runs of its top-level nodes. Statements, ids, warnings and errors are those of
//! [`read_source`](super::read_source), which parses all the JSON before it expands any.

use std::{
    mem,
    ops::Range,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use super::{
    Document, ReadOptions,
    statements::{Found, Statements},
};
use crate::{
    jsonld::{
        ContextUse, Contexts, Error, Json, Limits, Source, Warnings,
        context::Processor,
        expand::{Context, Expander, Item},
        json::{Cut, Fault, Outline, position},
        limits::deeper,
    },
    rdf::{MAX_HELPERS, NoMemory, Reservation, Text, Unreadable, with_helpers},
};

/// A fault this near to the end of a block may be due to that end.
const TOKEN_BYTES: usize = 64;
/// A part of up to this size takes so little as a tree that a guess will do.
const GUESSED_BYTES: usize = 256 << 10;

/// How JSON is laid out in a text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    Whole,
    /// One document on each line.
    Lines,
}

pub enum PartsError {
    /// The text is not JSON, or nests too deep.
    Json(Error),
    Unreadable(Unreadable),
}

impl<Cause: Into<Unreadable>> From<Cause> for PartsError {
    fn from(cause: Cause) -> Self {
        Self::Unreadable(cause.into())
    }
}

/// A text that is JSON, and what it gave as JSON-LD.
pub struct LongDocument {
    /// Whether an object at the top level has no `@context`.
    pub lacks_context: bool,
    pub outcome: Result<Document, Error>,
}

impl LongDocument {
    /// `None` if the document has to be read in one go, since it is not a long array, a wrapper around a
    /// long `@graph`, or many lines.
    pub fn read(
        text: Text<'_>,
        layout: Layout,
        part_bytes: usize,
        context_use: ContextUse,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Option<Self>, PartsError> {
        // Whether a top node gets its name depends on all the others.
        if text.size() < 2 * part_bytes || options.top_node.is_some() {
            return Ok(None);
        }
        let mut plan = Plan { text, parts: Parts::Lines(Vec::new()), wrapper: None, context_use, options };
        if layout == Layout::Lines {
            plan.parts = Parts::Lines(text.cut_at_lines(part_bytes)?);
            return plan.read(Progress::default(), contexts);
        }
        plan.check_opening()?;
        let mut outline = Outline::new(part_bytes);
        text.for_each_block(text.size(), |block| outline.scan(block.as_bytes()))?;
        let cuts = outline.cuts();
        let ([first, _, .., last], ..=2) = (&cuts[..], outline.keys) else { return Ok(None) };

        // What is around the items is a document of its own, with an empty array.
        let (head, end) = (first.offset + 1, last.offset);
        let around = [text.piece(0..head)?.text, text.piece(end..text.size())?.text].concat();
        let _around = Reservation::of(around.len() + Json::memory_for(&around))?;
        plan.parts = Parts::Items { cuts, depth: outline.item_depth };
        let mut whole = Progress::default();
        let json = match Json::parse_document(&around, plan.depth_limit(), &mut whole.tally.of_json) {
            Ok(json) => json,
            Err(fault) if fault.index() < head => return Err(plan.locate(fault, 0)),
            Err(fault) => {
                // A fault among the items comes before this one.
                whole.fail(Error::JsonTooDeep { limit: 0 });
                plan.read(whole, contexts)?;
                return Err(plan.locate(fault, end - head));
            }
        };
        if let Some(entries) = json.as_object() {
            // The array must be the one entry beside `@context`, and warnings must not come from behind it.
            let is_last = !around[head..].contains('"');
            let place = if is_last { entries.last() } else { entries.first() };
            if entries.len() != outline.keys
                || place.is_none_or(|(key, _)| key == "@context")
                || !(is_last || whole.tally.of_json.is_empty())
            {
                return Ok(None);
            }
            whole.lacks_context = json.get("@context").is_none();
            whole.context = Some(json.get("@context").map(Json::to_static));
            plan.wrapper = Some(&json);
        }
        plan.read(whole, contexts)
    }
}

enum Parts {
    Lines(Vec<Range<usize>>),
    /// The runs between the cuts of an array, whose items are inside `depth` brackets.
    Items {
        cuts: Vec<Cut>,
        depth: usize,
    },
}

/// What counts on from one part to the next.
#[derive(Default)]
struct Tally {
    of_json: Warnings,
    of_expansion: Warnings,
    of_statements: Warnings,
    repeated_bytes: u64,
    statement_bytes: u64,
}

impl Tally {
    /// Whether adding a part's own tally is the same as counting the part on from here.
    fn admits(&self, part: &Self, limits: &Limits) -> bool {
        let sums = [self.repeated_bytes + part.repeated_bytes, self.statement_bytes + part.statement_bytes];
        [&part.of_json, &part.of_expansion, &part.of_statements].into_iter().all(Warnings::lists_all)
            && sums.into_iter().all(|bytes| limits.check_statements(bytes).is_ok())
    }

    fn add(&mut self, part: Self) {
        self.of_json.extend(part.of_json);
        self.of_expansion.extend(part.of_expansion);
        self.of_statements.extend(part.of_statements);
        self.repeated_bytes += part.repeated_bytes;
        self.statement_bytes += part.statement_bytes;
    }
}

/// What has been read of a document, or of one part.
#[derive(Default)]
struct Progress {
    tally: Tally,
    found: Found,
    lacks_context: bool,
    /// The `@context` of the first object at the top level, once there is such an object.
    context: Option<Option<Json<'static>>>,
    /// After a fault of JSON-LD, the rest is only parsed, since a fault of JSON outranks it.
    failure: Option<Error>,
}

impl Progress {
    fn fail(&mut self, error: Error) {
        self.found = Found::default();
        self.failure.get_or_insert(error);
    }

    /// Adds a part but for its tally. The part ends after `read` of the text's `total` bytes.
    fn append(&mut self, part: Self, read: usize, total: usize) -> Result<(), NoMemory> {
        self.lacks_context |= part.lacks_context;
        self.context = self.context.take().or(part.context);
        if let Some(error) = part.failure {
            self.fail(error);
        } else if self.failure.is_none() {
            let ids = self.found.collector.append(&part.found.collector)?;
            self.found.top_level.extend(part.found.top_level.iter().map(|node| ids.of(*node)));
            self.found.collector.make_room(read, total)?;
        }
        Ok(())
    }
}

/// What one thread keeps from part to part.
struct Reader<'c> {
    processor: Processor<'c>,
    /// The context of the wrapper.
    active: Option<Context>,
}

struct Plan<'p> {
    text: Text<'p>,
    parts: Parts,
    /// The object around the items, with none in it.
    wrapper: Option<&'p Json<'p>>,
    context_use: ContextUse,
    options: &'p ReadOptions,
}

impl Plan<'_> {
    fn depth_limit(&self) -> usize {
        self.options.limits.json_depth.min(Limits::MAX_JSON_DEPTH)
    }

    /// Refuses a text in another syntax before all of it is looked at.
    fn check_opening(&self) -> Result<(), PartsError> {
        let block = self.text.block(0, 4096)?.text;
        match Json::parse_document(&block, self.depth_limit(), &mut Warnings::default()) {
            Err(fault) if fault.index() + TOKEN_BYTES < block.len() => Err(self.locate(fault, 0)),
            _ => Ok(()),
        }
    }

    /// The line and column of an offset.
    fn position(&self, offset: usize) -> Result<(usize, usize), Unreadable> {
        let (mut line, mut column) = (1, 1);
        self.text.for_each_block(offset, |block| match position(block, block.len()) {
            (1, more) => column += more - 1,
            (more, last) => (line, column) = (line + more - 1, last),
        })?;
        Ok((line, column))
    }

    /// The error for a fault whose index counts from `start`.
    fn locate(&self, fault: Fault, start: usize) -> PartsError {
        match self.position(start + fault.index()) {
            Ok(position) => PartsError::Json(fault.into_error(self.depth_limit(), |_| position)),
            Err(cause) => cause.into(),
        }
    }

    fn count(&self) -> usize {
        match &self.parts {
            Parts::Lines(ranges) => ranges.len(),
            Parts::Items { cuts, .. } => cuts.len() - 1,
        }
    }

    fn range(&self, part: usize) -> Range<usize> {
        match &self.parts {
            Parts::Lines(ranges) => ranges[part].clone(),
            Parts::Items { cuts, .. } => cuts[part].offset..cuts[part + 1].offset + 1,
        }
    }

    /// `None` if the wrapper turns out to be a node.
    fn reader<'c>(&self, processor: Processor<'c>) -> Option<Result<Reader<'c>, Error>> {
        let mut expander = Expander::new(processor, self.options.limits);
        let active = match self.wrapper {
            Some(json) => {
                expander.wrapper_context(json, self.context_use, self.options).transpose()?.map(Some)
            }
            None => Ok(None),
        };
        Some(active.map(|active| Reader { processor: expander.processor, active }))
    }

    fn read(&self, mut whole: Progress, contexts: &Contexts) -> Result<Option<LongDocument>, PartsError> {
        let Some(own) = self.reader(Processor::reserving(contexts, self.text.size())) else {
            return Ok(None);
        };
        let mut own = own.map_err(|error| whole.fail(error)).ok();
        let has_failed = &AtomicBool::new(whole.failure.is_some());
        let caches = &[(); MAX_HELPERS].map(|()| Contexts::default());
        let helper = |number: usize| {
            let mut reader = self.reader(Processor::helping(&caches[number], contexts)).and_then(Result::ok);
            move |index| {
                let reader = if has_failed.load(Relaxed) { None } else { Some(reader.as_mut()?) };
                self.part(index, reader, Tally::default()).ok().filter(|part| part.failure.is_none())
            }
        };
        with_helpers(self.count(), helper, |index, made| {
            let is_failed = whole.failure.is_some();
            let part = match made
                .filter(|part| is_failed || whole.tally.admits(&part.tally, &self.options.limits))
            {
                Some(mut part) => {
                    whole.tally.add(mem::take(&mut part.tally));
                    part
                }
                None => {
                    let reader = own.as_mut().filter(|_| !is_failed);
                    let mut part = self
                        .part(index, reader, mem::take(&mut whole.tally))
                        .map_err(|fault| self.explain(fault, index))?;
                    whole.tally = mem::take(&mut part.tally);
                    part
                }
            };
            whole.append(part, self.range(index).end, self.text.size())?;
            has_failed.store(whole.failure.is_some(), Relaxed);
            Ok::<_, PartsError>(())
        })?;

        let Progress { tally, found, lacks_context, context, failure } = whole;
        if context.is_none() && failure.is_none() && matches!(self.parts, Parts::Lines(_)) {
            return Ok(None);
        }
        let mut warnings = tally.of_json;
        warnings.extend(tally.of_expansion);
        warnings.extend(tally.of_statements);
        let outcome = failure.map_or_else(|| Ok(found.into_document(context.flatten(), warnings)), Err);
        Ok(Some(LongDocument { lacks_context, outcome }))
    }

    /// Parses a part, and expands it if there is a `reader`.
    fn part(
        &self,
        index: usize,
        reader: Option<&mut Reader<'_>>,
        mut tally: Tally,
    ) -> Result<Progress, PartFault> {
        let (range, limits) = (self.range(index), self.options.limits);
        let piece = self.text.piece(range.clone()).map_err(PartFault::Unreadable)?;
        let (text, mut warnings) = (&*piece.text, mem::take(&mut tally.of_json));
        let mut source = match &self.parts {
            Parts::Lines(_) => Source::parse_any_lines(text, &limits, warnings).map_err(PartFault::InLine)?,
            Parts::Items { cuts, depth } => {
                let bytes = if text.len() <= GUESSED_BYTES { 6 * text.len() } else { Json::memory_for(text) };
                let memory =
                    Reservation::of(bytes).map_err(|refusal| PartFault::Unreadable(refusal.into()))?;
                let (levels, is_last) =
                    (self.depth_limit().saturating_sub(*depth), index + 1 == self.count());
                let items = Json::parse_items(text, levels, cuts[index].lines_before, is_last, &mut warnings);
                let documents = vec![Json::Array(items.map_err(PartFault::InItems)?)];
                Source { documents, warnings, memory, ..Source::default() }
            }
        };
        tally.of_json = mem::take(&mut source.warnings);
        let mut part = Progress { tally, ..Progress::default() };
        if self.wrapper.is_none() {
            part.lacks_context = source.lacks_context();
            part.context = source.top_level().next().map(|_| source.context());
        }
        Ok(match reader {
            Some(reader) => self.expand(&source, reader, part),
            None => part,
        })
    }

    fn expand(&self, source: &Source<'_>, reader: &mut Reader<'_>, mut part: Progress) -> Progress {
        let (tally, mut statements) = (&mut part.tally, Statements::new(self.options));
        (statements.bytes, statements.warnings) =
            (tally.statement_bytes, mem::take(&mut tally.of_statements));
        let spare = reader.processor.spare();
        let mut expander = Expander::new(mem::replace(&mut reader.processor, spare), self.options.limits);
        (expander.repeated_bytes, expander.warnings) =
            (tally.repeated_bytes, mem::take(&mut tally.of_expansion));

        let sink = &mut |item: Item<'_>| statements.add(&item);
        let expanded = deeper(|| match &reader.active {
            Some(active) => expander.wrapped(active, source.documents[0].as_slice(), sink),
            None => expander.documents(&source.documents, self.context_use, self.options, sink),
        });

        reader.processor = expander.processor;
        (tally.repeated_bytes, tally.of_expansion) = (expander.repeated_bytes, expander.warnings);
        (tally.statement_bytes, tally.of_statements) = (statements.bytes, statements.warnings);
        Progress { found: statements.found, failure: expanded.err(), ..part }
    }

    /// Gives a part's fault its place in the whole text. That takes a pass over the text, which helpers are spared.
    fn explain(&self, fault: PartFault, index: usize) -> PartsError {
        let start = self.range(index).start;
        match fault {
            PartFault::Unreadable(cause) => cause.into(),
            PartFault::InItems(fault) => self.locate(fault, start),
            PartFault::InLine(Error::InvalidJson { reason, line, column }) => match self.position(start) {
                Ok((first, _)) => {
                    PartsError::Json(Error::InvalidJson { reason, line: first - 1 + line, column })
                }
                Err(cause) => cause.into(),
            },
            PartFault::InLine(other) => PartsError::Json(other),
        }
    }
}

/// Why a part gave no JSON. Places count from its start.
enum PartFault {
    Unreadable(Unreadable),
    InItems(Fault),
    InLine(Error),
}

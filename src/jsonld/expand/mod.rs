//! The expansion algorithm (JSON-LD 1.1 API, 5.1.2). Step numbers in this module refer to it.

mod keyword;
mod object;
mod property;
#[cfg(test)]
mod tests;
mod tree;

use std::{borrow::Cow, sync::Arc};

use super::{
    ContextUse, Contexts, Error, Json, Limits, NoneKeys, ReadOptions, WarningCode, Warnings,
    context::{
        ActiveContext, Container, Processor, Scope, TermDefinition, has_keyword_form, is_keyword, wrong,
    },
    limits::deeper,
    warning::{quoted, shorten},
};
use crate::rdf::Reservation;

pub use tree::{Content, Item, List, Node, Properties, Text, Value};

/// The W3C expanded form of a document, always an array, and what expansion dropped.
///
/// With `frame_expansion`, the values of `@id`, `@type`, `@value`, `@language` and `@direction` are
/// arrays of what to match, and a flag such as `@embed` is an array of one value object.
pub fn expand(
    json: &Json<'_>,
    options: &ReadOptions,
    contexts: &Contexts,
    frame_expansion: bool,
) -> Result<(Json<'static>, Warnings), Error> {
    expand_all(std::slice::from_ref(json), ContextUse::Always, options, contexts, frame_expansion)
}

/// Like [`expand`], for several documents that make one.
pub(super) fn expand_all(
    documents: &[Json<'_>],
    context_use: ContextUse,
    options: &ReadOptions,
    contexts: &Contexts,
    frame_expansion: bool,
) -> Result<(Json<'static>, Warnings), Error> {
    let mut expander = Expander::new(Processor::reserving(contexts, 0), options.limits);
    expander.is_frame = frame_expansion;
    let mut items = Vec::new();
    expander.documents(documents, context_use, options, &mut |item| {
        items.push(item.to_json());
        Ok(())
    })?;
    expander.memory.keep();
    Ok((Json::Array(items), expander.warnings))
}

/// How often a frame's IRIs are copied on the way to its patterns.
const COPIES_IN_FRAME: usize = 6;

/// About the memory that a JSON value takes in expanded form, without the values in it.
fn expanded_bytes(json: &Json<'_>) -> usize {
    let item = size_of::<(Text<'_>, Vec<()>)>() + size_of::<Item<'_>>();
    match json {
        Json::Object(_) | Json::Array(_) => item + size_of::<Node<'_>>(),
        // One that stands for a node takes a whole node, and others take none.
        Json::String(_) => item + size_of::<Node<'_>>() / 2,
        _ => item,
    }
}

pub(super) type Context = Arc<ActiveContext>;
type Entries<'a> = &'a [(Cow<'a, str>, Json<'a>)];

/// Where an element stands.
#[derive(Clone, Copy)]
struct Position<'a> {
    /// The active property. At the top it is `@graph`, which has the same rules.
    property: &'a str,
    /// Whether the element is a value of an index, id or type map.
    from_map: bool,
    /// Whether an array within the element is a list of its own.
    in_list: bool,
}

impl<'a> Position<'a> {
    fn under(property: &'a str) -> Self {
        Self { property, from_map: false, in_list: false }
    }

    /// Whether values here belong to no property.
    fn is_free(self) -> bool {
        self.property == "@graph"
    }
}

/// What the algorithm would have returned for the items that an element added.
/// Whether an element expanded to nothing, to one item, or to an array.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Arity {
    Null,
    Single,
    Array,
}

/// Gives the context that an object at the top level starts from.
struct Start<'o> {
    initial: Context,
    context_use: ContextUse,
    given: Option<&'o Json<'static>>,
    /// The given context is processed when it is first needed, so one that is not needed is never fetched.
    processed: Option<Result<Context, Error>>,
}

impl<'o> Start<'o> {
    fn new(processor: &Processor<'_>, context_use: ContextUse, options: &'o ReadOptions) -> Self {
        let initial = processor.initial(options.base.as_ref(), options.w3c.json_ld_1_0);
        Self { initial, context_use, given: options.w3c.expand_context.as_ref(), processed: None }
    }

    fn of(&mut self, processor: &mut Processor<'_>, top: &Json<'_>) -> Result<Context, Error> {
        let applies = self.context_use == ContextUse::Always || top.get("@context").is_none();
        let Some(context) = self.given.filter(|_| applies) else { return Ok(self.initial.clone()) };
        let process = || processor.embedded(&self.initial, context.get("@context").unwrap_or(context));
        self.processed.get_or_insert_with(process).clone()
    }
}

/// Expands one document.
pub struct Expander<'a, 'c> {
    pub(super) processor: Processor<'c>,
    limits: Limits,
    is_frame: bool,
    pub(super) none_keys: NoneKeys,
    /// The bytes of all text that was repeated from a context or a map's key. It is bound for
    /// statements, so their limit holds, and stops a document before its expanded form is huge.
    pub(super) repeated_bytes: u64,
    /// The `@id` of the nearest node that has one, for messages.
    place: Option<Text<'a>>,
    pub(super) warnings: Warnings,
    /// For the expanded form of the present top-level item, or of a whole frame.
    memory: Reservation,
}

impl<'a, 'c> Expander<'a, 'c> {
    pub fn new(processor: Processor<'c>, limits: Limits) -> Self {
        Self {
            processor,
            limits,
            is_frame: false,
            none_keys: NoneKeys::default(),
            repeated_bytes: 0,
            place: None,
            warnings: Warnings::default(),
            memory: Reservation::default(),
        }
    }

    /// Hands each top-level item to `sink` as soon as it is expanded, so that the expanded form of a
    /// long document is never in memory at once.
    pub fn documents(
        &mut self,
        documents: &'a [Json<'a>],
        context_use: ContextUse,
        options: &ReadOptions,
        sink: &mut dyn FnMut(Item<'a>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut start = Start::new(&self.processor, context_use, options);
        documents.iter().try_for_each(|json| self.document(json, &mut start, sink))
    }

    /// The context of a document that is only a wrapper for its `@graph`.
    pub fn wrapper_context(
        &mut self,
        json: &Json<'_>,
        context_use: ContextUse,
        options: &ReadOptions,
    ) -> Result<Option<Context>, Error> {
        let wrapper = self.wrapper(json, &mut Start::new(&self.processor, context_use, options))?;
        Ok(wrapper.map(|(context, _)| context))
    }

    /// The same, with the value of the `@graph`.
    fn wrapper<'j, 't>(
        &mut self,
        json: &'j Json<'t>,
        start: &mut Start<'_>,
    ) -> Result<Option<(Context, &'j Json<'t>)>, Error> {
        let mut others = json.as_object().unwrap_or_default().iter().filter(|(key, _)| key != "@context");
        let (Some((key, graph)), None) = (others.next(), others.next()) else { return Ok(None) };
        let outer = start.of(&mut self.processor, json)?;
        let inner = self.embedded(outer, json)?;
        Ok((keyword(&inner, key) == Some("@graph")).then_some((inner, graph)))
    }

    /// Like [`documents`](Self::documents), for elements of a wrapper's `@graph`.
    pub fn wrapped(
        &mut self,
        active: &Context,
        elements: &'a [Json<'a>],
        sink: &mut dyn FnMut(Item<'a>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        elements
            .iter()
            .try_for_each(|element| self.top_level(active, element)?.into_iter().try_for_each(&mut *sink))
    }

    fn document(
        &mut self,
        json: &'a Json<'a>,
        start: &mut Start<'_>,
        sink: &mut dyn FnMut(Item<'a>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if !matches!(json, Json::Array(_) | Json::Object(_)) {
            return Err(wrong("loading document failed", "a document", "an object or an array", json));
        }
        if let Some((active, graph)) = self.wrapper(json, start)? {
            return self.wrapped(&active, graph.as_slice(), sink);
        }
        for element in json.as_slice() {
            let active = start.of(&mut self.processor, element)?;
            let mut items = self.top_level(&active, element)?;
            if json.as_object().is_some()
                && let [Item::Node(node)] = &mut items[..]
                && !node.has_content()
                && (node.id.is_none() && node.index.is_none())
                && let Some(graph) = node.graph.take()
            {
                items = graph;
            }
            items.into_iter().try_for_each(&mut *sink)?;
        }
        Ok(())
    }

    fn top_level(&mut self, active: &Context, element: &'a Json<'a>) -> Result<Vec<Item<'a>>, Error> {
        if !self.is_frame {
            self.memory.resize(element.sum(&expanded_bytes))?;
        }
        self.items(active, Position::under("@graph"), element).map_err(|error| self.locate(error))
    }

    /// Adds to `out` what `json` expands to.
    fn element(
        &mut self,
        active: &Context,
        position: Position<'a>,
        json: &'a Json<'a>,
        out: &mut Vec<Item<'a>>,
    ) -> Result<Arity, Error> {
        match (json, Content::scalar(json)) {
            (Json::Array(elements), _) => deeper(|| self.array(active, position, elements, out)),
            (Json::Object(entries), _) => deeper(|| self.object(active, position, json, entries, out)),
            (_, None) => Ok(Arity::Null),
            (_, Some(_)) if position.is_free() => {
                self.drop_free(&json.excerpt());
                Ok(Arity::Null)
            }
            (_, Some(content)) => {
                let item = match active.term(position.property) {
                    Some(term) if term.context.is_some() => {
                        let scoped = self.processor.scoped(active, term, Scope::Property)?;
                        self.value(&scoped, scoped.term(position.property), content)?
                    }
                    term => self.value(active, term, content)?,
                };
                out.push(item);
                Ok(Arity::Single)
            }
        }
    }

    /// Step 5.
    fn array(
        &mut self,
        active: &Context,
        position: Position<'a>,
        elements: &'a [Json<'a>],
        out: &mut Vec<Item<'a>>,
    ) -> Result<Arity, Error> {
        let in_list = position.in_list
            || active.term(position.property).is_some_and(|term| term.container.has(Container::LIST));
        for element in elements {
            let start = out.len();
            if self.element(active, position, element, out)? == Arity::Array && in_list {
                let list = Item::list(out.split_off(start));
                out.push(list);
            }
        }
        Ok(Arity::Array)
    }

    fn items(
        &mut self,
        active: &Context,
        position: Position<'a>,
        json: &'a Json<'a>,
    ) -> Result<Vec<Item<'a>>, Error> {
        let mut items = Vec::with_capacity(json.as_slice().len());
        self.element(active, position, json, &mut items)?;
        Ok(items)
    }

    /// Value expansion (5.3.2).
    fn value(
        &mut self,
        active: &ActiveContext,
        term: Option<&Arc<TermDefinition>>,
        content: Content<'a>,
    ) -> Result<Item<'a>, Error> {
        let mut value = Value::plain(content);
        match (term.and_then(|term| term.type_mapping.as_ref()), content) {
            (Some(mapping), Content::String(text)) if matches!(&**mapping, "@id" | "@vocab") => {
                let id = Some(self.reference(active, text, &**mapping == "@vocab")?);
                return Ok(Item::Node(Box::new(Node { id, ..Node::default() })));
            }
            (Some(datatype), _) if !datatype.starts_with('@') => {
                value.datatype = Some(self.shared(datatype)?)
            }
            (_, Content::String(_)) => {
                let language = term.and_then(|term| term.language.as_ref()).unwrap_or(&active.language);
                self.count(language.as_deref().unwrap_or_default())?;
                value.language = language.clone().map(Text::Shared);
                value.direction = term.and_then(|term| term.direction).unwrap_or(active.direction);
            }
            _ => {}
        }
        Ok(Item::Value(value))
    }

    /// Expands the name of a node or type. One that expands to null is kept in the form of a
    /// keyword, which is no IRI, so that it is reported where it would be used.
    fn reference(&mut self, active: &ActiveContext, text: &'a str, vocab: bool) -> Result<Text<'a>, Error> {
        if has_keyword_form(text) {
            return Ok(Text::Borrowed(text));
        }
        match active.term(text) {
            Some(term) if vocab || term.iri.as_deref().is_some_and(is_keyword) => {
                if let Some(iri) = &term.iri {
                    return self.shared(iri);
                }
                self.drop_undefined(text, true);
                Ok(Text::Borrowed("@null"))
            }
            _ => self.non_term(active, text, true, vocab),
        }
    }

    fn non_term(
        &mut self,
        active: &ActiveContext,
        text: &'a str,
        relative: bool,
        vocab: bool,
    ) -> Result<Text<'a>, Error> {
        match active.expand_non_term(text, relative, vocab) {
            Cow::Borrowed(same) => Ok(Text::Borrowed(same)),
            Cow::Owned(iri) => {
                // Resolving takes time for all of the base, even when little of it is kept.
                active.base.iter().try_for_each(|base| self.limits.check_iri(base))?;
                self.count_iri(&iri)?;
                self.memory.grow(iri.len())?;
                Ok(Text::Shared(iri.into()))
            }
        }
    }

    fn count_iri(&mut self, iri: &str) -> Result<(), Error> {
        self.limits.check_iri(iri)?;
        self.count(iri)
    }

    fn count(&mut self, repeated: &str) -> Result<(), Error> {
        self.repeated_bytes += repeated.len() as u64;
        if self.is_frame {
            self.memory.grow(COPIES_IN_FRAME * repeated.len())?;
        }
        self.limits.check_statements(self.repeated_bytes)
    }

    /// An IRI of the context, for one more use.
    fn shared(&mut self, iri: &Arc<str>) -> Result<Text<'a>, Error> {
        self.count_iri(iri)?;
        Ok(Text::Shared(iri.clone()))
    }

    /// Step 9.
    fn embedded(&mut self, active: Context, object: &Json<'_>) -> Result<Context, Error> {
        match object.get("@context") {
            Some(local) => self.processor.embedded(&active, local),
            None => Ok(active),
        }
    }

    fn warn(&mut self, code: WarningCode, topic: &str, detail: impl FnOnce() -> String) {
        self.warnings.add(code, topic, || placed(detail(), self.place.as_deref()));
    }

    fn drop_undefined(&mut self, term: &str, is_null: bool) {
        let fault = if is_null { "is mapped to null in the context" } else { "is not in the context" };
        self.warn(WarningCode::UndefinedKey, term, || {
            format!("{} {fault}, so it was not stored", quoted(term))
        });
    }

    fn drop_free(&mut self, what: &str) {
        self.warn(WarningCode::FreeValue, what, || {
            format!("{what} is in no statement, so it was not stored")
        });
    }

    /// Adds to a fault the node in which expansion stopped.
    fn locate(&self, error: Error) -> Error {
        match error {
            Error::InvalidJsonLd { spec_code, detail } => {
                Error::syntax(spec_code, placed(detail, self.place.as_deref()))
            }
            other => other,
        }
    }
}

/// A message with the node that it is about, if that is known.
pub fn placed(message: String, node: Option<&str>) -> String {
    match node {
        Some(node) => format!("{message} (in <{}>)", shorten(node, 500).escape_debug()),
        None => message,
    }
}

/// An item in a few words, for a message.
pub fn describe(item: &Item<'_>) -> String {
    match item {
        Item::Value(value) => format!("the value {}", value.content.to_json().excerpt()),
        Item::List(list) => format!("a list of length {}", list.items.len()),
        Item::Node(node) => {
            node.id.as_ref().map_or("a node".to_owned(), |id| format!("the @id {}", quoted(id)))
        }
    }
}

/// The keyword that `key` is or stands for.
fn keyword<'k>(active: &'k ActiveContext, key: &'k str) -> Option<&'k str> {
    if is_keyword(key) {
        return Some(key);
    }
    active.term(key)?.iri.as_deref().filter(|iri| is_keyword(iri))
}

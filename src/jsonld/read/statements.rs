//! From expanded items to statements (JSON-LD 1.1 API, 8), without the node map in between.

use std::borrow::Cow;

use super::{Document, RdfDirection, ReadOptions};
use crate::{
    jsonld::{
        Error, Json, WarningCode, Warnings,
        context::{Direction, has_keyword_form, is_blank},
        expand::{Content, Item, List, Node, Properties, Text, Value, describe, placed},
        limits::deeper,
        number::number_literal,
        warning::quoted,
    },
    rdf::{
        Collector, Iri, Literal, Quad, TermId, Terms, check_absolute,
        vocab::{RDF_FIRST, RDF_JSON, RDF_NIL, RDF_REST, RDF_TYPE, XSD_BOOLEAN, XSD_STRING},
    },
};

const RDF_VALUE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#value";
const RDF_LANGUAGE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#language";
const RDF_DIRECTION: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#direction";
const I18N: &str = "https://www.w3.org/ns/i18n#";

/// What a blank node counts as towards the size of the statements.
const BLANK_BYTES: usize = "_:c14n0".len();
/// BCP 47 sets no bound. This one keeps a long default language from costing time at every string.
const MAX_LANGUAGE_BYTES: usize = 255;

#[derive(Clone, Copy)]
enum Graph {
    Default,
    Named(TermId),
    /// Its name is unusable, so its statements are dropped.
    Dropped,
}

/// Where an item stands.
#[derive(Clone, Copy)]
struct Place<'p> {
    graph: Graph,
    /// The nearest node with an `@id`, and the property that led here, for messages.
    node: Option<&'p str>,
    property: &'p str,
    is_top: bool,
}

/// The part that an IRI plays, which decides what happens when it is unusable.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Described,
    Value,
    Property,
    Datatype,
}

/// The statements of a document or of a part of one, and the nodes that it describes at the top level.
#[derive(Default)]
pub(super) struct Found {
    pub collector: Collector,
    pub top_level: Vec<TermId>,
}

impl Found {
    pub fn into_document(mut self, context: Option<Json<'static>>, warnings: Warnings) -> Document {
        self.top_level.sort_unstable();
        self.top_level.dedup();
        Document { dataset: self.collector.finish(), top_level: self.top_level, context, warnings }
    }
}

/// Turns items into statements.
pub(super) struct Statements<'o> {
    options: &'o ReadOptions,
    pub found: Found,
    /// Properties, types and datatypes recur, so the last IRI seen at each address is tried first.
    recent: [Option<TermId>; 509],
    /// The last language tag that was well formed.
    language: Option<String>,
    /// The size of the statements so far.
    pub bytes: u64,
    pub warnings: Warnings,
}

impl<'o> Statements<'o> {
    pub fn new(options: &'o ReadOptions) -> Self {
        let (found, warnings) = Default::default();
        Self { options, found, recent: [None; _], language: None, bytes: 0, warnings }
    }

    fn terms(&mut self) -> &mut Terms {
        &mut self.found.collector.dataset.terms
    }

    /// Gives a node that is yet to be added the name `iri`, here and wherever its label is used.
    pub fn name_if_blank(&mut self, node: &mut Node<'_>, iri: &Iri) -> Result<(), Error> {
        self.options.limits.check_iri(iri)?;
        if let Some(label) = node.id.as_deref() {
            if !is_blank(label) {
                return Ok(());
            }
            let name = self.terms().iri(iri);
            self.found.collector.bind(label, name);
        }
        node.id = Some(Text::Shared(iri.as_str().into()));
        Ok(())
    }

    /// Adds the statements of a top-level item.
    pub fn add(&mut self, item: &Item<'_>) -> Result<(), Error> {
        self.free(item, Place { graph: Graph::Default, node: None, property: "@graph", is_top: true })
    }

    /// An item that is the value of no property.
    fn free(&mut self, item: &Item<'_>, place: Place<'_>) -> Result<(), Error> {
        match item {
            Item::Node(node) if !node.is_reference() => return self.item(item, place).map(drop),
            Item::Node(node) if node.id.is_none() => self.index(node.index, place),
            _ => {
                let what = describe(item);
                self.warn(WarningCode::FreeValue, &what, place, || {
                    format!("{what} is in no statement, so it was not stored")
                });
            }
        }
        Ok(())
    }

    /// Adds an item's statements and gives the term that stands for it, if there can be one.
    fn item(&mut self, item: &Item<'_>, place: Place<'_>) -> Result<Option<TermId>, Error> {
        match item {
            Item::Value(value) => self.value(value, place),
            Item::Node(node) => deeper(|| self.node(node, place)),
            Item::List(list) => deeper(|| self.list(list, place)).map(Some),
        }
    }

    fn node(&mut self, node: &Node<'_>, outer: Place<'_>) -> Result<Option<TermId>, Error> {
        let id = match node.id.as_deref() {
            Some(id) => {
                self.resource(id, if node.is_reference() { Role::Value } else { Role::Described }, outer)?
            }
            None => Some(self.terms().blank()),
        };
        let name = node.id.as_deref().filter(|id| !is_blank(id) || outer.node.is_none());
        let place = Place { node: name.or(outer.node), ..outer };
        self.index(node.index, place);
        if outer.is_top && (node.types.is_some() || !node.properties.is_empty() || !node.reverse.is_empty()) {
            self.found.top_level.extend(id);
        }
        for name in node.types.iter().flatten() {
            let object = self.resource(name, Role::Value, Place { property: "@type", ..place })?;
            self.state(id, RDF_TYPE, object, place)?;
        }
        self.properties(id, &node.properties, false, place)?;
        self.properties(id, &node.reverse, true, place)?;
        let graph = match id {
            _ if self.options.merge_graphs => Graph::Default,
            Some(name) => Graph::Named(name),
            None => Graph::Dropped,
        };
        node.graph.iter().flatten().try_for_each(|item| self.free(item, Place { graph, ..place }))?;
        node.included.iter().flatten().try_for_each(|item| self.free(item, place))?;
        Ok(id)
    }

    fn properties(
        &mut self,
        node: Option<TermId>,
        properties: &Properties<'_>,
        reverse: bool,
        place: Place<'_>,
    ) -> Result<(), Error> {
        for (property, items) in properties.iter().filter(|(_, items)| !items.is_empty()) {
            let place = Place { property, is_top: false, ..place };
            let predicate = self.iri(property, Role::Property, place)?;
            for item in items {
                let value = match item {
                    Item::List(list) if node.and(predicate).is_none() => {
                        self.unlinked(list, place).map(|()| None)
                    }
                    _ => self.item(item, place),
                }?;
                if let (Some(node), Some(predicate), Some(value)) = (node, predicate, value) {
                    let (subject, object) = if reverse { (value, node) } else { (node, value) };
                    self.push(subject, predicate, object, place.graph)?;
                }
            }
        }
        Ok(())
    }

    /// 8.4.
    fn list(&mut self, list: &List<'_>, place: Place<'_>) -> Result<TermId, Error> {
        self.index(list.index, place);
        let mut rest = self.terms().iri(RDF_NIL);
        let values: Vec<_> =
            list.items.iter().map(|item| self.item(item, place)).collect::<Result<_, _>>()?;
        for value in values.into_iter().rev() {
            let cell = self.terms().blank();
            self.state(Some(cell), RDF_FIRST, value, place)?;
            self.state(Some(cell), RDF_REST, Some(rest), place)?;
            rest = cell;
        }
        Ok(rest)
    }

    /// A list that nothing can point to has no cells, but the nodes in it are still described.
    fn unlinked(&mut self, list: &List<'_>, place: Place<'_>) -> Result<(), Error> {
        list.items.iter().try_for_each(|item| match item {
            Item::List(inner) => deeper(|| self.unlinked(inner, place)),
            _ => self.item(item, place).map(drop),
        })
    }

    /// 8.3.
    fn value(&mut self, value: &Value<'_>, place: Place<'_>) -> Result<Option<TermId>, Error> {
        self.index(value.index, place);
        self.found.collector.reserve()?;
        let (datatype, language) = (value.datatype.as_deref(), value.language.as_deref());
        if let Some(datatype) = datatype
            && self.iri(datatype, Role::Datatype, place)?.is_none()
        {
            return Ok(None);
        }
        if let Some(tag) = language
            && !self.is_language(tag)
        {
            self.warn(WarningCode::InvalidLanguage, tag, place, || {
                let text = value.content.to_json().excerpt();
                format!(
                    "{} is not a language tag such as \"en-GB\", so the value {text} was not stored",
                    quoted(tag)
                )
            });
            return Ok(None);
        }
        let literal = match (value.content, language) {
            (Content::String(text), Some(tag)) => Literal::tagged(text, tag),
            (Content::String(text), None) => Literal::typed(text, datatype.unwrap_or(XSD_STRING)),
            (Content::Number(text), _) => number_literal(text, datatype),
            (Content::Bool(value), _) => {
                Literal::typed(if value { "true" } else { "false" }, datatype.unwrap_or(XSD_BOOLEAN))
            }
            (Content::Json(json), _) => Literal::typed(json.to_literal(), RDF_JSON),
        };
        match value.direction {
            Some(direction) => self.directed(literal, direction, place),
            None => Ok(self.terms().literal(&literal)),
        }
        .map(Some)
    }

    fn is_language(&mut self, tag: &str) -> bool {
        if self.language.as_deref() != Some(tag) {
            if tag.len() > MAX_LANGUAGE_BYTES || oxilangtag::LanguageTag::parse(tag).is_err() {
                return false;
            }
            self.language = Some(tag.to_owned());
        }
        true
    }

    /// 8.3, step 13.
    fn directed(
        &mut self,
        literal: Literal<'_>,
        direction: Direction,
        place: Place<'_>,
    ) -> Result<TermId, Error> {
        let (language, direction) = (literal.language.map(str::to_ascii_lowercase), direction.as_str());
        match self.options.w3c.rdf_direction {
            None => {
                self.warn(WarningCode::DirectionDropped, place.property, place, || {
                    let (text, property) = (quoted(&literal.lexical), quoted(place.property));
                    format!(
                        "{text}, a value of {property}, was stored without its @direction \"{direction}\""
                    )
                });
                Ok(self.terms().literal(&literal))
            }
            Some(RdfDirection::I18nDatatype) => {
                let datatype = format!("{I18N}{}_{direction}", language.unwrap_or_default());
                Ok(self.terms().literal(&Literal::typed(literal.lexical, &datatype)))
            }
            Some(RdfDirection::CompoundLiteral) => {
                let node = self.terms().blank();
                let parts = [Some(literal.lexical), language.map(Cow::Owned), Some(direction.into())];
                for (property, text) in [RDF_VALUE, RDF_LANGUAGE, RDF_DIRECTION].into_iter().zip(parts) {
                    let value = text.map(|text| self.terms().literal(&Literal::typed(text, XSD_STRING)));
                    self.state(Some(node), property, value, place)?;
                }
                Ok(node)
            }
        }
    }

    fn resource(&mut self, name: &str, role: Role, place: Place<'_>) -> Result<Option<TermId>, Error> {
        if !is_blank(name) {
            return self.iri(name, role, place);
        }
        self.options.limits.check_iri(name)?;
        Ok(Some(self.found.collector.blank(name)))
    }

    /// Interns an IRI, checking it when it is first seen.
    fn iri(&mut self, iri: &str, role: Role, place: Place<'_>) -> Result<Option<TermId>, Error> {
        let slot = match self.slot(iri) {
            Ok(id) => return Ok(Some(id)),
            Err(slot) => slot,
        };
        self.options.limits.check_iri(iri)?;
        self.found.collector.reserve()?;
        match self.terms().iri_unless(iri, || check_absolute(iri).err()) {
            Ok(id) => Ok(Some(self.remember(slot, id))),
            Err(fault) => self.unusable(iri, &fault, role, place).map(|()| None),
        }
    }

    /// The id of an IRI that was seen lately, or else the place to remember it at.
    #[inline]
    fn slot(&self, iri: &str) -> Result<TermId, usize> {
        let (slot, terms) = (iri.as_ptr().addr() % self.recent.len(), &self.found.collector.dataset.terms);
        self.recent[slot].filter(|id| terms.as_iri(*id) == Some(iri)).ok_or(slot)
    }

    fn remember(&mut self, slot: usize, id: TermId) -> TermId {
        *self.recent[slot].insert(id)
    }

    /// Refuses the document, or reports that a statement is dropped.
    fn unusable(
        &mut self,
        iri: &str,
        fault: &oxiri::IriParseError,
        role: Role,
        place: Place<'_>,
    ) -> Result<(), Error> {
        // A long IRI from the context must not be free to check again and again.
        self.count(iri.len())?;
        let reason = || match iri {
            _ if is_blank(iri) => "it is a blank node".to_owned(),
            _ if has_keyword_form(iri) => {
                "it is a term mapped to null, or has the form of a keyword".to_owned()
            }
            _ => fault.to_string().escape_debug().to_string().replace("\\'", "'"),
        };
        if !self.options.w3c.drop_unusable_nodes && role != Role::Property {
            if !has_keyword_form(iri) && oxiri::IriRef::parse(iri).is_ok() {
                return Err(Error::RelativeIri { iri: iri.to_owned() });
            }
            if role == Role::Described {
                return Err(Error::InvalidIri { iri: iri.to_owned(), reason: reason() });
            }
        }
        self.warn(WarningCode::InvalidIri, iri, place, || {
            let lost = match role {
                Role::Described => "the statements about it were".to_owned(),
                Role::Value => format!("this value of {} was", quoted(place.property)),
                Role::Property => "the values of this property were".to_owned(),
                Role::Datatype => format!("the value of {} with this datatype was", quoted(place.property)),
            };
            format!("{} is not a valid IRI ({}), so {lost} not stored", quoted(iri), reason())
        });
        Ok(())
    }

    /// Adds a statement with a predicate of RDF's own, unless one of its ends was dropped.
    fn state(
        &mut self,
        subject: Option<TermId>,
        predicate: &str,
        object: Option<TermId>,
        place: Place<'_>,
    ) -> Result<(), Error> {
        let (Some(subject), Some(object)) = (subject, object) else { return Ok(()) };
        let predicate = self.slot(predicate).unwrap_or_else(|slot| {
            let id = self.terms().iri(predicate);
            self.remember(slot, id)
        });
        self.push(subject, predicate, object, place.graph)
    }

    fn push(
        &mut self,
        subject: TermId,
        predicate: TermId,
        object: TermId,
        graph: Graph,
    ) -> Result<(), Error> {
        let graph = match graph {
            Graph::Default => None,
            Graph::Named(name) => Some(name),
            Graph::Dropped => return Ok(()),
        };
        let quad = Quad { subject, predicate, object, graph };
        let terms = &self.found.collector.dataset.terms;
        let width = |id| match terms.spelling_bytes(id) {
            0 => BLANK_BYTES + 1,
            bytes => bytes + 1,
        };
        self.count(width(subject) + width(predicate) + width(object) + graph.map_or(0, width) + ".\n".len())?;
        self.found.collector.reserve()?;
        self.found.collector.dataset.quads.push(quad);
        Ok(())
    }

    fn count(&mut self, bytes: usize) -> Result<(), Error> {
        self.bytes += bytes as u64;
        self.options.limits.check_statements(self.bytes)
    }

    fn index(&mut self, index: Option<&str>, place: Place<'_>) {
        let Some(index) = index else { return };
        self.warn(WarningCode::IndexDropped, place.property, place, || {
            let (index, property) = (quoted(index), quoted(place.property));
            format!("the @index {index} under {property} has no place in a statement, so it was not stored")
        });
    }

    fn warn(&mut self, code: WarningCode, topic: &str, place: Place<'_>, detail: impl FnOnce() -> String) {
        self.warnings.add(code, topic, || placed(detail(), place.node));
    }
}

//! Compaction (JSON-LD 1.1 API, 6), for the writer and for framing.
//!
//! It follows the contexts exactly as expansion will, and uses a short form only where expansion
//! gives the same data back. Where the specification's algorithm would change the data or fail, as
//! for the IRI `geo:48.2,16.4` beside a prefix `geo`, the node is written under `"@context": null`.

mod document;
mod inverse;
mod item;
mod property;
mod select;
mod value;

use std::{borrow::Cow, sync::Arc};

use self::{item::NodeView, select::same_language};
use super::{
    Contexts, Error, Json, NoneKeys,
    context::{ActiveContext, Container},
    limits::deeper,
};
use crate::rdf::vocab::XSD_STRING;

pub use item::{Item, List, Node, Property};
pub use value::Value;

type Active = Arc<ActiveContext>;
type Entry<'a> = (Cow<'a, str>, Json<'a>);
type Entries<'a> = Vec<Entry<'a>>;

/// Why something was not compacted.
pub enum Fault {
    /// No spelling under the context expands to the same data, and protected terms keep the context
    /// from being reset.
    Inexpressible,
    Failed(Error),
}

/// A scoped context that is invalid where it would apply only rules out the spelling that needs it.
impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::UnknownContext { .. } | Error::ContextFetchFailed { .. } | Error::Unavailable { .. } => {
                Self::Failed(error)
            }
            _ => Self::Inexpressible,
        }
    }
}

/// Where an item stands, in the terms of the expansion algorithm.
#[derive(Clone, Copy)]
struct Place<'p> {
    active: &'p Active,
    /// The active property.
    key: &'p str,
    /// Whether it is a value in an index, id or type map.
    in_map: bool,
}

pub struct Compactor<'c> {
    pub contexts: &'c Contexts,
    pub none_keys: NoneKeys,
}

impl Compactor<'_> {
    fn graph<'a>(&self, active: &Active, nodes: &'a [Item<'a>]) -> Result<Vec<Json<'a>>, Fault> {
        self.items(Place { active, key: "@graph", in_map: false }, nodes)
    }

    fn items<'a>(&self, place: Place<'_>, items: &'a [Item<'a>]) -> Result<Vec<Json<'a>>, Fault> {
        deeper(|| items.iter().map(|item| self.item(place, item)).collect())
    }

    fn item<'a>(&self, place: Place<'_>, item: &'a Item<'a>) -> Result<Json<'a>, Fault> {
        match item {
            Item::Node(node) => self.node(place, NodeView::of(node)),
            Item::Value(value) => self.value(place, value, value.index),
            Item::List(list) => self.list(place, &list.items, list.index),
            Item::Null => Ok(Json::Null),
        }
    }

    /// The context of a scalar, value object or reference (expansion, steps 4.2 and 8).
    fn scoped<'p>(&self, place: Place<'p>, over: &'p Active) -> Result<Cow<'p, Active>, Fault> {
        Ok(match place.active.term(place.key).filter(|term| term.context.is_some()) {
            Some(term) => Cow::Owned(self.contexts.property_scoped(over, term)?),
            None => Cow::Borrowed(over),
        })
    }

    /// The context of any other JSON object, which leaves a type's scope (expansion, step 7).
    fn entered<'p>(&self, place: Place<'p>) -> Result<Cow<'p, Active>, Fault> {
        self.scoped(place, place.active.previous.as_ref().filter(|_| !place.in_map).unwrap_or(place.active))
    }

    /// Value compaction (6.3). `index` is the `@index` that is still to be written.
    fn value<'a>(
        &self,
        place: Place<'_>,
        value: &'a Value<'a>,
        index: Option<&'a str>,
    ) -> Result<Json<'a>, Fault> {
        let active = self.scoped(place, place.active)?;
        if index.is_none() && is_scalar(&active, place.key, value) {
            return Ok(value.bare());
        }
        let (typed, datatype) = self.typed(&active, value.stated_datatype().into_iter(), false)?;
        let key = Some(typed.alias("@value")).filter(|key| place.active.means(key, "@value"));
        let mut entries = vec![(key.unwrap_or(Cow::Borrowed("@value")), value.spelled_out())];
        entries.extend(datatype);
        let direction = value.direction.map(|direction| direction.as_str());
        for (keyword, text) in [("@language", value.language), ("@direction", direction), ("@index", index)] {
            entries.extend(text.map(|text| (typed.alias(keyword), Json::from(text))));
        }
        check_type_keys(&active, &typed, &entries)?;
        Ok(Json::Object(entries))
    }

    fn list<'a>(
        &self,
        place: Place<'_>,
        items: &'a [Item<'a>],
        index: Option<&'a str>,
    ) -> Result<Json<'a>, Fault> {
        let in_list = place.active.term(place.key).is_some_and(|term| term.container.has(Container::LIST));
        if in_list && index.is_none() {
            return Ok(Json::Array(self.items(place, items)?));
        }
        let active = self.entered(place)?;
        let items = self.items(Place { active: &active, key: place.key, in_map: false }, items)?;
        let mut entries = vec![(active.alias("@list"), Json::Array(items))];
        entries.extend(index.map(|index| (active.alias("@index"), Json::from(index))));
        check_leaves_scope(place, &entries)?;
        Ok(Json::Object(entries))
    }

    fn node<'a>(&self, place: Place<'_>, node: NodeView<'a>) -> Result<Json<'a>, Fault> {
        let in_context = || {
            if let Some(id) = node.as_reference() {
                return self.reference(place, id);
            }
            let active = self.entered(place)?;
            let entries = deeper(|| self.entries(&active, node, place.key != "@graph"))?;
            check_leaves_scope(place, &entries)?;
            Ok(Json::Object(entries))
        };
        match in_context() {
            Err(Fault::Inexpressible) => {
                let reset = self.contexts.process(self.entered(place)?.as_ref(), &Json::Null)?;
                let mut entries = self.entries(&reset, node, false)?;
                entries.insert(0, (Cow::Borrowed("@context"), Json::Null));
                Ok(Json::Object(entries))
            }
            result => result,
        }
    }

    fn reference<'a>(&self, place: Place<'_>, id: &'a str) -> Result<Json<'a>, Fault> {
        let active = self.scoped(place, place.active)?;
        if let Some(scalar) = coerced_reference(&active, place.key, id) {
            return Ok(Json::String(scalar));
        }
        let key = Some(active.alias("@id")).filter(|key| place.active.means(key, "@id"));
        let id = active.compact_id(id).ok_or(Fault::Inexpressible)?;
        Ok(Json::Object(vec![(key.unwrap_or(Cow::Borrowed("@id")), Json::String(id))]))
    }

    /// The context after the scoped contexts of `types`, and the `@type` entry (expansion, step 11).
    fn typed<'p, 'a>(
        &self,
        active: &'p Active,
        types: impl ExactSizeIterator<Item = &'a str>,
        is_node: bool,
    ) -> Result<(Cow<'p, Active>, Option<Entry<'a>>), Fault> {
        let mut typed = Cow::Borrowed(active);
        if types.len() == 0 {
            return Ok((typed, None));
        }
        let compact = |iri: &'a str| {
            if iri == "@json" { Some(active.alias("@json")) } else { active.compact_vocab(iri) }
        };
        let types: Vec<Cow<'a, str>> =
            types.map(compact).collect::<Option<_>>().ok_or(Fault::Inexpressible)?;
        let mut scoped: Vec<_> = types
            .iter()
            .filter_map(|name| Some((name, active.term(name).filter(|term| term.context.is_some())?)))
            .collect();
        scoped.sort_unstable_by_key(|(name, _)| *name);
        for (_, term) in scoped {
            typed = Cow::Owned(self.contexts.type_scoped(&typed, term)?);
        }
        let key = Some(typed.alias("@type"))
            .filter(|key| active.means(key, "@type"))
            .unwrap_or(Cow::Borrowed("@type"));
        let types = collapse(types.into_iter().map(Json::String).collect(), is_node && is_set(&typed, &key));
        Ok((typed, Some((key, types))))
    }

    /// A node object's entries. `is_value` tells that it is a property's value or a list's item.
    fn entries<'a>(
        &self,
        untyped: &Active,
        node: NodeView<'a>,
        is_value: bool,
    ) -> Result<Entries<'a>, Fault> {
        let (active, types) = self.typed(untyped, node.types.iter().map(Cow::as_ref), true)?;
        let active = active.as_ref();
        let mut entries = Entries::with_capacity(node.properties.len() + 3);
        if let Some(id) = node.id {
            entries.push((
                active.alias("@id"),
                Json::String(active.compact_id(id).ok_or(Fault::Inexpressible)?),
            ));
        }
        entries.extend(types);
        entries.extend(node.index.map(|index| (active.alias("@index"), Json::from(index))));
        self.properties(active, node, &mut entries)?;
        if let Some(nodes) = node.graph {
            let key = active.alias("@graph");
            let as_array = !is_value || node.as_graph().is_none() || is_set(active, &key);
            entries.push((key, collapse(self.graph(active, nodes)?, as_array)));
        }
        if !node.included.is_empty() {
            let key = active.alias("@included");
            let as_array = is_set(active, &key);
            entries.push((key, collapse(self.graph(active, node.included)?, as_array)));
        }
        check_type_keys(untyped, active, &entries)?;
        Ok(entries)
    }
}

/// Whether value expansion (5.3) under `key` makes `value` of its bare content.
fn is_scalar(active: &ActiveContext, key: &str, value: &Value<'_>) -> bool {
    let term = active.term(key);
    let is_string = value.content.as_str().is_some();
    match term.and_then(|term| term.type_mapping.as_deref()) {
        _ if value.datatype == Some("@json") => false,
        Some("@none") => false,
        Some("@id" | "@vocab") => !is_string && value.stated_datatype().is_none(),
        Some(XSD_STRING) if value.is_xsd_string => true,
        Some(datatype) => value.datatype == Some(datatype),
        None if value.stated_datatype().is_some() => false,
        None if !is_string => true,
        None => {
            let language = term.and_then(|term| term.language.as_ref()).unwrap_or(&active.language);
            let direction = term.and_then(|term| term.direction).unwrap_or(active.direction);
            same_language(language.as_deref(), value.language) && direction == value.direction
        }
    }
}

/// The string that value expansion under `key` makes a reference to `id` of.
fn coerced_reference<'a>(active: &ActiveContext, key: &str, id: &'a str) -> Option<Cow<'a, str>> {
    match active.term(key)?.type_mapping.as_deref()? {
        "@id" => active.compact_id(id),
        "@vocab" => active.compact_vocab(id),
        _ => None,
    }
}

/// Expansion keeps a type's scope for what it takes for a value object or reference, judging by the
/// keys' meaning within that scope.
fn check_leaves_scope(place: Place<'_>, entries: &Entries<'_>) -> Result<(), Fault> {
    let is_mistaken = |(key, _): &Entry<'_>| {
        place.active.means(key, "@value") || (entries.len() == 1 && place.active.means(key, "@id"))
    };
    if place.active.previous.is_some() && entries.iter().any(is_mistaken) {
        return Err(Fault::Inexpressible);
    }
    Ok(())
}

/// Expansion looks for `@type` before it applies the types' contexts, so they must agree on its keys.
fn check_type_keys(untyped: &Active, typed: &Active, entries: &Entries<'_>) -> Result<(), Fault> {
    let disagree = |(key, _): &Entry<'_>| untyped.means(key, "@type") != typed.means(key, "@type");
    if !Arc::ptr_eq(untyped, typed) && entries.iter().any(disagree) {
        return Err(Fault::Inexpressible);
    }
    Ok(())
}

fn is_set(active: &ActiveContext, key: &str) -> bool {
    active.term(key).is_some_and(|term| term.container.has(Container::SET))
}

/// The only value by itself, unless `as_array`.
fn collapse(mut values: Vec<Json<'_>>, as_array: bool) -> Json<'_> {
    if values.len() == 1 && !as_array { values.swap_remove(0) } else { Json::Array(values) }
}

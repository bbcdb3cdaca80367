//! A node's properties: the key for each value, and the containers (compaction, step 12).

use std::{borrow::Cow, sync::Arc};

use foldhash::HashMap;

use super::{
    Active, Compactor, Entries, Fault, Item, Place, coerced_reference, collapse, inverse::Term, is_scalar,
    item::NodeView, select::Wanted,
};
use crate::jsonld::{
    Json, NoneKeys,
    context::{ActiveContext, Container, TermDefinition},
};

/// The values that go under one key.
struct Slot<'a> {
    key: Cow<'a, str>,
    term: Option<Arc<TermDefinition>>,
    values: Vec<Json<'a>>,
    /// For a map container, the map's key for each value.
    map_keys: Vec<Cow<'a, str>>,
}

impl Compactor<'_> {
    /// Adds the entries for the properties and reverse properties of `node`.
    pub(super) fn properties<'a>(
        &self,
        active: &Active,
        node: NodeView<'a>,
        entries: &mut Entries<'a>,
    ) -> Result<(), Fault> {
        let mut slots = Vec::with_capacity(node.properties.len());
        for (iri, items) in node.properties() {
            let first = slots.len();
            for item in items {
                self.add(active, iri, item, &mut slots, first)?;
            }
        }

        // The `@reverse` map is a JSON object of its own, so a type's scope ends there.
        let outer = active.previous.as_ref().unwrap_or(active);
        let mut reversed = Vec::new();
        for (iri, items) in node.reverse {
            let (first, first_reversed) = (slots.len(), reversed.len());
            for item in items {
                match select(active, iri, item, true, &slots[first..]) {
                    Some((key, _)) => self.fill(active, slot(active, key, &mut slots, first), item)?,
                    None => self.add(outer, iri, item, &mut reversed, first_reversed)?,
                }
            }
        }

        let mut nests: Vec<(Arc<str>, Entries<'a>)> = Vec::new();
        for slot in slots {
            let Some(nest) = slot.nest(active) else {
                entries.push(slot.finish());
                continue;
            };
            match nests.iter_mut().find(|(key, _)| *key == nest) {
                Some((_, nested)) => nested.push(slot.finish()),
                None => nests.push((nest, vec![slot.finish()])),
            }
        }
        entries.extend(
            nests.into_iter().map(|(key, nested)| (Cow::Owned(key.to_string()), Json::Object(nested))),
        );
        if !reversed.is_empty() {
            let reversed = reversed.into_iter().map(Slot::finish).collect();
            super::check_leaves_scope(Place { active, key: "@reverse", in_map: false }, &reversed)?;
            entries.push((active.alias("@reverse"), Json::Object(reversed)));
        }
        Ok(())
    }

    /// Files `item` under the best key for it. The property's slots start at `first`.
    fn add<'a>(
        &self,
        active: &Active,
        iri: &'a str,
        item: &'a Item<'a>,
        slots: &mut Vec<Slot<'a>>,
        first: usize,
    ) -> Result<(), Fault> {
        if let Some((key, _)) = select(active, iri, item, false, &slots[first..]) {
            return self.fill(active, slot(active, key, slots, first), item);
        }
        if let Some(slot) = slots[first..].iter_mut().find(|slot| slot.term.is_none()) {
            return self.fill(active, slot, item);
        }
        // The IRI itself may be a term that was passed over. It serves if it adds no structure.
        let adds_nothing = |term: &Arc<TermDefinition>| {
            matches!(term.container, Container::NONE | Container::SET) && !term.reverse && !is_json(term)
        };
        let key = active.compact_without_term(iri).filter(|key| active.term(key).is_none_or(adds_nothing));
        self.fill(active, slot(active, &key.ok_or(Fault::Inexpressible)?, slots, first), item)
    }

    fn fill<'a>(&self, active: &Active, slot: &mut Slot<'a>, item: &'a Item<'a>) -> Result<(), Fault> {
        let place = Place { active, key: &slot.key, in_map: false };
        let (term, container) = (slot.term.as_deref(), slot.container());
        let is_map = container.has(Container::INDEX | Container::ID | Container::TYPE | Container::LANGUAGE);
        // The term's own context may have the alias of `@none` for the keys of its map.
        let scoped = if is_map { self.scoped(place, active)? } else { Cow::Borrowed(active) };
        let means_none = |key: &str| active.means(key, "@none") || scoped.means(key, "@none");
        let none = || match active.alias("@none") {
            key if key == "@none" && self.none_keys == NoneKeys::ScopedAliases => scoped.alias("@none"),
            key => key,
        };
        let by_id_or_type = container.has(Container::ID | Container::TYPE);
        let in_map = Place {
            active: active.previous.as_ref().filter(|_| by_id_or_type).unwrap_or(active),
            in_map: true,
            ..place
        };

        let (map_key, value) = match item {
            Item::Null if container.has(Container::SET) => return Ok(()),
            Item::Value(value) if term.is_some_and(is_json) => (None, value.bare()),
            Item::Value(value) if container.has(Container::LANGUAGE) => {
                (value.language.map(Cow::Borrowed), value.bare())
            }
            Item::Node(node) if container.has(Container::GRAPH) => {
                let place = if is_map { in_map } else { place };
                let nodes = node.graph.as_deref().unwrap_or_default();
                if let Some(id) = &node.id {
                    let id = active.compact_id(id).ok_or(Fault::Inexpressible)?;
                    slot.values.extend(self.items(place, nodes)?);
                    slot.map_keys.resize(slot.values.len(), id);
                    return Ok(());
                }
                // Each value in the container is a graph of its own, so several nodes need a wrapper.
                let value = match nodes {
                    [only] => self.item(place, only)?,
                    _ => self.node(place, NodeView { included: nodes, ..NodeView::default() })?,
                };
                (node.index.map(Cow::Borrowed), value)
            }
            _ if !is_map => (None, self.item(place, item)?),
            Item::Node(node) => {
                let (map_key, rest) = split_map_key(active, term, container, NodeView::of(node), means_none);
                (map_key, self.node(in_map, rest)?)
            }
            _ if term.is_some_and(|term| term.index.is_some()) => (None, self.item(in_map, item)?),
            Item::Value(value) => (value.index.map(Cow::Borrowed), self.value(in_map, value, None)?),
            Item::List(list) => (list.index.map(Cow::Borrowed), self.list(in_map, &list.items, None)?),
            Item::Null => (None, Json::Null),
        };
        if map_key.as_ref().is_some_and(|key| means_none(key)) {
            return Err(Fault::Inexpressible);
        }
        slot.map_keys.extend(is_map.then(|| map_key.unwrap_or_else(none)));
        slot.values.push(value);
        Ok(())
    }
}

/// The best term that can hold `item` beside what the property's `slots` already hold.
fn select<'t>(
    active: &'t ActiveContext,
    iri: &str,
    item: &Item<'_>,
    reverse: bool,
    slots: &[Slot<'_>],
) -> Option<&'t Term> {
    let terms = active.terms_for(iri);
    if terms.is_empty() {
        return None;
    }
    Wanted::of(item, active, reverse).select(active, terms, |(key, term)| {
        let holds_one = is_json(term) || term.container.has(Container::LIST);
        !(holds_one && slots.iter().any(|slot| *slot.key == **key)) && can_hold(active, term, item)
    })
}

/// Rules out what term selection allows but expansion would read as something else.
fn can_hold(active: &ActiveContext, term: &TermDefinition, item: &Item<'_>) -> bool {
    let container = term.container;
    match item {
        Item::Value(_) if is_json(term) => matches!(container, Container::NONE | Container::SET),
        _ if is_json(term) => false,
        Item::Value(value) if container.has(Container::LANGUAGE) => {
            value.datatype.is_none()
                && value.content.as_str().is_some()
                && value.direction == term.direction.unwrap_or(active.direction)
        }
        Item::Node(node) if container.has(Container::GRAPH) => {
            let nodes = node.graph.as_deref().unwrap_or_default();
            let is_graph = |item: &Item<'_>| matches!(item, Item::Node(node) if node.graph.is_some());
            !nodes.is_empty()
                && (node.id.is_none() || container.has(Container::ID))
                && (node.index.is_none() || (container.has(Container::INDEX) && term.index.is_none()))
                && !(container.has(Container::ID | Container::INDEX) && nodes.iter().any(is_graph))
        }
        _ => true,
    }
}

/// The key of `node` in an id, type or index map, and what is left to write of the node.
fn split_map_key<'a>(
    active: &ActiveContext,
    term: Option<&TermDefinition>,
    container: Container,
    node: NodeView<'a>,
    means_none: impl Fn(&str) -> bool,
) -> (Option<Cow<'a, str>>, NodeView<'a>) {
    let split = || {
        if container.has(Container::ID) {
            return Some((active.compact_id(node.id?)?, NodeView { id: None, ..node }));
        }
        if container.has(Container::TYPE) {
            // Processors differ on how far the scoped context of a map's key reaches, so such a
            // type stays in the node.
            let (first, types) = node.types.split_first()?;
            let key = active.compact_vocab(first)?;
            let is_scoped =
                |active: &ActiveContext| active.term(&key).is_some_and(|term| term.context.is_some());
            let is_scoped = is_scoped(active) || active.previous.as_deref().is_some_and(is_scoped);
            return (!is_scoped).then_some((key, NodeView { types, ..node }));
        }
        let Some(index_key) = term?.index.as_deref() else {
            return Some((Cow::Borrowed(node.index?), NodeView { index: None, ..node }));
        };
        let property = active.expand_iri(index_key, false, true)?;
        let at = node.properties.iter().position(|(iri, _)| *iri == property)?;
        let key = match node.properties[at].1.first()? {
            Item::Value(value) if value.index.is_none() && is_scalar(active, index_key, value) => {
                Cow::Borrowed(value.content.as_str()?)
            }
            Item::Node(value) => coerced_reference(active, index_key, NodeView::of(value).as_reference()?)?,
            _ => return None,
        };
        Some((key, NodeView { indexed_by: Some(at), ..node }))
    };
    match split().filter(|(key, _)| !means_none(key) && !key.starts_with('@')) {
        Some((key, rest)) => (Some(key), rest),
        None => (None, node),
    }
}

fn is_json(term: &TermDefinition) -> bool {
    term.type_mapping.as_deref() == Some("@json")
}

/// The slot for `key` among those from `first` on, which is added if it is new.
fn slot<'s, 'a>(
    active: &ActiveContext,
    key: &str,
    slots: &'s mut Vec<Slot<'a>>,
    first: usize,
) -> &'s mut Slot<'a> {
    let at = (first..slots.len()).find(|at| slots[*at].key == key).unwrap_or_else(|| {
        let term = active.term(key).cloned();
        slots.push(Slot { key: Cow::Owned(key.to_owned()), term, values: Vec::new(), map_keys: Vec::new() });
        slots.len() - 1
    });
    &mut slots[at]
}

impl<'a> Slot<'a> {
    fn container(&self) -> Container {
        self.term.as_ref().map_or(Container::NONE, |term| term.container)
    }

    /// The key to nest this one under. Nesting is optional, so it is left out where the nest has a
    /// context of its own.
    fn nest(&self, active: &ActiveContext) -> Option<Arc<str>> {
        let nest = self.term.as_ref()?.nest.as_ref()?;
        let is_plain =
            active.means(nest, "@nest") && active.term(nest).is_none_or(|term| term.context.is_none());
        is_plain.then(|| nest.clone())
    }

    fn finish(self) -> (Cow<'a, str>, Json<'a>) {
        let as_array = self.container().has(Container::SET) && !self.term.as_deref().is_some_and(is_json);
        if self.map_keys.is_empty() {
            return (self.key, collapse(self.values, as_array));
        }
        let mut positions = HashMap::default();
        let mut groups: Vec<(Cow<'a, str>, Vec<Json<'a>>)> = Vec::new();
        for (key, value) in self.map_keys.into_iter().zip(self.values) {
            let at = *positions.entry(key.clone()).or_insert(groups.len());
            if at == groups.len() {
                groups.push((key, Vec::new()));
            }
            groups[at].1.push(value);
        }
        (
            self.key,
            Json::Object(groups.into_iter().map(|(key, values)| (key, collapse(values, as_array))).collect()),
        )
    }
}

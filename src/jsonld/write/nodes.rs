//! Builds the expanded node objects that a [`Layout`] describes.

use std::borrow::Cow;

use foldhash::HashMap;

use super::{
    Tree,
    layout::{Layout, Role},
};
use crate::{
    jsonld::compact::{Item, List, Node, Property},
    rdf::{Term, TermId},
};

/// The top-level nodes of the tree.
pub fn build<'a>(tree: &Tree<'a>) -> Vec<Item<'a>> {
    let layout = Layout::new(tree);
    Builder { tree, layout: &layout, numbers: HashMap::default() }.graph(None)
}

/// Its recursion is as deep as the layout nests.
struct Builder<'b, 'a> {
    tree: &'b Tree<'a>,
    layout: &'b Layout<'a>,
    /// The numbers in blank node labels, given in the order of writing.
    numbers: HashMap<TermId, usize>,
}

impl<'a> Builder<'_, 'a> {
    fn graph(&mut self, name: Option<TermId>) -> Vec<Item<'a>> {
        self.layout.roots(name).iter().map(|place| self.node(*place, true)).collect()
    }

    fn node(&mut self, place: usize, is_root: bool) -> Item<'a> {
        let layout = self.layout;
        let description = &layout.descriptions[place];
        // A top-level object that has only a `@graph` would be read as the default graph.
        let id = self.id(description.subject, is_root && description.holds_graph);
        let mut node = Node { id, ..Node::default() };
        for position in
            description.statements.clone().filter(|position| layout.roles[*position] != Role::Reversed)
        {
            let quad = &layout.quads[position];
            if layout.is_type(quad) {
                node.types.extend(self.id(quad.object, true));
            } else {
                let value = self.value(position);
                self.add(&mut node.properties, quad.predicate, value);
            }
        }
        let mut reversed = description.reversed.clone();
        reversed
            .sort_by_key(|(position, _)| self.tree.dataset.terms.spelling(layout.quads[*position].predicate));
        for (position, referrer) in reversed {
            let referrer = self.node(referrer, false);
            self.add(&mut node.reverse, layout.quads[position].predicate, referrer);
        }
        node.graph = description.holds_graph.then(|| self.graph(Some(description.subject)));
        node.into()
    }

    /// Values come sorted by property.
    fn add(&self, properties: &mut Vec<Property<'a>>, predicate: TermId, value: Item<'a>) {
        let iri = self.tree.dataset.terms.as_iri(predicate).unwrap_or_default();
        match properties.last_mut() {
            Some((last, values)) if *last == iri => values.push(value),
            _ => properties.push((iri, vec![value])),
        }
    }

    fn value(&mut self, position: usize) -> Item<'a> {
        let layout = self.layout;
        let value = layout.quads[position].object;
        match layout.roles[position] {
            Role::Nested(place) => self.node(place, false),
            Role::List => {
                let items = layout.lists.items(value).map(|item| self.value(item)).collect();
                Item::List(List { items, index: None })
            }
            Role::Plain | Role::Reversed => match self.tree.dataset.terms.get(value) {
                Term::Literal(literal) => Item::Value(literal.into()),
                Term::Iri(_) | Term::Blank => Node { id: self.id(value, false), ..Node::default() }.into(),
            },
        }
    }

    /// `None` for a blank node that is written in this place only, unless a label is `required`.
    fn id(&mut self, node: TermId, required: bool) -> Option<Cow<'a, str>> {
        if let Some(iri) = self.tree.dataset.terms.as_iri(node) {
            return Some(Cow::Borrowed(iri));
        }
        if let Some(label) = self.tree.shared.get(&node) {
            return Some(Cow::Owned(format!("_:{label}")));
        }
        (required || self.tree.form.is_flattened || self.layout.needs_label(node)).then(|| {
            let next = self.numbers.len();
            Cow::Owned(format!("_:{}{}", self.tree.label, self.numbers.entry(node).or_insert(next)))
        })
    }
}

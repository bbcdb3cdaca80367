//! Frame matching (Framing 4.2), for any graph of nodes.

use std::{
    cell::{Cell, RefCell},
    hash::Hash,
};

use foldhash::HashMap;

use super::{
    Frame,
    pattern::{Choice, Pattern, PatternId, Property, is_among},
};
use crate::jsonld::{compact::Value, limits::deeper};
use crate::rdf::Reservation;

/// What matching needs to know of a graph.
pub trait NodeGraph {
    type Node: Copy + Eq + Hash;
    /// A property's value or a list's item.
    type Member: Copy;

    /// `None` for a blank node.
    fn iri(&self, node: Self::Node) -> Option<&str>;
    /// The node's types, with `None` for one that is a blank node.
    fn types(&self, node: Self::Node) -> impl Iterator<Item = Option<&str>>;
    fn members(&self, node: Self::Node, property: &str) -> impl Iterator<Item = Self::Member>;
    fn as_node(&self, member: Self::Member) -> Option<Self::Node>;
    fn as_list(&self, member: Self::Member) -> Option<impl Iterator<Item = Self::Member>>;
    /// Whether `member` is a literal that passes `test`.
    fn is_value(&self, member: Self::Member, test: impl FnOnce(&Value<'_>) -> bool) -> bool;
}

/// Why a node does not match a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mismatch<'f> {
    /// It has no matching value for this property, and needs one.
    Lacks(&'f str),
    /// It has a value for this property, and must have none.
    Has(&'f str),
    Type,
    Id,
}

/// For each node and pattern that were compared, `None` if they match.
type Verdicts<'f, Node> = HashMap<(Node, PatternId), Option<Mismatch<'f>>>;

/// Matches the nodes of one graph against the patterns of one frame, each pair at most once.
pub struct Matches<'a, G: NodeGraph> {
    frame: &'a Frame,
    pub graph: G,
    /// Applies to patterns with no `@requireAll` of their own.
    require_all: bool,
    known: RefCell<Verdicts<'a, G::Node>>,
    /// How many more properties and members may be compared with a pattern.
    steps_left: Cell<usize>,
    /// For `known`, if the user of these matches looks whether they are exhausted.
    memory: Option<RefCell<Reservation>>,
}

impl<'a, G: NodeGraph> Matches<'a, G> {
    pub fn new(frame: &'a Frame, graph: G, require_all: bool, max_steps: usize) -> Self {
        Self {
            frame,
            graph,
            require_all,
            known: RefCell::default(),
            steps_left: Cell::new(max_steps),
            memory: None,
        }
    }

    /// Reserves memory for the verdicts. If it is refused, the steps run out.
    pub fn reserving(self) -> Self {
        Self { memory: Some(RefCell::default()), ..self }
    }

    /// Whether the steps have run out, which makes answers since then unreliable.
    pub fn is_exhausted(&self) -> bool {
        self.steps_left.get() == 0
    }

    fn step(&self) -> bool {
        self.steps_left.update(|left| left.saturating_sub(1));
        !self.is_exhausted()
    }

    pub fn node(&self, node: G::Node, id: PatternId) -> bool {
        self.mismatch(node, id).is_none()
    }

    /// `None` if the node matches. Recursion follows the frame's nesting, so it ends whatever cycles the graph has.
    pub fn mismatch(&self, node: G::Node, id: PatternId) -> Option<Mismatch<'a>> {
        let pattern = self.frame.pattern(id);
        if pattern.is_wildcard() {
            return None;
        }
        // Each node is compared with the top level once.
        if id == self.frame.top() {
            return deeper(|| self.decide(node, pattern));
        }
        if let Some(known) = self.known.borrow().get(&(node, id)) {
            return *known;
        }
        let mismatch = deeper(|| self.decide(node, pattern));
        // A table that grows is there three times over.
        let entry_bytes = 3 * size_of_val(&(node, id, mismatch));
        match self
            .memory
            .as_ref()
            .map(|memory| self.is_exhausted() || memory.borrow_mut().grow(entry_bytes).is_err())
        {
            Some(true) => self.steps_left.set(0),
            _ => drop(self.known.borrow_mut().insert((node, id), mismatch)),
        }
        mismatch
    }

    fn decide(&self, node: G::Node, pattern: &'a Pattern) -> Option<Mismatch<'a>> {
        // Steps 2.1 to 2.3: whatever else matches, `@id` and `@type` must.
        if let Some(Choice::OneOf(ids)) = &pattern.ids
            && !self.graph.iri(node).is_some_and(|iri| is_among(iri, ids))
        {
            return Some(Mismatch::Id);
        }
        let type_holds = match &pattern.types {
            Some(Choice::Any) => self.graph.types(node).next().is_some(),
            Some(Choice::Absent) => self.graph.types(node).next().is_none(),
            Some(Choice::OneOf(types)) => self.graph.types(node).flatten().any(|iri| is_among(iri, types)),
            None => true,
        };
        if !type_holds && pattern.default_types.is_empty() {
            return Some(Mismatch::Type);
        }

        let require_all = pattern.flags.require_all.unwrap_or(self.require_all);
        let mut matched = pattern.ids.is_some() || pattern.types.is_some();
        for property in &pattern.properties {
            let is_absent = || self.graph.members(node, &property.iri).next().is_none();
            match property.patterns.first() {
                _ if !self.step() => return Some(Mismatch::Lacks(&property.iri)),
                // Step 2.6: a value for "match none" rules the node out.
                None if is_absent() => matched = true,
                None => return Some(Mismatch::Has(&property.iri)),
                Some(_) if matched && !require_all => {}
                // Step 2.5: a default stands in for a value, but is no match by itself.
                Some(first) if self.frame.pattern(*first).default.is_some() && is_absent() => {}
                Some(_) if self.property(node, property) => matched = true,
                Some(_) if require_all => return Some(Mismatch::Lacks(&property.iri)),
                Some(_) => {}
            }
        }
        pattern.properties.first().filter(|_| !matched).map(|property| Mismatch::Lacks(&property.iri))
    }

    /// Steps 2.7 to 2.9.
    fn property(&self, node: G::Node, property: &Property) -> bool {
        let matches = |member| property.patterns.iter().any(|pattern| self.member(member, *pattern));
        self.graph.members(node, &property.iri).any(matches)
    }

    fn member(&self, member: G::Member, id: PatternId) -> bool {
        // Claiming a match ends the search.
        if !self.step() {
            return true;
        }
        let pattern = self.frame.pattern(id);
        if let Some(items) = &pattern.list {
            let Some(mut list) = self.graph.as_list(member) else { return false };
            return items.is_empty() || list.any(|item| items.iter().any(|id| self.member(item, *id)));
        }
        if pattern.is_value_pattern() {
            return self.graph.is_value(member, |value| pattern.admits(value));
        }
        pattern.is_wildcard() || self.graph.as_node(member).is_some_and(|node| self.node(node, id))
    }
}

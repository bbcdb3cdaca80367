//! Decides where in a JSON tree each statement goes.
//!
//! Nodes are placed breadth first, each under the first statement that points at it, so every
//! statement is written once and the work is linear.

use std::{collections::VecDeque, ops::Range};

use foldhash::{HashMap, HashSet};

use super::Tree;
use crate::rdf::{Lists, Quad, TermId, Terms, vocab::RDF_TYPE};

/// How deep nodes, lists and graphs nest. Each of these levels takes at most four of JSON.
const MAX_NESTING: usize = 16;

/// `None` is the default graph.
type GraphName = Option<TermId>;

/// One node object: what one graph says about one subject.
pub struct Description {
    pub subject: TermId,
    graph: GraphName,
    /// Positions of its statements.
    pub statements: Range<usize>,
    /// Statements that point at it and are written under `@reverse`, each with its subject's place.
    pub reversed: Vec<(usize, usize)>,
    /// Whether the graph that its subject names is written inside it.
    pub holds_graph: bool,
    /// Its nesting level, once it is placed.
    depth: Option<usize>,
}

/// How a statement's value is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// As a literal, a type or a reference.
    Plain,
    /// As the description at this place.
    Nested(usize),
    List,
    /// Not at all, because the subject is nested in the value.
    Reversed,
}

pub struct Layout<'a> {
    terms: &'a Terms,
    rdf_type: Option<TermId>,
    top: Option<TermId>,
    /// Whether no node is nested in another.
    is_flat: bool,
    /// Sorted by graph, by subject and then by spelling.
    pub quads: Vec<Quad>,
    /// One for each statement.
    pub roles: Vec<Role>,
    pub lists: Lists,
    pub descriptions: Vec<Description>,
    /// The places of the descriptions at each placed graph's top level.
    roots: HashMap<GraphName, Vec<usize>>,
    places: HashMap<(GraphName, TermId), usize>,
    /// The places of each graph's descriptions, until the graph is placed.
    unplaced_graphs: HashMap<GraphName, Range<usize>>,
    /// Placed graphs whose content is still to be arranged, with their nesting level.
    pending_graphs: VecDeque<(GraphName, Range<usize>, usize)>,
    /// How often each blank node is written.
    mentions: HashMap<TermId, usize>,
}

/// The state of arranging one graph.
#[derive(Default)]
struct Walk {
    /// Placed descriptions, in order.
    placed: Vec<usize>,
    /// Descriptions that lie too deep to be nested. In a flat layout, that is every one that is pointed at.
    too_deep: VecDeque<usize>,
}

impl<'a> Layout<'a> {
    pub fn new(tree: &Tree<'a>) -> Self {
        let terms = &tree.dataset.terms;
        let mut quads = tree.dataset.quads.clone();
        quads.sort_unstable_by(|a, b| {
            let spelled =
                |quad: &Quad| (terms.spelling(quad.predicate), terms.spelling(quad.object), quad.object);
            (a.graph, a.subject).cmp(&(b.graph, b.subject)).then_with(|| spelled(a).cmp(&spelled(b)))
        });
        quads.dedup();
        let mut layout = Self {
            terms,
            rdf_type: terms.find_iri(RDF_TYPE),
            top: tree.top,
            is_flat: tree.form.is_flattened,
            roles: vec![Role::Plain; quads.len()],
            lists: Lists::find(terms, &quads, |id| tree.top == Some(id) || tree.shared.contains_key(&id)),
            quads,
            descriptions: Vec::new(),
            roots: HashMap::default(),
            places: HashMap::default(),
            unplaced_graphs: HashMap::default(),
            pending_graphs: VecDeque::new(),
            mentions: HashMap::default(),
        };
        let names = layout.describe();
        layout.arrange_graphs(&names);
        layout
    }

    /// The places of the descriptions at the top level of `graph`.
    pub fn roots(&self, graph: GraphName) -> &[usize] {
        self.roots.get(&graph).map_or(&[], Vec::as_slice)
    }

    /// Whether a blank node is written in more than one place.
    pub fn needs_label(&self, blank: TermId) -> bool {
        self.mentions.get(&blank).is_some_and(|count| *count > 1)
    }

    /// Whether a statement is written under `@type`.
    pub fn is_type(&self, quad: &Quad) -> bool {
        Some(quad.predicate) == self.rdf_type && !self.terms.spelling(quad.object).starts_with('"')
    }

    /// Groups the statements, and gives the graph names in order.
    fn describe(&mut self) -> Vec<TermId> {
        let mut names = Vec::new();
        let mut start = 0;
        while let Some(&Quad { graph, subject, .. }) = self.quads.get(start) {
            let same = |quad: &&Quad| quad.graph == graph && quad.subject == subject;
            let end = start + self.quads[start..].iter().take_while(same).count();
            let place = self.add(graph, subject, start..end);
            self.places.insert((graph, subject), place);
            let content = self.unplaced_graphs.entry(graph).or_insert_with(|| {
                names.extend(graph);
                place..place
            });
            content.end = place + 1;
            start = end;
        }
        names
    }

    fn add(&mut self, graph: GraphName, subject: TermId, statements: Range<usize>) -> usize {
        let reversed = Vec::new();
        self.descriptions.push(Description {
            subject,
            graph,
            statements,
            reversed,
            holds_graph: false,
            depth: None,
        });
        self.descriptions.len() - 1
    }

    fn arrange_graphs(&mut self, names: &[TermId]) {
        // With nothing about the top node in the default graph, the graph that has it comes first.
        let leading = self.top.filter(|top| !self.places.contains_key(&(None, *top))).and_then(|top| {
            let describes_top = |name: &TermId| self.places.contains_key(&(Some(*name), top));
            names
                .iter()
                .copied()
                .find(|name| *name == top)
                .or_else(|| names.iter().copied().find(describes_top))
        });
        let leading = leading.map(|name| {
            self.places.get(&(None, name)).copied().unwrap_or_else(|| self.add(None, name, 0..0))
        });
        let content = self.unplaced_graphs.remove(&None).unwrap_or_default();
        self.arrange(None, leading, content, 0);
        let mut names = names.iter();
        loop {
            while let Some((graph, content, depth)) = self.pending_graphs.pop_front() {
                self.arrange(graph, None, content, depth);
            }
            let Some(&name) = names.find(|name| self.unplaced_graphs.contains_key(&Some(**name))) else {
                break;
            };
            let holder = self.add(None, name, 0..0);
            self.arrange(None, Some(holder), 0..0, 0);
        }
    }

    /// Places the descriptions of one graph: first the top node, then those that nothing points at.
    fn arrange(&mut self, graph: GraphName, leading: Option<usize>, content: Range<usize>, depth: usize) {
        let top = self.top.and_then(|top| self.places.get(&(graph, top)).copied());
        let mut walk = Walk::default();
        for root in leading.into_iter().chain(top) {
            self.grow(root, depth, &mut walk);
        }
        let is_left = |layout: &Self, place: usize| {
            let description = &layout.descriptions[place];
            description.depth.is_none() && !layout.lists.is_cell(description.subject)
        };
        if !content.clone().any(|place| is_left(self, place)) {
            return;
        }
        let statements = self.descriptions[content.start].statements.start
            ..self.descriptions[content.end - 1].statements.end;
        if top.is_some() && !self.is_flat {
            self.attach_referrers(statements.clone(), depth, &mut walk);
        }
        let values: HashSet<TermId> = self.quads[statements].iter().map(|quad| quad.object).collect();
        for pointed_at in [false, true] {
            for place in content.clone() {
                if is_left(self, place) && values.contains(&self.descriptions[place].subject) == pointed_at {
                    self.grow(place, depth, &mut walk);
                }
            }
        }
    }

    /// Makes `root` a top-level node of its graph, unless it is placed, and places all it leads to.
    fn grow(&mut self, root: usize, depth: usize, walk: &mut Walk) {
        walk.too_deep.push_back(root);
        self.place_roots(depth, walk);
    }

    fn place_roots(&mut self, depth: usize, walk: &mut Walk) {
        while let Some(root) = walk.too_deep.pop_front() {
            if self.descriptions[root].depth.is_none() {
                self.roots.entry(self.descriptions[root].graph).or_default().push(root);
                self.place_with_values(root, depth, walk);
            }
        }
    }

    /// Nests under `@reverse` the unplaced nodes that point at placed ones.
    fn attach_referrers(&mut self, statements: Range<usize>, root_depth: usize, walk: &mut Walk) {
        let mut referrers: HashMap<TermId, Vec<usize>> = HashMap::default();
        for position in statements {
            let quad = &self.quads[position];
            if !self.is_type(quad) && !self.lists.is_cell(quad.subject) {
                referrers.entry(quad.object).or_default().push(position);
            }
        }
        let mut next = 0;
        while let Some(&target) = walk.placed.get(next) {
            next += 1;
            let Description { subject, graph, depth, .. } = self.descriptions[target];
            let Some(depth) = depth.filter(|depth| *depth < MAX_NESTING) else { continue };
            for position in referrers.remove(&subject).unwrap_or_default() {
                let referrer = self.places[&(graph, self.quads[position].subject)];
                if self.descriptions[referrer].depth.is_none() {
                    self.roles[position] = Role::Reversed;
                    self.descriptions[target].reversed.push((position, referrer));
                    self.place_with_values(referrer, depth + 1, walk);
                    self.place_roots(root_depth, walk);
                }
            }
        }
    }

    fn place_with_values(&mut self, place: usize, depth: usize, walk: &mut Walk) {
        let mut next = walk.placed.len();
        self.place(place, depth, walk);
        while let Some(&place) = walk.placed.get(next) {
            next += 1;
            let description = &self.descriptions[place];
            let depth = description.depth.unwrap_or_default();
            for position in description.statements.clone() {
                self.place_value(position, depth + 1, walk);
            }
        }
    }

    fn place(&mut self, place: usize, depth: usize, walk: &mut Walk) {
        let description = &mut self.descriptions[place];
        description.depth = Some(depth);
        let subject = description.subject;
        // In the flattened form, all named graphs are held by nodes of the default graph.
        if depth < MAX_NESTING / 2
            && (!self.is_flat || description.graph.is_none())
            && let Some(content) = self.unplaced_graphs.remove(&Some(subject))
        {
            description.holds_graph = true;
            self.pending_graphs.push_back((Some(subject), content, depth + 1));
        }
        self.mention(subject);
        walk.placed.push(place);
    }

    /// Gives a statement its role. `depth` is the level that its value would have if nested.
    fn place_value(&mut self, position: usize, depth: usize, walk: &mut Walk) {
        let quad = self.quads[position];
        let value = quad.object;
        if self.roles[position] == Role::Reversed {
            return;
        }
        if self.is_type(&quad) {
            return self.mention(value);
        }
        if depth <= MAX_NESTING && self.lists.is_list(value) {
            self.roles[position] = Role::List;
            for item in self.lists.items(value).collect::<Vec<_>>() {
                self.place_value(item, depth + 1, walk);
            }
            return;
        }
        let mut place = self.places.get(&(quad.graph, value)).copied();
        if place.is_none()
            && !self.is_flat
            && depth < MAX_NESTING / 2
            && self.unplaced_graphs.contains_key(&Some(value))
        {
            place = Some(self.add(quad.graph, value, 0..0));
        }
        match place.filter(|place| self.descriptions[*place].depth.is_none()) {
            Some(place) if depth <= MAX_NESTING && !self.is_flat => {
                self.roles[position] = Role::Nested(place);
                self.place(place, depth, walk);
            }
            too_deep => {
                walk.too_deep.extend(too_deep);
                self.mention(value);
            }
        }
    }

    fn mention(&mut self, node: TermId) {
        if self.terms.is_blank(node) {
            *self.mentions.entry(node).or_default() += 1;
        }
    }
}

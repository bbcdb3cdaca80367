//! Finds the chains of `rdf:first` and `rdf:rest` that `@list` or `( )` can stand for without loss.

use foldhash::{HashMap, HashSet};

use super::{
    Quad, TermId, Terms,
    vocab::{RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE},
};

/// The well-formed lists among some statements.
///
/// A cell is a blank node that occurs three times, all in one graph: with one item, with one
/// successor, and as one statement's value. Every cell leads to `rdf:nil` and hangs from a node that
/// is no cell, so lists never share cells or contain themselves.
#[derive(Default)]
pub struct Lists {
    nil: Option<TermId>,
    cells: HashMap<TermId, Cell>,
}

struct Cell {
    /// The position of the `rdf:first` statement.
    item: usize,
    rest: TermId,
}

/// Where a blank node occurs, as positions of statements.
#[derive(Default)]
struct Occurrences {
    count: usize,
    first: Option<usize>,
    rest: Option<usize>,
    referrer: Option<usize>,
}

impl Lists {
    /// `pinned` tells which blank nodes must keep their identity.
    pub fn find(terms: &Terms, quads: &[Quad], pinned: impl Fn(TermId) -> bool) -> Self {
        let Some(nil) = terms.find_iri(RDF_NIL) else { return Self::default() };
        let mut lists = Self { nil: Some(nil), cells: HashMap::default() };
        let (Some(first), Some(rest)) = (terms.find_iri(RDF_FIRST), terms.find_iri(RDF_REST)) else {
            return lists;
        };
        let candidates = candidates(terms, quads, [first, rest], pinned);

        let mut ending = HashSet::default();
        for quad in quads.iter().filter(|quad| quad.predicate == rest && quad.object == nil) {
            let mut link = quad;
            while let Some((_, referrer)) = candidates.get(&link.subject).filter(|_| link.predicate == rest) {
                ending.insert(link.subject);
                link = &quads[*referrer];
            }
        }

        let hangs_from_a_node = |id: &&TermId| !ending.contains(&quads[candidates[*id].1].subject);
        let mut pending: Vec<TermId> = ending.iter().filter(hangs_from_a_node).copied().collect();
        while let Some(id) = pending.pop() {
            let Cell { item, rest } = candidates[&id].0;
            pending.extend([quads[item].object, rest].into_iter().filter(|next| ending.contains(next)));
            lists.cells.insert(id, Cell { item, rest });
        }
        lists
    }

    pub fn is_cell(&self, id: TermId) -> bool {
        self.cells.contains_key(&id)
    }

    /// Whether `id` starts a list, which is empty for `rdf:nil`.
    pub fn is_list(&self, id: TermId) -> bool {
        self.nil == Some(id) || self.is_cell(id)
    }

    /// The positions of the statements whose values are the items of the list `head`.
    pub fn items(&self, head: TermId) -> impl Iterator<Item = usize> {
        std::iter::successors(self.cells.get(&head), |cell| self.cells.get(&cell.rest)).map(|cell| cell.item)
    }
}

/// The blank nodes that look like a cell by themselves, each with the position of its referrer.
fn candidates(
    terms: &Terms,
    quads: &[Quad],
    [first, rest]: [TermId; 2],
    pinned: impl Fn(TermId) -> bool,
) -> HashMap<TermId, (Cell, usize)> {
    let mut seen: HashMap<TermId, Occurrences> = quads
        .iter()
        .filter(|quad| quad.predicate == first && terms.is_blank(quad.subject) && !pinned(quad.subject))
        .map(|quad| (quad.subject, Occurrences::default()))
        .collect();
    let rdf_type = terms.find_iri(RDF_TYPE);
    for (position, quad) in quads.iter().enumerate() {
        if let Some(node) = seen.get_mut(&quad.subject) {
            node.count += 1;
            if quad.predicate == first {
                node.first = Some(position);
            } else if quad.predicate == rest {
                node.rest = Some(position);
            }
        }
        if let Some(node) = seen.get_mut(&quad.object) {
            node.count += 1;
            node.referrer = (Some(quad.predicate) != rdf_type).then_some(position);
        }
        if let Some(node) = quad.graph.and_then(|graph| seen.get_mut(&graph)) {
            node.count += 1;
        }
    }
    let cell = |(id, node): (TermId, Occurrences)| {
        let (item, rest, referrer) = (node.first?, quads[node.rest?], node.referrer?);
        let one_graph = quads[item].graph == rest.graph && quads[referrer].graph == rest.graph;
        (node.count == 3 && one_graph).then_some((id, (Cell { item, rest: rest.object }, referrer)))
    };
    seen.into_iter().filter_map(cell).collect()
}

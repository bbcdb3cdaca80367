//! The rows of one version's tree, or of two side by side.

use std::collections::{BTreeSet, VecDeque};

use foldhash::{HashMap, HashSet};

use super::{Cell, Tree, quantity::quantity};
use crate::{
    history::property::{Alignment, Pair},
    object::Renaming,
    patch::Wording,
    rdf::{
        Budget, Hash, Term, TermId, Terms, local_name,
        vocab::{RDF_FIRST, RDF_TYPE},
    },
};

/// The most rows that a page shows.
pub const MAX_ROWS: usize = 5000;
/// A node deeper than this starts a tree of its own.
const MAX_DEPTH: usize = 8;

#[derive(Debug)]
pub struct Row {
    pub depth: usize,
    /// Empty for a further plain value of the same property.
    pub name: String,
    pub title: String,
    pub cells: [Option<Cell>; 2],
    pub is_changed: bool,
    /// Identifies the new side's statement, for the link to its origin: its [`statement_key`], and the named node that
    /// it is under.
    pub statement: Option<(String, String)>,
}

/// Tells the statements under one node apart. Both terms are spelled as in N-Quads.
pub fn statement_key(property: &str, value: &str) -> String {
    format!("{:.12}", Hash::of(format!("{property} {value}")).to_string())
}

struct Table<'a> {
    alignment: &'a Alignment<'a>,
    trees: [Option<&'a Tree>; 2],
    wording: &'a Wording,
    shown: HashSet<Pair>,
    rows: Vec<Row>,
    /// The named node whose rows are being added.
    owner: String,
}

/// The rows of the old and the new tree. One tree alone is given as the new.
pub fn rows(old: Option<&Tree>, new: &Tree, wording: &Wording) -> Vec<Row> {
    let mut terms = Terms::default();
    let top = terms.iri(&new.object);
    // The old tree is renamed to the new IRI, so that the nodes before and after a rename are matched.
    let budget = Budget::new(Budget::DEFAULT_LIMIT);
    let renamed = |old: &Tree| {
        let renaming =
            Renaming::of(&old.object, &new.object, &old.content).filter(|_| old.object != new.object);
        renaming
            .and_then(|renaming| renaming.apply(&old.content, &budget).ok())
            .unwrap_or_else(|| old.content.clone())
    };
    let states =
        [&old.map(renamed).unwrap_or_default(), &new.content].map(|content| content.quads(&mut terms));
    let alignment = Alignment::new(&terms, states, &budget);
    let mut table = Table {
        alignment: &alignment,
        trees: [old, Some(new)],
        wording,
        shown: HashSet::default(),
        rows: Vec::new(),
        owner: new.object.to_string(),
    };
    let subjects = alignment.subjects();
    // An anonymous object has no node with the object's IRI, so its tree starts at its first subject.
    let top = Some([Some(top); 2]).filter(|top| subjects.contains(top)).or(subjects.first().copied());
    top.into_iter().for_each(|top| table.below(top, 0));
    let values: HashSet<_> =
        alignment.graphs.iter().flat_map(|graph| graph.quads()).map(|quad| quad.object).collect();
    let is_top = |node: &&Pair| !node.iter().flatten().any(|node| values.contains(node));
    for &node in subjects.iter().filter(is_top).chain(&subjects) {
        if !table.shown.contains(&node) {
            let described = [0, 1].map(|side| node[side].filter(|_| table.is_described(node, side)));
            table.add("also describes".to_owned(), "", described, 0);
        }
    }
    table.rows
}

impl Table<'_> {
    fn is_described(&self, value: Pair, side: usize) -> bool {
        value[side].is_some_and(|value| !self.alignment.graphs[side].about(value).is_empty())
    }

    /// Adds the rows of a node's properties, or of a list's items.
    fn below(&mut self, node: Pair, depth: usize) {
        let terms = self.alignment.terms;
        self.shown.insert(node);
        if self.alignment.is_list(node) {
            self.shown.extend([[node[0], None], [None, node[1]]]);
            for item in self.zipped(self.alignment.items(node), true) {
                self.add("•".to_owned(), "", item, depth);
            }
            return;
        }
        let mut properties = self.alignment.properties(node);
        let iri = |term| terms.as_iri(term).unwrap_or_default();
        // Types come first, and then what a reader looks for, such as a label.
        properties.sort_by_key(|((property, _), _)| {
            let is_leading = ["label", "name", "title", "value"].contains(&local_name(iri(*property)));
            (iri(*property) != RDF_TYPE, !is_leading, iri(*property))
        });
        for ((property, graph), values) in properties {
            for (position, value) in self.zipped(values, false).into_iter().enumerate() {
                let is_plain = !self.is_described(value, 0) && !self.is_described(value, 1);
                let mut name =
                    if position > 0 && is_plain { String::new() } else { self.wording.term(iri(property)) };
                if let Some(graph) = graph.filter(|_| position == 0) {
                    let graph =
                        terms.as_iri(graph).map_or("unnamed".to_owned(), |graph| self.wording.term(graph));
                    name += &format!(" (in {graph})");
                }
                self.add(name, iri(property), value, depth);
            }
        }
    }

    /// Pairs each removed plain value with an added one, so that they share a row. In a list they must be neighbours,
    /// and otherwise they must have the same language.
    fn zipped(&self, values: Vec<Pair>, in_order: bool) -> Vec<Pair> {
        let is_plain = |pair: Pair| !self.is_described(pair, 0) && !self.is_described(pair, 1);
        let language = |value: TermId| match self.alignment.terms.get(value) {
            Term::Literal(literal) if !in_order => literal.language,
            _ => None,
        };
        let (mut rows, mut open) = (Vec::<Pair>::new(), HashMap::<_, VecDeque<usize>>::default());
        for pair in values {
            let side = usize::from(pair[1].is_some());
            match pair[side].filter(|_| pair.contains(&None) && is_plain(pair)) {
                Some(value) => {
                    match open.get_mut(&(1 - side, language(value))).and_then(|rows| rows.pop_front()) {
                        Some(row) => {
                            rows[row][side] = Some(value);
                            continue;
                        }
                        None => open.entry((side, language(value))).or_default().push_back(rows.len()),
                    }
                }
                None if in_order => open.clear(),
                None => {}
            }
            rows.push(pair);
        }
        rows
    }

    /// Adds a value's row, followed by the rows of what is nested in it, unless those are shown elsewhere on the page.
    fn add(&mut self, name: String, property: &str, value: Pair, depth: usize) {
        if self.rows.len() == MAX_ROWS {
            return;
        }
        let Alignment { terms, graphs, .. } = self.alignment;
        let side = usize::from(value[1].is_some());
        let Some(id) = value[side] else { return };
        let is_list = self.alignment.is_list(value);
        let node = if is_list { value } else { self.alignment.pair(side, id) };
        let is_changed = value != node || value.contains(&None);
        // A node that both versions describe is drawn where both have it, so a new link to it is one change.
        let is_elsewhere = value != node && self.is_described(node, 0) && self.is_described(node, 1);
        let key = |property: &str, value| {
            (statement_key(&format!("<{property}>"), terms.spelling(value)), self.owner.clone())
        };
        let quantities = [0, 1].map(|side| {
            value[side]
                .map(|id| quantity(terms, graphs[side].about(id)).filter(|_| graphs[side].referrers(id) == 1))
        });
        if value == node && quantities.iter().flatten().all(Option::is_some) {
            let statement = quantities[1]
                .iter()
                .flatten()
                .next()
                .map(|(_, quad)| key(terms.as_iri(quad.predicate).unwrap_or_default(), quad.object));
            let said = |side: usize| {
                value[side].map(|id| {
                    BTreeSet::from_iter(
                        graphs[side].about(id).iter().map(|quad| (quad.predicate, quad.object)),
                    )
                })
            };
            let (is_changed, cells) = (said(0) != said(1), quantities.map(|found| Some(found??.0)));
            self.shown.insert(node);
            return self.rows.push(Row {
                depth,
                name,
                title: property.to_owned(),
                cells,
                is_changed,
                statement,
            });
        }
        let statement = value[1]
            .filter(|id| !matches!(terms.get(*id), Term::Blank))
            .map(|id| key(if property.is_empty() { RDF_FIRST } else { property }, id));
        let is_described = self.is_described(value, 0) || self.is_described(value, 1);
        let nests = is_described && !is_elsewhere && depth + 1 < MAX_DEPTH && !self.shown.contains(&node);
        let cells = [0, 1].map(|side| {
            let (id, tree) = (value[side]?, self.trees[side]?);
            if graphs[side].is_list(id) {
                return Some(Cell {
                    note: Some(format!("list of {}", graphs[side].cells(id).count())),
                    ..Cell::default()
                });
            }
            let mut cell = tree.cell(terms.get(id), property, self.is_described(value, side), self.wording);
            if is_described && !nests {
                cell.note = Some("described elsewhere on this page".to_owned());
            }
            Some(cell)
        });
        self.rows.push(Row { depth, name, title: property.to_owned(), cells, is_changed, statement });
        if nests {
            let outer = terms.as_iri(id).map(|iri| std::mem::replace(&mut self.owner, iri.to_owned()));
            self.below(node, depth + 1);
            outer.into_iter().for_each(|outer| self.owner = outer);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{history::property::tests::content, web::links::Links};

    fn tree(turtle: &str) -> Tree {
        let links = Links::of("d".parse().unwrap());
        Tree::new("urn:v#top".parse().unwrap(), content(turtle), &links, &[], &Default::default())
    }

    fn changed(old: &str, new: &str) -> Vec<String> {
        let rows =
            rows(Some(&tree(old)), &tree(new), &Wording::default()).into_iter().filter(|row| row.is_changed);
        rows.map(|row| row.cells.map(|cell| cell.map_or("-".to_owned(), |cell| cell.text)).join(">"))
            .collect()
    }

    #[test]
    fn only_the_values_that_differ_are_marked() {
        let old =
            ":top :size [ :value 1 ; :unit 'm' ], [ :value 5 ] ; :steps (1 2 3) ; :part :a . :a :size 7 .";
        assert_eq!(changed(old, old), [""; 0]);
        assert_eq!(changed(old, &old.replace(":value 1", ":value 2")), ["1 m>2 m"]);
        assert_eq!(changed(old, &old.replace("(1 2 3)", "(1 9 2 3)")), ["->9"]);
        assert_eq!(changed(old, &old.replace("(1 2 3)", "(0 1 8 3 4)")), ["->0", "2>8", "->4"]);
        assert_eq!(changed(old, &old.replace(":a", ":b")), ["->b", "->7", "a>-", "7>-"]);
        assert_eq!(changed(old, &format!("{old} :top :also :a .")), ["->a"]);
    }

    #[test]
    fn a_long_list_stays_in_order_and_a_quantity_is_one_row() {
        let items = Vec::from_iter((0..1500).map(|n| (n * 7919 % 1000).to_string()));
        let tree = tree(&format!(":top :size [ :value 150 ; :unit 'mm' ] ; :steps ({}) .", items.join(" ")));
        let rows = rows(None, &tree, &Wording::default());
        let texts = Vec::from_iter(rows.into_iter().filter_map(|row| Some(row.cells[1].clone()?.text)));
        assert_eq!((texts[0].as_str(), &texts[2..]), ("150 mm", &items[..]));
    }

    #[test]
    fn every_statement_shows_once_however_deep_or_tangled() {
        let chain: String =
            (0..30).map(|n| format!(":n{n} :next :n{} ; :number {n} .", (n + 1) % 30)).collect();
        let tree = tree(&format!(":top :next :n0 . [] :about :top ; :number 30 . {chain}"));
        assert_eq!(
            rows(None, &tree, &Wording::default()).iter().filter(|row| row.name == "number").count(),
            31
        );
    }
}

//! Puts two trees side by side, row by row.

use std::collections::{BTreeSet, VecDeque};

use foldhash::HashMap;

use super::{Cell, Item, Rank};
use crate::web::words;

/// A page shows no more.
pub const MAX_ROWS: usize = 5000;

#[derive(Debug)]
pub struct Row {
    pub depth: usize,
    /// Empty for a further plain value of the same property.
    pub name: String,
    pub title: String,
    pub cells: [Option<Cell>; 2],
    pub is_changed: bool,
}

type Pair<'a> = [Option<&'a Item>; 2];

/// Two values are alike if this gives the same for both.
type Likeness<'a> = fn(&'a Item) -> (u64, &'a str);

/// The rows of the old and the new tree. One tree alone is given as the new.
pub fn rows(trees: Pair<'_>) -> Vec<Row> {
    let mut rows = Vec::new();
    add(trees, 0, &mut rows);
    rows
}

fn add(nodes: Pair<'_>, depth: usize, rows: &mut Vec<Row>) {
    for key in BTreeSet::from_iter(nodes.iter().flatten().flat_map(|node| node.properties.keys())) {
        let (rank, property, graph) = key;
        let [old, new] =
            nodes.map(|node| node.and_then(|node| node.properties.get(key)).map_or(&[][..], Vec::as_slice));
        let pairs = if *rank == Rank::Listed { in_order(old, new) } else { by_likeness(old, new) };
        for (position, pair) in pairs.into_iter().enumerate() {
            if rows.len() == MAX_ROWS {
                return;
            }
            let mut name = match rank {
                Rank::Listed => "•".to_owned(),
                _ if position > 0 && pair.iter().flatten().all(|item| item.properties.is_empty()) => {
                    String::new()
                }
                Rank::Apart => "also describes".to_owned(),
                _ => words::name_of(property),
            };
            name.extend(
                graph
                    .iter()
                    .filter(|_| position == 0)
                    .map(|graph| format!(" (in {})", words::name_of(graph))),
            );
            let [old, new] = pair.map(|item| item.map(|item| &item.spelling));
            let cells = pair.map(|item| item.map(|item| item.cell.clone()));
            rows.push(Row { depth, name, title: property.clone(), cells, is_changed: old != new });
            add(pair, depth + 1, rows);
        }
    }
}

/// Keeps the start and the end that are the same, and pairs what is between by position.
fn in_order<'a>(old: &'a [Item], new: &'a [Item]) -> Vec<Pair<'a>> {
    let is_same = |(old, new): &(&Item, &Item)| old.digest == new.digest;
    let end = old.iter().rev().zip(new.iter().rev()).take_while(is_same).count();
    let ((old, old_end), (new, new_end)) = (old.split_at(old.len() - end), new.split_at(new.len() - end));
    let start = (0..old.len().max(new.len())).map(|position| [old.get(position), new.get(position)]);
    start.chain(old_end.iter().zip(new_end).map(|(old, new)| [Some(old), Some(new)])).collect()
}

/// Pairs equal values, then nodes of the same name, then what is left. Parts that have different
/// names stay apart.
fn by_likeness<'a>(old: &'a [Item], new: &'a [Item]) -> Vec<Pair<'a>> {
    let mut pairs: Vec<Pair<'a>> = new.iter().map(|item| [None, Some(item)]).collect();
    let mut left: Vec<_> = old.iter().collect();
    let likenesses: [Likeness<'a>; 3] = [
        |item| (item.digest, ""),
        |item| (0, &item.spelling),
        |item| if item.properties.is_empty() { (0, "") } else { (1, &item.spelling) },
    ];
    for likeness in likenesses {
        let mut open = HashMap::<_, VecDeque<_>>::default();
        for pair in &mut pairs {
            if let [None, Some(item)] = *pair {
                open.entry(likeness(item)).or_default().push_back(pair);
            }
        }
        left.retain(|item| {
            open.get_mut(&likeness(item))
                .and_then(VecDeque::pop_front)
                .map(|pair| pair[0] = Some(item))
                .is_none()
        });
    }
    pairs.extend(left.into_iter().map(|item| [Some(item), None]));
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        rdf::{Budget, Canonical},
        syntax::{self, ParseOptions, Syntax},
        web::{links::Links, tree::Targets},
    };

    fn tree(turtle: &str) -> Item {
        let options = ParseOptions::from(&crate::jsonld::ReadOptions::default());
        let dataset =
            syntax::parse(&format!("@prefix : <urn:v#> . {turtle}"), Syntax::Turtle, &options).unwrap();
        let content = Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(u64::MAX)).unwrap();
        let links = Links { dataset: "d".parse().unwrap(), at: None };
        Item::of("urn:v#top", &content, &Targets { links: &links, edges: &[], labels: &Default::default() })
    }

    fn changed(old: &str, new: &str) -> Vec<String> {
        let rows = rows([Some(&tree(old)), Some(&tree(new))]).into_iter().filter(|row| row.is_changed);
        rows.map(|row| row.cells.map(|cell| cell.map_or("-".to_owned(), |cell| cell.text)).join(">"))
            .collect()
    }

    #[test]
    fn only_the_values_that_differ_are_marked() {
        let old =
            ":top :size [ :value 1 ; :unit 'm' ], [ :value 5 ] ; :steps (1 2 3) ; :part :a . :a :size 7 .";
        assert_eq!(changed(old, old), [""; 0]);
        assert_eq!(changed(old, &old.replace(":value 1", ":value 2")), ["1>2"]);
        assert_eq!(changed(old, &old.replace("(1 2 3)", "(1 9 2 3)")), ["->9"]);
        assert_eq!(changed(old, &old.replace(":a", ":b")), ["->b", "->7", "a>-", "7>-"]);
    }

    #[test]
    fn every_statement_shows_once_however_deep_or_tangled() {
        let chain: String =
            (0..30).map(|n| format!(":n{n} :next :n{} ; :number {n} .", (n + 1) % 30)).collect();
        let rows =
            rows([None, Some(&tree(&format!(":top :next :n0 . [] :about :top ; :number 30 . {chain}")))]);
        assert_eq!(rows.iter().filter(|row| row.name == "number").count(), 31);
    }
}

//! Gives queued versions cursors of their own, so that a page can end between them.
//!
//! Versions at one cursor always travel together. The versions of one commit stay together if they fit a page. Objects
//! that exchange a node, or are the two ends of a rename, always stay together. A long history is cut only after a
//! version that was current on the branch, since the partner makes the last version of each page its current one.

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::{
    object::{self, Timestamp, VersionIri, anonymous},
    rdf::{Canonical, Hash, Iri},
};

/// An object with its queued versions, in the order of their arrival.
pub struct Pending<Row> {
    pub versions: Vec<PendingVersion<Row>>,
    /// The time of the commit that brought the last of the versions.
    pub commit: Timestamp,
}

pub struct PendingVersion<Row> {
    pub row: Row,
    /// The version's approximate size in a bundle.
    pub bytes: usize,
    pub was_current: bool,
}

/// Records that an object is involved in the change of a node. Objects with ties to the same node stay together, unless
/// all of them merely point at it (`is_pointer`).
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Tie {
    node: i64,
    is_pointer: bool,
    object: usize,
}

/// Collects queued versions, and divides them into groups that each get a cursor.
pub struct Spreader<Row> {
    objects: Vec<Pending<Row>>,
    ties: Vec<Tie>,
}

impl<Row> Default for Spreader<Row> {
    fn default() -> Self {
        Self { objects: Vec::new(), ties: Vec::new() }
    }
}

impl<Row> Pending<Row> {
    fn bytes(&self) -> usize {
        self.versions.iter().map(|version| version.bytes).sum()
    }
}

impl<Row> Spreader<Row> {
    /// Adds an object. `states` are the statements that the partner has now, and those that it will get. `predecessors`
    /// are the predecessors of all the object's queued versions.
    pub fn add<'p>(
        &mut self,
        object: &Iri,
        pending: Pending<Row>,
        states: [&Canonical; 2],
        predecessors: impl Iterator<Item = &'p VersionIri>,
    ) {
        let position = self.objects.len();
        let mut tie = |node: &str, is_pointer| {
            self.ties.push(Tie { node: Hash::of(node).leading_number(), is_pointer, object: position });
        };
        tie(object, false);
        predecessors.filter(|other| other.object != *object).for_each(|other| tie(&other.object, false));
        let [old, new] = states.map(|state| BTreeSet::from_iter(object::nodes(state)));
        old.symmetric_difference(&new).for_each(|node| tie(node, false));
        // An anonymous object that only comes or goes travels with each of its referrers anyway.
        let is_edit = states.iter().all(|state| !state.is_empty());
        let [old, new] = states.map(|state| BTreeSet::from_iter(anonymous::mentioned_nodes(state)));
        for node in old.symmetric_difference(&new) {
            tie(node, !is_edit || anonymous::object_of(node) != Some(object));
        }
        self.objects.push(pending);
    }

    /// Returns the rows for each cursor, in order. Each list takes at most `bytes`, unless it cannot be split that far.
    pub fn spread(self, bytes: usize) -> Vec<Vec<Row>> {
        let size = |group: &[Pending<Row>]| group.iter().map(Pending::bytes).sum::<usize>();
        let mut commits = Vec::<(Timestamp, Vec<Vec<Pending<Row>>>)>::new();
        for (commit, group) in self.groups() {
            match commits.last_mut().filter(|(last, _)| *last == commit) {
                Some((_, groups)) => groups.push(group),
                None => commits.push((commit, vec![group])),
            }
        }
        let mut steps = Vec::new();
        for (_, mut groups) in commits {
            if groups.iter().map(|group| size(group)).sum::<usize>() <= bytes {
                groups = vec![groups.into_iter().flatten().collect()];
            }
            for group in groups {
                let (is_long, mut last) = (size(&group) > bytes, Vec::new());
                for Pending { versions, .. } in group {
                    let (mut step, count) = (Vec::new(), versions.len());
                    for (number, PendingVersion { row, was_current, .. }) in (1..).zip(versions) {
                        step.push(row);
                        if is_long && was_current && number < count {
                            steps.push(std::mem::take(&mut step));
                        }
                    }
                    last.append(&mut step);
                }
                steps.push(last);
            }
        }
        steps
    }

    /// The groups of objects that must stay together, each with the time of its last commit, sorted by that time.
    fn groups(mut self) -> Vec<(Timestamp, Vec<Pending<Row>>)> {
        let mut leaders = Vec::from_iter(0..self.objects.len());
        let leader = |leaders: &mut [usize], mut object: usize| {
            while leaders[object] != object {
                leaders[object] = leaders[leaders[object]];
                object = leaders[object];
            }
            object
        };
        self.ties.sort_unstable();
        for ties in self.ties.chunk_by(|one, other| one.node == other.node).filter(|ties| !ties[0].is_pointer)
        {
            for tie in ties {
                let [first, own] = [ties[0].object, tie.object].map(|object| leader(&mut leaders, object));
                leaders[own.max(first)] = own.min(first);
            }
        }
        let (mut groups, mut positions) = (Vec::new(), HashMap::default());
        for (object, pending) in self.objects.into_iter().enumerate() {
            let position = *positions.entry(leader(&mut leaders, object)).or_insert(groups.len());
            groups.extend((position == groups.len()).then(|| (Timestamp::MIN, Vec::new())));
            let (commit, group): &mut (Timestamp, Vec<_>) = &mut groups[position];
            *commit = pending.commit.max(*commit);
            group.push(pending);
        }
        groups.sort_by_key(|(commit, _)| *commit);
        groups
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holding(nodes: &[&str]) -> Canonical {
        Canonical::from_text(&String::from_iter(
            nodes.iter().map(|node| format!("<urn:{node}> <urn:p> \"1\" .\n")),
        ))
    }

    fn spread(bytes: usize) -> Vec<Vec<&'static str>> {
        let mut spreader = Spreader::default();
        let mut add = |name: &str, commit, rows: &[&'static str], old: &[&str], new: &[&str]| {
            let version =
                |row: &&'static str| PendingVersion { row: *row, bytes: 10, was_current: *row != "side" };
            let pending = Pending {
                versions: rows.iter().map(version).collect(),
                commit: Timestamp::from_micros(commit),
            };
            let object = Iri::checked(&format!("urn:{name}"));
            spreader.add(&object, pending, [&holding(old), &holding(new)], [].into_iter());
        };
        add("a", 1, &["gives"], &["a", "part"], &["a"]);
        add("b", 1, &["alone"], &["b"], &["b"]);
        add("c", 1, &["takes"], &["c"], &["c", "part"]);
        add("d", 2, &["first", "side", "second", "last"], &["d"], &["d"]);
        spreader.spread(bytes)
    }

    #[test]
    fn a_commit_stays_whole_if_it_fits_and_a_moved_part_always() {
        assert_eq!(spread(40), [&["gives", "takes", "alone"][..], &["first", "side", "second", "last"]]);
        assert_eq!(
            spread(0),
            [&["gives", "takes"][..], &["alone"], &["first"], &["side", "second"], &["last"]]
        );
    }
}

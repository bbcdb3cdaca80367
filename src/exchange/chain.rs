//! Which earlier versions of an object a partner gets, and which ancestors a bundle must name to bridge the gaps.

use foldhash::HashSet;

use crate::{history::Lineage, object::VersionId};

/// What to do at a version, on the way back from the current one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passage {
    Send,
    /// Leave this version out, and go on to its predecessors.
    Skip,
    Stop,
}

/// Walks back from `start`, and asks at each version that it has not `met` whether to go on.
fn walk(
    lineage: &Lineage,
    start: VersionId,
    met: &mut HashSet<VersionId>,
    mut goes_on: impl FnMut(VersionId) -> bool,
) {
    let mut pending = vec![start];
    while let Some(version) = pending.pop() {
        let before = lineage.get(&version).into_iter().flatten().copied();
        pending.extend(before.filter(|earlier| met.insert(*earlier) && goes_on(*earlier)));
    }
}

/// The versions before `current` that are to be sent.
pub fn unsent(
    predecessors: &Lineage,
    current: VersionId,
    mut passage: impl FnMut(VersionId) -> Passage,
) -> Vec<VersionId> {
    let mut found = Vec::new();
    walk(predecessors, current, &mut HashSet::from_iter([current]), |version| {
        let passage = passage(version);
        found.extend((passage == Passage::Send).then_some(version));
        passage != Passage::Stop
    });
    found
}

/// The ancestors of `current` that a bundle must name: the partner may hold them, but would not find them by following
/// `predecessors` through the versions that it surely holds. `held` lists the versions that the partner may hold,
/// newest first, each with whether it surely does.
pub fn descends_from(
    (lineage, predecessors): (&Lineage, &Lineage),
    current: VersionId,
    held: &[(VersionId, bool)],
) -> Vec<VersionId> {
    let (mut ancestors, mut found) = (HashSet::default(), HashSet::from_iter([current]));
    walk(lineage, current, &mut ancestors, |_| true);
    let sure: HashSet<_> = held.iter().filter(|(_, is_sure)| *is_sure).map(|(version, _)| *version).collect();
    walk(predecessors, current, &mut found, |version| sure.contains(&version));
    let mut bridges = Vec::new();
    for (version, is_sure) in held {
        if ancestors.contains(version) && found.insert(*version) {
            bridges.push(*version);
            if *is_sure {
                walk(predecessors, *version, &mut found, |version| sure.contains(&version));
            }
        }
    }
    bridges
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{object::Timestamp, rdf::Hash};

    fn version(number: i64) -> VersionId {
        VersionId { time: Timestamp::from_micros(number), hash: Hash::EMPTY }
    }

    #[test]
    fn only_gaps_and_absorbed_versions_are_bridged() {
        let line: Lineage = (2..=6).map(|number| (version(number), vec![version(number - 1)])).collect();
        let bridges = |lineage: &Lineage, held: &[(i64, bool)]| {
            let held: Vec<_> = held.iter().map(|(number, is_sure)| (version(*number), *is_sure)).collect();
            descends_from((lineage, &line), version(6), &held)
        };
        assert_eq!(bridges(&line, &[(5, true), (4, true), (3, true)]), []);
        assert_eq!(bridges(&line, &[(2, true), (1, true)]), [version(2)]);
        assert_eq!(bridges(&line, &[(5, false), (4, true), (3, true)]), [version(4)]);
        let mut merged = line.clone();
        merged.entry(version(5)).or_default().push(version(9));
        assert_eq!(bridges(&merged, &[(9, true), (8, true), (5, true)]), [version(9)]);
    }
}

//! How two versions of one object are related.

use foldhash::HashSet;

use super::Lineage;
use crate::{object::VersionId, rdf::Hash};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// Ours is theirs, or descends from it.
    OursIsNewer,
    TheirsIsNewer,
    /// Neither descends from the other.
    Diverged {
        base: Option<VersionId>,
        ours_changed: bool,
        theirs_changed: bool,
    },
}

/// The version `from`, and the ancestors that can be reached from it through versions for which `pass` is true.
pub(super) fn ancestors(
    lineage: &Lineage,
    from: VersionId,
    pass: impl Fn(&VersionId) -> bool,
) -> HashSet<VersionId> {
    let mut found = HashSet::from_iter([from]);
    let mut pending = vec![from];
    while let Some(version) = pending.pop() {
        pending.extend(
            lineage
                .get(&version)
                .into_iter()
                .flatten()
                .filter(|parent| pass(parent) && found.insert(**parent)),
        );
    }
    found
}

/// The newest of the version and its ancestors that has this hash.
pub fn last_with_hash(lineage: &Lineage, from: VersionId, hash: Hash) -> Option<VersionId> {
    ancestors(lineage, from, |_| true).into_iter().filter(|version| version.hash == hash).max()
}

pub fn relate(lineage: &Lineage, ours: VersionId, theirs: VersionId) -> Relation {
    let [before_ours, before_theirs] = [ours, theirs].map(|version| ancestors(lineage, version, |_| true));
    if before_ours.contains(&theirs) {
        return Relation::OursIsNewer;
    }
    if before_theirs.contains(&ours) {
        return Relation::TheirsIsNewer;
    }
    let common: HashSet<_> = before_ours.intersection(&before_theirs).copied().collect();
    let superseded: HashSet<_> = common.iter().filter_map(|version| lineage.get(version)).flatten().collect();
    let nearest: Vec<_> = common.iter().filter(|version| !superseded.contains(version)).collect();
    // A side is unchanged if it has had the same statements ever since the nearest common ancestor. After merges in
    // both directions there can be several such ancestors, and then this must hold for each.
    let changed = |side: VersionId| {
        let alike = ancestors(lineage, side, |version| version.hash == side.hash);
        nearest.is_empty() || !nearest.iter().all(|base| alike.contains(base))
    };
    Relation::Diverged {
        base: nearest.iter().copied().max().copied(),
        ours_changed: changed(ours),
        theirs_changed: changed(theirs),
    }
}

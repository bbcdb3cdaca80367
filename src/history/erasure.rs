//! Decides which propositions must be erased along with versions of an object.

use std::collections::BTreeSet;

use super::{Entry, PropositionId};
use crate::object::VersionId;

/// The propositions that repeat only erased versions, given every entry about the object on any
/// branch. A proposition repeats the version that its commit made or, if it takes statements away,
/// the one that its commit replaced.
pub fn doomed_propositions<'a>(
    entries: impl IntoIterator<Item = &'a Entry>,
    is_erased: impl Fn(VersionId) -> bool,
) -> BTreeSet<PropositionId> {
    let (mut doomed, mut kept) = (BTreeSet::new(), BTreeSet::new());
    for entry in entries {
        let whole = (Some(entry.version), PropositionId::of(entry.version.hash));
        let source = |&(action, id): &(_, _)| (entry.source_of(action), id);
        for (version, id) in entry.said.iter().chain(&entry.effect).map(source).chain([whole]) {
            if version.is_some_and(&is_erased) { &mut doomed } else { &mut kept }.insert(id);
        }
    }
    &doomed - &kept
}

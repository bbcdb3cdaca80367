//! Reports on several objects at once.

use foldhash::HashMap;

use super::{ValueChange, report};
use crate::{
    history::ChangeKind,
    patch::{self, Revision},
    rdf::{Budget, Canonical, Iri, TooComplex},
};

/// What one object lost and gained.
pub struct ObjectReport {
    pub object: Iri,
    pub change: ChangeKind,
    pub values: Vec<ValueChange>,
}

/// Reports on each revision. An anonymous object that has referrers shows in them and not by itself,
/// so `anonymous` gives the statements of such objects.
pub fn report_all(
    revisions: impl IntoIterator<Item = Revision>,
    anonymous: &HashMap<Iri, Canonical>,
    budget: &Budget,
) -> Result<Vec<ObjectReport>, TooComplex> {
    let describe = |Revision { object, contents }| {
        let [old, new] =
            contents.map(|content| patch::inline(&content, |other| anonymous.get(other).cloned(), budget));
        let revision = Revision { object, contents: [old?, new?] };
        let (change, values) = (ChangeKind::of(&revision.contents), report(&revision, budget)?);
        Ok(ObjectReport { object: revision.object, change, values })
    };
    revisions.into_iter().filter(|one| !one.follows_referrers()).map(describe).collect()
}

//! The versions that a partner may hold.

use foldhash::{HashMap, HashSet};

use crate::{
    gateway::Result,
    object::VersionIri,
    store::{DatasetSession, Share, SharedVersion},
};

/// Gives those of the versions that the partner may hold.
pub fn held<'v>(
    db: &mut DatasetSession,
    share: &Share,
    versions: impl IntoIterator<Item = &'v VersionIri> + Clone,
) -> Result<HashSet<VersionIri>> {
    let objects: Vec<_> = versions.into_iter().map(|version| &version.object).collect();
    let iris: HashMap<_, _> = db.ids(objects)?.into_iter().collect();
    let rows = db.shared_versions(share.id, iris.keys().copied())?;
    Ok(rows.into_iter().map(|row| row.version.of(&iris[&row.object])).collect())
}

/// Records that the versions came from the partner. It surely holds those that came in a bundle.
pub fn record_held(db: &mut DatasetSession, share: &Share, held: &[VersionIri], is_sure: bool) -> Result<()> {
    let ids: HashMap<_, _> =
        db.ids(held.iter().map(|version| &version.object))?.into_iter().map(|(id, iri)| (iri, id)).collect();
    let old: HashMap<_, _> = db
        .shared_versions(share.id, ids.values().copied())?
        .into_iter()
        .map(|row| ((row.object, row.version), row))
        .collect();
    let row = |iri: &VersionIri| {
        let (object, version) = (*ids.get(&iri.object)?, iri.id);
        Some(match old.get(&(object, version)) {
            Some(old) => SharedVersion { is_sure: old.is_sure || is_sure, ..*old },
            None => {
                SharedVersion { object, version, added: share.issued, queued: None, is_sure, is_theirs: true }
            }
        })
    };
    Ok(db.save_shared_versions(share.id, &Vec::from_iter(held.iter().filter_map(row)))?)
}

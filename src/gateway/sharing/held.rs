//! The versions that a partner may hold.

use foldhash::{HashMap, HashSet};

use super::{aliasing::Aliasing, cursor::next_cursor, lens::Lens, lookup::branch_of};
use crate::{
    exchange::Cursor,
    gateway::{Result, commit::Transaction},
    object::VersionIri,
    store::{DatasetSession, Share, ShareId, SharedVersion},
};

/// Returns the `versions` that the partner may hold.
pub fn held<'v>(
    db: &mut DatasetSession,
    share: ShareId,
    versions: impl IntoIterator<Item = &'v VersionIri> + Clone,
) -> Result<HashSet<VersionIri>> {
    let objects: Vec<_> = versions.into_iter().map(|version| &version.object).collect();
    let iris: HashMap<_, _> = db.ids(objects)?.into_iter().collect();
    let rows = db.shared_versions(share, iris.keys().copied())?;
    Ok(rows.into_iter().map(|row| row.version.of(&iris[&row.object])).collect())
}

/// Records that the versions came from the partner. `came` is the last cursor of their bundle, or `None` for an upload.
/// Only with a bundle is it certain that the partner holds them.
pub fn record_held(
    Transaction { gateway, db, .. }: &mut Transaction<'_>,
    share: &Share,
    held: &[VersionIri],
    came: Option<Cursor>,
) -> Result<()> {
    let is_sure = came.is_some();
    // The versions of a bundle have the partner's own IRIs as their aliases already.
    if let Some(mask) = share.hide.as_ref().filter(|_| !is_sure) {
        let (lens, point) = (&Lens::of(gateway, share), &branch_of(db, share)?.point);
        Aliasing { lens, mask, point, since: next_cursor(db, share) }.assign(db, held)?;
    }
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
            None => SharedVersion {
                object,
                version,
                added: share.issued,
                queued: None,
                is_sure,
                is_theirs: true,
                came,
            },
        })
    };
    Ok(db.store_shared_versions(share.id, &Vec::from_iter(held.iter().filter_map(row)), old.is_empty())?)
}

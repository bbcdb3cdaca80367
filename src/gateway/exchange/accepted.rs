//! What a partner's write must pass, and what is noted of it, whether it is a bundle or an upload.

use foldhash::{HashMap, HashSet};

use super::ExchangeError;
use crate::{
    exchange::{Proposal, unaccepted},
    gateway::{Result, snapshot::with_reader},
    object::VersionIri,
    render::CompiledFrame,
    store::{DatasetSession, Point, Seen, Share, SharedVersion},
};

/// Refuses the proposals unless the share accepts them all.
pub fn require_accepted(
    db: &mut DatasetSession,
    point: &Point,
    (share, compiled): (&Share, &CompiledFrame),
    mut proposals: Vec<Proposal>,
) -> Result<()> {
    let fits = |one: &Proposal| {
        [&one.before, &one.after]
            .iter()
            .all(|state| state.is_empty() || share.accepts.fits(&one.object, state))
    };
    let doubtful: Vec<_> = proposals.iter().filter(|one| !fits(one)).map(|one| one.object.clone()).collect();
    let mut versions = db.all_versions(&doubtful)?;
    versions.sort_unstable_by_key(|(_, record)| std::cmp::Reverse(record.arrival));
    let first: HashMap<_, _> = versions.into_iter().map(|(object, record)| (object, record.id)).collect();
    let iris: HashMap<_, _> = db.ids(&doubtful)?.into_iter().collect();
    let theirs: HashSet<_> = (db.shared_versions(share.id, iris.keys().copied())?.into_iter())
        .filter(|row| row.is_theirs && first.get(&iris[&row.object]) == Some(&row.version))
        .map(|row| &iris[&row.object])
        .collect();
    proposals.iter_mut().for_each(|one| one.is_theirs = theirs.contains(&one.object));
    let refused = with_reader(db, point, &Seen::default(), |reader| {
        unaccepted(reader, &compiled.frame, &share.accepts, &proposals)
    })?;
    if refused.is_empty() { Ok(()) } else { Err(ExchangeError::NotAccepted(refused).into()) }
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

//! Records what a bundle says about its sender, whether or not its versions are taken: the sender's frame, what it has
//! refused, and how far it has received our bundles.

use super::{
    cursor::{next_cursor, send_memo},
    requeue::advance_again,
};
use crate::{
    exchange::{Cursor, FrameProposal, Manifest, Topic},
    gateway::{Result, now},
    rdf::Hash,
    store::{DatasetSession, Share},
};

/// How far ahead of our clock a cursor that the partner confirms may be. A repair moves the clock past that cursor.
const CLOCK_TOLERANCE: std::time::Duration = std::time::Duration::from_secs(3600);

/// Updates the share from a bundle's manifest. `frame` is the frame of the share's branch. The caller saves the share.
pub fn record_partner_state(
    db: &mut DatasetSession,
    share: &mut Share,
    manifest: &Manifest,
    frame: Hash,
) -> Result<()> {
    let (contact, is_newer) = (&mut share.contact, manifest.until > share.received);
    contact.time = Some(now());
    // An old bundle that arrives again says nothing of the present.
    if manifest.until >= share.received {
        (contact.protocol, contact.frame) = (Some(manifest.protocol), Some(manifest.frame_hash));
        contact.refused_there.clone_from(&manifest.refuses);
        contact.agreed_frame =
            Some(frame).filter(|frame| *frame == manifest.frame_hash).or(contact.agreed_frame);
        let proposal = |source: &String| FrameProposal {
            hash: manifest.frame_hash,
            source: source.clone(),
            received: now(),
        };
        contact.proposal = manifest.proposes.as_ref().filter(|_| frame != manifest.frame_hash).map(proposal);
    }
    let confirmed = manifest.acknowledges;
    if !has_told(db, share, confirmed, manifest.confirms)? {
        return begin_repair(db, share, confirmed);
    }
    // A partner that was restored from a backup confirms less than it has before.
    if confirmed <= share.issued && (is_newer || confirmed > share.acknowledged) {
        share.acknowledged = confirmed;
    }
    Ok(())
}

/// If a new bundle does not follow the digest of the last one, its sender's database may have lost that bundle. This
/// sends a `Holds` memo so that the sender can check, since our next bundle confirms only the new digest.
pub fn check_continuity(db: &mut DatasetSession, share: &mut Share, manifest: &Manifest) -> Result<()> {
    match share.contact.digest {
        Some(digest) if manifest.digest.is_some() && manifest.follows != Some(digest) => {
            send_memo(db, share, Topic::Holds { until: share.received, digest }, None).map(drop)
        }
        _ => Ok(()),
    }
}

/// Whether this database has a record of sending up to `cursor`, and with the same `digest` if one is given.
pub fn has_told(
    db: &mut DatasetSession,
    share: &Share,
    cursor: Cursor,
    digest: Option<Hash>,
) -> Result<bool> {
    Ok(cursor <= share.contact.undigested
        || db.digest_at(share.id, cursor)?.is_some_and(|own| digest.is_none_or(|digest| digest == own)))
}

/// Starts a repair. The partner has confirmed bundles that this database has no record of, so the database was restored
/// from a backup or is a copy. All that may not have arrived is queued again after the partner's cursor, and the
/// partner is asked to send back what we lost.
pub fn begin_repair(db: &mut DatasetSession, share: &mut Share, confirmed: Cursor) -> Result<()> {
    if share.contact.lost == Some(confirmed) || confirmed.time() > now().plus(CLOCK_TOLERANCE) {
        return Ok(());
    }
    (share.contact.lost, share.contact.awaits_repair) = (Some(confirmed), true);
    let known = db.step_before(share.id, confirmed)?.unwrap_or(share.contact.undigested);
    let (since, cursor) = (share.acknowledged.min(known), next_cursor(db, share).max(confirmed.next()));
    db.requeue_since(share.id, since, cursor)?;
    advance_again(db, share, cursor, cursor)?;
    send_memo(db, share, Topic::Lost { since }, None).map(drop)
}

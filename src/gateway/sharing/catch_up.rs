//! Brings a share up to date with its branch.

use foldhash::HashMap;

use super::{
    BATCH,
    cursor::{advance, next_cursor},
    embedding::Embedding,
    lookup::branch_of,
    members::MemberChanges,
    neighbours::Relinked,
};
use crate::{
    exchange::Cause,
    gateway::{
        Error, Result,
        commit::Transaction,
        snapshot::{current, frame_at},
    },
    rdf::{Canonical, Iri},
    store::{DatasetSession, ObjectId, ObjectSet, Point, Share},
};

/// Looks at what was committed since the share's last catch-up, and gives the branch's head. The caller saves the share.
pub fn catch_up(transaction: &mut Transaction<'_>, share: &mut Share, cause: Cause) -> Result<Point> {
    let db = &mut transaction.db;
    let point = branch_of(db, share)?.point;
    if !cause.is_new_terms() && point.time() == share.seen {
        return Ok(point);
    }
    let (before, frame) = (db.point_at(share.seen)?, frame_at(db, &point));
    let compiled = transaction.gateway.contexts.compiled_frame(db, frame)?;
    let afresh = cause.is_new_terms() || before.head.is_some_and(|head| head.frame.hash != compiled.id.hash);
    let mut changed = ObjectSet::default();
    if afresh {
        db.clear_embeds(share.id)?;
        changed.extend((1..).map(ObjectId).take_while(|id| db.dataset.has_numbered(*id)));
    } else {
        db.each_entries_beyond(&point, &before, |_, entries| {
            changed.extend(entries.changes.iter().map(|(id, _)| *id));
            Ok::<_, Error>(())
        })?;
    }

    let mut embedding = Embedding::new(share, &point, &compiled.frame);
    let mut relinked = Relinked::new(&compiled.frame);
    for batch in changed.batches(BATCH) {
        let ids = || batch.iter().copied();
        if afresh {
            embedding.reset(ids())
        } else {
            embedding.load(db, ids())?
        }
        if share.sends.is_everything() {
            let states = db.states(&point, ids())?;
            ids().for_each(|id| embedding.select(id, states.get(&id).is_some_and(|state| state.is_live())));
            continue;
        }
        db.forget_ids();
        let objects = Vec::from_iter(db.iris(ids())?);
        let new = contents(db, &point, &objects)?;
        for (id, iri) in &objects {
            embedding.select(*id, new.get(id).is_some_and(|content| share.sends.fits(iri, content)));
        }
        if !afresh {
            let old = contents(db, &before, &objects)?;
            relinked.compare(db, &point, &objects, [&old, &new])?;
        }
    }
    if !share.sends.is_everything() {
        let mut stale = relinked.neighbours(db)?;
        stale.extend(changed.iter());
        embedding.follow(db, &stale, (cause == Cause::Partner).then_some(&changed))?;
    }

    let mut members = MemberChanges::new(share, &point, cause, next_cursor(db, share));
    embedding.outcome().try_for_each(|batch| members.update(db, &batch))?;
    if let Some(cursor) = members.finish(db)? {
        advance(db, share, cursor, None)?;
    }
    share.seen = point.time();
    Ok(point)
}

/// An erased version counts as absent.
fn contents(
    db: &mut DatasetSession,
    point: &Point,
    objects: &[(ObjectId, Iri)],
) -> Result<HashMap<ObjectId, Canonical>> {
    Ok(current(db, point, objects.to_vec())?
        .into_iter()
        .filter_map(|one| Some((one.id, one.content?)))
        .collect())
}

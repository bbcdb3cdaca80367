//! Brings a share up to date with its branch.

use foldhash::{HashMap, HashSet};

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
        Result,
        commit::Transaction,
        snapshot::{current, frame_at, touched},
    },
    rdf::{Canonical, Iri},
    store::{DatasetSession, ObjectId, Point, Share},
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
    let mut objects = if afresh {
        db.clear_embeds(share.id)?;
        db.objects_after("", None, usize::MAX)?
    } else {
        let touched = touched(db, &before, &point)?;
        db.ids(&touched)?
    };
    objects.sort_unstable();

    let mut embedding = Embedding::new(share, &point, &compiled.frame);
    let mut relinked = Relinked::new(&compiled.frame);
    for batch in objects.chunks(BATCH) {
        let ids = || batch.iter().map(|(id, _)| *id);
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
        let new = contents(db, &point, batch)?;
        for (id, iri) in batch {
            embedding.select(*id, new.get(id).is_some_and(|content| share.sends.fits(iri, content)));
        }
        if !afresh {
            let old = contents(db, &before, batch)?;
            batch.iter().for_each(|(id, iri)| relinked.compare(iri, old.get(id), new.get(id)));
        }
    }
    let changed: HashSet<_> = objects.iter().map(|(id, _)| *id).collect();
    if !share.sends.is_everything() {
        let mut stale = relinked.neighbours(db, &point)?;
        stale.extend(&changed);
        embedding.follow(db, &stale, (cause == Cause::Partner).then_some(&changed))?;
    }

    let mut reaches = Vec::from_iter(embedding.into_reaches());
    reaches.sort_unstable();
    let mut members = MemberChanges::new(share, &point, cause, next_cursor(db, share));
    reaches.chunks(BATCH).try_for_each(|batch| members.update(db, batch))?;
    let (cursor, news) = (members.cursor, members.finish(db)?);
    if let Some(news) = news {
        advance(db, share, cursor, news)?;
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

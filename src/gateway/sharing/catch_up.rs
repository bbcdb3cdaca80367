//! Brings a share up to date with its branch.

use foldhash::HashMap;

use super::{
    BATCH,
    cursor::{advance, next_cursor, secret_of},
    embedding::Embedding,
    hierarchy::{follow_rule, relinked_nodes},
    lookup::branch_of,
    members::MemberChanges,
    messages::pass_on_messages,
    names::Names,
    neighbours::Relinked,
};
use crate::{
    api::ShareEffect,
    exchange::Cause,
    gateway::{
        Error, Result,
        commit::Transaction,
        snapshot::{current, frame_at},
    },
    jsonld::Frame,
    rdf::{Canonical, Hash, Iri},
    store::{DatasetSession, ObjectId, ObjectSet, Point, Share},
};

pub struct CaughtUp {
    /// The branch's head.
    pub head: Point,
    pub effect: ShareEffect,
}

/// The frame that the names in a share's rules are read under.
fn naming_frame(db: &DatasetSession, head: &Point) -> Hash {
    frame_at(db, head).map_or(Hash::EMPTY, |frame| frame.source)
}

/// Whether the share has nothing to catch up with.
pub fn is_up_to_date(db: &DatasetSession, share: &Share, head: &Point) -> bool {
    head.time() == share.seen && share.named_under == Some(naming_frame(db, head))
}

/// Updates the share's members and queues new versions, for all that was committed since its last catch-up. The caller
/// saves the share.
pub fn catch_up(transaction: &mut Transaction<'_>, share: &mut Share, mut cause: Cause) -> Result<CaughtUp> {
    let Transaction { gateway, db, .. } = transaction;
    let point = branch_of(db, share)?.point;
    if !cause.is_new_terms() && is_up_to_date(db, share, &point) {
        return Ok(CaughtUp { head: point, effect: ShareEffect::default() });
    }
    secret_of(share)?;
    let (before, frame) = (db.point_at(share.seen)?, frame_at(db, &point));
    let compiled = gateway.contexts.compiled_frame(db, frame)?;
    let is_renamed = share.named_under.replace(naming_frame(db, &point)) != share.named_under;
    if is_renamed && Names::new(gateway, db, &compiled).expand_stored(db, share)? && !cause.is_new_terms() {
        cause = Cause::NewSelection;
    }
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
    let change =
        Change { share, frame: &compiled.frame, before: (!afresh).then_some(&before), point: &point };
    let embedding = change.select(db, &changed, cause)?;

    let mut members = MemberChanges::new(gateway, share, &point, cause, next_cursor(db, share));
    embedding.outcome().try_for_each(|batch| members.update(db, &batch))?;
    let (step, effect) = members.finish(db)?;
    if let Some(step) = step {
        if cause == Cause::Commits && step.versions.is_some() {
            pass_on_messages(db, share, &point, step.first)?;
        }
        advance(db, share, step)?;
    }
    share.seen = point.time();
    Ok(CaughtUp { head: point, effect })
}

/// A share's branch going from one point to another.
struct Change<'a> {
    share: &'a Share,
    frame: &'a Frame,
    /// `None` if every object is looked at afresh.
    before: Option<&'a Point>,
    point: &'a Point,
}

impl<'a> Change<'a> {
    /// Finds out why each of the `changed` objects, and each that they affect, is in the share now.
    fn select(&self, db: &mut DatasetSession, changed: &ObjectSet, cause: Cause) -> Result<Embedding<'a>> {
        let Self { share, frame, before, point } = *self;
        let (mut embedding, mut relinked) = (Embedding::new(share, point, frame), Relinked::new(frame));
        if before.is_none() {
            embedding.reset(changed.iter());
        }
        let mut affected = changed.clone();
        for rule in self.relinked_under(db, changed)?.into_iter().enumerate() {
            follow_rule(db, (share, point), rule, &mut embedding, &mut affected)?;
        }
        for batch in affected.batches(BATCH) {
            let ids = || batch.iter().copied();
            embedding.load(db, ids())?;
            if share.sends.is_everything() {
                let states = db.states(point, ids())?;
                ids().for_each(|id| {
                    embedding.select(id, states.get(&id).is_some_and(|state| state.is_live()))
                });
                continue;
            }
            db.forget_ids();
            let objects = Vec::from_iter(db.iris(ids())?);
            let new = contents(db, point, &objects)?;
            for (id, iri) in &objects {
                embedding
                    .select(*id, new.get(id).is_some_and(|content| share.sends.fits_alone(iri, content)));
            }
            if let Some(before) = before {
                let old = contents(db, before, &objects)?;
                relinked.compare(db, point, &objects, [&old, &new])?;
            }
        }
        if !share.sends.is_everything() {
            let mut stale = relinked.neighbours(db)?;
            stale.extend(affected.iter());
            embedding.follow(db, &stale, (cause == Cause::Partner).then_some(changed))?;
        }
        Ok(embedding)
    }

    /// For each rule `under`, the nodes at which its walk starts.
    fn relinked_under(&self, db: &mut DatasetSession, changed: &ObjectSet) -> Result<Vec<Vec<Iri>>> {
        let rules = &self.share.sends.under;
        let Some(before) = self.before.filter(|_| !rules.is_empty()) else {
            return Ok(rules.iter().map(|rule| rule.objects.iter().cloned().collect()).collect());
        };
        let mut nodes = vec![Vec::new(); rules.len()];
        for batch in changed.batches(BATCH) {
            db.forget_ids();
            let objects = Vec::from_iter(db.iris(batch)?);
            let states = [contents(db, before, &objects)?, contents(db, self.point, &objects)?];
            for (rule, nodes) in rules.iter().zip(&mut nodes) {
                let relinked = |(id, iri): &(ObjectId, Iri)| {
                    relinked_nodes(rule, iri, states.each_ref().map(|all| all.get(id)))
                };
                nodes.extend(objects.iter().flat_map(relinked));
            }
        }
        Ok(nodes)
    }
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

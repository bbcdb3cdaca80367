//! What a sender has seen once it has the answer to its write: `nextBasedOn`.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::{Base, Overlay};
use crate::{
    gateway::{Result, commit::Transaction, snapshot::with_reader},
    history::{Basis, Cause, ChangeSummary, CommitId, CommitSummary, Conflict, Outcome, Side, State},
    model::{BaseId, BasedOn, ReviewId},
    object::{Object, Timestamp, anonymous},
    rdf::{Iri, Reservation},
    store::{DatasetSession, ObjectId, Point, Sighting, Walker},
};

/// The most ids that `nextBasedOn` lists after its base, which keeps it under 512 characters.
const MAX_LISTED: usize = 5;

/// What a write has done. Its commit is stored by now.
#[derive(Clone, Copy)]
pub struct Written<'a> {
    /// The target before the write.
    pub head: &'a Point,
    pub outcome: &'a Outcome,
    pub made: Option<&'a CommitSummary>,
    /// The review whose draft has the commit.
    pub review: Option<ReviewId>,
    /// The objects that were merged with somebody else's change, as they were sent, sorted.
    pub merged: &'a [Object],
    /// The conflicts that wait in a review.
    pub parked: &'a [Conflict],
    pub is_dry_run: bool,
}

type Sightings = HashMap<ObjectId, Sighting>;

impl Base {
    /// Works out `nextBasedOn`: the sender's base, the commit that it made, and the commits whose results its write
    /// repeated, as a retry does. If those are too many to list, or the sender knows only part of a commit, they are
    /// stored as a step of its trail, and the step's id is listed instead.
    pub fn next(&self, transaction: &mut Transaction<'_>, written: &Written<'_>) -> Result<BasedOn> {
        let (db, Written { head, outcome, made, .. }) = (&mut transaction.db, *written);
        let known = made.map(|plan| self.known_changes(db, written, plan)).transpose()?.flatten();
        let whole = made.filter(|plan| known.as_ref().is_some_and(|known| known.len() == plan.changes.len()));
        if self.cursor.is_none() && (self.basis == Basis::Head || outcome.is_whole) {
            return Ok(BasedOn::commit(whole.map(|plan| plan.commit.id).or(head.commit())));
        }
        let known = known.unwrap_or_default();
        let numbered = numbers(db, &known, |change| &change.object)?;
        let mut own: HashMap<_, _> = numbered.into_iter().map(|(id, change)| (id, &change.state)).collect();

        let mut news = self.news(db, outcome)?;
        let mut overlays = self.overlays.clone();
        // A partner is told of no commit but its own.
        if self.cursor.is_none() {
            overlays.extend(self.repeated(db, outcome, &news, &own)?);
        }
        let times: HashSet<_> = overlays.iter().map(|(commit, _)| commit.time).collect();
        news.retain(|object, time| {
            self.basis == Basis::Commits && !times.contains(time) && !own.contains_key(object)
        });
        overlays.sort_by_key(|(commit, _)| commit.time);
        if let Some(plan) = whole {
            overlays.push((plan.commit.clone(), own.drain().map(|(object, _)| object).collect()));
        }
        let (base, mut listed) = self.shorten(overlays, whole);

        let trail = self.seen.trail.as_ref();
        let is_listable = listed.len() + usize::from(trail.is_some()) <= MAX_LISTED
            && (self.secret.is_none() || whole.is_none())
            && own.is_empty()
            && news.is_empty()
            && written.merged.is_empty()
            && written.parked.is_empty();
        if is_listable || written.is_dry_run {
            // Forgetting the oldest only makes the base older, which can cause a conflict and never an overwrite.
            listed.drain(..listed.len().saturating_sub(BasedOn::MAX_OVERLAYS - usize::from(trail.is_some())));
            let overlays =
                trail.map(|trail| trail.id).into_iter().chain(listed.iter().map(|(commit, _)| commit.id));
            return Ok(BasedOn::Commits { base, overlays: overlays.collect() });
        }
        let (mut sightings, review) = sightings_of(db, &listed)?;
        sightings
            .extend(db.states(head, news.into_keys())?.into_iter().map(|(id, state)| (id, state.into())));
        sightings.extend(own.into_iter().map(|(id, state)| (id, (*state).into())));
        sightings.extend(self.unsettled(db, written)?);
        let walker = Walker {
            agent: transaction.caller.agent().clone(),
            share: super::share_of(transaction.caller),
            review: written.review.or(review).or(trail.and_then(|trail| trail.walker.review)),
        };
        Ok(BasedOn::Commits { base, overlays: vec![db.add_step(trail, &walker, &sightings, self.secret)?] })
    }

    /// The changes of its commit whose results the sender knows; `None` if it does not know the commit at all. It has
    /// not read what a merge brings, nor the changes of others in an object that only gave or took a part.
    fn known_changes<'p>(
        &self,
        db: &mut DatasetSession,
        written: &Written<'_>,
        plan: &'p CommitSummary,
    ) -> Result<Option<Vec<&'p ChangeSummary>>> {
        let is_merged = |change: &ChangeSummary| {
            written.merged.binary_search_by(|one| one.iri.cmp(&change.object)).is_ok()
        };
        let mut changes: Vec<_> = plan.changes.iter().filter(|change| !is_merged(change)).collect();
        let implied = changes.iter().filter(|change| change.cause != Cause::Said);
        match self.basis {
            _ if plan.commit.merged.is_some() => return Ok(None),
            Basis::Head => return Ok(Some(changes)),
            Basis::Nothing | Basis::Object(_) => {
                return Ok((implied.count() < changes.len()).then_some(changes));
            }
            Basis::Commits => {}
        }
        let mut implied = implied.filter(|change| !anonymous::is_anonymous(&change.object));
        let knows_implied = with_reader(db, written.head, &self.seen, |reader| {
            reader.load_states(Side::Other, implied.clone().map(|change| &change.object))?;
            Ok(implied.all(|change| {
                let Cause::Implied { replaced: Some(replaced) } = change.cause else { return true };
                reader.state(Side::Other, &change.object).is_none_or(|seen| seen.version.hash == replaced)
            }))
        })?;
        changes.retain(|change| knows_implied || change.cause == Cause::Said);
        Ok(Some(changes))
    }

    /// The objects whose current state the write shows that its sender knows, although its base does not say so. Each
    /// comes with the time of that state.
    fn news(&self, db: &mut DatasetSession, outcome: &Outcome) -> Result<HashMap<ObjectId, Timestamp>> {
        let overlaid: HashSet<_> = self.overlays.iter().map(|(commit, _)| commit.time).collect();
        let is_news = |time: &Timestamp| Some(*time) > self.seen.point.time() && !overlaid.contains(time);
        let known = Vec::from_iter(outcome.known.iter().filter(|(_, time)| is_news(time)));
        let numbered = numbers(db, &known, |(object, _)| object)?;
        let mut news: HashMap<_, _> = numbered.into_iter().map(|(id, (_, time))| (id, *time)).collect();
        for (object, sighting) in db.sightings(self.seen.trail.as_ref(), news.keys().copied())? {
            let time = sighting.state.filter(|_| sighting.sent.is_none()).map(|state| state.time);
            if time.as_ref() == news.get(&object) && !self.seen.overlays.contains_key(&object) {
                news.remove(&object);
            }
        }
        Ok(news)
    }

    /// The commits that changed only objects whose state is `news`, or whose later state the sender knows.
    fn repeated(
        &self,
        db: &mut DatasetSession,
        outcome: &Outcome,
        news: &HashMap<ObjectId, Timestamp>,
        written: &HashMap<ObjectId, &State>,
    ) -> Result<Vec<Overlay>> {
        let times: BTreeSet<_> = news.values().copied().collect();
        let mut records = db.commits_at(times.into_iter().rev().take(BasedOn::MAX_OVERLAYS))?;
        records.retain(|record| {
            record.created + record.updated + record.deleted <= outcome.known.len() + written.len()
        });
        records.sort_by_key(|record| std::cmp::Reverse(record.commit.time));
        let mut entries: HashMap<_, _> =
            db.entries(records.iter().map(|record| record.commit.time))?.into_iter().collect();

        // The time of the last overlay of each object, among those that are accepted so far.
        let mut last: HashMap<_, _> =
            self.seen.overlays.iter().map(|(object, (_, time))| (*object, *time)).collect();
        last.extend(written.keys().map(|object| (*object, Timestamp::MAX)));
        let mut repeated = Vec::new();
        for record in records {
            let time = record.commit.time;
            let changes = entries.remove(&time).unwrap_or_default().changes;
            let objects: Vec<_> = changes.into_iter().map(|(object, _)| object).collect();
            if objects.iter().all(|object| news.get(object) == Some(&time) || last.get(object) > Some(&time))
            {
                objects.iter().for_each(|object| {
                    _ = last.entry(*object).and_modify(|last| *last = time.max(*last)).or_insert(time)
                });
                repeated.push((record.commit, objects));
            }
        }
        Ok(repeated)
    }

    /// Shortens the base and its `overlays`, which are oldest first, without changing what counts as seen.
    fn shorten(
        &self,
        overlays: Vec<Overlay>,
        made: Option<&CommitSummary>,
    ) -> (Option<BaseId>, Vec<Overlay>) {
        // A commit that follows on the base is the new base, unless it must be laid over a trail.
        let can_move = self.cursor.is_none() && self.seen.trail.is_none() && !self.lists_own_commits;
        let mut base: Option<CommitId> = self.seen.point.commit();
        let mut overlays = overlays.into_iter().peekable();
        while let Some((commit, _)) = overlays.next_if(|(commit, _)| can_move && commit.parent == base) {
            base = Some(commit.id);
        }
        // An overlay adds nothing if later overlays replace all its versions.
        let mut covered = HashSet::default();
        let is_needed = |(commit, objects): &Overlay| {
            objects.iter().filter(|object| covered.insert(**object)).count() > 0
                || made.is_some_and(|plan| plan.commit.id == commit.id)
        };
        let mut kept: Vec<_> = overlays.rev().filter(is_needed).collect();
        kept.reverse();
        (self.cursor.or(base.map(BaseId::from)), kept)
    }

    /// The sender has not seen the branch's state of an object that was merged or parked, but knows what it sent.
    fn unsettled(&self, db: &mut DatasetSession, written: &Written<'_>) -> Result<Sightings> {
        let merged: HashMap<_, _> = written.merged.iter().map(|one| (&one.iri, &one.content)).collect();
        let parked: HashMap<_, _> = written.parked.iter().map(|one| (&one.object, one.sent)).collect();
        let objects = db.ids(merged.keys().chain(parked.keys()).copied())?;
        let mut before = self.seen.sightings(db, written.head, &objects)?;
        let sighting = |(id, iri)| {
            let Sighting { state, sent, .. } = before.remove(&id).unwrap_or_default();
            let sent = merged.get(&iri).map(|content| (content.hash(), Some((*content).clone()))).or(sent);
            (id, Sighting { state, sent, parked: parked.get(&iri).copied() })
        };
        Ok(objects.into_iter().map(sighting).collect())
    }
}

/// Pairs each item with its object's number. Items whose object has no number are left out.
fn numbers<'i, T>(
    db: &mut DatasetSession,
    items: &[&'i T],
    object: impl Fn(&T) -> &Iri,
) -> Result<Vec<(ObjectId, &'i T)>> {
    // The maps that callers build from the result take about this much.
    Reservation::of(items.len() * 128)?.keep();
    let mut numbered = Vec::with_capacity(items.len());
    for batch in items.chunks(5_000) {
        let ids = db.ids(Vec::from_iter(batch.iter().map(|item| object(item))))?;
        let ids: HashMap<_, _> = ids.into_iter().map(|(id, iri)| (iri, id)).collect();
        numbered.extend(batch.iter().filter_map(|item| Some((*ids.get(object(item))?, *item))));
        db.forget_ids();
    }
    Ok(numbered)
}

/// The states that the overlays leave, and the last review that one of them was made in.
fn sightings_of(db: &mut DatasetSession, overlays: &[Overlay]) -> Result<(Sightings, Option<ReviewId>)> {
    let records = db.commits_at(overlays.iter().map(|(commit, _)| commit.time))?;
    let lines: HashMap<_, _> = records.iter().map(|record| (record.commit.time, record.line)).collect();
    let mut last = HashMap::default();
    for (commit, objects) in overlays {
        let made = lines.get(&commit.time).map(|line| (*line, commit.time));
        last.extend(objects.iter().filter_map(|object| Some((*object, made?))));
    }
    let states = db.exact_states(&Vec::from_iter(last))?;
    let review = records.iter().filter_map(|record| record.review).max();
    Ok((states.into_iter().map(|(object, state)| (object, state.into())).collect(), review))
}

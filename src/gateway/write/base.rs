//! What a sender has seen: from `basedOn` to the reader's other side, and on to `nextBasedOn`.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use crate::{
    gateway::{
        Caller, Error, Result,
        commit::Transaction,
        snapshot::{is_visible, visible_commit, with_reader},
    },
    history::{Basis, Commit, Outcome, Plan, Side, State},
    model::{BaseId, BasedOn},
    object::{Timestamp, VersionIri, anonymous},
    store::{DatasetSession, ObjectId, Point, Seen},
};

pub struct Base {
    pub basis: Basis,
    pub seen: Seen,
    /// Each with the objects that it changed.
    overlays: Vec<(Commit, Vec<ObjectId>)>,
}

impl Base {
    pub fn of(transaction: &mut Transaction<'_>, head: &Point, based_on: Option<&BasedOn>) -> Result<Self> {
        let Transaction { db, caller, .. } = transaction;
        let plain = |basis| Self { basis, seen: Seen::default(), overlays: Vec::new() };
        let (base, overlays) = match based_on {
            None if head.head.is_some() => return Ok(plain(Basis::Nothing)),
            Some(BasedOn::Commits { base, overlays })
                if base.map(BaseId::as_commit) != head.commit() || !overlays.is_empty() =>
            {
                (base.map(BaseId::as_commit), overlays)
            }
            _ => return Ok(plain(Basis::Head)),
        };
        let point = base
            .map(|base| visible_commit(db, caller, base)?.ok_or(Error::UnknownBase(base.into())))
            .transpose()?;
        let mut this =
            Self { basis: Basis::Commits, seen: point.unwrap_or_default().into(), overlays: Vec::new() };
        let records: HashMap<_, _> =
            db.commits(overlays)?.into_iter().map(|record| (record.commit.id, record)).collect();
        let entries: HashMap<_, _> =
            db.entries(records.values().map(|record| record.commit.time))?.into_iter().collect();
        for id in overlays {
            let record = records.get(id).ok_or(Error::UnknownBase((*id).into()))?;
            if !is_visible(db, caller, record.review)? {
                return Err(Error::UnknownBase((*id).into()));
            }
            let changes = entries.get(&record.commit.time).into_iter().flat_map(|entries| &entries.changes);
            let objects: Vec<_> = changes.map(|(object, _)| *object).collect();
            this.seen
                .overlays
                .extend(objects.iter().map(|object| (*object, (record.line, record.commit.time))));
            this.overlays.push((record.commit.clone(), objects));
        }
        Ok(this)
    }

    /// Puts what the sender has seen on the reader's other side, so that single objects can be set apart.
    pub fn spell_out(&mut self, head: &Point) {
        if self.basis == Basis::Head {
            self.seen.point = head.clone();
        }
        self.basis = Basis::Commits;
    }

    /// Takes each version as its object's base, unless the sender's own commits have gone beyond it.
    pub fn add_versions(
        &mut self,
        db: &mut DatasetSession,
        caller: &Caller,
        head: &Point,
        versions: &[VersionIri],
    ) -> Result<()> {
        self.spell_out(head);
        let records = db.version_records(versions)?;
        let ids: HashMap<_, _> = db
            .ids(versions.iter().map(|version| &version.object))?
            .into_iter()
            .map(|(id, iri)| (iri, id))
            .collect();
        let states = db.states(head, ids.values().copied())?;
        for version in versions {
            let unknown = || Error::UnknownVersion(version.clone());
            let (record, id) = records.get(version).zip(ids.get(&version.object)).ok_or_else(unknown)?;
            if !is_visible(db, caller, record.review)? {
                return Err(unknown());
            }
            if self.seen.overlays.get(id).is_none_or(|(_, time)| *time < record.arrival) {
                // A confirmation since then has changed no statement.
                let same = states
                    .get(id)
                    .filter(|now| now.version.hash == version.id.hash && now.since <= record.committed());
                let state = same.map_or(State::of(version.id), |now| State { version: version.id, ..*now });
                self.seen.given.insert(version.object.clone(), Some(state));
            }
        }
        Ok(())
    }

    /// What the sender has seen once it has the answer: its base, the commit that it `made`, and
    /// the commits whose results its write repeated, as a retry does.
    pub fn next(
        &self,
        db: &mut DatasetSession,
        head: &Point,
        outcome: &Outcome,
        made: Option<&Plan>,
    ) -> Result<BasedOn> {
        let made = match made {
            Some(plan) if self.knows_result(db, head, plan)? => Some(plan),
            _ => None,
        };
        if self.basis == Basis::Head || outcome.is_whole {
            return Ok(BasedOn::commit(made.map(|plan| plan.commit.id).or(head.commit())));
        }
        let written = db.ids(made.iter().flat_map(|plan| &plan.changes).map(|change| &change.object))?;
        let written: HashSet<_> = written.into_iter().map(|(id, _)| id).collect();
        let mut overlays = self.overlays.clone();
        overlays.extend(self.repeated(db, outcome, &written)?);
        overlays.sort_by_key(|(commit, _)| commit.time);
        overlays.extend(made.map(|plan| (plan.commit.clone(), written.into_iter().collect())));

        // A commit that follows on the base is the new base.
        let mut base = self.seen.point.commit();
        let mut overlays = overlays.into_iter().peekable();
        while let Some((commit, _)) = overlays.next_if(|(commit, _)| commit.parent == base) {
            base = Some(commit.id);
        }
        // One whose versions later ones all replace adds nothing. Forgetting the oldest only makes
        // the base older, which can cause a conflict and never an overwrite.
        let mut covered = HashSet::default();
        let is_needed = |(commit, objects): &(Commit, Vec<ObjectId>)| {
            objects.iter().filter(|object| covered.insert(**object)).count() > 0
                || made.is_some_and(|plan| plan.commit.id == commit.id)
        };
        let mut kept: Vec<_> = overlays
            .rev()
            .filter(is_needed)
            .take(BasedOn::MAX_OVERLAYS)
            .map(|(commit, _)| commit.id)
            .collect();
        kept.reverse();
        Ok(BasedOn::Commits { base: base.map(BaseId::from), overlays: kept })
    }

    /// Whether the sender knows what its commit made. It has not read what a merge brings, nor the
    /// changes of others in an object that only gave or took a part.
    fn knows_result(&self, db: &mut DatasetSession, head: &Point, plan: &Plan) -> Result<bool> {
        let implied = plan.changes.iter().filter(|change| change.entry.said.is_empty());
        match self.basis {
            _ if plan.commit.merged.is_some() => return Ok(false),
            Basis::Head => return Ok(true),
            Basis::Nothing | Basis::Object(_) => return Ok(implied.count() < plan.changes.len()),
            Basis::Commits => {}
        }
        let mut implied = implied.filter(|change| !anonymous::is_anonymous(&change.object));
        with_reader(db, head, &self.seen, |reader| {
            reader.load_states(Side::Other, implied.clone().map(|change| &change.object))?;
            Ok(implied.all(|change| {
                let seen = reader.state(Side::Other, &change.object).zip(change.entry.previous);
                seen.is_none_or(|(seen, previous)| seen.version.hash == previous.hash)
            }))
        })
    }

    /// The commits beyond the base that changed only objects whose current state the sender knows.
    fn repeated(
        &self,
        db: &mut DatasetSession,
        outcome: &Outcome,
        written: &HashSet<ObjectId>,
    ) -> Result<Vec<(Commit, Vec<ObjectId>)>> {
        let overlaid: HashSet<_> = self.overlays.iter().map(|(commit, _)| commit.time).collect();
        let is_news = |time: &Timestamp| Some(*time) > self.seen.point.time() && !overlaid.contains(time);
        let news: HashMap<_, _> =
            outcome.known.iter().filter(|(_, time)| is_news(time)).map(|(iri, time)| (iri, *time)).collect();
        let known: HashMap<_, _> =
            db.ids(news.keys().copied())?.into_iter().map(|(id, iri)| (id, news[&iri])).collect();
        let times: BTreeSet<_> = known.values().copied().collect();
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
        last.extend(written.iter().map(|object| (*object, Timestamp::MAX)));
        let mut repeated = Vec::new();
        for record in records {
            let time = record.commit.time;
            let objects: Vec<_> = entries
                .remove(&time)
                .unwrap_or_default()
                .changes
                .into_iter()
                .map(|(object, _)| object)
                .collect();
            if objects.iter().all(|object| known.get(object) == Some(&time) || last.get(object) > Some(&time))
            {
                objects.iter().for_each(|object| {
                    _ = last.entry(*object).and_modify(|last| *last = time.max(*last)).or_insert(time)
                });
                repeated.push((record.commit, objects));
            }
        }
        Ok(repeated)
    }
}

//! Trails, which record what a sender has seen beyond its base once that is too much to list in `nextBasedOn`. A trail
//! is a sequence of steps, and each step records the sender's *sightings* of some objects.

use foldhash::HashMap;

use super::codec;
use crate::{
    history::{CommitId, State},
    model::ReviewId,
    object::VersionId,
    rdf::{Canonical, Hash, Iri},
    store::{
        DatasetSession, ObjectId, Result, ShareId,
        sql::value::{Row, values},
    },
};

/// The steps of one trail, up to and including `step`.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub(super) trail: usize,
    pub(super) step: usize,
}

/// The sender that made a trail's last step.
#[derive(Clone, Debug)]
pub struct Walker {
    pub agent: Iri,
    pub share: Option<ShareId>,
    /// The last draft that the trail has led through.
    pub review: Option<ReviewId>,
}

/// A trail up to one of its steps.
#[derive(Clone, Debug)]
pub struct Trail {
    /// The step's id, which a base lists like that of a commit.
    pub id: CommitId,
    pub walker: Walker,
    /// This trail's stretch, and then those of the trails that it builds on, newest first.
    stretches: Vec<Stretch>,
}

/// What a sender knows of one object.
#[derive(Clone, Debug, Default)]
pub struct Sighting {
    /// The last stored state that it has seen.
    pub state: Option<State>,
    /// What it has sent since, if that was merged with changes that it has not seen. Erasure leaves only the hash.
    pub sent: Option<(Hash, Option<Canonical>)>,
    /// The hash of what it has sent since, if that went to a review.
    pub parked: Option<Hash>,
}

impl From<State> for Sighting {
    fn from(state: State) -> Self {
        Self { state: Some(state), ..Self::default() }
    }
}

fn sighting(row: &mut Row) -> Result<(ObjectId, Sighting)> {
    let (object, parked, sent_hash, sent) = (row.get()?, row.get()?, row.get::<Option<Hash>>()?, row.get()?);
    let state = match row.get()? {
        None => None,
        Some(time) => {
            let version = VersionId { time, hash: row.get()? };
            Some(State { version, time: row.get()?, since: row.get()?, regrouped: row.get()? })
        }
    };
    Ok((object, Sighting { state, sent: sent_hash.map(|hash| (hash, sent)), parked }))
}

impl DatasetSession {
    pub fn trail(&mut self, id: CommitId) -> Result<Option<Trail>> {
        let sql = "SELECT trail, step, ancestry, agent, share, review FROM trail WHERE id = $2 AND ds = $1";
        self.session.first(sql, &values![self.ds(), id], |row| {
            let mut stretches = vec![Stretch { trail: row.get()?, step: row.get()? }];
            stretches.extend(codec::decode_stretches(&row.get::<Vec<u8>>()?)?);
            let walker = Walker { agent: row.get()?, share: row.get()?, review: row.get()? };
            Ok(Trail { id, walker, stretches })
        })
    }

    /// The last sighting of each object that has one. The cost does not grow with the number of steps.
    pub fn sightings(
        &mut self,
        trail: Option<&Trail>,
        objects: impl IntoIterator<Item = ObjectId>,
    ) -> Result<HashMap<ObjectId, Sighting>> {
        let sql = "SELECT s.object, s.parked, s.sent_hash, s.sent, s.version_time, s.hash, s.time, s.since, s.regrouped
            FROM {keys} {seek sighting s: s.ds = $1 AND s.trail = $2 AND s.object = k.a AND s.step =
            (SELECT step FROM sighting WHERE ds = $1 AND trail = $2 AND object = k.a AND step <= $3 ORDER BY step DESC LIMIT 1)}";
        let (mut open, mut found) = (Vec::from_iter(objects), HashMap::default());
        for stretch in trail.iter().flat_map(|trail| &trail.stretches) {
            let values = values![self.ds(), stretch.trail, stretch.step];
            found.extend(self.session.keyed(sql, &values, open.iter().map(|id| values![*id]), sighting)?);
            open.retain(|id| !found.contains_key(id));
        }
        Ok(found)
    }

    /// Adds a step after `from`, and returns its id. The id is a hash of the step's content, so a retry adds nothing.
    /// With a `secret`, the id is disguised so that the sender cannot work out that content.
    pub fn add_step(
        &mut self,
        from: Option<&Trail>,
        walker: &Walker,
        sightings: &HashMap<ObjectId, Sighting>,
        secret: Option<Hash>,
    ) -> Result<CommitId> {
        let id = self.step_id(from, walker, sightings)?;
        let id = secret.map_or(id, |secret| id.disguised(secret));
        if self.trail(id)?.is_some() {
            return Ok(id);
        }
        let below = from.map_or(&[][..], |from| &from.stretches);
        let (ds, sql) = (self.ds(), "SELECT 1 FROM trail WHERE ds = $1 AND trail = $2 AND step = $3");
        let (Stretch { trail, step }, ancestry) = match below {
            [last, ancestry @ ..]
                if self
                    .session
                    .first(sql, &values![ds, last.trail, last.step + 1], |_| Ok(()))?
                    .is_none() =>
            {
                (Stretch { step: last.step + 1, ..*last }, ancestry)
            }
            _ => {
                let last = self.session.first(
                    "SELECT max(trail) FROM trail WHERE ds = $1",
                    &values![ds],
                    Row::get,
                )?;
                (Stretch { trail: last.flatten().map_or(1, |last: usize| last + 1), step: 1 }, below)
            }
        };
        self.session.insert(
            "trail (ds, trail, step, id, ancestry, agent, share, review)",
            "",
            [values![
                ds,
                trail,
                step,
                id,
                codec::encode_stretches(ancestry),
                walker.agent,
                walker.share,
                walker.review
            ]],
        )?;
        let rows = sightings.iter().map(|(object, Sighting { state, sent, parked })| {
            let (sent_hash, sent) = sent.clone().unzip();
            values![
                ds,
                trail,
                *object,
                step,
                state.map(|state| state.version.time),
                state.map(|state| state.version.hash),
                state.map(|state| state.time),
                state.map(|state| state.since),
                state.map(|state| state.regrouped),
                sent_hash,
                sent.flatten(),
                *parked
            ]
        });
        let into = "sighting (ds, trail, object, step, version_time, hash, time, since, regrouped, sent_hash, sent, parked)";
        self.session.insert(into, "", rows)?;
        Ok(id)
    }

    /// The id of a step. It hashes the objects' IRIs, since their numbers would tell a partner how many other objects
    /// there are.
    fn step_id(
        &mut self,
        from: Option<&Trail>,
        Walker { agent, share, review }: &Walker,
        sightings: &HashMap<ObjectId, Sighting>,
    ) -> Result<CommitId> {
        let text = |hash: Option<Hash>| hash.map(|hash| hash.to_string()).unwrap_or_default();
        let line = |(id, object): (ObjectId, Iri)| {
            let Sighting { state, sent, parked } = &sightings[&id];
            let (time, sent) =
                (state.map_or(0, |state| state.time.micros()), sent.as_ref().map(|(hash, _)| *hash));
            format!(
                "{object} {time} {} {} {}\n",
                text(state.map(|state| state.version.hash)),
                text(sent),
                text(*parked)
            )
        };
        let mut lines: Vec<_> = self.iris(sightings.keys().copied())?.into_iter().map(line).collect();
        lines.sort_unstable();
        let (share, review) = (share.map_or(0, |share| share.0), review.map_or(0, |review| review.0));
        let from = text(from.map(|from| from.id.0));
        Ok(CommitId(Hash::of(format!("step {from} {agent} {share} {review}\n{}", lines.concat()))))
    }

    /// Drops the statements that senders have sent of these objects, which may repeat those of any of their versions.
    pub(super) fn erase_sightings(&mut self, mut objects: Vec<ObjectId>) -> Result<()> {
        objects.dedup();
        let sql = "UPDATE sighting SET sent = NULL WHERE ds = $1 AND object {in} AND sent IS NOT NULL";
        self.session
            .keyed(sql, &values![self.ds()], objects.iter().map(|id| values![*id]), |_| Ok(()))
            .map(drop)
    }
}

//! Keeps the graph of what a share's objects take along: links are added as objects are reached,
//! and whatever no selected object leads to any more is collected.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::{BATCH, expansion::expand};
use crate::{
    gateway::Result,
    jsonld::Frame,
    store::{DatasetSession, Embed, ObjectId, Point, Reach, Share, Spot},
};

pub struct Embedding<'a> {
    share: &'a Share,
    point: &'a Point,
    frame: &'a Frame,
    /// The reasons why each object that has been looked at is in the share.
    reaches: HashMap<ObjectId, BTreeSet<Reach>>,
    /// The objects whose place in the share may have changed.
    affected: HashSet<ObjectId>,
}

impl<'a> Embedding<'a> {
    pub fn new(share: &'a Share, point: &'a Point, frame: &'a Frame) -> Self {
        Self { share, point, frame, reaches: HashMap::default(), affected: HashSet::default() }
    }

    pub fn load(&mut self, db: &mut DatasetSession, objects: impl Iterator<Item = ObjectId>) -> Result<()> {
        let missing: Vec<_> = objects.filter(|object| !self.reaches.contains_key(object)).collect();
        self.reset(missing.iter().copied());
        let members = db.members(self.share.id, missing)?;
        self.reaches
            .extend(members.into_iter().map(|(id, member)| (id, member.reaches.into_iter().collect())));
        Ok(())
    }

    /// Takes the objects to have no reach, whatever is stored.
    pub fn reset(&mut self, objects: impl Iterator<Item = ObjectId>) {
        self.reaches.extend(objects.map(|object| (object, BTreeSet::new())));
    }

    pub fn select(&mut self, object: ObjectId, is_selected: bool) {
        self.set((object, Reach::SELECTED), is_selected);
    }

    /// Tells whether that is a change. The object must be loaded.
    fn set(&mut self, (object, reach): Spot, holds: bool) -> bool {
        self.affected.insert(object);
        let reaches = self.reaches.entry(object).or_default();
        if holds { reaches.insert(reach) } else { reaches.remove(&reach) }
    }

    fn holds(&self, (object, reach): &Spot) -> bool {
        self.reaches.get(object).is_some_and(|reaches| reaches.contains(reach))
    }

    pub fn into_reaches(mut self) -> impl Iterator<Item = (ObjectId, Vec<Reach>)> {
        self.affected
            .into_iter()
            .map(move |id| (id, self.reaches.remove(&id).into_iter().flatten().collect()))
    }

    /// Finds again what the `stale` objects take along. `by_partner` are those that it just wrote.
    pub fn follow(
        &mut self,
        db: &mut DatasetSession,
        stale: &HashSet<ObjectId>,
        by_partner: Option<&HashSet<ObjectId>>,
    ) -> Result<()> {
        let mut stale = Vec::from_iter(stale.iter().copied());
        stale.sort_unstable();
        let (mut reached, mut suspects) = (Vec::new(), Vec::new());
        for batch in stale.chunks(BATCH) {
            self.load(db, batch.iter().copied())?;
            let spots = batch.iter().flat_map(|id| self.reaches[id].iter().map(|reach| (*id, *reach)));
            let old: HashSet<_> = db.embeds_from(self.share.id, batch.iter().copied())?.into_iter().collect();
            let new = self.expand(db, &Vec::from_iter(spots), &old, by_partner)?;
            suspects.extend(old.difference(&new).map(|embed| embed.target));
            reached.extend(new.difference(&old).map(|embed| embed.target));
            let sources: HashSet<_> = old.symmetric_difference(&new).map(|embed| embed.source.0).collect();
            let kept = new.into_iter().filter(|embed| sources.contains(&embed.source.0));
            db.replace_embeds(self.share.id, sources.iter().copied().filter(|_| !old.is_empty()), kept)?;
        }
        while !reached.is_empty() {
            self.load(db, reached.iter().map(|(object, _)| *object))?;
            let new: Vec<_> = reached.drain(..).filter(|spot| self.set(*spot, true)).collect();
            for batch in new.chunks(BATCH) {
                let embeds = self.expand(db, batch, &HashSet::default(), by_partner)?;
                reached.extend(embeds.iter().map(|embed| embed.target));
                db.replace_embeds(self.share.id, [], embeds)?;
            }
        }
        while !suspects.is_empty() {
            suspects = self.collect(db, suspects)?;
        }
        Ok(())
    }

    /// What the spots take along. A partner cannot get an object by guessing its IRI and linking to it.
    fn expand(
        &self,
        db: &mut DatasetSession,
        spots: &[Spot],
        old: &HashSet<Embed>,
        by_partner: Option<&HashSet<ObjectId>>,
    ) -> Result<HashSet<Embed>> {
        let mut embeds = expand(db, self.point, self.frame, spots, &self.share.sends.except)?;
        let link = |embed: &Embed| (embed.source.0, embed.target.0);
        let is_guess = |embed: &&Embed| {
            let (source, target) = link(embed);
            by_partner.is_some_and(|written| written.contains(&source) && !written.contains(&target))
                && embed.target.1 != Reach::POINTED_INTO
                && !old.contains(embed)
        };
        let mut barred: HashSet<_> = embeds.iter().filter(is_guess).map(link).collect();
        barred.extend(db.barred_links(self.share.id, embeds.iter().map(|embed| embed.source.0))?);
        let shown = db.ever_shared(self.share.id, &barred.iter().map(|(_, target)| *target).collect())?;
        barred.retain(|(_, target)| !shown.contains(target));
        db.bar_links(self.share.id, &barred)?;
        embeds.retain(|embed| !barred.contains(&link(embed)));
        Ok(embeds)
    }

    /// Drops those of the suspects that no selected object leads to, and gives what they took along.
    fn collect(&mut self, db: &mut DatasetSession, mut level: Vec<Spot>) -> Result<Vec<Spot>> {
        let (mut doomed, mut alive) = (HashSet::default(), Vec::new());
        let mut onward = HashMap::<Spot, Vec<Spot>>::default();
        self.load(db, level.iter().map(|(object, _)| *object))?;
        level.retain(|spot| self.holds(spot));
        while !level.is_empty() {
            level.retain(|spot| doomed.insert(*spot));
            let anchored = db.anchored(self.share.id, &level)?;
            level.retain(|spot| !anchored.contains(spot));
            alive.extend(anchored);
            let embeds = db.embeds_into(self.share.id, &level)?;
            embeds.iter().for_each(|embed| onward.entry(embed.source).or_default().push(embed.target));
            level = embeds.into_iter().map(|embed| embed.source).collect();
        }
        while let Some(spot) = alive.pop() {
            if doomed.remove(&spot) {
                alive.extend(onward.remove(&spot).into_iter().flatten());
            }
        }

        let sources = || doomed.iter().map(|(object, _)| *object);
        self.load(db, sources())?;
        doomed.iter().for_each(|spot| _ = self.set(*spot, false));
        let (gone, kept): (Vec<_>, Vec<_>) = db
            .embeds_from(self.share.id, sources())?
            .into_iter()
            .partition(|embed| doomed.contains(&embed.source));
        db.replace_embeds(self.share.id, sources(), kept)?;
        Ok(gone.into_iter().map(|embed| embed.target).collect())
    }
}

//! Tracks which objects are in a share because a selected object embeds them. Links are added to a stored graph as
//! objects are reached, and an object is dropped when no selected object leads to it any more.

use std::mem;

use foldhash::{HashMap, HashSet};

use super::{BATCH, expansion::expand, spots::SpotSet};
use crate::{
    gateway::Result,
    jsonld::Frame,
    rdf::Reservation,
    store::{DatasetSession, Embed, ObjectId, ObjectSet, Point, Reach, Share, Spot},
};

/// The memory that one link takes in the maps of [`Embedding::collect`].
const LINK_BYTES: usize = 200;

/// Works out why each object is in a share, during one catch-up. Each reason is a `Reach`, and a `Spot` is an object
/// with one of its reasons.
pub struct Embedding<'a> {
    share: &'a Share,
    point: &'a Point,
    frame: &'a Frame,
    /// The objects whose reasons have been loaded into `reaches`.
    loaded: ObjectSet,
    reaches: SpotSet,
    /// The objects whose place in the share may have changed.
    affected: ObjectSet,
}

impl<'a> Embedding<'a> {
    pub fn new(share: &'a Share, point: &'a Point, frame: &'a Frame) -> Self {
        let (loaded, reaches, affected) = Default::default();
        Self { share, point, frame, loaded, reaches, affected }
    }

    pub fn load(&mut self, db: &mut DatasetSession, objects: impl Iterator<Item = ObjectId>) -> Result<()> {
        let missing: Vec<_> = objects.filter(|object| self.loaded.insert(*object)).collect();
        for (id, member) in db.members(self.share.id, missing)? {
            self.reaches.extend(member.reaches.into_iter().map(|reach| (id, reach)));
        }
        Ok(())
    }

    /// Marks the objects as loaded without reading their stored reasons, so that they start with none.
    pub fn reset(&mut self, objects: impl Iterator<Item = ObjectId>) {
        self.loaded.extend(objects);
    }

    /// An object that is under one of the rules is selected whether or not it `fits` by itself.
    pub fn select(&mut self, object: ObjectId, fits: bool) {
        let is_under = self.reaches.reaches_of(object).any(Reach::is_under);
        self.set((object, Reach::SELECTED), fits || is_under);
    }

    /// Gives an object a reason to be in the share, or takes the reason away. Returns whether that is a change. The
    /// object must be loaded.
    pub fn set(&mut self, spot: Spot, holds: bool) -> bool {
        self.affected.insert(spot.0);
        self.reaches.set(spot, holds)
    }

    /// The objects whose place may have changed, with their reasons, in batches. Objects that are only embedded come
    /// last, since a partner may accept them only after the objects that embed them.
    pub fn outcome(&self) -> impl Iterator<Item = Vec<(ObjectId, Vec<Reach>)>> {
        let with_reaches = |id| (id, self.reaches.reaches_of(id).collect());
        let batches = [true, false].into_iter().flat_map(move |is_selected| {
            let fits = move |id: &ObjectId| self.reaches.contains((*id, Reach::SELECTED)) == is_selected;
            self.affected
                .batches(BATCH)
                .map(move |batch| Vec::from_iter(batch.into_iter().filter(fits).map(with_reaches)))
        });
        batches.filter(|batch| !batch.is_empty())
    }

    /// Works out again what the `stale` objects embed. `by_partner` has the objects that the partner has just written.
    pub fn follow(
        &mut self,
        db: &mut DatasetSession,
        stale: &ObjectSet,
        by_partner: Option<&ObjectSet>,
    ) -> Result<()> {
        let (mut reached, mut suspects) = (SpotSet::default(), SpotSet::default());
        for batch in stale.batches(BATCH) {
            self.load(db, batch.iter().copied())?;
            let spots = batch.iter().flat_map(|id| self.reaches.reaches_of(*id).map(|reach| (*id, reach)));
            let spots = spots.filter(|(_, reach)| !reach.is_under());
            let old: HashSet<_> = db.embeds_from(self.share.id, batch.iter().copied())?.into_iter().collect();
            let new = self.expand(db, &Vec::from_iter(spots), &old, by_partner)?;
            suspects.extend(old.difference(&new).map(|embed| embed.target));
            reached.extend(new.difference(&old).map(|embed| embed.target));
            let sources: HashSet<_> = old.symmetric_difference(&new).map(|embed| embed.source.0).collect();
            let kept = new.into_iter().filter(|embed| sources.contains(&embed.source.0));
            db.replace_embeds(self.share.id, sources.iter().copied().filter(|_| !old.is_empty()), kept)?;
        }
        while !reached.is_empty() {
            for mut batch in mem::take(&mut reached).batches() {
                self.load(db, batch.iter().map(|(object, _)| *object))?;
                batch.retain(|spot| self.set(*spot, true));
                let embeds = self.expand(db, &batch, &HashSet::default(), by_partner)?;
                reached.extend(embeds.iter().map(|embed| embed.target));
                db.replace_embeds(self.share.id, [], embeds)?;
            }
        }
        while !suspects.is_empty() {
            for batch in mem::take(&mut suspects).batches() {
                suspects.extend(self.collect(db, batch)?);
            }
        }
        Ok(())
    }

    /// The links from the spots to the objects that they embed. A link that the partner made to an object that it was
    /// never shown is left out, so that guessing an IRI gains nothing.
    fn expand(
        &self,
        db: &mut DatasetSession,
        spots: &[Spot],
        old: &HashSet<Embed>,
        by_partner: Option<&ObjectSet>,
    ) -> Result<HashSet<Embed>> {
        db.forget_ids();
        let mut embeds = expand(db, self.point, self.frame, spots, self.share)?;
        let link = |embed: &Embed| (embed.source.0, embed.target.0);
        let is_guess = |embed: &&Embed| {
            let (source, target) = link(embed);
            by_partner.is_some_and(|written| written.contains(source) && !written.contains(target))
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

    /// Drops each spot in `level` that no selected object leads to. Returns the spots that the dropped ones embedded,
    /// which must be checked next.
    fn collect(&mut self, db: &mut DatasetSession, mut level: Vec<Spot>) -> Result<Vec<Spot>> {
        let (mut doomed, mut alive) = (HashSet::default(), Vec::new());
        let mut onward = HashMap::<Spot, Vec<Spot>>::default();
        self.load(db, level.iter().map(|(object, _)| *object))?;
        level.retain(|spot| self.reaches.contains(*spot));
        // The walk back to the selected objects is short, unless the frame embeds long chains.
        let mut memory = Reservation::default();
        while !level.is_empty() {
            level.retain(|spot| doomed.insert(*spot));
            let anchored = db.anchored(self.share.id, &level)?;
            level.retain(|spot| !anchored.contains(spot));
            alive.extend(anchored);
            let embeds = db.embeds_into(self.share.id, &level)?;
            memory.grow(embeds.len() * LINK_BYTES)?;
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

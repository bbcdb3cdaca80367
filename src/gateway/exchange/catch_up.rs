//! Brings a share up to date with its branch.

use foldhash::{HashMap, HashSet};

use super::{BATCH, embedding::Embedding, notices, offer::Offers, shares::branch_of};
use crate::{
    gateway::{
        Result,
        compare::touched,
        objects::current,
        snapshot::{frame_at, with_reader},
        transaction::Transaction,
    },
    history::{PostingKey, Side},
    jsonld::Frame,
    object,
    rdf::{
        Canonical, Iri,
        vocab::{RDF_FIRST, RDF_REST, RDF_TYPE},
    },
    store::{DatasetSession, ObjectId, Point, Seen, Share},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    Commits,
    /// One commit of the partner's own, straight after a catch-up.
    Partner,
    NewSelection,
    /// Also a new share.
    NewBranch,
}

impl Cause {
    pub fn is_new_terms(self) -> bool {
        matches!(self, Self::NewSelection | Self::NewBranch)
    }
}

impl Transaction<'_> {
    /// Gives the branch's head. The caller saves the share.
    pub(super) fn catch_up(&mut self, share: &mut Share, cause: Cause) -> Result<Point> {
        let db = &mut self.db;
        let point = branch_of(db, share)?.point;
        if !cause.is_new_terms() && point.time() == share.seen {
            return Ok(point);
        }
        let (before, frame) = (db.point_at(share.seen)?, frame_at(db, &point));
        let compiled = self.gateway.contexts.compiled_frame(db, frame)?;
        let afresh =
            cause.is_new_terms() || before.head.is_some_and(|head| head.frame.hash != compiled.id.hash);
        let mut objects = if afresh {
            db.clear_embeds(share.id)?;
            db.objects_after("", None, usize::MAX)?
        } else {
            let touched = touched(db, &before, &point)?;
            db.ids(&touched)?
        };
        objects.sort_unstable();

        let mut embedding = Embedding::new(share, &point, &compiled.frame);
        let mut reshaped = Reshaped::new(&compiled.frame);
        for batch in objects.chunks(BATCH) {
            let ids = || batch.iter().map(|(id, _)| *id);
            if afresh {
                embedding.reset(ids())
            } else {
                embedding.load(db, ids())?
            }
            if share.sends.is_everything() {
                let states = db.states(&point, ids())?;
                ids().for_each(|id| {
                    embedding.select(id, states.get(&id).is_some_and(|state| state.is_live()))
                });
                continue;
            }
            let new = contents(db, &point, batch)?;
            for (id, iri) in batch {
                embedding.select(*id, new.get(id).is_some_and(|content| share.sends.fits(iri, content)));
            }
            if !afresh {
                let old = contents(db, &before, batch)?;
                batch.iter().for_each(|(id, iri)| reshaped.compare(iri, old.get(id), new.get(id)));
            }
        }
        let changed: HashSet<_> = objects.iter().map(|(id, _)| *id).collect();
        if !share.sends.is_everything() {
            let mut stale = reshaped.neighbours(db, &point)?;
            stale.extend(&changed);
            embedding.follow(db, &stale, (cause == Cause::Partner).then_some(&changed))?;
        }

        let mut reaches = Vec::from_iter(embedding.into_reaches());
        reaches.sort_unstable();
        let mut offers = Offers::new(share, &point, cause, notices::next_cursor(db, share));
        reaches.chunks(BATCH).try_for_each(|batch| offers.update(db, batch))?;
        let (cursor, news) = (offers.cursor, offers.finish(db)?);
        if let Some(news) = news {
            notices::advance(db, share, cursor, news)?;
        }
        share.seen = point.time();
        Ok(point)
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

/// The objects whose change can decide whether others embed them. Most edits cannot, so a new
/// address for a manufacturer costs the same however many pumps embed it.
struct Reshaped<'f> {
    frame: &'f Frame,
    /// The properties that the frame can test, in angle brackets.
    tested: HashSet<String>,
    reverse: Vec<Iri>,
    objects: Vec<Iri>,
    /// What they point at, or did, by a property that the frame follows backwards.
    targets: Vec<Iri>,
}

impl<'f> Reshaped<'f> {
    fn new(frame: &'f Frame) -> Self {
        let named = frame.named_properties();
        let tested = named
            .iter()
            .map(Iri::as_str)
            .chain([RDF_TYPE, RDF_FIRST, RDF_REST])
            .map(|iri| format!("<{iri}>"));
        Self {
            frame,
            tested: tested.collect(),
            reverse: frame.reverse_properties(),
            objects: Vec::new(),
            targets: Vec::new(),
        }
    }

    fn outline<'c>(&self, content: &'c Canonical) -> Vec<[&'c str; 3]> {
        let unlabelled = |term: &'c str| if term.starts_with("_:") { "_:" } else { term };
        let tested = content.spellings().filter(|(_, predicate, ..)| self.tested.contains(*predicate));
        let mut outline: Vec<_> = tested
            .map(|(subject, predicate, value, _)| [subject, predicate, value].map(unlabelled))
            .collect();
        outline.sort_unstable();
        outline
    }

    fn compare(&mut self, object: &Iri, old: Option<&Canonical>, new: Option<&Canonical>) {
        if old.map(|old| self.outline(old)) == new.map(|new| self.outline(new)) {
            return;
        }
        self.objects.push(object.clone());
        for content in old.into_iter().chain(new).filter(|_| !self.reverse.is_empty()) {
            let mut links = object::links(object, content);
            links.retain(|link| self.reverse.iter().any(|property| **property == *link.predicate));
            self.targets.extend(links.iter().map(|link| Iri::checked(link.target)));
        }
    }

    /// The objects that may now embed other things than before.
    fn neighbours(self, db: &mut DatasetSession, point: &Point) -> Result<HashSet<ObjectId>> {
        let found = with_reader(db, point, &Seen::default(), |reader| {
            let mut found = reader.holders_of(Side::Current, &self.targets)?;
            let (mut level, mut followed) = (self.objects, HashSet::default());
            for _ in 0..=self.frame.match_depth() {
                level.retain(|object| followed.insert(object.clone()));
                level = reader.posted(level.iter().map(|object| PostingKey::of_link(object)))?;
                found.extend(level.iter().cloned());
            }
            Ok(found)
        })?;
        Ok(db.ids(&found)?.into_iter().map(|(id, _)| id).collect())
    }
}

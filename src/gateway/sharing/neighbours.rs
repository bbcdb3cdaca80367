//! Finds the objects whose embedding a change can affect.

use foldhash::{HashMap, HashSet};

use super::BATCH;
use crate::{
    gateway::{Result, snapshot::holders},
    history::PostingKey,
    jsonld::Frame,
    object,
    rdf::{
        Canonical, Iri,
        vocab::{RDF_FIRST, RDF_REST, RDF_TYPE},
    },
    store::{DatasetSession, ObjectId, ObjectSet, Point},
};

/// How many referrers are looked up at once.
const REFERRERS: usize = 10_000;

/// The objects whose change can decide whether others embed them. Most edits cannot, so a new
/// address for a manufacturer costs the same however many pumps embed it.
pub struct Relinked<'f> {
    frame: &'f Frame,
    /// The properties that the frame can test, in angle brackets.
    tested: HashSet<String>,
    reverse: Vec<Iri>,
    objects: ObjectSet,
    /// The objects that hold the nodes which the changed objects point at, or used to, by a property that the frame
    /// follows backwards.
    targets: ObjectSet,
}

impl<'f> Relinked<'f> {
    pub fn new(frame: &'f Frame) -> Self {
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
            objects: ObjectSet::default(),
            targets: ObjectSet::default(),
        }
    }

    /// The object's statements that the frame can test, sorted and without the labels of blank nodes.
    fn outline<'c>(&self, content: &'c Canonical) -> Vec<[&'c str; 3]> {
        let unlabelled = |term: &'c str| if term.starts_with("_:") { "_:" } else { term };
        let tested = content.spellings().filter(|(_, predicate, ..)| self.tested.contains(*predicate));
        let mut outline: Vec<_> = tested
            .map(|(subject, predicate, value, _)| [subject, predicate, value].map(unlabelled))
            .collect();
        outline.sort_unstable();
        outline
    }

    /// Looks at a batch of changed objects, with their statements before and now.
    pub fn compare(
        &mut self,
        db: &mut DatasetSession,
        point: &Point,
        objects: &[(ObjectId, Iri)],
        sides: [&HashMap<ObjectId, Canonical>; 2],
    ) -> Result<()> {
        let mut targets = Vec::new();
        for (id, object) in objects {
            let [old, new] = sides.map(|contents| contents.get(id));
            if old.map(|old| self.outline(old)) == new.map(|new| self.outline(new)) {
                continue;
            }
            self.objects.insert(*id);
            for content in old.into_iter().chain(new).filter(|_| !self.reverse.is_empty()) {
                let mut links = object::links(object, content);
                links.retain(|link| self.reverse.iter().any(|property| **property == *link.predicate));
                targets.extend(links.iter().map(|link| Iri::checked(link.target)));
            }
        }
        self.targets.extend(holders(db, point, &targets)?.into_iter().map(|(id, _)| id));
        Ok(())
    }

    /// The objects that may now embed other things than before.
    pub fn neighbours(self, db: &mut DatasetSession) -> Result<ObjectSet> {
        let (mut found, mut followed, mut level) = (self.targets, self.objects.clone(), self.objects);
        for _ in 0..=self.frame.match_depth() {
            for batch in std::mem::take(&mut level).batches(BATCH) {
                let keys: Vec<_> =
                    db.iris(batch)?.values().map(|object| PostingKey::of_link(object)).collect();
                let mut after = Some(ObjectId::default());
                while let Some(from) = after {
                    let referrers = db.posted_after(&keys, from, REFERRERS)?;
                    db.forget_ids();
                    let ids = || referrers.iter().map(|(id, _)| *id);
                    found.extend(ids());
                    level.extend(ids().filter(|id| followed.insert(*id)));
                    after = ids().nth(REFERRERS - 1);
                }
            }
        }
        Ok(found)
    }
}

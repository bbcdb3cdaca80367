//! Finds the objects whose embedding a change can affect.

use foldhash::HashSet;

use crate::{
    gateway::{Result, snapshot::with_reader},
    history::{PostingKey, Side},
    jsonld::Frame,
    object,
    rdf::{
        Canonical, Iri,
        vocab::{RDF_FIRST, RDF_REST, RDF_TYPE},
    },
    store::{DatasetSession, ObjectId, Point, Seen},
};

/// The objects whose change can decide whether others embed them. Most edits cannot, so a new
/// address for a manufacturer costs the same however many pumps embed it.
pub struct Relinked<'f> {
    frame: &'f Frame,
    /// The properties that the frame can test, in angle brackets.
    tested: HashSet<String>,
    reverse: Vec<Iri>,
    objects: Vec<Iri>,
    /// What they point at, or did, by a property that the frame follows backwards.
    targets: Vec<Iri>,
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

    pub fn compare(&mut self, object: &Iri, old: Option<&Canonical>, new: Option<&Canonical>) {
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
    pub fn neighbours(self, db: &mut DatasetSession, point: &Point) -> Result<HashSet<ObjectId>> {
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

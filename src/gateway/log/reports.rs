//! Reads from the database what it takes to report on changed objects, as diffs, comparisons, conflicts
//! and previews do.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use crate::{
    api::ConflictInfo,
    gateway::{
        Caller, Result,
        snapshot::{Snapshot, readable_version, with_reader},
    },
    history::{Conflict, Side},
    object::{self, VersionIri, anonymous},
    patch::{MEMORY_PER_BYTE, Reporter, Revision, Sides},
    rdf::{Budget, Canonical, Iri, Reservation},
    render::CompiledFrame,
    store::{AdaptiveBatchSize, DatasetSession, Point, Seen},
};

/// The most nodes whose labels are looked up for one answer.
const LABELLED_LINKS: usize = 1000;

/// How many conflicts of one write are shown value by value.
const DESCRIBED_CONFLICTS: usize = 20;

pub struct Reports<'a> {
    pub db: &'a mut DatasetSession,
    pub caller: &'a Caller,
    /// The frame whose terms are used.
    pub compiled: &'a CompiledFrame,
    pub budget: &'a Budget,
}

impl Snapshot<'_> {
    pub(super) fn reports<'a>(&'a mut self, compiled: &'a CompiledFrame, budget: &'a Budget) -> Reports<'a> {
        Reports { db: &mut self.db, caller: self.caller, compiled, budget }
    }
}

/// The nodes that a revision starts or ceases to link to.
fn relinked(Revision { object, contents }: &Revision) -> Vec<&str> {
    let [old, new] = contents.each_ref().map(|content| BTreeSet::from_iter(object::links(object, content)));
    old.symmetric_difference(&new)
        .map(|link| link.target)
        .filter(|node| anonymous::object_of(node).is_none())
        .collect()
}

impl<'a> Reports<'a> {
    /// A reporter for revisions that lead from one of the points to the other.
    pub fn reporter(&mut self, revisions: &[Revision], points: Sides<&Point>) -> Result<Reporter<'a>> {
        let mut reporter = Reporter::new(self.compiled.wording(), revisions, self.budget);
        for (side, known) in reporter.anonymous.iter_mut().enumerate() {
            self.load_anonymous(revisions.iter().map(|one| &one.contents[side]), points[side], known)?;
        }
        let mut seen = HashSet::default();
        let targets = revisions.iter().flat_map(relinked).filter(|node| seen.insert(*node));
        let targets: Vec<_> = targets.take(LABELLED_LINKS).collect();
        with_reader(self.db, points[1], &Seen::default(), |reader| {
            let holders = Vec::from_iter(reader.holders_of(Side::Current, &targets)?);
            reader.load_contents(Side::Current, &holders)?;
            holders.iter().for_each(|one| reporter.wording.learn_labels(&reader.content(Side::Current, one)));
            Ok(())
        })?;
        Ok(reporter)
    }

    /// A write's conflicts at the `point`, the first ones with what each side has changed.
    pub fn write_conflicts(&mut self, conflicts: Vec<Conflict>, point: &Point) -> Result<Vec<ConflictInfo>> {
        let mut described = Vec::new();
        for mut conflict in conflicts {
            let statements = conflict.statements.take().filter(|_| described.len() < DESCRIBED_CONFLICTS);
            let mut info = ConflictInfo::from(conflict);
            if let Some([base, now, sent]) = statements {
                let revisions = [now, sent]
                    .map(|new| Revision { object: info.object.clone(), contents: [base.clone(), new] });
                let mut changes = |revision: &Revision| {
                    Result::Ok(
                        self.reporter(std::slice::from_ref(revision), [point; 2])?.one(revision).values,
                    )
                };
                (info.current_changes, info.sent_changes) =
                    (Some(changes(&revisions[0])?), Some(changes(&revisions[1])?));
            }
            described.push(info);
        }
        Ok(described)
    }

    /// Adds to `known` the anonymous objects that the contents lead to, as the point has them.
    pub(super) fn load_anonymous<'c>(
        &mut self,
        contents: impl Iterator<Item = &'c Canonical>,
        point: &Point,
        known: &mut HashMap<Iri, Canonical>,
    ) -> Result<()> {
        let (mut contents, mut asked) = (Vec::from_iter(contents.cloned()), HashSet::default());
        loop {
            let mentioned = contents.iter().flat_map(anonymous::mentioned).map(Iri::checked);
            let objects: Vec<_> =
                mentioned.filter(|one| !known.contains_key(one) && asked.insert(one.clone())).collect();
            if objects.is_empty() {
                return Ok(());
            }
            let absent = with_reader(self.db, point, &Seen::default(), |reader| {
                reader.load_contents(Side::Current, &objects)?;
                let (live, absent): (Vec<_>, Vec<_>) =
                    objects.iter().cloned().partition(|one| reader.live(Side::Current, one).is_some());
                known.extend(live.iter().map(|one| (one.clone(), reader.content(Side::Current, one))));
                Ok(absent)
            })?;
            // A version that was never current at the point, such as a conflict's base, can point into an
            // object that the point lacks. The latest version that the caller may see stands in.
            let mut records = self.db.all_versions(&absent)?;
            records.retain(|(_, record)| !record.id.is_deletion() && record.pins.is_some());
            records.sort_by_key(|(_, record)| std::cmp::Reverse(record.id.time));
            for (object, record) in records {
                if !known.contains_key(&object) {
                    let content = readable_version(self.db, self.caller, &record.id.of(&object))?;
                    known.extend(content.map(|content| (object, content)));
                }
            }
            contents = objects.iter().filter_map(|one| known.get(one)).cloned().collect();
        }
    }

    /// The [`revisions`] of the pairs. What it takes to compare them stays reserved until the request ends.
    pub(super) fn revisions(&mut self, pairs: Vec<Ends>) -> Result<Vec<Loaded>> {
        let (mut all, mut size, mut memory) =
            (Vec::new(), AdaptiveBatchSize::default(), Reservation::default());
        while all.len() < pairs.len() {
            let batch = revisions(self.db, &pairs[all.len()..pairs.len().min(all.len() + size.get())])?;
            let bytes: usize = batch.iter().flatten().map(Revision::bytes).sum();
            memory.grow(bytes * MEMORY_PER_BYTE)?;
            size.adapt(batch.len(), bytes);
            all.extend(batch);
        }
        memory.keep();
        Ok(all)
    }
}

/// An object's old and new version. The old one has another IRI if the object was renamed.
pub(super) type Ends = (Iri, Sides<Option<VersionIri>>);

/// An object's statements at both ends, or the version that is erased.
pub(super) type Loaded = std::result::Result<Revision, VersionIri>;

pub(super) fn revisions(db: &mut DatasetSession, pairs: &[Ends]) -> Result<Vec<Loaded>> {
    let wanted: Vec<_> = pairs.iter().flat_map(|(_, versions)| versions).flatten().cloned().collect();
    let stored: HashMap<_, _> = db.versions(&wanted)?.into_iter().collect();
    let content = |version: &Option<VersionIri>| match version {
        Some(version) => {
            stored.get(version).and_then(|stored| stored.content.clone()).ok_or_else(|| version.clone())
        }
        None => Ok(Canonical::default()),
    };
    let revision = |(object, [old, new]): &Ends| {
        Ok(Revision { object: object.clone(), contents: [content(old)?, content(new)?] })
    };
    Ok(pairs.iter().map(revision).collect())
}

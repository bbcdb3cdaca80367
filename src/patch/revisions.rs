//! Gathers what a diff needs: the revisions between two documents, and the unchanged objects that share their clusters.

use std::collections::{BTreeMap, BTreeSet};

use super::{Diff, ObjectReport, Reporter, Revision, Sides, Wording};
use crate::{
    history::{Error, PostingKey, Reader, Side},
    object::{self, Object, anonymous},
    rdf::{Budget, Canonical, Iri, Reservation, TooComplex},
};

/// The memory that comparing statements takes, for each byte of their N-Quads.
pub const MEMORY_PER_BYTE: usize = 5;
/// How many objects are loaded before their memory is reserved.
const BATCH: usize = 500;

/// How two documents differ.
pub struct Compared {
    /// The objects that they disagree on.
    revisions: Vec<Revision>,
    /// The objects that are the same in both.
    same: Vec<Object>,
}

/// Compares two documents, whose anonymous objects are recognised as an upload would recognise them.
pub fn compare([old, new]: Sides<Vec<Object>>, budget: &Budget) -> Result<Compared, TooComplex> {
    let new = object::recognise_between(&old, new, budget)?;
    let mut all = BTreeMap::<Iri, Sides<Canonical>>::new();
    for (side, objects) in [old, new].into_iter().enumerate() {
        objects.into_iter().for_each(|one| all.entry(one.iri).or_default()[side] = one.content);
    }
    let revisions = all.into_iter().map(|(object, contents)| Revision { object, contents });
    let (same, revisions): (Vec<_>, Vec<_>) = revisions.partition(|one| one.contents[0] == one.contents[1]);
    let same =
        same.into_iter().map(|Revision { object: iri, contents: [content, _] }| Object { iri, content });
    Ok(Compared { revisions, same: same.collect() })
}

impl Compared {
    pub fn diff(&self, budget: &Budget) -> Result<Diff, TooComplex> {
        Diff::new(
            &self.revisions,
            &Vec::from_iter(self.same.iter().map(|one| one.content.clone())),
            None,
            budget,
        )
    }

    pub fn reports(&self, wording: Wording, budget: &Budget) -> Vec<ObjectReport> {
        let mut reporter = Reporter::new(wording, &self.revisions, budget);
        for Object { iri, content } in &self.same {
            reporter.wording.learn_labels(content);
            for known in reporter.anonymous.iter_mut().filter(|_| anonymous::is_anonymous(iri)) {
                known.insert(iri.clone(), content.clone());
            }
        }
        reporter.all(&self.revisions)
    }
}

/// The anonymous objects that these lines of N-Quads point into.
fn mentioned_in<'l>(lines: impl Iterator<Item = &'l str>) -> Vec<Iri> {
    let text: String = lines.flat_map(|line| [line, "\n"]).collect();
    anonymous::mentioned(&Canonical::from_text(&text)).into_iter().map(Iri::checked).collect()
}

fn has_blank_node(line: &&str) -> bool {
    line.contains("_:c14n")
}

/// The statements of the unchanged objects on the current side that complete the changed clusters:
/// the anonymous objects that a change is in or points into, and their other referrers.
pub fn surroundings(reader: &mut Reader<'_>, revisions: &[Revision]) -> Result<Vec<Canonical>, Error> {
    let mut pending = Vec::new();
    for revision in revisions
        .iter()
        .filter(|one| one.contents.iter().any(|content| !anonymous::mentioned(content).is_empty()))
    {
        let [old, new] =
            revision.contents.each_ref().map(|content| BTreeSet::from_iter(content.as_str().lines()));
        // Every statement of an anonymous object is in its one cluster.
        let is_in_cluster = |line: &&str| anonymous::is_anonymous(&revision.object) || has_blank_node(line);
        pending.extend(mentioned_in(
            old.symmetric_difference(&new).copied().chain(old.iter().copied().filter(is_in_cluster)),
        ));
    }
    let mut included: BTreeSet<_> = revisions.iter().map(|one| one.object.clone()).collect();
    let (mut followed, mut found, mut memory) = (BTreeSet::new(), Vec::new(), Reservation::default());
    while !pending.is_empty() {
        let batch: BTreeSet<_> = pending.drain(..).filter(|object| followed.insert(object.clone())).collect();
        let mut objects = reader.posted(batch.iter().map(|object| PostingKey::of_link(object)))?;
        objects.extend(batch.iter().cloned());
        for (position, object) in objects.iter().enumerate() {
            if position % BATCH == 0 {
                reader
                    .load_contents(Side::Current, &objects[position..objects.len().min(position + BATCH)])?;
            }
            let content = reader.content(Side::Current, object);
            memory.grow(content.as_str().len() * MEMORY_PER_BYTE)?;
            let is_connected = anonymous::mentioned(&content).into_iter().any(|other| batch.contains(other));
            if is_connected && included.insert(object.clone()) {
                pending.extend(mentioned_in(
                    content
                        .as_str()
                        .lines()
                        .filter(|line| anonymous::is_anonymous(object) || has_blank_node(line)),
                ));
                found.push(content);
            }
        }
    }
    memory.keep();
    Ok(found)
}

/// An object as a plain export has it, with the anonymous objects that it points into as blank nodes.
pub fn inline(
    content: &Canonical,
    anonymous: impl Fn(&str) -> Option<Canonical>,
    budget: &Budget,
) -> Result<Canonical, TooComplex> {
    let (mut all, mut seen, mut next) = (vec![content.clone()], BTreeSet::new(), 0);
    while let Some(content) = all.get(next).cloned() {
        all.extend(
            anonymous::mentioned(&content)
                .into_iter()
                .filter(|other| seen.insert(Iri::checked(other)))
                .filter_map(&anonymous),
        );
        next += 1;
    }
    if seen.is_empty() {
        return Ok(content.clone());
    }
    let (dataset, _) = anonymous::plain(&all);
    Canonical::new(&dataset.terms, &dataset.quads, budget)
}

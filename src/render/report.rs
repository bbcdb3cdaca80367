//! A diff as one HTML page for people to read and print. It needs no other file, and has no script.

use std::collections::BTreeMap;

use askama::Template;

use super::{Error, Result};
use crate::{
    api::ObjectDiff,
    history::ChangeKind,
    patch::Wording,
    rdf::{Iri, local_name},
};

/// The report counts all objects, and shows the values of so many.
const DETAILED: usize = 5_000;

#[derive(Template)]
#[template(path = "report.html")]
pub struct ChangeReport {
    dataset: String,
    /// The two points, in words.
    ends: [String; 2],
    wording: Wording,
    groups: BTreeMap<String, Group>,
    total: Counts,
    detailed: usize,
}

/// The objects that have the same types.
#[derive(Default)]
struct Group {
    counts: Counts,
    objects: Vec<Entry>,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    created: usize,
    updated: usize,
    deleted: usize,
}

struct Entry {
    name: String,
    object: Iri,
    renamed_from: Option<Iri>,
    change: &'static str,
    /// Each place, with its old and new values.
    values: Vec<(String, Vec<String>, Vec<String>)>,
}

impl Counts {
    /// Counts a change, and gives the word for it.
    fn add(&mut self, change: ChangeKind) -> &'static str {
        let (count, word) = match change {
            ChangeKind::Created => (&mut self.created, "added"),
            ChangeKind::Updated => (&mut self.updated, "changed"),
            ChangeKind::Deleted => (&mut self.deleted, "removed"),
        };
        *count += 1;
        word
    }

    fn all(self) -> usize {
        self.created + self.updated + self.deleted
    }
}

impl ChangeReport {
    pub fn new(dataset: String, ends: [String; 2], wording: Wording) -> Self {
        Self { dataset, ends, wording, groups: BTreeMap::new(), total: Counts::default(), detailed: 0 }
    }

    /// Gives about how many bytes it holds more.
    pub fn add(
        &mut self,
        ObjectDiff { object, label, renamed_from, change, values, types, .. }: ObjectDiff,
    ) -> usize {
        let kind = Vec::from_iter(types.iter().map(|iri| self.wording.term(iri))).join(", ");
        let group = self.groups.entry(if kind.is_empty() { "No type".to_owned() } else { kind }).or_default();
        self.total.add(change);
        let change = group.counts.add(change);
        if self.detailed == DETAILED {
            return 0;
        }
        self.detailed += 1;
        let in_words = values
            .iter()
            .map(|value| value.in_words())
            .map(|(place, [old, new])| (place, old.to_vec(), new.to_vec()));
        let (name, values) =
            (label.unwrap_or_else(|| local_name(&object).to_owned()), Vec::from_iter(in_words));
        let bytes = values
            .iter()
            .flat_map(|(place, old, new)| old.iter().chain(new).chain([place]))
            .map(|text| text.len() + 100)
            .sum();
        group.objects.push(Entry { name, object, renamed_from, change, values });
        bytes
    }

    pub fn write(mut self) -> Result<String> {
        self.groups
            .values_mut()
            .for_each(|group| group.objects.sort_by(|one, other| one.name.cmp(&other.name)));
        self.render().map_err(|error| Error::Internal(error.to_string()))
    }
}

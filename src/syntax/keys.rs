//! Keys, which give the blank nodes of a type their IRIs from their own values. Such a node is a record.

mod error;
mod naming;
mod repeats;

pub use error::KeyError;
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use self::naming::Record;
use super::{Input, InputError};
use crate::{
    jsonld::{Contexts, Frame, Limits},
    rdf::{Iri, IriTemplate, Quad, TermId},
};

/// The most keys that a dataset can have. They are read with every request.
const MAX_KEYS: usize = 256;

/// A dataset's keys. Their terms are expanded when they are set, so that no later frame changes a record's IRI.
/// As JSON, this is a storage format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Keys(Vec<Key>);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Key {
    /// The type as it was given.
    term: String,
    class: Iri,
    template: IriTemplate,
    /// The property for each of the template's variables.
    properties: Vec<Iri>,
}

/// What keys found in a document.
#[derive(Default)]
pub struct Records {
    /// The statements that say which record is meant: its type and its key values. Sorted.
    pub identifying: Vec<Quad>,
    /// The records that are only linked to: the document states nothing of them but their type and key values.
    pub references: HashSet<TermId>,
}

impl Keys {
    /// Reads pairs of a type and a template, both in the frame's terms.
    pub fn new<'a>(
        given: impl IntoIterator<Item = (&'a str, &'a str)>,
        frame: &Frame,
        contexts: &Contexts,
    ) -> Result<Self, InputError> {
        let mut keys = Vec::<Key>::new();
        for (term, template) in given {
            let key = Key::new(term, template.parse().map_err(KeyError::Template)?, frame, contexts)?;
            if keys.iter().any(|earlier| earlier.class == key.class) {
                return Err(KeyError::SecondKey(key.class).into());
            }
            if keys.len() == MAX_KEYS {
                return Err(KeyError::TooMany(MAX_KEYS).into());
            }
            keys.push(key);
        }
        Ok(Self(keys))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The template for the records of a type, and the property that each of its names stands for.
    pub fn of(&self, class: &Iri) -> Option<(&IriTemplate, &[Iri])> {
        self.0.iter().find(|key| key.class == *class).map(|key| (&key.template, &key.properties[..]))
    }

    /// Each type and template, as [`Self::new`] takes them under this frame: as they were given, or with full
    /// IRIs if their terms have come to mean something else.
    pub fn spelled(&self, frame: &Frame, contexts: &Contexts) -> Vec<(String, IriTemplate)> {
        let spell = |key: &Key| match Key::new(&key.term, key.template.clone(), frame, contexts) {
            Ok(now) if now == *key => (now.term, now.template),
            _ => (key.class.to_string(), key.template.renamed(key.properties.iter().map(Iri::to_string))),
        };
        self.0.iter().map(spell).collect()
    }

    /// Gives each record of the document its IRI, and makes one node of the records that repeat each other.
    pub fn apply(&self, input: &mut Input, limits: &Limits) -> Result<(), InputError> {
        let records = naming::name_records(&self.0, &mut input.dataset, limits)?;
        if records.is_empty() {
            return Ok(());
        }
        let names: HashMap<_, _> = records.iter().map(|record| (record.node, record.name)).collect();
        let rename = |node| names.get(&node).copied().unwrap_or(node);
        let repeats = repeats::find(input, &records, &names)?;

        let dataset = &mut input.dataset;
        let identifying = records.iter().filter(|record| !repeats.contains(&record.node));
        let mut identifying: Vec<_> =
            identifying.flat_map(Record::identifying).map(|quad| quad.map_nodes(rename)).collect();
        identifying.sort_unstable();
        identifying.dedup();
        dataset.quads.retain(|quad| !repeats.contains(&quad.subject));
        dataset.quads.iter_mut().for_each(|quad| *quad = quad.map_nodes(rename));
        dataset.normalize();
        let bytes =
            |quad: &Quad| quad.nodes().map(|node| dataset.terms.spelling(node).len() as u64).sum::<u64>();
        limits.check_statements(dataset.quads.iter().map(bytes).sum())?;

        let linked: HashSet<_> = dataset.quads.iter().map(|quad| quad.object).collect();
        let is_reference = |own: &&[Quad]| {
            linked.contains(&own[0].subject) && dataset.about(own[0].subject).len() == own.len()
        };
        let references = identifying.chunk_by(|one, other| one.subject == other.subject).filter(is_reference);
        let mut references: HashSet<_> = references.map(|own| own[0].subject).collect();
        match &mut input.top_level {
            Some(top_level) => {
                *top_level = top_level.iter().copied().map(rename).collect();
                references.retain(|node| !top_level.contains(node));
            }
            // In a format without nesting, every subject would count as stated whole, so a reference would remove the
            // stored object's other values. Leave the references out of the top level.
            None if !references.is_empty() => {
                let subjects = dataset.quads.iter().map(|quad| quad.subject);
                input.top_level = Some(subjects.filter(|node| !references.contains(node)).collect());
            }
            None => {}
        }
        input.records = Records { identifying, references };
        Ok(())
    }
}

impl Key {
    fn new(term: &str, template: IriTemplate, frame: &Frame, contexts: &Contexts) -> Result<Self, KeyError> {
        let unknown = |name: &str| KeyError::UnknownTerm(name.chars().take(200).collect());
        let class =
            frame.expand_term(term, contexts).filter(|_| !term.is_empty()).ok_or_else(|| unknown(term))?;
        let property = |name| frame.expand_property(term, name, contexts).ok_or_else(|| unknown(name));
        let properties = template.names().map(property).collect::<Result<_, _>>()?;
        Ok(Self { term: term.to_owned(), class, template, properties })
    }
}

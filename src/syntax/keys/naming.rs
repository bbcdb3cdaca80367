//! Finds the records of a document, and works out the IRI of each.

use std::borrow::Cow;

use foldhash::HashMap;

use super::{
    Key, KeyError,
    error::{listed, sketch},
};
use crate::{
    jsonld::Limits,
    rdf::{Dataset, Iri, NoMemory, Quad, Reservation, Term, TermId, vocab::RDF_TYPE, xsd},
    syntax::{InputError, error::excerpt},
};

/// The memory for one record in the tables that name it and find its repeats, not counting its IRI.
const BYTES_PER_RECORD: usize = 400;

/// A blank node that a key names.
pub struct Record<'k> {
    pub node: TermId,
    /// Its IRI, once that is known. Until then, `node`.
    pub name: TermId,
    key: &'k Key,
    /// Its place among the document's records of that key, from 1.
    number: usize,
    types: Vec<Quad>,
    /// The statements of each of the key's properties.
    values: Vec<Vec<Quad>>,
}

impl Record<'_> {
    /// The statements that give it its IRI.
    pub fn identifying(&self) -> impl Iterator<Item = &Quad> {
        self.types.iter().chain(self.values.iter().flatten())
    }

    /// Describes the record for an error, as in `Pump record 3 (label "Feed pump")`. The values of the property `first`
    /// come first.
    pub fn described(&self, dataset: &Dataset, first: Option<TermId>) -> String {
        format!("{} record {} {}", excerpt(&self.key.term), self.number, sketch(dataset, self.node, first))
    }
}

#[derive(Clone)]
enum Progress {
    Waiting,
    /// The records that its key values link to are being named.
    Begun,
    Named(Iri),
    Failed,
}

/// Why a record gets no IRI. Each `&str` is the name of a variable in the key's template.
enum Fault<'k> {
    Missing(&'k str),
    Several(&'k str),
    Blank(&'k str),
    Circular(&'k str),
    NoIri(String),
    /// A record that it takes a value from has a fault.
    Inherited,
}

/// Returns the records in the order of the document, each with its IRI. The IRIs are interned in the dataset, but its
/// statements do not change.
pub fn name_records<'k>(
    keys: &'k [Key],
    dataset: &mut Dataset,
    limits: &Limits,
) -> Result<Vec<Record<'k>>, InputError> {
    let mut memory = Reservation::default();
    let mut records = find_records(keys, dataset, &mut memory)?;
    let places: HashMap<_, _> = records.iter().enumerate().map(|(at, record)| (record.node, at)).collect();
    let (mut progress, mut faults, mut bytes) = (vec![Progress::Waiting; records.len()], Vec::new(), 0);
    // Depth first, with a stack of our own, since a document can chain any number of records.
    let mut pending: Vec<_> = (0..records.len()).rev().map(|at| (at, false)).collect();
    while let Some((at, links_are_named)) = pending.pop() {
        let record = &records[at];
        if links_are_named {
            let of_link = |node| places.get(&node).map(|at| &progress[*at]);
            progress[at] = match iri_of(record, dataset, limits.iri_bytes, of_link) {
                Ok(iri) => {
                    bytes += iri.len() as u64;
                    limits.check_iri(&iri).and(limits.check_statements(bytes))?;
                    memory.grow(2 * iri.len())?;
                    Progress::Named(iri)
                }
                Err(fault) => {
                    faults.push((at, fault));
                    Progress::Failed
                }
            };
        } else if matches!(progress[at], Progress::Waiting) {
            progress[at] = Progress::Begun;
            pending.push((at, true));
            let links = record.values.iter().flatten().filter_map(|quad| places.get(&quad.object));
            pending.extend(links.map(|link| (*link, false)));
        }
    }
    if !faults.is_empty() {
        return Err(refusal(faults, &records, dataset).into());
    }
    for (record, progress) in records.iter_mut().zip(progress) {
        if let Progress::Named(iri) = progress {
            record.name = dataset.terms.iri(&iri);
        }
    }
    memory.keep();
    Ok(records)
}

/// A node that has the types of several keys takes the first of those keys.
fn find_records<'k>(
    keys: &'k [Key],
    dataset: &Dataset,
    memory: &mut Reservation,
) -> Result<Vec<Record<'k>>, NoMemory> {
    let terms = &dataset.terms;
    let by_class: HashMap<_, _> =
        keys.iter().enumerate().filter_map(|(at, key)| Some((terms.find_iri(&key.class)?, at))).collect();
    let Some(rdf_type) = terms.find_iri(RDF_TYPE).filter(|_| !by_class.is_empty()) else {
        return Ok(Vec::new());
    };
    let mut counts = vec![0; keys.len()];
    let record = |about: &[Quad]| {
        let node = Some(about[0].subject).filter(|node| terms.is_blank(*node))?;
        let types = about.iter().filter(|quad| quad.predicate == rdf_type);
        let at = *types.clone().filter_map(|quad| by_class.get(&quad.object)).min()?;
        let of_property = |property: &Iri| {
            about.iter().filter(|quad| terms.as_iri(quad.predicate) == Some(property)).copied().collect()
        };
        counts[at] += 1;
        Some(Record {
            node,
            name: node,
            key: &keys[at],
            number: counts[at],
            types: types.filter(|quad| by_class.get(&quad.object) == Some(&at)).copied().collect(),
            values: keys[at].properties.iter().map(of_property).collect(),
        })
    };
    let records = dataset.quads.chunk_by(|one, other| one.subject == other.subject).filter_map(record);
    let reserved = |record: Record<'k>| {
        let values =
            record.values.iter().map(|quads| size_of::<Vec<Quad>>() + quads.capacity() * size_of::<Quad>());
        memory.grow(BYTES_PER_RECORD + values.sum::<usize>()).map(|()| record)
    };
    records.map(reserved).collect()
}

/// Fills in the record's template. Once the values exceed `iri_bytes` the rest are skipped, since the caller refuses
/// such an IRI anyway.
fn iri_of<'k, 'p>(
    record: &Record<'k>,
    dataset: &Dataset,
    iri_bytes: usize,
    of_link: impl Fn(TermId) -> Option<&'p Progress>,
) -> Result<Iri, Fault<'k>> {
    let (mut values, mut bytes) = (Vec::new(), 0);
    for (name, quads) in record.key.template.names().zip(&record.values) {
        let mut only = None;
        for quad in quads {
            let text = match (dataset.terms.get(quad.object), of_link(quad.object)) {
                (Term::Iri(iri), _) => Cow::Borrowed(iri),
                (Term::Literal(literal), _) => {
                    xsd::plain_number(&literal).map_or(literal.lexical, Cow::Owned)
                }
                (Term::Blank, Some(Progress::Named(iri))) => Cow::Borrowed(iri.as_str()),
                (Term::Blank, Some(Progress::Failed)) => return Err(Fault::Inherited),
                (Term::Blank, Some(_)) => return Err(Fault::Circular(name)),
                (Term::Blank, None) => return Err(Fault::Blank(name)),
            };
            if *only.get_or_insert_with(|| text.clone()) != text {
                return Err(Fault::Several(name));
            }
        }
        let text = only.filter(|text| !text.trim().is_empty()).ok_or(Fault::Missing(name))?;
        bytes += text.len();
        values.push(text);
        if bytes > iri_bytes {
            break;
        }
    }
    record.key.template.expand(values).map_err(|error| Fault::NoIri(error.to_string()))
}

fn refusal(mut faults: Vec<(usize, Fault<'_>)>, records: &[Record<'_>], dataset: &Dataset) -> KeyError {
    faults.retain(|(_, fault)| !matches!(fault, Fault::Inherited));
    faults.sort_by_key(|(at, fault)| (!matches!(fault, Fault::Missing(_)), *at));
    let text = listed(&faults, |(at, fault)| {
        let fault = match fault {
            Fault::Missing(name) => format!("has no value for its key `{name}`"),
            Fault::Several(name) => format!("has several values for its key `{name}`"),
            Fault::Blank(name) => format!("has a list or a node without an IRI for its key `{name}`"),
            Fault::Circular(name) => format!("has a key `{name}` that leads back to the record itself"),
            Fault::NoIri(cause) => format!("gets no IRI, since {cause}"),
            Fault::Inherited => "depends on a record that gets no IRI".to_owned(),
        };
        format!("{} {fault}", records[*at].described(dataset, None))
    });
    match faults.first() {
        Some((_, Fault::Missing(_))) => KeyError::MissingValue(text),
        _ => KeyError::InvalidValue(text),
    }
}

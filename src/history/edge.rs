//! Edges: links between objects, seen as links between versions.

use foldhash::HashMap;

use super::{Error, PostingKey, Reader, Side::Current, reader::own_object};
use crate::{
    object::{self, Timestamp, VersionIri},
    rdf::Iri,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    pub source: VersionIri,
    /// The statement's subject; `None` for a blank node.
    pub from: Option<Iri>,
    pub predicate: Iri,
    /// The statement's value: the target, or a part of it.
    pub to: Iri,
    /// The target when the link was first committed, or confirmed.
    pub pinned: VersionIri,
    /// The target now, which may be a deletion.
    pub current: Option<VersionIri>,
    /// Whether no object holds the statement's value any more.
    pub is_dangling: bool,
}

impl Edge {
    pub fn is_stale(&self) -> bool {
        self.current.as_ref().is_none_or(|current| current.id.hash != self.pinned.id.hash)
    }
}

/// The edges of each of the `sources`. Their targets are looked up on the current side.
pub fn edges(reader: &mut Reader<'_>, sources: &[VersionIri]) -> Result<Vec<Vec<Edge>>, Error> {
    let pins = pinned(reader, sources)?;
    let mut all = Vec::new();
    for (source, pins) in sources.iter().zip(pins) {
        let content = reader.content_of(source);
        let edges =
            object::links(&source.object, &content).into_iter().zip(pins).filter_map(|(link, pinned)| {
                Some(Edge {
                    pinned: pinned?,
                    source: source.clone(),
                    from: link.subject.map(Iri::checked),
                    predicate: Iri::checked(link.predicate),
                    to: Iri::checked(link.target),
                    current: None,
                    is_dangling: false,
                })
            });
        all.push(edges.collect::<Vec<_>>());
    }
    reader.load_holders(Current, all.iter().flatten().map(|edge| &edge.to))?;
    let target = |reader: &Reader<'_>, edge: &Edge| {
        reader.holder(Current, &edge.to).unwrap_or(&edge.pinned.object).clone()
    };
    let targets: Vec<_> = all.iter().flatten().map(|edge| target(reader, edge)).collect();
    reader.load_states(Current, &targets)?;
    for (edge, target) in all.iter_mut().flatten().zip(targets) {
        edge.current = reader.version_iri(Current, &target);
        edge.is_dangling = reader.holder(Current, &edge.to).is_none();
    }
    Ok(all)
}

/// For each version, the pin of each of its [`links`](object::links).
///
/// A version pins every target that exists when it is made. So a link without a stored pin points
/// at something that came later, if at all, and is pinned to the first version that held it.
pub(super) fn pinned(
    reader: &mut Reader<'_>,
    sources: &[VersionIri],
) -> Result<Vec<Vec<Option<VersionIri>>>, Error> {
    reader.load_versions(sources.iter().cloned())?;
    let contents: Vec<_> = sources.iter().map(|source| reader.content_of(source)).collect();
    let mut all = Vec::new();
    let mut late = HashMap::<(&str, Timestamp), Vec<(usize, usize)>>::default();
    for (source, content) in sources.iter().zip(&contents) {
        let links = object::links(&source.object, content);
        let mut pins = vec![None; links.len()];
        for pin in reader.version(source).into_iter().flat_map(|version| &version.pins) {
            if let Some((slot, link)) = pins.get_mut(pin.link).zip(links.get(pin.link)) {
                *slot = Some(pin.target(link.target));
            }
        }
        let made = reader.version(source).and_then(|version| version.received).unwrap_or(source.id.time);
        for (index, link) in links.iter().enumerate().filter(|(index, _)| pins[*index].is_none()) {
            late.entry((link.target, made)).or_default().push((all.len(), index));
        }
        all.push(pins);
    }
    for (asked, version) in first_holders(reader, late.keys().copied().collect())? {
        for (source, link) in &late[&asked] {
            all[*source][*link] = Some(version.clone());
        }
    }
    Ok(all)
}

type Asked<'a> = (&'a str, Timestamp);

/// For each node and time, the first later version on the branch that held the node.
fn first_holders<'a>(
    reader: &mut Reader<'_>,
    asked: Vec<Asked<'a>>,
) -> Result<HashMap<Asked<'a>, VersionIri>, Error> {
    reader.load_holders(Current, asked.iter().map(|(node, _)| node))?;
    let mut keys: Vec<_> = asked.iter().map(|(node, _)| PostingKey::of_part(node)).collect();
    keys.sort_unstable();
    keys.dedup();
    let mut once_held_by = HashMap::<PostingKey, Vec<Iri>>::default();
    for (key, object) in if keys.is_empty() { Vec::new() } else { reader.source.posted(&keys)? } {
        once_held_by.entry(key).or_default().push(object);
    }

    // For each object that may have held a node, step forwards through its states until one of them holds the node.
    let mut trails = Vec::new();
    for &(node, time) in &asked {
        let itself = reader.state(Current, own_object(node)).map(|_| Iri::checked(own_object(node)));
        let owners = once_held_by.get(&PostingKey::of_part(node)).into_iter().flatten().cloned();
        trails.extend(itself.into_iter().chain(owners).map(|object| ((node, time), (object, time))));
    }
    let mut first = HashMap::<Asked<'_>, (Timestamp, VersionIri)>::default();
    while !trails.is_empty() {
        let steps: Vec<_> = trails.iter().map(|(_, step)| step.clone()).collect();
        let states = reader.source.next_states(&steps)?;
        let arrived: Vec<_> = (std::mem::take(&mut trails).into_iter().zip(states))
            .filter_map(|((asked, (object, _)), state)| {
                state.map(|state| (asked, state.version.of(&object), state.time))
            })
            .collect();
        let as_part =
            |(node, _): Asked<'_>, version: &VersionIri| own_object(node) != version.object.as_str();
        reader.load_versions(
            arrived.iter().filter(|(asked, version, _)| as_part(*asked, version)).map(|step| step.1.clone()),
        )?;
        for (asked, version, time) in arrived {
            let holds = match as_part(asked, &version) {
                true => object::nodes(&reader.content_of(&version)).contains(&asked.0),
                false => !version.id.is_deletion(),
            };
            match first.get(&asked) {
                Some((earlier, _)) if *earlier <= time => {}
                _ if holds => drop(first.insert(asked, (time, version))),
                _ => trails.push((asked, (version.object, time))),
            }
        }
    }
    // A merge can bring a link to a branch where its target has been all along.
    let all_along = |node| reader.version_iri(Current, reader.holder(Current, node)?);
    let found = |asked: Asked<'a>| {
        Some((asked, first.remove(&asked).map(|(_, version)| version).or_else(|| all_along(asked.0))?))
    };
    Ok(asked.into_iter().filter_map(found).collect())
}

//! Pins: the version that each link of a version points at.

use std::fmt::Write;

use foldhash::{HashMap, HashSet};

use super::{
    Error, Reader,
    Side::Current,
    edge,
    intent::{Edit, Origin},
    plan::OtherEdits,
    reader::own_object,
};
use crate::{
    object::{self, Link, Renaming, VersionId, VersionIri},
    rdf::{Hash, Iri, map_in_parallel},
};

/// The version of its target that one link is pinned to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pin {
    /// The link's position in [`object::links`].
    pub link: usize,
    /// The target object, if the link points at a part of it.
    pub holder: Option<Iri>,
    pub version: VersionId,
}

impl Pin {
    /// Pins a link whose value is `node` to the version that holds it.
    pub fn to(link: usize, node: &str, target: VersionIri) -> Self {
        Self { link, holder: (*target.object != *node).then_some(target.object), version: target.id }
    }

    pub fn target(&self, node: &str) -> VersionIri {
        VersionIri { object: self.holder.clone().unwrap_or_else(|| Iri::checked(node)), id: self.version }
    }
}

/// The hash of a version's pins. A manifest holds only this hash, so that erasure can drop the pins themselves. The
/// hashed text is a storage format.
pub fn pins_digest(pins: &[Pin]) -> Hash {
    let mut lines = String::with_capacity(pins.len() * 100);
    for pin in pins {
        let _ = match &pin.holder {
            Some(holder) => writeln!(lines, "{} {} <{holder}>", pin.link, pin.version),
            None => writeln!(lines, "{} {}", pin.link, pin.version),
        };
    }
    Hash::of(lines)
}

/// An edit, with the version that it gives the object.
pub(super) struct Pinning<'a> {
    pub edit: &'a Edit,
    pub links: &'a [Link<'a>],
    pub version: VersionId,
    pub predecessors: &'a [VersionIri],
    pub takes_nodes: bool,
}

/// The pins of each new version. A link that the commit's objects had keeps its pin, even if it
/// moves; any other is pinned to what its target is after the commit. `owners` gives the edit that
/// holds each node. A link also keeps its pin, or stays fresh, across a `renaming`.
pub(super) fn pin_links(
    reader: &mut Reader<'_>,
    edits: &[Pinning<'_>],
    owners: &HashMap<&str, usize>,
    others: Option<OtherEdits<'_>>,
    renaming: Option<&Renaming>,
) -> Result<Vec<Vec<Pin>>, Error> {
    let is_new = |one: &Pinning<'_>| !matches!(one.edit.origin, Origin::Adopted(_));
    let mut sources: Vec<_> =
        edits.iter().filter(|one| is_new(one)).flat_map(|one| one.predecessors).cloned().collect();
    sources.sort_unstable();
    sources.dedup();
    let old_pins = edge::pinned(reader, &sources)?;
    let old_contents: Vec<_> = sources.iter().map(|source| reader.content_of(source)).collect();
    let name = |iri| renaming.map_or(iri, |renaming| renaming.new_name(iri));
    let replaced: HashSet<_> = sources.iter().map(|source| (&source.object, source.id.hash)).collect();
    // Keyed by the link alone, and by the link within its object.
    let mut kept = HashMap::<(Option<&str>, Link<'_>), VersionIri>::default();
    for ((source, content), pins) in sources.iter().zip(&old_contents).zip(old_pins) {
        for (link, pin) in object::links(&source.object, content).into_iter().zip(pins) {
            let stays_fresh =
                |pin: &VersionIri| renaming.is_some() && replaced.contains(&(&pin.object, pin.id.hash));
            let Some(pin) = pin.filter(|pin| !stays_fresh(pin)) else { continue };
            let link = Link { subject: link.subject.map(name), target: name(link.target), ..link };
            // Sources are in the order of time within an object, so of two merged sides the later pin wins.
            for key in [(None, link), (Some(name(&source.object)), link)] {
                let known = kept.entry(key).or_insert_with(|| pin.clone());
                if key.0.is_some() && known.id < pin.id {
                    *known = pin.clone();
                }
            }
        }
    }

    let links = Vec::from_iter(edits.iter().map(|one| if is_new(one) { one.links } else { &[] }));
    let old_pin = |one: &Pinning<'_>, link: &Link<'_>| {
        let moved = || kept.get(&(None, *link)).filter(|_| one.takes_nodes).cloned();
        kept.get(&(Some(one.edit.object.as_str()), *link)).cloned().or_else(moved)
    };
    let is_confirmed = |one: &Pinning<'_>, link: &Link<'_>| matches!(&one.edit.origin, Origin::Confirmed(nodes) if nodes.contains(link.target));
    let edited: HashMap<_, _> = edits.iter().map(|one| (one.edit.object.as_str(), one.version)).collect();
    let in_commit = |node: &str| {
        let own = || edited.get(own_object(node)).filter(|id| !id.is_deletion());
        // A large commit's other edits are asked first, since that is where most of its links lead.
        (others.and_then(|others| others.version_holding(node)))
            .or_else(|| owners.get(node).map(|index| edits[*index].version.of(&edits[*index].edit.object)))
            .or_else(|| own().map(|id| id.of(&Iri::checked(own_object(node)))))
    };
    let is_edited = |object: &Iri| {
        edited.contains_key(object.as_str()) || others.is_some_and(|others| others.edit(object))
    };
    // For each link that needs a fresh pin, the version of this commit that it leads to, if it leads to one.
    let targets = map_in_parallel(&Vec::from_iter(edits.iter().zip(&links)), |(one, links)| {
        let is_fresh = |link: &Link<'_>| is_confirmed(one, link) || old_pin(one, link).is_none();
        Vec::from_iter(links.iter().map(|link| is_fresh(link).then(|| in_commit(link.target))))
    });
    let outside =
        links.iter().copied().flatten().zip(targets.iter().flatten()).filter(|(_, to)| **to == Some(None));
    reader.load_holders(Current, outside.map(|(link, _)| link.target))?;
    let untouched = |node: &str| {
        reader.version_iri(Current, reader.holder(Current, node).filter(|holder| !is_edited(holder))?)
    };

    let pin = |one: &Pinning<'_>, index: usize, link: &Link<'_>, fresh: Option<Option<VersionIri>>| {
        let target = match fresh {
            None => old_pin(one, link)?,
            // If the link's target is gone, confirming pins it to the current version of the object that held the
            // target.
            Some(in_commit) => in_commit.or_else(|| untouched(link.target)).or_else(|| {
                let old = old_pin(one, link)?;
                reader.version_iri(Current, &old.object).or(Some(old))
            })?,
        };
        Some(Pin::to(index, link.target, target))
    };
    let pins = |((one, links), targets): ((&Pinning<'_>, &&[Link<'_>]), Vec<_>)| {
        let links = links.iter().zip(targets).enumerate();
        links.filter_map(|(index, (link, fresh))| pin(one, index, link, fresh)).collect()
    };
    Ok(edits.iter().zip(&links).zip(targets).map(pins).collect())
}

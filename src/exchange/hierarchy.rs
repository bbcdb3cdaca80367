//! A rule that selects some objects and whatever reaches them by one property, such as all that is part of a system.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use crate::{
    history::{Error, PostingKey, Reader, Side::Current},
    object,
    rdf::{Canonical, Iri, Reservation, unbracket},
};

/// The memory that one node takes in this module's maps, with a typical IRI.
const NODE_BYTES: usize = 150;

/// A rule that selects the listed `objects`, and every object that reaches one of them by `property` in any number of
/// steps.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Under {
    pub property: Iri,
    pub objects: BTreeSet<Iri>,
}

impl Under {
    /// For each named node of an object, the nodes that it points at by the property, also by way of blank nodes.
    pub fn parents<'c>(&self, content: &'c Canonical) -> HashMap<&'c str, BTreeSet<&'c str>> {
        let mut values = HashMap::<&str, Vec<&str>>::default();
        for (subject, predicate, value, _) in content.spellings() {
            if unbracket(predicate) == Some(self.property.as_str()) {
                values.entry(subject).or_default().push(value);
            }
        }
        let parents_of = |subject: &'c str| {
            let (node, mut pending) = (unbracket(subject)?, vec![subject]);
            let (mut parents, mut blanks) = (BTreeSet::new(), HashSet::default());
            while let Some(from) = pending.pop() {
                for value in values.get(from).into_iter().flatten().copied() {
                    parents.extend(unbracket(value));
                    pending.extend((value.starts_with('_') && blanks.insert(value)).then_some(value));
                }
            }
            Some((node, parents))
        };
        values.keys().copied().filter_map(parents_of).collect()
    }

    /// Finds the nodes that point at one of the `parents` by the property.
    pub fn children(&self, reader: &mut Reader<'_>, parents: &[Iri]) -> Result<Vec<Child>, Error> {
        let keys = Vec::from_iter(parents.iter().map(|parent| PostingKey::of_link(parent)));
        let wanted: HashMap<_, _> = parents.iter().map(|parent| (parent.as_str(), parent)).collect();
        let (mut children, mut memory) = (Vec::new(), Reservation::default());
        if keys.is_empty() {
            return Ok(children);
        }
        reader.scan(Some(&keys), |reader, referrers| {
            reader.load_contents(Current, referrers)?;
            for holder in referrers {
                for (node, own) in self.parents(&reader.content(Current, holder)) {
                    for parent in own.into_iter().filter_map(|parent| wanted.get(parent).copied()) {
                        memory.grow(NODE_BYTES)?;
                        let (parent, holder) = (parent.clone(), holder.clone());
                        children.push(Child { node: Iri::checked(node), parent, holder });
                    }
                }
            }
            Ok(true)
        })?;
        Ok(children)
    }
}

/// A `node` that points at `parent` by a rule's property. `holder` is the object that has the node's statements.
pub struct Child {
    pub node: Iri,
    pub parent: Iri,
    pub holder: Iri,
}

/// Finds out which nodes are under a rule's objects, by walking up from them. Each node is looked at once.
pub struct Hierarchy<'a> {
    pub rule: &'a Under,
    /// The objects whose stored statements are ignored. `proposed` has the parents of their proposed nodes instead.
    replaced: HashSet<&'a Iri>,
    proposed: HashMap<&'a str, BTreeSet<&'a str>>,
    known: HashMap<Iri, bool>,
    memory: Reservation,
}

impl<'a> Hierarchy<'a> {
    /// The hierarchy of the reader's current side, as it would be if some objects had the `proposed` statements.
    pub fn new(rule: &'a Under, proposed: impl IntoIterator<Item = (&'a Iri, &'a Canonical)>) -> Self {
        let known = rule.objects.iter().map(|object| (object.clone(), true)).collect();
        let (replaced, parents, memory) = Default::default();
        let mut this = Self { rule, replaced, proposed: parents, known, memory };
        for (object, content) in proposed {
            this.replaced.insert(object);
            this.proposed.extend(object::nodes(content).into_iter().map(|node| (node, BTreeSet::new())));
            this.proposed.extend(rule.parents(content));
        }
        this
    }

    /// Whether the node is one of the rule's objects or is under one. False for a node that was not loaded.
    pub fn contains(&self, node: &str) -> bool {
        self.known.get(node).copied().unwrap_or(false)
    }

    /// Records that a node has a parent which is under the rule's objects.
    pub fn include(&mut self, node: Iri) -> Result<(), Error> {
        self.memory.grow(NODE_BYTES)?;
        self.known.insert(node, true);
        Ok(())
    }

    pub fn load(
        &mut self,
        reader: &mut Reader<'_>,
        nodes: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<(), Error> {
        let mut level = Vec::from_iter(nodes.into_iter().map(|node| Iri::checked(node.as_ref())));
        let (mut children, mut inside) = (HashMap::<Iri, Vec<Iri>>::default(), Vec::new());
        while !level.is_empty() {
            // A node counts as outside until one of its parents turns out to be inside.
            level.retain(|node| {
                !self.known.contains_key(node) && self.known.insert(node.clone(), false).is_none()
            });
            self.memory.grow(level.len() * NODE_BYTES)?;
            for (node, parent) in self.links_from(reader, &std::mem::take(&mut level))? {
                if self.contains(&parent) {
                    inside.push(node);
                } else {
                    children.entry(parent.clone()).or_default().push(node);
                    level.push(parent);
                }
            }
        }
        while let Some(node) = inside.pop() {
            inside.extend(children.remove(&node).into_iter().flatten());
            self.known.insert(node, true);
        }
        Ok(())
    }

    /// Each of the nodes with each of its parents.
    fn links_from(&self, reader: &mut Reader<'_>, nodes: &[Iri]) -> Result<Vec<(Iri, Iri)>, Error> {
        let (mut links, mut stored) = (Vec::new(), HashSet::default());
        let mut link = |node: &str, parents: &BTreeSet<&str>| {
            links.extend(parents.iter().map(|parent| (Iri::checked(node), Iri::checked(parent))));
        };
        for node in nodes {
            match self.proposed.get(node.as_str()) {
                Some(parents) => link(node, parents),
                None => _ = stored.insert(node.as_str()),
            }
        }
        let mut holders = Vec::from_iter(reader.holders_of(Current, &stored)?);
        holders.retain(|holder| !self.replaced.contains(holder));
        reader.load_contents(Current, &holders)?;
        for holder in &holders {
            let content = reader.content(Current, holder);
            let parents = self.rule.parents(&content).into_iter();
            parents.filter(|(node, _)| stored.contains(node)).for_each(|(node, own)| link(node, &own));
        }
        Ok(links)
    }
}

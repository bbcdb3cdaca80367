//! Nodes that are only linked to. Framing matches them too, and no object holds them, so a view
//! lists each with the oldest object that links to it.

use foldhash::{HashMap, HashSet};

use crate::{
    gateway::{
        Result,
        snapshot::{Scan, Snapshot, link_targets},
    },
    history::{PostingKey, Side},
    rdf::Iri,
    store::ObjectId,
};

/// How many objects a view loads at once.
pub const BATCH: usize = 200;

/// Finds the object that stands for each undescribed node, once for each node.
#[derive(Default)]
pub struct Referrers {
    undescribed: HashSet<Iri>,
    oldest: HashMap<Iri, Option<(ObjectId, Iri)>>,
}

impl Referrers {
    /// Learns which of the nodes no object holds.
    pub fn look_up<'n>(
        &mut self,
        snapshot: &mut Snapshot<'_>,
        nodes: impl Iterator<Item = &'n Iri> + Clone,
    ) -> Result<()> {
        snapshot.read(|reader| {
            reader.load_holders(Side::Current, nodes.clone())?;
            self.undescribed
                .extend(nodes.filter(|node| reader.holder(Side::Current, node).is_none()).cloned());
            Ok(())
        })
    }

    /// The objects that stand for those of the nodes that are undescribed.
    pub fn of_undescribed(
        &mut self,
        snapshot: &mut Snapshot<'_>,
        nodes: &[Iri],
    ) -> Result<Vec<(ObjectId, Iri)>> {
        self.look_up(snapshot, nodes.iter())?;
        nodes.iter().filter_map(|node| self.referrer(snapshot, node).transpose()).collect()
    }

    /// Whether the node, which must have been looked up, is listed with this object.
    pub fn stands_for(&mut self, snapshot: &mut Snapshot<'_>, object: ObjectId, node: &Iri) -> Result<bool> {
        Ok(self.referrer(snapshot, node)?.is_some_and(|(oldest, _)| oldest == object))
    }

    fn referrer(&mut self, snapshot: &mut Snapshot<'_>, node: &Iri) -> Result<Option<(ObjectId, Iri)>> {
        if self.undescribed.contains(node) && !self.oldest.contains_key(node) {
            self.oldest.insert(node.clone(), oldest_referrer(snapshot, node)?);
        }
        Ok(self.oldest.get(node).cloned().flatten())
    }
}

fn oldest_referrer(snapshot: &mut Snapshot<'_>, node: &str) -> Result<Option<(ObjectId, Iri)>> {
    let keys = [PostingKey::of_link(node)];
    let (mut scan, mut size) = (Scan { keys: Some(&keys), ..Scan::default() }, 1);
    while let Some(batch) = scan.next(snapshot, size)? {
        for one in batch {
            if one.content.is_some_and(|content| link_targets(&one.version.object, &content).contains(&node))
            {
                return Ok(Some((one.id, one.version.object)));
            }
        }
        size = BATCH.min(size * 8);
    }
    Ok(None)
}

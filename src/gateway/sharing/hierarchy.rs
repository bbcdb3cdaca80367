//! Keeps track of which objects the `under` rules in a share's `sends` select.
//!
//! Whether a node is under a rule can change only if its own links change, or if the answer changes for one of its
//! parents. So the walk starts at the relinked nodes, and goes down only from nodes whose answer has changed.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::{BATCH, embedding::Embedding};
use crate::{
    exchange::{Hierarchy, Under},
    gateway::{Result, snapshot::with_reader},
    history::Side::Current,
    rdf::{Canonical, Iri, Reservation},
    store::{DatasetSession, ObjectId, ObjectSet, Point, Reach, Seen, Share},
};

/// The memory that the walk takes for each node.
const NODE_BYTES: usize = 64;

/// The nodes of a changed object whose links by the rule's property differ between its `states`.
pub fn relinked_nodes(rule: &Under, object: &Iri, states: [Option<&Canonical>; 2]) -> Vec<Iri> {
    let [old, new] = states.map(|state| state.map(|state| rule.parents(state)).unwrap_or_default());
    let nodes = old.keys().chain(new.keys()).filter(|node| old.get(*node) != new.get(*node)).copied();
    let comes_or_goes = states[0].is_some() != states[1].is_some();
    BTreeSet::from_iter(nodes.chain(comes_or_goes.then_some(object.as_str())))
        .into_iter()
        .map(Iri::checked)
        .collect()
}

/// Decides anew for the `nodes` and for what depends on them. `moved` gains the objects whose answer has changed.
pub fn follow_rule(
    db: &mut DatasetSession,
    (share, point): (&Share, &Point),
    (position, mut nodes): (usize, Vec<Iri>),
    embedding: &mut Embedding<'_>,
    moved: &mut ObjectSet,
) -> Result<()> {
    let (rule, nothing) = (&share.sends.under[position], Seen::default());
    let (mut hierarchy, mut met, mut memory) =
        (Hierarchy::new(rule, []), HashSet::default(), Reservation::default());
    while !nodes.is_empty() {
        let mut batch = nodes.split_off(nodes.len().saturating_sub(BATCH));
        batch.retain(|node| met.insert(node.clone()));
        memory.grow(batch.len() * NODE_BYTES)?;
        db.forget_ids();
        let live = with_reader(db, point, &nothing, |reader| {
            hierarchy.load(reader, &batch)?;
            reader.load_states(Current, &batch)?;
            let is_member =
                |node: &&Iri| reader.live(Current, node).is_some() && !share.sends.except.contains(*node);
            Ok(HashSet::from_iter(batch.iter().filter(is_member).cloned()))
        })?;
        let ids: HashMap<Iri, ObjectId> = db.ids(&batch)?.into_iter().map(|(id, iri)| (iri, id)).collect();
        embedding.load(db, ids.values().copied())?;
        // The old answer is stored only for objects that can be members, so the walk goes on below every other node.
        batch.retain(|node| {
            let holds = live.contains(node) && hierarchy.contains(node);
            let has_moved = ids.get(node).filter(|id| embedding.set((**id, Reach::under(position)), holds));
            moved.extend(has_moved.copied());
            has_moved.is_some() || !live.contains(node)
        });
        for child in with_reader(db, point, &nothing, |reader| rule.children(reader, &batch))? {
            if hierarchy.contains(&child.parent) {
                hierarchy.include(child.node.clone())?;
            }
            nodes.push(child.node);
        }
    }
    Ok(())
}

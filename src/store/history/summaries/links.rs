//! Finding the objects that may have a stale, fresh or dangling edge, without reading any statement.

use std::io;

use foldhash::HashMap;

use super::{
    block::{self, Marks},
    summary::Mark,
};
use crate::{
    rdf::Reservation,
    store::{DatasetSession, ObjectId, Point, Result},
};

/// What has become of a node that some object has held.
#[derive(Clone, Copy, Default)]
struct Holding {
    /// The version that holds it now, as in a [`Mark`].
    version: [u8; 4],
    /// Whether a version that is not current held it.
    has_past: bool,
}

impl Holding {
    /// Whether a link to the node can be an edge that is `stale` and `dangling` as asked. It follows
    /// [`edges`](crate::history::edges), and says yes where only that can tell.
    fn may_fit(self, link: Mark, stale: Option<bool>, dangling: Option<bool>) -> bool {
        let (is_held, is_pinned) = (self.version != Mark::NO_VERSION, link.version != Mark::NO_VERSION);
        let is_stale = match (is_pinned, is_held, self.has_past) {
            (true, true, _) => Some(link.version != self.version),
            // A link without a pin counts as pinned to the first version that held its target, if any did.
            (false, true, false) => Some(false),
            (false, false, false) => return false,
            _ => None,
        };
        dangling != Some(is_held) && stale.zip(is_stale).is_none_or(|(asked, is_stale)| asked == is_stale)
    }
}

impl DatasetSession {
    /// The first `limit` objects after one, in the order of their IRIs, that may have such an edge.
    pub fn edge_sources(
        &mut self,
        point: &Point,
        stale: Option<bool>,
        dangling: Option<bool>,
        after: ObjectId,
        limit: usize,
    ) -> Result<Vec<ObjectId>> {
        let mut memory = Reservation::of(0).map_err(io::Error::other)?;
        let (holdings, mut first) = (self.holdings(point, &mut memory)?, self.first_objects(after, limit)?);
        self.each_summary_row(point, "links, names", |objects, live, row| {
            if live.iter().all(Option::is_none) || !first.may_take(objects) {
                return Ok(());
            }
            let plain = block::expand(&row.get::<Vec<u8>>()?)?;
            let links = Marks::read(&plain)?;
            let holding = |link: &Mark| holdings.get(&link.node).copied().unwrap_or_default();
            let fits = Vec::from_iter(
                links.distinct.iter().map(|link| holding(link).may_fit(*link, stale, dangling)),
            );
            if !fits.contains(&true) {
                return Ok(());
            }
            let mut sources = vec![None; live.len()];
            links.each(live.len(), |object, link| {
                if fits[link] {
                    sources[object] = live[object];
                }
            })?;
            first.offer(&block::expand(&row.get::<Vec<u8>>()?)?, &sources)
        })?;
        Ok(first.into_ids())
    }

    fn holdings(&mut self, point: &Point, memory: &mut Reservation) -> Result<HashMap<[u8; 8], Holding>> {
        let mut holdings = HashMap::<_, Holding>::default();
        let objects = usize::try_from(self.dataset.last_object.0).unwrap_or_default();
        self.each_summary_row(point, "nodes", |_, live, row| {
            let plain = block::expand(&row.get::<Vec<u8>>()?)?;
            let nodes = Marks::read(&plain)?;
            // There is room for all objects from the start, since growing step by step would cost as much again.
            let needed = objects.max(holdings.len() + nodes.distinct.len());
            if needed > holdings.capacity() {
                let slots = (needed + needed / 7 + 1).next_power_of_two() + holdings.capacity();
                memory.resize(slots * (size_of::<([u8; 8], Holding)>() + 1)).map_err(io::Error::other)?;
                holdings.reserve(needed - holdings.len());
            }
            nodes.each(live.len(), |object, mark| {
                let Mark { node, version } = nodes.distinct[mark];
                let holding = holdings.entry(node).or_default();
                match live[object] {
                    Some(_) => holding.version = version,
                    None => holding.has_past = true,
                }
            })
        })?;
        Ok(holdings)
    }
}

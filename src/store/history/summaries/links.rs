//! Finding the objects that may have a stale, fresh or dangling edge, without reading any statement.

use std::{io, ops::Range};

use foldhash::HashMap;

use super::{
    block::{self, Marks},
    scan::Live,
    summary::Mark,
};
use crate::{
    rdf::Reservation,
    store::{DatasetSession, ObjectId, ObjectSet, Point, Result},
};

/// Nodes and links are sorted into this many piles by their hash, and matched pile by pile. One table of all nodes
/// would not fit the processor's cache, and would take several times as long.
const PILES: usize = 256;

/// What has become of a node that some object has held.
#[derive(Clone, Copy, Default)]
struct Holding {
    /// The version that holds it now, as in a [`Mark`].
    version: [u32; 2],
    /// Whether a version that is not current held it.
    has_past: bool,
}

impl Holding {
    /// Whether a link to the node can be an edge that is `stale` and `dangling` as asked. It mirrors
    /// [`edges`](crate::history::edges), and returns true where the summaries cannot tell.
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

#[derive(Clone, Default)]
struct Pile {
    /// A node that was held by a version that is not current has no version here.
    nodes: Vec<Mark>,
    /// Each link, with its number among all links.
    links: Vec<(Mark, u32)>,
}

/// What leads from the links of a row back to its objects.
struct Sources {
    /// The numbers of its distinct links.
    links: Range<usize>,
    uses: Vec<u8>,
    /// The row's objects, with `ObjectId::default()` for an object that is not live.
    objects: Vec<ObjectId>,
}

/// The nodes and links of a point of history.
struct Graph {
    piles: Vec<Pile>,
    rows: Vec<Sources>,
    links: usize,
    memory: Reservation,
}

impl Graph {
    fn pile(&mut self, mark: Mark) -> &mut Pile {
        &mut self.piles[mark.node[0] as usize % PILES]
    }

    /// Reserves twice the bytes, since a growing `Vec` can have twice the capacity that it uses.
    fn reserve(&mut self, bytes: usize) -> Result<()> {
        Ok(self.memory.grow(2 * bytes)?)
    }

    fn add_nodes(&mut self, nodes: &Marks<'_>, live: &[Option<Live>]) -> Result<()> {
        self.reserve(nodes.distinct().len() * size_of::<Mark>())?;
        let mut add = |mark: Mark, is_live: bool| {
            self.pile(mark).nodes.push(if is_live {
                mark
            } else {
                Mark { version: Mark::NO_VERSION, ..mark }
            });
        };
        let count = live.iter().flatten().count();
        if count == 0 || count == live.len() {
            nodes.distinct().for_each(|mark| add(mark, count > 0));
            return Ok(());
        }
        nodes.each(live.len(), |object, mark| add(mark, live[object].is_some()))
    }

    fn add_links(&mut self, links: &Marks<'_>, live: &[Option<Live>]) -> Result<()> {
        let numbers = self.links..self.links + links.distinct().len();
        if numbers.is_empty() || live.iter().all(Option::is_none) {
            return Ok(());
        }
        let sources = size_of::<Sources>() + links.uses.len() + live.len() * size_of::<ObjectId>();
        self.reserve(numbers.len() * size_of::<(Mark, u32)>() + sources / 2)?;
        let first = u32::try_from(numbers.end).map_err(io::Error::other)? - numbers.len() as u32;
        links.distinct().zip(first..).for_each(|link| self.pile(link.0).links.push(link));
        self.links = numbers.end;
        let objects = live.iter().map(|object| object.map(|object| object.id).unwrap_or_default()).collect();
        self.rows.push(Sources { links: numbers, uses: links.uses.to_vec(), objects });
        Ok(())
    }

    /// The objects that have a link that `fits`; `None` if no link does.
    fn sources(self, fits: impl Fn(Holding, Mark) -> bool) -> Result<Option<ObjectSet>> {
        let (mut fitting, mut holdings) = (vec![false; self.links], HashMap::<u64, Holding>::default());
        let node = |mark: Mark| u64::from(mark.node[0]) << 32 | u64::from(mark.node[1]);
        for Pile { nodes, links } in self.piles {
            holdings.clear();
            for mark in nodes {
                let holding = holdings.entry(node(mark)).or_default();
                holding.version = holding.version.max(mark.version);
                holding.has_past |= mark.version == Mark::NO_VERSION;
            }
            for (link, number) in links {
                if fits(holdings.get(&node(link)).copied().unwrap_or_default(), link) {
                    fitting[number as usize] = true;
                }
            }
        }
        let mut sources = None::<ObjectSet>;
        for Sources { links, uses, objects } in self.rows {
            let fitting = &fitting[links];
            if fitting.contains(&true) {
                block::each_use(&uses, objects.len(), fitting.len(), |object, link| {
                    if fitting[link] && objects[object] != ObjectId::default() {
                        sources.get_or_insert_default().insert(objects[object]);
                    }
                })?;
            }
        }
        Ok(sources)
    }
}

impl DatasetSession {
    /// The objects that may have an edge that is `stale` and `dangling` as asked; `None` if no object has.
    pub fn edge_sources(
        &mut self,
        point: &Point,
        stale: Option<bool>,
        dangling: Option<bool>,
    ) -> Result<Option<ObjectSet>> {
        let memory = Reservation::default();
        let mut graph = Graph { piles: vec![Pile::default(); PILES], rows: Vec::new(), links: 0, memory };
        self.each_summary_row(point, "nodes, links", |_, live, row| {
            graph.add_nodes(&Marks::read(&row.get::<Vec<u8>>()?)?, live)?;
            graph.add_links(&Marks::read(&row.get::<Vec<u8>>()?)?, live)
        })?;
        graph.sources(|holding, link| holding.may_fit(link, stale, dangling))
    }
}

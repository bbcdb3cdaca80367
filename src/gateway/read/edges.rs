//! Listing edges.

use super::objects::WALKED_BATCHES;
use crate::{
    api::{Direction, EdgeInfo, EdgeList, EdgesQuery, PageQuery},
    gateway::{
        Error, Missing, Result,
        auth::DatasetHandle,
        page,
        snapshot::{Current, Scan, Snapshot, current_version},
    },
    history::{self, Edge, PostingKey},
    model::At,
    object::{self, VersionIri},
    rdf::Canonical,
    store::ObjectId,
};

const BATCH: usize = 500;
/// The most objects that one look at the summaries picks.
const MOST_PICKED: usize = 50_000;

impl DatasetHandle<'_> {
    pub fn edges(&self, at: Option<&At>, filter: &EdgesQuery, query: &PageQuery) -> Result<EdgeList> {
        let (mut snapshot, position) = self.resume(at, query)?;
        let limit = page::limit(query)?;
        let found = match filter.iri.as_ref().map(|iri| snapshot.find(iri)) {
            // A merge or a later write can bring links to the IRI that a renamed object had.
            Some(Err(Error::Missing(Missing::Renamed { from, .. }))) => {
                let deletion = current_version(&mut snapshot.db, &snapshot.point, &from);
                Some(deletion.map(|version| (version, Canonical::default())))
            }
            found => found,
        };
        let named = match found {
            // A deleted object can still be the target of links, which are all stale.
            Some(Err(Error::Missing(Missing::Deleted(deletion)))) => Some((deletion, Canonical::default())),
            found => found.transpose()?,
        };
        let target = named.as_ref().filter(|_| filter.direction == Some(Direction::In));
        let leads_to = |edge: &Edge, target: &VersionIri| match filter.iri.as_ref() == Some(&target.object) {
            true => edge.current.as_ref().unwrap_or(&edge.pinned).object == target.object,
            false => edge.pinned == *target,
        };
        let is_wanted = |edge: &Edge| {
            filter.stale.is_none_or(|stale| stale == edge.is_stale())
                && filter.dangling.is_none_or(|dangling| dangling == edge.is_dangling)
                && target.is_none_or(|(target, _)| leads_to(edge, target))
        };

        // A page can start within a source object, after `skipped` of its edges.
        let (start, skipped) = position.map(page::parse_pair).transpose()?.unwrap_or_default();
        let mut found = Vec::new();
        let mut add = |snapshot: &mut Snapshot<'_>, sources: Vec<(ObjectId, VersionIri)>| {
            let (ids, versions): (Vec<_>, Vec<_>) = sources.into_iter().unzip();
            for (id, edges) in ids.into_iter().zip(snapshot.read(|reader| history::edges(reader, &versions))?)
            {
                let edges = edges.into_iter().filter(is_wanted).enumerate().skip(if id == start {
                    skipped
                } else {
                    0
                });
                found.extend(edges.map(|(index, edge)| (id, index + 1, edge)));
            }
            snapshot.db.forget_ids();
            Ok::<_, Error>(found.len() > limit)
        };
        if let (Some((source, _)), None) = (&named, target) {
            add(&mut snapshot, vec![(start, source.clone())])?;
        } else {
            let keys = target.map(|(target, content)| incoming_keys(target, content));
            let scan = Scan { after: start, keys: keys.as_deref(), ..Scan::default() };
            each_source(&mut snapshot, scan, filter, limit + 1, |snapshot, objects| {
                add(snapshot, objects.into_iter().map(|object| (object.id, object.version)).collect())
            })?;
        }
        let next =
            page::cut(&mut found, limit, |(id, count, _)| snapshot.cursor(format!("{}.{count}", id.0)));
        Ok(EdgeList { edges: found.into_iter().map(|(.., edge)| info(edge)).collect(), next })
    }
}

/// Calls `add` with batches of objects, starting with the object at which the scan stands, until `add` says that the
/// page is full. Objects without an edge that fits the filter may be left out.
fn each_source(
    snapshot: &mut Snapshot<'_>,
    mut scan: Scan<'_>,
    filter: &EdgesQuery,
    needed: usize,
    mut add: impl FnMut(&mut Snapshot<'_>, Vec<Current>) -> Result<bool>,
) -> Result<()> {
    let may_pick = scan.keys.is_none() && snapshot.db.dataset.is_summarized;
    let (size, walked) = if may_pick { (needed.min(BATCH), WALKED_BATCHES) } else { (BATCH, usize::MAX) };
    let mut batch = Some(snapshot.current_among(&[scan.after])?);
    for count in 0.. {
        let Some(objects) = batch else { return Ok(()) };
        if add(snapshot, objects)? {
            return Ok(());
        }
        if count == walked {
            break;
        }
        batch = scan.next(snapshot, size)?;
    }
    let Some(sources) = snapshot.db.edge_sources(&snapshot.point, filter.stale, filter.dangling)? else {
        return Ok(());
    };
    let (mut after, mut picks) = (scan.after, 4 * needed);
    loop {
        let picked = snapshot.db.first_among(&snapshot.point, &sources, after, picks)?;
        for ids in picked.chunks(size) {
            let objects = snapshot.current_among(ids)?;
            if add(snapshot, objects)? {
                return Ok(());
            }
        }
        let Some(last) = picked.last().filter(|_| picked.len() == picks) else { return Ok(()) };
        (after, picks) = (*last, (10 * picks).min(MOST_PICKED));
    }
}

fn incoming_keys(target: &VersionIri, content: &Canonical) -> Vec<PostingKey> {
    let nodes = object::nodes(content).into_iter().chain([target.object.as_str()]);
    nodes.flat_map(PostingKey::of_references).collect()
}

fn info(edge: Edge) -> EdgeInfo {
    let stale = edge.is_stale();
    let Edge { source, from, predicate, to, pinned, current, .. } = edge;
    EdgeInfo { subject: source, predicate, object: pinned, stale, current, from, to }
}

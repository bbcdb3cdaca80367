//! Listing edges.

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
            // Links into a deleted object are the stalest of all.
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

        // A page starts within a source: after the first so many of its edges.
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
            Ok::<_, Error>(found.len() > limit)
        };
        let sources =
            |batch: Vec<Current>| batch.into_iter().map(|object| (object.id, object.version)).collect();
        if let (Some((source, _)), None) = (&named, target) {
            add(&mut snapshot, vec![(start, source.clone())])?;
        } else {
            let keys = target.map(|(target, content)| incoming_keys(target, content));
            let mut scan = Scan { after: start, keys: keys.as_deref(), ..Scan::default() };
            let begun = snapshot.db.iris([start])?.into_iter().collect();
            let mut batch = Some(snapshot.current(begun)?);
            while let Some(objects) = batch
                && !add(&mut snapshot, sources(objects))?
            {
                batch = scan.next(&mut snapshot, BATCH)?;
            }
        }
        let next =
            page::cut(&mut found, limit, |(id, count, _)| snapshot.cursor(format!("{}.{count}", id.0)));
        Ok(EdgeList { edges: found.into_iter().map(|(.., edge)| info(edge)).collect(), next })
    }
}

fn incoming_keys(target: &VersionIri, content: &Canonical) -> Vec<PostingKey> {
    let nodes = object::nodes(content).into_iter().chain([target.object.as_str()]);
    nodes.flat_map(|node| [PostingKey::of_link(node), PostingKey::of_type(node)]).collect()
}

fn info(edge: Edge) -> EdgeInfo {
    let stale = edge.is_stale();
    let Edge { source, from, predicate, to, pinned, current, .. } = edge;
    EdgeInfo { subject: source, predicate, object: pinned, stale, current, from, to }
}

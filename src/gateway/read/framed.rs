//! Any frame as a view over a dataset. Only the objects that the frame reaches are loaded.

use super::undescribed::{BATCH, Referrers};
use crate::{
    api::PageQuery,
    gateway::{
        Result,
        auth::DatasetHandle,
        page,
        snapshot::{PartialDataset, Scan, Snapshot, holders},
    },
    history::{CommitId, PostingKey},
    jsonld::{Frame, FrameOptions, Matcher, frame_dataset},
    model::{At, Role},
    rdf::Iri,
    store::ObjectId,
    syntax::Body,
};

pub struct FramedPage {
    pub text: String,
    pub commit: Option<CommitId>,
    pub next: Option<String>,
}

impl DatasetHandle<'_> {
    pub fn framed(&self, at: Option<&At>, query: &PageQuery, body: Body) -> Result<FramedPage> {
        let (frame, contexts) = self.read_frame(Role::Read, body)?;
        let (mut snapshot, position) = self.resume(at, query)?;
        let (limit, start) =
            (page::limit(query)?, position.map(page::parse_pair).transpose()?.unwrap_or_default());

        // A root is known by its object and its place among that object's subjects and values.
        let mut roots = find_roots(&mut snapshot, &frame, start, limit)?;
        let next = page::cut(&mut roots, limit, |(object, index)| {
            snapshot.cursor(format!("{}.{}", object.0, index + 1))
        });
        let objects = snapshot.db.iris(roots.iter().map(|(object, _)| *object))?.into_iter().collect();
        let objects = snapshot.current(objects)?;
        let mut loaded = PartialDataset::new(&mut snapshot.db, &snapshot.point, &frame, objects)?;
        let roots: Vec<_> = roots.iter().filter_map(|(object, index)| loaded.node(*object, *index)).collect();
        loaded.load_embedded(&roots, self.gateway.limits.document.json_depth)?;
        let dataset = loaded.plain.dataset;
        let commit = snapshot.point.commit();
        drop(snapshot);

        let options = FrameOptions { omit_graph: Some(false), ..FrameOptions::default() };
        let text =
            frame_dataset(&dataset, &frame, &roots, &options, &self.gateway.limits.document, &contexts)?
                .to_string();
        Ok(FramedPage { text, commit, next })
    }
}

/// At least `limit + 1` roots from `start` on, if there are so many.
fn find_roots(
    snapshot: &mut Snapshot<'_>,
    frame: &Frame,
    (start, skipped): (ObjectId, usize),
    limit: usize,
) -> Result<Vec<(ObjectId, usize)>> {
    // A part or a blank node has its type as an ordinary link.
    let typed =
        |types: Vec<Iri>| types.iter().flat_map(|iri| PostingKey::of_references(iri)).collect::<Vec<_>>();
    let (ids, keys) = (frame.root_ids(), frame.root_types().map(typed));
    let mut scan = Scan { after: start, keys: keys.as_deref(), ..Scan::default() };
    let mut referrers = Referrers::default();
    let mut first = match &ids {
        Some(ids) => {
            [holders(&mut snapshot.db, &snapshot.point, ids)?, referrers.of_undescribed(snapshot, ids)?]
                .concat()
        }
        None => snapshot.db.iris([start])?.into_iter().collect(),
    };
    first.retain(|(id, _)| *id >= start);
    first.sort_unstable();
    first.dedup();
    let (mut batch, mut roots) = (Some(snapshot.current(first)?), Vec::new());
    while let Some(objects) = batch {
        let order: Vec<_> = objects.iter().map(|object| object.id).collect();
        let mut loaded = PartialDataset::new(&mut snapshot.db, &snapshot.point, frame, objects)?;
        loaded.load_for_matching(loaded.subjects.values().flatten().copied().collect())?;
        let matcher = Matcher::new(frame, &loaded.plain.dataset).reserving();
        let mut matches = Vec::new();
        for object in order {
            let subjects = loaded.subjects[&object].iter().map(|node| (*node, None));
            // What nothing describes has no type.
            let values = loaded.values[&object].iter().filter(|_| keys.is_none());
            let nodes = subjects.chain(values.map(|value| (value.node, value.iri.as_ref())));
            matches.extend(
                (nodes.enumerate().skip(if object == start { skipped } else { 0 }))
                    .filter(|(_, (node, _))| matcher.matches(*node, matcher.top()))
                    .map(|(index, (_, linked))| (object, index, linked.cloned())),
            );
        }
        matcher.check()?;
        referrers.look_up(snapshot, matches.iter().filter_map(|(.., linked)| linked.as_ref()))?;
        for (object, index, linked) in matches {
            if roots.len() <= limit
                && linked.map_or(Ok(true), |node| referrers.stands_for(snapshot, object, &node))?
            {
                roots.push((object, index));
            }
        }
        batch = if ids.is_some() || roots.len() > limit { None } else { scan.next(snapshot, BATCH)? };
    }
    Ok(roots)
}

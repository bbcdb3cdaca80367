//! Listing the objects at a point of history.

use super::visible::Visible;
use crate::{
    api::{ObjectInfo, ObjectList, ObjectsQuery, PageQuery},
    gateway::{
        Result,
        auth::{Handle, Narrowed},
        contexts::expand_type,
        page,
        snapshot::{Current, Scan, Snapshot},
    },
    history::PostingKey,
    model::At,
    object,
    rdf::Iri,
    store::{AdaptiveBatchSize, ObjectId},
};

/// If most objects fit a list's filter, the next few objects fill its page, at a cost that does not depend on the
/// dataset's size. If this many batches have not filled it, the commits' summaries pick the rest.
pub(super) const WALKED_BATCHES: usize = 2;
const SMALLEST_BATCH: usize = 200;

/// Collects the objects of one page, and one more to tell whether another page follows.
struct Gathered<'a> {
    of_type: Option<&'a Iri>,
    prefix: &'a str,
    needed: usize,
    found: Vec<(ObjectId, ObjectInfo)>,
}

impl Gathered<'_> {
    fn missing(&self) -> usize {
        self.needed.saturating_sub(self.found.len())
    }

    /// Adds the objects that fit the filter. Returns the size of all the objects' statements in bytes.
    fn add(&mut self, objects: Vec<Current>) -> usize {
        let mut bytes = 0;
        for Current { id, version, content } in objects {
            let content = content.unwrap_or_default();
            bytes += content.as_str().len();
            let types: Vec<_> =
                object::types(&version.object, &content).into_iter().map(Iri::checked).collect();
            if version.object.starts_with(self.prefix)
                && self.of_type.is_none_or(|wanted| types.contains(wanted))
            {
                let (object, hash, time) = (version.object.clone(), version.id.hash, version.id.time);
                self.found.push((id, ObjectInfo { object, hash, time, version, types }));
            }
        }
        bytes
    }

    fn fill(&mut self, visible: &mut Visible<'_>, after: ObjectId) -> Result<()> {
        let keys = self.of_type.map(|wanted| [PostingKey::of_type(wanted)]);
        let keys = keys.as_ref().map(|keys| &keys[..]);
        let mut scan = Scan { after, keys, prefix: self.prefix };
        let (mut size, mut walked) = (AdaptiveBatchSize::default(), 0);
        while self.missing() > 0 {
            if walked >= WALKED_BATCHES * self.needed.max(SMALLEST_BATCH)
                && visible.snapshot().db.dataset.is_summarized
            {
                return self.fill_from_summaries(visible, scan.after);
            }
            let batch = match visible {
                Visible::Whole(snapshot) => scan.next(snapshot, size.get())?,
                Visible::Share(view) => view.next(&mut scan.after, size.get())?,
            };
            let Some(objects) = batch else { break };
            walked += size.get();
            size.adapt(objects.len(), self.add(objects));
        }
        Ok(())
    }

    fn fill_from_summaries(&mut self, visible: &mut Visible<'_>, mut after: ObjectId) -> Result<()> {
        let is_by_iri = self.of_type.is_none() && matches!(visible, Visible::Whole(_));
        let Snapshot { db, point, .. } = visible.snapshot();
        let first = if is_by_iri { self.missing() } else { 0 };
        let matches = db.live_objects(point, self.of_type, self.prefix, after, first)?;
        let mut size = AdaptiveBatchSize::default();
        match visible {
            Visible::Whole(snapshot) => {
                let by_number = || Vec::from_iter(matches.all.after(after).take(self.missing()));
                let ids = if is_by_iri { matches.first.clone() } else { by_number() };
                size.each(&ids, |ids| snapshot.current_among(ids).map(|objects| self.add(objects)))?;
            }
            Visible::Share(view) => {
                while self.missing() > 0 {
                    let (share, db) = (view.roster(), &mut view.snapshot.db);
                    let ids = db.matching_members(share, &matches, after, self.needed.max(SMALLEST_BATCH))?;
                    let Some(last) = ids.last() else { break };
                    after = *last;
                    size.each(&ids, |ids| {
                        let members =
                            view.snapshot.db.members(share, ids.iter().copied())?.into_iter().collect();
                        view.shown(members).map(|objects| self.add(objects))
                    })?;
                }
            }
        }
        Ok(())
    }
}

impl Snapshot<'_> {
    /// Loads those of the objects that exist, in the given order.
    pub(in crate::gateway) fn current_among(&mut self, ids: &[ObjectId]) -> Result<Vec<Current>> {
        let mut iris = self.db.iris(ids.iter().copied())?;
        self.current(ids.iter().filter_map(|id| iris.remove_entry(id)).collect())
    }
}

impl<Extent> Handle<'_, Extent> {
    pub fn objects(&self, at: Option<&At>, filter: &ObjectsQuery, query: &PageQuery) -> Result<ObjectList> {
        let (mut visible, position) = match self.narrow() {
            Narrowed::Dataset(dataset) => {
                dataset.resume(at, query).map(|(snapshot, position)| (Visible::Whole(snapshot), position))?
            }
            Narrowed::Share(_) => (self.visible(at)?, query.after.as_deref()),
        };
        let limit = page::limit(query)?;
        let wanted = expand_type(&*visible.snapshot().compiled_frame()?, filter.of_type.as_deref())?;
        // An object's number would tell a partner how many others there are, so its cursors are IRIs.
        let after = match (position, &mut visible) {
            (None, _) => ObjectId::default(),
            (Some(position), Visible::Whole(_)) => ObjectId(page::parse(position)?),
            (Some(position), Visible::Share(view)) => view.number_of(position)?.ok_or(page::BAD_CURSOR)?,
        };
        let prefix = filter.prefix.as_deref().unwrap_or_default();
        let mut gathered =
            Gathered { of_type: wanted.as_ref(), prefix, needed: limit + 1, found: Vec::new() };
        gathered.fill(&mut visible, after)?;
        let next = page::cut(&mut gathered.found, limit, |(id, info)| match &visible {
            Visible::Whole(snapshot) => snapshot.cursor(id.0),
            Visible::Share(_) => info.object.to_string(),
        });
        let objects = gathered.found.into_iter().map(|(_, info)| info).collect();
        Ok(ObjectList { objects, commit: visible.base(), next })
    }
}

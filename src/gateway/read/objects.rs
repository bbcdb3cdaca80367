//! Listing the objects at a point of history.

use super::visible::Visible;
use crate::{
    api::{ObjectInfo, ObjectList, ObjectsQuery, PageQuery},
    gateway::{
        Result,
        auth::{Handle, Narrowed},
        contexts::expand_type,
        page,
        snapshot::{Current, Scan},
    },
    history::PostingKey,
    model::At,
    object,
    rdf::Iri,
    store::ObjectId,
};

impl<Extent> Handle<'_, Extent> {
    pub fn objects(&self, at: Option<&At>, filter: &ObjectsQuery, query: &PageQuery) -> Result<ObjectList> {
        let (mut visible, position) = match self.narrow() {
            Narrowed::Dataset(dataset) => {
                dataset.resume(at, query).map(|(snapshot, position)| (Visible::Whole(snapshot), position))?
            }
            Narrowed::Share(_) => (self.visible(at)?, query.after.as_deref()),
        };
        let (limit, shown, base) = (page::limit(query)?, visible.only()?, visible.base());
        let snapshot = visible.snapshot();
        let wanted = expand_type(&*snapshot.compiled_frame()?, filter.of_type.as_deref())?;
        let keys: Vec<_> = wanted.iter().map(|wanted| PostingKey::of_type(wanted)).collect();
        let prefix = filter.prefix.as_deref().unwrap_or_default();
        // An object's number would tell a partner how many others there are, so its lists go by IRI.
        let after = match (position, &shown) {
            (None, _) => ObjectId::default(),
            (Some(position), None) => ObjectId(page::parse(position)?),
            (Some(position), Some(shown)) => {
                shown.iter().find(|(_, iri)| **iri == *position).ok_or(page::BAD_CURSOR)?.0
            }
        };
        let mut scan =
            Scan { after, keys: wanted.is_some().then_some(&keys), prefix, only: shown.as_deref() };
        let mut found = Vec::new();
        while found.len() <= limit
            && let Some(batch) = scan.next(snapshot, (limit + 1).max(200))?
        {
            for Current { id, version, content } in batch {
                let types: Vec<_> = object::types(&version.object, &content.unwrap_or_default())
                    .into_iter()
                    .map(Iri::checked)
                    .collect();
                if wanted.as_ref().is_none_or(|wanted| types.contains(wanted)) {
                    found.push((
                        id,
                        ObjectInfo {
                            object: version.object.clone(),
                            hash: version.id.hash,
                            time: version.id.time,
                            version,
                            types,
                        },
                    ));
                }
            }
        }
        let next = page::cut(&mut found, limit, |(id, info)| match shown {
            None => snapshot.cursor(id.0),
            Some(_) => info.object.to_string(),
        });
        Ok(ObjectList { objects: found.into_iter().map(|(_, info)| info).collect(), commit: base, next })
    }
}

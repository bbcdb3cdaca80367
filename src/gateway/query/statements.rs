//! The exact statements of the objects that have changed, for keeping a copy elsewhere.

use super::{
    changes::{Changes, FEW_CHANGES},
    reader::{BATCH, Reader},
};
use crate::{
    api::{FeedPlace, ObjectStatements, PageQuery, StatementList, StatementsQuery},
    gateway::{
        Missing, Result,
        auth::DatasetHandle,
        page,
        snapshot::{Snapshot, resolve},
    },
    model::{At, Role},
    store::{ObjectId, Point},
};

/// A page ends once it has this much text.
const PAGE_BYTES: usize = 4 << 20;

impl DatasetHandle<'_> {
    pub fn statements(&self, query: &StatementsQuery, paging: &PageQuery) -> Result<StatementList> {
        let (snapshot, position) = self.resume(query.at.as_ref(), paging)?;
        let (Snapshot { mut db, point, .. }, limit) = (snapshot, page::limit(paging)?);
        let since = match query.since {
            Some(FeedPlace(Some(commit))) => resolve(&mut db, self.caller, &At::Commit(commit))?,
            _ => Point::default(),
        };
        let mut changes = Changes::new(&mut db, [&since, &point])?;
        changes.after = ObjectId(position.map(page::parse::<u32>).transpose()?.unwrap_or(0).into());

        // A page looks at a limited number of objects, so it may be empty and still not be the last.
        let (mut found, mut looked, mut is_last) = (Vec::new(), 0, false);
        while found.len() <= limit && looked <= FEW_CHANGES && !is_last {
            let size = if found.is_empty() && looked > 0 { BATCH } else { BATCH.min(limit + 1) };
            match changes.next(&mut db, size)? {
                Some(batch) => found.extend(batch),
                None => is_last = true,
            }
            looked += size;
        }
        let dataset = db.dataset.clone();
        drop(db);

        let versions: Vec<_> =
            found.iter().take(limit).filter_map(|change| change.versions[1].clone()).collect();
        let mut reader = Reader::new(self.gateway, dataset.clone(), PAGE_BYTES / 4);
        let (mut objects, mut contents, mut bytes) = (Vec::new(), Vec::new().into_iter(), 0);
        for change in found.iter().take(limit) {
            if bytes >= PAGE_BYTES {
                break;
            }
            if change.versions[1].is_some() && contents.len() == 0 {
                contents = reader.first_contents(&versions[reader.versions_read..])?.into_iter();
            }
            let content = change.versions[1].as_ref().and_then(|_| contents.next()).unwrap_or_default();
            bytes += content.as_str().len();
            objects.push(ObjectStatements {
                object: change.object.clone(),
                statements: content.as_str().to_owned(),
            });
        }
        // A dataset that is deleted meanwhile must not look as if it had lost these statements.
        if !self.open(Role::Read)?.dataset.is(&dataset) {
            return Err(Missing::Dataset(dataset.name).into());
        }
        let last = match objects.len() < found.len() {
            true => Some(found[objects.len() - 1].id),
            false => Some(changes.after).filter(|_| !is_last),
        };
        Ok(StatementList {
            objects,
            commit: point.commit(),
            next: last.map(|last| page::cursor(point.commit(), last.0)),
        })
    }
}

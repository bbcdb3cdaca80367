//! A whole dataset at one point of its history, and the lookups that reads and writes share.

mod changes;
mod partial_dataset;
mod points;
mod provenance;
mod reader;
mod renames;
mod scan;
mod shapes;
mod values;
mod versions;

pub use changes::{changes_statements, differences, spans, touched};
pub use partial_dataset::{PartialDataset, holders};
pub use points::{first_visible, frame_at, is_visible, resolve, visible_commit};
pub use reader::with_reader;
pub use renames::{renamed_from, renamed_to, renames_among};
pub use scan::{Current, Scan, current};
pub use shapes::{ShapesCache, StoredObjects, shapes_at};
pub use values::link_targets;
pub use versions::{content, current_version, erased, erasure_info, readable_version, require_none_erased};

use std::sync::Arc;

use super::{Caller, Gateway, Result, auth::DatasetHandle, page};
use crate::{
    api::PageQuery,
    history::{self, Reader},
    model::{At, Role},
    rdf::Iri,
    render::CompiledFrame,
    store::{DatasetSession, Point, Seen, Store},
};

/// A dataset at one point of its history, opened for one caller. It holds a database connection, but no lock.
pub struct Snapshot<'g> {
    pub gateway: &'g Gateway,
    pub caller: &'g Caller,
    pub db: DatasetSession,
    pub point: Point,
}

impl<'g> DatasetHandle<'g> {
    pub(in crate::gateway) fn snapshot(&self, at: Option<&At>) -> Result<Snapshot<'g>> {
        self.snapshot_reading_ahead(at, &[])
    }

    /// Like `snapshot`, and prefetches the `wanted` objects as they are on `main`.
    pub(in crate::gateway) fn snapshot_reading_ahead(
        &self,
        at: Option<&At>,
        wanted: &[Iri],
    ) -> Result<Snapshot<'g>> {
        let mut db = self.open_with(Role::Read, Store::read, wanted)?;
        let point = resolve(&mut db, self.caller, at.unwrap_or(&At::default()))?;
        Ok(Snapshot { gateway: self.gateway, caller: self.caller, db, point })
    }

    /// The snapshot that a list's first page read, and the position in the list.
    pub(in crate::gateway) fn resume<'q>(
        &self,
        at: Option<&At>,
        query: &'q PageQuery,
    ) -> Result<(Snapshot<'g>, Option<&'q str>)> {
        let (commit, position) = query.after.as_deref().map(page::split).transpose()?.unzip();
        Ok((self.snapshot(commit.flatten().map(At::Commit).as_ref().or(at))?, position))
    }
}

impl Snapshot<'_> {
    pub fn compiled_frame(&mut self) -> Result<Arc<CompiledFrame>> {
        let frame = frame_at(&self.db, &self.point);
        self.gateway.contexts.compiled_frame(&mut self.db, frame)
    }

    pub fn read<T>(
        &mut self,
        work: impl FnOnce(&mut Reader<'_>) -> std::result::Result<T, history::Error>,
    ) -> Result<T> {
        with_reader(&mut self.db, &self.point, &Seen::default(), work)
    }

    pub fn cursor(&self, position: impl std::fmt::Display) -> String {
        page::cursor(self.point.commit(), position)
    }
}

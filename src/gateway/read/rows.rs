//! A table's rows as a spreadsheet, a batch at a time, like an export.

use super::{
    table_choice::TableChoice,
    visible::{Bookmark, Visible},
};
use crate::{
    api::RowsQuery,
    gateway::{
        Gateway, Result,
        auth::Handle,
        snapshot::{Current, Scan, erased, require_none_erased},
    },
    history::PostingKey,
    model::{At, BaseId, BaseMark},
    object::VersionIri,
    rdf::{Canonical, Iri},
    store::{AdaptiveBatchSize, ObjectId},
    table::{RowWriter, SheetFormat, Stamp, Table},
};

type Batch = Vec<(VersionIri, Canonical)>;

/// The objects that may have rows of a table.
pub(super) struct RowObjects {
    pub bookmark: Bookmark,
    class: Option<Iri>,
    after: ObjectId,
    size: AdaptiveBatchSize,
    skip_erased: bool,
}

pub struct Rows {
    objects: RowObjects,
    /// If set, only these objects are written. They are taken out as they are written.
    only: Option<Batch>,
    pub commit: Option<BaseId>,
    /// `None` at the end.
    writer: Option<RowWriter>,
}

impl<Extent> Handle<'_, Extent> {
    pub(super) fn open_table(
        &self,
        choice: &TableChoice,
        at: Option<&At>,
        skip_erased: bool,
    ) -> Result<(Visible<'_>, Table, RowObjects)> {
        // A suggested table must be made from the same commit that the rows are read at.
        let pinned = match choice {
            TableChoice::Suggested(_) => self.visible(at)?.base().map(|base| At::Commit(base.as_commit())),
            TableChoice::Stored(_) => None,
        };
        let at = pinned.as_ref().or(at);
        let (definition, mut visible) = (self.definition(choice, at)?, self.visible(at)?);
        let (bookmark, snapshot) = (visible.bookmark(), visible.snapshot());
        let compiled = snapshot.compiled_frame()?;
        let table =
            Table::new(definition, &compiled.frame, &compiled.contexts, &snapshot.db.dataset.settings.keys)?;
        if !skip_erased && bookmark.share.is_none() {
            require_none_erased(&mut snapshot.db, &snapshot.point)?;
        }
        let (after, size) = Default::default();
        let objects = RowObjects { bookmark, class: table.listed_class().cloned(), after, size, skip_erased };
        Ok((visible, table, objects))
    }

    /// The rows of all objects, or `only` of one.
    pub fn rows(
        &self,
        choice: &TableChoice,
        at: Option<&At>,
        only: Option<&Iri>,
        format: SheetFormat,
        query: &RowsQuery,
    ) -> Result<Rows> {
        let (mut visible, table, objects) = self.open_table(choice, at, query.skip_erased == Some(true))?;
        let (commit, only) =
            (visible.base(), only.map(|object| visible.find(object)).transpose()?.map(|one| vec![one]));
        let db = &mut visible.snapshot().db;
        let shapes = (db.dataset.shapes.filter(|_| format == SheetFormat::Xlsx))
            .map(|hash| self.gateway.shapes.get(db, hash))
            .transpose()?;
        let mark = BaseMark {
            is_whole: false,
            base: commit,
            dataset: db.dataset.identity(),
            file: BaseMark::UNREMEMBERED,
        };
        let mut stamp = Stamp { mark: Some(mark), ..Stamp::default() };
        let event = objects.bookmark.event(format.media_type(), commit);
        let event = match choice {
            TableChoice::Stored(name) => event.about(stamp.table.insert(name.clone())),
            TableChoice::Suggested(class) => event.about(stamp.of_type.insert(class.clone())),
        };
        let choices = |class: &Iri, path: &[&str]| {
            shapes.as_ref().map(|shapes| shapes.choices(class, path)).unwrap_or_default()
        };
        let writer = Some(RowWriter::new(
            table,
            (format, query.decimal),
            stamp,
            |property| objects.hides(property),
            choices,
        )?);
        drop(visible);
        self.gateway.audit_soon(event)?;
        Ok(Rows { objects, only, commit, writer })
    }
}

impl RowObjects {
    pub fn hides(&self, property: &Iri) -> bool {
        self.bookmark
            .share
            .as_ref()
            .and_then(|(share, _)| share.hide.as_ref())
            .is_some_and(|mask| mask.hides(property))
    }

    /// `None` after the last batch.
    pub fn next(&mut self, gateway: &Gateway) -> Result<Option<Batch>> {
        let mut visible = self.bookmark.open(gateway)?;
        let batch = match &mut visible {
            Visible::Share(view) => view.next(&mut self.after, self.size.get())?,
            Visible::Whole(snapshot) => {
                let keys = self.class.as_ref().map(|class| [PostingKey::of_type(class)]);
                let mut scan =
                    Scan { after: self.after, keys: keys.as_ref().map(|keys| &keys[..]), prefix: "" };
                let batch = scan.next(snapshot, self.size.get())?;
                self.after = scan.after;
                batch
            }
        };
        let Some(batch) = batch else { return Ok(None) };
        let mut objects = Vec::with_capacity(batch.len());
        for Current { version, content, .. } in batch {
            match content {
                Some(content) => objects.push((version, content)),
                None if self.skip_erased => {}
                None => return Err(erased(&mut visible.snapshot().db, &version)),
            }
        }
        self.size
            .adapt(objects.len().max(1), objects.iter().map(|(_, content)| content.as_str().len()).sum());
        Ok(Some(objects))
    }
}

impl Rows {
    /// The next bytes, of which there is at least one; `None` after the last.
    pub fn next_chunk(&mut self, gateway: &Gateway) -> Result<Option<Vec<u8>>> {
        while let Some(mut writer) = self.writer.take() {
            let batch = match &mut self.only {
                Some(only) => Some(std::mem::take(only)).filter(|only| !only.is_empty()),
                None => self.objects.next(gateway)?,
            };
            let Some(objects) = batch else {
                self.objects.bookmark.conclude(gateway)?;
                return Ok(Some(writer.finish()?).filter(|bytes| !bytes.is_empty()));
            };
            let bytes = writer.write(&objects)?;
            self.writer = Some(writer);
            if !bytes.is_empty() {
                return Ok(Some(bytes));
            }
        }
        Ok(None)
    }
}

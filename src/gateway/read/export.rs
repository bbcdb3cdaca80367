//! The whole dataset, a batch at a time. History does not change, so an export holds no
//! transaction, and no connection between batches.

use std::sync::Arc;

use super::visible::{Bookmark, Visible};
use crate::{
    api::View,
    gateway::{
        Error, Gateway, Result,
        auth::{Handle, random_bytes},
        log::Touched,
        snapshot::{Current, Scan, Snapshot, erased, require_none_erased, resolve},
    },
    model::{At, BaseId, BaseMark, Endpoint},
    object,
    rdf::{Hash, Iri, Reservation},
    render::{self, CompiledFrame, Piece, Representation, opening},
    store::{AdaptiveBatchSize, ObjectId, ObjectSet, Point},
    syntax::Format,
};

pub struct ExportRequest {
    pub at: Option<At>,
    /// Only the objects that differ from this point.
    pub since: Option<Endpoint>,
    pub view: View,
    pub wanted: Representation,
    pub skip_erased: bool,
    pub with_base: bool,
    /// Only the objects of this type.
    pub of_type: Option<Iri>,
}

pub struct Export {
    bookmark: Bookmark,
    commit: Option<BaseId>,
    /// Given for an export of changes.
    changes: Option<Changes>,
    compiled: Arc<CompiledFrame>,
    view: View,
    wanted: Representation,
    skip_erased: bool,
    of_type: Option<Iri>,
    /// What to send before the next batch.
    pending: String,
    /// `None` at the end.
    place: Option<Place>,
    written: usize,
}

/// What differs from the point that an export of changes starts at.
#[derive(Default)]
struct Changes {
    changed: ObjectSet,
    /// Sorted.
    deleted: Vec<Iri>,
    memory: Reservation,
}

/// How far a pass over the objects of an export is.
#[derive(Default)]
struct Place {
    after: ObjectId,
    size: AdaptiveBatchSize,
}

impl Place {
    /// The next batch of objects, which may be empty. `None` at the end.
    fn next(&mut self, visible: &mut Visible<'_>, changes: Option<&Changes>) -> Result<Option<Vec<Current>>> {
        let size = self.size.get();
        let batch = match (visible, changes) {
            (Visible::Share(view), _) => view.next(&mut self.after, size)?,
            (Visible::Whole(snapshot), Some(Changes { changed, .. })) => {
                let mut objects = Vec::from_iter(snapshot.db.iris(changed.after(self.after).take(size))?);
                objects.sort_unstable();
                let Some((last, _)) = objects.last() else { return Ok(None) };
                self.after = *last;
                Some(snapshot.current(objects)?)
            }
            (Visible::Whole(snapshot), None) => {
                let mut scan = Scan { after: self.after, ..Scan::default() };
                let batch = scan.next(snapshot, size)?;
                self.after = scan.after;
                batch
            }
        };
        let contents = batch.iter().flatten().filter_map(|object| object.content.as_ref());
        self.size
            .adapt(contents.clone().count().max(1), contents.map(|content| content.as_str().len()).sum());
        Ok(batch)
    }
}

impl<Extent> Handle<'_, Extent> {
    /// Begins an export. It makes all its checks here, since an export cannot be refused once it is being sent.
    pub fn export(&self, request: ExportRequest) -> Result<Export> {
        let ExportRequest { at, since, view, wanted, skip_erased, with_base, of_type } = request;
        let (format, wanted) = (wanted.format, wanted.with_context_if(with_base || since.is_some()));
        let mut visible = self.visible(at.as_ref())?;
        let commit = visible.base();
        let bookmark = visible.bookmark();
        let share = &bookmark.share;
        let snapshot = visible.snapshot();
        let changes = match since {
            None => None,
            Some(_) if share.is_some() => return Err(Error::ShareToken),
            Some(_) if format != Format::JsonLd => return Err(render::Error::CannotListDeletions.into()),
            Some(since) => Some(changes_since(snapshot, since, skip_erased)?),
        };
        if !skip_erased && share.is_none() && changes.is_none() {
            require_none_erased(&mut snapshot.db, &snapshot.point)?;
        }
        // A revision may have versions that were issued under another mask, and cannot be shown now.
        let mut place = Place::default();
        while share.as_ref().is_some_and(|(share, revision)| share.hide.is_some() && revision.is_some())
            && place.next(&mut visible, None)?.is_some()
        {}
        let mut place = Place::default();
        while !format.holds_graph_names()
            && let Some(mut batch) = place.next(&mut visible, None)?
        {
            if view == View::Versioned {
                return Err(render::Error::NeedsGraphNames.into());
            }
            keep_type(&mut batch, of_type.as_ref());
            for content in batch.iter().filter_map(|object| object.content.as_ref()) {
                render::check_writable(format, content)?;
            }
        }
        let snapshot = visible.snapshot();
        let mut compiled = snapshot.compiled_frame()?;
        if changes.is_some() {
            compiled = Arc::new(compiled.ignoring(render::DELETED_KEY)?);
        }

        let mut pending = opening(wanted, &compiled)?;
        if with_base {
            let (dataset, file) = (snapshot.db.dataset.identity(), u64::from_be_bytes(random_bytes()?));
            let mark =
                BaseMark { is_whole: changes.is_none() && of_type.is_none(), base: commit, dataset, file };
            pending = render::marked(&pending, format, &compiled, mark)?;
        }
        drop(visible);
        self.gateway.audit_soon(bookmark.event(format.media_type(), commit))?;
        Ok(Export {
            bookmark,
            commit,
            changes,
            compiled,
            view,
            wanted,
            skip_erased,
            pending,
            of_type,
            place: Some(Place::default()),
            written: 0,
        })
    }
}

/// Leaves only the objects of the type in the batch, if a type is given.
fn keep_type(batch: &mut Vec<Current>, of_type: Option<&Iri>) {
    let Some(of_type) = of_type else { return };
    batch.retain(|one| {
        one.content
            .as_ref()
            .is_some_and(|content| object::types(&one.version.object, content).contains(&of_type.as_str()))
    });
}

fn changes_since(
    Snapshot { db, caller, point, .. }: &mut Snapshot<'_>,
    since: Endpoint,
    skip_erased: bool,
) -> Result<Changes> {
    let since = match since {
        Endpoint::Root => Point::default(),
        Endpoint::At(at) => resolve(db, caller, &at)?,
        Endpoint::Version(_) => {
            return Err(Error::InvalidParameter(
                "`since` names a commit, a branch, a tag, a time or `root`, and no version",
            ));
        }
    };
    let (touched, mut after) = (Touched::between(db, [&since, point])?, ObjectId::default());
    let (mut changes, mut first_erased) = (Changes::default(), None);
    while let Some(spans) = touched.next_by_number(db, &mut after)? {
        let mut current = Vec::new();
        for (id, span) in spans {
            if span.hashes()[1] == Hash::EMPTY {
                // The IRI is held twice while the list is written.
                changes.memory.grow(2 * span.object.len() + 2 * size_of::<Iri>())?;
                changes.deleted.push(span.object);
            } else {
                changes.changed.insert(id);
                current.extend(
                    span.versions[1].filter(|_| !skip_erased).map(|version| version.of(&span.object)),
                );
            }
        }
        first_erased = db.erasures(&current)?.into_keys().chain(first_erased).min();
    }
    changes.deleted.sort_unstable();
    first_erased.map_or(Ok(changes), |version| Err(erased(db, &version)))
}

impl Export {
    pub fn commit(&self) -> Option<BaseId> {
        self.commit
    }

    pub fn representation(&self) -> Representation {
        self.wanted
    }

    /// The next piece of text, which is never empty; `None` after the last.
    pub fn next_chunk(&mut self, gateway: &Gateway) -> Result<Option<String>> {
        let mut out = std::mem::take(&mut self.pending);
        while out.is_empty()
            && let Some(place) = self.place.take()
        {
            self.write_batch(gateway, place, &mut out)?;
        }
        Ok(Some(out).filter(|out| !out.is_empty()))
    }

    fn write_batch(&mut self, gateway: &Gateway, mut place: Place, out: &mut String) -> Result<()> {
        let mut visible = self.bookmark.open(gateway)?;
        let Some(mut batch) = place.next(&mut visible, self.changes.as_ref())? else {
            drop(visible);
            self.bookmark.conclude(gateway)?;
            if self.of_type.is_none() {
                self.bookmark.note_export(gateway);
            }
            match &self.changes {
                Some(changes) => out.push_str(&render::closing_with_deletions(&changes.deleted)?),
                None => out.push_str(render::closing(self.wanted)),
            }
            return Ok(());
        };
        self.place = Some(place);
        keep_type(&mut batch, self.of_type.as_ref());
        let is_partial = self.bookmark.share.is_some() || self.changes.is_some() || self.of_type.is_some();
        let versions: Vec<_> = batch
            .iter()
            .filter(|_| self.view == View::Versioned)
            .map(|object| object.version.clone())
            .collect();
        let mut provenance = visible.provenance(&versions)?.into_iter();
        for Current { version, content, .. } in batch {
            let piece = match (content, provenance.next()) {
                (None, _) if self.skip_erased => continue,
                (None, _) => return Err(erased(&mut visible.snapshot().db, &version)),
                (Some(content), Some(provenance)) => Piece::versioned(&version, &content, &provenance),
                // An anonymous object keeps its IRI, since the reader of only some objects may not have all its referrers.
                (Some(content), None) if is_partial => Piece::exact(&version.object, &content),
                (Some(content), None) => Piece::plain(&version.object, &content),
            };
            if self.wanted.format == Format::JsonLd {
                out.push_str(if self.written == 0 { "\n" } else { ",\n" });
            }
            piece.write(self.wanted, &self.compiled, out)?;
            self.written += 1;
        }
        Ok(())
    }
}

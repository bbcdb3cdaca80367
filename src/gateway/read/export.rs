//! The whole dataset, a batch at a time. History does not change, so an export holds no
//! transaction, and no connection between batches.

use std::sync::Arc;

use super::visible::Visible;
use crate::{
    api::View,
    gateway::{
        Caller, Error, Gateway, Missing, Result,
        auth::{Handle, random_bytes},
        sharing::ShareView,
        snapshot::{Current, Scan, Snapshot, changes_statements, erased, require_whole, resolve, spans},
    },
    model::{At, BaseId, BaseMark, Endpoint, Role},
    rdf::{Hash, Iri},
    render::{self, CompiledFrame, Piece, opening},
    store::{DatasetRecord, ObjectId, Point, Share},
    syntax::Format,
};

const BATCH: usize = 500;

pub struct ExportRequest {
    pub at: Option<At>,
    /// Only the objects that differ from this point.
    pub since: Option<Endpoint>,
    pub view: View,
    pub format: Format,
    pub skip_erased: bool,
    pub with_base: bool,
}

pub struct Export {
    caller: Caller,
    dataset: DatasetRecord,
    point: Point,
    commit: Option<BaseId>,
    /// The share that a partner's export is limited to.
    share: Option<Share>,
    /// The objects in that share, or those that have changed.
    shown: Option<Vec<(ObjectId, Iri)>>,
    /// The objects that are gone, in an export of changes.
    deleted: Option<Vec<Iri>>,
    compiled: Arc<CompiledFrame>,
    view: View,
    format: Format,
    skip_erased: bool,
    /// What to send before the next batch.
    pending: String,
    /// `None` at the end.
    after: Option<ObjectId>,
    written: usize,
}

impl<Extent> Handle<'_, Extent> {
    /// Checks all that can refuse an export, since nothing can once it has begun.
    pub fn export(&self, request: ExportRequest) -> Result<Export> {
        let ExportRequest { at, since, view, format, skip_erased, with_base } = request;
        let mut visible = self.visible(at.as_ref())?;
        let (mut shown, commit) = (visible.only()?, visible.base());
        let share = match &visible {
            Visible::Whole(_) => None,
            Visible::Share(view) => Some(view.share.clone()),
        };
        let snapshot = visible.snapshot();
        let mut deleted = None;
        match since {
            None => {}
            Some(_) if share.is_some() => return Err(Error::ShareToken),
            Some(_) if format != Format::JsonLd => return Err(render::Error::CannotListDeletions.into()),
            Some(since) => (shown, deleted) = Some(changes_since(snapshot, since, skip_erased)?).unzip(),
        }
        if !skip_erased && shown.is_none() {
            require_whole(&mut snapshot.db, &snapshot.point)?;
        }
        let mut scan = Scan { only: shown.as_deref(), ..Scan::default() };
        while !format.holds_graph_names()
            && let Some(batch) = scan.next(snapshot, BATCH)?
        {
            if view == View::Versioned {
                return Err(render::Error::NeedsGraphNames.into());
            }
            for content in batch.iter().filter_map(|object| object.content.as_ref()) {
                render::check_writable(format, content)?;
            }
        }
        let mut compiled = snapshot.compiled_frame()?;
        if deleted.is_some() {
            compiled = Arc::new(compiled.ignoring(render::DELETED_KEY)?);
        }

        let (mut pending, after) = (opening(format, &compiled)?, Some(ObjectId::default()));
        if with_base {
            let (dataset, file) = (snapshot.db.dataset.identity(), u64::from_be_bytes(random_bytes()?));
            let mark = BaseMark { is_whole: deleted.is_none(), base: commit, dataset, file };
            pending = render::marked(&pending, format, &compiled, mark)?;
        }
        Ok(Export {
            caller: self.caller.clone(),
            dataset: snapshot.db.dataset.clone(),
            point: snapshot.point.clone(),
            commit,
            share,
            shown,
            deleted,
            compiled,
            view,
            format,
            skip_erased,
            pending,
            after,
            written: 0,
        })
    }
}

/// The objects whose statements differ from those at `since`, in the order of their numbers, and those that are gone.
type Changes = (Vec<(ObjectId, Iri)>, Vec<Iri>);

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
    let (deleted, changed): (Vec<_>, Vec<_>) = spans(db, [&since, point], changes_statements)?
        .into_iter()
        .partition(|span| span.hashes()[1] == Hash::EMPTY);
    if !skip_erased {
        let current = changed.iter().filter_map(|span| Some(span.versions[1]?.of(&span.object)));
        if let Some(version) = db.erasures(&Vec::from_iter(current))?.into_keys().min() {
            return Err(erased(db, &version));
        }
    }
    let mut changed = db.ids(changed.iter().map(|span| &span.object))?;
    changed.sort_unstable();
    Ok((changed, deleted.into_iter().map(|span| span.object).collect()))
}

impl Export {
    pub fn commit(&self) -> Option<BaseId> {
        self.commit
    }

    /// The next piece of text, which is never empty; `None` after the last.
    pub fn next_chunk(&mut self, gateway: &Gateway) -> Result<Option<String>> {
        let mut out = std::mem::take(&mut self.pending);
        while out.is_empty()
            && let Some(after) = self.after
        {
            self.write_batch(gateway, after, &mut out)?;
        }
        Ok(Some(out).filter(|out| !out.is_empty()))
    }

    fn write_batch(&mut self, gateway: &Gateway, after: ObjectId, out: &mut String) -> Result<()> {
        let db = gateway.store.read()?.enter(self.dataset.clone());
        let snapshot = Snapshot { gateway, caller: &self.caller, db, point: self.point.clone() };
        let mut visible = match self.share.clone() {
            None => Visible::Whole(snapshot),
            Some(share) => Visible::Share(ShareView { snapshot, share }),
        };
        let mut scan = Scan { after, only: self.shown.as_deref(), ..Scan::default() };
        let Some(batch) = scan.next(visible.snapshot(), BATCH)? else {
            // A dataset that is deleted half-way must not look as if it ended here.
            drop(visible);
            if !gateway
                .dataset_or_share(&self.caller, &self.dataset.name)
                .open(Role::Read)?
                .dataset
                .is(&self.dataset)
            {
                return Err(Missing::Dataset(self.dataset.name.clone()).into());
            }
            match &self.deleted {
                Some(deleted) => out.push_str(&render::closing_with_deletions(deleted)?),
                None => out.push_str(render::closing(self.format)),
            }
            self.after = None;
            return Ok(());
        };
        self.after = Some(scan.after);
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
                (Some(content), None) if self.shown.is_some() => Piece::exact(&version.object, &content),
                (Some(content), None) => Piece::plain(&version.object, &content),
            };
            if self.format == Format::JsonLd {
                out.push_str(if self.written == 0 { "\n" } else { ",\n" });
            }
            piece.write(self.format, &self.compiled, out)?;
            self.written += 1;
        }
        Ok(())
    }
}

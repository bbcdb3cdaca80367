//! The whole dataset, a batch at a time. History does not change, so an export holds no
//! transaction, and no connection between batches.

use std::sync::Arc;

use super::visible::Visible;
use crate::{
    api::View,
    gateway::{
        Caller, Gateway, Missing, Result,
        auth::Handle,
        sharing::ShareView,
        snapshot::{Current, Scan, Snapshot, erased, require_whole},
    },
    model::{At, BaseId, Role},
    rdf::Iri,
    render::{self, CompiledFrame, Piece, opening},
    store::{DatasetRecord, ObjectId, Point, Share},
    syntax::Format,
};

const BATCH: usize = 500;

pub struct Export {
    caller: Caller,
    dataset: DatasetRecord,
    point: Point,
    commit: Option<BaseId>,
    /// The share that a partner's export is limited to, and the objects in it.
    share: Option<Share>,
    shown: Option<Vec<(ObjectId, Iri)>>,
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
    pub fn export(&self, at: Option<&At>, view: View, format: Format, skip_erased: bool) -> Result<Export> {
        let mut visible = self.visible(at)?;
        let (shown, commit) = (visible.only()?, visible.base());
        let share = match &visible {
            Visible::Whole(_) => None,
            Visible::Share(view) => Some(view.share.clone()),
        };
        let snapshot = visible.snapshot();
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
        let compiled = snapshot.compiled_frame()?;

        let (pending, after) = (opening(format, &compiled)?, Some(ObjectId::default()));
        Ok(Export {
            caller: self.caller.clone(),
            dataset: snapshot.db.dataset.clone(),
            point: snapshot.point.clone(),
            commit,
            share,
            shown,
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
            out.push_str(render::closing(self.format));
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
                // An anonymous object keeps its IRI, which depends on referrers that a partner may not have.
                (Some(content), None) if self.share.is_some() => Piece::exact(&version.object, &content),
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

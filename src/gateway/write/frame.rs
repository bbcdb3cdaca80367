//! Proposing a frame, and changing a branch's frame, which splits its objects again.

use std::sync::Arc;

use foldhash::HashMap;

use super::options::{DocumentOptions, WriteOptions};
use crate::{
    api::{AffectedShare, SuggestionQuery, WriteAnswer},
    exchange::{Cause, FrameProposal},
    gateway::{
        Error, Result,
        auth::DatasetHandle,
        commit::{CommitOptions, Target, Transaction},
        exchange_error::ExchangeError,
        sharing::{catch_up, find_share},
        snapshot::{frame_at, resolve, touched},
    },
    history::{self, Outcome},
    jsonld::{Contexts, Frame},
    model::{At, BaseMark, Note, RefName, ReviewId, Role, ShareName},
    object::suggest::frame_for,
    rdf::Hash,
    render::CompiledFrame,
    store::Point,
    syntax::{Body, Format},
};

impl DatasetHandle<'_> {
    /// The text of a frame for the document, which is read as an upload would be, with the dataset's keys.
    pub fn suggest_frame(&self, query: SuggestionQuery, body: Body) -> Result<String> {
        let SuggestionQuery { base_iri, context } = query;
        let reading = DocumentOptions { base_iri, context, strict: Some(false), mentions: None };
        let document = self.read_document(&WriteOptions::default(), &reading, body, None)?;
        let own = document.input.context.as_ref().and_then(BaseMark::remove_from);
        Ok(frame_for(&document.input, own.as_ref(), &document.compiled.contexts)?.source().to_owned())
    }

    pub fn put_frame(&self, options: WriteOptions, body: Body) -> Result<WriteAnswer> {
        let (frame, contexts) = self.read_frame(Role::Admin, body)?;
        self.change_frame(options, frame, contexts)
    }

    /// The frame that a share's partner has changed to, with the share's branch.
    pub fn proposed_frame(&self, name: &ShareName) -> Result<(FrameProposal, RefName)> {
        let share = find_share(&mut self.open(Role::Write)?, self.caller, name)?;
        Ok((share.contact.proposal.ok_or(ExchangeError::NoProposal)?, share.branch))
    }

    /// Gives the share's branch the frame that its partner proposes, if that has the `seen` hash.
    pub fn accept_frame(
        &self,
        name: &ShareName,
        seen: Option<Hash>,
        mut options: WriteOptions,
    ) -> Result<WriteAnswer> {
        self.require(Role::Admin)?;
        let (FrameProposal { hash, source, .. }, branch) = self.proposed_frame(name)?;
        if seen.is_some_and(|seen| seen != hash) {
            return Err(ExchangeError::NoProposal.into());
        }
        let body = Body::of(source.into_bytes(), Format::JsonLd);
        let (frame, contexts) = self.read_frame(Role::Admin, body)?;
        if frame.hash() != hash {
            return Err(ExchangeError::ProposalDiffers { ours: frame.hash(), theirs: hash }.into());
        }
        options.destination.branch.get_or_insert(branch);
        options.commit.message.get_or_insert_with(|| {
            Note::start_of(&format!("Accept the frame that the share {name} proposes"))
        });
        self.change_frame(options, frame, contexts)
    }

    fn change_frame(&self, options: WriteOptions, frame: Frame, contexts: Contexts) -> Result<WriteAnswer> {
        let mut write = self.begin_write(Role::Admin, options)?;
        let (branch, before) = (write.target.branch.clone(), write.target.point.clone());
        // The shares first catch up with all earlier commits, so that their next catch-up shows only what the frame
        // changes.
        write.rehearses = !write.target.is_draft() && !write.transaction.update_shares(&branch)?.is_empty();
        let has_shares = write.rehearses;
        let db = &mut write.transaction.db;
        let in_force = frame_at(db, &write.target.point);
        let prefixes = self.gateway.contexts.compiled_frame(db, in_force)?.declared_prefixes().clone();
        let compiled = Arc::new(CompiledFrame::new(frame, contexts).with_prefixes(prefixes));
        let is_in_force = in_force == Some(compiled.id);
        write.options.commit.new_frame = Some(compiled.clone());
        let batch = write.options.batch_size();
        let mut planned = write.plan(|reader, _, budget| match is_in_force {
            true => Ok(Outcome { stated: reader.live_objects("")?, ..Outcome::default() }),
            false => history::reframe(reader, &compiled.frame, batch, budget),
        })?;
        planned.outcome.warnings.extend(compiled.frame.warnings().clone());
        write.conclude_with(planned, |transaction, _, answer| {
            if has_shares {
                answer.shares = transaction.update_shares(&branch)?;
                answer.carried_over = transaction.carry_reviews_over(&branch, &before)?;
            }
            Ok(())
        })
    }
}

impl Transaction<'_> {
    /// Brings the shares of a branch up to date, and tells what that does to each.
    fn update_shares(&mut self, branch: &RefName) -> Result<Vec<AffectedShare>> {
        let mut affected = Vec::new();
        for mut share in self.db.shares()?.into_iter().filter(|share| share.branch == *branch) {
            let effect = catch_up(self, &mut share, Cause::Commits)?.effect;
            self.db.save_share(&share)?;
            affected.push(AffectedShare { share: share.name, partner: share.partner, effect });
        }
        Ok(affected)
    }

    /// Gives the partners' open drafts for a branch the frame that it has changed to since the point `before`.
    pub(super) fn carry_reviews_over(&mut self, branch: &RefName, before: &Point) -> Result<Vec<ReviewId>> {
        let head = resolve(&mut self.db, self.caller, &At::Ref(branch.clone()))?;
        let (old, new, mut carried) = (frame_at(&self.db, before), frame_at(&self.db, &head), Vec::new());
        let compiled = self.gateway.contexts.compiled_frame(&mut self.db, new)?;
        for review in self.db.open_reviews_for(branch)? {
            let drafted_frame = frame_at(&self.db, &review.point);
            if review.share.is_none()
                || drafted_frame == new
                || drafted_frame.map(|one| one.hash) != old.map(|one| one.hash)
            {
                continue;
            }
            let fork = self.db.point_at(review.fork)?;
            let drafted = touched(&mut self.db, &fork, &review.point)?;
            let objects = self.db.ids(&drafted)?;
            let spans = self
                .db
                .spans([before, &head], objects)?
                .into_iter()
                .filter(|(_, span)| span.versions[0] != span.versions[1]);
            let replaced: HashMap<_, _> = spans
                .filter_map(|(_, span)| Some((span.object.clone(), span.versions[0]?.of(&span.object))))
                .collect();
            let message = Some(Note::start_of("Follow the branch to its new frame"));
            let (id, options) = (
                review.id,
                CommitOptions { message, new_frame: Some(compiled.clone()), ..CommitOptions::default() },
            );
            let planned =
                self.plan(&Target::draft(review)?, &head.clone().into(), options, |reader, budget| {
                    history::carry_over(reader, &compiled.frame, &drafted, &replaced, budget)
                });
            // A draft that cannot follow the frame stays as it is, and is left out of the answer's list.
            if let Err(Error::Refused(_) | Error::Erased { .. }) = planned {
                continue;
            }
            if let Some(plan) = planned?.commit.into_whole() {
                self.commit(&plan)?;
                carried.push(id);
            }
        }
        Ok(carried)
    }
}

//! An upload with a token that is bound to a share. It is an ordinary upload, between checks that
//! keep it from changing or learning what the partner may not.

mod screening;
mod seen;

use foldhash::HashSet;

use super::{
    base::{Base, FileBase, trail_of},
    document::require_same_dataset,
    options::WriteOptions,
    pending::PendingWrite,
    split::SplitDocument,
};
use crate::{
    api::WriteAnswer,
    exchange::{Cause, Cursor},
    gateway::{
        Error, Missing, Result,
        auth::ShareHandle,
        commit::{ChangeSource, Destination, Planned, Target, Transaction},
        exchange_error::ExchangeError,
        now,
        sharing::{Lens, branch_of, catch_up, cursor_of, held, record_held, record_upload},
        snapshot::{current, with_reader},
    },
    history::{CommitId, Plan, Scope, Side},
    model::{BaseMark, BasedOn, Note, ReviewId, Role},
    object::{Split, VersionIri},
    rdf::Iri,
    store::{DatasetRecord, DatasetSession, Point, Seen, Share},
};

/// The part of a write's state that only a partner's upload has.
pub struct PartnerUpload {
    share: Share,
    lens: Lens,
    /// The cursor up to which the partner has read the share. `None` for `basedOn=head`.
    cursor: Option<Cursor>,
    /// What `basedOn` lists after the cursor: the partner's trail, and its own commits since.
    overlays: Vec<CommitId>,
    message: Option<Note>,
    /// Why the upload waits, if the cause is that it violates the shapes.
    reason: Option<Note>,
    file: Option<FileBase>,
}

impl<'g> ShareHandle<'g> {
    /// Begins the upload of a document that states objects whole.
    pub(super) fn begin_upload(
        &self,
        sent: &mut SplitDocument,
        mut options: WriteOptions,
        is_conditional: bool,
    ) -> Result<(PendingWrite<'g>, PartnerUpload)> {
        options.mark = sent.mark;
        let (mut transaction, mut partner) = self.begin_as_partner(
            (&sent.document.dataset, &sent.document.versions),
            &mut options,
            is_conditional,
        )?;
        let target = partner.target(&mut transaction, &options.destination)?;
        sent.fit_to(&mut transaction, &target)?;
        let base = partner.look_over(&mut transaction, &target.point, &sent.split, sent.complete.as_mut())?;
        let mut write = PendingWrite::with_base(transaction, target, options, base, partner.file.take())?;
        if partner.lens.is_masked() {
            write.look_through(partner.lens.clone());
        }
        sent.base_on_versions(&mut write)?;
        Ok((write, partner))
    }

    /// Begins the upload of a document whose statements are added, removed, or overwrite their properties. The upload
    /// is judged on the share's objects alone, so it reveals nothing about other objects. `subjects` are the nodes that
    /// the document describes, and `read_for` has the dataset and the versions that it wraps. A spreadsheet's upload
    /// begins here too, and may be `complete`.
    pub(super) fn begin_statements(
        &self,
        read_for: (&DatasetRecord, &[VersionIri]),
        subjects: Vec<Iri>,
        complete: Option<&mut Scope>,
        mut options: WriteOptions,
    ) -> Result<(PendingWrite<'g>, PartnerUpload)> {
        let (mut transaction, mut partner) = self.begin_as_partner(read_for, &mut options, false)?;
        let target = partner.target(&mut transaction, &options.destination)?;
        let db = &mut transaction.db;
        let holders = with_reader(db, &target.point, &Seen::default(), |reader| {
            reader.holders_of(Side::Current, &subjects)
        })?;
        let mut objects = Vec::from_iter(holders.into_iter().chain(subjects));
        if let Some(scope) = complete {
            objects.extend_from_slice(scope.among.insert(partner.scope(db, &target.point)?));
        }
        objects.sort_unstable();
        objects.dedup();
        let base = partner.base(&mut transaction, &target.point, &objects)?;
        let mut write = PendingWrite::with_base(transaction, target, options, base, partner.file.take())?;
        write.look_through(partner.lens.clone());
        Ok((write, partner))
    }

    fn begin_as_partner(
        &self,
        (dataset, versions): (&DatasetRecord, &[VersionIri]),
        options: &mut WriteOptions,
        is_conditional: bool,
    ) -> Result<(Transaction<'g>, PartnerUpload)> {
        let mut transaction = self.begin(Role::Write)?;
        require_same_dataset(&transaction, dataset)?;
        let share = self.own_share(&mut transaction.db)?;
        let is_own = |mark: &BaseMark| {
            mark.is_of(transaction.db.dataset.identity())
                && mark.base.is_some_and(|base| cursor_of(&share, base).is_some())
        };
        let mark = options.mark.take().filter(is_own);
        let file =
            mark.map(|mark| FileBase::of(&mut transaction, mark, &share.branch, |_| true)).transpose()?;
        options.based_on =
            options.based_on.take().or_else(|| file.as_ref().map(|file| file.based_on.clone()));
        let file = file.filter(|file| options.based_on.as_ref() == Some(&file.based_on));
        // A share is not the whole dataset, so nothing outside it has vanished from the document.
        options.was_whole_export = false;
        let partner = PartnerUpload::new(&mut transaction, share, options, is_conditional, versions)?;
        options.commit.source = ChangeSource::PartnerUpload(partner.share.clone().into());
        options.commit.partner = Some(partner.share.partner.clone());
        Ok((transaction, PartnerUpload { file, ..partner }))
    }
}

impl PartnerUpload {
    /// `versions` are those that the document wraps. They, or a precondition, can stand in for `basedOn`.
    fn new(
        transaction: &mut Transaction<'_>,
        mut share: Share,
        options: &WriteOptions,
        is_conditional: bool,
        versions: &[VersionIri],
    ) -> Result<Self> {
        if options.amend || options.destination.branch.as_ref().is_some_and(|branch| *branch != share.branch)
        {
            return Err(Error::ShareToken);
        }
        let head = catch_up(transaction, &mut share, Cause::Commits)?.head;
        let lens = Lens::of(transaction.gateway, &share);
        let stored = lens.stored(&mut transaction.db, &head, versions)?;
        let held = held(&mut transaction.db, share.id, stored.values())?;
        if let Some(unknown) =
            versions.iter().find(|version| stored.get(version).is_none_or(|one| !held.contains(one)))
        {
            return Err(Error::UnknownVersion(unknown.clone()));
        }
        let (cursor, overlays) = match &options.based_on {
            None if versions.is_empty() && !is_conditional => return Err(ExchangeError::BaseRequired.into()),
            None => (Some(Cursor::default()), Vec::new()),
            Some(BasedOn::Head) => (None, Vec::new()),
            Some(BasedOn::Commits { base, overlays }) => {
                let cursor =
                    base.map(|base| cursor_of(&share, base).ok_or(Error::UnknownBase(base))).transpose()?;
                (Some(cursor.unwrap_or_default()), overlays.clone())
            }
        };
        Ok(Self {
            share,
            lens,
            cursor,
            overlays,
            message: options.commit.message.clone(),
            reason: None,
            file: None,
        })
    }

    /// The cursor that the partner has seen. With `basedOn=head` it counts as having seen everything.
    fn seen(&self) -> Cursor {
        self.cursor.unwrap_or(self.share.latest)
    }

    /// An upload that builds on one of the partner's open reviews joins it.
    fn target(
        &self,
        Transaction { db, caller, .. }: &mut Transaction<'_>,
        destination: &Destination,
    ) -> Result<Target> {
        let mut built_on: HashSet<ReviewId> =
            db.commits(&self.overlays)?.into_iter().filter_map(|record| record.review).collect();
        if let Some(first) = self.overlays.first() {
            built_on.extend(trail_of(db, caller, *first)?.and_then(|trail| trail.walker.review));
        }
        if let Some(id) = destination.review {
            let review = db.review(id)?.filter(|review| review.share == Some(self.share.id));
            return Target::draft(review.ok_or(Missing::Review(id))?);
        }
        let mut open = db.open_reviews_of(self.share.id)?.into_iter().rev();
        if let Some(review) = open.find(|review| built_on.contains(&review.id)) {
            return Target::draft(review);
        }
        let branch = branch_of(db, &self.share)?;
        let waits = self.share.review || branch.protected || destination.draft == Some(true);
        let target = Target::branch(branch)?;
        Ok(if waits { target.into_new_draft(Some(self.share.id)) } else { target })
    }

    /// Checks the document, narrows what it can delete, and gives what the partner has seen.
    fn look_over(
        &self,
        transaction: &mut Transaction<'_>,
        head: &Point,
        split: &Split,
        complete: Option<&mut Scope>,
    ) -> Result<Base> {
        self.screen(&mut transaction.db, head, split)?;
        let among = complete.as_ref().map(|_| self.scope(&mut transaction.db, head)).transpose()?;
        let objects = split.objects.iter().map(|sent| &sent.iri).chain(among.iter().flatten());
        let base = self.base(transaction, head, &Vec::from_iter(objects.cloned()))?;
        complete.into_iter().for_each(|scope| scope.among.clone_from(&among));
        Ok(base)
    }

    /// Commits what was planned, and records that the partner holds its versions.
    pub fn conclude(mut self, write: PendingWrite<'_>, planned: Planned) -> Result<WriteAnswer> {
        let (cursor, is_draft) = (self.seen(), write.target.is_draft());
        self.reason = planned.commit.whole().and_then(|plan| plan.verdict.reason());
        write.conclude_with(planned, |transaction, plan, answer| {
            let changes = plan.iter().flat_map(|plan| &plan.changes);
            let made: Vec<_> = changes.map(|change| change.entry.version.of(&change.object)).collect();
            record_held(transaction, &self.share, &made, None)?;
            catch_up(transaction, &mut self.share, Cause::Partner)?;
            self.share.issued = self.share.issued.max(cursor);
            self.report(&mut transaction.db, (plan, &made), answer, is_draft)?;
            Ok(transaction.db.save_share(&self.share)?)
        })
    }

    /// Records the upload as a delivery, and its conflicts that wait in a review as another.
    fn report(
        &mut self,
        db: &mut DatasetSession,
        (plan, made): (Option<&Plan>, &[VersionIri]),
        answer: &WriteAnswer,
        is_draft: bool,
    ) -> Result<()> {
        let mut deliveries = Vec::from_iter(
            plan.map(|plan| (plan.commit.time, made.to_vec(), answer.review.filter(|_| is_draft))),
        );
        if let Some(review) =
            answer.review.filter(|_| !is_draft).map(|id| db.review(id)).transpose()?.flatten()
        {
            let objects = db.ids(&answer.parked)?;
            let versions = current(db, &review.point, objects)?.into_iter().map(|one| one.version).collect();
            deliveries.extend(review.point.time().map(|time| (time, versions, Some(review.id))));
        }
        for (time, versions, review) in deliveries {
            let versions = self.lens.ids(db, &versions)?.into_values();
            record_upload(
                db,
                &mut self.share,
                (time, versions),
                review,
                [self.message.clone(), self.reason.take()],
            )?;
        }
        self.share.contact.time = Some(now());
        Ok(())
    }
}

//! An upload with a token that is bound to a share. It is an ordinary upload, between checks that
//! keep it from changing or learning what the partner may not.

use foldhash::{HashMap, HashSet};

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
        sharing::{BATCH, base_at, branch_of, catch_up, cursor_of, held, record_held},
        snapshot::{current, with_reader},
    },
    history::{CommitId, Scope, Side},
    model::{BaseMark, BasedOn, ReviewId, Role},
    object::{self, Split, VersionIri},
    rdf::Iri,
    store::{DatasetSession, ObjectId, Point, Seen, Share},
};

pub struct PartnerUpload {
    share: Share,
    /// What the partner has read; `None` for `head`.
    cursor: Option<Cursor>,
    /// Its trail and its own commits since.
    overlays: Vec<CommitId>,
}

impl<'g> ShareHandle<'g> {
    pub(super) fn begin_upload(
        &self,
        sent: &mut SplitDocument,
        mut options: WriteOptions,
        is_conditional: bool,
    ) -> Result<(PendingWrite<'g>, PartnerUpload)> {
        let mut transaction = self.begin(Role::Write)?;
        require_same_dataset(&transaction, &sent.document.dataset)?;
        let share = self.own_share(&mut transaction.db)?;
        let is_own = |mark: &BaseMark| {
            mark.is_of(transaction.db.dataset.identity())
                && mark.base.is_some_and(|base| cursor_of(&share, base).is_some())
        };
        let mark = sent.mark.filter(is_own);
        let file =
            mark.map(|mark| FileBase::of(&mut transaction, mark, &share.branch, |_| true)).transpose()?;
        options.based_on = options.based_on.or_else(|| file.as_ref().map(|file| file.based_on.clone()));
        let file = file.filter(|file| options.based_on.as_ref() == Some(&file.based_on));
        // A share is not the whole dataset, so nothing outside it has vanished from the document.
        options.was_whole_export = false;
        let partner =
            PartnerUpload::new(&mut transaction, share, &options, is_conditional, &sent.document.versions)?;
        let target = partner.target(&mut transaction, &options.destination)?;
        sent.fit_to(&mut transaction, &target)?;
        let mut base =
            partner.look_over(&mut transaction, &target.point, &sent.split, sent.complete.as_mut())?;
        base.cursor = Some(base_at(&partner.share, partner.seen()));
        options.commit.source = ChangeSource::PartnerUpload(partner.share.clone().into());
        let mut write = PendingWrite::with_base(transaction, target, options, base, file)?;
        sent.base_on_versions(&mut write)?;
        Ok((write, partner))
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
        catch_up(transaction, &mut share, Cause::Commits)?;
        let held = held(&mut transaction.db, &share, versions)?;
        if let Some(unknown) = versions.iter().find(|version| !held.contains(version)) {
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
        Ok(Self { share, cursor, overlays })
    }

    /// Overwriting whatever is there is as good as having read it.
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
        let base = self.base(
            transaction,
            head,
            split.objects.iter().map(|sent| &sent.iri).chain(among.iter().flatten()),
        )?;
        complete.into_iter().for_each(|scope| scope.among.clone_from(&among));
        Ok(base)
    }

    /// Refuses a document that describes a node of an object that the partner has not been shown.
    /// Whether it would have changed anything must not show.
    fn screen(&self, db: &mut DatasetSession, point: &Point, split: &Split) -> Result<()> {
        let nodes = |sent: &'_ object::Object| {
            Vec::from_iter(
                object::nodes(&sent.content).into_iter().map(Iri::checked).chain([sent.iri.clone()]),
            )
        };
        let touched = with_reader(db, point, &Seen::default(), |reader| {
            reader.load_holders(Side::Current, split.objects.iter().flat_map(nodes))?;
            reader.load_states(Side::Current, split.objects.iter().map(|sent| &sent.iri))?;
            let versions = |sent: &object::Object| {
                let holders =
                    nodes(sent).into_iter().filter_map(|node| reader.holder(Side::Current, &node).cloned());
                Vec::from_iter(
                    holders
                        .chain([sent.iri.clone()])
                        .filter_map(|object| reader.version_iri(Side::Current, &object)),
                )
            };
            Ok(Vec::from_iter(split.objects.iter().map(versions)))
        })?;
        let held = held(db, &self.share, touched.iter().flatten())?;
        let is_hidden = |versions: &Vec<VersionIri>| versions.iter().any(|version| !held.contains(version));
        if !touched.iter().any(is_hidden) {
            return Ok(());
        }
        let refused = split.objects.iter().zip(&touched).filter(|(sent, versions)| {
            is_hidden(versions) || (versions.is_empty() && !self.share.accepts.fits(&sent.iri, &sent.content))
        });
        Err(ExchangeError::NotAccepted(refused.map(|(sent, _)| sent.iri.clone()).collect()).into())
    }

    /// The objects that the share both sends and accepts, sorted.
    fn scope(&self, db: &mut DatasetSession, point: &Point) -> Result<Vec<Iri>> {
        let (mut scope, mut after) = (Vec::new(), ObjectId::default());
        loop {
            let members = db.members_after(self.share.id, after, BATCH)?;
            let Some((last, _)) = members.last() else { break };
            after = *last;
            let live = members.into_iter().filter(|(_, member)| member.is_live()).map(|(id, _)| id);
            let objects = Vec::from_iter(db.iris(live)?);
            let mut found = current(db, point, objects)?;
            found.retain(|one| {
                one.content
                    .as_ref()
                    .is_some_and(|content| self.share.accepts.fits(&one.version.object, content))
            });
            let held = held(db, &self.share, found.iter().map(|one| &one.version))?;
            scope.extend(
                found.into_iter().filter(|one| held.contains(&one.version)).map(|one| one.version.object),
            );
            db.forget_ids();
        }
        scope.sort_unstable();
        Ok(scope)
    }

    /// The partner has seen the branch as it was at its cursor, but none of the `objects` that entered
    /// the share later.
    fn base<'i>(
        &self,
        transaction: &mut Transaction<'_>,
        head: &Point,
        objects: impl IntoIterator<Item = &'i Iri> + Clone,
    ) -> Result<Base> {
        let Some(cursor) = self.cursor else { return Base::of(transaction, head, Some(&BasedOn::Head)) };
        let branch = branch_of(&mut transaction.db, &self.share)?.point;
        let commit =
            transaction.db.log(&branch, cursor.time(), 1)?.pop().map(|record| record.commit.id.into());
        let mut base = Base::of(
            transaction,
            head,
            Some(&BasedOn::Commits { base: commit, overlays: self.overlays.clone() }),
        )?;
        base.spell_out(head);
        let iris: HashMap<_, _> = transaction.db.ids(objects)?.into_iter().collect();
        let members = transaction.db.members(self.share.id, iris.keys().copied())?;
        let own_writes = base.own_writes(&mut transaction.db, iris.keys().copied())?;
        for (id, object) in iris {
            if members.get(&id).is_none_or(|member| member.entered > cursor) && !own_writes.contains_key(&id)
            {
                base.seen.given.insert(object, None);
            }
        }
        Ok(base)
    }

    /// Commits what was planned, and records that the partner holds its versions.
    pub fn conclude(mut self, write: PendingWrite<'_>, planned: Planned) -> Result<WriteAnswer> {
        let cursor = self.seen();
        write.conclude_with(planned, |transaction, plan| {
            let changes = plan.iter().flat_map(|plan| &plan.changes);
            let made: Vec<_> = changes.map(|change| change.entry.version.of(&change.object)).collect();
            record_held(&mut transaction.db, &self.share, &made, false)?;
            catch_up(transaction, &mut self.share, Cause::Partner)?;
            self.share.issued = self.share.issued.max(cursor);
            Ok(transaction.db.save_share(&self.share)?)
        })
    }
}

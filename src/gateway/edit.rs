//! The writes that bring no statements: deleting, confirming, and changing the frame.

use super::{
    Access, Error, Gateway, Missing, Result,
    based_on::Base,
    snapshot::{current_version, frame_at},
    transaction::{CommitOptions, Target},
};
use crate::{
    api::{ConfirmationRequest, WriteAnswer, WriteQuery},
    history::{self, Basis, Outcome},
    jsonld::Frame,
    model::{DatasetName, Role},
    object::{Object, VersionId},
    rdf::{Canonical, Hash, Iri},
    render::CompiledFrame,
    store::{DatasetSession, Point},
    syntax::Body,
};

/// What a conditional request expects of its object (RFC 9110, section 13.1).
#[derive(Clone, Debug)]
pub enum Precondition {
    OneOf(Vec<VersionId>),
    Exists,
    Absent,
}

impl Precondition {
    /// Checks it, and lets it stand as the object's base. A request whose result is there already
    /// passes, so that it can be retried.
    pub(super) fn apply(
        &self,
        db: &mut DatasetSession,
        point: &Point,
        object: &Iri,
        sent: Option<Hash>,
        base: &mut Base,
    ) -> Result<()> {
        let state = db.state(point, object)?;
        let version = state.map(|state| state.version);
        let current = version.filter(|version| !version.is_deletion());
        let holds = match self {
            Self::OneOf(versions) => current.is_some_and(|current| versions.contains(&current)),
            Self::Exists => current.is_some(),
            Self::Absent => current.is_none(),
        };
        if !holds && version.is_none_or(|version| Some(version.hash) != sent) {
            return Err(Error::PreconditionFailed {
                object: object.clone(),
                current: current.map(|id| id.of(object)),
            });
        }
        if holds && current.is_some() && base.basis == Basis::Nothing {
            base.basis = Basis::Object(object.clone());
        }
        if let Some(unseen @ None) = base.seen.given.get_mut(object).filter(|_| holds) {
            *unseen = state;
        }
        Ok(())
    }
}

impl Gateway {
    pub fn delete_object(
        &self,
        access: &Access,
        name: &DatasetName,
        object: Iri,
        query: &WriteQuery,
        precondition: Option<&Precondition>,
    ) -> Result<WriteAnswer> {
        let mut transaction = self.begin(access, Role::Write, name)?;
        let target = Target::of(&mut transaction.db, access, query)?;
        let mut base = Base::of(&mut transaction, &target.point, query.based_on.as_ref())?;
        if let Some(precondition) = precondition {
            precondition.apply(&mut transaction.db, &target.point, &object, Some(Hash::EMPTY), &mut base)?;
        }
        match current_version(&mut transaction.db, &target.point, &object) {
            Ok(_) | Err(Error::Missing(Missing::Deleted(_))) => {}
            Err(Error::Missing(Missing::Part { part, owner })) => {
                return Err(Error::Refused(history::Refusal::PartOfAnotherObject { part, owner }));
            }
            Err(error) => return Err(error),
        }
        let nothing = Object { iri: object, content: Canonical::default() };
        let written = transaction.plan(&target, &base.seen, &query.into(), |reader, budget| {
            history::set_content(reader, nothing, &base.basis, budget)
        })?;
        transaction.conclude(target, &base, query, written)
    }

    pub fn confirm(
        &self,
        access: &Access,
        name: &DatasetName,
        request: &ConfirmationRequest,
        query: &WriteQuery,
    ) -> Result<WriteAnswer> {
        let mut transaction = self.begin(access, Role::Write, name)?;
        let target = Target::of(&mut transaction.db, access, query)?;
        let base = Base::of(&mut transaction, &target.point, query.based_on.as_ref())?;
        let source = current_version(&mut transaction.db, &target.point, &request.object)?;
        let targets = request.targets.as_deref();
        let written = transaction.plan(&target, &base.seen, &query.into(), |reader, _| {
            history::confirm(reader, &source, targets, &base.basis)
        })?;
        transaction.conclude(target, &base, query, written)
    }

    pub fn put_frame(
        &self,
        access: &Access,
        name: &DatasetName,
        query: &WriteQuery,
        body: Body,
    ) -> Result<WriteAnswer> {
        let dataset = self.enter(access, Role::Admin, name)?.dataset;
        let contexts = self.contexts.at(dataset.contexts);
        let frame = Frame::parse(
            &body.into_text(self.limits.body_bytes)?,
            &self.read_options(&dataset, None, None),
            &contexts,
        )?;
        let compiled = CompiledFrame::new(frame, contexts);

        let mut transaction = self.begin(access, Role::Admin, name)?;
        let target = Target::of(&mut transaction.db, access, query)?;
        let base = Base::of(&mut transaction, &target.point, query.based_on.as_ref())?;
        let is_in_force = frame_at(&transaction.db, &target.point) == Some(compiled.id);
        let terms = CommitOptions { frame: Some(&compiled), ..query.into() };
        let mut written =
            transaction.plan(&target, &base.seen, &terms, |reader, budget| match is_in_force {
                true => Ok(Outcome { stated: reader.load_all("")?, ..Outcome::default() }),
                false => history::reframe(reader, &compiled.frame, budget),
            })?;
        written.outcome.warnings.extend(compiled.frame.warnings().clone());
        transaction.conclude(target, &base, query, written)
    }
}

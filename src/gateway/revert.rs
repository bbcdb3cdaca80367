//! Undoing a commit or a range of them, and restoring one version.

use super::{
    Access, Error, Gateway, Missing, Result,
    based_on::Base,
    diff::{changes_statements, spans},
    snapshot::{frame_at, readable_version, resolve},
    transaction::{CommitOptions, Target, Transaction, Written},
};
use crate::{
    api::{RevertRequest, WriteAnswer, WriteQuery},
    history::{self, Reverted},
    model::{At, DatasetName, Endpoint, Role},
    object::Object,
    store::{Point, Seen},
};

impl Gateway {
    pub fn revert(
        &self,
        access: &Access,
        name: &DatasetName,
        request: RevertRequest,
        query: &WriteQuery,
    ) -> Result<WriteAnswer> {
        let mut transaction = self.begin(access, Role::Write, name)?;
        let target = Target::of(&mut transaction.db, access, query)?;
        let base = Base::of(&mut transaction, &target.point, query.based_on.as_ref())?;
        let written = match request {
            RevertRequest { version: Some(version), commit: None, from: None, to: None } => {
                let content = readable_version(&mut transaction.db, access, &version)?
                    .ok_or_else(|| Missing::Version(version.clone()))?;
                let restored = Object { iri: version.object, content };
                transaction.plan(&target, &base.seen, &query.into(), |reader, budget| {
                    history::set_content(reader, restored, &base.basis, budget)
                })?
            }
            RevertRequest { version: None, commit: Some(commit), from: None, to: None } => {
                let to = resolve(&mut transaction.db, access, &At::Commit(commit))?;
                let from = transaction.db.parent_of(&to)?;
                transaction.plan_revert(&target, [from, to], query)?
            }
            RevertRequest { version: None, commit: None, from: Some(from), to } => {
                let mut point = |endpoint| match endpoint {
                    Endpoint::Root => Ok(Point::default()),
                    Endpoint::At(at) => resolve(&mut transaction.db, access, &at),
                    Endpoint::Version(_) => Err(Error::InvalidBody(
                        "`from` and `to` name commits; restore a version with `version`",
                    )),
                };
                let range = [point(from)?, to.map_or_else(|| Ok(target.point.clone()), point)?];
                transaction.plan_revert(&target, range, query)?
            }
            _ => {
                return Err(Error::InvalidBody(
                    "give one of `commit`, `version`, or `from` with an optional `to`",
                ));
            }
        };
        transaction.conclude(target, &base, query, written)
    }
}

impl Transaction<'_> {
    /// Undoes the commits after `from`, up to and with `to`.
    fn plan_revert(
        &mut self,
        target: &Target,
        [from, to]: [Point; 2],
        query: &WriteQuery,
    ) -> Result<Written> {
        let Some(last) = to.head.filter(|_| to.follows(&from)) else {
            return Err(Error::InvalidBody(
                "`from` does not lead up to `to`; it names the last commit to keep",
            ));
        };
        let changed = spans(&mut self.db, [&from, &to], changes_statements)?;
        let (earlier, current) =
            (from.head.map_or(last.frame, |head| head.frame), frame_at(&self.db, &target.point));
        let is_reframing = earlier != last.frame && current != Some(earlier);
        if is_reframing {
            self.access.require(Role::Admin, &self.db.dataset.name)?;
        }
        // What was written under the later frame would not fit the earlier one.
        let is_split_alike = match is_reframing && earlier.hash != last.frame.hash {
            true => {
                current.is_some_and(|frame| frame.hash == last.frame.hash)
                    && spans(&mut self.db, [&to, &target.point], changes_statements)?.is_empty()
            }
            false => current.is_some_and(|frame| frame.hash == earlier.hash),
        };
        if !is_split_alike {
            return Err(Error::RevertAcrossFrames);
        }
        let compiled = self.gateway.contexts.compiled_frame(&mut self.db, Some(earlier))?;
        let reverted = Some(Reverted { base: from.commit(), target: last.id });
        let message = query.message.clone().or_else(|| format!("Revert {}", last.id).parse().ok());
        let query = WriteQuery { message, ..query.clone() };
        let terms = CommitOptions { frame: is_reframing.then_some(&*compiled), reverted, ..(&query).into() };
        self.plan(target, &Seen::default(), &terms, |reader, _| {
            let mut outcome = history::revert(reader, &changed)?;
            if is_reframing {
                outcome.intent.insist();
            }
            Ok(outcome)
        })
    }
}

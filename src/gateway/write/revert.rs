//! Undoing a commit or a range of them, and restoring one version.

use super::{options::WriteOptions, pending::PendingWrite};
use crate::{
    api::{RevertRequest, WriteAnswer},
    gateway::{
        Error, Missing, Result,
        auth::DatasetHandle,
        commit::{CommitOptions, Planned},
        snapshot::{changes_statements, frame_at, readable_version, resolve, spans},
    },
    history::{self, Reverted},
    model::{At, Endpoint, Role},
    object::Object,
    store::{Point, Seen},
};

impl DatasetHandle<'_> {
    pub fn revert(&self, request: RevertRequest, options: WriteOptions) -> Result<WriteAnswer> {
        let mut write = self.begin_write(Role::Write, options)?;
        let db = &mut write.transaction.db;
        let planned = match request {
            RevertRequest { version: Some(version), commit: None, from: None, to: None } => {
                let content = readable_version(db, self.caller, &version)?
                    .ok_or_else(|| Missing::Version(version.clone()))?;
                let restored = Object { iri: version.object, content };
                write.plan(|reader, basis, budget| history::set_content(reader, restored, basis, budget))?
            }
            RevertRequest { version: None, commit: Some(commit), from: None, to: None } => {
                let to = resolve(db, self.caller, &At::Commit(commit))?;
                let from = db.parent_of(&to)?;
                write.plan_revert([from, to])?
            }
            RevertRequest { version: None, commit: None, from: Some(from), to } => {
                let mut point = |endpoint| match endpoint {
                    Endpoint::Root => Ok(Point::default()),
                    Endpoint::At(at) => resolve(db, self.caller, &at),
                    Endpoint::Version(_) => Err(Error::InvalidBody(
                        "`from` and `to` name commits; restore a version with `version`",
                    )),
                };
                let range = [point(from)?, to.map_or_else(|| Ok(write.target.point.clone()), point)?];
                write.plan_revert(range)?
            }
            _ => {
                return Err(Error::InvalidBody(
                    "give one of `commit`, `version`, or `from` with an optional `to`",
                ));
            }
        };
        write.conclude(planned)
    }
}

impl PendingWrite<'_> {
    /// Undoes the commits after `from`, up to and with `to`.
    fn plan_revert(&mut self, [from, to]: [Point; 2]) -> Result<Planned> {
        let Self { transaction, target, options, .. } = self;
        let Some(last) = to.head.filter(|_| to.follows(&from)) else {
            return Err(Error::InvalidBody(
                "`from` does not lead up to `to`; it names the last commit to keep",
            ));
        };
        let changed = spans(&mut transaction.db, [&from, &to], changes_statements)?;
        let (earlier, current) =
            (from.head.map_or(last.frame, |head| head.frame), frame_at(&transaction.db, &target.point));
        let is_reframing = earlier != last.frame && current != Some(earlier);
        if is_reframing {
            transaction.caller.require(Role::Admin, &transaction.db.dataset.name)?;
        }
        // What was written under the later frame would not fit the earlier one.
        let is_split_alike = match is_reframing && earlier.hash != last.frame.hash {
            true => {
                current.is_some_and(|frame| frame.hash == last.frame.hash)
                    && spans(&mut transaction.db, [&to, &target.point], changes_statements)?.is_empty()
            }
            false => current.is_some_and(|frame| frame.hash == earlier.hash),
        };
        if !is_split_alike {
            return Err(Error::RevertAcrossFrames);
        }
        let compiled = transaction.gateway.contexts.compiled_frame(&mut transaction.db, Some(earlier))?;
        let reverted = Some(Reverted { base: from.commit(), target: last.id });
        let message = options.commit.message.clone().or_else(|| format!("Revert {}", last.id).parse().ok());

        let new_frame = is_reframing.then_some(compiled);
        let options = CommitOptions { message, new_frame, reverted, ..options.commit.clone() };
        transaction.plan(target, &Seen::default(), options, |reader, _| {
            let mut outcome = history::revert(reader, &changed)?;
            if is_reframing {
                outcome.intent.force_commit();
            }
            Ok(outcome)
        })
    }
}

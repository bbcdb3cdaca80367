//! Giving an object a new IRI.

use super::{options::WriteOptions, pending::PendingWrite};
use crate::{
    api::{OnConflict, Renamed, WriteAnswer},
    gateway::{
        Error, Missing, RenameError, Result,
        auth::DatasetHandle,
        snapshot::{content, current_version, renamed_to, with_reader},
    },
    history::{self, Basis, Outcome, Refusal, Side},
    model::{BasedOn, Role},
    object::{self, Renaming, VersionIri, anonymous},
    rdf::{Iri, Reservation},
    store::Seen,
};

impl DatasetHandle<'_> {
    pub fn rename(&self, Renamed { from, to }: &Renamed, options: WriteOptions) -> Result<WriteAnswer> {
        // Half a rename cannot be merged or parked.
        let mut write =
            self.begin_write(Role::Write, WriteOptions { on_conflict: OnConflict::Refuse, ..options })?;
        if let Some(reserved) = [from, to].into_iter().find(|iri| iri.starts_with(anonymous::PREFIX)) {
            return Err(RenameError::Anonymous(reserved.clone()).into());
        }
        if from == to {
            return Err(RenameError::Same.into());
        }
        let (db, point) = (&mut write.transaction.db, &write.target.point);
        let planned = match current_version(db, point, from) {
            Ok(current) => {
                let content = content(db, &current)?;
                // Each part may get the new IRI, which planning copies a few times.
                Reservation::of(object::nodes(&content).len().saturating_mul(4 * to.len()))?.keep();
                let renaming = Renaming::of(from, to, &content).ok_or(RenameError::InvalidPart)?;
                write.require_free(&renaming, self.gateway.limits.document.iri_bytes)?;
                write.plan(|reader, basis, budget| history::rename(reader, from, renaming, basis, budget))?
            }
            Err(Error::Missing(Missing::Deleted(deletion))) => match renamed_to(db, point, &deletion)? {
                // This is a retry of a rename whose answer was lost.
                Some(now) if now == *to => write.plan(|_, _, _| Ok(Outcome::default()))?,
                Some(now) => return Err(Missing::Renamed { from: from.clone(), to: now }.into()),
                None => return Err(Missing::Deleted(deletion).into()),
            },
            Err(Error::Missing(Missing::Part { part, owner })) => {
                return Err(Error::Refused(Refusal::PartOfAnotherObject { part, owner }));
            }
            Err(error) => return Err(error),
        };
        // A sender with no base has read none of the objects that the rename gave a version.
        let has_read = write.base.basis != Basis::Nothing;
        let answer = write.conclude(planned)?;
        Ok(if has_read { answer } else { WriteAnswer { next_based_on: BasedOn::commit(None), ..answer } })
    }
}

impl PendingWrite<'_> {
    /// Refuses new IRIs that an object or part has, or that no object can have.
    fn require_free(&mut self, renaming: &Renaming, iri_bytes: usize) -> Result<()> {
        let mut new: Vec<&Iri> = renaming.iris().map(|(_, new)| new).collect();
        new.sort_unstable();
        if new.iter().any(|iri| iri.len() > iri_bytes) {
            return Err(RenameError::TooLong(iri_bytes).into());
        }
        if let Some(version) = new.iter().find(|iri| iri.parse::<VersionIri>().is_ok()) {
            return Err(RenameError::Taken((*version).clone()).into());
        }
        let taken = with_reader(&mut self.transaction.db, &self.target.point, &Seen::default(), |reader| {
            reader.load_holders(Side::Current, &new)?;
            Ok(new.iter().find(|iri| reader.holder(Side::Current, iri).is_some()))
        })?;
        taken.map_or(Ok(()), |iri| Err(RenameError::Taken((*iri).clone()).into()))
    }
}

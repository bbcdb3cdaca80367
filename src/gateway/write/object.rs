//! The writes of one object: putting it, deleting it, and confirming its links.

use super::{
    options::{DocumentOptions, WriteOptions},
    precondition::{Condition, Precondition},
};
use crate::{
    api::{ConfirmationRequest, WriteAnswer},
    gateway::{
        Error, Missing, Result,
        auth::{DatasetHandle, Handle},
        snapshot::current_version,
    },
    history::{self, Refusal},
    model::Role,
    object::{BatchSize, Object},
    rdf::{Canonical, Hash, Iri},
    syntax::Body,
};

impl<Extent> Handle<'_, Extent> {
    /// Uploads a document that describes `object`.
    pub fn put_object(
        &self,
        object: &Iri,
        options: WriteOptions,
        reading: &DocumentOptions,
        precondition: Option<&Precondition>,
        body: Body,
    ) -> Result<WriteAnswer> {
        let (document, mark) = self.read_marked_document(&options, reading, body, Some(object))?;
        let mut sent = self.split(document, (&options, reading), BatchSize::UNLIMITED)?;
        // A precondition says what the sender has seen, as `basedOn` does.
        sent.mark = mark.filter(|_| precondition.is_none());
        let input = &mut sent.document.input;
        let node = input.dataset.terms.find_iri(object);
        let is_described = input.dataset.quads.iter().any(|quad| Some(quad.subject) == node);
        if !is_described && !sent.split.objects.iter().any(|sent| sent.iri == *object) {
            return Err(Error::NotDescribed(object.clone()));
        }
        // The route says that this object is stated whole, however deep it sits.
        input.top_level.iter_mut().for_each(|top_level| top_level.extend(node));
        self.commit_objects(sent, options, precondition.map(|expects| Condition { object, expects }))
    }
}

impl DatasetHandle<'_> {
    pub fn delete_object(
        &self,
        object: Iri,
        options: WriteOptions,
        precondition: Option<&Precondition>,
    ) -> Result<WriteAnswer> {
        let mut write = self.begin_write(Role::Write, options)?;
        if let Some(expects) = precondition {
            Condition { object: &object, expects }.apply(&mut write, Some(Hash::EMPTY))?;
        }
        match current_version(&mut write.transaction.db, &write.target.point, &object) {
            Ok(_) | Err(Error::Missing(Missing::Deleted(_))) => {}
            Err(Error::Missing(Missing::Part { part, owner })) => {
                return Err(Error::Refused(Refusal::PartOfAnotherObject { part, owner }));
            }
            Err(error) => return Err(error),
        }
        let nothing = Object { iri: object, content: Canonical::default() };
        let planned =
            write.plan(|reader, basis, budget| history::set_content(reader, nothing, basis, budget))?;
        write.conclude(planned)
    }

    pub fn confirm(&self, request: &ConfirmationRequest, options: WriteOptions) -> Result<WriteAnswer> {
        let mut write = self.begin_write(Role::Write, options)?;
        let source = current_version(&mut write.transaction.db, &write.target.point, &request.object)?;
        let targets = request.targets.as_deref();
        let planned = write.plan(|reader, basis, _| history::confirm(reader, &source, targets, basis))?;
        write.conclude(planned)
    }
}

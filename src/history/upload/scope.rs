//! The scope of an upload in mode `complete`: the objects that are deleted if the upload leaves them out.

use crate::{
    history::{Error, PostingKey, Reader, Side::Current},
    object,
    rdf::Iri,
};

#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub of_type: Option<Iri>,
    pub prefix: String,
    /// The only objects to consider, sorted.
    pub among: Option<Vec<Iri>>,
}

impl Scope {
    /// The current objects in the scope, sorted.
    pub fn objects(&self, reader: &mut Reader<'_>) -> Result<Vec<Iri>, Error> {
        let mut found = Vec::new();
        let mut keep = |reader: &mut Reader<'_>, objects: &[Iri]| {
            let mut objects =
                Vec::from_iter(objects.iter().filter(|one| one.starts_with(&self.prefix)).cloned());
            reader.load_contents(Current, &objects)?;
            objects.retain(|iri| {
                let content = reader.content(Current, iri);
                let has = |wanted: &Iri| object::types(iri, &content).contains(&wanted.as_str());
                !content.is_empty() && self.of_type.as_ref().is_none_or(has)
            });
            found.extend(objects);
            Ok(true)
        };
        match (&self.among, &self.of_type) {
            (Some(objects), _) => _ = keep(reader, objects)?,
            (None, Some(wanted)) => reader.scan(Some(&[PostingKey::of_type(wanted)]), keep)?,
            (None, None) => return reader.live_objects(&self.prefix),
        }
        found.sort_unstable();
        Ok(found)
    }

    /// Whether an object's IRI alone decides if it is in the scope.
    pub(super) fn is_by_prefix(&self) -> bool {
        self.of_type.is_none() && self.among.is_none()
    }

    pub(super) fn is_unlimited(&self) -> bool {
        self.is_by_prefix() && self.prefix.is_empty()
    }
}

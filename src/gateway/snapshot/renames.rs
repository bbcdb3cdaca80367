//! Following a rename, forwards from the old object and backwards from the new one.

use super::with_reader;
use crate::{
    gateway::Result,
    history::{Rename, Side, renames},
    object::VersionIri,
    rdf::Iri,
    store::{DatasetSession, Point, Seen, VersionRecord},
};

/// How many renames in a row are followed. The answer for the last of them leads on.
const RENAMES_FOLLOWED: usize = 20;

/// The IRI that the object has at `point`, if its `deletion` was a rename.
pub fn renamed_to(db: &mut DatasetSession, point: &Point, deletion: &VersionIri) -> Result<Option<Iri>> {
    with_reader(db, point, &Seen::default(), |reader| {
        let (mut deletion, mut name) = (Some(deletion.clone()), None);
        for _ in 0..RENAMES_FOLLOWED {
            let Some(Rename { to, .. }) = renames(reader, deletion.as_slice())?.pop() else { break };
            reader.load_states(Side::Current, [&to])?;
            let Some(now) = reader.version_iri(Side::Current, &to) else { break };
            (deletion, name) = (Some(now).filter(|now| now.id.is_deletion()), Some(to));
        }
        Ok(name)
    })
}

/// The old object's last version, if this version of `object` was made by a rename.
pub fn renamed_from(
    db: &mut DatasetSession,
    object: &Iri,
    record: &VersionRecord,
) -> Result<Option<VersionIri>> {
    let Some((rename, last)) = Rename::suspected(&record.id.of(object), &record.predecessors) else {
        return Ok(None);
    };
    let deletion = std::slice::from_ref(&rename.deletion);
    let found = with_reader(db, &Point::default(), &Seen::default(), |reader| renames(reader, deletion))?;
    Ok(found.contains(&rename).then(|| last.clone()))
}

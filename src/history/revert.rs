//! Undoing commits: each object that they changed gets the statements that it had before.

use super::{
    Conflict, Error, Outcome, Reader, Refusal, Side::Current, anonymous::require_nodes_kept,
    error::refuse_any, intent::Edit,
};
use crate::{
    object::{VersionId, anonymous},
    rdf::{Hash, Iri},
};

/// An object before and after some commits.
pub struct Span {
    pub object: Iri,
    pub versions: [Option<VersionId>; 2],
}

impl Span {
    pub fn hashes(&self) -> [Hash; 2] {
        self.versions.map(|version| version.map_or(Hash::EMPTY, |version| version.hash))
    }
}

/// Gives each object the statements that it had before the commits. The object must now have the statements that the
/// commits left. It may have had others meanwhile, so that commits can be undone one by one, starting from the last.
pub fn revert(reader: &mut Reader<'_>, spans: &[Span]) -> Result<Outcome, Error> {
    reader.load_contents(Current, &Vec::from_iter(spans.iter().map(|span| span.object.clone())))?;
    reader.load_versions(spans.iter().filter_map(|span| Some(span.versions[0]?.of(&span.object))))?;
    let (mut outcome, mut conflicts) = (Outcome::default(), Vec::new());
    for span in spans {
        let (object, [wanted, left]) = (span.object.clone(), span.hashes());
        let [before, after] = span.versions.map(|version| Some(version?.of(&object)));
        let (now, content) = (
            reader.content(Current, &object),
            before.as_ref().map(|before| reader.content_of(before)).unwrap_or_default(),
        );
        // An anonymous object comes back when a referrer does. It is deleted with its last referrer, unless that would
        // lose a later edit.
        let follows_referrers = match now.is_empty() {
            true => anonymous::has_referrers(&object, &content),
            false => content.is_empty() && now.hash() == left && anonymous::has_referrers(&object, &now),
        };
        if now.hash() == wanted {
            outcome.stated.push(object);
        } else if let Some(erased) = before.filter(|_| content.hash() != wanted) {
            return Err(Refusal::Erased(erased).into());
        } else if follows_referrers {
            outcome.intent.edits.push(Edit::implied(object, content));
        } else if now.hash() == left {
            outcome.intent.edits.push(Edit::stated(object, &now, content));
        } else {
            conflicts.push(Conflict {
                current: reader.version_iri(Current, &object),
                object,
                base: after,
                sent: wanted,
                statements: None,
            });
        }
    }
    refuse_any(conflicts, Refusal::ChangedSinceReverted)?;
    require_nodes_kept(reader, &outcome.intent.edits)?;
    // Statements that only moved between objects move back.
    outcome.intent.always = outcome.intent.edits.iter().any(|edit| !edit.said.is_empty());
    Ok(outcome)
}

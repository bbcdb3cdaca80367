//! The checks and warnings of a merge for objects whose IRI has changed.

use foldhash::HashSet;

use super::{Course, Difference};
use crate::{
    history::{
        Error, Outcome, Reader, Refusal,
        Side::{Current, Other},
        rename::successors,
    },
    jsonld::WarningCode,
    object::{VersionId, VersionIri, anonymous},
    rdf::Iri,
};

fn deletions<'d>(
    differences: impl IntoIterator<Item = &'d Difference>,
    version: impl Fn(&Difference) -> Option<VersionId>,
) -> Vec<VersionIri> {
    let deletion = |one: &Difference| Some(version(one).filter(VersionId::is_deletion)?.of(&one.object));
    differences.into_iter().filter_map(deletion).collect()
}

/// The old and the new object of a rename are merged together or not at all.
pub fn check_renames_whole(
    reader: &mut Reader<'_>,
    differences: &[Difference],
    selected: &HashSet<&Iri>,
) -> Result<(), Error> {
    for (from, to) in successors(reader, Other, &deletions(differences, |one| Some(one.theirs)))? {
        let is_waiting = differences.binary_search_by(|one| one.object.cmp(&to)).is_ok();
        let [selected, companion] = match (selected.contains(&from), selected.contains(&to)) {
            (true, false) if is_waiting => [from, to],
            (false, true) => [to, from],
            _ => continue,
        };
        return Err(Refusal::Inseparable { selected, companion }.into());
    }
    Ok(())
}

/// Warns where the merge may leave one thing under two IRIs, or keep what one side deleted, because an IRI has changed.
/// No statement is overwritten then, so there is no conflict to resolve.
pub fn warn_of_doubles(
    reader: &mut Reader<'_>,
    differences: &[Difference],
    outcome: &mut Outcome,
) -> Result<(), Error> {
    let diverged = || differences.iter().filter(|one| one.course != Course::Adopt);
    let ours = successors(reader, Current, &deletions(diverged(), |one| one.ours))?;
    let theirs = successors(reader, Other, &deletions(diverged(), |one| Some(one.theirs)))?;
    let kept: HashSet<_> = outcome
        .intent
        .edits
        .iter()
        .filter(|edit| !edit.content.is_empty())
        .map(|edit| &edit.object)
        .collect();
    for one @ Difference { object, .. } in diverged() {
        let (ours, theirs) = (ours.get(object), theirs.get(object));
        let Some(name) = ours.or(theirs).filter(|_| ours != theirs) else { continue };
        let other = match theirs.filter(|_| ours.is_some()) {
            Some(second) => format!("and to <{second}> on the other, so it exists twice; delete one"),
            None if kept.contains(object) => {
                "and keeps its old IRI too, so it exists twice; delete one".to_owned()
            }
            None if one.is_conflict() => continue,
            None => "and deleted on the other, and it stays; delete it if it should go".to_owned(),
        };
        let detail = || format!("<{object}> was renamed to <{name}> on one side {other}");
        outcome.warnings.add(WarningCode::AmbiguousIdentity, object, detail);
    }

    let is_top_level =
        |one: &Difference, side: usize| anonymous::is_top_level(&one.object, &one.contents(reader)[side]);
    let is_gone_on_both =
        |one: &&Difference| one.theirs.is_deletion() && one.ours.is_some_and(|ours| ours.is_deletion());
    if diverged().filter(is_gone_on_both).any(|one| is_top_level(one, 0))
        && differences.iter().any(|one| one.ours.is_none() && is_top_level(one, 2))
    {
        outcome.warnings.add(WarningCode::AmbiguousIdentity, "", || {
            "both sides deleted a blank node that belongs to no named node, and the other side added one; if both \
             replaced it, the branch now has both replacements"
                .to_owned()
        });
    }
    Ok(())
}

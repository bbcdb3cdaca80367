//! Turns each refusal from the planning of a commit into a problem, with its status, code and advice.

use actix_web::http::StatusCode;

use super::Failure;
use crate::{
    api::{ConflictInfo, LISTED},
    history::{Action, Refusal, SecondOwner},
    rdf::Iri,
};

const CONFLICT: StatusCode = StatusCode::CONFLICT;
const UNPROCESSABLE: StatusCode = StatusCode::UNPROCESSABLE_ENTITY;
const HOW_TO_BASE: &str = "send basedOn with the Framegate-Commit of your last read or the nextBasedOn of your last write, \
    or basedOn=head to overwrite whatever is there";

/// The first object, and how many others there are.
fn some_of(objects: &[Iri]) -> String {
    match objects {
        [] => String::new(),
        [only] => format!("<{only}>"),
        [first, others @ ..] => format!("<{first}> and {} more", others.len()),
    }
}

fn about(
    mut objects: Vec<Iri>,
    status: StatusCode,
    code: &str,
    detail: impl FnOnce(String) -> String,
) -> Failure {
    let mut failure = Failure::new(status, code, detail(some_of(&objects)));
    objects.truncate(LISTED);
    failure.0.objects = objects;
    failure
}

/// The refusal of a write that would overwrite what its sender has not seen.
pub fn unseen(conflicts: Vec<ConflictInfo>) -> Failure {
    in_conflict(conflicts, "your base; read the current state, and repeat your change on it")
}

fn in_conflict(conflicts: Vec<ConflictInfo>, since: &str) -> Failure {
    let objects = conflicts.iter().map(|one| one.object.clone()).collect();
    let mut failure = about(objects, CONFLICT, "conflict", |objects| {
        format!("someone else has changed {objects} since {since}")
    });
    failure.0.conflicts = conflicts;
    failure
}

pub fn failure(refusal: Refusal) -> Failure {
    match refusal {
        Refusal::BaseRequired(objects) => {
            about(objects, StatusCode::PRECONDITION_REQUIRED, "base_required", |objects| {
                format!(
                    "the write would change {objects}, and does not say what you have seen; {HOW_TO_BASE}"
                )
            })
        }
        Refusal::CompleteNeedsBase => {
            let detail = format!("mode=complete can delete objects that you have not seen; {HOW_TO_BASE}");
            Failure::new(StatusCode::PRECONDITION_REQUIRED, "base_required", detail)
        }
        Refusal::Conflicts(conflicts) => unseen(conflicts.into_iter().map(Into::into).collect()),
        Refusal::ChangedSinceReverted(conflicts) => {
            let conflicts = conflicts.into_iter().map(Into::into).collect();
            in_conflict(conflicts, "the commits to revert; revert the later commits first, or with them")
        }
        Refusal::ActionsOverlap { actions, statement } => {
            let [one, other] = actions.map(Action::as_str);
            let detail = format!("`{one}` and `{other}` both speak of {statement}; put it in one action");
            Failure::new(UNPROCESSABLE, "actions_overlap", detail)
        }
        Refusal::AmbiguousMentions(objects) => {
            about(objects, UNPROCESSABLE, "ambiguous_mention", |objects| {
                format!(
                    "the document mentions {objects} only nested, with new statements and without some stored ones; send \
                 mentions=add to add the new ones, or mentions=replace to drop the others too"
                )
            })
        }
        Refusal::PartOfAnotherObject { part, owner } => {
            let mut failure = about(vec![part], CONFLICT, "part_of_another_object", |part| {
                format!(
                    "{part} is a part of <{owner}>; send that object whole, with the part as it should be"
                )
            });
            failure.0.owner = Some(owner);
            failure
        }
        Refusal::SecondOwners(all) => {
            let first = all.first().map(|SecondOwner { node, owners: [one, other] }| {
                format!("<{node}> would be in both <{one}> and <{other}>")
            });
            let mut objects: Vec<_> = all.into_iter().flat_map(|second| second.owners).collect();
            objects.sort_unstable();
            objects.dedup();
            about(objects, CONFLICT, "second_owner", |_| {
                format!(
                    "{}; take it out of one of them, in a merge with a resolution for that object",
                    first.unwrap_or_default()
                )
            })
        }
        Refusal::AnonymousEdited(object) => {
            about(vec![object], UNPROCESSABLE, "anonymous_object_edited", |object| {
                format!(
                    "{object} is an anonymous object, and what was sent for it has a named node or describes none of its nodes; send it whole, as GET /object or an export has it"
                )
            })
        }
        Refusal::AnonymousInUse { object, referrer } => {
            about(vec![object], CONFLICT, "anonymous_object_in_use", |object| {
                format!(
                    "<{referrer}> still points at a node of {object} that would be gone; change that object first"
                )
            })
        }
        Refusal::NothingToResolve(object) => {
            about(vec![object], UNPROCESSABLE, "invalid_resolution", |object| {
                format!("the other side has no change of {object} to merge; leave it out")
            })
        }
        Refusal::NotSelected(object) => about(vec![object], UNPROCESSABLE, "invalid_resolution", |object| {
            format!("{object} has a resolution and is not among `objects`; add it there, or leave it out")
        }),
        Refusal::NoProposal(object) => about(vec![object], UNPROCESSABLE, "invalid_resolution", |object| {
            format!(
                "there is no proposed result for {object}, since the changes overlap; give \"ours\", \"theirs\" or a document"
            )
        }),
        Refusal::Inseparable { selected, companion } => {
            let detail = format!(
                "<{selected}> and <{companion}> exchanged a part, a blank node or their name, so they go together; name both or neither"
            );
            about(vec![selected, companion], CONFLICT, "inseparable", |_| detail)
        }
        Refusal::NotLinked { object, target } => about(vec![target], UNPROCESSABLE, "not_linked", |target| {
            format!("<{object}> has no edge to {target}; GET /edges lists those that it has")
        }),
        Refusal::MergeConflicts(conflicts) => about(
            conflicts.into_iter().map(|one| one.object).collect(),
            CONFLICT,
            "merge_conflict",
            |objects| format!("both sides changed {objects}; merge again with resolutions"),
        ),
        Refusal::Erased(version) => Failure::new(StatusCode::GONE, "erased", format!("{version} was erased")),
    }
}

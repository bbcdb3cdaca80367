//! The home page's list of tasks: the reviews, deliveries and revisions that need the visitor's attention.

use super::first;
use crate::{
    api::{ChangedBy, ShareInfo, ShareStatus, Way},
    exchange::DeliveryState,
    gateway::{AnyHandle, Caller, DatasetHandle, Error, Missing},
    model::{DatasetName, ReviewStatus, Role},
    web::{layout::User, links::Links, words},
};

const REVIEWS: usize = 20;
/// The most objects of a review that are checked for conflicts.
const OBJECTS: usize = 200;

pub struct Task {
    pub dataset: DatasetName,
    pub kind: &'static str,
    /// The class of its badge.
    pub style: &'static str,
    pub text: String,
    pub href: String,
}

struct Tasks<'a> {
    links: &'a Links,
    found: Vec<Task>,
}

impl Tasks<'_> {
    fn add(&mut self, kind: &'static str, is_urgent: bool, text: String, href: String) {
        self.found.push(Task {
            dataset: self.links.dataset.clone(),
            kind,
            style: if is_urgent { "deleted" } else { "open" },
            text,
            href,
        });
    }

    fn of_reviews(&mut self, dataset: &DatasetHandle<'_>, caller: &Caller) -> Result<(), Error> {
        let list = dataset.reviews(Some(ReviewStatus::Open), &first(REVIEWS))?;
        for review in list.reviews {
            // A review that is too large to compare is still listed.
            let differences = dataset
                .review(review.id, &first(OBJECTS))
                .map(|detail| detail.diff.differences)
                .unwrap_or_default();
            let has_conflict = differences.iter().any(|one| one.changed_by == ChangedBy::Both);
            let from = review.partner.map(|partner| format!(", from {partner}")).unwrap_or_default();
            let text = format!(
                "Review {}{from}: {}",
                review.id,
                review.title.lines().next().unwrap_or("No message")
            );
            let kind = if has_conflict {
                "conflict"
            } else if review.author == *caller.agent() {
                "your draft"
            } else {
                "review"
            };
            self.add(kind, has_conflict, text, self.links.review(&review.id));
        }
        if list.next.is_some() {
            self.add("review", false, "More reviews are open".to_owned(), self.links.page("/reviews"));
        }
        Ok(())
    }

    fn of_status(
        &mut self,
        ShareStatus { partner, failure, declined_there, refused_there, refused_here, proposed_frame, .. }: ShareStatus,
    ) {
        let found = [
            failure.map(|_| ("failed sync", format!("The last sync with {partner} has failed"))),
            (declined_there.count > 0).then(|| {
                (
                    "rejected",
                    format!(
                        "{partner} has declined our changes to {}",
                        words::counted(declined_there.count, "object")
                    ),
                )
            }),
            refused_there.map(|_| ("rejected", format!("{partner} has refused our last delivery"))),
            refused_here.map(|_| ("refused", format!("The last delivery of {partner} was refused here"))),
            proposed_frame.map(|_| ("frame", format!("{partner} proposes another frame"))),
        ];
        found
            .into_iter()
            .flatten()
            .for_each(|(kind, text)| self.add(kind, true, text, self.links.page("/shares")));
    }

    fn of_share(&mut self, dataset: &AnyHandle<'_>, caller: &Caller, share: &ShareInfo) -> Result<(), Error> {
        let (is_partner, page) = (caller.require_staff().is_err(), self.links.page("/shares"));
        let issues = if is_partner || caller.has(Role::Review) {
            dataset.issues_of_share(&share.name)?.issues
        } else {
            Vec::new()
        };
        for issue in issues.iter().filter(|issue| super::shares::awaits_acknowledgement(issue, is_partner)) {
            self.add(
                "revision",
                false,
                format!("Acknowledge the revision {}", issue.revision.name),
                page.clone(),
            );
        }
        let deliveries = if is_partner {
            dataset.deliveries(&share.name, &first(REVIEWS))?.deliveries
        } else {
            Vec::new()
        };
        let last = deliveries
            .into_iter()
            .find(|delivery| delivery.direction == Way::Sent)
            .map(|delivery| delivery.report.state);
        if let Some(state) =
            last.filter(|state| ![DeliveryState::Published, DeliveryState::Waits].contains(state))
        {
            self.add("verdict", true, format!("Your last delivery: {}", state.in_words()), page);
        }
        Ok(())
    }
}

/// The visitor's tasks in one dataset. `caller` must have the visitor's rights in that dataset (`Caller::at`).
pub fn tasks(caller: &Caller, user: &User, links: &Links) -> Result<Vec<Task>, Error> {
    let (mut tasks, any) =
        (Tasks { links, found: Vec::new() }, user.gateway.dataset_or_share(caller, &links.dataset));
    let whole = user.gateway.dataset(caller, &links.dataset).ok().filter(|_| caller.has(Role::Write));
    whole.iter().try_for_each(|dataset| tasks.of_reviews(dataset, caller))?;
    for share in any.shares(&first(100))?.shares {
        match whole.as_ref().map(|dataset| dataset.share_status(&share.name)).transpose() {
            Err(Error::Missing(Missing::Share(_))) => continue,
            status => status?.into_iter().for_each(|status| tasks.of_status(status)),
        }
        tasks.of_share(&any, caller, &share)?;
    }
    Ok(tasks.found)
}

//! Where a form's change goes: straight to the branch, to a new draft, or to one of the visitor's drafts.

use std::{fmt, num::ParseIntError, str::FromStr};

use serde::Deserialize;

use super::{
    reply::Then,
    scene::{Scene, first},
};
use crate::{
    api::{ReviewInfo, WriteAnswer, WriteQuery},
    gateway::Error,
    model::{At, BasedOn, Note, RefName, ReviewId, ReviewStatus, Role},
    rdf::serde_as_text,
};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Destination {
    #[default]
    Branch,
    NewDraft,
    Draft(ReviewId),
}

impl FromStr for Destination {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        Ok(match text {
            "branch" => Self::Branch,
            "draft" => Self::NewDraft,
            number => Self::Draft(number.parse()?),
        })
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Branch => f.write_str("branch"),
            Self::NewDraft => f.write_str("draft"),
            Self::Draft(id) => id.fmt(f),
        }
    }
}

serde_as_text!(Destination);

impl Destination {
    pub fn apply(self, query: &mut WriteQuery) {
        match self {
            Self::Branch => {}
            Self::NewDraft => query.draft = Some(true),
            Self::Draft(id) => (query.review, query.branch) = (Some(id), None),
        }
    }
}

/// One choice in a form's list of where to send the change.
pub struct DestinationChoice {
    pub destination: Destination,
    pub label: String,
}

impl DestinationChoice {
    pub fn of_draft(review: &ReviewInfo) -> Self {
        let title = review.title.lines().next().unwrap_or_default();
        Self {
            destination: Destination::Draft(review.id),
            label: format!("Into my draft {} for {}: {title:.40}", review.id, review.branch),
        }
    }
}

/// The fields that every form for a change has.
#[derive(Clone, Default, Deserialize)]
pub struct ChangeForm {
    #[serde(default)]
    pub to: Destination,
    #[serde(default)]
    pub message: Note,
    /// The commit that the page showed.
    pub seen: Option<BasedOn>,
}

impl Scene<'_> {
    pub fn own_drafts(&self) -> Result<Vec<ReviewInfo>, Error> {
        let mut open = self.dataset.reviews(Some(ReviewStatus::Open), &first(1000))?.reviews;
        open.retain(|review| review.author == self.user.agent && review.partner.is_none());
        Ok(open)
    }

    /// Where the visitor can send a change of what is shown. The list is empty for a reader, at a tag, and at any
    /// commit other than that of one of the visitor's drafts.
    pub fn places(&self) -> Result<Vec<DestinationChoice>, Error> {
        if !self.user.may(Role::Write) {
            return Ok(Vec::new());
        }
        let (branch, drafts) = (self.branch()?, self.own_drafts()?);
        let Some(branch) = branch else {
            return Ok(drafts
                .iter()
                .filter(|draft| self.at == Some(&At::Commit(draft.commit)))
                .map(DestinationChoice::of_draft)
                .collect());
        };
        let direct = (!branch.protected).then(|| DestinationChoice {
            destination: Destination::Branch,
            label: format!("Straight to {}", branch.name),
        });
        let new = DestinationChoice {
            destination: Destination::NewDraft,
            label: "For review, as a new draft".to_owned(),
        };
        Ok(direct
            .into_iter()
            .chain([new])
            .chain(drafts.iter().filter(|draft| draft.branch == branch.name).map(DestinationChoice::of_draft))
            .collect())
    }

    /// Like `places`, but fails if there are none, for a page that is useless without them.
    pub fn required_places(&self) -> Result<Vec<DestinationChoice>, Error> {
        self.dataset.require(Role::Write)?;
        let fixed =
            Error::InvalidParameter("a tag or an earlier state cannot be changed; go to a branch first");
        Some(self.places()?).filter(|places| !places.is_empty()).ok_or(fixed)
    }

    /// The parameters of the write that a form asks for. `usual` is the message if the form has none.
    pub fn write_query(
        &self,
        ChangeForm { to, message, seen }: &ChangeForm,
        usual: &str,
    ) -> Result<WriteQuery, Error> {
        let branch = match (self.at, to) {
            (None, _) | (_, Destination::Draft(_)) => RefName::main(),
            (Some(At::Ref(branch)), _) => branch.clone(),
            _ => {
                return Err(Error::InvalidParameter(
                    "an earlier state cannot be changed; go to a branch first",
                ));
            }
        };
        let message = Some(if message.is_empty() { Note::start_of(usual) } else { message.clone() });
        let mut query =
            WriteQuery { branch: Some(branch), based_on: seen.clone(), message, ..Default::default() };
        to.apply(&mut query);
        Ok(query)
    }

    /// Goes to the review that has the change, or else to the `page`.
    pub fn after(&self, answer: &WriteAnswer, page: String) -> Then {
        Then::Go(answer.review.map_or(page, |id| self.links.review(&id)))
    }
}

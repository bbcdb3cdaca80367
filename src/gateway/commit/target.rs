//! Where a commit goes: a branch, an open draft, or a new one.

use crate::{
    gateway::{Caller, Error, Missing, Result},
    history::Commit,
    model::{RefName, ReviewId, ReviewStatus},
    object::Timestamp,
    rdf::Iri,
    store::{self, DatasetSession, LineId, Point, Ref, Review, Share, ShareId},
};

/// The place that a request names for its write.
#[derive(Clone, Debug, Default)]
pub struct Destination {
    /// The default is `main`.
    pub branch: Option<RefName>,
    /// Whether to write to a draft for the branch, if the request says.
    pub draft: Option<bool>,
    /// An open review, whose draft the write adds to.
    pub review: Option<ReviewId>,
}

/// A destination that has been looked up, with its head.
#[derive(Clone)]
pub struct Target {
    pub branch: RefName,
    pub point: Point,
    place: Place,
}

#[derive(Clone)]
enum Place {
    Branch(LineId),
    /// A line that no branch has, on which the tag of a partner's revision is built.
    Revision(LineId),
    NewDraft(Opening),
    Draft(Box<Review>),
}

/// How a review begins.
#[derive(Clone)]
struct Opening {
    /// The branch's last commit.
    fork: Option<Timestamp>,
    share: Option<ShareId>,
    /// `None` if the author is the committer.
    author: Option<Iri>,
}

impl Target {
    /// The branch or draft that the destination names, if the caller may write there.
    pub fn of(db: &mut DatasetSession, caller: &Caller, destination: &Destination) -> Result<Self> {
        let is_draft = destination.draft == Some(true) || destination.review.is_some();

        if let Some(id) = destination.review {
            let review = db.review(id)?.filter(|review| caller.may_see(review)).ok_or(Missing::Review(id))?;
            if destination.draft == Some(false)
                || destination.branch.as_ref().is_some_and(|branch| *branch != review.branch)
            {
                return Err(Error::InvalidParameter(
                    "`review` names a draft and its branch; leave `draft` and `branch` out",
                ));
            }
            return Self::draft(review);
        }
        let name = destination.branch.clone().unwrap_or_else(RefName::main);
        let branch = db.find_ref(&name)?.ok_or(Missing::Ref(name))?;
        if branch.protected && !is_draft {
            return Err(Error::Protected(branch.name));
        }
        let target = Self::branch(branch)?;
        Ok(if is_draft { target.into_new_draft(None) } else { target })
    }

    pub fn into_new_draft(self, share: Option<ShareId>) -> Self {
        Self { place: Place::NewDraft(Opening { fork: self.point.time(), share, author: None }), ..self }
    }

    /// A new draft that starts empty, so that it can hold a partner's versions even if they conflict with the branch's
    /// `head`.
    pub fn delivery(share: &Share, head: &Point, sender: Iri) -> Self {
        let opening = Opening { fork: head.time(), share: Some(share.id), author: Some(sender) };
        Self { branch: share.branch.clone(), point: Point::default(), place: Place::NewDraft(opening) }
    }

    /// The target for building the tag of a partner's revision. `name` will be the tag's name, and no branch has it.
    pub fn revision(name: RefName, line: LineId, point: Point) -> Self {
        Self { branch: name, point, place: Place::Revision(line) }
    }

    pub fn is_revision(&self) -> bool {
        matches!(self.place, Place::Revision(_))
    }

    pub fn is_draft(&self) -> bool {
        matches!(self.place, Place::NewDraft(_) | Place::Draft(_))
    }

    /// Whether it is the draft of a partner's review.
    pub fn is_delivery(&self) -> bool {
        match &self.place {
            Place::NewDraft(opening) => opening.share.is_some(),
            Place::Draft(review) => review.share.is_some(),
            Place::Branch(_) | Place::Revision(_) => false,
        }
    }

    pub fn opens_review(&self) -> bool {
        matches!(self.place, Place::NewDraft(_))
    }

    pub fn review(&self) -> Option<ReviewId> {
        if let Place::Draft(review) = &self.place { Some(review.id) } else { None }
    }

    /// The branch itself, protected or not.
    pub fn branch(branch: Ref) -> Result<Self> {
        let line = branch.line.ok_or_else(|| Error::TagIsFixed(branch.name.clone()))?;
        Ok(Self { branch: branch.name, point: branch.point, place: Place::Branch(line) })
    }

    /// Where the commit is stored. A new draft is opened for it.
    pub(super) fn place_for(&self, db: &mut DatasetSession, commit: &Commit) -> Result<store::Place> {
        Ok(match &self.place {
            Place::Branch(line) | Place::Revision(line) => store::Place::Branch(*line, self.branch.clone()),
            Place::Draft(review) => store::Place::Draft(review.clone()),
            Place::NewDraft(opening) => store::Place::Draft(self.open_review(db, opening, commit)?.into()),
        })
    }

    fn open_review(&self, db: &mut DatasetSession, opening: &Opening, first: &Commit) -> Result<Review> {
        Ok(Review {
            id: db.next_review_id()?,
            status: ReviewStatus::Open,
            branch: self.branch.clone(),
            line: db.create_line(&self.point)?,
            fork: opening.fork,
            author: opening.author.as_ref().unwrap_or(&first.committer).clone(),
            share: opening.share,
            title: first.message.parse().unwrap_or_default(),
            opened: first.time,
            closed_by: None,
            closed: None,
            reason: None,
            withholds: false,
            point: Point::default(),
        })
    }

    pub fn draft(review: Review) -> Result<Self> {
        match review.status {
            ReviewStatus::Open => Ok(Self {
                branch: review.branch.clone(),
                point: review.point.clone(),
                place: Place::Draft(review.into()),
            }),
            closed => Err(Error::ReviewClosed(review.id, closed)),
        }
    }
}

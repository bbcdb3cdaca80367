//! Finding points of history, and telling which of them a caller may see.

use crate::{
    gateway::{Caller, Error, Missing, Result},
    history::{CommitId, FrameRef},
    model::{At, RefName, ReviewId, ReviewStatus},
    store::{CommitRecord, DatasetSession, Point},
};

/// The point of history that a branch, tag, commit or time names, if the caller may see it.
pub fn resolve(db: &mut DatasetSession, caller: &Caller, at: &At) -> Result<Point> {
    let point = find(db, caller, at)?;
    db.build_on(&point);
    Ok(point)
}

/// The fewest digits of an id that can name a commit. A branch or tag of that name takes precedence.
const SHORT_ID: usize = 7;

fn by_start_of_id(db: &mut DatasetSession, caller: &Caller, name: &RefName) -> Result<Option<Point>> {
    let digits = name.to_ascii_lowercase();
    let (true, Ok(low), Ok(high)) =
        (digits.len() >= SHORT_ID, format!("{digits:0<64}").parse(), format!("{digits:f<64}").parse())
    else {
        return Ok(None);
    };
    match db.commits_between([low, high])?[..] {
        [] => Ok(None),
        [only] => visible_commit(db, caller, only),
        _ => Err(Error::InvalidParameter("several commits start with these digits; give more of them")),
    }
}

fn find(db: &mut DatasetSession, caller: &Caller, at: &At) -> Result<Point> {
    let mut of_ref = |name: &RefName| match db.find_ref(name)? {
        Some(found) => Ok::<_, Error>(found.point),
        None => Ok(by_start_of_id(db, caller, name)?.ok_or_else(|| Missing::Ref(name.clone()))?),
    };
    match at {
        At::Ref(name) => of_ref(name),
        At::Commit(commit) => Ok(visible_commit(db, caller, *commit)?.ok_or(Missing::Commit(*commit))?),
        At::Time(time) => {
            let main = of_ref(&RefName::main())?;
            let last = db.log(&main, *time, 1)?.pop();
            Ok(db.point_at(last.map(|record| record.commit.time))?)
        }
    }
}

pub fn visible_commit(db: &mut DatasetSession, caller: &Caller, commit: CommitId) -> Result<Option<Point>> {
    let Some(point) = db.point_of(commit)? else { return Ok(None) };
    Ok(is_visible(db, caller, point.head.and_then(|head| head.review))?.then_some(point))
}

/// Whether the caller may see something that was made in this review. What was made outside any review is visible.
pub fn is_visible(db: &mut DatasetSession, caller: &Caller, review: Option<ReviewId>) -> Result<bool> {
    let Some(id) = review else { return Ok(true) };
    Ok(db.review(id)?.is_some_and(|review| {
        (review.status == ReviewStatus::Published && !review.withholds) || caller.may_see(&review)
    }))
}

/// The frame in force at a point. Before the first commit that is the dataset's own frame, if it has one.
pub fn frame_at(db: &DatasetSession, point: &Point) -> Option<FrameRef> {
    point.head.map(|head| head.frame).or(db.dataset.frame)
}

pub fn first_visible(
    db: &mut DatasetSession,
    caller: &Caller,
    records: Vec<CommitRecord>,
) -> Result<Option<CommitRecord>> {
    for record in records {
        if is_visible(db, caller, record.review)? {
            return Ok(Some(record));
        }
    }
    Ok(None)
}

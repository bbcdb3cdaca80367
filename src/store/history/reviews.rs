//! Reviews and their comments.

use foldhash::HashSet;

use super::{
    commits::stretches_beyond,
    refs::{ITS_LINE, POINT, point},
};
use crate::{
    history::{CommitId, PropositionId},
    model::{Note, Outcome, RefName, ReviewId, ReviewStatus},
    object::{Timestamp, VersionId},
    rdf::Iri,
    store::{
        DatasetSession, LineId, ObjectId, Point, Result, Session, ShareId,
        sql::value::{Row, values},
    },
};

pub struct CommentRecord {
    pub author: Iri,
    pub time: Timestamp,
    pub text: Note,
    /// The object that the comment is about.
    pub object: Option<Iri>,
}

#[derive(Clone, Debug)]
pub struct Review {
    pub id: ReviewId,
    pub status: ReviewStatus,
    pub branch: RefName,
    pub line: LineId,
    /// The branch's last commit when the review was opened.
    pub fork: Option<Timestamp>,
    pub author: Iri,
    pub title: Note,
    pub opened: Timestamp,
    pub closed_by: Option<Iri>,
    pub closed: Option<Timestamp>,
    pub reason: Option<Note>,
    /// The share that a partner sent it through.
    pub share: Option<ShareId>,
    /// Whether some of its versions stay with its author and the reviewers, even once it is published.
    pub withholds: bool,
    /// The draft's last commit.
    pub point: Point,
}

fn select(filter: &str) -> String {
    format!(
        "SELECT r.id, r.status, r.branch, r.line, r.fork, r.author, r.title, r.opened, r.closed_by, r.closed, r.reason, r.share,
         coalesce(r.withholds, 0), {POINT}
         FROM review r {{maybe commits c: c.ds = $1 AND c.time = r.head}} {ITS_LINE} WHERE r.ds = $1 AND {filter}"
    )
}

fn review(row: &mut Row) -> Result<Review> {
    Ok(Review {
        id: row.get()?,
        status: row.get()?,
        branch: row.get()?,
        line: row.get()?,
        fork: row.get()?,
        author: row.get()?,
        title: row.get()?,
        opened: row.get()?,
        closed_by: row.get()?,
        closed: row.get()?,
        reason: row.get()?,
        share: row.get()?,
        withholds: row.get()?,
        point: point(row)?,
    })
}

impl DatasetSession {
    pub fn review(&mut self, id: ReviewId) -> Result<Option<Review>> {
        self.session.first(&select("r.id = $2"), &values![self.ds(), id], review)
    }

    /// The reviews after a number, oldest first: all, or those with a status or an author.
    pub fn reviews(
        &mut self,
        status: Option<ReviewStatus>,
        author: Option<&Iri>,
        after: ReviewId,
        limit: usize,
    ) -> Result<Vec<Review>> {
        let sql = select(
            "r.id > $2 AND r.status = coalesce($3, r.status) AND r.author = coalesce($4, r.author) ORDER BY r.id LIMIT $5",
        );
        self.session.all(&sql, &values![self.ds(), after, status, author.cloned(), limit], review)
    }

    /// The open reviews of what came through a share, oldest first.
    pub fn open_reviews_of(&mut self, share: ShareId) -> Result<Vec<Review>> {
        let sql = select("r.share = $2 AND r.status = $3 ORDER BY r.id");
        self.session.all(&sql, &values![self.ds(), share, ReviewStatus::Open], review)
    }

    /// The open reviews for a branch, oldest first.
    pub fn open_reviews_for(&mut self, branch: &RefName) -> Result<Vec<Review>> {
        let sql = select("r.branch = $2 AND r.status = $3 ORDER BY r.id");
        self.session.all(&sql, &values![self.ds(), *branch, ReviewStatus::Open], review)
    }

    pub fn next_review_id(&mut self) -> Result<ReviewId> {
        let sql = "SELECT max(id) + 1 FROM review WHERE ds = $1";
        Ok(self.session.first(sql, &values![self.ds()], Row::get)?.flatten().unwrap_or(ReviewId(1)))
    }

    /// Saves the review with the commit at `head` as its draft.
    pub fn save_review(&mut self, review: &Review, head: Timestamp) -> Result<()> {
        let Review {
            id,
            status,
            branch,
            line,
            fork,
            author,
            title,
            opened,
            closed_by,
            closed,
            reason,
            share,
            ..
        } = review;
        self.session.insert(
            "review (ds, id, status, branch, line, fork, head, author, title, opened, closed_by, closed, reason, share)",
            "ON CONFLICT (ds, id) DO UPDATE SET status = excluded.status, head = excluded.head,
             closed_by = excluded.closed_by, closed = excluded.closed, reason = excluded.reason",
            [values![self.ds(), *id, *status, *branch, *line, *fork, head, *author, *title, *opened, *closed_by, *closed, *reason, *share]],
        )
    }

    /// Publishes a review's versions of these objects, except the `withheld` ones, and these propositions, so that
    /// everyone can read them.
    pub fn reveal(
        &mut self,
        review: ReviewId,
        objects: &[ObjectId],
        withheld: &HashSet<(ObjectId, VersionId)>,
        propositions: &[PropositionId],
    ) -> Result<()> {
        let sql = "UPDATE version SET review = NULL WHERE ds = $1 AND review = $2 AND object {in} RETURNING object, time, hash";
        let (values, read) = (values![self.ds(), review], |row: &mut Row| Ok((row.get()?, row.version()?)));
        let found = self.session.keyed(sql, &values, objects.iter().map(|id| values![*id]), read)?;
        let mut contents = Vec::with_capacity(found.len());
        for one @ (object, VersionId { time, hash }) in found {
            if withheld.contains(&one) {
                let sql = "UPDATE version SET review = $2 WHERE ds = $1 AND object = $3 AND time = $4 AND hash = $5";
                self.session.execute(sql, &values![self.ds(), review, object, time, hash])?;
            } else {
                contents.push(PropositionId::of(hash));
            }
        }
        contents.extend(propositions);
        let sql = "UPDATE content SET review = NULL WHERE ds = $1 AND review IS NOT NULL AND id {in}";
        self.session
            .keyed(sql, &values![self.ds()], contents.iter().map(|id| values![*id]), |_| Ok(()))
            .map(drop)
    }

    pub fn note_withholding(&mut self, review: ReviewId) -> Result<()> {
        self.session
            .execute("UPDATE review SET withholds = 1 WHERE ds = $1 AND id = $2", &values![self.ds(), review])
    }

    /// Whether the agent has made a commit in the draft, or a commit that was merged into the draft and is not in the
    /// history of `branch`. Receiving a partner's bundle does not count.
    pub fn has_written_to(&mut self, review: &Review, branch: &Point, agent: &Iri) -> Result<bool> {
        let sql = "SELECT merged, CASE WHEN committer = $5 AND partner IS NULL THEN 1 ELSE 0 END FROM commits
            WHERE ds = $1 AND line = $2 AND time > $3 AND time <= $4 AND (merged IS NOT NULL OR committer = $5)";
        let (mut open, mut seen) = (vec![review.point.clone()], HashSet::default());
        while let Some(point) = open.pop() {
            for (line, [after, until]) in stretches_beyond(&point, branch) {
                let (values, read) = (values![self.ds(), line, after, until, *agent], |row: &mut Row| {
                    Ok((row.get::<Option<CommitId>>()?, row.get()?))
                });
                for (merged, is_own) in self.session.all(sql, &values, read)? {
                    if is_own {
                        return Ok(true);
                    }
                    if let Some(merged) = merged.filter(|merged| seen.insert(*merged)) {
                        open.extend(self.point_of(merged)?);
                    }
                }
            }
        }
        Ok(false)
    }

    pub fn save_outcomes(
        &mut self,
        review: ReviewId,
        outcomes: &[(ObjectId, VersionId, Outcome)],
    ) -> Result<()> {
        let conflict = "ON CONFLICT (ds, review, object) DO UPDATE SET time = excluded.time, hash = excluded.hash, outcome = excluded.outcome";
        let ds = self.ds();
        let rows = outcomes.iter().map(|(object, version, outcome)| {
            values![ds, review, *object, version.time, version.hash, *outcome]
        });
        self.session.insert("review_outcome (ds, review, object, time, hash, outcome)", conflict, rows)
    }

    /// The stored outcomes of these objects, or else the first `limit`.
    pub fn outcomes(
        &mut self,
        review: ReviewId,
        objects: Option<&[ObjectId]>,
        limit: usize,
    ) -> Result<Vec<(ObjectId, VersionId, Outcome)>> {
        let sql = "SELECT object, time, hash, outcome FROM review_outcome WHERE ds = $1 AND review = $2";
        let (values, read) =
            (values![self.ds(), review], |row: &mut Row| Ok((row.get()?, row.version()?, row.get()?)));
        match objects {
            Some(objects) => self.session.keyed(
                &format!("{sql} AND object {{in}}"),
                &values,
                objects.iter().map(|id| values![*id]),
                read,
            ),
            None => self.session.all(&format!("{sql} ORDER BY object LIMIT {limit}"), &values, read),
        }
    }

    pub fn comments(&mut self, review: ReviewId) -> Result<Vec<CommentRecord>> {
        let sql = "SELECT author, time, body, object FROM comment WHERE ds = $1 AND review = $2 ORDER BY n";
        self.session.all(sql, &values![self.ds(), review], |row| {
            Ok(CommentRecord { author: row.get()?, time: row.get()?, text: row.get()?, object: row.get()? })
        })
    }

    pub fn add_comment(&mut self, review: ReviewId, comment: &CommentRecord) -> Result<()> {
        let sql = "INSERT INTO comment (ds, review, n, author, time, body, object)
            SELECT $1, $2, coalesce(max(n), 0) + 1, $3, $4, $5, $6 FROM comment WHERE ds = $1 AND review = $2";
        self.session.execute(
            sql,
            &values![self.ds(), review, comment.author, comment.time, comment.text, comment.object],
        )
    }
}

impl Session {
    /// Counts the open reviews of all datasets.
    pub fn count_open_reviews(&mut self) -> Result<usize> {
        let sql = "SELECT count(*) FROM review WHERE status = $1";
        Ok(self.first(sql, &values![ReviewStatus::Open], Row::get)?.unwrap_or(0))
    }
}

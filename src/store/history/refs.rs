//! Branches and tags, and the points of history that they name.

use serde::{Deserialize, Serialize};

use super::codec;
use crate::{
    history::{CommitId, FrameRef},
    model::{Note, RefName, ReviewId},
    object::Timestamp,
    rdf::Iri,
    store::{
        DatasetSession, Error, Result,
        sql::value::{Row, values},
    },
};

/// Numbers a line: the sequence of commits that one branch or draft adds on top of the point where it started.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LineId(pub(in crate::store) i64);

/// The commits of a line up to a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    pub line: LineId,
    pub until: Timestamp,
}

#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub id: CommitId,
    pub time: Timestamp,
    pub frame: FrameRef,
    /// The review that the commit was made in.
    pub review: Option<ReviewId>,
}

/// A point of history: a commit with all commits that lead up to it. The default is the empty dataset.
#[derive(Clone, Debug, Default)]
pub struct Point {
    pub head: Option<Head>,
    /// The lines that lead up to the commit, newest first.
    pub(in crate::store) segments: Vec<Segment>,
}

#[derive(Clone, Debug)]
pub struct Ref {
    pub name: RefName,
    /// The line that a branch writes to. A tag has none.
    pub line: Option<LineId>,
    pub protected: bool,
    pub point: Point,
}

/// Who made a tag, when, and what for. This is a storage format.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Annotation {
    pub created_by: Iri,
    pub created: Timestamp,
    pub message: Option<Note>,
    pub purpose: Option<Note>,
}

impl Point {
    pub fn commit(&self) -> Option<CommitId> {
        self.head.map(|head| head.id)
    }

    pub fn time(&self) -> Option<Timestamp> {
        self.head.map(|head| head.time)
    }

    /// Whether `other` is this point, or leads up to it.
    pub fn follows(&self, other: &Self) -> bool {
        other.segments.first().is_none_or(|last| self.includes(last.line, last.until))
    }

    /// Whether the commit at `time`, which is on `line`, leads up to this point.
    pub fn includes(&self, line: LineId, time: Timestamp) -> bool {
        self.segments.iter().any(|segment| segment.line == line && time <= segment.until)
    }
}

/// The columns to select of a commit `c` and its line `l`.
pub(in crate::store) const POINT: &str =
    "c.id, c.time, c.frame_hash, c.frame_source, c.review, c.line, l.ancestry";
/// The columns to select of a ref `r`, with its head `c` and that commit's line `l`.
pub(in crate::store) const REF: &str =
    "r.name, r.line, r.protected, c.id, c.time, c.frame_hash, c.frame_source, c.review, c.line, l.ancestry";
pub(in crate::store) const ITS_LINE: &str = "{maybe line l: l.ds = $1 AND l.line = c.line}";

pub(in crate::store) fn point(row: &mut Row) -> Result<Point> {
    let Some(id) = row.get()? else { return Ok(Point::default()) };
    let head = Head {
        id,
        time: row.get()?,
        frame: FrameRef { hash: row.get()?, source: row.get()? },
        review: row.get()?,
    };
    let mut segments = vec![Segment { line: row.get()?, until: head.time }];
    segments.extend(codec::decode_ancestry(&row.get::<Vec<u8>>()?)?);
    Ok(Point { head: Some(head), segments })
}

fn select_refs(filter: &str) -> String {
    format!(
        "SELECT {REF} FROM ref r {{maybe commits c: c.ds = $1 AND c.time = r.head}}
         {ITS_LINE} WHERE r.ds = $1 AND {filter}"
    )
}

pub(in crate::store) fn reference(row: &mut Row) -> Result<Ref> {
    Ok(Ref { name: row.get()?, line: row.get()?, protected: row.get()?, point: point(row)? })
}

impl DatasetSession {
    pub fn find_ref(&mut self, name: &RefName) -> Result<Option<Ref>> {
        if let Some(main) = self.ahead().main.as_ref().filter(|main| main.name == *name) {
            return Ok(Some(main.clone()));
        }
        self.session.first(&select_refs("r.name = $2"), &values![self.ds(), *name], reference)
    }

    /// Branches or tags, in the order of their names.
    pub fn refs(&mut self, tags: bool, after: &str, limit: usize) -> Result<Vec<Ref>> {
        let kind = if tags { "r.line IS NULL" } else { "r.line IS NOT NULL" };
        let sql = select_refs(&format!("{kind} AND r.name > $2 ORDER BY r.name LIMIT $3"));
        self.session.all(&sql, &values![self.ds(), after.to_owned(), limit], reference)
    }

    pub fn point_of(&mut self, commit: CommitId) -> Result<Option<Point>> {
        let sql = format!("SELECT {POINT} FROM commits c {ITS_LINE} WHERE c.id = $2 AND c.ds = $1");
        self.session.first(&sql, &values![self.ds(), commit], point)
    }

    /// Up to two commits whose ids lie between the two.
    pub fn commits_between(&mut self, [low, high]: [CommitId; 2]) -> Result<Vec<CommitId>> {
        let sql = "SELECT id FROM commits WHERE id >= $2 AND id <= $3 AND ds + 0 = $1 ORDER BY id LIMIT 2";
        self.session.all(sql, &values![self.ds(), low, high], Row::get)
    }

    /// The commit that was made at exactly this time.
    pub fn point_at(&mut self, time: Option<Timestamp>) -> Result<Point> {
        let sql = format!("SELECT {POINT} FROM commits c {ITS_LINE} WHERE c.ds = $1 AND c.time = $2");
        Ok(self.session.first(&sql, &values![self.ds(), time], point)?.unwrap_or_default())
    }

    pub fn parent_of(&mut self, point: &Point) -> Result<Point> {
        let before = point.time().map(|time| self.log(point, time.previous(), 1)).transpose()?;
        self.point_at(before.and_then(|mut log| log.pop()).map(|record| record.commit.time))
    }

    /// Starts a line on top of `from`.
    pub fn create_line(&mut self, from: &Point) -> Result<LineId> {
        let sql = "INSERT INTO line (ds, line, ancestry) SELECT $1, max(line) + 1, $2 FROM line WHERE ds = $1 RETURNING line";
        let line =
            self.session.first(sql, &values![self.ds(), codec::encode_ancestry(&from.segments)], Row::get)?;
        line.ok_or(Error::Damaged("line"))
    }

    pub fn save_ref(&mut self, reference: &Ref) -> Result<()> {
        let Ref { name, line, protected, point } = reference;
        let conflict = "ON CONFLICT (ds, name) DO UPDATE SET protected = excluded.protected";
        let row = values![self.ds(), *name, *line, point.time(), *protected];
        self.session.insert("ref (ds, name, line, head, protected)", conflict, [row])
    }

    pub fn has_four_eyes(&mut self, branch: &RefName) -> Result<bool> {
        let sql = "SELECT 1 FROM ref WHERE ds = $1 AND name = $2 AND four_eyes = 1";
        Ok(self.session.first(sql, &values![self.ds(), *branch], |_| Ok(()))?.is_some())
    }

    pub fn set_four_eyes(&mut self, branch: &RefName, four_eyes: bool) -> Result<()> {
        self.session.execute(
            "UPDATE ref SET four_eyes = $3 WHERE ds = $1 AND name = $2",
            &values![self.ds(), *branch, four_eyes],
        )
    }

    /// `None` for a branch, and for a tag of an earlier release.
    pub fn annotation(&mut self, tag: &RefName) -> Result<Option<Annotation>> {
        let sql = "SELECT annotation FROM ref WHERE ds = $1 AND name = $2";
        Ok(self.session.first(sql, &values![self.ds(), *tag], Row::get)?.flatten())
    }

    pub fn annotate(&mut self, tag: &RefName, annotation: &Annotation) -> Result<()> {
        let sql = "UPDATE ref SET annotation = $3 WHERE ds = $1 AND name = $2";
        self.session.execute(sql, &values![self.ds(), *tag, *annotation])
    }

    pub fn advance_branch(&mut self, name: &RefName, head: Timestamp) -> Result<()> {
        self.session
            .execute("UPDATE ref SET head = $3 WHERE ds = $1 AND name = $2", &values![self.ds(), *name, head])
    }

    pub fn delete_ref(&mut self, name: &RefName) -> Result<()> {
        self.session.execute("DELETE FROM ref WHERE ds = $1 AND name = $2", &values![self.ds(), *name])
    }
}

//! Builds a report for people, in HTML or XLSX, from the pages of a diff.

use super::diff::DiffAnswer;
use crate::{
    api::{DiffQuery, ObjectDiff, PageQuery},
    gateway::{
        Error, Result,
        auth::{Handle, Narrowed},
    },
    history::CommitId,
    model::{At, Endpoint, Role},
    patch::Wording,
    rdf::{Reservation, charge_apart},
    store::{DatasetSession, Direction},
};

/// How many objects are compared at once.
const PAGE: usize = 2_000;

impl<Extent> Handle<'_, Extent> {
    /// Builds a report from the pages of the diff. `add` returns the number of bytes by which the report has grown.
    pub(super) fn report<R>(
        &self,
        query: &DiffQuery,
        begin: impl Fn(String, [String; 2], Wording) -> Result<R>,
        add: impl Fn(&mut R, Vec<ObjectDiff>) -> Result<usize>,
    ) -> Result<R> {
        let query = &DiffQuery { format: None, ..query.clone() };
        let (mut report, mut page, mut memory) =
            (None, PageQuery { limit: Some(PAGE), after: None }, Reservation::default());
        loop {
            let answer = charge_apart(|| match self.narrow() {
                Narrowed::Dataset(dataset) => dataset.diff_for_people(query, &page),
                Narrowed::Share(share) => share.shared_diff(query, &page),
            });
            let DiffAnswer::Page(diff) = answer? else {
                return Err(Error::Internal("a diff has no pages".to_owned()));
            };
            let first = || {
                self.heading(query, [diff.from, diff.to])
                    .and_then(|(ends, wording)| begin(self.name.to_string(), ends, wording))
            };
            let mut filled = report.take().map_or_else(first, Ok)?;
            memory.grow(3 * add(&mut filled, diff.objects)?)?;
            if diff.next.is_none() {
                return Ok(filled);
            }
            (report, page.after) = (Some(filled), diff.next);
        }
    }

    /// The two ends of the diff in words, and the frame's terms for the rest of the report.
    fn heading(&self, query: &DiffQuery, commits: [Option<CommitId>; 2]) -> Result<([String; 2], Wording)> {
        let wording = match self.narrow() {
            Narrowed::Dataset(dataset) => dataset.wording(commits[1].map(At::Commit).as_ref())?,
            Narrowed::Share(share) => share.view(None)?.snapshot.compiled_frame()?.wording(),
        };
        let mut db = self.open(Role::Read)?;
        let ends = [
            self.in_words(&mut db, query.from.as_ref(), commits[0])?,
            self.in_words(&mut db, query.to.as_ref(), commits[1])?,
        ];
        Ok((ends, wording))
    }

    /// One end of a diff: its name, what it is for, and its date.
    fn in_words(
        &self,
        db: &mut DatasetSession,
        named: Option<&Endpoint>,
        commit: Option<CommitId>,
    ) -> Result<String> {
        let tag = if let Some(Endpoint::At(At::Ref(name))) = named { Some(name) } else { None };
        let (purpose, time) = match self.narrow() {
            Narrowed::Dataset(_) => {
                let purpose =
                    tag.map(|tag| db.annotation(tag)).transpose()?.flatten().and_then(|one| one.purpose);
                (purpose, db.commits(commit.as_slice())?.pop().map(|record| record.commit.time))
            }
            Narrowed::Share(share) => {
                let share = share.own_share(db)?.id;
                let record = tag.map(|tag| db.issue(share, Direction::ToPartner, tag)).transpose()?.flatten();
                record
                    .map(|one| (one.issue.revision.purpose, Some(one.issue.revision.issued)))
                    .unwrap_or_default()
            }
        };
        let name = match (named, commit) {
            (Some(Endpoint::Root), _) | (None, None) => "the empty dataset".to_owned(),
            (None | Some(Endpoint::At(At::Commit(_))), Some(commit)) => {
                format!("state {:.12}", commit.0.to_string())
            }
            (Some(named), _) => named.to_string(),
        };
        let purpose = purpose.map(|purpose| format!(" ({purpose})")).unwrap_or_default();
        let time = time
            .map(|time| format!(", as of {:.16} UTC", time.to_string().replace('T', " ")))
            .unwrap_or_default();
        Ok(format!("{name}{purpose}{time}"))
    }
}

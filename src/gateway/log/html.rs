//! The one entrance to diffs, for staff and partners, and the report for people that is made of a diff's pages.

use super::{
    diff::{DiffAnswer, PatchText},
    text::Text,
};
use crate::{
    api::{DiffQuery, PageQuery},
    gateway::{
        Error, Result,
        auth::{Handle, Narrowed},
    },
    history::CommitId,
    model::{At, Endpoint, Role},
    patch::DiffFormat,
    rdf::{Reservation, charge_apart},
    render::ChangeReport,
    store::{DatasetSession, Direction},
};

/// How many objects are compared at once.
const PAGE: usize = 2_000;

impl<Extent> Handle<'_, Extent> {
    pub fn diff(&self, query: &DiffQuery, page: &PageQuery) -> Result<DiffAnswer> {
        if query.format.unwrap_or_default() != DiffFormat::Json
            && (page.limit.is_some() || page.after.is_some())
        {
            return Err(Error::InvalidParameter(
                "a patch or report comes whole; leave `limit` and `after` out",
            ));
        }
        match self.narrow() {
            _ if query.format == Some(DiffFormat::Html) => {
                self.report(&DiffQuery { format: None, ..query.clone() })
            }
            Narrowed::Dataset(dataset) => dataset.whole_diff(query, page),
            Narrowed::Share(share) => share.shared_diff(query, page),
        }
    }

    fn report(&self, query: &DiffQuery) -> Result<DiffAnswer> {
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
            let mut filled =
                report.take().map_or_else(|| self.begin_report(query, [diff.from, diff.to]), Ok)?;
            memory.grow(3 * diff.objects.into_iter().map(|object| filled.add(object)).sum::<usize>())?;
            if diff.next.is_none() {
                return Ok(DiffAnswer::Text(PatchText {
                    text: Text::Whole(filled.write()?),
                    media_type: "text/html",
                    is_strong: None,
                }));
            }
            (report, page.after) = (Some(filled), diff.next);
        }
    }

    fn begin_report(&self, query: &DiffQuery, commits: [Option<CommitId>; 2]) -> Result<ChangeReport> {
        let wording = match self.narrow() {
            Narrowed::Dataset(dataset) => dataset.wording(commits[1].map(At::Commit).as_ref())?,
            Narrowed::Share(share) => share.view(None)?.snapshot.compiled_frame()?.wording(),
        };
        let mut db = self.open(Role::Read)?;
        let ends = [
            self.in_words(&mut db, query.from.as_ref(), commits[0])?,
            self.in_words(&mut db, query.to.as_ref(), commits[1])?,
        ];
        Ok(ChangeReport::new(self.name.to_string(), ends, wording))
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

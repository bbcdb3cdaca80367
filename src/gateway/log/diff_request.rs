//! The entry point for all diffs, for staff and partners. It chooses between the diff of the dataset, the diff of a
//! share and a report.

use super::{
    diff::{DiffAnswer, PatchText},
    text::Text,
};
use crate::{
    api::{DiffQuery, ObjectDiff, PageQuery},
    gateway::{
        Error, Result,
        auth::{Handle, Narrowed},
    },
    patch::DiffFormat,
    render::ChangeReport,
    table::ChangeWorkbook,
};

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
                let add = |report: &mut ChangeReport, objects: Vec<ObjectDiff>| {
                    Ok(objects.into_iter().map(|object| report.add(object)).sum())
                };
                let text = Text::Whole(
                    self.report(
                        query,
                        |name, ends, wording| Ok(ChangeReport::new(name, ends, wording)),
                        add,
                    )?
                    .write()?,
                );
                Ok(DiffAnswer::Text(PatchText { text, media_type: "text/html", is_strong: None }))
            }
            _ if query.format == Some(DiffFormat::Xlsx) => {
                let add = |report: &mut ChangeWorkbook, objects: Vec<ObjectDiff>| {
                    Ok(report.add(objects.into_iter().map(Into::into))?)
                };
                Ok(DiffAnswer::Workbook(
                    self.report(
                        query,
                        |name, ends, wording| Ok(ChangeWorkbook::new(name, ends, wording)?),
                        add,
                    )?
                    .finish()?,
                ))
            }
            Narrowed::Dataset(dataset) => dataset.whole_diff(query, page),
            Narrowed::Share(share) => share.shared_diff(query, page),
        }
    }
}

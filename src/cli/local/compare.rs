//! `framegate diff` of two files.

use std::path::Path;

use super::Reading;
use crate::{
    api::{DiffPage, ObjectDiff},
    cli::{
        Error, Result,
        output::{Output, Report, difference::describe_page},
    },
    object,
    patch::{self, Diff, DiffFormat, Identifying},
    syntax::Format,
};

pub fn compare_files(
    files: [&Path; 2],
    frame: Option<&Path>,
    format: DiffFormat,
    reading: &Reading,
    out: Output,
) -> Result {
    let contexts = reading.contexts.contexts()?;
    let frame = reading.frame(frame, &files, &contexts)?;
    let budget = reading.limits.limits().planning_budget();
    let [old, new] = files.map(|file| {
        let mut input = reading.input(file, Format::of_path(file), &frame, &contexts)?;
        let mut report = Report::default();
        input.warnings.into_vec().iter().for_each(|warning| report.warning(warning));
        report.to_stderr();
        let split = object::split(&mut input.dataset, &frame, &Default::default(), &budget);
        Ok::<_, Error>(split.map_err(Error::in_file(file))?.objects)
    });
    let (revisions, background) = patch::compare([old?, new?]);
    let failed = |error: patch::Error| Error::Failed(error.to_string());
    if format != DiffFormat::Json {
        let diff =
            Diff::new(&revisions, &background.contents, &budget).map_err(|error| failed(error.into()))?;
        let written = diff
            .write(format, &[None, None], &Identifying::default())
            .map_err(|error| failed(error.into()))?;
        return out.document(written.text.as_bytes());
    }

    let objects =
        patch::report_all(revisions, &background.anonymous, &budget).map_err(|error| failed(error.into()))?;
    let objects = objects.into_iter().map(ObjectDiff::from).collect();
    let page = DiffPage { from: None, to: None, objects, next: None };
    if out.json {
        return out.value(&page);
    }
    let mut report = Report::default();
    describe_page(page, &mut report);
    report.to_stdout()
}

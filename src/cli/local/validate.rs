//! `framegate validate`, of a file or of a dataset.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::Reading;
use crate::{
    api::{AtQuery, PageQuery, ValidationPage},
    cli::{
        Connection, Error, Result, Session,
        output::{Output, Report, terminal, typed},
        value,
    },
    library::Shapes,
    model::At,
    patch::Wording,
    shapes::{Severity, ValidationResult, report_as_ntriples},
    syntax::Format,
};

#[derive(Args)]
pub struct Validate {
    /// A document, or - for standard input. Without --shapes, a dataset
    #[arg(value_name = "FILE | DATASET")]
    subject: PathBuf,
    /// The SHACL shapes for a document, in any RDF syntax
    #[arg(long, value_name = "FILE")]
    shapes: Option<PathBuf>,
    /// Go on although the shapes use what is not checked, such as sh:sparql
    #[arg(long, requires = "shapes")]
    skip_unsupported: bool,
    /// The frame whose terms the results are in [default: the document's own]
    #[arg(long, value_name = "FILE", requires = "shapes")]
    frame: Option<PathBuf>,
    /// The document's syntax [default: by the file's extension, or else jsonld]
    #[arg(long, value_parser = value::input_format(), requires = "shapes")]
    format: Option<Format>,
    /// Print the validation report of SHACL, as N-Triples
    #[arg(long, requires = "shapes", conflicts_with = "json")]
    report: bool,
    /// The dataset's branch, tag, commit, date or time [default: main]
    #[arg(long, conflicts_with = "shapes")]
    at: Option<At>,
    #[command(flatten)]
    reading: Reading,
}

impl Validate {
    /// Fails if there is a violation.
    pub fn run(self, connection: &Connection, out: Output) -> Result {
        let (results, unsupported) = match &self.shapes {
            Some(shapes) => self.of_file(shapes)?,
            None => self.of_dataset(&connection.open(out)?)?,
        };
        let mut report = Report::default();
        unsupported.iter().for_each(|name| report.caution(format_args!("{name} is not checked")));
        report.to_stderr();
        let violations = results.iter().filter(|result| result.severity == Severity::Violation).count();
        if out.json {
            out.value(&json!({"conforms": results.is_empty(), "results": results}))?;
        } else if self.report {
            out.document(report_as_ntriples(results.is_empty(), &results).as_bytes())?;
        } else {
            let mut report = Report::default();
            report.results(&results);
            if violations == 0 {
                report.heading(if results.is_empty() { "It conforms" } else { "It has no violation" });
            }
            report.to_stdout()?;
        }
        match violations {
            0 => Ok(()),
            1 => Err(Error::Failed("there is 1 violation of the shapes".to_owned())),
            _ => Err(Error::Failed(format!("there are {violations} violations of the shapes"))),
        }
    }

    fn of_file(&self, shapes_file: &Path) -> Result<(Vec<ValidationResult>, Vec<String>)> {
        let (Self { subject: file, reading, .. }, mut wording) = (self, Wording::default());
        if file == "-" && shapes_file == "-" {
            return Err(Error::Usage(
                "standard input can be the document or the shapes, not both".to_owned(),
            ));
        }
        let contexts = reading.contexts.contexts()?;
        let frame = reading.frame(self.frame.as_deref(), &[file, shapes_file], &contexts)?;
        let shapes = reading.without_keys(shapes_file, Format::of_path(shapes_file), &frame, &contexts)?;
        let shapes = Shapes::of(shapes, self.skip_unsupported).map_err(Error::in_file(shapes_file))?;
        let input =
            reading.input(file, self.format.unwrap_or_else(|| Format::of_path(file)), &frame, &contexts)?;
        let mut report = Report::default();
        input.warnings.clone().into_vec().iter().for_each(|warning| report.warning(warning));
        report.to_stderr();
        wording.learn_terms(&frame, &contexts, []);
        let results = shapes
            .validate_input(&input, wording, &reading.options(), &contexts)
            .map_err(Error::in_file(file))?;
        Ok((results, shapes.skipped().to_vec()))
    }

    fn of_dataset(&self, Session { client, .. }: &Session) -> Result<(Vec<ValidationResult>, Vec<String>)> {
        let dataset = self.subject.to_string_lossy().parse().ok().filter(|_| !self.subject.is_file());
        let dataset =
            dataset.ok_or_else(|| Error::Usage("give a dataset, or a file with --shapes".to_owned()))?;
        let request = client.dataset(&dataset).path("validation").query(&AtQuery { at: self.at.clone() });
        let _activity = terminal::activity("Validating");
        let page: ValidationPage =
            typed(&request.query(&PageQuery { limit: Some(1000), after: None }).get_all(&["results"])?)?;
        Ok((page.results, page.unsupported))
    }
}

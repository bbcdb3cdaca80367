//! The reads that give a document.

use std::{
    io::{self, Read},
    path::{Path, PathBuf},
};

use clap::Args;
use serde_json::json;
use ureq::http::header;

use crate::{
    api::{AtQuery, ExportQuery, IriQuery, PageQuery, RowsQuery, View, ViewQuery, WithBaseQuery},
    cli::{
        Error, Result, Session,
        destination::Destination,
        output::{Output, Report, terminal},
        source, value,
        write::base::{Bases, Line, Remembered},
    },
    client::{self, Answer, Request},
    jsonld::Form,
    model::{At, BaseMark, BasedOn, DatasetName, Endpoint, RefName, TableName},
    object::VersionIri,
    rdf::Iri,
    render::Representation,
    syntax::Format,
    table::{DecimalMark, SheetFile, SheetFormat},
};

/// A document has its base in its context or prefixes, and so within this many bytes.
const START_BYTES: u64 = 16 << 20;

/// A dataset at a point of its history.
#[derive(Args)]
pub struct Point {
    pub dataset: DatasetName,
    /// A branch, tag, commit, date or time [default: main]
    #[arg(long)]
    at: Option<At>,
}

impl Point {
    pub fn request<'a>(&self, session: &'a Session, route: &str) -> Request<'a> {
        session.client.dataset(&self.dataset).path(route).query(&AtQuery { at: self.at.clone() })
    }

    /// Whoever uploads an export of a tag may want to go back to it, and should be asked for a base.
    fn is_tag(&self, session: &Session) -> bool {
        let Some(At::Ref(name)) = &self.at else { return false };
        session.client.dataset(&self.dataset).path("tags").path(name).get().is_ok()
    }
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    point: Point,
    /// Leave out objects whose version has been erased
    #[arg(long)]
    skip_erased: bool,
    /// Only the objects that have changed since this commit, branch, tag or time, with the deleted ones listed
    #[arg(long, value_name = "COMMIT", conflicts_with = "expanded")]
    since: Option<Endpoint>,
    /// The rows of this table, as a spreadsheet to edit: XLSX for a file whose name ends in .xlsx, and otherwise CSV
    #[arg(long, value_name = "NAME", conflicts_with_all = ["since", "format", "view", "with_base", "expanded", "flattened"])]
    table: Option<TableName>,
    /// With `comma`, CSV has decimal commas and semicolons
    #[arg(long, requires = "table", value_parser = value::one_of::<DecimalMark>(&["point", "comma"]))]
    decimal: Option<DecimalMark>,
    #[command(flatten)]
    download: Download,
}

#[derive(Args)]
pub struct Get {
    #[command(flatten)]
    point: Point,
    /// The object's persistent or versioned IRI
    iri: Iri,
    #[command(flatten)]
    download: Download,
}

#[derive(Args)]
struct Download {
    /// Write to this file, and remember the commit for its upload. .gz and .zst are compressed
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The syntax [default: by the file's extension, or else jsonld]
    #[arg(long, value_parser = value::format())]
    format: Option<Format>,
    /// For JSON-LD: write it with no context, and so with no base in it
    #[arg(long, conflicts_with = "with_base")]
    expanded: bool,
    /// For JSON-LD: nest no node in another
    #[arg(long)]
    flattened: bool,
    /// `versioned` puts each object in a graph named by its version, with its provenance
    #[arg(long, value_parser = value::one_of::<View>(&["plain", "versioned"]))]
    view: Option<View>,
    /// Put the commit into the document, so that any copy of it can be uploaded [default: for export -o, unless of a tag]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    with_base: Option<bool>,
}

/// What a saved document says of the state at the commit that its answer names.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    Whole,
    Part,
    /// An old version, whose reader has not seen that state, or changes, which must not pass for all of it.
    Nothing,
}

impl Export {
    fn run_for_table(&self, table: &TableName, session: &Session) -> Result {
        let unknown = || {
            Error::Usage(
                "a table's rows are written as .xlsx or .csv; end the file's name in one of them".to_owned(),
            )
        };
        let format = self
            .download
            .file()
            .map_or(Ok(SheetFormat::Csv), |file| SheetFormat::of_output_path(file).ok_or_else(unknown))?;
        let request = session.client.dataset(&self.point.dataset).path("tables").path(table).path("rows");
        let request = request
            .query(&AtQuery { at: self.point.at.clone() })
            .query(&RowsQuery { decimal: self.decimal, skip_erased: self.skip_erased.then_some(true) });
        let answer = request.header(header::ACCEPT, format.media_type()).get()?;
        match self.download.file() {
            // The file carries its base, so none is remembered for it.
            Some(file) => self.download.save(answer, file, &self.point, Extent::Nothing, session),
            None => session.out.stream(answer),
        }
    }

    pub fn run(mut self, session: &Session) -> Result {
        match (&self.table, self.download.file()) {
            (Some(table), _) => return self.run_for_table(table, session),
            (None, Some(file)) if SheetFile::is_path(file) && self.download.format.is_none() => {
                return Err(Error::Usage("a spreadsheet has the rows of one table; name it with --table, as `framegate tables list` shows them".to_owned()));
            }
            _ => {}
        }
        let is_implied =
            self.download.file().is_some() && self.download.with_base.is_none() && !self.download.expanded;
        if is_implied {
            self.download.with_base = Some(!self.point.is_tag(session));
        }
        let mut extent = if self.since.is_some() { Extent::Nothing } else { Extent::Whole };
        let query = ExportQuery { skip_erased: self.skip_erased.then_some(true), since: self.since };
        let request = self.point.request(session, "export").query(&query);
        let (wanted, waiting) = (self.download.representation()?, terminal::progress(None));
        let answer = match self.download.ask(request.clone(), wanted) {
            // The gateway is of an earlier release, which knows neither a file's base nor whole exports.
            Err(error) if is_implied && error.code() == Some("unknown_parameter") => {
                (self.download.with_base, extent) = (None, Extent::Part);
                self.download.ask(request, wanted)
            }
            answer => answer,
        }?;
        drop(waiting);
        if let Some(file) = self.download.file() {
            return self.download.save(answer, file, &self.point, extent, session);
        }
        session.out.stream(answer)
    }
}

impl Get {
    pub fn run(self, session: &Session) -> Result {
        let extent = if self.iri.parse::<VersionIri>().is_ok() { Extent::Nothing } else { Extent::Part };
        let request = self.point.request(session, "object").query(&IriQuery { iri: self.iri });
        let answer = self.download.ask(request, self.download.representation()?)?;
        match self.download.file() {
            Some(file) => self.download.save(answer, file, &self.point, extent, session),
            None => print(answer, self.download.format(), session.out),
        }
    }
}

/// Prints a document that fits in memory, indenting JSON-LD for people.
pub fn print(answer: Answer, format: Format, out: Output) -> Result {
    match format {
        Format::JsonLd => out.tree(&answer.json()?),
        _ => out.document(answer.text()?.as_bytes()),
    }
}

impl Download {
    fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|file| *file != "-")
    }

    fn format(&self) -> Format {
        self.format.or_else(|| self.file().map(Format::of_output_path)).unwrap_or_default()
    }

    fn representation(&self) -> Result<Representation> {
        let form = Form { is_expanded: self.expanded, is_flattened: self.flattened };
        match self.format() {
            Format::JsonLd => Ok(Representation::json_ld(form)),
            other if form == Form::default() => Ok(other.into()),
            other => Err(Error::Usage(format!(
                "--expanded and --flattened are forms of JSON-LD; leave them out for {}",
                other.name()
            ))),
        }
    }

    fn ask(
        &self,
        request: Request<'_>,
        wanted: Representation,
    ) -> std::result::Result<Answer, client::Error> {
        let request = request.query(&WithBaseQuery { with_base: self.with_base.filter(|wanted| *wanted) });
        request.query(&ViewQuery { view: self.view }).header(header::ACCEPT, wanted.to_string()).get()
    }

    fn save(&self, answer: Answer, file: &Path, point: &Point, extent: Extent, session: &Session) -> Result {
        let (commit, mut start) = (answer.commit(), Vec::new());
        let mut rest = terminal::progress(None).wrap_read(answer.into_reader());
        rest.by_ref().take(START_BYTES).read_to_end(&mut start).map_err(|cause| not_written(file, &cause))?;
        write_file(start.chain(rest), file)?;
        let mark = BaseMark::find(&String::from_utf8_lossy(&start));
        if let Some(bases) = Bases::of(file, &session.client, &point.dataset) {
            let branch = if let Some(At::Ref(name)) = &point.at { name.clone() } else { RefName::main() };
            let base = Remembered {
                based_on: BasedOn::commit(commit),
                mark,
                was_whole_export: extent == Extent::Whole,
            };
            bases.start_over((extent != Extent::Nothing).then_some((Line::Branch(branch), base)));
        }
        if session.out.json {
            return session.out.value(&json!({"file": file.to_string_lossy(), "commit": commit}));
        }
        let at = commit.map(|commit| format!(" at commit {}", commit.0)).unwrap_or_default();
        let mut report = Report::default();
        report.line(format_args!("Wrote {}{at}", file.display()));
        report.to_stderr();
        Ok(())
    }
}

/// Compresses by the file's extension.
pub fn write_file(document: impl Read, file: &Path) -> Result {
    copy(document, file).map_err(|cause| not_written(file, &cause))
}

fn not_written(file: &Path, cause: &io::Error) -> Error {
    Error::Failed(format!("{} was not written: {cause}", file.display()))
}

fn copy(mut document: impl Read, file: &Path) -> io::Result<()> {
    let mut destination = Destination::create(file)?;
    match file.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("gz") => {
            io::copy(&mut flate2::read::GzEncoder::new(document, Default::default()), &mut destination)?;
        }
        Some("zst") => zstd::stream::copy_encode(document, &mut destination, 0)?,
        _ => {
            io::copy(&mut document, &mut destination)?;
        }
    }
    destination.complete()
}

#[derive(Args)]
pub struct Framed {
    #[command(flatten)]
    point: Point,
    /// The frame to read through
    #[arg(long, value_name = "FILE")]
    frame: PathBuf,
    /// Matches for each printed document. Blank node labels hold within one document
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    page_size: u16,
}

impl Framed {
    pub fn run(self, session: &Session) -> Result {
        let frame = source::json(&self.frame)?;
        let page = PageQuery { limit: Some(self.page_size.into()), after: None };
        let mut request = self.point.request(session, "framed").query(&page);
        loop {
            let answer = request.clone().post(&frame)?;
            let next = answer.next();
            session.out.tree(&answer.json()?)?;
            let Some(next) = next else { return Ok(()) };
            request = request.follow(&next);
        }
    }
}

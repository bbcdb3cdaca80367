//! The reads that give a document.

use std::{
    io::{self, BufReader, IsTerminal, Read},
    path::{Path, PathBuf},
};

use clap::Args;
use serde_json::json;

use crate::{
    api::{AtQuery, ExportQuery, IriQuery, PageQuery, View, ViewQuery},
    cli::{
        Error, Result, Session,
        destination::Destination,
        output::{Output, Report, terminal},
        source, value,
        write::base::{Bases, Line},
    },
    client::{Answer, Request},
    model::{At, BasedOn, DatasetName, RefName},
    object::VersionIri,
    rdf::Iri,
    syntax::Format,
};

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
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    point: Point,
    /// Leave out objects whose version has been erased
    #[arg(long)]
    skip_erased: bool,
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
    /// `versioned` puts each object in a graph named by its version, with its provenance
    #[arg(long, value_parser = value::one_of::<View>(&["plain", "versioned"]))]
    view: Option<View>,
}

impl Export {
    pub fn run(self, session: &Session) -> Result {
        let query = ExportQuery { skip_erased: self.skip_erased.then_some(true) };
        let answer = self.download.ask(self.point.request(session, "export").query(&query))?;
        if let Some(file) = self.download.file() {
            return self.download.save(answer, file, &self.point, true, session);
        }
        if io::stdout().is_terminal() {
            return session.out.document(BufReader::new(answer.into_reader()));
        }
        session.out.document(BufReader::new(terminal::progress(None).wrap_read(answer.into_reader())))
    }
}

impl Get {
    pub fn run(self, session: &Session) -> Result {
        // Whoever reads an old version has not seen the state at the commit that the answer names.
        let is_base = self.iri.parse::<VersionIri>().is_err();
        let request = self.point.request(session, "object").query(&IriQuery { iri: self.iri });
        let answer = self.download.ask(request)?;
        match self.download.file() {
            Some(file) => self.download.save(answer, file, &self.point, is_base, session),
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

    fn ask(&self, request: Request<'_>) -> Result<Answer> {
        Ok(request.query(&ViewQuery { view: self.view }).accept(self.format()).get()?)
    }

    fn save(&self, answer: Answer, file: &Path, point: &Point, is_base: bool, session: &Session) -> Result {
        let commit = answer.commit();
        write_file(terminal::progress(None).wrap_read(answer.into_reader()), file)?;
        if let Some(bases) = Bases::of(file, &session.client, &point.dataset) {
            let branch = if let Some(At::Ref(name)) = &point.at { name.clone() } else { RefName::main() };
            bases.start_over(is_base.then(|| (Line::Branch(branch), BasedOn::commit(commit))));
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
    copy(document, file)
        .map_err(|cause| Error::Failed(format!("{} was not written: {cause}", file.display())))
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

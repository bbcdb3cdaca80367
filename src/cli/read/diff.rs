//! `framegate diff`, of a dataset's history or of two files.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::{
    api::{DiffQuery, PageQuery},
    cli::{
        Connection, Error, Result, Session,
        local::{Reading, compare_files},
        output::{Output, difference::describe_page},
        value,
    },
    model::Endpoint,
    patch::DiffFormat,
    rdf::Iri,
};

#[derive(Args)]
pub struct Diff {
    /// A dataset, or the older of two files
    #[arg(value_name = "DATASET | OLD")]
    first: PathBuf,
    /// The newer file. Two files are compared with no gateway
    new: Option<PathBuf>,
    /// A branch, tag, commit, time or versioned IRI, or root [default: what came before --to]
    #[arg(long, conflicts_with = "new")]
    from: Option<Endpoint>,
    /// The same [default: main]
    #[arg(long, conflicts_with = "new")]
    to: Option<Endpoint>,
    /// Only this object
    #[arg(long, conflicts_with = "new")]
    iri: Option<Iri>,
    /// A patch, in place of the values that changed
    #[arg(long, value_parser = value::one_of::<DiffFormat>(&["json", "changeset", "delta", "rdf-patch", "sparql"]))]
    format: Option<DiffFormat>,
    /// The frame that says what an object of the files is [default: {}, so every named node is one]
    #[arg(long, value_name = "FILE", requires = "new")]
    frame: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

impl Diff {
    pub fn run(self, connection: &Connection, out: Output) -> Result {
        let Self { first, new, from, to, iri, format, frame, reading } = self;
        let out = Output { json: out.json || format == Some(DiffFormat::Json) };
        if let Some(new) = &new {
            return compare_files(
                [&first, new].map(PathBuf::as_path),
                frame.as_deref(),
                format.unwrap_or_default(),
                &reading,
                out,
            );
        }
        let name = Path::to_string_lossy(&first).parse();
        let dataset =
            name.map_err(|error| Error::Usage(format!("give a dataset, or two files ({error})")))?;
        let Session { client, out } = connection.open(out)?;
        let request = client.dataset(&dataset).path("diff").query(&DiffQuery { from, to, iri, format });
        match format.unwrap_or_default() {
            DiffFormat::Json => out.show(
                &request.query(&PageQuery { limit: Some(1000), after: None }).get_all(&["objects"])?,
                describe_page,
            ),
            _ => out.document(request.get()?.text()?.as_bytes()),
        }
    }
}

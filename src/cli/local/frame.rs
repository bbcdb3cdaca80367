//! `framegate frame`.

use std::path::PathBuf;

use clap::{
    Args,
    builder::{PossibleValuesParser, TypedValueParser},
};

use super::Reading;
use crate::{
    cli::{
        Error, Result,
        output::{Output, Report},
        source::Source,
    },
    jsonld::{
        ContextUse, Contexts, Embed, Frame, FrameOptions, Json, ReadOptions, Warnings, frame_dataset,
        frame_source,
    },
    rdf::Quad,
    syntax::{Format, Input, InputError, JsonDocuments},
};

#[derive(Args)]
pub struct Framing {
    /// The frame. A flag in it overrides the option of the same name
    #[arg(long, value_name = "FILE")]
    frame: PathBuf,
    /// When a node is written in full
    #[arg(long, default_value = "once", value_parser = embed())]
    embed: Embed,
    /// Leave out properties that the frame does not list
    #[arg(long)]
    explicit: bool,
    /// Leave out properties that the frame lists and a node lacks
    #[arg(long)]
    omit_default: bool,
    /// Whether a single match is written without @graph [default: true]
    #[arg(long, value_name = "BOOL")]
    omit_graph: Option<bool>,
    /// Match only nodes that match all of a pattern's properties
    #[arg(long)]
    require_all: bool,
    /// Put matches in the order of their @id
    #[arg(long)]
    ordered: bool,
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    reading: Reading,
}

fn embed() -> impl TypedValueParser<Value = Embed> {
    PossibleValuesParser::new(["once", "always", "never"]).map(|word| match &*word {
        "always" => Embed::Always,
        "never" => Embed::Never,
        _ => Embed::Once,
    })
}

impl Framing {
    pub fn run(self, out: Output) -> Result {
        let Self { frame, embed, explicit, omit_default, omit_graph, require_all, ordered, source, reading } =
            self;
        let options = FrameOptions { embed, explicit, omit_default, omit_graph, require_all, ordered };
        let contexts = reading.contexts.contexts()?;
        let frame = reading.frame(Some(&frame), &[&source.file], &contexts)?;
        let read = reading.document_options(&frame)?;
        show(frame.warnings().clone());
        let framed = if reading.keys.is_empty() {
            frame_text(&reading.text(&source.file)?, source.format(), &frame, &read, &options, &contexts)
        } else {
            let input = reading.input(&source.file, source.format(), &frame, &contexts)?;
            frame_statements(input, &frame, &read, &options, &contexts)
        };
        out.tree(&framed.map_err(Error::in_file(&source.file))?)
    }
}

fn show(warnings: Warnings) {
    let mut report = Report::default();
    warnings.into_vec().iter().for_each(|warning| report.warning(warning));
    report.to_stderr();
}

fn frame_text(
    text: &str,
    format: Format,
    frame: &Frame,
    read: &ReadOptions,
    options: &FrameOptions,
    contexts: &Contexts,
) -> std::result::Result<Json<'static>, InputError> {
    if let Some(json) = JsonDocuments::parse(text, format, read, ContextUse::WhereMissing)? {
        return json.process(read, |source| frame_source(&source, frame, read, options, contexts));
    }
    frame_statements(Input::read(text, format, read, contexts)?, frame, read, options, contexts)
}

fn frame_statements(
    Input { dataset, warnings, .. }: Input,
    frame: &Frame,
    read: &ReadOptions,
    options: &FrameOptions,
    contexts: &Contexts,
) -> std::result::Result<Json<'static>, InputError> {
    show(warnings);
    let mut roots: Vec<_> = dataset.quads.iter().flat_map(Quad::nodes).collect();
    roots.sort_unstable();
    roots.dedup();
    if options.ordered {
        roots.sort_by_key(|root| dataset.terms.as_iri(*root));
    }
    Ok(frame_dataset(&dataset, frame, &roots, options, &read.limits, contexts)?)
}

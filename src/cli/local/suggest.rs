//! `framegate suggest`.

use clap::Args;

use super::{Reading, summary};
use crate::{
    cli::{
        Error, Result,
        output::{Output, Report},
        source::Source,
    },
    jsonld::{Json, Limits},
    library::Split,
    model::BaseMark,
    object::suggest::frame_for,
    render::CompiledFrame,
    shapes,
};

#[derive(Args)]
pub struct Suggest {
    #[command(flatten)]
    source: Source,
    /// Draft SHACL shapes that the document fits, as Turtle, in place of a frame
    #[arg(long, conflicts_with = "json")]
    shapes: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Suggest {
    /// The frame goes to standard output, and what it makes of the document to standard error.
    pub fn run(self, out: Output) -> Result {
        let Self { source, shapes, reading } = self;
        let (file, contexts) = (&source.file, reading.contexts.contexts()?);
        let bare = reading.frame(None, &[file], &contexts)?;
        let mut input = reading.without_keys(file, source.format(), &bare, &contexts)?;
        let mut report = Report::default();
        if input.dataset.quads.is_empty() {
            input.warnings.into_vec().iter().for_each(|warning| report.warning(warning));
            report.to_stderr();
            return Err(Error::in_file(file)(input.emptiness));
        }
        let own = input.context.as_ref().and_then(BaseMark::remove_from);
        let mut frame = frame_for(&input, own.as_ref(), &contexts).map_err(Error::in_file(file))?;
        // Keys are given in the terms of the suggested context, and change which nodes are named.
        if !reading.keys.is_empty() {
            reading.apply_keys(&mut input, file, &frame, &contexts)?;
            frame = frame_for(&input, own.as_ref(), &contexts).map_err(Error::in_file(file))?;
        }
        if shapes {
            let prefixes = CompiledFrame::new(frame, contexts).with_prefixes(input.prefixes).prefixes();
            let untyped = || {
                Error::in_file(file)(
                    "no node has a type, so no shape would have a target; give the nodes types",
                )
            };
            return out.document(shapes::suggest(input.dataset, &prefixes).ok_or_else(untyped)?.as_bytes());
        }
        out.tree(&Json::parse(frame.source(), Limits::MAX_JSON_DEPTH).map_err(Error::in_file(file))?)?;
        if !out.json {
            let steps = reading.limits.limits().canonicalization_steps;
            let split = Split::of(input, &frame, steps).map_err(Error::in_file(file))?;
            summary::describe(&summary::by_type(&split.objects), &frame.short_names(&contexts), &mut report);
            split.warnings.iter().for_each(|warning| report.warning(warning));
            report.to_stderr();
        }
        Ok(())
    }
}

//! From the bytes that were sent to statements, in any of the formats.

use foldhash::HashSet;

use super::{
    Format, Prefixes, Records, Syntax, SyntaxError, TextError,
    keys::KeyError,
    lookalike::Lookalike,
    parse::{Pace, parse_into},
};
use crate::{
    jsonld::{
        self, ContextUse, Contexts, Json, Layout, LongDocument, PartsError, ReadOptions, Source, Warnings,
    },
    rdf::{Dataset, NoMemory, Reservation, TermId, Text, Unreadable},
};

/// The advice in errors about JSON that has no context.
const GIVE_A_CONTEXT: &str = "add an @context, name one in a Link header (with Content-Type: application/json), or use the frame's with context=frame (--context frame)";

#[derive(Debug, thiserror::Error)]
pub enum InputError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error(transparent)]
    JsonLd(#[from] jsonld::Error),
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    #[error(transparent)]
    Key(#[from] KeyError),
    #[error("{}", Emptiness::Empty)]
    Empty(Format),
    #[error("{lookalike}{failure}")]
    OtherSyntax {
        lookalike: Lookalike,
        /// The code of the error that the given syntax led to, and where that was, in words.
        code: &'static str,
        failure: String,
    },
    #[error(
        "{0:?} is not an IRI, and the JSON has no @context that makes it one; {GIVE_A_CONTEXT}. \
         If it is a relative IRI, give a base IRI (baseIri, --base-iri)"
    )]
    NoContext(String),
}

impl From<Unreadable> for InputError {
    fn from(cause: Unreadable) -> Self {
        Self::Text(cause.into())
    }
}

impl From<NoMemory> for InputError {
    fn from(refusal: NoMemory) -> Self {
        Self::Text(refusal.into())
    }
}

impl InputError {
    pub fn code(&self) -> &'static str {
        match self {
            Self::Text(error) => error.code(),
            Self::JsonLd(error) => error.code(),
            Self::Syntax(error) => error.code(),
            Self::Key(error) => error.code(),
            Self::OtherSyntax { code, .. } => code,
            Self::Empty(format) => {
                if format.syntax().is_some() {
                    "invalid_rdf"
                } else {
                    "invalid_json"
                }
            }
            Self::NoContext(_) => "relative_iri",
        }
    }

    /// Replaces the error with a more helpful one if the text is empty or seems to be in another syntax than `format`.
    /// `text` need only be the [opening](Text::opening) of the document.
    fn explained(self, text: &str, format: Format) -> Self {
        let place = match &self {
            Self::JsonLd(jsonld::Error::InvalidJson { line, column, .. }) => {
                format!("line {line}, column {column}")
            }
            Self::Syntax(error) if error.code() == "internal" => return self,
            // To a reader of Turtle, a tag of XML is a faulty IRI.
            Self::Syntax(error)
                if error.code() == "invalid_rdf"
                    || error.position().column == 1
                    || text.trim_start().starts_with("<!") =>
            {
                error.position().to_string()
            }
            _ => return self,
        };
        // If the text looks like the given syntax, or like a subset of it, keep the parser's own error.
        let is_own = |seen: Format| match format {
            Format::NdJsonLd => seen.syntax().is_none(),
            Format::Turtle | Format::TriG => matches!(seen, Format::Turtle | Format::TriG),
            Format::NQuads | Format::NTriples => {
                seen == Format::NQuads
                    || seen == Format::Turtle && text.trim_start().starts_with(['<', '_', '#'])
            }
            _ => seen == format,
        };
        match Lookalike::of_text(text) {
            _ if is_blank(text) => Self::Empty(format),
            Some(Lookalike::Read(seen)) if is_own(seen) => self,
            Some(lookalike) => {
                let failure = format!(" (as {}, it fails at {place})", format.name());
                Self::OtherSyntax { lookalike, code: self.code(), failure }
            }
            None => self,
        }
    }
}

fn is_blank(text: &str) -> bool {
    text.trim_start_matches('\u{feff}').trim_start().is_empty()
}

/// The likely reason why a document has no statements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Emptiness {
    #[error("the document is empty; check that the right file was sent, and that it was written in full")]
    Empty,
    #[error("the document has no statements, since its JSON has no @context; {GIVE_A_CONTEXT}")]
    NoContext,
    #[error("the document has no statements; check that its keys are defined in its @context")]
    UndefinedKeys,
    #[error("the document has no statements; check that the right file was sent")]
    NothingStated,
}

/// A document that has been read into statements, with what the reader found out about it.
pub struct Input {
    pub dataset: Dataset,
    /// The nodes that are described at the top level. `None` for a format that does not nest.
    pub top_level: Option<HashSet<TermId>>,
    /// The document's own `@context`, or the fallback context that was used because it had none.
    pub context: Option<Json<'static>>,
    /// The prefixes that a Turtle, TriG or RDF/XML document declares.
    pub prefixes: Prefixes,
    /// Empty until keys are applied.
    pub records: Records,
    pub warnings: Warnings,
    /// What to say if there are no statements.
    pub emptiness: Emptiness,
}

impl Input {
    /// Reads a document. The `expand_context` of the options applies before the document's own context.
    pub fn read(
        text: &str,
        format: Format,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Self, InputError> {
        Self::read_as(Text::InMemory(text), format, options, ContextUse::Always, Pace::QUICK, contexts)
    }

    /// Reads a document. The `expand_context` of the options applies to plain JSON alone: to each object at
    /// the top level that has no `@context`.
    pub fn read_with_fallback_context(
        text: &str,
        format: Format,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Self, InputError> {
        Self::read_long(Text::InMemory(text), format, options, contexts)
    }

    /// Like [`read_with_fallback_context`](Self::read_with_fallback_context), for a text that need not be in memory.
    pub fn read_long(
        text: Text<'_>,
        format: Format,
        options: &ReadOptions,
        contexts: &Contexts,
    ) -> Result<Self, InputError> {
        Self::read_as(text, format, options, ContextUse::WhereMissing, Pace::QUICK, contexts)
    }

    pub(super) fn read_as(
        text: Text<'_>,
        format: Format,
        options: &ReadOptions,
        context_use: ContextUse,
        pace: Pace,
        contexts: &Contexts,
    ) -> Result<Self, InputError> {
        let opening = text.opening()?;
        let Some(format) = json_format(&opening, format) else {
            return Self::read_rdf(text, &opening, format, options, pace);
        };
        let read = |layout| LongDocument::read(text, layout, pace.part_bytes, context_use, options, contexts);
        let long = match read(if format == Format::NdJsonLd { Layout::Lines } else { Layout::Whole }) {
            Err(PartsError::Json(error)) if format == Format::NdJsonLd => match read(Layout::Whole) {
                Err(PartsError::Json(_)) => Err(PartsError::Json(error)),
                other => other,
            },
            other => other,
        };
        let LongDocument { lacks_context, outcome } = match long {
            Ok(Some(long)) => long,
            Ok(None) => {
                let whole = text.whole()?;
                let source = parse_json(&whole.text, format, options, context_use)?;
                LongDocument {
                    lacks_context: source.lacks_context(),
                    outcome: jsonld::read_source(source, options, contexts),
                }
            }
            Err(PartsError::Json(error)) => return Err(InputError::from(error).explained(&opening, format)),
            Err(PartsError::Unreadable(cause)) => return Err(cause.into()),
        };
        let is_plain = lacks_context && options.w3c.expand_context.is_none();
        let jsonld::Document { dataset, top_level, context, warnings } =
            outcome.map_err(|error| blame(error, is_plain))?;
        Reservation::of(3 * size_of_val(&top_level[..]))?.keep();
        Ok(Self {
            dataset,
            top_level: Some(top_level.into_iter().collect()),
            context: context.or_else(|| options.w3c.expand_context.clone().filter(|_| lacks_context)),
            records: Records::default(),
            prefixes: Prefixes::default(),
            warnings,
            emptiness: if is_plain { Emptiness::NoContext } else { Emptiness::UndefinedKeys },
        })
    }

    fn read_rdf(
        text: Text<'_>,
        opening: &str,
        format: Format,
        options: &ReadOptions,
        pace: Pace,
    ) -> Result<Self, InputError> {
        let syntax = format.syntax().unwrap_or(Syntax::Turtle);
        // RDF/XML is read in one go.
        let whole = (syntax == Syntax::RdfXml).then(|| text.whole()).transpose()?;
        if let Some(xml) = whole.as_ref().map(|whole| &*whole.text)
            && let Some(lookalike) = Lookalike::of_text(xml).filter(|lookalike| lookalike.is_other_xml(xml))
        {
            return Err(InputError::OtherSyntax { lookalike, code: "invalid_rdf", failure: String::new() });
        }
        let text = whole.as_ref().map_or(text, |whole| Text::InMemory(&whole.text));
        let mut warnings = Warnings::default();
        let (dataset, prefixes) = parse_into(text, syntax, &options.into(), pace, Some(&mut warnings))
            .map_err(|error| InputError::from(error).explained(opening, format))?;
        let emptiness = if is_blank(opening) { Emptiness::Empty } else { Emptiness::NothingStated };
        Ok(Self {
            dataset,
            top_level: None,
            context: None,
            records: Records::default(),
            prefixes,
            warnings,
            emptiness,
        })
    }
}

/// The JSON of a JSON-LD or NDJSON-LD document, before it is expanded.
pub struct JsonDocuments<'a>(Source<'a>);

impl<'a> JsonDocuments<'a> {
    /// `None` if the document is not in a format that is JSON.
    pub fn parse(
        text: &'a str,
        format: Format,
        options: &ReadOptions,
        context_use: ContextUse,
    ) -> Result<Option<Self>, InputError> {
        let parse = |format| parse_json(text, format, options, context_use).map(Self);
        json_format(text, format).map(parse).transpose()
    }

    /// Runs `work`, and blames the lack of a context for a name that did not expand to an IRI.
    pub fn process<T>(
        self,
        options: &ReadOptions,
        work: impl FnOnce(Source<'a>) -> Result<T, jsonld::Error>,
    ) -> Result<T, InputError> {
        let is_plain = self.0.lacks_context() && options.w3c.expand_context.is_none();
        work(self.0).map_err(|error| blame(error, is_plain))
    }
}

/// The JSON format in which a text with this `opening` is read, if any. A text that is given as RDF/XML but starts like
/// JSON is read as JSON-LD, since files named *.owl often hold that.
fn json_format(opening: &str, format: Format) -> Option<Format> {
    match format {
        Format::JsonLd | Format::NdJsonLd => Some(format),
        Format::RdfXml if opening.trim_start().starts_with(['{', '[']) => Some(Format::JsonLd),
        _ => None,
    }
}

fn parse_json<'a>(
    text: &'a str,
    format: Format,
    options: &ReadOptions,
    context_use: ContextUse,
) -> Result<Source<'a>, InputError> {
    let whole = || Source::parse(text, &options.limits);
    let source = match format {
        Format::NdJsonLd => {
            Source::parse_lines(text, &options.limits).or_else(|error| whole().or(Err(error)))
        }
        _ => whole(),
    };
    Ok(source
        .map_err(|error| InputError::from(error).explained(text, format))?
        .using_expand_context(context_use))
}

/// Reports a relative IRI as a missing context if `is_plain`, that is, if some of the JSON was read with no context.
fn blame(error: jsonld::Error, is_plain: bool) -> InputError {
    match error {
        jsonld::Error::RelativeIri { iri } if is_plain => {
            InputError::NoContext(iri.chars().take(200).collect())
        }
        other => other.into(),
    }
}

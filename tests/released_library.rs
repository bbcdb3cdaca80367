//! Names every public item of release 0.1.0 with its signature, so that this file stops compiling when
//! a change would break a program that uses the library. Where the release let a program build a struct
//! from its fields or match an enum without a wildcard, this file does so too.
//!
//! Lines are only ever added here. A line that has to change shows a breaking change.

#![allow(clippy::type_complexity, clippy::redundant_closure, reason = "signatures are spelled out in full")]

use std::{
    borrow::{Borrow, Cow},
    collections::HashMap,
    fmt::{Debug, Display},
    hash::Hash as Hashable,
    ops::Deref,
    panic::{RefUnwindSafe, UnwindSafe},
    path::Path,
    str::FromStr,
    sync::Arc,
};

use framegate::{
    ChangeKind, ContextLoader, Contexts, Diff, Embed, Error, Format, Frame, FrameOptions, Hash, InvalidIri,
    Iri, Json, Limits, LoadError, Object, ObjectChange, PathStep, RdfDirection, ReadOptions, RemoteContext,
    Split, SplitError, SplitOptions, ValueChange, W3cOptions, Warning, WarningCode, diff, frame,
    frame_document, split_document,
};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::json;

/// Compiles only if each type has the traits after its colon, and can be shared between threads.
macro_rules! implements {
    ($($type:ty: [$($traits:tt)*];)*) => {$(
        const _: fn() = {
            fn check<T: Send + Sync + Unpin + $($traits)*>() {}
            check::<$type>
        };
    )*};
}

/// Compiles only if the struct has these public fields, of exactly these types.
macro_rules! has_fields {
    ($($type:ty { $($field:ident: $field_type:ty),* })*) => {$($(
        const _: fn($type) -> $field_type = |value| value.$field;
    )*)*};
}

/// A value of the type may be used across `catch_unwind`.
trait Unwinds: UnwindSafe + RefUnwindSafe {}
impl<T: UnwindSafe + RefUnwindSafe> Unwinds for T {}

implements! {
    ChangeKind: [Unwinds + Copy + Debug + Eq + Serialize + DeserializeOwned];
    Contexts: [Clone + Default];
    Diff: [Unwinds + Clone + Debug];
    Embed: [Unwinds + Copy + Debug + Default + Eq + Hashable];
    Error: [Unwinds + Clone + Eq + std::error::Error];
    Format: [Unwinds + Copy + Debug + Default + Eq];
    Frame: [Unwinds + Clone + Debug];
    FrameOptions: [Unwinds + Copy + Debug + Default];
    Hash: [Unwinds + Copy + Debug + Display + Ord + Hashable + Serialize + DeserializeOwned];
    Hash: [FromStr<Err: std::error::Error + Send + Sync + 'static>];
    HashMap<String, String>: [ContextLoader];
    InvalidIri: [Unwinds + std::error::Error];
    Iri: [Unwinds + Clone + Debug + Display + Ord + Hashable + Serialize + DeserializeOwned];
    Iri: [FromStr<Err = InvalidIri> + TryFrom<String, Error = InvalidIri>];
    Iri: [Deref<Target = str> + AsRef<str> + Borrow<str>];
    Json<'static>: [Unwinds + Clone + Debug + Display + Eq + From<&'static str> + From<String>];
    Limits: [Unwinds + Copy + Debug + Default + Eq];
    LoadError: [Unwinds + Clone + Debug + Eq];
    Object: [Unwinds + Clone + Debug + Eq];
    ObjectChange: [Unwinds + Clone + Debug];
    PathStep: [Unwinds + Clone + Debug + Eq + Serialize + DeserializeOwned];
    RdfDirection: [Unwinds + Copy + Debug + Eq];
    ReadOptions: [Unwinds + Clone + Debug + Default];
    RemoteContext: [Unwinds + Clone + Debug];
    Split: [Unwinds + Clone + Debug];
    SplitError: [Unwinds + Clone + std::error::Error];
    SplitOptions: [Unwinds + Clone + Debug + Default];
    ValueChange: [Unwinds + Clone + Debug + Eq + Serialize + DeserializeOwned];
    W3cOptions: [Unwinds + Clone + Debug + Default];
    Warning: [Unwinds + Clone + Debug + Eq + Serialize + DeserializeOwned];
    WarningCode: [Unwinds + Copy + Debug + Ord + Hashable + Serialize + DeserializeOwned];
}

has_fields! {
    Diff { objects: Vec<ObjectChange>, rdf_patch: String }
    FrameOptions {
        embed: Embed, explicit: bool, omit_default: bool, omit_graph: Option<bool>, require_all: bool,
        ordered: bool
    }
    Limits { json_depth: usize, iri_bytes: usize, statement_bytes: u64, framed_nodes: usize }
    ObjectChange { object: Iri, change: ChangeKind, values: Vec<ValueChange> }
    ReadOptions {
        base: Option<Iri>, limits: Limits, merge_graphs: bool, top_node: Option<Iri>, w3c: W3cOptions
    }
    RemoteContext { text: String, url: String }
    Split { objects: Vec<Object>, warnings: Vec<Warning> }
    SplitOptions { format: Format, read: ReadOptions, canonicalization_steps: u64 }
    ValueChange {
        subject: Option<Iri>, graph: Option<Iri>, path: Vec<PathStep>, old: Vec<String>, new: Vec<String>
    }
    W3cOptions {
        expand_context: Option<Json<'static>>, json_ld_1_0: bool, rdf_direction: Option<RdfDirection>,
        drop_unusable_nodes: bool
    }
    Warning { code: WarningCode, count: u64, detail: String }
}

// Functions and methods.
type Framed = Result<Json<'static>, Error>;
type Entries<'a> = [(Cow<'a, str>, Json<'a>)];
const _: fn(&str, &str) -> Framed = frame;
const _: fn(&str, &Frame, &ReadOptions, &FrameOptions, &Contexts) -> Framed = frame_document;
const _: fn(&str, &Frame, &SplitOptions, &Contexts) -> Result<Split, SplitError> = split_document;
const _: fn(&Split, &Split) -> Result<Diff, SplitError> = diff;
const _: fn(Arc<dyn ContextLoader>) -> Contexts = Contexts::new;
const _: fn(HashMap<String, String>) -> Contexts = Contexts::of;
const _: fn([(&'static str, Cow<'static, str>); 1]) -> Contexts = Contexts::of;
const _: fn(&Error) -> &'static str = Error::code;
const _: fn(&Error) -> Option<&'static str> = Error::spec_code;
const _: fn(Format) -> &'static str = Format::media_type;
const _: fn(&str) -> Option<Format> = Format::of_media_type;
const _: fn(&Path) -> Format = Format::of_path;
const _: fn(&str, &ReadOptions, &Contexts) -> Result<Frame, Error> = Frame::parse;
const _: fn(&Frame) -> Hash = Frame::hash;
const _: fn(&Hash) -> &[u8; 32] = Hash::as_bytes;
const _: fn(&Iri) -> &str = Iri::as_str;
const _: fn(&str, usize) -> Result<Json<'_>, Error> = |text, depth| Json::parse(text, depth);
const _: fn(&str) -> Json<'_> = |text| Json::from(text);
const _: fn(Json<'_>) -> Json<'static> = |json| json.into_owned();
const _: for<'a> fn(&'a Json<'static>, &str) -> Option<&'a Json<'static>> = Json::get;
const _: for<'a> fn(&'a Json<'static>) -> Option<&'a str> = Json::as_str;
const _: for<'a> fn(&'a Json<'static>) -> Option<&'a Entries<'static>> = Json::as_object;
const _: for<'a> fn(&'a Json<'static>) -> &'a [Json<'static>] = Json::as_slice;
const _: fn(&Json<'static>) -> Option<bool> = Json::as_bool;
const _: fn(&Json<'static>) -> bool = Json::is_null;
const _: fn(&Json<'static>) -> String = Json::to_jcs;
const _: fn(&Json<'static>) -> String = Json::to_pretty;
const _: usize = Limits::MAX_JSON_DEPTH;
const _: fn(&Object) -> &Iri = Object::iri;
const _: fn(&Object) -> &str = Object::nquads;
const _: fn(&Object) -> Hash = Object::hash;
const _: fn(&SplitError) -> &'static str = SplitError::code;
const _: fn(WarningCode) -> &'static str = WarningCode::as_str;

// A program may match these enums without a wildcard, so a new variant breaks it.
const _: fn(ChangeKind) = |(ChangeKind::Created | ChangeKind::Updated | ChangeKind::Deleted)| ();
const _: fn(Embed) = |(Embed::Always | Embed::Once | Embed::Last | Embed::Never)| ();
const _: fn(Format) =
    |(Format::JsonLd | Format::NQuads | Format::NTriples | Format::Turtle | Format::TriG)| ();
const _: fn(RdfDirection) = |(RdfDirection::I18nDatatype | RdfDirection::CompoundLiteral)| ();
const _: fn(PathStep) -> Result<usize, Iri> = |step| match step {
    PathStep::Item(position) => Ok(position),
    PathStep::Property(iri) => Err(iri),
};
const _: fn(LoadError) -> Option<String> = |error| match error {
    LoadError::Unknown => None,
    LoadError::Failed(reason) | LoadError::Unavailable(reason) => Some(reason),
};
const _: fn(Json<'static>) = |json| match json {
    Json::Null => (),
    Json::Bool(value) => is::<bool>(value),
    Json::Number(text) | Json::String(text) => is::<Cow<'static, str>>(text),
    Json::Array(items) => is::<Vec<Json<'static>>>(items),
    Json::Object(entries) => is::<Vec<(Cow<'static, str>, Json<'static>)>>(entries),
};
const _: fn(Error) = |error| match error {
    Error::InvalidJson { reason, line, column } => is::<(String, usize, usize)>((reason, line, column)),
    Error::InvalidJsonLd { spec_code, detail } | Error::InvalidFrame { spec_code, detail } => {
        is::<(&'static str, String)>((spec_code, detail));
    }
    Error::RelativeIri { iri } => is::<String>(iri),
    Error::InvalidIri { iri, reason } => is::<[String; 2]>([iri, reason]),
    Error::UnknownContext { url } => is::<String>(url),
    Error::ContextFetchFailed { url, reason } | Error::Unavailable { url, reason } => {
        is::<[String; 2]>([url, reason]);
    }
    Error::JsonTooDeep { limit } | Error::FramingTooLarge { limit } | Error::FramingTooDeep { limit } => {
        is::<usize>(limit);
    }
    Error::IriTooLong { start, limit } => is::<(String, usize)>((start, limit)),
    Error::DocumentTooLarge { limit } => is::<u64>(limit),
    Error::ContextTooComplex { reason } => is::<String>(reason),
};

/// Compiles only if the value has the type.
fn is<T>(_: T) {}

/// A program's own loader, which a further required method would break.
struct PlantContext;

impl ContextLoader for PlantContext {
    fn load(&self, url: &str) -> Result<RemoteContext, LoadError> {
        Ok(RemoteContext { text: r#"{"@context": {"@vocab": "urn:ex:"}}"#.to_owned(), url: url.to_owned() })
    }
}

/// The struct literals have no `..`, so a new field breaks them.
#[test]
fn a_program_that_spells_out_every_option_gets_the_released_results() {
    let limits =
        Limits { json_depth: 128, iri_bytes: 8192, statement_bytes: 2 << 30, framed_nodes: 1_000_000 };
    assert_eq!((limits, Limits::MAX_JSON_DEPTH), (Limits::default(), 1024));
    let w3c = W3cOptions {
        expand_context: None,
        json_ld_1_0: false,
        rdf_direction: None,
        drop_unusable_nodes: false,
    };
    let read = ReadOptions { base: None, limits, merge_graphs: false, top_node: None, w3c };
    let framing = FrameOptions {
        embed: Embed::Once,
        explicit: true,
        omit_default: false,
        omit_graph: None,
        require_all: false,
        ordered: false,
    };
    let contexts = Contexts::new(Arc::new(PlantContext));
    let frame = Frame::parse(r#"{"@context": "urn:ex:context", "@type": "Pump"}"#, &read, &contexts).unwrap();
    let document = r#"{"@context": "urn:ex:context", "@id": "urn:ex:P-1", "@type": "Pump", "label": "One"}"#;

    let framed = frame_document(document, &frame, &read, &framing, &contexts).unwrap();
    assert_eq!(framed.to_string(), r#"{"@context":"urn:ex:context","@id":"urn:ex:P-1","@type":"Pump"}"#);

    let options = SplitOptions { format: Format::JsonLd, read, canonicalization_steps: 1000 };
    let split = split_document(document, &frame, &options, &contexts).unwrap();
    let hashes: Vec<_> = split.objects.iter().map(|object| object.hash().to_string()).collect();
    assert_eq!(hashes, ["3292c5df5457d26668042e5b490eebb4a0547fa6f2107ef1a1d1ee0979c3518b"]);
    assert_eq!(frame.hash().to_string(), "69ced9c27ec6633203e5fd323c20baeabed618959fb8e9df1e64ae56bd459f86");
}

#[test]
fn warnings_keep_their_codes_and_their_json() {
    for (code, name) in [
        (WarningCode::UndefinedKey, "undefined_key"),
        (WarningCode::InvalidIri, "invalid_iri"),
        (WarningCode::InvalidLanguage, "invalid_language"),
        (WarningCode::IndexDropped, "index_dropped"),
        (WarningCode::DirectionDropped, "direction_dropped"),
        (WarningCode::DuplicateKey, "duplicate_key"),
        (WarningCode::FreeValue, "free_value"),
        (WarningCode::KeywordIgnored, "keyword_ignored"),
        (WarningCode::UnframedNode, "unframed_node"),
        (WarningCode::AnonymousObject, "anonymous_object"),
        (WarningCode::MentionIgnored, "mention_ignored"),
        (WarningCode::NothingToRemove, "nothing_to_remove"),
    ] {
        assert_eq!(code.as_str(), name);
        let stored = json!({"code": name, "count": 2, "detail": "Why"});
        let warning: Warning = serde_json::from_value(stored).unwrap();
        assert_eq!(warning, Warning { code, count: 2, detail: "Why".to_owned() });
    }
}

#[test]
fn formats_keep_their_media_types_and_extensions() {
    for (format, media_type, file) in [
        (Format::JsonLd, "application/ld+json", "plant.jsonld"),
        (Format::NQuads, "application/n-quads", "plant.nq.gz"),
        (Format::NTriples, "application/n-triples", "plant.nt"),
        (Format::Turtle, "text/turtle", "plant.TTL"),
        (Format::TriG, "application/trig", "plant.trig.zst"),
    ] {
        assert_eq!(format.media_type(), media_type);
        assert_eq!(Format::of_media_type(media_type), Some(format));
        assert_eq!(Format::of_path(Path::new(file)), format);
    }
}

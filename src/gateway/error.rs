//! Why an operation failed. The HTTP layer words these and gives each its status.

use super::{ExchangeError, RenameError};
use crate::{
    api::{ConflictInfo, Erased, ObjectDifference},
    client::provider::ProviderError,
    exchange::{BundleError, UnwrapError},
    history::{self, CommitId, PropositionId, Refusal, SpeechActId},
    jsonld::{self, Warning},
    model::{
        BaseId, DatasetName, GrantName, PartnerName, RefName, ReviewId, ReviewStatus, Role, ShareName,
        TableName, WebhookName,
    },
    object::Timestamp,
    object::VersionIri,
    patch, query,
    rdf::{Iri, NoMemory, TooComplex},
    render,
    shapes::{self, ValidationResult},
    store,
    syntax::{Emptiness, InputError, TextError},
    table::{self, CellNote},
};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the database cannot be opened: {0}")]
    CannotOpen(store::Error),
    #[error(transparent)]
    Store(store::Error),
    #[error("{0}")]
    Internal(String),

    #[error(
        "{} writes are running or waiting already; send this one again later",
        super::commit::MAX_WRITERS
    )]
    TooManyWriters,
    #[error("too many queries are running or waiting; send this one again later")]
    TooManyQueries,
    #[error(transparent)]
    NoMemory(#[from] NoMemory),
    #[error(transparent)]
    Query(#[from] query::Error),

    #[error("the token is unknown or revoked; ask an admin for one")]
    UnknownToken,
    #[error("the token expired at {0}; ask an admin for a new one")]
    TokenExpired(Timestamp),
    #[error("the identity provider's token is refused, because {0}")]
    InvalidJwt(String),
    #[error("no grant gives <{agent}> a role here; ask an admin for one{}", if *.lacks_groups { ". The provider has left the groups out, as Entra ID does past 200; use app roles, or have it send only the groups that are assigned to the application" } else { "" })]
    NoGrant { agent: Iri, lacks_groups: bool },
    #[error(transparent)]
    Provider(#[from] ProviderError),
    #[error(
        "this gateway has no single sign-on; use a token, or start it with --oidc-issuer and --oidc-client-id"
    )]
    NoProvider,
    #[error("{0}")]
    FourEyes(&'static str),
    #[error("only its author can withdraw review {0}; a reviewer can reject it")]
    NotAuthor(ReviewId),
    #[error("this needs a token with the role `{}` or a higher one", .0.as_str())]
    RoleTooLow(Role),
    #[error("the token does not apply to the dataset {0}; ask an admin for one that does")]
    OtherDataset(DatasetName),
    #[error("this needs an admin's token that is not limited to some datasets")]
    NotGatewayAdmin,
    #[error(
        "this token is bound to a share; it may read /export, /objects, /object, /frame, /history and /diff as they are now or at a revision that was issued to it, read /shapes, /tables and their rows, upload documents, and use that share's bundles, deliveries, comments and issues"
    )]
    ShareToken,
    #[error("the branch {0} is protected; send the write with draft=true, and have the review published")]
    Protected(RefName),

    #[error(transparent)]
    Missing(#[from] Missing),
    #[error("{version} was erased by <{}> at {}: {}", .erased.by, .erased.time, .erased.reason)]
    Erased { version: VersionIri, erased: Erased },
    #[error("the statements of {0} were erased; the history of their object says by whom and why")]
    PropositionErased(PropositionId),
    #[error(transparent)]
    Render(render::Error),

    #[error("{0}")]
    InvalidParameter(&'static str),
    #[error("{0}")]
    InvalidBody(&'static str),
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(
        "{0} (the canonicalization budget); give such nodes an @id, send fewer at once, or raise --max-canonicalization-steps"
    )]
    TooComplex(#[from] TooComplex),
    #[error("{0}{warning}", warning = first_warning(.1))]
    NoStatements(Emptiness, Vec<Warning>),
    #[error(
        "the JSON has no @context, and the dataset has no frame with one to use in its place; add an @context, give a context's URL as `context`, or set such a frame"
    )]
    NoFrameContext,
    #[error("the speech act says nothing; give statements under `add`, `update`, `replace` or `remove`{}", first_warning(.0))]
    EmptyAct(Vec<Warning>),
    #[error(transparent)]
    Table(table::Error),
    /// A refusal of a spreadsheet's rows, with the cells that cause it.
    #[error("{cause}")]
    InSheet { cause: Box<Error>, cells: Vec<CellNote> },
    #[error(transparent)]
    Patch(#[from] patch::Error),
    #[error("strict mode refuses a document of which anything would be dropped; correct it, or send strict=false{}", first_warning(.0))]
    Dropped(Vec<Warning>),
    #[error("the document does not describe <{0}>; give its top node that @id, or none")]
    NotDescribed(Iri),
    #[error("{0:?} is neither an absolute IRI nor a term of the frame's context; give its full IRI")]
    UnknownType(String),
    #[error(
        "the base {0} is no commit of this dataset; read the dataset again, and use its Framegate-Commit"
    )]
    UnknownBase(BaseId),
    #[error("the document is based on {0}, which is no version here; export the versioned view again")]
    UnknownVersion(VersionIri),
    #[error(transparent)]
    Unwrap(#[from] UnwrapError),
    #[error(transparent)]
    Bundle(BundleError),
    #[error(transparent)]
    Exchange(#[from] ExchangeError),
    #[error(transparent)]
    Rename(#[from] RenameError),
    #[error(
        "the resolution for <{object}> {fault}; give \"ours\", \"theirs\", \"proposed\", or a document of that one object"
    )]
    InvalidResolution { object: Iri, fault: &'static str },

    #[error("the write was refused")]
    Refused(Refusal),
    /// [`Refusal::Conflicts`], with what each side has changed.
    #[error("the write was refused")]
    Conflicts(Vec<ConflictInfo>),
    #[error("{} changed on both sides, first <{}>; merge again from {from} with `resolutions` for each: \"ours\", \"theirs\", \"proposed\" or a document", count(.conflicts.len()), .conflicts.first().map_or("", |one| one.object.as_str()))]
    MergeConflicts { conflicts: Vec<ObjectDifference>, from: CommitId, into: Option<CommitId> },
    #[error(transparent)]
    Shapes(#[from] shapes::Error),
    #[error(
        "the write would bring {count} new violation{} of the shapes, first {} Correct the data; only a draft may hold violations",
        if *.count == 1 { "" } else { "s" },
        .results.first().map(ToString::to_string).unwrap_or_default()
    )]
    ShapesViolated { results: Vec<ValidationResult>, count: usize },
    #[error("the write would delete {}, first <{}>, and maxDeletes allows {allowed}; check that the source is complete, or raise maxDeletes", count(.objects.len()), .objects.first().map_or("", Iri::as_str))]
    TooManyDeletions { objects: Vec<Iri>, allowed: usize },
    #[error(
        "another request has opened review {0} with this idempotency key; use a new key, or add to that review with review={0}"
    )]
    KeyReused(ReviewId),
    #[error("<{object}> is now {}; read it again and repeat your change", .current.as_ref().map_or("absent".to_owned(), |version| format!("at {version}")))]
    PreconditionFailed { object: Iri, current: Option<VersionIri> },
    #[error(
        "the dataset has commits under another frame; change the frame with PUT /frame, which splits a branch again"
    )]
    DatasetFrameDiffers,
    #[error(
        "the two sides have different frames, so their objects are not the same; give both the same frame with PUT /frame first"
    )]
    FramesDiffer,
    #[error(
        "the frame has changed since those commits, or objects have since their change of frame; revert the later commits first, or with them"
    )]
    RevertAcrossFrames,
    #[error("the frame or the dataset changed while the request was read; send it again")]
    FrameChanged,
    #[error(
        "{0} exists, and is somewhere else or of the other kind; choose another name, or delete it first"
    )]
    RefExists(RefName),
    #[error("{0} is a tag, and a tag never moves; write to a branch, or create one from the tag")]
    TagIsFixed(RefName),
    #[error("the branch {branch} cannot be deleted: {why}")]
    RefInUse { branch: RefName, why: String },
    #[error("that commit is a draft of review {0}; publish the review, and use its branch")]
    Unpublished(ReviewId),
    #[error("review {} is {}; open another with draft=true", .0, .1.as_str())]
    ReviewClosed(ReviewId, ReviewStatus),
    #[error("the draft of review {0} is now at {1}; review it again, and publish that commit")]
    DraftMoved(ReviewId, CommitId),
    #[error("{version} is current on {place}; {remedy} first")]
    VersionInUse { version: VersionIri, place: String, remedy: &'static str },
}

#[derive(Debug, thiserror::Error)]
pub enum Missing {
    #[error("there is no dataset {0}; GET /v1/datasets lists them, and PUT creates one")]
    Dataset(DatasetName),
    #[error("there is no branch or tag {0}; GET /branches and /tags list them")]
    Ref(RefName),
    #[error("this dataset has no commit {0}; GET /commits lists them")]
    Commit(CommitId),
    #[error("this dataset has no speech act {0}; each commit names its own")]
    SpeechAct(SpeechActId),
    #[error("this dataset has no proposition {0}; commits and speech acts name theirs")]
    Proposition(PropositionId),
    #[error(
        "there are no such shapes; an admin sets them with PUT /shapes, and GET /shapes/history lists the earlier ones"
    )]
    Shapes,
    #[error("there is no object <{0}> here; GET /objects lists them")]
    Object(Iri),
    #[error("<{}> was deleted at {}; GET /history lists its versions, and POST /reverts restores one", .0.object, .0.id.time)]
    Deleted(VersionIri),
    #[error("<{from}> was renamed to <{to}>; ask for that one")]
    Renamed { from: Iri, to: Iri },
    #[error("<{part}> is a part of <{owner}>, and no object of its own; ask for that one")]
    Part { part: Iri, owner: Iri },
    #[error("there is no version {0}; GET /history lists an object's versions")]
    Version(VersionIri),
    #[error("there is no review {0} that this token may see; GET /reviews lists them")]
    Review(ReviewId),
    #[error("there is no partner {0}; GET /v1/partners lists them, and PUT registers one")]
    Partner(PartnerName),
    #[error("there is no share {0} that this token may use; GET /shares lists them")]
    Share(ShareName),
    #[error("there is no table {0}; GET /tables lists them")]
    Table(TableName),
    #[error("there is no webhook {0}; GET /webhooks lists them")]
    Webhook(WebhookName),
    #[error("there is no grant {0}; GET /v1/grants lists them")]
    Grant(GrantName),
    #[error("there is no such token; GET /v1/tokens lists their ids")]
    Token,
    #[error("the context <{0}> is not pinned; GET /v1/contexts lists those that are")]
    Context(Iri),
}

impl Error {
    /// A different message for a partner, if the usual message suggests something that a partner's token cannot do.
    pub fn for_partner(&self) -> Option<String> {
        Some(match self {
            Self::Missing(Missing::Dataset(name)) => format!("there is no dataset {name}; ask its owner"),
            Self::Missing(Missing::Deleted(deletion)) => {
                format!(
                    "<{}> was deleted at {}; GET /history lists its versions",
                    deletion.object, deletion.id.time
                )
            }
            Self::Missing(Missing::Shapes) => "there are no such shapes; ask the dataset's owner".to_owned(),
            Self::Missing(Missing::Review(id)) => {
                format!("there is no review {id} of this share; the share's deliveries name theirs")
            }
            Self::Exchange(ExchangeError::PartnerLacks(_, field)) => {
                format!(
                    "this gateway knows no `{field}` of yours, so it makes no bundle; read /export, or give its admin one"
                )
            }
            Self::Exchange(ExchangeError::UnknownSender(key)) => {
                format!(
                    "the bundle is signed by {key}, which is not your key here; ask this gateway's admin to register it"
                )
            }
            Self::Refused(Refusal::SecondOwners(all)) => {
                format!("<{}> would be in two objects; leave it in the one that has it", all.first()?.node)
            }
            _ => return None,
        })
    }
}

fn first_warning(warnings: &[Warning]) -> String {
    warnings.first().map(|warning| format!(" ({})", warning.detail)).unwrap_or_default()
}

fn count(objects: usize) -> String {
    format!("{objects} object{}", if objects == 1 { "" } else { "s" })
}

impl From<store::Error> for Error {
    fn from(error: store::Error) -> Self {
        match error {
            store::Error::NoMemory(refusal) => refusal.into(),
            other => Self::Store(other),
        }
    }
}

impl From<jsonld::Error> for Error {
    fn from(error: jsonld::Error) -> Self {
        Self::Input(error.into())
    }
}

impl From<render::Error> for Error {
    fn from(error: render::Error) -> Self {
        match error {
            render::Error::JsonLd(error) => error.into(),
            render::Error::Internal(cause) => Self::Internal(cause),
            other => Self::Render(other),
        }
    }
}

impl From<BundleError> for Error {
    fn from(error: BundleError) -> Self {
        match error {
            BundleError::JsonLd(error) => error.into(),
            BundleError::TooComplex(error) => error.into(),
            other => Self::Bundle(other),
        }
    }
}

impl From<table::Error> for Error {
    fn from(error: table::Error) -> Self {
        match error {
            table::Error::Text(error) => error.into(),
            table::Error::NoMemory(refusal) => refusal.into(),
            other => Self::Table(other),
        }
    }
}

impl From<TextError> for Error {
    fn from(error: TextError) -> Self {
        Self::Input(error.into())
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Internal(error.to_string())
    }
}

impl From<history::Error> for Error {
    fn from(error: history::Error) -> Self {
        match error {
            history::Error::Refused(refusal) => Self::Refused(refusal),
            history::Error::TooComplex(error) => error.into(),
            history::Error::NoMemory(refusal) => refusal.into(),
            error @ history::Error::NotLoaded(_) => Self::Internal(error.to_string()),
            history::Error::Change(error) => {
                match error.downcast().map_err(|other| other.downcast::<table::Error>()) {
                    Ok(error) => Self::Patch(*error),
                    Err(Ok(error)) => Self::from(*error),
                    Err(Err(error)) => Self::Internal(error.to_string()),
                }
            }
            history::Error::Source(error) => match error.downcast::<store::Error>() {
                Ok(error) => Self::from(*error),
                Err(error) => Self::Internal(error.to_string()),
            },
        }
    }
}

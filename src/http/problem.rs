//! Gives each error its status and code, as an RFC 9457 problem.

use std::fmt;

use actix_web::{
    HttpResponse, ResponseError,
    http::{StatusCode, header},
};

use super::refusal;
use crate::{
    api::{LISTED, Problem},
    client::provider::ProviderError,
    exchange::BundleError,
    gateway::{Caller, Error, ExchangeError, Missing},
    rdf::NoMemory,
    shapes, table,
};

pub const MEDIA_TYPE: &str = "application/problem+json";
/// A detail can quote input, so it is cut to this many bytes.
const DETAIL_BYTES: usize = 20_000;

/// The error of a handler, which is sent as a problem document.
#[derive(Debug)]
pub struct Failure(pub Box<Problem>);

impl Failure {
    pub fn new(status: StatusCode, code: &str, detail: impl Into<String>) -> Self {
        let mut detail = detail.into();
        detail.truncate(detail.floor_char_boundary(DETAIL_BYTES));
        Self(Box::new(Problem {
            kind: format!("urn:framegate:problem:{code}"),
            title: status.canonical_reason().unwrap_or_default().to_owned(),
            status: status.as_u16(),
            code: code.to_owned(),
            detail,
            ..Problem::default()
        }))
    }

    /// The failure in words that suit the caller, since a partner has fewer routes than staff.
    pub fn told_to(caller: &Caller, error: Error) -> Self {
        let other_words = error.for_partner().filter(|_| matches!(caller, Caller::Partner(..)));
        let mut failure = Self::from(error);
        if let Some(detail) = other_words {
            failure.0.detail = detail;
        }
        failure
    }

    pub fn invalid_parameter(detail: String) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "invalid_parameter", detail)
    }

    pub fn invalid_body(detail: String) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "invalid_body", detail)
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.detail)
    }
}

impl std::error::Error for Failure {}

impl ResponseError for Failure {
    fn status_code(&self) -> StatusCode {
        StatusCode::from_u16(self.0.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    fn error_response(&self) -> HttpResponse {
        let mut response = HttpResponse::build(self.status_code());
        match self.status_code() {
            StatusCode::UNAUTHORIZED => response
                .append_header((header::WWW_AUTHENTICATE, "Bearer"))
                .append_header((header::WWW_AUTHENTICATE, r#"Basic realm="framegate", charset="UTF-8""#)),
            StatusCode::REQUEST_TIMEOUT => response.force_close(),
            StatusCode::SERVICE_UNAVAILABLE | StatusCode::TOO_MANY_REQUESTS => {
                response.insert_header((header::RETRY_AFTER, "5"))
            }
            _ => &mut response,
        };
        response.content_type(MEDIA_TYPE).json(&self.0)
    }
}

fn status_and_code(error: &Error) -> (u16, &'static str) {
    match error {
        Error::Store(error) if error.is_transient() => (503, "unavailable"),
        Error::CannotOpen(_) | Error::Store(_) | Error::Internal(_) | Error::Refused(_) => (500, "internal"),
        Error::TooManyWriters | Error::TooManyQueries | Error::NoMemory(NoMemory::Busy) => (429, "busy"),
        Error::NoMemory(NoMemory::OverLimit { .. }) => (413, "too_much_memory"),
        Error::Query(error) => match error.code() {
            code @ ("query_too_complex" | "query_timeout" | "result_too_large" | "dataset_too_large") => {
                (422, code)
            }
            code @ "busy" => (429, code),
            code @ "internal" => (500, code),
            code => (400, code),
        },
        Error::UnknownToken
        | Error::TokenExpired(_)
        | Error::InvalidJwt(_)
        | Error::Provider(ProviderError::Refused { .. }) => (401, "unauthorized"),
        Error::Provider(ProviderError::Unavailable(_)) => (503, "provider_unavailable"),
        Error::NoProvider => (404, "not_found"),
        Error::NoGrant { .. } | Error::NotAuthor(_) => (403, "forbidden"),
        Error::FourEyes(_) => (403, "four_eyes"),
        Error::RoleTooLow(_) | Error::OtherDataset(_) | Error::NotGatewayAdmin | Error::ShareToken => {
            (403, "forbidden")
        }
        Error::Protected(_) => (403, "branch_protected"),
        Error::Missing(missing) => (404, missing_code(missing)),
        Error::Erased { .. } | Error::PropositionErased(_) => (410, "erased"),
        Error::Render(_) => (406, "not_acceptable"),
        Error::InvalidParameter(_) => (400, "invalid_parameter"),
        Error::InvalidBody(_) => (400, "invalid_body"),
        Error::Input(error) => match error.code() {
            code @ ("invalid_json" | "invalid_rdf" | "invalid_encoding" | "invalid_compression") => {
                (400, code)
            }
            code @ ("body_too_large" | "document_too_large") => (413, code),
            code @ "unavailable" => (503, code),
            code @ "internal" => (500, code),
            code => (422, code),
        },
        Error::TooComplex(_) => (422, "canonicalization_too_complex"),
        Error::NoStatements(..) | Error::NoFrameContext => (422, "no_statements"),
        Error::EmptyAct(_) => (422, "empty_speech_act"),
        Error::Patch(error) => match error.code() {
            code @ "invalid_rdf" => (400, code),
            code @ ("patch_context_missing" | "patch_context_ambiguous") => (409, code),
            code @ "document_too_large" => (413, code),
            code => (422, code),
        },
        Error::Table(error) => error.status_and_code(),
        Error::InSheet { cause, .. } => status_and_code(cause),
        Error::Dropped(_) => (422, "dropped_data"),
        Error::NotDescribed(_) => (422, "object_not_described"),
        Error::UnknownType(_) => (422, "unknown_type"),
        Error::UnknownBase(_) | Error::UnknownVersion(_) => (422, "unknown_base"),
        Error::Unwrap(_) => (422, "invalid_versioned_view"),
        Error::Bundle(BundleError::Proof(_)) => (422, "invalid_proof"),
        Error::Bundle(_) => (422, "invalid_bundle"),
        Error::Exchange(error) => exchange_status_and_code(error),
        Error::Rename(error) => error.status_and_code(),
        Error::InvalidResolution { .. } => (422, "invalid_resolution"),
        Error::PreconditionFailed { .. } => (412, "precondition_failed"),
        Error::Conflicts(_) => (409, "conflict"),
        Error::MergeConflicts { .. } => (409, "merge_conflict"),
        Error::DatasetFrameDiffers | Error::FramesDiffer | Error::RevertAcrossFrames => {
            (409, "frame_differs")
        }
        Error::TooManyDeletions { .. } => (409, "too_many_deletions"),
        Error::Shapes(shapes::Error::NoMemory(_)) => (413, "too_much_memory"),
        Error::Shapes(error) => (422, error.code()),
        Error::ShapesViolated { .. } => (422, "shapes_violated"),
        Error::KeyReused(_) => (422, "idempotency_key_reused"),
        Error::FrameChanged => (409, "frame_changed"),
        Error::RefExists(_) => (409, "ref_exists"),
        Error::TagIsFixed(_) => (409, "tag_is_fixed"),
        Error::RefInUse { .. } => (409, "ref_in_use"),
        Error::Unpublished(_) => (409, "unpublished"),
        Error::ReviewClosed(..) => (409, "review_closed"),
        Error::DraftMoved(..) => (409, "draft_moved"),
        Error::VersionInUse { .. } => (409, "version_in_use"),
    }
}

fn exchange_status_and_code(error: &ExchangeError) -> (u16, &'static str) {
    match error {
        ExchangeError::InvalidPartner(_) | ExchangeError::InvalidRule { .. } => (400, "invalid_body"),
        ExchangeError::UnknownSender(_) => (403, "unknown_sender"),
        ExchangeError::NotAccepted(_) | ExchangeError::WritesHidden(_) => (403, "not_accepted"),
        ExchangeError::NoShare(..) => (404, "share_not_found"),
        ExchangeError::NoProposal | ExchangeError::NoDelivery(_) | ExchangeError::NoIssue(_) => {
            (404, "not_found")
        }
        ExchangeError::MaskChanged(_) => (410, "no_longer_shown"),
        ExchangeError::TermsChanged => (409, "terms_changed"),
        ExchangeError::PartnerTooOld(..) => (409, "partner_too_old"),
        ExchangeError::Revision { .. } => (409, "revision_refused"),
        ExchangeError::PageTooLarge(..) => (413, "page_too_large"),
        ExchangeError::KeyInUse(_) => (409, "key_in_use"),
        ExchangeError::PartnerLacks(..) => (409, "partner_incomplete"),
        ExchangeError::OtherPartner(..) => (409, "other_partner"),
        ExchangeError::SeveralShares => (409, "ambiguous_share"),
        ExchangeError::FrameDiffers { .. } | ExchangeError::ProposalDiffers { .. } => (409, "frame_differs"),
        ExchangeError::Gap(_) => (409, "cursor_gap"),
        ExchangeError::UnknownCursor(_) => (422, "unknown_cursor"),
        ExchangeError::WrongRecipient(_) => (422, "wrong_recipient"),
        ExchangeError::BaseRequired => (428, "base_required"),
        ExchangeError::Sync { .. } => (502, "sync_failed"),
    }
}

fn missing_code(missing: &Missing) -> &'static str {
    match missing {
        Missing::Dataset(_) => "dataset_not_found",
        Missing::Ref(_) => "ref_not_found",
        Missing::Commit(_) => "commit_not_found",
        Missing::Object(_) => "object_not_found",
        Missing::Deleted(_) => "object_deleted",
        Missing::Renamed { .. } => "object_renamed",
        Missing::Part { .. } => "part_of_another_object",
        Missing::Version(_) => "version_not_found",
        Missing::Review(_) => "review_not_found",
        Missing::Partner(_) => "partner_not_found",
        Missing::Share(_) => "share_not_found",
        Missing::Shapes => "shapes_not_found",
        Missing::Table(_) => "table_not_found",
        Missing::SpeechAct(_)
        | Missing::Proposition(_)
        | Missing::Token
        | Missing::Grant(_)
        | Missing::Context(_)
        | Missing::Webhook(_) => "not_found",
    }
}

impl From<NoMemory> for Failure {
    fn from(refusal: NoMemory) -> Self {
        Error::from(refusal).into()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let error = match error {
            Error::Refused(refusal) => return refusal::failure(refusal),
            Error::Conflicts(conflicts) => return refusal::unseen(conflicts),
            Error::InSheet { cause, cells } => {
                let mut failure = Self::from(*cause);
                if let Some(first) = cells.first().filter(|_| failure.0.cells.is_empty()) {
                    failure.0.detail += &format!(
                        ". See {}{}",
                        first.place(),
                        if cells.len() > 1 { ", and the other `cells`" } else { "" }
                    );
                }
                failure.0.cells = cells.into_iter().take(LISTED).collect();
                return failure;
            }
            other => other,
        };
        let (status, code) = status_and_code(&error);
        // The cause of a server error is logged. For 500 and 503, the client gets only a general message.
        if status >= 500 {
            tracing::error!("{}", error.to_string().escape_debug());
        }
        let detail = match status {
            500 => "the gateway failed; its log has the cause".to_owned(),
            503 if matches!(error, Error::Provider(_)) => {
                "the identity provider cannot be used now; try again later, or use a token of this gateway"
                    .to_owned()
            }
            503 => {
                "the database is away, busy or full; send the request again, which is safe for a write too"
                    .to_owned()
            }
            _ => error.to_string(),
        };
        let mut failure = Self::new(StatusCode::from_u16(status).unwrap_or_default(), code, detail);
        match error {
            Error::NoStatements(_, warnings) | Error::EmptyAct(warnings) | Error::Dropped(warnings) => {
                failure.0.warnings = warnings
            }
            Error::Erased { erased, .. } => failure.0.erased = Some(erased),
            Error::Missing(Missing::Part { owner, .. }) => failure.0.owner = Some(owner),
            Error::Missing(Missing::Renamed { to, .. }) => failure.0.renamed_to = Some(to),
            Error::Exchange(ExchangeError::Gap(cursor)) => failure.0.cursor = Some(cursor),
            Error::Exchange(ExchangeError::NotAccepted(objects) | ExchangeError::WritesHidden(objects))
            | Error::TooManyDeletions { objects, .. } => {
                failure.0.objects = objects.into_iter().take(LISTED).collect()
            }
            Error::ShapesViolated { results, .. } => failure.0.results = results,
            Error::Table(table::Error::Cells(cells)) => {
                failure.0.cells = cells.into_iter().take(LISTED).collect()
            }
            Error::MergeConflicts { conflicts, from, into } => {
                failure.0.objects = conflicts.iter().map(|conflict| conflict.object.clone()).collect();
                (failure.0.differences, failure.0.from, failure.0.based_on) = (conflicts, Some(from), into);
            }
            _ => {}
        }
        failure
    }
}

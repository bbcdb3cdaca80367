//! The parts of the API's description that handlers share.

use std::collections::BTreeMap;

use actix_web::http::StatusCode;
use utoipa::{
    IntoParams, IntoResponses, OpenApi as _,
    openapi::{
        Content, KnownFormat, Object, ObjectBuilder, OpenApi, Ref, RefOr, Required, Response,
        ResponseBuilder, SchemaFormat, Type,
        path::{Operation, Parameter, ParameterBuilder, ParameterIn},
        security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme},
    },
};

use super::{negotiate::IDEMPOTENCY_HEADER, problem};
use crate::{
    api::{CommitEvent, Problem, WriteAnswer},
    exchange::Cursor,
    history::{Mentions, PropositionId, SpeechActId},
    model::{At, BasedOn, DatasetName, Endpoint, Moment, Note, PartnerName, RefName, ReviewId, ShareName},
    patch::{DiffFormat, PatchFormat},
    query::ResultFormat,
    syntax::Format,
};

/// The schemas that only parameters and shared responses refer to.
#[derive(utoipa::OpenApi)]
#[openapi(
    info(title = "framegate", description = "A gateway that versions JSON-LD object by object."),
    components(schemas(
        At,
        BasedOn,
        CommitEvent,
        DatasetName,
        Mentions,
        Note,
        DiffFormat,
        Endpoint,
        Moment,
        PatchFormat,
        Cursor,
        PartnerName,
        ShareName,
        Problem,
        PropositionId,
        RefName,
        ReviewId,
        SpeechActId,
        WriteAnswer
    ))
)]
struct Shared;

#[derive(IntoParams)]
#[into_params(parameter_in = Path)]
#[expect(dead_code, reason = "it only describes a parameter")]
pub struct InDataset {
    name: DatasetName,
}

type Responses = BTreeMap<String, RefOr<Response>>;

fn response(description: &str, media_type: &str, schema: &str) -> RefOr<Response> {
    ResponseBuilder::new()
        .description(description)
        .content(media_type, Content::new(Some(Ref::from_schema_name(schema))))
        .build()
        .into()
}

fn problems(statuses: &[u16]) -> Responses {
    let reason = |status| {
        StatusCode::from_u16(status).ok().and_then(|status| status.canonical_reason()).unwrap_or_default()
    };
    statuses
        .iter()
        .map(|status| (status.to_string(), response(reason(*status), problem::MEDIA_TYPE, "Problem")))
        .collect()
}

/// A problem with this status.
pub struct Fails<const STATUS: u16>;

impl<const STATUS: u16> IntoResponses for Fails<STATUS> {
    fn responses() -> Responses {
        problems(&[STATUS])
    }
}

/// What every write can answer.
pub struct Writes;

impl IntoResponses for Writes {
    fn responses() -> Responses {
        let answers = [
            ("200", "Nothing changed, or it was a dry run"),
            ("201", "Committed"),
            ("202", "What was sent waits for a review"),
        ];
        let mut responses = problems(&[409, 410, 422]);
        responses.extend(answers.map(|(status, meaning)| {
            (status.to_owned(), response(meaning, "application/json", "WriteAnswer"))
        }));
        responses
    }
}

/// What a query can answer.
pub struct Answers;

impl IntoResponses for Answers {
    fn responses() -> Responses {
        let solutions = [ResultFormat::Json, ResultFormat::Xml, ResultFormat::Csv, ResultFormat::Tsv];
        let media_types =
            solutions.map(ResultFormat::media_type).into_iter().chain([Format::JsonLd.media_type()]);
        let result =
            media_types.fold(ResponseBuilder::new().description("The result"), |result, media_type| {
                result.content(media_type.split(';').next().unwrap_or_default(), Content::default())
            });
        problems(&[406, 410, 422]).into_iter().chain([("200".to_owned(), result.build().into())]).collect()
    }
}

/// The methods of a route, for the header `Allow`. A route that the API does not describe is a page, and gets `GET`.
pub fn methods(api: &OpenApi, pattern: &str) -> String {
    let Some(item) = api.paths.paths.get(pattern) else { return "GET".to_owned() };
    let all = [
        ("GET", &item.get),
        ("HEAD", &item.get),
        ("POST", &item.post),
        ("PUT", &item.put),
        ("DELETE", &item.delete),
    ];
    Vec::from_iter(all.into_iter().filter(|(_, operation)| operation.is_some()).map(|(name, _)| name))
        .join(", ")
}

fn idempotency_header() -> Parameter {
    ParameterBuilder::new()
        .name(IDEMPOTENCY_HEADER)
        .parameter_in(ParameterIn::Header)
        .required(Required::False)
        .description(Some(
            "A request that has opened a review gets the same answer when it is sent again with this key",
        ))
        .schema(Some(Object::with_type(Type::String)))
        .build()
}

/// Generators leave out a body that has no schema, so each gets the one that its media type implies.
fn add_schemas(operation: &mut Operation) {
    let answers =
        operation.responses.responses.values_mut().filter_map(given).flat_map(|answer| &mut answer.content);
    let bodies = operation.request_body.iter_mut().filter_map(given).flat_map(|body| &mut body.content);
    for (media_type, content) in answers.chain(bodies) {
        let schema = match media_type.as_str() {
            json if json.ends_with("+json") => Object::with_type(Type::Object),
            sheet if sheet.starts_with("application/vnd.") => ObjectBuilder::new()
                .schema_type(Type::String)
                .format(Some(SchemaFormat::KnownFormat(KnownFormat::Binary)))
                .build(),
            _ => Object::with_type(Type::String),
        };
        if let Some(content) = given(content) {
            content.schema.get_or_insert(schema.into());
        }
    }
}

/// The item itself, or `None` if it is a `$ref`.
fn given<T>(item: &mut RefOr<T>) -> Option<&mut T> {
    if let RefOr::T(given) = item { Some(given) } else { None }
}

/// Adds what follows from an operation's path and body.
pub fn complete(routes: OpenApi) -> OpenApi {
    let mut api = Shared::openapi().merge_from(routes);
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    api.components.get_or_insert_default().add_security_scheme("token", bearer);
    let described = |format: Format| (format.media_type().to_owned(), Content::default());
    let rdf = Vec::from_iter(Format::written().filter(|format| *format != Format::JsonLd).map(described));
    for (path, item) in api.paths.paths.iter_mut().filter(|(path, _)| path.starts_with("/v1/")) {
        if let Some(head) = &mut item.head {
            head.operation_id = head.operation_id.as_ref().map(|id| id.replace("get_", "head_"));
        }
        for operation in [&mut item.get, &mut item.head, &mut item.put, &mut item.post, &mut item.delete]
            .into_iter()
            .flatten()
        {
            operation.security = Some(vec![SecurityRequirement::new::<_, _, &str>("token", [])]);
            operation.tags = None;
            if let Some(parameters) = &mut operation.parameters
                && parameters.iter().any(|one| matches!(one, RefOr::T(one) if one.name == "idempotencyKey"))
            {
                parameters.push(idempotency_header().into());
            }
            // These routes take settings that all have defaults, so their body is optional.
            if ["{name}", "{branch}", "{tag}", "{partner}"].iter().any(|end| path.ends_with(end))
                && let Some(RefOr::T(body)) = &mut operation.request_body
            {
                body.required = Some(Required::False);
            }
            // A route that takes N-Quads takes a document in every format.
            if let Some(RefOr::T(body)) = &mut operation.request_body
                && body.content.contains_key(Format::NQuads.media_type())
            {
                for (media_type, content) in Format::all().map(described) {
                    body.content.entry(media_type).or_insert(content.into());
                }
            }
            let responses = &mut operation.responses.responses;
            responses.extend(problems(&[400, 401, 403, 413, 429, 500, 503]));
            responses.extend(problems(if path.contains('{') { &[404] } else { &[] }));
            responses.extend(problems(if operation.request_body.is_some() { &[408, 415] } else { &[] }));
            // A route that can answer 406 negotiates its format, and offers every format that the gateway writes.
            if responses.contains_key("406")
                && let Some(RefOr::T(found)) = responses.get_mut("200")
            {
                found
                    .content
                    .extend(rdf.iter().cloned().map(|(media_type, content)| (media_type, content.into())));
            }
            add_schemas(operation);
        }
    }
    api
}

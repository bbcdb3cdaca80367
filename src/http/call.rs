//! What every handler under `/v1` starts from: who calls, and with which parameters.

use std::{fmt::Display, str::FromStr};

use actix_web::{
    FromRequest, HttpMessage, HttpRequest,
    dev::Payload,
    http::{StatusCode, header},
    web::{self, Bytes},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use futures_util::{Stream, future::LocalBoxFuture, stream};
use serde::de::DeserializeOwned;
use tokio::{sync::oneshot, task};

use super::{
    Failure,
    body::{self, Allowance},
    memory_budget::MemoryPermit,
    negotiate,
    observe::LoggedCaller,
    params::Params,
};
use crate::{
    gateway::{self, AdminHandle, AnyHandle, Caller, DatasetHandle, Gateway},
    model::Role,
    rdf::Hash,
    syntax::{Body, Format},
};

/// The largest body that a route accepts if it needs only the role `read`: a query, or a frame with its contexts.
const QUESTION_BYTES: usize = 8 << 20;

/// An authenticated request whose query is `Q` and nothing else.
pub struct Call<Q> {
    pub request: HttpRequest,
    pub query: Q,
    pub dispatcher: Dispatcher,
    payload: Payload,
}

/// Runs the operations of one request on blocking threads, for its caller.
#[derive(Clone)]
pub struct Dispatcher {
    pub gateway: web::Data<Gateway>,
    pub caller: Caller,
    /// The request's memory permit, kept here because a streamed answer goes on working after its handler has returned.
    permit: MemoryPermit,
}

/// The app's shared value of type `T`, such as the gateway.
pub fn shared<T: 'static>(request: &HttpRequest) -> Result<web::Data<T>, Failure> {
    let missing =
        || gateway::Error::Internal(format!("the app has no {}", std::any::type_name::<T>())).into();
    request.app_data().cloned().ok_or_else(missing)
}

/// Runs blocking work off the threads that serve HTTP. It finishes even if the client goes away, and
/// keeps the request's memory until then.
pub async fn blocking<T: Send + 'static, E: Into<Failure> + Send + 'static>(
    work: impl FnOnce() -> Result<T, E> + Send + 'static,
) -> Result<T, Failure> {
    let (sender, result) = oneshot::channel();
    spawn(Box::new(move || _ = sender.send(work())));
    let panicked = |_| gateway::Error::Internal("the request's work panicked".to_owned());
    // Code that is refused memory may report that as an error of its own layer. The permit knows the real cause.
    let explain = |error: E| MemoryPermit::current().refusal().map_or_else(|| error.into(), Failure::from);
    result.await.map_err(panicked)?.map_err(explain)
}

/// The work is boxed so that tokio's task code is compiled once, and not again for every handler.
fn spawn(work: Box<dyn FnOnce() + Send>) {
    let (span, permit) = (tracing::Span::current(), MemoryPermit::current());
    task::spawn_blocking(move || span.in_scope(|| permit.charge(work)));
}

/// The bearer token, or the password of Basic authentication.
fn secret_of(request: &HttpRequest) -> Result<String, Failure> {
    let value =
        request.headers().get(header::AUTHORIZATION).and_then(|value| str::from_utf8(value.as_bytes()).ok());
    let secret = match value.and_then(|value| value.split_once(' ')) {
        Some((scheme, secret)) if scheme.eq_ignore_ascii_case("bearer") => Some(secret.trim().to_owned()),
        // A browser remembers a password, and would add it to the requests of any other site.
        Some((scheme, pair)) if scheme.eq_ignore_ascii_case("basic") && is_same_origin(request) => {
            let pair = BASE64_STANDARD.decode(pair.trim()).ok().and_then(|pair| String::from_utf8(pair).ok());
            pair.and_then(|pair| Some(pair.split_once(':')?.1.trim().to_owned()))
        }
        _ => None,
    };
    secret.ok_or_else(|| {
        Failure::new(
            StatusCode::UNAUTHORIZED,
            "unauthorized",
            "this route needs the header `Authorization: Bearer <token>`",
        )
    })
}

/// Whether the request does not come from another site's page. Browsers say so in headers that no page can change, and
/// a request without those headers passes.
pub fn is_same_origin(request: &HttpRequest) -> bool {
    let text_of = |name| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
    match (text_of("sec-fetch-site"), text_of(header::ORIGIN.as_str())) {
        (Some(site), _) => ["same-origin", "none"].contains(&site),
        (None, Some(origin)) => {
            origin.split_once("://").is_some_and(|(_, host)| host == request.connection_info().host())
        }
        (None, None) => true,
    }
}

/// Gives the caller the rights that it has in the dataset which the path names, if any, and records it for the log.
pub fn place_caller(request: &HttpRequest, caller: Caller) -> Caller {
    request.extensions_mut().insert(LoggedCaller(caller.agent().clone()));
    match caller.person().and_then(|_| segment(request, "name").ok()) {
        Some(dataset) => caller.at(&dataset),
        None => caller,
    }
}

pub async fn authenticate(request: &HttpRequest) -> Result<Dispatcher, Failure> {
    let (gateway, secret) = (shared::<Gateway>(request)?, secret_of(request)?);
    let presumed = || request.match_info().get("name").and_then(|_| gateway.presume(&secret));
    let caller = match (gateway.authenticate_admin(&secret).or_else(presumed), gateway.clone()) {
        (Some(caller), _) => caller,
        (None, shared) => blocking(move || shared.authenticate(&secret)).await?,
    };
    Ok(Dispatcher::new(gateway, place_caller(request, caller)))
}

pub fn segment<T: FromStr<Err: Display>>(request: &HttpRequest, name: &str) -> Result<T, Failure> {
    // The router leaves some escapes in place, such as that of a percent sign.
    let text = percent_encoding::percent_decode_str(request.match_info().query(name)).decode_utf8_lossy();
    text.parse()
        .map_err(|error| Failure::invalid_parameter(format!("the path's {{{name}}} is not valid: {error}")))
}

impl<Q: Params + 'static> FromRequest for Call<Q> {
    type Error = Failure;
    type Future = LocalBoxFuture<'static, Result<Self, Failure>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        let (request, payload) = (request.clone(), payload.take());
        Box::pin(async move {
            let dispatcher = authenticate(&request).await?;
            let admitted = || {
                if request.match_info().get("name").is_some() {
                    dispatcher.caller.require(Role::Read, &segment(&request, "name")?)?;
                }
                let mut query = Q::parse(request.query_string())?;
                query.of_write().map(|write| negotiate::add_idempotency_key(&request, write)).transpose()?;
                Ok::<_, Failure>(query)
            };
            let query = admitted();
            // The caller may have come from the cache of known tokens. Check its token against the database now, so
            // that a revoked token gets no other error than 401, and cannot make the gateway read a large body.
            if query.is_err() || body::may_be_large(&request) {
                dispatcher.confirm().await?;
            }
            Ok(Self { query: query?, request, dispatcher, payload })
        })
    }
}

impl Dispatcher {
    pub fn new(gateway: web::Data<Gateway>, caller: Caller) -> Self {
        Self { gateway, caller, permit: MemoryPermit::current() }
    }

    /// Streams a long answer, calling `next` for each chunk. A failure half-way cuts the connection, so that the client
    /// cannot take a part for the whole.
    pub fn stream<Source: Send + 'static, Chunk: Into<Bytes> + 'static>(
        self,
        source: Source,
        next: fn(&mut Source, &Gateway) -> Result<Option<Chunk>, gateway::Error>,
    ) -> impl Stream<Item = Result<Bytes, Failure>> {
        stream::try_unfold(source, move |mut rest| {
            self.clone()
                .run(move |gateway, _| Ok(next(&mut rest, gateway)?.map(|chunk| (chunk.into(), rest))))
        })
    }

    /// If the caller came from the cache of known tokens, checks that its token has not been revoked.
    async fn confirm(&self) -> Result<(), Failure> {
        if self.caller.is_confirmed() { Ok(()) } else { self.clone().run(|_, _| Ok(())).await }
    }

    pub async fn run<T: Send + 'static>(
        self,
        work: impl FnOnce(&Gateway, &Caller) -> Result<T, gateway::Error> + Send + 'static,
    ) -> Result<T, Failure> {
        let Self { gateway, caller, permit } = self;
        let confirmed = move || {
            let result = work(&gateway, &caller);
            gateway.confirm_token(&caller).and(result).map_err(|error| Failure::told_to(&caller, error))
        };
        permit.scope(blocking(confirmed)).await
    }
}

impl<Q: Params + Clone + Send + 'static> Call<Q> {
    pub fn path<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, Failure> {
        segment(&self.request, name)
    }

    /// Calls an operation on the dataset that the path names. A partner is refused, since it may see only its share.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(DatasetHandle<'_>, Q) -> Result<T, gateway::Error> + Send + 'static,
    ) -> Result<T, Failure> {
        let (name, query) = (self.path("name")?, self.query.clone());
        self.dispatcher.clone().run(move |gateway, caller| work(gateway.dataset(caller, &name)?, query)).await
    }

    /// Calls an operation that both staff and partners have. For a partner, it works on the partner's share.
    pub async fn run_for_anyone<T: Send + 'static>(
        &self,
        work: impl FnOnce(AnyHandle<'_>, Q) -> Result<T, gateway::Error> + Send + 'static,
    ) -> Result<T, Failure> {
        let (name, query) = (self.path("name")?, self.query.clone());
        self.dispatcher
            .clone()
            .run(move |gateway, caller| work(gateway.dataset_or_share(caller, &name), query))
            .await
    }

    /// Calls an operation that concerns the whole gateway.
    pub async fn run_as_admin<T: Send + 'static>(
        &self,
        work: impl FnOnce(AdminHandle<'_>, Q) -> Result<T, gateway::Error> + Send + 'static,
    ) -> Result<T, Failure> {
        let query = self.query.clone();
        self.dispatcher.clone().run(move |gateway, caller| work(gateway.admin(caller)?, query)).await
    }

    /// Reads the body, but only for a caller that has the role. The operation checks that again.
    pub async fn body(&mut self, role: Role) -> Result<Body, Failure> {
        self.admit(role).await?;
        self.read(role, body::format(&self.request)?).await
    }

    /// Like `body`, but ignores the `Content-Type`, for a body that is not an RDF document.
    pub async fn text(&mut self, role: Role) -> Result<Body, Failure> {
        self.admit(role).await?;
        self.read(role, Format::default()).await
    }

    async fn read(&mut self, role: Role, format: Format) -> Result<Body, Failure> {
        let limit = self.dispatcher.gateway.limits().body_bytes;
        let allowance = match role {
            Role::Read => Allowance::Question(limit.min(QUESTION_BYTES)),
            _ => Allowance::Document(limit),
        };
        let request_hash = self.query.of_write().and_then(|write| write.request_hash.as_mut());
        let read =
            body::read_and_hash(&self.request, &mut self.payload, format, allowance, request_hash.is_some());
        let (body, body_hash) = read.await?;
        if let Some((hash, body_hash)) = request_hash.zip(body_hash) {
            *hash = Hash::of(format!("{hash} {body_hash}"));
        }
        Ok(body)
    }

    async fn admit(&self, role: Role) -> Result<(), Failure> {
        let admitted = match self.request.match_info().get("name") {
            Some(_) => self.dispatcher.caller.require(role, &self.path("name")?),
            None => self.dispatcher.gateway.admin(&self.dispatcher.caller).map(drop),
        };
        if admitted.is_err() {
            self.dispatcher.confirm().await?;
        }
        Ok(admitted?)
    }

    pub async fn json<T: DeserializeOwned + Send + 'static>(&mut self, role: Role) -> Result<T, Failure> {
        let (body, limit) = (self.body(role).await?, self.dispatcher.gateway.limits().body_bytes);
        blocking(move || body::json(body, limit)).await
    }

    /// Turns a list's cursor into the URL of its next page.
    pub fn link(&self, next: &mut Option<String>) {
        if let Some(cursor) = next {
            let others = form_urlencoded::parse(self.request.query_string().as_bytes())
                .filter(|(name, _)| name != "after");
            let query = form_urlencoded::Serializer::new(String::new())
                .extend_pairs(others)
                .append_pair("after", cursor)
                .finish();
            *cursor = format!("{}?{query}", self.request.path());
        }
    }
}

//! What operators see of requests: an id for each, a line in the log, and Prometheus metrics.

mod exchange_metrics;
mod standby_metrics;

use std::{
    sync::atomic::{AtomicU64, Ordering},
    time::Instant,
};

use actix_web::{
    HttpMessage,
    body::MessageBody,
    dev::{ServiceRequest, ServiceResponse},
    http::{
        Method,
        header::{HeaderName, HeaderValue},
    },
    middleware::Next,
};
use prometheus_client::{
    encoding::{EncodeLabelSet, text},
    metrics::{
        counter::{ConstCounter, Counter},
        family::Family,
        gauge::{ConstGauge, Gauge},
        histogram::{Histogram, exponential_buckets},
        info::Info,
    },
    registry::Registry,
};
use tracing::Instrument;

use super::{call, server::Service};
use crate::{gateway::Gateway, rdf::Iri};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const METHODS: [&str; 5] = ["GET", "HEAD", "POST", "PUT", "DELETE"];

/// The labels of a request's metrics. `route` is the route's pattern and not the path, so that no label has a dataset's
/// name and a caller cannot add labels.
#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Route {
    method: &'static str,
    route: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Outcome {
    status: u16,
    #[prometheus(flatten)]
    route: Route,
}

pub struct Observer {
    /// Starts at a random number, so that the ids of two gateways differ.
    next_id: AtomicU64,
    requests: Family<Outcome, Counter>,
    durations: Family<Route, Histogram, fn() -> Histogram>,
    running: Gauge,
}

/// Who has made a request, for its line in the log.
pub struct LoggedCaller(pub Iri);

/// Counts a request as running until it ends or is abandoned.
struct Running<'a>(&'a Gauge);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.dec();
    }
}

impl Observer {
    pub fn new() -> Self {
        Self {
            next_id: getrandom::u64().unwrap_or_default().into(),
            requests: Family::default(),
            durations: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.000_25, 4.0, 10))
            }),
            running: Gauge::default(),
        }
    }

    /// The caller's own id if it is a plain word, or a new one.
    fn id(&self, request: &ServiceRequest) -> String {
        let is_plain = |id: &&str| {
            (1..=128).contains(&id.len())
                && id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(&byte))
        };
        let given = request.headers().get(REQUEST_ID).and_then(|id| id.to_str().ok()).filter(is_plain);
        given.map_or_else(|| format!("{:016x}", self.next_id.fetch_add(1, Ordering::Relaxed)), str::to_owned)
    }
}

pub async fn observe(
    request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let (service, start) = (call::shared::<Service>(request.request())?, Instant::now());
    let (observer, id) = (&service.observer, service.observer.id(&request));
    let span = tracing::error_span!("request", id);
    observer.running.inc();
    let _running = Running(&observer.running);
    let method = label(request.method());
    let permit = service.memory_budget.permit();
    if request.method().is_safe() {
        permit.limit_to_budget();
    }
    let mut response = permit.scope(async { next.call(request).await }).instrument(span.clone()).await?;

    let (request, status, seconds) =
        (response.request(), response.status().as_u16(), start.elapsed().as_secs_f64());
    let caller = request.extensions().get::<LoggedCaller>().map(|caller| caller.0.clone());
    let caller = caller.as_ref().map(Iri::as_str);
    // The query string is not logged, since it can hold data that is erased later.
    tracing::info!(target: "framegate::requests", parent: &span, method, path = request.path(), status, seconds, caller, "answered");
    let route = Route { method, route: request.match_pattern().unwrap_or_else(|| "other".to_owned()) };
    observer.durations.get_or_create(&route).observe(seconds);
    observer.requests.get_or_create(&Outcome { status, route }).inc();
    if let Ok(id) = HeaderValue::try_from(id) {
        response.headers_mut().insert(REQUEST_ID, id);
    }
    Ok(response)
}

fn label(method: &Method) -> &'static str {
    METHODS.into_iter().find(|known| method == known).unwrap_or("other")
}

/// All metrics, in the OpenMetrics text format.
pub fn metrics(service: &Service, gateway: &Gateway) -> String {
    let is_database_up = gateway.check_health().is_ok();
    let (Service { observer, memory_budget, .. }, mut all) = (service, Registry::with_prefix("framegate"));
    all.register("build", "The release of framegate", Info::new([("version", env!("CARGO_PKG_VERSION"))]));
    all.register("http_requests", "Answered requests", observer.requests.clone());
    all.register(
        "http_request_duration_seconds",
        "The time until an answer begins",
        observer.durations.clone(),
    );
    all.register("http_requests_running", "Requests that are not answered yet", observer.running.clone());
    all.register("commits", "Commits that this gateway has made", ConstCounter::new(gateway.commits_made()));
    let loaded = ConstCounter::new(gateway.versions_loaded() as u64);
    all.register("query_versions_loaded", "Versions read into memory for queries", loaded);
    for (name, help, value) in [
        ("database_up", "Whether the database answers", usize::from(is_database_up)),
        ("writers", "Writes that run or wait for their dataset", gateway.writers()),
        ("queries_running", "SPARQL queries that run", gateway.queries_running()),
        ("query_memory_bytes", "What the copies for queries hold", gateway.query_memory_bytes()),
        (
            "upload_memory_bytes",
            "The part of the memory budget that is reserved",
            memory_budget.reserved_bytes(),
        ),
        ("uploads_waiting", "Requests that wait for room in the budget", memory_budget.waiting()),
    ] {
        all.register(name, help, ConstGauge::new(value as f64));
    }
    if let Some(report) = gateway.read_report() {
        standby_metrics::register(&mut all, &report);
    }
    if is_database_up && let Err(error) = exchange_metrics::register(&mut all, gateway) {
        tracing::warn!(%error, "the metrics about reviews and shares are left out");
    }
    let mut out = String::new();
    let _ = text::encode(&mut out, &all);
    out
}

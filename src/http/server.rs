//! Starting and stopping the server.

use std::{
    io,
    net::TcpListener,
    sync::{Arc, OnceLock},
    thread,
    time::Duration,
};

use actix_web::{
    App, HttpServer,
    middleware::{self, DefaultHeaders},
    web,
};
use rustls::ServerConfig;
use tokio::sync::{Semaphore, watch};
use utoipa_actix_web::AppExt;

use super::{
    PublicUrl, background,
    memory_budget::MemoryBudget,
    no_route,
    observe::{Observer, observe},
    openapi,
    read_batcher::ReadBatcher,
    routes,
    transfer::{self, Origin},
};
use crate::gateway::Gateway;

/// How long running requests may take once the process is told to stop.
const DRAIN_SECONDS: u64 = 120;
/// The blocking threads of each HTTP worker. That is twice the number of writers that may wait, so that reads still
/// find a thread.
const BLOCKING_THREADS: usize = 256;

/// The most clients that may follow the feed at a time. Each polls twice a second, and up to 40 times a second while
/// its dataset is being written.
const FOLLOWERS: usize = 1000;

pub struct Settings {
    /// Registers the routes of the web pages.
    pub pages: fn(&mut web::ServiceConfig),
    pub tls: Option<ServerConfig>,
    pub public: Option<PublicUrl>,
    pub cors_origins: Vec<Origin>,
    /// The memory that large requests share, if the operator has chosen its size.
    pub upload_memory_bytes: Option<usize>,
    /// How long an upload waits for that memory.
    pub upload_wait: Duration,
    /// How long a client may stall.
    pub client_timeout: Duration,
}

/// What all requests share, beside the gateway.
pub struct Service {
    pub memory_budget: Arc<MemoryBudget>,
    pub observer: Observer,
    pub read_batcher: ReadBatcher,
    pub client_timeout: Duration,
    pub followers: Arc<Semaphore>,
    /// Set once the process is told to stop.
    pub stopping: watch::Sender<bool>,
}

/// Serves until the process is told to stop, and then lets running requests finish.
pub fn serve(gateway: Gateway, listener: TcpListener, settings: Settings) -> io::Result<()> {
    let Settings { pages, tls, public, cors_origins, upload_memory_bytes, upload_wait, client_timeout } =
        settings;
    // Accepted sockets inherit this. It ends the connection of a client that stops reading.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(&listener).set_tcp_user_timeout(Some(client_timeout))?;
    let gateway = web::Data::new(gateway);
    let service = web::Data::new(Service {
        memory_budget: MemoryBudget::new(upload_memory_bytes, upload_wait),
        observer: Observer::new(),
        read_batcher: ReadBatcher::new(),
        client_timeout,
        followers: Arc::new(Semaphore::new(FOLLOWERS)),
        stopping: watch::Sender::new(false),
    });
    let (worker, budget) = (gateway.clone().into_inner(), service.memory_budget.clone());
    thread::Builder::new().spawn(move || background::run(&worker, &budget))?;
    let (stopping, shared) = (service.stopping.clone(), gateway.clone());
    // Each worker builds the routes, and all share the first one's description of them.
    let described = Arc::new(OnceLock::new());
    let app = move || {
        let (app, description) = App::new().into_utoipa_app().configure(routes::register).split_for_parts();
        let app = public.iter().fold(app, |app, url| app.app_data(web::Data::new(url.clone())));
        app.configure(pages)
            .app_data(shared.clone())
            .app_data(service.clone())
            .app_data(described.get_or_init(|| web::Data::new(openapi::complete(description))).clone())
            .wrap(middleware::from_fn(transfer::compress))
            .wrap(middleware::from_fn(transfer::head))
            .wrap(transfer::cors(&cors_origins))
            .wrap(DefaultHeaders::new().add(("x-content-type-options", "nosniff")))
            .wrap(middleware::from_fn(observe))
            .default_service(web::to(no_route))
    };
    actix_web::rt::System::new().block_on(async {
        let server = HttpServer::new(app)
            .on_connect(super::departure::note_socket)
            .tcp_nodelay(true)
            .client_request_timeout(client_timeout)
            .worker_max_blocking_threads(BLOCKING_THREADS)
            .shutdown_timeout(DRAIN_SECONDS)
            .shutdown_signal(told_to_stop(stopping)?);
        match tls {
            Some(tls) => server.listen_rustls_0_23(listener, tls)?,
            None => server.listen(listener)?,
        }
        .run()
        .await
    })?;
    if let Err(error) = gateway.store_backlog(true) {
        tracing::warn!(%error, "the last events of the audit trail could not be stored");
    }
    if let Err(error) = gateway.store_visits() {
        tracing::warn!(%error, "the partners' last contacts could not be stored");
    }
    Ok(())
}

/// Resolves at SIGTERM or Ctrl-C. A second Ctrl-C then ends the process at once, which still loses no acknowledged
/// write.
fn told_to_stop(stopping: watch::Sender<bool>) -> io::Result<impl Future<Output = ()> + Send> {
    #[cfg(unix)]
    let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    #[cfg(not(unix))]
    let mut terminate = tokio::signal::windows::ctrl_shutdown()?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = tokio::signal::ctrl_c() => {}
        }
        tracing::info!("stopping once the running requests are answered");
        stopping.send_replace(true);
        tokio::spawn(async {
            if tokio::signal::ctrl_c().await.is_ok() {
                std::process::exit(130);
            }
        });
    })
}

//! Noticing that a client has left, so that work which only it waits for can stop.
//!
//! actix drops a handler when the connection is reset. It does not when the client merely closes the
//! connection, since a client may close its sending half and still read. So a handler that cares asks
//! the system about its socket.

use std::{
    any::Any,
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use actix_web::{HttpRequest, dev::Extensions};

/// How often the socket is checked. Work that ends sooner is answered even if the client has closed its sending half.
const LOOK_EVERY: Duration = Duration::from_millis(250);

/// Sets a flag once the client of a request has disconnected, or the handler has been dropped.
pub struct Departure {
    socket: Option<Socket>,
    has_left: Arc<AtomicBool>,
}

impl Departure {
    pub fn of(request: &HttpRequest) -> Self {
        Self { socket: request.conn_data().copied(), has_left: Arc::default() }
    }

    pub fn flag(&self) -> Arc<AtomicBool> {
        self.has_left.clone()
    }

    /// Waits for `work`, and keeps the flag up to date meanwhile.
    pub async fn watch<T>(self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        loop {
            match tokio::time::timeout(LOOK_EVERY, &mut work).await {
                Ok(result) => return result,
                Err(_) if self.socket.is_some_and(Socket::is_closed) => {
                    self.has_left.store(true, Ordering::Relaxed);
                }
                Err(_) => {}
            }
        }
    }
}

impl Drop for Departure {
    fn drop(&mut self) {
        self.has_left.store(true, Ordering::Relaxed);
    }
}

/// Keeps a new connection's socket where its requests find it.
pub fn note_socket(connection: &dyn Any, data: &mut Extensions) {
    if let Some(socket) = Socket::of(connection) {
        data.insert(socket);
    }
}

/// The descriptor stays open for as long as a handler of its connection runs.
#[cfg(unix)]
#[derive(Clone, Copy)]
struct Socket(std::os::fd::RawFd);

#[cfg(unix)]
impl Socket {
    fn of(connection: &dyn Any) -> Option<Self> {
        use std::os::fd::AsRawFd;

        use actix_tls::accept::rustls_0_23::TlsStream;
        use actix_web::rt::net::TcpStream;

        let inside_tls = || Some(connection.downcast_ref::<TlsStream<TcpStream>>()?.get_ref().0);
        connection.downcast_ref::<TcpStream>().or_else(inside_tls).map(|stream| Self(stream.as_raw_fd()))
    }

    /// If the system cannot tell, the client counts as present.
    fn is_closed(self) -> bool {
        use mio::{Events, Interest, Poll, Token, unix::SourceFd};

        let ask = || {
            let (mut poll, mut events) = (Poll::new()?, Events::with_capacity(1));
            poll.registry().register(&mut SourceFd(&self.0), Token(0), Interest::READABLE)?;
            poll.poll(&mut events, Some(Duration::ZERO))?;
            std::io::Result::Ok(events.iter().any(|event| event.is_read_closed()))
        };
        ask().unwrap_or(false)
    }
}

/// On other systems only a reset is noticed.
#[cfg(not(unix))]
#[derive(Clone, Copy)]
enum Socket {}

#[cfg(not(unix))]
impl Socket {
    fn of(_: &dyn Any) -> Option<Self> {
        None
    }

    fn is_closed(self) -> bool {
        match self {}
    }
}

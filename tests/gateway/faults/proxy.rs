//! Stands between gateways and Postgres, to cut their connections or lead them to another server.

use std::{
    io::{Read, Write},
    net::Shutdown,
    os::unix::net::{UnixListener, UnixStream},
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    thread,
};

use tempfile::TempDir;

use crate::harness::{Database, postgres};

const SOCKET: &str = ".s.PGSQL.5432";

pub struct Proxy {
    folder: TempDir,
    state: Arc<Mutex<State>>,
}

struct State {
    /// The folder of the server's socket.
    target: PathBuf,
    open: Vec<UnixStream>,
    /// Whether the target's connections pass nothing on, not even their end.
    is_silent: Arc<AtomicBool>,
}

fn pass(mut from: UnixStream, mut to: UnixStream, is_silent: &AtomicBool) {
    let mut buffer = [0; 8192];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        if !is_silent.load(Ordering::SeqCst) && to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    if !is_silent.load(Ordering::SeqCst) {
        let _ = to.shutdown(Shutdown::Both);
    }
}

impl Proxy {
    pub fn to(server: &Path) -> Self {
        let folder = postgres::server_folder();
        let listener = UnixListener::bind(folder.path().join(SOCKET)).unwrap();
        let state = Arc::new(Mutex::new(State {
            target: server.to_owned(),
            open: Vec::new(),
            is_silent: Arc::default(),
        }));
        let shared = state.clone();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let mut state = shared.lock().unwrap();
                let Ok(server) = UnixStream::connect(state.target.join(SOCKET)) else { continue };
                for (from, to) in [(&client, &server), (&server, &client)] {
                    let (from, to, is_silent) =
                        (from.try_clone().unwrap(), to.try_clone().unwrap(), state.is_silent.clone());
                    thread::spawn(move || pass(from, to, &is_silent));
                }
                state.open.push(client);
            }
        });
        Self { folder, state }
    }

    pub fn database(&self) -> Database {
        Database::at(postgres::url_of_socket(self.folder.path()))
    }

    pub fn cut(&self) {
        self.state.lock().unwrap().open.drain(..).for_each(|client| drop(client.shutdown(Shutdown::Both)));
    }

    /// As if the server's host had vanished.
    pub fn silence(&self) {
        self.state.lock().unwrap().is_silent.store(true, Ordering::SeqCst);
    }

    pub fn lead_to(&self, server: &Path) {
        let mut state = self.state.lock().unwrap();
        (state.target, state.is_silent) = (server.to_owned(), Arc::default());
    }
}

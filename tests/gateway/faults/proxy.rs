//! Stands between gateways and Postgres, to cut their connections or lead them to another server.

use std::{
    io,
    net::Shutdown,
    os::unix::net::{UnixListener, UnixStream},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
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
}

impl Proxy {
    pub fn to(server: &Path) -> Self {
        let folder = postgres::server_folder();
        let listener = UnixListener::bind(folder.path().join(SOCKET)).unwrap();
        let state = Arc::new(Mutex::new(State { target: server.to_owned(), open: Vec::new() }));
        let shared = state.clone();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let mut state = shared.lock().unwrap();
                let Ok(server) = UnixStream::connect(state.target.join(SOCKET)) else { continue };
                for (from, to) in [(&client, &server), (&server, &client)] {
                    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    thread::spawn(move || (io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both)));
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

    pub fn lead_to(&self, server: &Path) {
        server.clone_into(&mut self.state.lock().unwrap().target);
    }
}

//! A real Oxigraph server, and a relay in front of it that can fail.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    process::{Child, Stdio},
    sync::{Arc, Mutex},
    thread,
};

use ureq::Agent;

use crate::harness::{process::python, rdf, wait_until};

fn agent() -> Agent {
    Agent::config_builder().proxy(None).http_status_as_error(false).max_idle_connections(0).build().into()
}

/// It keeps its data in memory.
pub struct Oxigraph {
    pub url: String,
    process: Child,
}

impl Oxigraph {
    pub fn start() -> Self {
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        Self::start_at(&address.to_string())
    }

    fn start_at(address: &str) -> Self {
        let mut command = python("oxigraph");
        command.args(["serve", "--bind", address]).stdout(Stdio::null()).stderr(Stdio::null());
        let store = Self { url: format!("http://{address}"), process: command.spawn().unwrap() };
        wait_until("Oxigraph listens", || TcpStream::connect(address).is_ok());
        store
    }

    /// Kills it, and starts an empty one in its place.
    pub fn restart(self) -> Self {
        let address = self.url.replace("http://", "");
        drop(self);
        Self::start_at(&address)
    }

    pub fn update(&self, text: &str) {
        let request = agent().post(format!("{}/update", self.url)).content_type("application/sparql-update");
        assert!(request.send(text).unwrap().status().is_success());
    }

    /// All that it holds, as N-Quads.
    pub fn everything(&self) -> String {
        let request = agent().get(format!("{}/store", self.url)).header("Accept", "application/n-quads");
        request.call().unwrap().body_mut().read_to_string().unwrap()
    }

    /// The canonical statements, without the ledger of a mirror in the default graph.
    pub fn statements(&self) -> String {
        let all = self.everything();
        let data = all.lines().filter(|line| !line.ends_with("<urn:framegate:mirror> ."));
        rdf::canonical(&rdf::from_nquads(&Vec::from_iter(data).join("\n")))
    }
}

impl Drop for Oxigraph {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// What the relay does with an update.
pub enum Fate {
    Pass,
    /// The store gets it, and the mirror no answer.
    LoseAnswer,
    Answer(u16),
}

#[derive(Clone, Default)]
pub struct Seen {
    pub updates: Vec<String>,
    pub authorizations: Vec<String>,
}

pub struct Relay {
    pub url: String,
    seen: Arc<Mutex<Seen>>,
}

impl Relay {
    /// `decide` gets the number of the update, from 0.
    pub fn to(store: &Oxigraph, mut decide: impl FnMut(usize) -> Fate + Send + 'static) -> Self {
        let (listener, target) = (TcpListener::bind("127.0.0.1:0").unwrap(), store.url.clone());
        let relay = Self { url: format!("http://{}", listener.local_addr().unwrap()), seen: Arc::default() };
        let seen = relay.seen.clone();
        let mut serve = move |stream: TcpStream| {
            let (mut reader, mut head) = (BufReader::new(&stream), String::new());
            while !head.ends_with("\r\n\r\n") {
                reader.read_line(&mut head).ok().filter(|length| *length > 0)?;
            }
            let header =
                |name: &str| head.lines().find_map(|line| line.strip_prefix(name)).unwrap_or_default();
            let mut body = vec![0; header("content-length: ").parse().ok()?];
            reader.read_exact(&mut body).ok()?;
            let (path, body) = (head.split(' ').nth(1)?, String::from_utf8(body).ok()?);
            let number = {
                let mut seen = seen.lock().unwrap();
                seen.authorizations.push(header("authorization: ").to_owned());
                seen.updates.extend((path == "/update").then(|| body.clone()));
                seen.updates.len().saturating_sub(1)
            };
            let fate = if path == "/update" { decide(number) } else { Fate::Pass };
            let (status, text) = match fate {
                Fate::Answer(status) => (status, String::new()),
                Fate::Pass | Fate::LoseAnswer => {
                    let request =
                        agent().post(format!("{target}{path}")).content_type(header("content-type: "));
                    let mut answer = request.header("Accept", header("accept: ")).send(body).ok()?;
                    (answer.status().as_u16(), answer.body_mut().read_to_string().ok()?)
                }
            };
            let answer = format!("HTTP/1.1 {status} Relayed\r\nContent-Length: {}\r\n\r\n{text}", text.len());
            (!matches!(fate, Fate::LoseAnswer)).then(|| (&stream).write_all(answer.as_bytes()))
        };
        thread::spawn(move || listener.incoming().flatten().for_each(|stream| _ = serve(stream)));
        relay
    }

    pub fn seen(&self) -> Seen {
        self.seen.lock().unwrap().clone()
    }
}

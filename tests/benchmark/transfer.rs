//! Requests whose body or answer is too large to hold, and that may take any time.

use std::{fs::File, io::Read, path::Path};

use memchr::memmem::Finder;
use ureq::{Agent, AsSendBody, Body, http};

use crate::harness::{Gateway, Value};

pub struct Response(http::Response<Body>);

/// `request` is a method and a path, such as `GET /healthz`.
pub fn send(gateway: &Gateway, request: &str, headers: &[(&str, &str)], body: impl AsSendBody) -> Response {
    let (method, path) = request.split_once(' ').unwrap();
    let agent: Agent =
        Agent::config_builder().proxy(None).http_status_as_error(false).max_redirects(0).build().into();
    let mut builder = http::Request::builder().method(method).uri(gateway.url() + path);
    builder = builder.header("Authorization", format!("Bearer {}", gateway.token()));
    let builder = headers.iter().fold(builder, |builder, (name, value)| builder.header(*name, *value));
    Response(agent.run(builder.body(body).unwrap()).unwrap_or_else(|error| panic!("{request}: {error}")))
}

pub fn get(gateway: &Gateway, path: &str) -> Response {
    send(gateway, &format!("GET {path}"), &[], ())
}

pub fn post_file(gateway: &Gateway, path: &str, media_type: &str, file: &Path) -> Response {
    send(gateway, &format!("POST {path}"), &[("Content-Type", media_type)], File::open(file).unwrap())
}

impl Response {
    pub fn status(&self) -> u16 {
        self.0.status().as_u16()
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status(), status, "{:.1000}", std::io::read_to_string(self.reader()).unwrap());
        self
    }

    pub fn reader(self) -> impl Read {
        self.0.into_body().into_reader()
    }

    pub fn json(self) -> Value {
        serde_json::from_reader(std::io::BufReader::new(self.reader())).unwrap()
    }

    /// How often the answer has `text`, which must not overlap with itself.
    pub fn count(self, text: &str) -> usize {
        let (finder, mut reader) = (Finder::new(text), self.reader());
        let (mut buffer, mut kept, mut count) = (vec![0; 1 << 20], 0, 0);
        loop {
            let end = kept + reader.read(&mut buffer[kept..]).unwrap();
            if end == kept {
                return count;
            }
            count += finder.find_iter(&buffer[..end]).count();
            // The text may begin in this piece and end in the next.
            kept = end.min(text.len() - 1);
            buffer.copy_within(end - kept..end, 0);
        }
    }
}

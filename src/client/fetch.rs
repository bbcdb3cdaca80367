//! Fetches remote JSON-LD contexts. Uploads choose the URL, so every request passes the allow-list.

mod allow_list;
mod error;
#[cfg(test)]
mod mock;
#[cfg(test)]
mod tests;

use std::{
    io::Read,
    time::{Duration, Instant},
};

use ureq::{
    Agent, Body,
    config::ConfigBuilder,
    http::{Response, header},
    typestate::AgentScope,
};
use url::Url;

use self::allow_list::AllowList;
use super::{Trust, link, tls::agent_with};
use crate::jsonld::flag_to_fetch;
use crate::syntax::{Compression, TextError, decode, decompress};

pub use self::error::{Failure, FetchError};

const ACCEPT: &str = "application/ld+json;profile=\"http://www.w3.org/ns/json-ld#context\", \
                      application/ld+json, application/json;q=0.9, */*;q=0.1";

/// The bounds on one fetch, with all its redirects and alternate links.
#[derive(Clone, Copy, Debug)]
struct Limits {
    bytes: usize,
    time: Duration,
    hops: usize,
}

const LIMITS: Limits = Limits { bytes: 8 << 20, time: Duration::from_secs(8), hops: 8 };

/// A blocking client for contexts, over HTTPS only.
#[derive(Debug)]
pub struct Fetcher {
    agent: Agent,
    allowed: AllowList,
    limits: Limits,
}

#[derive(Debug)]
pub struct Fetched {
    pub text: String,
    /// Where the text was found in the end, which is the base of its relative references.
    pub url: String,
}

enum Answer {
    Document(String),
    /// A redirect or alternate link, perhaps relative.
    Elsewhere(String),
}

impl Fetcher {
    /// Allows the well-known vocabulary hosts and `extra_hosts`, each `host` or `host:port`.
    pub fn new(extra_hosts: &[String]) -> Self {
        Self::with(Agent::config_builder(), Trust::default(), AllowList::well_known_and(extra_hosts), LIMITS)
    }

    fn with(config: ConfigBuilder<AgentScope>, trust: Trust, allowed: AllowList, limits: Limits) -> Self {
        let config = config
            .https_only(true)
            .max_redirects(0)
            .http_status_as_error(false)
            .max_idle_connections(0)
            .user_agent(concat!("framegate/", env!("CARGO_PKG_VERSION")))
            .accept(ACCEPT);
        Self { agent: agent_with(config.build(), trust), allowed, limits }
    }

    /// Reads the context at `url`, over HTTPS even if it says `http://`.
    pub fn fetch(&self, url: &str) -> Result<Fetched, FetchError> {
        let deadline = Instant::now() + self.limits.time;
        let mut target = Url::parse(url).map_err(|_| Failure::NotHttps.at(url))?;
        for hop in 0..=self.limits.hops {
            let flag = flag_to_fetch(target.as_str()).filter(|_| hop > 0);
            let admitted = self.allowed.admit(target).map_err(|error| match (error, flag) {
                (FetchError::NotAllowed, Some(flag)) => Failure::LeadsAway(flag).at(url),
                (error, _) => error,
            })?;
            target = match self
                .request(&admitted, deadline)
                .map_err(|failure| failure.at(admitted.as_str()))?
            {
                Answer::Document(text) => return Ok(Fetched { text, url: admitted.into() }),
                Answer::Elsewhere(next) => admitted.join(&next).map_err(|_| Failure::NotHttps.at(&next))?,
            };
        }
        Err(Failure::TooManyHops(self.limits.hops).at(url))
    }

    /// JSON-LD 1.1 API, section 9.4.1.
    fn request(&self, url: &Url, deadline: Instant) -> Result<Answer, Failure> {
        let left =
            deadline.checked_duration_since(Instant::now()).ok_or(Failure::TooSlow(self.limits.time))?;
        let request = self.agent.get(url.as_str()).config().timeout_global(Some(left)).build();
        let mut response = request.call().map_err(|error| self.failure(error))?;
        let status = response.status();
        if status.is_redirection()
            && let Some(location) = values(&response, header::LOCATION).next()
        {
            return Ok(Answer::Elsewhere(location.to_owned()));
        }
        if !status.is_success() {
            return Err(Failure::Status(status.as_u16()));
        }
        let media_type = response.body().mime_type().unwrap_or_default().trim().to_ascii_lowercase();
        let is_json = media_type == "application/json" || media_type.ends_with("+json");
        if !is_json && let Some(alternate) = values(&response, header::LINK).find_map(link::json_ld_alternate)
        {
            return Ok(Answer::Elsewhere(alternate.to_owned()));
        }
        // Unlike the specification, we go by the text: static hosts serve `.jsonld` files under any type.
        let text = self.text(response.body_mut())?;
        if text.trim_start().starts_with('{') { Ok(Answer::Document(text)) } else { Err(Failure::NotJson) }
    }

    fn text(&self, body: &mut Body) -> Result<String, Failure> {
        let limit = self.limits.bytes;
        let mut bytes = Vec::new();
        let read = body.as_reader().take(limit as u64 + 1).read_to_end(&mut bytes);
        if read.map_err(|error| self.failure(error.into()))? > limit {
            return Err(Failure::TooLarge(limit));
        }
        let plain = decompress(bytes, Compression::Identity, limit);
        plain.and_then(|plain| decode(plain, body.charset())).map_err(|error| match error {
            TextError::TooLarge { limit } => Failure::TooLarge(limit),
            _ => Failure::NotJson,
        })
    }

    fn failure(&self, error: ureq::Error) -> Failure {
        match error {
            ureq::Error::Timeout(_) => Failure::TooSlow(self.limits.time),
            error => Failure::Connection(error.to_string()),
        }
    }
}

fn values(response: &Response<Body>, name: header::HeaderName) -> impl Iterator<Item = &str> {
    response.headers().get_all(name).into_iter().filter_map(|value| str::from_utf8(value.as_bytes()).ok())
}

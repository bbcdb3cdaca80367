//! Requests to a SPARQL store, by the SPARQL 1.1 Protocol.

use std::{io::Read, time::Duration};

use base64::{Engine, prelude::BASE64_STANDARD};
use oxrdf::Term;
use percent_encoding::percent_decode_str;
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use ureq::{
    Agent,
    http::{StatusCode, header},
};
use url::Url;

use super::{Trust, address::is_loopback, request::agent};

const TIMEOUT: Duration = Duration::from_secs(600);
const ANSWER_BYTES: u64 = 64 << 20;
/// How much of a refusal is shown.
const REFUSAL_BYTES: usize = 400;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("give the store's URL from http:// or https:// on, such as http://localhost:7878/update")]
    InvalidUrl,
    #[error("no store answers at {url} ({reason}); check that it runs, and its URL")]
    Unreachable { url: String, reason: String },
    #[error("the store at {url} answers {status}{text}; {}", advice(*.status))]
    Refused { url: String, status: StatusCode, text: String },
    #[error(
        "{0} does not answer a query with SPARQL results in JSON; give the store's URL for queries as --query-url"
    )]
    NoResults(String),
}

fn advice(status: StatusCode) -> &'static str {
    match status.as_u16() {
        300..=399 => "credentials follow no redirect, so give the store's own URL",
        401 | 403 => "give credentials that may read and write it, with --store-user or --store-token",
        404..=406 | 415 => "--to is its URL for SPARQL Update, and --query-url that for queries",
        413 => "lower --batch, or raise the store's limit on requests",
        _ => "see the store's log",
    }
}

impl StoreError {
    /// Whether the same request may succeed later.
    pub fn may_pass(&self) -> bool {
        match self {
            Self::Unreachable { .. } => true,
            Self::Refused { status, .. } => {
                status.is_server_error() || [408, 409, 429].contains(&status.as_u16())
            }
            Self::InvalidUrl | Self::NoResults(_) => false,
        }
    }
}

pub enum Credentials {
    /// `name:password`.
    Basic(String),
    Bearer(String),
}

struct Endpoint {
    agent: Agent,
    /// Without a user name or password.
    url: Url,
    authorization: Option<String>,
}

impl Endpoint {
    /// A user name in the URL wins over `credentials`.
    fn new(mut url: Url, credentials: Option<&Credentials>, trust: Trust) -> Result<Self, StoreError> {
        let decoded = |text| percent_decode_str(text).decode_utf8_lossy();
        let in_url = (!url.username().is_empty() || url.password().is_some()).then(|| {
            Credentials::Basic(format!(
                "{}:{}",
                decoded(url.username()),
                decoded(url.password().unwrap_or(""))
            ))
        });
        let authorization = in_url.as_ref().or(credentials).map(|credentials| match credentials {
            Credentials::Basic(user) => format!("Basic {}", BASE64_STANDARD.encode(user)),
            Credentials::Bearer(token) => format!("Bearer {token}"),
        });
        url.set_username("").and_then(|()| url.set_password(None)).map_err(|()| StoreError::InvalidUrl)?;
        Ok(Self { agent: agent(is_loopback(&url), trust, Some(TIMEOUT)), url, authorization })
    }

    /// The URL for messages. Its query may hold a key.
    fn name(&self) -> String {
        self.url[..url::Position::AfterPath].to_owned()
    }

    fn post(&self, media_type: &str, accepted: &str, body: &str) -> Result<Vec<u8>, StoreError> {
        let unreachable = |reason: String| StoreError::Unreachable { url: self.name(), reason };
        let mut request =
            self.agent.post(self.url.as_str()).content_type(media_type).header(header::ACCEPT, accepted);
        if let Some(authorization) = &self.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        let response = request.send(body).map_err(|error| unreachable(error.to_string()))?;
        let (status, mut bytes) = (response.status(), Vec::new());
        let read = response.into_body().into_reader().take(ANSWER_BYTES).read_to_end(&mut bytes);
        if status.is_success() {
            return read.map(|_| bytes).map_err(|error| unreachable(error.to_string()));
        }
        let text = String::from_utf8_lossy(&bytes[..bytes.len().min(REFUSAL_BYTES)]);
        let text = Vec::from_iter(text.split_whitespace()).join(" ");
        let text = if text.is_empty() { text } else { format!(" ({text})") };
        Err(StoreError::Refused { url: self.name(), status, text })
    }
}

/// A blocking client. Its credentials go to its two URLs and nowhere else.
pub struct SparqlStore {
    updates: Endpoint,
    queries: Endpoint,
}

fn parse(url: &str) -> Result<Url, StoreError> {
    Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https")).ok_or(StoreError::InvalidUrl)
}

/// The URLs for updates and for queries, as common stores have them.
fn both_urls(given: Url) -> [Url; 2] {
    let paths = match given.path().trim_end_matches('/').rsplit_once('/') {
        None => ["/update".to_owned(), "/query".to_owned()],
        Some((start, "update" | "query")) => [format!("{start}/update"), format!("{start}/query")],
        Some((start, "statements")) => [given.path().to_owned(), start.to_owned()],
        Some(_) => [given.path().to_owned(), given.path().to_owned()],
    };
    paths.map(|path| {
        let mut url = given.clone();
        url.set_path(&path);
        url
    })
}

impl SparqlStore {
    pub fn new(
        update_url: &str,
        query_url: Option<&str>,
        credentials: Option<&Credentials>,
        trust: Trust,
    ) -> Result<Self, StoreError> {
        let [updates, queries] = match query_url {
            Some(query_url) => [parse(update_url)?, parse(query_url)?],
            None => both_urls(parse(update_url)?),
        };
        let updates = Endpoint::new(updates, credentials, trust.clone())?;
        let mut queries = Endpoint::new(queries, credentials, trust)?;
        if queries.authorization.is_none() && queries.url.origin() == updates.url.origin() {
            queries.authorization.clone_from(&updates.authorization);
        }
        Ok(Self { updates, queries })
    }

    pub fn update(&self, text: &str) -> Result<(), StoreError> {
        self.updates.post("application/sparql-update", "*/*", text).map(drop)
    }

    /// The values of a `SELECT` query's first variable.
    pub fn select(&self, text: &str) -> Result<Vec<Term>, StoreError> {
        let format = QueryResultsFormat::Json;
        let answer = self.queries.post("application/sparql-query", format.media_type(), text)?;
        let no_results = || StoreError::NoResults(self.queries.name());
        let Ok(SliceQueryResultsParserOutput::Solutions(rows)) =
            QueryResultsParser::from_format(format).for_slice(&answer)
        else {
            return Err(no_results());
        };
        rows.map(|row| row.ok().and_then(|row| row.get(0).cloned()).ok_or_else(no_results)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_url_for_queries_follows_from_that_for_updates() {
        for (given, expected) in [
            ("", ["/update", "/query"]),
            ("/plant/update", ["/plant/update", "/plant/query"]),
            ("/repositories/plant/statements", ["/repositories/plant/statements", "/repositories/plant"]),
            ("/sparql", ["/sparql", "/sparql"]),
        ] {
            let urls = both_urls(parse(&format!("https://store.example{given}")).unwrap());
            assert_eq!(urls.each_ref().map(Url::path), expected);
        }
    }
}

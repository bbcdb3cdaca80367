//! Why a context was not fetched.

use std::time::Duration;

use url::Url;

#[derive(Debug, thiserror::Error)]
pub enum FetchError {
    /// The URL is not on the allow-list, so nothing was requested.
    #[error("contexts are not fetched from there")]
    NotAllowed,
    #[error("could not fetch {url}: {failure}")]
    Failed { url: String, failure: Failure },
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error("it is not an http:// or https:// URL")]
    NotHttps,
    #[error("a context's URL may not hold a user name or password")]
    Credentials,
    #[error("the connection failed ({0})")]
    Connection(String),
    #[error("the server answered with status {0}")]
    Status(u16),
    #[error("the answer is not a JSON object, and links to no JSON-LD alternate")]
    NotJson,
    #[error("it is larger than {0} bytes")]
    TooLarge(usize),
    #[error("it took longer than {0:?}")]
    TooSlow(Duration),
    /// Holds the flag that would allow the other place.
    #[error(
        "it leads to a place that contexts are not fetched from, unless the gateway is started with `{0}`"
    )]
    LeadsAway(String),
    #[error("it leads through more than {0} redirects and alternate links")]
    TooManyHops(usize),
}

impl Failure {
    /// Messages reach logs, so the URL is shown short and without credentials.
    pub(super) fn at(self, url: &str) -> FetchError {
        let shown = Url::parse(url).map_or(url.escape_debug().to_string(), |mut url| {
            let _ = (url.set_username(""), url.set_password(None));
            url.into()
        });
        FetchError::Failed { url: shown.chars().take(200).collect(), failure: self }
    }
}

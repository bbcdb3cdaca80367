//! Where a gateway is.

use std::{fmt, str::FromStr};

use url::{Host, Url};

/// A gateway's URL, perhaps with a path before `/v1`. It is written without a closing slash.
#[derive(Clone, Debug)]
pub struct Address(Url);

#[derive(Debug, thiserror::Error)]
#[error("a gateway's URL starts with http:// or https://, and has no user name, password, query or fragment")]
pub struct InvalidAddress;

pub(super) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.is_loopback(),
        None => false,
    }
}

impl Address {
    pub fn is_loopback(&self) -> bool {
        is_loopback(&self.0)
    }
}

impl FromStr for Address {
    type Err = InvalidAddress;

    fn from_str(text: &str) -> Result<Self, InvalidAddress> {
        let url = Url::parse(text).map_err(|_| InvalidAddress)?;
        let fits = matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().or(url.query()).or(url.fragment()).is_none();
        if fits { Ok(Self(url)) } else { Err(InvalidAddress) }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_str().trim_end_matches('/'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_machine_is_loopback() {
        let is_loopback = |url: &str| url.parse::<Address>().unwrap().is_loopback();
        for url in ["http://127.0.0.1:1", "http://LOCALHOST/", "https://[::1]:1/gateway"] {
            assert!(is_loopback(url), "{url}");
        }
        for url in ["http://localhost.example", "http://127.0.0.1.example", "http://192.0.2.1"] {
            assert!(!is_loopback(url), "{url}");
        }
    }

    #[test]
    fn an_address_is_a_plain_http_url() {
        assert_eq!("HTTP://a.example:80/b/".parse::<Address>().unwrap().to_string(), "http://a.example/b");
        for url in ["localhost:8080", "http://localhost@a.example", "http://a.example?b", "file:///a"] {
            assert!(url.parse::<Address>().is_err(), "{url}");
        }
    }
}

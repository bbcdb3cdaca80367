//! Which URLs may be requested. There is no I/O here.

use url::Url;

use super::{Failure, FetchError};

/// Publishers of vocabularies, and the hosts that their persistent URLs redirect to. Of a host where
/// anyone can put a file, only the folders of such publishers are listed.
const WELL_KNOWN_HOSTS: &[&str] = &[
    "digitalbazaar.github.io",
    "eclipse-dataspace-protocol-base.github.io",
    "geojson.org",
    "gs1.github.io",
    "iiif.io",
    "international-data-spaces-association.github.io",
    "json-ld.org",
    "linked.art",
    "openbadgespec.org",
    "purl.archive.org",
    "purl.org",
    "raw.githubusercontent.com/codemeta/codemeta/",
    "raw.githubusercontent.com/smart-data-models/",
    "ref.gs1.org",
    "schema.org",
    "semiceu.github.io",
    "smart-data-models.github.io",
    "smartdatamodels.org",
    "spdx.github.io",
    "spdx.org",
    "uri.etsi.org",
    "w3.org",
    "w3c-ccg.github.io",
    "w3c.github.io",
    "w3id.org",
    "www.researchobject.org",
    "www.schema.org",
    "www.w3.org",
];

/// Hosts, each with its port unless that is 443, and a folder that ends in a slash. A host does not cover its subdomains.
#[derive(Debug)]
pub(super) struct AllowList(Vec<(String, String)>);

impl AllowList {
    pub(super) fn well_known_and(extra: &[String]) -> Self {
        Self::of(WELL_KNOWN_HOSTS.iter().copied().chain(extra.iter().map(String::as_str)))
    }

    /// An entry that is not `host`, `host:port` or one of these with a folder allows nothing, and is logged.
    pub(super) fn of<'a>(entries: impl IntoIterator<Item = &'a str>) -> Self {
        let parse = |entry: &str| {
            let url = Url::parse(&format!("https://{}", entry.trim())).ok();
            let url = url.filter(|_| !entry.contains("//") && !entry.contains(['\\', '@', '?', '#', '*']));
            if url.is_none() {
                tracing::warn!(
                    "ignoring --allow-context-host {entry:?}; write it as host, host:port or host/folder"
                );
            }
            url.map(|url| (authority(&url), format!("{}/", url.path().trim_end_matches('/'))))
        };
        Self(entries.into_iter().filter_map(parse).collect())
    }

    /// The HTTPS URL to request in place of `url`, if it is allowed.
    pub(super) fn admit(&self, mut url: Url) -> Result<Url, FetchError> {
        if !matches!(url.scheme(), "http" | "https") || url.set_scheme("https").is_err() {
            return Err(Failure::NotHttps.at(url.as_str()));
        }
        if !url.username().is_empty() || url.password().is_some() {
            return Err(Failure::Credentials.at(url.as_str()));
        }
        let host = authority(&url);
        // A server may decode an escaped slash or dot, and so leave the folder.
        let is_plain = !["%2f", "%5c", "%2e", "%25", ";"]
            .iter()
            .any(|sign| url.path().to_ascii_lowercase().contains(sign));
        let covers = |folder: &str| folder == "/" || (is_plain && url.path().starts_with(folder));
        if !self.0.iter().any(|(listed, folder)| *listed == host && covers(folder)) {
            return Err(FetchError::NotAllowed);
        }
        url.set_fragment(None);
        Ok(url)
    }
}

fn authority(url: &Url) -> String {
    url[url::Position::BeforeHost..url::Position::AfterPort].to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::jsonld::flag_to_fetch;

    fn admit(url: &str) -> Result<String, FetchError> {
        let extra =
            ["Vocab.Example", "ports.example:8443", "[::1]:8443", "https://typo.example", "a@b.example"];
        AllowList::well_known_and(&extra.map(String::from)).admit(url.parse().unwrap()).map(String::from)
    }

    #[test]
    fn listed_hosts_are_read_over_https() {
        for (url, requested) in [
            ("http://schema.org", "https://schema.org/"),
            ("http://schema.org:80/", "https://schema.org/"),
            ("http://schema.org:443/", "https://schema.org/"),
            ("HTTPS://WWW.W3.ORG:443/ns/anno.jsonld#x", "https://www.w3.org/ns/anno.jsonld"),
            ("https://vocab.example/c?v=2", "https://vocab.example/c?v=2"),
            ("http://ports.example:8443/c", "https://ports.example:8443/c"),
            ("https://[0::1]:8443/c", "https://[::1]:8443/c"),
            ("https://schema.org\\@other.example/", "https://schema.org/@other.example/"),
        ] {
            assert_eq!(admit(url).unwrap(), requested);
        }
    }

    #[test]
    fn a_folder_allows_only_what_is_in_it() {
        let admits = |path: &str| {
            AllowList::of(["files.example/vocab"])
                .admit(format!("https://files.example{path}").parse().unwrap())
                .is_ok()
        };
        assert!(admits("/vocab/a/c.jsonld"));
        for path in [
            "/",
            "/vocabulary/c",
            "/vocab/../other/c",
            "/vocab/%2e%2e/other/c",
            "/vocab/..%2Fother/c",
            "/vocab/..;/other/c",
        ] {
            assert!(!admits(path), "{path}");
        }
    }

    #[test]
    fn other_hosts_and_ports_are_named_in_the_refusal() {
        for expected in [
            "schema.org.other.example",
            "notschema.org",
            "sub.schema.org",
            "schema.org:8443",
            "schema.org:80",
            "ports.example",
            "typo.example",
            "b.example",
            "127.0.0.1",
        ] {
            let url = format!("https://{expected}/schema.org");
            assert!(matches!(admit(&url), Err(FetchError::NotAllowed)), "{url}");
            assert_eq!(flag_to_fetch(&url).unwrap(), format!("--allow-context-host {expected}"));
            assert!(AllowList::of([expected]).admit(url.parse().unwrap()).is_ok());
        }
    }

    #[test]
    fn the_flag_for_a_shared_host_names_one_folder_and_none_is_unsafe_in_a_shell() {
        let flag = flag_to_fetch("https://raw.githubusercontent.com/acme/terms/main/c.jsonld");
        assert_eq!(flag.unwrap(), "--allow-context-host raw.githubusercontent.com/acme");
        for url in
            ["urn:example:c", "https://a;b.example/", "https://$(a).example/", "https://secret@a.example/"]
        {
            assert_eq!(flag_to_fetch(url), None);
        }
    }

    #[test]
    fn other_schemes_and_credentials_are_refused_and_not_shown() {
        for (url, expected) in [
            ("ftp://schema.org/c", Failure::NotHttps),
            ("file:///c.jsonld", Failure::NotHttps),
            ("urn:example:c", Failure::NotHttps),
            ("https://secret@schema.org/", Failure::Credentials),
            ("https://:secret@schema.org/", Failure::Credentials),
            ("https://schema.org:secret@other.example/", Failure::Credentials),
        ] {
            let error = admit(url).unwrap_err();
            assert!(!error.to_string().contains("secret"));
            assert!(matches!(error, FetchError::Failed { failure, .. } if failure == expected), "{url}");
        }
    }
}

//! The addresses of pages. Every link is built here, so that a user's text never becomes a link unchecked.

use std::fmt::Display;

use crate::{
    api::EdgeInfo,
    history::CommitId,
    model::{At, DatasetName, RefName, ReviewId, ShareName},
    object::VersionIri,
};

/// The pages of one dataset, at one point of its history.
#[derive(Clone)]
pub struct Links {
    pub dataset: DatasetName,
    pub at: Option<At>,
    /// The share through which staff look at the dataset, to see what its partner sees.
    pub share: Option<ShareName>,
}

pub type Parameter<'a> = (&'a str, &'a dyn Display);

/// Appends the parameters to the path as a query string, leaving out those with empty values.
pub fn with_query(path: &str, parameters: &[Parameter<'_>]) -> String {
    let given = parameters
        .iter()
        .map(|(name, value)| (name, value.to_string()))
        .filter(|(_, value)| !value.is_empty());
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
}

/// The path of the link that signs the admin in once.
pub fn invitation(code: &str) -> String {
    with_query("/ui/enter", &[("code", &code)])
}

/// An IRI of the data as a link, if it leads to a web page. `javascript:` and `data:` never do.
pub fn outside(iri: &str) -> Option<String> {
    let (scheme, _) = iri.split_once("://")?;
    ["http", "https"].iter().any(|safe| scheme.eq_ignore_ascii_case(safe)).then(|| iri.to_owned())
}

/// The path if it is one of our pages, and otherwise `/`. This keeps a redirect from leaving the gateway, as `//host`
/// or `/\host` would.
pub fn local(path: &str) -> &str {
    let is_ours =
        path.starts_with("/ui/") && path.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    if is_ours { path } else { "/" }
}

impl Links {
    pub fn of(dataset: DatasetName) -> Self {
        Self { dataset, at: None, share: None }
    }

    /// The address of a page without `at` and `as`, for a page that is the same at every point of the history.
    pub fn path(&self, page: &str) -> String {
        format!("/ui/datasets/{}{page}", self.dataset)
    }

    pub fn at_text(&self) -> String {
        self.at.as_ref().map(At::to_string).unwrap_or_default()
    }

    pub fn with(&self, page: &str, parameters: &[Parameter<'_>]) -> String {
        let share = self.share.as_deref().unwrap_or_default();
        with_query(&self.path(page), &[parameters, &[("at", &self.at_text()), ("as", &share)]].concat())
    }

    pub fn page(&self, page: &str) -> String {
        self.with(page, &[])
    }

    /// The page of the object that a persistent or versioned IRI names.
    pub fn object(&self, iri: impl Display) -> String {
        self.with("/object", &[("iri", &iri)])
    }

    pub fn versions(&self, object: impl Display) -> String {
        self.with("/versions", &[("iri", &object)])
    }

    pub fn of_type(&self, name: impl Display) -> String {
        self.with("", &[("type", &name)])
    }

    pub fn compare(&self, from: &VersionIri, to: &VersionIri) -> String {
        self.with("/compare", &[("from", from), ("to", to)])
    }

    /// The page that shows what has changed in the target of a stale link, and on which the link can be confirmed.
    pub fn stale(&self, edge: &EdgeInfo) -> String {
        let Some(current) = &edge.current else { return self.versions(&edge.object.object) };
        self.with("/compare", &[("from", &edge.object), ("to", current), ("source", &edge.subject.object)])
    }

    pub fn tag(&self, name: &RefName) -> String {
        with_query(&self.path("/tag"), &[("name", name)])
    }

    pub fn commit(&self, commit: &CommitId) -> String {
        self.page(&format!("/commits/{}", commit.0))
    }

    pub fn review(&self, review: &ReviewId) -> String {
        self.path(&format!("/reviews/{review}"))
    }

    pub fn share(&self, share: &ShareName) -> String {
        self.path(&format!("/shares/{share}"))
    }

    pub fn moved_to(&self, at: At) -> Self {
        Self { at: Some(at).filter(|at| *at != At::default()), ..self.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_web_addresses_become_links_and_only_own_pages_are_returned_to() {
        for iri in
            ["javascript:alert(1)", "JavaScript://a.example/%0Aalert(1)", "data:text/html,x", "urn:http://a"]
        {
            assert_eq!(outside(iri), None);
        }
        assert!(outside("HTTPS://a.example/").is_some());
        for path in ["//a.example/ui/", "https://a.example/ui/", "/ui/\\a", "/ui/\r\nx: y", ""] {
            assert_eq!(local(path), "/");
        }
        assert_eq!(local("/ui/datasets/a?q=b"), "/ui/datasets/a?q=b");
    }
}

//! The small vocabulary of JSON-LD's syntax: keywords, containers, directions and forms of IRIs.

use std::ops::BitOr;

/// Whether `text` is a keyword of JSON-LD 1.1. Those of framing are not among them.
pub fn is_keyword(text: &str) -> bool {
    text.strip_prefix('@').is_some_and(|name| {
        matches!(
            name,
            "base" | "container" | "context" | "direction" | "graph" | "id" | "import" | "included"
        ) || matches!(name, "index" | "json" | "language" | "list" | "nest" | "none" | "prefix" | "propagate")
            || matches!(name, "protected" | "reverse" | "set" | "type" | "value" | "version" | "vocab")
    })
}

/// Whether `text` is `@` and letters, the form that is reserved for keywords.
pub fn has_keyword_form(text: &str) -> bool {
    text.strip_prefix('@')
        .is_some_and(|name| !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphabetic()))
}

/// Whether `text` starts with a scheme and a colon, as an absolute IRI does.
pub fn has_scheme(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.bytes().find(|b| !b.is_ascii_alphanumeric() && !matches!(b, b'+' | b'-' | b'.')) == Some(b':')
}

/// Whether `text` is a blank node identifier.
pub fn is_blank(text: &str) -> bool {
    text.starts_with("_:")
}

/// The prefix and suffix of what may be a compact IRI.
pub(super) fn split_compact(text: &str) -> Option<(&str, &str)> {
    let colon = text.bytes().position(|byte| byte == b':').filter(|at| *at > 0)?;
    Some((&text[..colon], &text[colon + 1..]))
}

/// Resolves a reference as RFC 3986, 5.2 says, with no check and no other normalization.
pub(super) fn resolve(base: &str, reference: &str) -> String {
    let (base, reference) = (Parts::of(base), Parts::of(reference));
    let inherits = reference.scheme.is_empty() && reference.authority.is_empty();
    let mut out = if reference.scheme.is_empty() { base.scheme } else { reference.scheme }.to_owned();
    out.push_str(if inherits { base.authority } else { reference.authority });
    if inherits && reference.path.is_empty() {
        out.extend([base.path, if reference.query.is_empty() { base.query } else { reference.query }]);
    } else {
        let folder = match base.path.rfind('/') {
            _ if !inherits || reference.path.starts_with('/') => "",
            Some(at) => &base.path[..=at],
            None if base.authority.is_empty() => "",
            None => "/",
        };
        out.extend([&without_dot_segments(&[folder, reference.path].concat()), reference.query]);
    }
    out + reference.fragment
}

/// The five parts of a reference, each with its delimiters, so that an absent one is empty.
struct Parts<'a> {
    scheme: &'a str,
    authority: &'a str,
    path: &'a str,
    query: &'a str,
    fragment: &'a str,
}

impl<'a> Parts<'a> {
    fn of(text: &'a str) -> Self {
        let cut = |text: &'a str, at: Option<usize>| text.split_at(at.unwrap_or(text.len()));
        let (rest, fragment) = cut(text, text.find('#'));
        let (rest, query) = cut(rest, rest.find('?'));
        let (scheme, rest) =
            rest.split_at(rest.find(':').filter(|_| has_scheme(rest)).map_or(0, |at| at + 1));
        let (authority, path) = match rest.strip_prefix("//") {
            Some(host) => cut(rest, host.find('/').map(|at| at + 2)),
            None => ("", rest),
        };
        Self { scheme, authority, path, query, fragment }
    }
}

fn without_dot_segments(path: &str) -> String {
    let (root, path) = path.strip_prefix('/').map_or(("", path), |rest| ("/", rest));
    let mut kept = Vec::new();
    for segment in path.split('/') {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    if matches!(path.rsplit('/').next(), Some("." | "..")) {
        kept.push("");
    }
    [root, &kept.join("/")].concat()
}

/// The base direction of a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Direction {
    Ltr,
    Rtl,
}

impl Direction {
    pub fn parse(text: &str) -> Option<Self> {
        [Self::Ltr, Self::Rtl].into_iter().find(|direction| direction.as_str() == text)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ltr => "ltr",
            Self::Rtl => "rtl",
        }
    }
}

/// A container mapping: a set of the keywords below, joined with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Container(u8);

impl Container {
    pub const NONE: Self = Self(0);
    pub const GRAPH: Self = Self(1);
    pub const ID: Self = Self(2);
    pub const INDEX: Self = Self(4);
    pub const LANGUAGE: Self = Self(8);
    pub const LIST: Self = Self(16);
    pub const SET: Self = Self(32);
    pub const TYPE: Self = Self(64);

    /// Whether the two have a keyword in common.
    pub fn has(self, any_of: Self) -> bool {
        self.0 & any_of.0 != 0
    }

    pub(super) fn parse(keyword: &str) -> Option<Self> {
        Some(match keyword {
            "@graph" => Self::GRAPH,
            "@id" => Self::ID,
            "@index" => Self::INDEX,
            "@language" => Self::LANGUAGE,
            "@list" => Self::LIST,
            "@set" => Self::SET,
            "@type" => Self::TYPE,
            _ => return None,
        })
    }

    /// Whether the keywords may be used together (4.2, step 19.1).
    pub(super) fn is_allowed(self) -> bool {
        let rest = Self(self.0 & !Self::SET.0);
        self.0.count_ones() == 1
            || (rest.0.count_ones() == 1 && rest != Self::LIST)
            || rest == Self::GRAPH | Self::ID
            || rest == Self::GRAPH | Self::INDEX
    }
}

impl BitOr for Container {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

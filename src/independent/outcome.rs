//! What the independent check says of one version.

use std::fmt::Display;

use super::{hash::MAX_DEPTH, hash::MAX_LOOK_ALIKES, json};

/// A reason quotes at most this many characters of the input or of another crate's message.
const QUOTED_CHARACTERS: usize = 300;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The other implementations arrive at the hash in the version's IRI.
    Passed,
    /// They cannot tell. The version may be sound or altered.
    NotChecked(Reason),
    Failed(Mismatch),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("json-ld and sophia give its statements another hash, {found}")]
pub struct Mismatch {
    /// In hex.
    pub found: String,
}

/// Why a version is not checked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Reason {
    #[error("it is erased, so it has no statements to hash")]
    Erased,
    #[error("its stored statements are damaged")]
    Damaged,
    #[error("it has the integer {0}, whose digits framegate keeps and JSON-LD rounds to a double")]
    BigInteger(String),
    #[error("it has the number {0}, whose value framegate keeps and JSON-LD's 16 digits change")]
    PreciseNumber(String),
    #[error("a statement has the same blank node twice, which sophia counts twice and framegate once")]
    BlankNodeTwice,
    #[error(
        "named graphs link two blank nodes more than once in the same way, which sophia counts once and RDFC-1.0 each time"
    )]
    RepeatedLink,
    #[error("a string has U+FFFE or U+FFFF, which canonical N-Quads escapes and sophia does not")]
    Noncharacter,
    #[error(
        "it has a chain of more than {MAX_DEPTH} look-alike blank nodes, such as a long list of equal values, or more \
         than {MAX_LOOK_ALIKES} of them beside one another, which is too much work for sophia"
    )]
    LookAlikes,
    #[error("json-ld or sophia does not accept the IRI or language tag {0}")]
    RefusedTerm(String),
    #[error("it is written with the prefix {0:?}, which json-ld does not expand since it is no IRI scheme")]
    OddPrefix(String),
    #[error("it cannot be written as JSON-LD with the frame's context: {0}")]
    Unwritable(String),
    #[error("the document that holds it cannot be read by the other implementations: {0}")]
    Unreadable(String),
    #[error("the JSON nests more than {} deep", json::MAX_DEPTH)]
    TooDeep,
    #[error("json-ld or sophia needs too much memory or stack for it")]
    TooLarge,
    #[error("json-ld or sophia takes too long over it")]
    TooSlow,
}

impl Reason {
    /// A stable name for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Erased => "erased",
            Self::Damaged => "damaged",
            Self::BigInteger(_) => "big_integer",
            Self::PreciseNumber(_) => "precise_number",
            Self::BlankNodeTwice => "blank_node_twice",
            Self::RepeatedLink => "repeated_link",
            Self::Noncharacter => "noncharacter",
            Self::LookAlikes => "look_alike_blank_nodes",
            Self::RefusedTerm(_) => "refused_term",
            Self::OddPrefix(_) => "odd_prefix",
            Self::Unwritable(_) => "unwritable",
            Self::Unreadable(_) => "unreadable",
            Self::TooDeep | Self::TooLarge | Self::TooSlow => "too_complex",
        }
    }

    pub(super) fn unreadable(cause: impl Display) -> Self {
        Self::Unreadable(quote(cause))
    }

    pub(super) fn refused(term: &str) -> Self {
        Self::RefusedTerm(format!("{:?}", quote(term)))
    }
}

pub(super) fn quote(text: impl Display) -> String {
    text.to_string().chars().take(QUOTED_CHARACTERS).collect()
}

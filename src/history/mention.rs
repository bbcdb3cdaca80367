//! Objects that a document only mentions in passing.

use serde::{Deserialize, Serialize};

use super::base::Claim;
use crate::{
    object::Units,
    rdf::{Budget, Canonical, TooComplex},
};

/// What a nested mention means when it both lacks stored statements and brings new ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mentions {
    /// Its statements are added to the object.
    Add,
    /// The mention states the object whole.
    Replace,
}

/// How a nested object in a document compares with the stored object.
pub enum Mention {
    /// The mention lacks nothing, so it is an ordinary statement of the object.
    Whole,
    NothingNew,
    /// The mention lacks some statements and brings some. Adding it would give these statements.
    Partial {
        added: Canonical,
    },
}

/// Compares a nested object with what is stored. Nodes that have `moved` to other objects of the same document do not
/// count as lacking.
pub fn classify(claim: &Claim, moved: impl Fn(&str) -> bool, budget: &Budget) -> Result<Mention, TooComplex> {
    let mut units = Units::new(budget);
    let (mut lacking, new) = units.compare(&claim.now, &claim.sent)?;
    lacking.retain(|unit| !units.subjects(unit).any(&moved));
    if lacking.is_empty() {
        return Ok(Mention::Whole);
    }
    if new.is_empty() {
        return Ok(Mention::NothingNew);
    }
    let sent = units.of(&claim.sent)?;
    Ok(Mention::Partial { added: units.join(sent.iter().chain(&lacking))? })
}

//! Keeps one admin from overwriting a setting that another has changed in the meantime.

use crate::{
    gateway::{Error, Result},
    rdf::Hash,
};

/// What the sender of a setting has seen of the stored one.
#[derive(Clone, Copy)]
pub enum SeenSetting {
    /// The sender does not say, and replaces whatever is stored.
    Unstated,
    /// The hash of the setting, or `None` if there was none.
    Exactly(Option<Hash>),
}

impl SeenSetting {
    /// Refuses unless the `stored` setting is the one that was seen. Call it under the dataset's lock.
    pub(super) fn require(self, stored: Option<Hash>) -> Result<()> {
        match self {
            Self::Exactly(seen) if seen != stored => Err(Error::InvalidBody(
                "someone else has saved this since you opened the page, so nothing was written; copy your text, load the page again, and repeat your change",
            )),
            _ => Ok(()),
        }
    }
}

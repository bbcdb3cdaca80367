//! What a sender says that it has seen.

use std::{fmt, str::FromStr};

use super::InvalidText;
use crate::{
    history::{CommitId, InvalidId},
    rdf::{Hash, serde_as_text},
};

/// What a reader is given with a read, and sends back with its write. For staff it stands for a commit,
/// and for a partner for a cursor of its share. Both are written like a commit's id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BaseId(pub Hash);

impl BaseId {
    /// The commit that staff mean by it.
    pub fn as_commit(self) -> CommitId {
        CommitId(self.0)
    }
}

impl From<CommitId> for BaseId {
    fn from(commit: CommitId) -> Self {
        Self(commit.0)
    }
}

impl FromStr for BaseId {
    type Err = InvalidId;

    fn from_str(text: &str) -> Result<Self, InvalidId> {
        text.parse::<CommitId>().map(Self::from)
    }
}

impl fmt::Display for BaseId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_commit().fmt(f)
    }
}

/// What a sender has seen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BasedOn {
    /// `head`: whatever is there.
    Head,
    /// A commit (`root` is the empty dataset), then commits whose versions are laid over it.
    Commits { base: Option<BaseId>, overlays: Vec<CommitId> },
}

impl BasedOn {
    /// Keeps a URL that names them all under 64 KiB.
    pub const MAX_OVERLAYS: usize = 500;

    pub fn commit(commit: Option<CommitId>) -> Self {
        Self::base(commit.map(BaseId::from))
    }

    pub fn base(base: Option<BaseId>) -> Self {
        Self::Commits { base, overlays: Vec::new() }
    }
}

impl FromStr for BasedOn {
    type Err = InvalidText;

    fn from_str(text: &str) -> Result<Self, InvalidText> {
        if text == "head" {
            return Ok(Self::Head);
        }
        let commit = |id: &str| {
            id.trim().parse::<CommitId>().map_err(|_| {
                InvalidText("give `head`, the Framegate-Commit of your last read, or the nextBasedOn of your last write")
            })
        };
        let mut ids = text.split(',');
        let base = ids.next().filter(|id| *id != "root").map(commit).transpose()?.map(BaseId::from);
        let overlays: Vec<_> = ids.map(commit).collect::<Result<_, _>>()?;
        if overlays.len() > Self::MAX_OVERLAYS {
            return Err(InvalidText("at most 500 commits can be laid over a base; read the dataset again"));
        }
        Ok(Self::Commits { base, overlays })
    }
}

impl fmt::Display for BasedOn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Commits { base, overlays } = self else { return f.write_str("head") };
        match base {
            Some(base) => write!(f, "{base}")?,
            None => f.write_str("root")?,
        }
        overlays.iter().try_for_each(|overlay| write!(f, ",{overlay}"))
    }
}

serde_as_text!(BaseId, BasedOn);

//! Why an exchange was refused. None of these tells a partner of anything outside its share.

use crate::{
    exchange::{Cursor, Did},
    model::{DatasetName, PartnerName, ShareName},
    rdf::{Hash, Iri},
};

#[derive(Debug, thiserror::Error)]
pub enum ExchangeError {
    #[error("{0}")]
    InvalidPartner(String),
    #[error("the partner {0} has this key already; revoke that one first, or use its name")]
    KeyInUse(PartnerName),
    #[error("the partner {0} is revoked or has no `{1}`; register one with PUT /v1/partners/{0}")]
    PartnerLacks(PartnerName, &'static str),
    #[error("the share {0} is with the partner {1}, who holds its history; create another share")]
    OtherPartner(ShareName, PartnerName),
    #[error("this share has not given out the cursor {0}; ask without `since` to get everything")]
    UnknownCursor(Cursor),
    #[error(
        "the bundle is signed by {0}, which is no partner's key here; an admin registers it with PUT /v1/partners"
    )]
    UnknownSender(Did),
    #[error(
        "the bundle is for {0}, which is not this gateway; its sender must register the key of GET /v1/identity"
    )]
    WrongRecipient(Did),
    #[error(
        "no share here takes the bundles of the sender's share {1} of {0}; an admin creates one with that partner, or sets its `remoteDataset` and `remoteShare`"
    )]
    NoShare(DatasetName, ShareName),
    #[error("several shares here are with the bundle's sender; name one with `share`")]
    SeveralShares,
    #[error(
        "the bundle was made under the frame {theirs}, and this branch has {ours}; agree on one frame, set it on both sides with PUT /frame, and ask for a new bundle"
    )]
    FrameDiffers { ours: Hash, theirs: Hash },
    #[error("an earlier bundle is missing; ask the sender for one with since={0}")]
    Gap(Cursor),
    #[error(
        "the share does not accept the change of <{}>{}; the receiver can widen `accepts`, or the sender can leave it out (at a gateway, with `except` in its `sends`)",
        .0.first().map_or("", Iri::as_str),
        if .0.len() > 1 { format!(" and {} more", .0.len() - 1) } else { String::new() }
    )]
    NotAccepted(Vec<Iri>),
    #[error(
        "a share's token must say what it has seen; send basedOn with the Framegate-Commit of your export, or upload the versioned view"
    )]
    BaseRequired,
    #[error(
        "{doing} failed at the partner {partner}: {cause}. Nothing is lost, and the next sync goes on from here"
    )]
    Sync { partner: PartnerName, doing: &'static str, cause: String },
}

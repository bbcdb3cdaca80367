//! Why an exchange was refused. None of these tells a partner of anything outside its share.

use crate::{
    exchange::{Cursor, Did},
    model::{DatasetName, PartnerName, RefName, ShareName},
    object::VersionIri,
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
        "the bundle was made under the frame {theirs}, and this branch has {ours}; an admin of the side that has not changed its frame sees the other's with `framegate shares frame`, and accepts it there or sets it with PUT /frame"
    )]
    FrameDiffers { ours: Hash, theirs: Hash },
    #[error("an earlier bundle is missing; ask the sender for one with since={0}")]
    Gap(Cursor),
    #[error(
        "the share does not accept the change of <{}>{}; the receiver can widen `accepts` or turn on `setAside`, or the sender can leave it out (at a gateway, with `except` in its `sends`)",
        .0.first().map_or("", Iri::as_str),
        if .0.len() > 1 { format!(" and {} more", .0.len() - 1) } else { String::new() }
    )]
    NotAccepted(Vec<Iri>),
    #[error(
        "the share does not accept what was sent for <{}>, since it has a property or node that the receiver keeps to itself; leave that out (at a gateway, with `hide`)",
        .0.first().map_or("", Iri::as_str)
    )]
    WritesHidden(Vec<Iri>),
    #[error(
        "{0} cannot be shown any more, since the share keeps other properties at home now; read the current version, or ask for a new revision"
    )]
    MaskChanged(VersionIri),
    #[error("the rule {rule} is not valid: {fault}")]
    InvalidRule { rule: String, fault: String },
    #[error("the share's terms have changed since they were read; read them again, and repeat your change")]
    TermsChanged,
    #[error("the partner proposes no frame, or not that one; look at the share's status again")]
    NoProposal,
    #[error(
        "the proposed frame has the hash {theirs} at the partner and {ours} here; pin the same remote contexts on both sides, and give both datasets the same base IRI"
    )]
    ProposalDiffers { ours: Hash, theirs: Hash },
    #[error(
        "the gateway of the partner {0} is of an earlier release, which cannot receive {1}; ask the partner to upgrade it, and sync once"
    )]
    PartnerTooOld(PartnerName, &'static str),
    #[error(
        "what belongs together at {0} takes more than {1} bytes, so no page can hold it; raise --max-body-bytes at the receiver"
    )]
    PageTooLarge(String, usize),
    #[error("this share has no delivery {0}; its deliveries list their ids")]
    NoDelivery(Cursor),
    #[error("no revision {0} has been issued through this share; its issues list those that have")]
    NoIssue(RefName),
    #[error("the revision {name} cannot be {verb}: {why}")]
    Revision { name: RefName, verb: &'static str, why: String },
    #[error(
        "a share's token must say what it has seen; send basedOn with the Framegate-Commit of your export, or upload the versioned view"
    )]
    BaseRequired,
    #[error(
        "{doing} failed at the partner {partner}: {cause}. Nothing is lost, and the next sync goes on from here"
    )]
    Sync { partner: PartnerName, doing: &'static str, cause: String },
}

//! How far the exchange through a share has come.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{DeliveryInfo, LISTED};
use crate::{
    exchange::{Cursor, Refused},
    model::{Note, PartnerName, ReviewId, ShareName},
    object::{Timestamp, VersionIri},
    rdf::{Hash, Iri},
};

/// A count, with the first 1,000 of the objects that the caller may see.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Tally {
    pub count: usize,
    pub objects: Vec<Iri>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ShareStatus {
    pub name: ShareName,
    pub partner: PartnerName,
    /// Our latest cursor.
    pub cursor: Cursor,
    /// The last that the partner has confirmed.
    pub acknowledged: Cursor,
    /// How far the partner's bundles have been received.
    pub received: Cursor,
    /// What the partner has not confirmed.
    pub unsent: Tally,
    pub unsent_notices: usize,
    /// What the partner sent and is waiting in the `reviews`.
    pub unreviewed: Tally,
    /// Those of the unreviewed that both sides have changed.
    pub conflicts: Tally,
    pub reviews: Vec<ReviewId>,
    /// The first 1,000 versions that the partner has erased and that are still readable here.
    pub to_erase: Vec<VersionIri>,
    /// When a sync last went through, whichever side began it.
    pub synced: Option<Timestamp>,
    /// Why the last one failed, if it did.
    pub failure: Option<Note>,
    /// What most needs attention.
    #[serde(default)]
    pub state: Option<ShareState>,
    /// The label `share` of its metrics.
    #[serde(default)]
    pub number: i64,
    /// When the partner last called, answered, or sent a bundle.
    #[serde(default)]
    pub last_contact: Option<Timestamp>,
    /// What we have sent, and waits for the partner's review.
    #[serde(default)]
    pub waiting_there: Tally,
    /// What the partner has rejected, overruled or set aside, and is still so here.
    #[serde(default)]
    pub declined_there: Tally,
    /// What the partner has sent, and the share does not accept.
    #[serde(default)]
    pub set_aside: Tally,
    /// Why the partner's last bundle was refused here, and why ours was refused there.
    #[serde(default)]
    pub refused_here: Option<Refused>,
    #[serde(default)]
    pub refused_there: Option<Refused>,
    /// The hash of the frame that the partner proposes.
    #[serde(default)]
    pub proposed_frame: Option<Hash>,
    /// What does not work, because the partner's gateway is of an earlier release.
    #[serde(default)]
    pub limitations: Vec<String>,
    /// The last ten, in both directions, newest first.
    #[serde(default)]
    pub deliveries: Vec<DeliveryInfo>,
}

impl Tally {
    pub fn add(&mut self, objects: impl IntoIterator<Item = Iri>) {
        let listed = self.objects.len();
        self.objects.extend(objects);
        self.count += self.objects.len() - listed;
        self.objects.sort();
        self.objects.truncate(LISTED);
    }
}

impl FromIterator<Iri> for Tally {
    fn from_iter<I: IntoIterator<Item = Iri>>(objects: I) -> Self {
        let mut tally = Self::default();
        tally.add(objects);
        tally
    }
}

/// The first of these that holds is the state of a share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub enum ShareState {
    Revoked,
    FrameProposed,
    FramesDiffer,
    RefusedHere,
    RefusedThere,
    Failed,
    /// This gateway has lost versions, which the partner has yet to send back.
    Repairing,
    Conflicts,
    ErasureRequested,
    WaitsHere,
    SetAside,
    NeverSynced,
    /// More pages of a delivery are to come.
    Receiving,
    Unsent,
    WaitsThere,
    DeclinedThere,
    UpToDate,
}

impl ShareState {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Revoked => "the partner is revoked",
            Self::FrameProposed => "the partner proposes a frame",
            Self::FramesDiffer => "the partner has another frame",
            Self::RefusedHere => "the partner's delivery is refused",
            Self::RefusedThere => "our delivery is refused",
            Self::Failed => "sync failed",
            Self::Repairing => "lost versions have yet to come back",
            Self::Conflicts => "conflicts",
            Self::ErasureRequested => "erasure requested",
            Self::WaitsHere => "waits for review",
            Self::SetAside => "objects are set aside",
            Self::NeverSynced => "no contact yet",
            Self::Receiving => "more is to come",
            Self::Unsent => "changes to send",
            Self::WaitsThere => "waits for the partner's review",
            Self::DeclinedThere => "the partner has declined changes",
            Self::UpToDate => "up to date",
        }
    }
}

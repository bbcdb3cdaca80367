//! What has become of a delivery. Its receiver decides, and tells its sender. This is an exchange format.

use serde::{Deserialize, Serialize};

use super::Cursor;
use crate::{
    model::{Note, ReviewId},
    object::{Timestamp, VersionIri},
    rdf::Iri,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DeliveryReport {
    /// The last cursor of its bundle, or the time of its upload.
    pub id: Cursor,
    /// When it arrived.
    pub time: Timestamp,
    pub message: Option<Note>,
    /// The receiver's review of it.
    pub review: Option<ReviewId>,
    pub state: DeliveryState,
    /// Why some or all of it was not published.
    pub reason: Option<Note>,
    pub counts: Fates,
    /// This list may leave objects out. In a shortened list, the objects that are not published come first.
    pub objects: Vec<DeliveredObject>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum DeliveryState {
    Waits,
    Published,
    PartlyPublished,
    Overruled,
    Rejected,
    SetAside,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DeliveredObject {
    pub object: Iri,
    pub version: VersionIri,
    pub state: Fate,
}

/// What has become of one object of a delivery.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Fate {
    Rejected,
    /// The receiver's share does not accept it.
    SetAside,
    /// A reviewer has kept or written other statements.
    Overruled,
    Waits,
    /// The object was published as it was sent, or merged with the receiver's own changes.
    Published,
}

/// How many objects have each [`Fate`].
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Fates {
    pub waits: usize,
    pub published: usize,
    pub overruled: usize,
    pub rejected: usize,
    pub set_aside: usize,
}

impl DeliveryState {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Waits => Fate::Waits.in_words(),
            Self::Published => Fate::Published.in_words(),
            Self::PartlyPublished => "partly published",
            Self::Overruled => Fate::Overruled.in_words(),
            Self::Rejected => Fate::Rejected.in_words(),
            Self::SetAside => Fate::SetAside.in_words(),
        }
    }
}

impl Fate {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Rejected => "rejected",
            Self::SetAside => "set aside",
            Self::Overruled => "overruled",
            Self::Waits => "waits for review",
            Self::Published => "published",
        }
    }
}

impl Fates {
    /// The fates that any object has, with their counts.
    pub fn each(mut self) -> impl Iterator<Item = (Fate, usize)> {
        let all = [Fate::Rejected, Fate::SetAside, Fate::Overruled, Fate::Waits, Fate::Published];
        all.map(|fate| (fate, *self.of(fate))).into_iter().filter(|(_, count)| *count > 0)
    }

    fn of(&mut self, fate: Fate) -> &mut usize {
        match fate {
            Fate::Waits => &mut self.waits,
            Fate::Published => &mut self.published,
            Fate::Overruled => &mut self.overruled,
            Fate::Rejected => &mut self.rejected,
            Fate::SetAside => &mut self.set_aside,
        }
    }

    fn state(self) -> DeliveryState {
        match self {
            Self { waits: 0, overruled: 0, rejected: 0, set_aside: 0, .. } => DeliveryState::Published,
            Self { published: 1.., .. } => DeliveryState::PartlyPublished,
            Self { waits: 1.., .. } => DeliveryState::Waits,
            Self { rejected: 1.., .. } => DeliveryState::Rejected,
            Self { overruled: 1.., .. } => DeliveryState::Overruled,
            _ => DeliveryState::SetAside,
        }
    }
}

impl DeliveredObject {
    pub fn new(version: VersionIri, state: Fate) -> Self {
        Self { object: version.object.clone(), version, state }
    }
}

impl DeliveryReport {
    pub fn new(id: Cursor, time: Timestamp, objects: Vec<DeliveredObject>) -> Self {
        let mut counts = Fates::default();
        objects.iter().for_each(|one| *counts.of(one.state) += 1);
        Self { id, time, message: None, review: None, state: counts.state(), reason: None, counts, objects }
    }

    /// Calls `decide` for each object that waits, and records the fate that it returns. Returns whether any object was
    /// decided.
    pub fn settle(&mut self, decide: impl Fn(&DeliveredObject) -> Option<Fate>) -> bool {
        let waiting = self.counts.waits;
        for one in self.objects.iter_mut().filter(|one| one.state == Fate::Waits) {
            let Some(fate) = decide(one) else { continue };
            one.state = fate;
            self.counts.waits = self.counts.waits.saturating_sub(1);
            *self.counts.of(fate) += 1;
        }
        self.state = self.counts.state();
        self.counts.waits != waiting
    }

    /// The report with at most `most` objects listed. Published objects are the first to be left out.
    pub fn shortened(mut self, most: usize) -> Self {
        self.objects.sort_by(|one, other| (one.state, &one.object).cmp(&(other.state, &other.object)));
        self.objects.truncate(most);
        self
    }
}

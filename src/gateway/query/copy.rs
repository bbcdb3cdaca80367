//! A copy of a dataset in memory, in one view and at one place of its history.

use super::{
    all_versions::{Horizon, Waiting},
    changes, current,
    loader::Loader,
};
use crate::{
    api::QueryView,
    gateway::Result,
    query::Index,
    store::{DatasetSession, Point},
};

/// The state of a dataset that a query reads.
#[derive(Clone)]
pub enum Place {
    Plain(Point),
    History(Horizon),
}

impl Place {
    pub fn view(&self) -> QueryView {
        match self {
            Self::Plain(_) => QueryView::Plain,
            Self::History(_) => QueryView::History,
        }
    }

    /// How often an object was changed between the places. The count may end once it is past `most`.
    pub fn distance(&self, db: &mut DatasetSession, other: &Self, most: usize) -> Result<usize> {
        match (self, other) {
            (Self::Plain(one), Self::Plain(other)) => changes::distance(db, [one, other], most),
            (Self::History(one), Self::History(other)) => one.distance(db, other),
            _ => Ok(usize::MAX),
        }
    }
}

#[derive(Default)]
pub struct DatasetCopy {
    pub index: Index,
    /// `None` while the copy is empty.
    place: Option<Place>,
    waiting: Waiting,
    /// The number of erasures that the dataset had when the copy was made.
    pub erasures: usize,
}

impl DatasetCopy {
    pub fn new(erasures: usize) -> Self {
        Self { erasures, ..Self::default() }
    }

    pub fn is_at(&self, place: &Place) -> bool {
        match (&self.place, place) {
            (Some(Place::Plain(here)), Place::Plain(there)) => here.commit() == there.commit(),
            (Some(Place::History(here)), Place::History(there)) => {
                here.until == there.until && self.waiting.still_waits(there)
            }
            _ => false,
        }
    }

    /// Brings the copy to another place. If this fails, the copy must be thrown away.
    pub fn move_to(&mut self, loader: &mut Loader<'_>, place: &Place) -> Result<()> {
        let Self { index, waiting, .. } = self;
        match (&self.place, place) {
            (Some(Place::Plain(from)), Place::Plain(to)) => current::move_between(index, loader, [from, to])?,
            (_, Place::Plain(to)) => current::fill(index, loader, to)?,
            (Some(Place::History(from)), Place::History(to)) => {
                waiting.move_index(index, loader, Some(from), to)?
            }
            (_, Place::History(to)) => waiting.move_index(index, loader, None, to)?,
        }
        (loader.reserve)(index.bytes() + waiting.bytes())?;
        index.settle();
        self.place = Some(place.clone());
        (loader.reserve)(index.bytes() + waiting.bytes())
    }
}

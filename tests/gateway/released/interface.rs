//! An interface as two sets of short sentences, so that two releases can be compared.

use std::collections::BTreeSet;

#[derive(Default)]
pub struct Interface {
    /// What a caller may rely on, such as a route or a flag. A later release may only add to these.
    offers: BTreeSet<String>,
    /// What the user of an offer must do, such as giving a required field. Only a new offer may add any.
    demands: BTreeSet<(String, String)>,
}

impl Interface {
    pub fn offer(&mut self, offer: impl Into<String>) {
        self.offers.insert(offer.into());
    }

    pub fn demand(&mut self, offer: &str, demand: impl Into<String>) {
        self.offers.insert(offer.to_owned());
        self.demands.insert((offer.to_owned(), demand.into()));
    }

    /// Everything in `today` that would break a caller of this interface.
    pub fn broken_by(&self, today: &Self) -> Vec<String> {
        let gone = self.offers.difference(&today.offers).map(|offer| format!("gone: {offer}"));
        let added = today.demands.difference(&self.demands).filter(|(offer, _)| self.offers.contains(offer));
        gone.chain(added.map(|(offer, demand)| format!("new: {offer} {demand}"))).collect()
    }
}

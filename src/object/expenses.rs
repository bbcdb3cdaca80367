//! Charges a split's canonicalization steps, the work of telling look-alike blank nodes apart, to the request's budget.
//!
//! Objects that were accepted one by one can cost more together than one request may spend. A dataset must still accept
//! its own export, so the steps for an object that it already stores are waived.

use crate::rdf::{Budget, Hash, Iri, TooComplex};

/// Tells, for each object, whether the dataset has it with statements of this hash.
pub type IsStored<'a> = &'a mut dyn FnMut(&[(Iri, Hash)]) -> Vec<bool>;

pub struct Expenses<'a> {
    budget: &'a Budget,
    is_stored: Option<IsStored<'a>>,
    /// The objects that `is_stored` has not been asked about yet. `steps` has the cost of each.
    open: Vec<(Iri, Hash)>,
    steps: Vec<u64>,
    owed: u64,
    waived: u64,
}

impl<'a> Expenses<'a> {
    /// Every step is charged to the budget.
    pub fn new(budget: &'a Budget) -> Self {
        Self { budget, is_stored: None, open: Vec::new(), steps: Vec::new(), owed: 0, waived: 0 }
    }

    /// `is_stored` is asked only when the budget would otherwise run out.
    pub fn waiving(budget: &'a Budget, is_stored: IsStored<'a>) -> Self {
        Self { is_stored: Some(is_stored), ..Self::new(budget) }
    }

    /// The steps that stored objects have taken beyond the budget.
    pub fn waived(&self) -> u64 {
        self.waived
    }

    /// Runs the `work` for one object, and returns its result with the steps that must still be
    /// [charged](Self::charge).
    pub(super) fn measure<T>(
        &self,
        work: impl FnOnce(&Budget) -> Result<T, TooComplex>,
    ) -> Result<(T, u64), TooComplex> {
        match self.is_stored {
            Some(_) => self.budget.on_credit(|| work(self.budget)),
            None => Ok((work(self.budget)?, 0)),
        }
    }

    pub(super) fn charge(&mut self, object: &Iri, hash: Hash, steps: u64) -> Result<(), TooComplex> {
        let Some(is_stored) = self.is_stored.as_mut().filter(|_| steps > 0) else { return Ok(()) };
        self.open.push((object.clone(), hash));
        self.steps.push(steps);
        self.owed = self.owed.saturating_add(steps);
        if self.owed <= self.budget.left() {
            return Ok(());
        }
        let stored = is_stored(&std::mem::take(&mut self.open));
        let waived: u64 = self
            .steps
            .drain(..)
            .zip(stored)
            .filter_map(|(steps, is_stored)| is_stored.then_some(steps))
            .sum();
        self.waived = self.waived.saturating_add(waived);
        self.budget.spend(std::mem::take(&mut self.owed).saturating_sub(waived))
    }
}

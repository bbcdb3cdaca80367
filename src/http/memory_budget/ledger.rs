//! Who holds how much of the memory budget, and whose turn it is.

use std::collections::BTreeMap;

use crate::rdf::NoMemory;

/// A request that holds no more than this is not counted, so that small ones never wait for large ones.
const UNCOUNTED_BYTES: usize = 4 << 20;
/// However small the budget is, a request that runs alone may take this much.
const LEAST_CEILING: usize = 256 << 20;
const DEFAULT_BYTES: usize = 2 << 30;
/// The most requests that may wait before their work starts.
const MAX_QUEUED: usize = 16;
/// The most requests that may wait in all. A request whose work has started blocks a thread while it waits.
const MAX_WAITING: usize = 128;

/// Names a request. An earlier one has a lower number.
pub type Ticket = u64;

#[derive(Clone, Copy)]
pub enum Claim {
    /// What the request is expected to hold in all, before its work starts.
    Expected(usize),
    /// More bytes that its work is about to hold.
    More(usize),
}

/// The facts about a request that change how its claims are decided.
#[derive(Clone, Copy, Default)]
pub struct Standing {
    /// The request holds a lock, so it must not wait.
    pub is_locking: bool,
    /// The request is no upload, so it may never take more than the budget, even when it runs alone.
    pub is_question: bool,
}

#[derive(Clone, Copy, Default)]
struct Holding {
    expected: usize,
    held: usize,
    /// While the request waits: the bytes that it would count for if its claim were granted.
    wanted: Option<usize>,
}

impl Holding {
    fn counted(&self) -> usize {
        self.expected.max(if self.held > UNCOUNTED_BYTES { self.held } else { 0 })
    }
}

pub struct Ledger {
    budget: usize,
    /// The most that one request may hold.
    ceiling: usize,
    holdings: BTreeMap<Ticket, Holding>,
}

impl Ledger {
    /// With the default budget (`None`), no write is refused for its size. A budget that the operator has chosen is
    /// also the most that one request may hold, though that limit is never below `LEAST_CEILING`.
    pub fn new(bytes: Option<usize>) -> Self {
        let ceiling = bytes.map_or(usize::MAX, |bytes| bytes.max(LEAST_CEILING));
        Self { budget: bytes.unwrap_or(DEFAULT_BYTES), ceiling, holdings: BTreeMap::new() }
    }

    pub fn reserved_bytes(&self) -> usize {
        self.holdings.values().map(Holding::counted).fold(0, usize::saturating_add)
    }

    pub fn waiting(&self) -> usize {
        self.holdings.values().filter(|holding| holding.wanted.is_some()).count()
    }

    /// Grants or refuses a claim. `None` means that the request now waits, and must ask again after a change.
    pub fn decide(
        &mut self,
        ticket: Ticket,
        claim: Claim,
        standing: Standing,
    ) -> Option<Result<(), NoMemory>> {
        let before = *self.holdings.entry(ticket).or_default();
        let mut after = Holding { wanted: None, ..before };
        match claim {
            Claim::Expected(bytes) => after.expected = before.expected.max(bytes.min(self.budget)),
            Claim::More(bytes) => after.held = before.held.saturating_add(bytes),
        }
        let limit = if standing.is_question { self.budget.max(LEAST_CEILING) } else { self.ceiling };
        let verdict = match after.counted() {
            wanted if wanted > limit => Some(Err(NoMemory::OverLimit { limit })),
            wanted if wanted <= before.counted() => Some(Ok(())),
            wanted => self.turn(ticket, wanted, claim, standing),
        };
        let waiting = Holding { wanted: Some(after.counted()), ..before };
        let holding = match (verdict, claim) {
            (Some(Ok(())), _) => after,
            (Some(Err(_)), _) => Holding { wanted: None, ..before },
            // Work that has not started holds nothing, so it need not keep others out while it waits.
            (None, Claim::Expected(_)) => Holding { expected: 0, ..waiting },
            (None, Claim::More(_)) => waiting,
        };
        self.holdings.insert(ticket, holding);
        verdict
    }

    /// Decides a claim that would raise the request's counted bytes to `wanted`. `None` means that it must wait.
    fn turn(
        &self,
        ticket: Ticket,
        wanted: usize,
        claim: Claim,
        standing: Standing,
    ) -> Option<Result<(), NoMemory>> {
        let (own, reserved) = (self.holdings[&ticket], self.reserved_bytes());
        let total_if =
            |holding: &Holding, wanted: usize| (reserved - holding.counted()).saturating_add(wanted);
        let total = total_if(&own, wanted);
        // Where waiting could never end, the total may exceed the ceiling by up to an eighth.
        let overdrawn = self.ceiling.saturating_add(self.ceiling / 8);
        if standing.is_locking {
            return Some(if total <= overdrawn { Ok(()) } else { Err(NoMemory::Busy) });
        }
        let others = || self.holdings.iter().filter(|(other, _)| **other != ticket);
        let holders = || others().filter(|(_, holding)| holding.counted() > 0);
        // Requests that already hold memory go first, since they give it back when they end.
        let is_behind = own.counted() == 0
            && others().any(|(other, holding)| {
                holding.wanted.is_some() && (*other < ticket || holding.counted() > 0)
            });
        if !is_behind && (total <= self.budget || holders().next().is_none()) {
            return Some(Ok(()));
        }
        let places = match claim {
            Claim::Expected(_) => MAX_QUEUED,
            Claim::More(_) if own.counted() == 0 => MAX_WAITING,
            Claim::More(_) if holders().any(|(_, holding)| holding.wanted.is_none()) => return None,
            // Every request that holds memory is waiting for more, which is a deadlock. The oldest goes on if it fits,
            // and otherwise the newest is refused to make room.
            Claim::More(_) => {
                let Some((_, eldest)) = holders().next().filter(|(other, _)| **other < ticket) else {
                    return (total <= overdrawn).then_some(Ok(()));
                };
                let is_stuck = eldest.wanted.is_some_and(|wanted| total_if(eldest, wanted) > overdrawn);
                return (is_stuck && holders().all(|(other, _)| *other < ticket))
                    .then_some(Err(NoMemory::Busy));
            }
        };
        (own.wanted.is_none() && self.waiting() >= places).then_some(Err(NoMemory::Busy))
    }

    pub fn is_waiting(&self, ticket: Ticket) -> bool {
        self.holdings.get(&ticket).is_some_and(|holding| holding.wanted.is_some())
    }

    pub fn stop_waiting(&mut self, ticket: Ticket) {
        self.holdings.entry(ticket).and_modify(|holding| holding.wanted = None);
    }

    pub fn give_back(&mut self, ticket: Ticket, bytes: usize) {
        self.holdings.entry(ticket).and_modify(|holding| holding.held = holding.held.saturating_sub(bytes));
    }

    pub fn close(&mut self, ticket: Ticket) {
        self.holdings.remove(&ticket);
    }
}

#[cfg(test)]
mod tests {
    use super::{Claim::*, *};

    const MIB: usize = 1 << 20;
    const GRANTED: Option<Result<(), NoMemory>> = Some(Ok(()));
    const BUSY: Option<Result<(), NoMemory>> = Some(Err(NoMemory::Busy));
    const FREE: Standing = Standing { is_locking: false, is_question: false };

    #[test]
    fn a_chosen_budget_refuses_what_the_default_runs_alone() {
        let over = |limit| Some(Err(NoMemory::OverLimit { limit }));
        let question = Standing { is_question: true, ..FREE };
        assert_eq!(Ledger::new(Some(300 * MIB)).decide(1, More(300 * MIB), FREE), GRANTED);
        assert_eq!(Ledger::new(Some(300 * MIB)).decide(1, More(301 * MIB), FREE), over(300 * MIB));
        assert_eq!(Ledger::new(Some(MIB)).decide(1, More(256 * MIB), FREE), GRANTED);
        assert_eq!(Ledger::new(None).decide(1, More(3000 * MIB), FREE), GRANTED);
        assert_eq!(Ledger::new(None).decide(1, More(3000 * MIB), question), over(DEFAULT_BYTES));
    }

    #[test]
    fn the_holder_of_a_lock_never_waits() {
        let (mut ledger, locking) = (Ledger::new(Some(256 * MIB)), Standing { is_locking: true, ..FREE });
        assert_eq!(ledger.decide(1, Expected(256 * MIB), FREE), GRANTED);
        assert_eq!(ledger.decide(2, More(UNCOUNTED_BYTES), FREE), GRANTED);
        assert_eq!(ledger.decide(2, More(20 * MIB), FREE), None);
        assert_eq!(ledger.decide(3, More(20 * MIB), locking), GRANTED);
        assert_eq!(ledger.decide(3, More(20 * MIB), locking), BUSY);
    }

    /// Each request makes its claims in turn, and ends at its first refusal.
    #[test]
    fn growing_requests_all_end_and_stay_within_the_bound() {
        let mut random = fastrand::Rng::with_seed(14);
        for round in 0..500 {
            let budget = (round % 2 == 0).then_some(256 * MIB);
            let most = budget.unwrap_or(DEFAULT_BYTES) / 3;
            let mut ledger = Ledger::new(budget);
            let mut requests = Vec::from_iter((0..6).map(|ticket| {
                let mut claims = Vec::from_iter((0..random.usize(1..5)).map(|_| More(random.usize(..most))));
                claims.push(Expected(random.usize(..most)));
                (ticket, claims)
            }));
            for _ in 0..5000 {
                let at = random.usize(..requests.len().max(1));
                let Some((ticket, claims)) = requests.get_mut(at) else { break };
                match claims.last().map(|claim| ledger.decide(*ticket, *claim, FREE)) {
                    Some(None) => {}
                    Some(GRANTED) => drop(claims.pop()),
                    end => {
                        assert!(end.is_none() || budget.is_some(), "the default budget refuses no write");
                        ledger.close(requests.remove(at).0);
                    }
                }
                assert!(budget.is_none() || ledger.reserved_bytes() <= 288 * MIB);
            }
            assert_eq!((requests.len(), ledger.reserved_bytes()), (0, 0), "round {round}");
        }
    }
}

//! Random datasets under a random frame, in a history in memory.

use std::ops::Range;

use fastrand::Rng;

use super::{Branch, MemoryHistory, budget};
use crate::{
    history::{Arrival, Basis, Error, Plan, Scope, Upload, upload},
    jsonld::{Contexts, Frame, ReadOptions, read},
    object::{
        BatchSize, Expenses, split_or_list,
        tests::generator::{self, Statement},
    },
    rdf::{Canonical, Dataset},
};

/// `FRAMEGATE_TEST_SEEDS` asks for a longer run.
pub fn seeds() -> Range<u64> {
    0..std::env::var("FRAMEGATE_TEST_SEEDS").map_or(100, |seeds| seeds.parse().unwrap())
}

/// A history whose branch `main` has one commit, of `statements`.
pub struct Case {
    pub history: MemoryHistory,
    pub main: Branch,
    pub statements: Vec<Statement>,
    pub frame: Frame,
    random: Rng,
}

impl Case {
    pub fn new(seed: u64) -> Self {
        println!("seed {seed}");
        let mut random = Rng::with_seed(seed);
        let (statements, frame) = (generator::statements(&mut random), random_frame(&mut random));
        let mut case =
            Self { history: Default::default(), main: Branch::default(), statements, frame, random };
        case.main = case.after(&Branch::default(), &case.statements.clone());
        case
    }

    pub fn another_frame(&mut self) -> Frame {
        random_frame(&mut self.random)
    }

    /// The first statements, with up to two taken out and one or two put in.
    pub fn edited(&mut self) -> Vec<Statement> {
        let (mut kept, mut new) = (self.statements.clone(), generator::statements(&mut self.random));
        self.random.shuffle(&mut kept);
        self.random.shuffle(&mut new);
        kept.truncate(kept.len().saturating_sub(self.random.usize(..3)));
        kept.extend(new.into_iter().take(self.random.usize(1..3)));
        kept
    }

    /// The statements as they are read from a document, with its own order and labels.
    pub fn dataset(&mut self, statements: &[Statement]) -> Dataset {
        let text = generator::json_ld(statements, &mut self.random).to_string();
        read(&text, &ReadOptions::default(), &Contexts::default()).unwrap().dataset
    }

    pub fn canonical(&mut self, statements: &[Statement]) -> Canonical {
        let Dataset { terms, quads } = self.dataset(statements);
        Canonical::new(&terms, &quads, &budget()).unwrap()
    }

    /// Uploads the statements in mode `complete`, from a sender that has `seen` that point.
    pub fn upload(
        &mut self,
        branch: &mut Branch,
        seen: &Branch,
        statements: &[Statement],
    ) -> Result<Option<Plan>, Error> {
        let dataset = self.dataset(statements);
        let sent =
            Upload { complete: Some(Scope::default()), ..sent(dataset, &self.frame, BatchSize::UNLIMITED) };
        self.history.commit(branch, seen, |reader| upload(reader, sent, &Basis::Commits, &budget()))
    }

    /// A new branch from `start` on which someone has uploaded the statements.
    pub fn after(&mut self, start: &Branch, statements: &[Statement]) -> Branch {
        let mut branch = start.clone();
        self.upload(&mut branch, start, statements).unwrap();
        branch
    }

    /// Every version of the history, oldest first, as a bundle of the branch would bring it.
    pub fn arrivals(&self, branch: &Branch) -> Vec<Arrival> {
        let mut arrivals = Vec::from_iter(self.history.versions.iter().map(|(iri, version)| Arrival {
            id: iri.clone(),
            is_current: branch.version(&iri.object) == Some(iri.id),
            content: self.history.content(iri),
            predecessors: version.predecessors.clone(),
            ancestors: Vec::new(),
            pins: version.pins.clone(),
            speaker: None,
        }));
        arrivals.sort_by_key(|one| one.id.id.time);
        arrivals
    }

    /// A new branch from `main` with a random edit.
    pub fn fork(&mut self) -> Branch {
        let (main, statements) = (self.main.clone(), self.edited());
        self.after(&main, &statements)
    }
}

/// An upload of the statements in mode `replace`, in a syntax that does not nest.
pub fn sent(mut dataset: Dataset, frame: &Frame, batch: BatchSize) -> Upload<'_> {
    let (by, budget) = ((frame, &Default::default()), budget());
    let (split, listing) =
        split_or_list::<Error>(&mut dataset, by, batch, &mut Expenses::new(&budget)).unwrap();
    let (top_level, complete, mentions, was_whole_export, wrapped) = Default::default();
    Upload { dataset, top_level, frame, split, listing, complete, mentions, was_whole_export, wrapped }
}

fn random_frame(random: &mut Rng) -> Frame {
    Frame::parse(&generator::frame(random).to_string(), &ReadOptions::default(), &Contexts::default())
        .unwrap()
}

//! Bringing a store up to date, a step at a time.
//!
//! Each step reads the position from the store, and sends one update that ends with the next position. The
//! command itself remembers nothing that matters, so any side may fail at any moment.

use std::time::Duration;

use oxrdf::Term;
use serde::{Deserialize, Serialize};

use super::update::Layout;
use crate::{
    api::{FeedPlace, ObjectStatements, PageQuery, StatementList, StatementsQuery},
    cli::{Error, Result},
    client::{self, Client, SparqlStore},
    history::CommitId,
    model::{At, DatasetName},
};

const PAGE_TIMEOUT: Duration = Duration::from_secs(600);

/// How far a store has come. The store keeps it as JSON.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Position {
    dataset: DatasetName,
    /// The last commit that the store had whole.
    commit: Option<CommitId>,
    /// The page to go on with, on the way from there to a later commit.
    after: Option<String>,
    /// Whether what the mirror has written is being removed.
    clearing: bool,
    /// Counts the updates, so that each one shows.
    step: u64,
}

pub enum Step {
    /// Objects were removed, since nothing says that they are the dataset's.
    Cleared,
    /// The store holds nothing of the mirror but its position.
    Emptied,
    /// The gateway does not know the store's commit, so the store starts anew.
    Restarted,
    /// `began` tells whether this was the first page on the way to a commit, and `reached` is that commit
    /// after the last.
    Copied { objects: usize, began: bool, reached: Option<FeedPlace> },
    /// The store had the head already.
    Idle(FeedPlace),
}

pub struct Steps<'a> {
    gateway: &'a Client,
    dataset: &'a DatasetName,
    at: Option<At>,
    store: SparqlStore,
    layout: Layout,
    batch: usize,
    /// The position that the last update replaced, until the store has shown another.
    replaced: Option<Option<Position>>,
}

impl<'a> Steps<'a> {
    pub fn new(
        gateway: &'a Client,
        dataset: &'a DatasetName,
        at: Option<At>,
        store: SparqlStore,
        layout: Layout,
        batch: usize,
    ) -> Self {
        Self { gateway, dataset, at, store, layout, batch, replaced: None }
    }

    /// Finds what is wrong with either side, and changes nothing.
    pub fn check(&mut self) -> Result {
        self.page(None, PageQuery { limit: Some(1), after: None })?;
        self.check_store()
    }

    pub fn check_store(&mut self) -> Result {
        self.position().map(drop)
    }

    pub fn step(&mut self) -> Result<Step> {
        let position = match self.position()? {
            Some(position) if position.clearing => return self.clear_some(position),
            Some(position) => position,
            None => return self.begin_clearing(None).map(|()| Step::Cleared),
        };
        let paging = PageQuery { limit: Some(self.batch), after: position.after.clone() };
        let StatementList { objects, commit, next } = match self.page(position.commit, paging) {
            Err(error) if error.code() == Some("commit_not_found") => {
                return self.begin_clearing(Some(position)).map(|()| Step::Restarted);
            }
            page => page?,
        };
        let began = position.after.is_none();
        if began && commit == position.commit && objects.is_empty() {
            return Ok(Step::Idle(FeedPlace(commit)));
        }
        let (after, reached) =
            (next.as_deref().map(cursor).transpose()?, next.is_none().then_some(FeedPlace(commit)));
        let commit = if next.is_none() { commit } else { position.commit };
        self.write(&objects, Some(&position), Position { commit, after, ..position.clone() })?;
        Ok(Step::Copied { objects: objects.len(), began, reached })
    }

    /// Removes all that the mirror has written.
    pub fn clear(&mut self) -> Result {
        let position = self.position()?;
        self.begin_clearing(position)?;
        while let Some(position) = self.position()? {
            if matches!(self.clear_some(position)?, Step::Emptied) {
                break;
            }
        }
        Ok(self.store.update(&self.layout.drop_ledger())?)
    }

    fn page(
        &self,
        since: Option<CommitId>,
        paging: PageQuery,
    ) -> std::result::Result<StatementList, client::Error> {
        let query = StatementsQuery { at: self.at.clone(), since: Some(FeedPlace(since)) };
        let answer = self
            .gateway
            .dataset(self.dataset)
            .path("statements")
            .query(&query)
            .query(&paging)
            .within(PAGE_TIMEOUT)
            .get()?;
        serde_json::from_str(&answer.text()?).map_err(|error| client::Error::Unexpected(error.to_string()))
    }

    fn position(&mut self) -> Result<Option<Position>> {
        // What cannot be read counts as no position, and so is replaced after the store is cleared.
        let position: Option<Position> = match &self.store.select(&self.layout.select_position())?[..] {
            [Term::Literal(text)] => serde_json::from_str(text.value()).ok(),
            _ => None,
        };
        if self.replaced.take().is_some_and(|replaced| replaced == position) {
            let advice = "check that --to and --query-url lead to the same store";
            return Err(Error::Failed(format!(
                "the store took an update, and its answers do not show it; {advice}"
            )));
        }
        match position {
            Some(Position { dataset, .. }) if dataset != *self.dataset => Err(Error::Failed(format!(
                "the store holds a mirror of the dataset {dataset} there; give this one a --graph of its own, or \
                 remove that one by running this command with the dataset {dataset} and --clear"
            ))),
            position => Ok(position),
        }
    }

    fn begin_clearing(&mut self, old: Option<Position>) -> Result {
        let new =
            Position { dataset: self.dataset.clone(), commit: None, after: None, clearing: true, step: 0 };
        self.write(&[], old.as_ref(), new)
    }

    fn clear_some(&mut self, position: Position) -> Result<Step> {
        let gone = |term: Term| match term {
            Term::NamedNode(iri) => {
                Some(ObjectStatements { object: iri.as_str().parse().ok()?, statements: String::new() })
            }
            _ => None,
        };
        let objects = self.store.select(&self.layout.select_objects(self.batch))?;
        let objects: Vec<_> = objects.into_iter().filter_map(gone).collect();
        self.write(
            &objects,
            Some(&position),
            Position { clearing: !objects.is_empty(), ..position.clone() },
        )?;
        Ok(if objects.is_empty() { Step::Emptied } else { Step::Cleared })
    }

    fn write(&mut self, objects: &[ObjectStatements], old: Option<&Position>, new: Position) -> Result {
        let new = Position { step: old.map_or(0, |old| old.step.wrapping_add(1)), ..new };
        let text = serde_json::to_string(&new).map_err(|error| Error::Failed(error.to_string()))?;
        let mut operations = self.layout.replace(objects)?;
        operations.push(self.layout.set_position(&text, old.is_none()));
        self.store.update(&Layout::request(&operations))?;
        self.replaced = Some(old.cloned());
        Ok(())
    }
}

/// The parameter `after` of a page's `next`.
fn cursor(next: &str) -> Result<String> {
    let query = next.split_once('?').map_or("", |(_, query)| query);
    let after = form_urlencoded::parse(query.as_bytes()).find(|(name, _)| name == "after");
    let missing = || client::Error::Unexpected("its `next` has no `after`".to_owned()).into();
    after.map(|(_, value)| value.into_owned()).ok_or_else(missing)
}

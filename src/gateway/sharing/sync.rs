//! Pulling from and pushing to a partner's gateway, a page at a time. Each side's cursor moves only with what it has
//! stored, so a sync that fails anywhere can simply be run again.
//!
//! While one side takes a page in, the other makes the next.

use std::{panic, thread};

use super::{
    deliveries::infer_report,
    hearing::has_told,
    remote::{Answered, Fetched, Remote},
    send::Bundle,
};
use crate::{
    api::{BundleAnswer, BundleQuery, ReceiveQuery, ShareInfo, SyncAnswer},
    client,
    exchange::{Cursor, Protocol, Refused},
    gateway::{
        Error, Result,
        auth::DatasetHandle,
        commit::{Event, announce},
        exchange_error::ExchangeError,
        now,
    },
    model::{Note, Role, ShareName},
    rdf::NoMemory,
    syntax::Compression,
};

/// The size of a page, unless the receiver takes less.
const PAGE_BYTES: usize = 16 << 20;
const SMALLEST_PAGE_BYTES: usize = 16 << 10;
/// The most rounds of pulling and pushing in one sync. It can take several, since a bundle can call for an answer such
/// as a receipt.
const ROUNDS: usize = 8;

/// Gives each page of a sync its own share of the gateway's memory, which is free again after it.
pub trait PageMemory {
    /// Waits for the memory that a document of `bytes` usually needs, and then runs `work`.
    fn run(&self, bytes: usize, work: &mut dyn FnMut() -> Result<()>) -> Result<()>;
}

struct Syncing<'a> {
    ours: DatasetHandle<'a>,
    remote: &'a Remote,
    memory: &'a dyn PageMemory,
    theirs: ShareInfo,
    message: Option<Note>,
    /// How far each side has received the other's bundles.
    received_here: Cursor,
    received_there: Cursor,
    pulled: Option<BundleAnswer>,
    pushed: Option<BundleAnswer>,
    /// Whether the partner has taken one of our bundles. `refused` says why it has refused one.
    is_taken: bool,
    refused: Option<Refused>,
}

fn append(total: &mut Option<BundleAnswer>, answer: BundleAnswer) {
    match total {
        Some(total) => total.append(answer),
        None => *total = Some(answer),
    }
}

/// Runs `aside` on another thread while `work` runs on this one.
fn side_by_side<A: Send, B>(aside: impl FnOnce() -> A + Send, work: impl FnOnce() -> B) -> (A, B) {
    thread::scope(|scope| {
        let (aside, done) = (scope.spawn(aside), work());
        (aside.join().unwrap_or_else(|cause| panic::resume_unwind(cause)), done)
    })
}

impl Syncing<'_> {
    fn in_own_memory<T>(&self, bytes: usize, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let (mut work, mut done) = (Some(work), None);
        self.memory
            .run(bytes, &mut || work.take().map(|work| work()).transpose().map(|result| done = result))?;
        done.ok_or_else(|| Error::Internal("a page's work was not run".to_owned()))
    }

    fn speaks_our_protocol(&self) -> bool {
        self.theirs.protocol >= Protocol::OWN
    }

    fn run(&mut self) -> Result<()> {
        for round in 0..ROUNDS {
            let before = self.received_here;
            // One direction goes on even if the other is stuck.
            let pulled = self.pull();
            let has_news =
                self.push(self.received_here != before || (round == 0 && self.speaks_our_protocol()));
            if !pulled.and(has_news)? || (round > 0 && self.received_here == before) {
                break;
            }
        }
        Ok(())
    }

    /// Asks for smaller pages for as long as one needs more memory than the gateway has.
    fn pull(&mut self) -> Result<()> {
        let mut limit = self.ours.gateway.limits.body_bytes;
        loop {
            match self.pull_within(limit) {
                Err(Error::NoMemory(NoMemory::OverLimit { .. }))
                    if self.speaks_our_protocol() && limit > SMALLEST_PAGE_BYTES =>
                {
                    limit = limit.min(PAGE_BYTES) / 2;
                }
                pulled => return pulled,
            }
        }
    }

    fn pull_within(&mut self, limit: usize) -> Result<()> {
        let (remote, name) = (self.remote, self.theirs.name.clone());
        let is_paged = self.speaks_our_protocol();
        let fetch = |since| -> Answered<Fetched> {
            let ask = |bytes| BundleQuery {
                since,
                max_bytes: is_paged.then_some(bytes),
                compact: is_paged.then_some(true),
                message: None,
            };
            match remote.fetch(&name, &ask(limit.min(PAGE_BYTES))) {
                Err(error) if error.code() == Some("page_too_large") && limit > PAGE_BYTES => {
                    remote.fetch(&name, &ask(limit))
                }
                fetched => fetched,
            }
        };
        let mut fetched = match fetch(Some(self.received_here)) {
            // The partner does not know our cursor: it was restored from a backup, or its share was created again. It
            // will learn that from the bundle that we push.
            Err(error) if error.code() == Some("unknown_cursor") => {
                fetch(None).map(|page| Fetched { next: None, ..page })
            }
            fetched => fetched,
        };
        loop {
            let Fetched { body, next } = fetched.map_err(|error| remote.failed("pulling", &error.cause()))?;
            let query = ReceiveQuery { share: Some(remote.share.name.clone()), dry_run: None };
            let (following, answer) = side_by_side(
                || next.map(|next| fetch(Some(next))),
                || self.in_own_memory(body.bytes.len(), || self.ours.receive(&query, body)),
            );
            let (answer, before) = (answer?, self.received_here);
            self.received_here = answer.cursor;
            append(&mut self.pulled, answer);
            match following.filter(|_| self.received_here > before) {
                Some(following) => fetched = following,
                None => return Ok(()),
            }
        }
    }

    /// Makes our next page. A partner that speaks `Protocol::FIRST` gets everything in one bundle, unless it has
    /// refused that as too large.
    fn make(&self, since: Cursor, bytes: Option<usize>) -> Result<Bundle> {
        let compact = self.speaks_our_protocol().then_some(true);
        let make = |since, max_bytes| {
            let query = BundleQuery { since: Some(since), max_bytes, compact, message: self.message.clone() };
            self.in_own_memory(0, || {
                self.ours.bundle(&self.remote.share.name, &query)?.compressed(Compression::Zstd)
            })
        };
        match make(since, bytes) {
            Err(Error::Exchange(ExchangeError::UnknownCursor(_))) => make(Cursor::default(), bytes),
            Err(Error::Exchange(ExchangeError::PageTooLarge(..))) if self.theirs.max_bundle_bytes > bytes => {
                make(since, self.theirs.max_bundle_bytes)
            }
            made => made,
        }
    }

    /// Pushes our pages, and returns whether the partner has more to send. A bundle with nothing new is sent only if it
    /// `must`, to tell the partner how far we have received.
    fn push(&mut self, must: bool) -> Result<bool> {
        let (remote, name) = (self.remote, self.theirs.name.clone());
        let mut bytes = self.theirs.max_bundle_bytes.map(|limit| limit.min(PAGE_BYTES));
        let mut bundle = self.make(self.received_there, bytes)?;
        if !must && !bundle.has_news && (bundle.cursor <= self.received_there || !self.speaks_our_protocol())
        {
            return Ok(false);
        }
        loop {
            let Bundle { cursor, has_news, more, .. } = bundle;
            let (answer, following) =
                side_by_side(|| remote.deliver(&name, bundle), || more.then(|| self.make(cursor, bytes)));
            let answer = match answer {
                Ok(answer) => answer,
                Err(error) if self.calls_for_smaller_pages(&error, bytes) => {
                    bytes = Some(bytes.map_or(PAGE_BYTES, |bytes| bytes / 2));
                    bundle = self.make(self.received_there, bytes)?;
                    continue;
                }
                // A token that may only read has nothing to push, and its next pull confirms what it has.
                Err(error) if error.code() == Some("forbidden") && !has_news => return Ok(false),
                Err(error) => return Err(self.note_refusal(&error)),
            };
            let (partner_has_news, has_moved) = (answer.has_news, answer.cursor > self.received_there);
            (self.received_there, self.is_taken) = (answer.cursor, true);
            if has_news {
                append(&mut self.pushed, answer);
            }
            match following.filter(|_| has_moved) {
                Some(following) => bundle = following?,
                None => return Ok(partner_has_news),
            }
        }
    }

    fn calls_for_smaller_pages(&self, error: &client::Error, bytes: Option<usize>) -> bool {
        let is_too_large = matches!(error, client::Error::Unsent(_))
            || matches!(error, client::Error::Problem(problem) if problem.status == 413);
        is_too_large && bytes.is_none_or(|bytes| bytes > SMALLEST_PAGE_BYTES)
    }

    fn note_refusal(&mut self, error: &client::Error) -> Error {
        if let client::Error::Problem(problem) = error
            && problem.code == "not_accepted"
        {
            let objects = problem.objects.iter().take(Refused::MAX_OBJECTS).cloned().collect();
            self.refused = Some(Refused { time: now(), detail: Note::start_of(&problem.detail), objects });
        }
        self.remote.failed("pushing", &error.cause())
    }
}

impl DatasetHandle<'_> {
    /// Pulls the partner's changes and pushes ours. `message` tells the partner about what is pushed.
    pub fn sync(
        &self,
        name: &ShareName,
        message: Option<Note>,
        memory: &dyn PageMemory,
    ) -> Result<SyncAnswer> {
        let remote = match Remote::of(self, name) {
            // Nobody sees the answer to a scheduled sync, so its failure must go into the share's status.
            Err(error @ Error::Exchange(_)) if self.is_synced_by_itself(name)? => {
                return self.conclude_sync(name, None, Err(error));
            }
            remote => remote?,
        };
        let keys = Vec::from_iter(self.gateway.store.read()?.own_keys()?.into_iter().map(|(key, _)| key));
        let theirs = match remote.find_share(&keys) {
            Ok(theirs) => theirs,
            Err(error) => return self.conclude_sync(name, None, Err(error)),
        };
        let (received_here, received_there) = (remote.share.received, theirs.received);
        let (pulled, pushed, is_taken, refused) = Default::default();
        let mut syncing = Syncing {
            ours: *self,
            remote: &remote,
            memory,
            theirs,
            message,
            received_here,
            received_there,
            pulled,
            pushed,
            is_taken,
            refused,
        };
        let outcome = syncing.run();
        self.conclude_sync(name, Some(syncing), outcome)
    }

    fn is_synced_by_itself(&self, name: &ShareName) -> Result<bool> {
        Ok(self.open(Role::Write)?.share(name)?.is_some_and(|share| share.interval.is_some()))
    }

    /// Records how a sync has gone, for the share's status.
    fn conclude_sync(
        &self,
        name: &ShareName,
        syncing: Option<Syncing<'_>>,
        outcome: Result<()>,
    ) -> Result<SyncAnswer> {
        let mut transaction = self.begin(Role::Write)?;
        let db = &mut transaction.db;
        if let Some(mut share) =
            db.share(name)?.filter(|share| syncing.as_ref().is_none_or(|one| one.remote.share.id == share.id))
        {
            if let Some(Syncing { theirs, received_there, pushed, is_taken, refused, .. }) = &syncing {
                (share.contact.time, share.contact.protocol) = (Some(now()), Some(theirs.protocol));
                if *received_there <= share.issued && has_told(db, &share, *received_there, None)? {
                    share.acknowledged = *received_there;
                }
                if *is_taken || refused.is_some() {
                    share.contact.refused_there.clone_from(refused);
                }
                pushed
                    .iter()
                    .filter(|_| share.contact.is_first_protocol())
                    .try_for_each(|answer| infer_report(db, &share, answer))?;
            }
            let failure = outcome.as_ref().err().map(|error| match error {
                Error::Store(_) | Error::Internal(_) => {
                    Note::start_of("the gateway failed; its log has the cause")
                }
                error => Note::start_of(&error.to_string()),
            });
            // A share that goes on failing is announced once.
            if failure.is_some() && share.failure.is_none() {
                announce(db, &Event::SyncFailed { share: &share.name, partner: &share.partner })?;
            }
            (share.synced, share.failure) = (outcome.is_ok().then(now).or(share.synced), failure);
            db.save_share(&share)?;
            transaction.finish()?;
        }
        outcome?;
        let (pulled, pushed) = syncing.map(|syncing| (syncing.pulled, syncing.pushed)).unwrap_or_default();
        Ok(SyncAnswer {
            pulled: pulled.ok_or_else(|| Error::Internal("a sync has pulled nothing".to_owned()))?,
            pushed,
        })
    }
}

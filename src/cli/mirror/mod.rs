//! Keeping an outside SPARQL store in step with a dataset.

mod steps;
mod update;

use std::{path::PathBuf, thread, time::Duration};

use clap::Args;
use indicatif::ProgressBar;
use serde_json::json;

use self::{
    steps::{Step, Steps},
    update::Layout,
};
use super::{
    Error, Result, Session, connection,
    output::{Output, Report, terminal},
};
use crate::{
    api::FeedPlace,
    client::{self, Credentials, SparqlStore},
    model::{At, DatasetName, RefName},
    rdf::Iri,
};

const LOOK_EVERY: Duration = Duration::from_secs(1);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);
/// The failures in a row after which `--once` gives up.
const ATTEMPTS: u32 = 4;

#[derive(Args)]
pub struct Mirror {
    dataset: DatasetName,
    /// The store's URL for SPARQL Update, such as http://localhost:7878/update
    #[arg(long, value_name = "URL")]
    to: String,
    /// The store's URL for queries [default: that of --to, with /query for /update]
    #[arg(long, value_name = "URL")]
    query_url: Option<String>,
    /// The branch or tag [default: main]
    #[arg(long)]
    branch: Option<RefName>,
    /// Put the dataset's default graph into this graph of the store [default: the store's default graph]
    #[arg(long, value_name = "IRI")]
    graph: Option<Iri>,
    /// End at the head, instead of waiting for more
    #[arg(long)]
    once: bool,
    /// Remove from the store all that the mirror has written, and end
    #[arg(long, conflicts_with_all = ["once", "branch"])]
    clear: bool,
    /// The most objects in one update
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    batch: u16,
    /// The store's user, for HTTP Basic authentication
    #[arg(long, env = "FRAMEGATE_STORE_USER", hide_env_values = true, value_name = "NAME:PASSWORD")]
    store_user: Option<String>,
    /// The store's bearer token
    #[arg(long, env = "FRAMEGATE_STORE_TOKEN", hide_env_values = true, value_name = "TOKEN")]
    #[arg(conflicts_with = "store_user")]
    store_token: Option<String>,
    /// The certificates (PEM) to trust for an https:// store [default: the public authorities]
    #[arg(long, env = "FRAMEGATE_STORE_CA_FILE", value_name = "FILE")]
    store_ca_file: Option<PathBuf>,
}

impl Mirror {
    pub fn run(self, session: &Session) -> Result {
        let (at, layout) = (self.branch.clone().map(At::Ref), Layout::new(self.graph.as_ref()));
        let mut steps =
            Steps::new(&session.client, &self.dataset, at, self.store()?, layout, self.batch.into());
        if self.clear {
            let progress = terminal::activity("Removing the mirror's objects");
            steps.clear()?;
            drop(progress);
            return tell(session.out, format!("The store holds no mirror of {} now", self.dataset), None, 0);
        }
        // What fails at the start is more likely a mistake than an outage.
        steps.check()?;
        let (mut run, mut failures) = (Run::default(), 0);
        loop {
            match steps.step() {
                Ok(step) => {
                    failures = 0;
                    let is_idle = matches!(step, Step::Idle(_));
                    if run.note(step, session.out)? && self.once {
                        // This also shows whether the store has kept the last update.
                        return steps.check_store();
                    }
                    thread::sleep(if is_idle { LOOK_EVERY } else { Duration::ZERO });
                }
                Err(error) if may_pass(&error, self.once) && (!self.once || failures + 1 < ATTEMPTS) => {
                    let pause = (LOOK_EVERY * (1 << failures.min(8))).min(LONGEST_PAUSE);
                    run.remark(format!("{error}. Trying again in {} s", pause.as_secs()));
                    failures = failures.saturating_add(1);
                    thread::sleep(pause);
                }
                Err(error) => return Err(error),
            }
        }
    }

    fn store(&self) -> Result<SparqlStore> {
        let user = self.store_user.clone().map(Credentials::Basic);
        let token = self.store_token.as_deref().map(str::trim);
        if self.store_user.as_ref().is_some_and(|user| !user.contains(':')) {
            return Err(Error::Usage("--store-user has no password; give it as NAME:PASSWORD".to_owned()));
        }
        if token.is_some_and(|token| token.contains(char::is_control)) {
            return Err(Error::Usage(
                "the store's token holds a control character; copy it again".to_owned(),
            ));
        }
        let trust = connection::trust(self.store_ca_file.as_deref())?;
        let credentials = user.or(token.map(|token| Credentials::Bearer(token.to_owned())));
        SparqlStore::new(&self.to, self.query_url.as_deref(), credentials.as_ref(), trust)
            .map_err(|error| Error::Usage(error.to_string()))
    }
}

/// A mirror that follows also waits for a dataset or branch that is deleted, since it may be made anew.
fn may_pass(error: &Error, is_once: bool) -> bool {
    use client::Error::{Interrupted, Unexpected, Unreachable};
    match error {
        Error::Store(error) => error.may_pass(),
        Error::Client(Unreachable { .. } | Interrupted(_) | Unexpected(_)) => true,
        Error::Client(error) => match error.code() {
            Some("unavailable" | "busy" | "internal") => true,
            Some("dataset_not_found" | "ref_not_found") => !is_once,
            _ => false,
        },
        _ => false,
    }
}

fn tell(out: Output, text: String, commit: Option<FeedPlace>, objects: u64) -> Result {
    if out.json {
        return out.value(&json!({"commit": commit.and_then(|commit| commit.0), "objects": objects}));
    }
    let mut report = Report::default();
    report.line(text);
    report.to_stdout()
}

/// What this run of the command has done since it last told.
#[derive(Default)]
struct Run {
    objects: u64,
    progress: Option<ProgressBar>,
    /// Whether the commit that the store is heading for was the head during this run.
    has_asked_for_head: bool,
    has_told: bool,
}

impl Run {
    fn remark(&mut self, text: String) {
        self.progress = None;
        let mut report = Report::default();
        report.line(text);
        report.to_stderr();
    }

    fn show(&mut self, what: &'static str) {
        let progress = self.progress.get_or_insert_with(|| terminal::activity(what));
        progress.set_message(what);
        progress.set_position(self.objects);
    }

    /// Tells whether the store has caught up.
    fn note(&mut self, step: Step, out: Output) -> Result<bool> {
        let reached = match step {
            Step::Restarted => {
                self.objects = 0;
                self.remark(
                    "The dataset does not have the store's commit, so it was made anew or restored. Copying it again"
                        .to_owned(),
                );
                None
            }
            Step::Cleared | Step::Emptied => {
                self.objects = 0;
                self.show("Removing the objects of an earlier copy");
                None
            }
            Step::Copied { objects, began, reached } => {
                self.objects += objects as u64;
                self.has_asked_for_head |= began;
                self.show("Objects mirrored");
                reached.filter(|_| self.has_asked_for_head)
            }
            Step::Idle(_) if self.has_told && self.objects == 0 => return Ok(true),
            Step::Idle(commit) => Some(commit),
        };
        let Some(commit) = reached else { return Ok(false) };
        let objects = std::mem::take(&mut self.objects);
        (self.progress, self.has_told) = (None, true);
        let plural = if objects == 1 { "" } else { "s" };
        tell(
            out,
            format!("Mirrored {objects} object{plural}; the store is at {commit}"),
            Some(commit),
            objects,
        )?;
        Ok(true)
    }
}

//! `framegate sync` and `framegate status`.

use std::{thread, time::Duration};

use clap::Args;

use super::{bundle::describe, share::Named, status};
use crate::{
    api::{DatasetList, ShareList, SyncAnswer, SyncQuery},
    cli::{
        Error, Result, Session,
        output::{terminal, typed},
    },
    client::Client,
    model::{DatasetName, Note, ShareName},
};

/// One share, or all of a dataset, or all.
#[derive(Args)]
pub struct Shares {
    /// [default: every dataset]
    dataset: Option<DatasetName>,
    /// [default: every share]
    share: Option<ShareName>,
}

#[derive(Args)]
pub struct Sync {
    #[command(flatten)]
    shares: Shares,
    /// Go on until stopped, with this pause between rounds, such as 30s or 5m. Failures are tried again
    #[arg(long, value_name = "DURATION", value_parser = pause)]
    every: Option<Duration>,
    /// What to tell the partner about this delivery
    #[arg(short, long, conflicts_with = "every")]
    message: Option<Note>,
}

fn pause(text: &str) -> std::result::Result<Duration, &'static str> {
    humantime::parse_duration(text)
        .ok()
        .filter(|pause| !pause.is_zero())
        .ok_or("give a time above zero with its unit, such as 30s or 5m")
}

impl Shares {
    fn list(&self, client: &Client) -> Result<Vec<Named>> {
        let datasets = match (self.dataset.clone(), self.share.clone()) {
            (Some(dataset), Some(share)) => return Ok(vec![Named { dataset, share }]),
            (Some(dataset), None) => vec![dataset],
            (None, _) => {
                let list: DatasetList = typed(&client.route("/v1/datasets").get_all(&["datasets"])?)?;
                list.datasets.into_iter().map(|dataset| dataset.name).collect()
            }
        };
        let mut found = Vec::new();
        for dataset in datasets {
            let list: ShareList = typed(&client.dataset(&dataset).path("shares").get_all(&["shares"])?)?;
            found.extend(
                list.shares.into_iter().map(|share| Named { dataset: dataset.clone(), share: share.name }),
            );
        }
        if found.is_empty() {
            return Err(Error::Failed(
                "there is no share; create one with `framegate shares set`".to_owned(),
            ));
        }
        Ok(found)
    }

    pub fn status(self, Session { client, out }: &Session) -> Result {
        for named in self.list(client)? {
            let status = named.request(client).path("status").get()?.json()?;
            out.show(&status, |status, report| status::describe(&named.dataset, status, report))?;
        }
        Ok(())
    }
}

impl Sync {
    pub fn run(self, session: &Session) -> Result {
        loop {
            match (self.round(session), self.every) {
                (outcome, None) | (outcome @ Err(Error::Output(_)), _) => return outcome,
                (outcome, Some(pause)) => {
                    _ = outcome.map_err(|error| error.report(session.out));
                    thread::sleep(pause);
                }
            }
        }
    }

    /// One share's failure does not hold up the others. Unless it is named, one whose partner has no
    /// gateway is passed over.
    fn round(&self, Session { client, out }: &Session) -> Result {
        let (mut failures, mut passed_over, mut has_synced) = (Vec::new(), None, false);
        for named in self.shares.list(client)? {
            let (query, activity) =
                (SyncQuery { message: self.message.clone() }, terminal::activity("Syncing"));
            let synced = named.request(client).path("sync").query(&query).act();
            drop(activity);
            match synced {
                Err(error) if error.code() == Some("partner_incomplete") => passed_over = Some(error),
                Err(error) => failures.push(error),
                Ok(answer) => {
                    has_synced = true;
                    out.show(&answer.json()?, |SyncAnswer { pulled, pushed }, report| {
                        report.line(format_args!("{} {}", named.dataset, named.share));
                        describe("Pulled", &pulled, report);
                        match pushed {
                            Some(pushed) => describe("Pushed", &pushed, report),
                            None => report.heading("Pushed: no changes"),
                        }
                    })?;
                }
            }
        }
        let last = failures.pop().or(passed_over.filter(|_| !has_synced));
        failures.into_iter().for_each(|error| _ = Error::from(error).report(*out));
        last.map_or(Ok(()), |error| Err(error.into()))
    }
}

//! `framegate verify`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use crate::{
    api::Verification,
    cli::{
        Connection, Error, Result, Session,
        limits::LimitFlags,
        local::ContextFlags,
        output::{Output, Report, typed},
        sharing::bundle::describe_notice,
        source,
    },
    exchange::{Did, Sealed},
    model::DatasetName,
};

#[derive(Args)]
pub struct Verify {
    /// A dataset, or a file with a bundle (- for standard input). A file of that name comes first
    #[arg(value_name = "DATASET | BUNDLE")]
    subject: PathBuf,
    /// Fail unless this key has signed it [default: show the key, for you to compare]
    #[arg(long, value_name = "DID")]
    sender: Option<Did>,
    #[command(flatten)]
    contexts: ContextFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

impl Verify {
    pub fn run(self, connection: &Connection, out: Output) -> Result {
        let extension = self.subject.extension().unwrap_or_default().to_ascii_lowercase();
        let is_file = self.subject.is_file()
            || self.sender.is_some()
            || ["json", "jsonld", "gz", "zst"].iter().any(|known| extension == *known);
        match self.subject.to_string_lossy().parse() {
            Ok(dataset) if !is_file => check_dataset(&dataset, &connection.open(out)?),
            _ => self.check_bundle(out),
        }
    }

    fn check_bundle(self, out: Output) -> Result {
        let (limits, file) = (self.limits.limits(), &self.subject);
        let sealed = Sealed::open(&source::text(file, limits.body_bytes)?).map_err(Error::in_file(file))?;
        let manifest = &sealed.manifest;
        if self.sender.is_some_and(|sender| sender != manifest.sender) {
            return Err(Error::in_file(file)(format!(
                "it is signed by {}, and not by the key of --sender",
                manifest.sender
            )));
        }
        sealed
            .unpack(limits.document, limits.canonicalization_steps, &self.contexts.contexts()?)
            .map_err(Error::in_file(file))?;
        if out.json {
            return out.value(&json!({"ok": true, "hash": sealed.hash, "manifest": manifest}));
        }
        let mut report = Report::default();
        report.heading("The signature holds, and each version has its hash");
        let objects = manifest.versions.iter().filter(|version| version.current).count();
        report.fields([
            ("Sender", Some(manifest.sender.to_string())),
            ("Recipient", Some(manifest.recipient.to_string())),
            ("Share", Some(format!("{} of {}", manifest.share, manifest.dataset))),
            ("Frame", Some(manifest.frame_hash.to_string())),
            ("Cursors", Some(format!("{} to {}", manifest.since, manifest.until))),
            ("Objects", Some(objects.to_string())),
            ("Versions", Some(manifest.versions.len().to_string())),
        ]);
        manifest.notices.iter().for_each(|notice| describe_notice(notice, &mut report));
        report.to_stdout()
    }
}

fn check_dataset(dataset: &DatasetName, Session { client, out }: &Session) -> Result {
    let answer = client.dataset(dataset).path("verify").get()?.json()?;
    out.show(&answer, |result: Verification, report| {
        result
            .problems
            .iter()
            .for_each(|problem| report.line(format_args!("{}: {}", problem.subject, problem.detail)));
        let Verification { commits, versions, propositions, .. } = result;
        let verdict = if result.ok { "All hold" } else { "Checked" };
        report.heading(format_args!(
            "{verdict}: {commits} commits, {versions} versions, {propositions} propositions"
        ));
        report.fields([("head of main", result.head.map(|head| head.0.to_string()))]);
    })?;
    match typed::<Verification>(&answer)?.ok {
        true => Ok(()),
        false => Err(Error::Failed(format!(
            "the history of {dataset} is damaged or was altered; restore it from a backup"
        ))),
    }
}

//! `framegate verify`.

use std::{
    io::{BufRead, BufReader},
    path::PathBuf,
    time::Instant,
};

use clap::Args;
use serde_json::json;

use crate::{
    api::{Finding, IndependentCheck, LISTED, Verification, VerifyProgress, VerifyQuery, VerifyStage},
    cli::{
        Connection, Error, Result, Session,
        limits::LimitFlags,
        local::ContextFlags,
        output::{Output, Report, terminal, typed},
        sharing::bundle::describe_notice,
        source,
    },
    client::{self, Request},
    exchange::{Did, Manifest, Sealed},
    independent::Checker,
    jsonld::{Contexts, Json, Limits},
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
    /// Also read each version with the json-ld crate and hash it with sophia, which share no code with framegate
    #[arg(long)]
    independent: bool,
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
            Ok(dataset) if !is_file => check_dataset(&dataset, self.independent, &connection.open(out)?),
            _ => self.check_bundle(out),
        }
    }

    fn check_bundle(self, out: Output) -> Result {
        let (limits, file) = (self.limits.limits(), &self.subject);
        let text = source::text(file, limits.body_bytes)?;
        let sealed = Sealed::open(&text).map_err(Error::in_file(file))?;
        let manifest = &sealed.manifest;
        if self.sender.is_some_and(|sender| sender != manifest.sender) {
            return Err(Error::in_file(file)(format!(
                "it is signed by {}, and not by the key of --sender",
                manifest.sender
            )));
        }
        let contexts = self.contexts.contexts()?;
        let independent =
            self.independent.then(|| self.check_independently(&text, &contexts, out)).transpose()?;
        drop(text);
        sealed
            .unpack(limits.document, limits.canonicalization_steps, &contexts)
            .map_err(Error::in_file(file))?;
        if out.json {
            let mut answer = json!({"ok": true, "hash": sealed.hash, "manifest": manifest});
            if let Some(check) = independent {
                answer["independent"] = json!(check);
            }
            return out.value(&answer);
        }
        let mut report = Report::default();
        summarize("The signature holds, and each version has its hash", independent.as_ref(), &mut report);
        describe_manifest(manifest, &mut report);
        report.to_stdout()
    }

    /// If a version fails, this shows all the outcomes and gives an error.
    fn check_independently(
        &self,
        bundle: &str,
        contexts: &Contexts,
        out: Output,
    ) -> Result<IndependentCheck> {
        let (start, mut check) = (Instant::now(), IndependentCheck::default());
        let checker = Checker::new(contexts.loader(), move || start.elapsed());
        let outcomes = checker.check_bundle(bundle).map_err(Error::in_file(&self.subject))?;
        let mut problems = Vec::from_iter(
            outcomes.into_iter().filter_map(|(version, outcome)| check.count(&version, outcome)),
        );
        problems.truncate(LISTED);
        let Some(first) = problems.first() else { return Ok(check) };
        if out.json {
            out.value(&json!({"ok": false, "problems": problems, "independent": check}))?;
        } else {
            let mut report = Report::default();
            list_problems(&problems, &mut report);
            summarize("The signature holds, but not each hash", Some(&check), &mut report);
            report.to_stdout()?;
        }
        Err(Error::in_file(&self.subject)(format!(
            "the statements of {} do not have its hash; if the frame has a remote context, check that you and the \
             sender have the same text of it",
            first.subject
        )))
    }
}

/// Asks for a verification. On a terminal it shows how far that is, if the gateway can tell.
fn verification(request: Request<'_>, independent: bool) -> Result<Json<'static>> {
    let query = |progress| VerifyQuery { independent: independent.then_some(true), progress };
    let bar = terminal::activity("Verifying");
    let asked = (!bar.is_hidden()).then(|| request.clone().query(&query(Some(true))).get());
    let Some(answer) = asked
        .filter(|answer| answer.as_ref().err().and_then(client::Error::code) != Some("unknown_parameter"))
    else {
        return Ok(request.query(&query(None)).get()?.json()?);
    };
    for line in BufReader::new(answer?.into_reader()).lines() {
        let line = line.map_err(|cause| client::Error::Interrupted(cause.to_string()))?;
        let Ok(VerifyProgress { stage, done, total }) = serde_json::from_str(&line) else {
            let result = Json::parse(&line, Limits::MAX_JSON_DEPTH).map(Json::into_owned);
            return Ok(result.map_err(|error| client::Error::Unexpected(error.to_string()))?);
        };
        bar.set_message(match stage {
            VerifyStage::Propositions => "Verifying propositions",
            VerifyStage::Changes => "Verifying changes",
            VerifyStage::Objects => "Verifying objects",
            VerifyStage::Independent => "Verifying objects independently",
        });
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    }
    Err(client::Error::Interrupted("it has no result".to_owned()).into())
}

fn check_dataset(dataset: &DatasetName, independent: bool, Session { client, out }: &Session) -> Result {
    let answer = verification(client.dataset(dataset).path("verify"), independent)?;
    out.show(&answer, |result: Verification, report| {
        list_problems(&result.problems, report);
        let Verification { commits, versions, propositions, .. } = result;
        let verdict = if result.ok { "All hold" } else { "Checked" };
        let summary =
            format!("{verdict}: {commits} commits, {versions} versions, {propositions} propositions");
        summarize(&summary, result.independent.as_ref(), report);
        report.fields([("head of main", result.head.map(|head| head.0.to_string()))]);
    })?;
    match typed::<Verification>(&answer)? {
        Verification { ok: true, .. } => Ok(()),
        Verification { problems, independent: Some(check), .. } if check.failed >= problems.len() => {
            Err(Error::Failed(format!(
                "json-ld and sophia disagree with framegate on {} of the versions of {dataset}; compare each one's \
                 JSON-LD with its N-Quads in a third processor, and report the fault",
                check.failed
            )))
        }
        _ => Err(Error::Failed(format!(
            "the history of {dataset} is damaged or was altered; restore it from a backup"
        ))),
    }
}

fn list_problems(problems: &[Finding], report: &mut Report) {
    problems.iter().for_each(|problem| report.line(format_args!("{}: {}", problem.subject, problem.detail)));
}

/// Writes the summary line. With an independent check, the versions that it left out come first.
fn summarize(verdict: &str, independent: Option<&IndependentCheck>, report: &mut Report) {
    let Some(IndependentCheck { checked, not_checked, failed, not_checked_versions }) = independent else {
        return report.heading(verdict);
    };
    for one in not_checked_versions {
        report.line(format_args!("not checked: {}: {}", one.version, one.reason));
    }
    if *not_checked > not_checked_versions.len() {
        report.line(format_args!("not checked: {} more", not_checked - not_checked_versions.len()));
    }
    report.heading(format_args!(
        "{verdict}. Independently: {checked} checked, {not_checked} not checked, {failed} failed"
    ));
}

fn describe_manifest(manifest: &Manifest, report: &mut Report) {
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
    manifest.notices.iter().for_each(|notice| describe_notice(notice, report));
}

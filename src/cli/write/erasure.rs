//! `framegate erase`.

use clap::{ArgGroup, Args};

use crate::{
    api::{DryRunQuery, ErasureAnswer, ErasureRequest},
    cli::{
        Result, Session,
        output::{Report, terminal},
    },
    model::{DatasetName, Note},
    object::VersionIri,
    rdf::Iri,
};

#[derive(Args)]
#[command(group(ArgGroup::new("what").required(true)))]
pub struct Erase {
    dataset: DatasetName,
    /// Erase this version
    #[arg(long, value_name = "IRI", group = "what")]
    version: Option<VersionIri>,
    /// Delete this object on every branch, and erase all its versions
    #[arg(long, value_name = "IRI", group = "what")]
    object: Option<Iri>,
    /// Why. It stays in the history
    #[arg(long)]
    reason: Note,
    /// Show what would be erased, and erase nothing
    #[arg(long)]
    dry_run: bool,
    /// Do not ask
    #[arg(short, long)]
    yes: bool,
}

impl Erase {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let Self { dataset, version, object, reason, dry_run, yes } = self;
        let mut action = "erase ".to_owned();
        action.extend(version.iter().map(ToString::to_string));
        action.extend(object.iter().map(|object| format!("every version of {object}")));
        terminal::confirm(&action, yes || dry_run)?;
        let query = DryRunQuery { dry_run: dry_run.then_some(true) };
        let request = client.dataset(&dataset).path("erasures").query(&query);
        let answer = request.post(&ErasureRequest { version, object, reason })?;
        out.show(&answer.json()?, |answer, report| describe(answer, dry_run, report))
    }
}

pub fn describe(answer: ErasureAnswer, dry_run: bool, report: &mut Report) {
    answer.commits.iter().for_each(|commit| report.line(format_args!("Deleted in commit {}", commit.0)));
    if answer.erased.is_empty() {
        report.line("Nothing to erase");
    }
    let did = if dry_run { "Would erase" } else { "Erased" };
    answer.erased.iter().for_each(|version| report.line(format_args!("{did} {version}")));
    for object in answer.renamed_to {
        report.hint(format_args!(
            "a rename made {object} of it, which stays readable; erase that too if it should go"
        ));
    }
    for version in answer.same_hash {
        report.hint(format_args!("{version} has the same statements, and stays readable"));
    }
}

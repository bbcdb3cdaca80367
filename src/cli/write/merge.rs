//! `framegate compare` and `framegate merge`.

use std::{path::PathBuf, str::FromStr};

use clap::Args;
use serde_json::value::to_raw_value;

use super::options::{self, WriteFlags};
use crate::{
    api::{CompareQuery, Comparison, MergeRequest, Resolutions},
    cli::{Error, Result, Session, output::difference, source},
    model::{At, DatasetName, RefName},
    rdf::Iri,
};

#[derive(Args)]
pub struct Compare {
    dataset: DatasetName,
    /// Theirs: a branch, tag, commit, date or time
    from: At,
    /// Ours [default: main]
    #[arg(long)]
    into: Option<At>,
}

impl Compare {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let query = CompareQuery { from: self.from, into: self.into };
        let answer = client.dataset(&self.dataset).path("compare").query(&query).get_all(&["differences"])?;
        out.show(&answer, |comparison: Comparison, report| {
            difference::describe_all(&comparison.differences, report)
        })
    }
}

#[derive(Args)]
pub struct Merge {
    dataset: DatasetName,
    /// Theirs: a branch, tag, commit, date or time
    from: At,
    /// Ours [default: main]
    #[arg(long, value_name = "BRANCH", conflicts_with = "branch")]
    into: Option<RefName>,
    #[command(flatten)]
    resolve: Resolve,
    #[command(flatten)]
    write: WriteFlags,
}

impl Merge {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let mut query = self.write.confirmed()?;
        let into = self.into.or(query.branch.take());
        let body = MergeRequest { from: self.from, into, resolutions: self.resolve.resolutions()? };
        options::show(&client.dataset(&self.dataset).path("merges").query(&query).post(&body)?.json()?, *out)
    }
}

#[derive(Args)]
pub struct Resolve {
    /// Settle an object's conflict with `ours`, `theirs`, `proposed`, or `@FILE` in JSON-LD. Repeatable
    #[arg(long, value_name = "IRI=CHOICE")]
    resolve: Vec<Resolution>,
}

#[derive(Clone, Debug, PartialEq)]
struct Resolution(Iri, Choice);

#[derive(Clone, Debug, PartialEq)]
enum Choice {
    Word(String),
    File(PathBuf),
}

impl FromStr for Resolution {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (iri, choice) = match (text.rsplit_once("=@"), text.rsplit_once('=')) {
            (_, Some((iri, word @ ("ours" | "theirs" | "proposed")))) => (iri, Choice::Word(word.to_owned())),
            (Some((iri, file)), _) => (iri, Choice::File(file.into())),
            _ => return Err("write IRI=ours, IRI=theirs, IRI=proposed or IRI=@FILE".to_owned()),
        };
        iri.parse().map(|iri| Self(iri, choice)).map_err(|error| error.to_string())
    }
}

impl Resolve {
    pub fn resolutions(self) -> Result<Resolutions> {
        let mut resolutions = Resolutions::new();
        for Resolution(object, choice) in self.resolve {
            let value = match choice {
                Choice::Word(word) => {
                    to_raw_value(&word).map_err(|error| Error::Failed(error.to_string()))?
                }
                Choice::File(file) => source::json(&file)?,
            };
            if resolutions.insert(object.clone(), value).is_some() {
                return Err(Error::Usage(format!("--resolve names {object} twice")));
            }
        }
        Ok(resolutions)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_iri_and_a_file_name_may_hold_equals_signs() {
        let iri: Iri = "https://example.org/?id=1".parse().unwrap();
        let parse = |choice| format!("{iri}={choice}").parse::<Resolution>();
        assert_eq!(parse("ours"), Ok(Resolution(iri.clone(), Choice::Word("ours".to_owned()))));
        assert_eq!(parse("@a=b.json"), Ok(Resolution(iri.clone(), Choice::File("a=b.json".into()))));
        assert!(parse("mine").is_err());
    }
}

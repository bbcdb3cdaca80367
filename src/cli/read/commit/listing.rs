//! Printing a commit or speech act as it arrives. Its lists can have millions of items.

use std::{
    fmt,
    io::{BufReader, Read},
    marker::PhantomData,
};

use serde::{
    Deserializer,
    de::{self, DeserializeOwned, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor},
};
use serde_json::{Map, Value};

use crate::{
    api::ObjectChange,
    cli::{
        Error, Result,
        output::{Output, Report},
    },
    client::{self, Answer},
    history::{Action, PropositionId},
};

/// How many items are printed at a time.
const ITEMS: usize = 1000;

/// Prints the answer with `--json`. Otherwise `describe` tells what comes before its lists, and those follow.
pub fn print<T: DeserializeOwned>(
    answer: Answer,
    out: Output,
    describe: impl FnOnce(T, &mut Report),
) -> Result {
    let reader = answer.into_reader();
    if out.json {
        return out.document(BufReader::new(reader.chain(&b"\n"[..])));
    }
    let mut failure = None;
    let listing = Listing { describe: Some(describe), failure: &mut failure, described: PhantomData };
    let mut json = serde_json::Deserializer::from_reader(BufReader::new(reader));
    let read = json.deserialize_map(listing).and_then(|()| json.end());
    read.map_err(|error| match failure {
        Some(failure) => failure,
        None if error.is_io() || error.is_eof() => client::Error::Interrupted(error.to_string()).into(),
        None => client::Error::Unexpected(error.to_string()).into(),
    })
}

struct Listing<'a, T, F> {
    /// `None` once it has been called.
    describe: Option<F>,
    /// Why the output could not be written.
    failure: &'a mut Option<Error>,
    described: PhantomData<T>,
}

impl<T: DeserializeOwned, F: FnOnce(T, &mut Report)> Listing<'_, T, F> {
    fn show<E: de::Error>(&mut self, write: impl FnOnce(&mut Report)) -> std::result::Result<(), E> {
        let mut report = Report::default();
        write(&mut report);
        *self.failure = report.to_stdout().err();
        self.failure.as_ref().map_or(Ok(()), |failure| Err(E::custom(failure)))
    }

    /// Describes the keys that came before the first list, unless that has been done.
    fn show_start<E: de::Error>(&mut self, start: &mut Map<String, Value>) -> std::result::Result<(), E> {
        let Some(describe) = self.describe.take() else { return Ok(()) };
        start.extend(Action::ALL.map(|action| (action.as_str().to_owned(), Value::Array(Vec::new()))));
        let described = serde_json::from_value(std::mem::take(start).into()).map_err(E::custom)?;
        self.show(|report| describe(described, report))
    }
}

impl<'de, T: DeserializeOwned, F: FnOnce(T, &mut Report)> Visitor<'de> for Listing<'_, T, F> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a commit or speech act")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<(), A::Error> {
        let (mut start, mut propositions) = (Map::new(), Vec::new());
        while let Some(key) = map.next_key::<String>()? {
            let name = key.strip_prefix("committed").unwrap_or(&key);
            if let Some(action) =
                Action::ALL.into_iter().find(|action| name.eq_ignore_ascii_case(action.as_str()))
            {
                self.show_start(&mut start)?;
                propositions.push((action.as_str(), map.next_value::<Vec<PropositionId>>()?));
            } else if key == "changes" {
                self.show_start(&mut start)?;
                map.next_value_seed(Changes(&mut self))?;
            } else if self.describe.is_some() {
                start.insert(key, map.next_value()?);
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        self.show_start(&mut start)?;
        // The table's columns are as wide as its longest action.
        propositions.retain(|(_, ids)| !ids.is_empty());
        let Some(width) = propositions.iter().map(|(action, _)| action.len().max("ACTION".len())).max()
        else {
            return self.show(|report| report.line("No propositions"));
        };
        self.show::<A::Error>(|report| report.heading(format_args!("{:width$}  PROPOSITION", "ACTION")))?;
        for (action, ids) in &propositions {
            for ids in ids.chunks(ITEMS) {
                let row = |id: &PropositionId| format!("{action:width$}  {}", id.0);
                self.show::<A::Error>(|report| ids.iter().for_each(|id| report.line(row(id))))?;
            }
        }
        Ok(())
    }
}

/// Prints a commit's list of changes.
struct Changes<'l, 'a, T, F>(&'l mut Listing<'a, T, F>);

impl<'de, T: DeserializeOwned, F: FnOnce(T, &mut Report)> DeserializeSeed<'de> for Changes<'_, '_, T, F> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, list: D) -> std::result::Result<(), D::Error> {
        list.deserialize_seq(self)
    }
}

impl<'de, T: DeserializeOwned, F: FnOnce(T, &mut Report)> Visitor<'de> for Changes<'_, '_, T, F> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a list of changes")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<(), A::Error> {
        let mut changes = Vec::new();
        while let Some(change) = list.next_element::<ObjectChange>()? {
            changes.push(change);
            if changes.len() == ITEMS {
                self.0.show::<A::Error>(|report| report.changes(&std::mem::take(&mut changes)))?;
            }
        }
        self.0.show(|report| {
            report.changes(&changes);
            report.line("");
        })
    }
}

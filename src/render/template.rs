//! An answer about a commit whose lists are too long to hold.
//!
//! The usual writers write it with two stand-ins in the place of each list. The text around and between those shows
//! how the format spells the list, so the items can follow one by one, in the bytes that the writers would give them.

use serde_json::{Value, json};

use super::{Error, Linked, Representation, Result};
use crate::{
    api::ObjectChange,
    history::{Action, ChangeKind, CommitId, PropositionId},
    rdf::{Literal, Terms, vocab::XSD_STRING},
    syntax::Format,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    Changes,
    Propositions(Action),
    /// One long string.
    Manifest,
}

/// Some text, and the list that follows it. Only the last section has none.
pub struct Section {
    pub text: String,
    pub list: Option<ListWriter>,
}

pub struct ListWriter {
    pub of: List,
    wanted: Representation,
    /// The fields of an item, each with the text before it. That of the first is what parts two items.
    fields: Vec<(String, usize)>,
    has_items: bool,
    last_proposition: Option<PropositionId>,
}

/// A stand-in that was found in the text.
struct Hole<'t> {
    /// The position among the lists.
    list: usize,
    field: usize,
    /// 0 or 1.
    item: usize,
    text_after: &'t str,
}

impl<'t> Hole<'t> {
    /// Reads the text that follows the start that all stand-ins share.
    fn read(text: &'t str) -> Option<Self> {
        let (digits, text_after) = text.split_at_checked(3)?;
        let digit = |at: usize| digits.get(at..=at)?.parse().ok();
        Some(Self { list: digit(0)?, field: digit(1)?, item: digit(2)?, text_after })
    }
}

impl Linked {
    /// The answer about a commit or its speech act, with up to ten `lists` left open under their keys. None may be empty.
    pub fn template(
        mut self,
        lists: &[(&str, List)],
        commit: CommitId,
        wanted: Representation,
    ) -> Result<Vec<Section>> {
        // A commit's id covers all its text, so no message or statement of it can have that id.
        let start = format!("urn:framegate:hole:{}:", commit.0);
        let description = self.description.get_or_insert_default();
        for (position, (key, list)) in lists.iter().enumerate() {
            let hole = |field: usize, item: usize| Value::from(format!("{start}{position}{field}{item}"));
            let change =
                |item| json!({"object": hole(0, item), "version": hole(1, item), "change": hole(2, item)});
            description[*key] = match list {
                List::Changes => json!([change(0), change(1)]),
                List::Propositions(_) => json!([hole(0, 0), hole(0, 1)]),
                List::Manifest => hole(0, 0),
            };
        }
        let sections = sections(&self.write(wanted)?, &start, lists, wanted);
        sections.ok_or_else(|| Error::Internal("the template of a commit has lost a stand-in".to_owned()))
    }
}

fn sections(text: &str, start: &str, lists: &[(&str, List)], wanted: Representation) -> Option<Vec<Section>> {
    let mut pieces = text.split(start);
    let mut before = pieces.next()?;
    let holes: Vec<_> = pieces.map(Hole::read).collect::<Option<_>>()?;
    let mut sections = Vec::new();
    // Statements have a list of changes twice: as the values of the commit, and as subjects.
    for run in holes.chunk_by(|one, next| one.list == next.list && one.item <= next.item) {
        let first = &run[..run.partition_point(|hole| hole.item == 0)];
        let texts = [first.last()?].into_iter().chain(first).map(|hole| hole.text_after.to_owned());
        let fields = texts.zip(first.iter().map(|hole| hole.field)).collect();
        let of = lists.get(run[0].list)?.1;
        let list = ListWriter { of, wanted, fields, has_items: false, last_proposition: None };
        sections.push(Section { text: before.to_owned(), list: Some(list) });
        before = run.last()?.text_after;
    }
    sections.push(Section { text: before.to_owned(), list: None });
    Some(sections)
}

impl ListWriter {
    pub fn write_change(
        &mut self,
        ObjectChange { object, version, change }: &ObjectChange,
        out: &mut String,
    ) {
        let change = match change {
            ChangeKind::Created => "created",
            ChangeKind::Updated => "updated",
            ChangeKind::Deleted => "deleted",
        };
        self.write_item(&[object.as_str(), &version.to_string(), change], out);
    }

    /// The ids come sorted. JSON repeats one that several objects have, and statements do not.
    pub fn write_proposition(&mut self, id: PropositionId, out: &mut String) {
        if self.last_proposition.replace(id) != Some(id) || self.wanted == Format::JsonLd.into() {
            self.write_item(&[&id.to_string()], out);
        }
    }

    /// The values are IRIs and plain words, in which only XML has anything to escape.
    fn write_item(&mut self, values: &[&str], out: &mut String) {
        for (position, (before, field)) in self.fields.iter().enumerate() {
            out.push_str(if position > 0 || self.has_items { before } else { "" });
            let value = values.get(*field).copied().unwrap_or_default();
            match self.wanted.format {
                Format::RdfXml => out.push_str(&quick_xml::escape::escape(value)),
                _ => out.push_str(value),
            }
        }
        self.has_items = true;
    }

    /// Appends more of a string.
    pub fn write_text(&self, text: &str, out: &mut String) {
        let quoted = match self.wanted.format {
            Format::RdfXml => return out.push_str(&quick_xml::escape::escape(text)),
            Format::JsonLd | Format::NdJsonLd => Value::from(text).to_string(),
            Format::Turtle | Format::TriG | Format::NQuads | Format::NTriples => {
                let mut terms = Terms::default();
                let literal = terms.literal(&Literal::typed(text, XSD_STRING));
                terms.spelling(literal).to_owned()
            }
        };
        out.push_str(&quoted[1..quoted.len() - 1]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{api::CommitDetail, rdf::Hash};

    #[test]
    fn a_filled_template_has_the_bytes_of_the_whole_answer() {
        let id = |text: &str| PropositionId(Hash::of(text));
        let time = "2026-01-02T03:04:05.000006Z";
        let changes = [("a", "created"), ("b?c='d'&é", "updated"), ("e", "deleted")].map(|(name, change)| {
            let object = format!("https://example.org/{name}");
            let version = crate::object::VersionId { time: time.parse().unwrap(), hash: Hash::of(name) };
            json!({"version": version.of(&object.parse().unwrap()), "object": object, "change": change})
        });
        let mut added = [id("twin"), id("twin"), id("other")];
        added.sort_unstable();
        let detail: CommitDetail = serde_json::from_value(json!({
            "id": id("commit"), "parent": id("parent"), "time": time, "committer": "urn:ann", "message": "<\"a\">",
            "commitMessage": "b", "speechAct": id("act"), "frameHash": Hash::EMPTY, "created": 1, "updated": 1,
            "deleted": 1, "changes": changes, "committedAdd": added, "committedUpdate": [], "committedReplace": [],
            "committedRemove": [id("gone")], "committedOverwrite": [], "manifest": r#"{"a":["b?c='d'&é<\\>"]}"#,
        }))
        .unwrap();
        let lists = [
            ("committedAdd", List::Propositions(Action::Add)),
            ("committedRemove", List::Propositions(Action::Remove)),
            ("changes", List::Changes),
            ("manifest", List::Manifest),
        ];
        let expanded =
            Representation::json_ld(crate::jsonld::Form { is_expanded: true, is_flattened: false });
        for format in Format::written().map(Representation::from).chain([expanded]) {
            let (linked, mut out) = (|| Linked::commit(&detail, Vec::new()).unwrap(), String::new());
            for Section { text, list } in linked().template(&lists, detail.summary.id, format).unwrap() {
                out += &text;
                let Some(mut list) = list else { break };
                match list.of {
                    List::Changes => {
                        detail.changes.iter().for_each(|change| list.write_change(change, &mut out))
                    }
                    List::Propositions(Action::Add) => {
                        added.iter().for_each(|id| list.write_proposition(*id, &mut out))
                    }
                    List::Propositions(_) => list.write_proposition(id("gone"), &mut out),
                    List::Manifest => {
                        detail.manifest.split_inclusive('c').for_each(|text| list.write_text(text, &mut out))
                    }
                }
            }
            assert_eq!(out, linked().write(format).unwrap(), "{format:?}");
        }
    }
}

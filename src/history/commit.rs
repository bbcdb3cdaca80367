//! What a commit records, and the bytes behind its id. Those bytes are a storage format.

use std::fmt::Write;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{CommitId, PropositionId, SpeechActId};
use crate::{
    jsonld::Frame,
    object::{Timestamp, VersionId},
    rdf::{Canonical, Hash, Iri},
};

/// The IRI that stands for the speech act in its stored metadata. The act's id is not yet known when the metadata is
/// parsed.
pub const METADATA_SUBJECT: &str = "urn:framegate:speech-act";

/// What is done with a proposition. The order of the variants is the order of the lines in the text that is hashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    Add,
    Update,
    Replace,
    Remove,
    /// Only in commits: the statements that an update or replacement displaced.
    Overwrite,
}

impl Action {
    pub const ALL: [Self; 5] = [Self::Add, Self::Update, Self::Replace, Self::Remove, Self::Overwrite];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Add => "add",
            Self::Update => "update",
            Self::Replace => "replace",
            Self::Remove => "remove",
            Self::Overwrite => "overwrite",
        }
    }

    /// Whether a proposition with this action repeats statements of the old version, and not of the new one.
    pub fn takes_away(self) -> bool {
        matches!(self, Self::Remove | Self::Overwrite)
    }
}

/// What happened to an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ChangeKind {
    /// The object had no statements before.
    Created,
    /// The object has another version.
    Updated,
    /// The object has no statements any more.
    Deleted,
}

impl ChangeKind {
    pub(crate) fn of([old, new]: &[Canonical; 2]) -> Self {
        match (old.is_empty(), new.is_empty()) {
            (_, true) => Self::Deleted,
            (true, _) => Self::Created,
            _ => Self::Updated,
        }
    }

    pub(crate) fn between(previous: Option<VersionId>, version: VersionId) -> Self {
        match previous {
            _ if version.is_deletion() => Self::Deleted,
            Some(previous) if !previous.is_deletion() => Self::Updated,
            _ => Self::Created,
        }
    }
}

/// A commit's record of one object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub version: VersionId,
    /// The version that the branch had before.
    pub previous: Option<VersionId>,
    /// The speech act's propositions about the object.
    pub said: Vec<(Action, PropositionId)>,
    /// The effective change.
    pub effect: Vec<(Action, PropositionId)>,
}

impl Entry {
    pub fn kind(&self) -> ChangeKind {
        ChangeKind::between(self.previous, self.version)
    }

    /// The version whose statements a proposition with this action repeats.
    pub fn source_of(&self, action: Action) -> Option<VersionId> {
        if action.takes_away() { self.previous } else { Some(self.version) }
    }

    /// Whether the entry is counted as a change of this kind. A merge can replace one deletion with another, and that
    /// is not counted as a deletion.
    pub fn counts_as(&self, kind: ChangeKind) -> bool {
        self.kind() == kind
            && (kind != ChangeKind::Deleted || self.previous.is_some_and(|previous| !previous.is_deletion()))
    }

    /// Every set of statements that is stored for the entry, the version's own included.
    pub fn propositions(&self) -> impl Iterator<Item = PropositionId> {
        self.said.iter().chain(&self.effect).map(|(_, id)| *id).chain([PropositionId::of(self.version.hash)])
    }
}

/// A merge's record that `absorbed` counts as an ancestor of `winner`, although `winner` was not derived from it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Absorption {
    pub object: Iri,
    pub winner: VersionId,
    pub absorbed: VersionId,
}

/// Names the frame in force: `hash` is the hash of its expanded form, and `source` the hash of its text, which includes
/// its context.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub struct FrameRef {
    pub hash: Hash,
    pub source: Hash,
}

impl FrameRef {
    pub fn of(frame: &Frame) -> Self {
        Self { hash: frame.hash(), source: Hash::of(frame.source()) }
    }
}

/// Who asked for a commit's changes, and when. The propositions of the act are in the commit's entries.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SpeechAct {
    pub id: SpeechActId,
    /// When it was uttered.
    pub time: Timestamp,
    pub speaker: Option<Iri>,
    pub data_source: Option<Iri>,
    /// Statements about [`METADATA_SUBJECT`].
    pub metadata: Option<Canonical>,
}

/// The commits that an `og:Revert` undoes: those after `base`, up to and with `target`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Reverted {
    pub base: Option<CommitId>,
    pub target: CommitId,
}

/// A commit's own record. What it did to each object is in an `Entry`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Commit {
    pub id: CommitId,
    pub time: Timestamp,
    pub parent: Option<CommitId>,
    pub merged: Option<CommitId>,
    pub reverted: Option<Reverted>,
    pub frame: FrameRef,
    pub committer: Iri,
    pub message: String,
    pub manifest: Hash,
    pub speech_act: SpeechAct,
}

impl Commit {
    /// `og:commitMessage`: the committer's message, and the manifest's hash.
    pub fn hashed_message(&self) -> String {
        format!("{}\n\nManifest: {}", self.message, self.manifest)
    }

    /// The id of the speech act, given what all entries have `said`, in any order.
    pub fn act_id_for(&self, said: Lines) -> SpeechActId {
        let SpeechAct { speaker, data_source, time, .. } = &self.speech_act;
        speech_act_id(said, speaker.as_ref().or(data_source.as_ref()).unwrap_or(&self.committer), *time)
    }

    /// The id of the commit, given the `effect` of all entries, in any order.
    pub fn id_for(&self, effect: Lines) -> CommitId {
        commit_id(self.parent, effect, &self.committer, self.time, &self.hashed_message())
    }
}

/// The propositions that the id of a commit or speech act covers. Each is one line of the text that is hashed.
pub(super) type Lines = Vec<(Action, PropositionId)>;

/// `context` is the speaker, or else the data source.
fn speech_act_id(propositions: Lines, context: &Iri, time: Timestamp) -> SpeechActId {
    let after = format!("context <{context}> {} +0000\n", time.unix_seconds());
    SpeechActId(typed_hash("speech_act", "", propositions, &after))
}

fn commit_id(
    parent: Option<CommitId>,
    propositions: Lines,
    committer: &Iri,
    time: Timestamp,
    message: &str,
) -> CommitId {
    let before = parent.map(|parent| format!("parent {}\n", parent.0)).unwrap_or_default();
    let after = format!("committer <{committer}> {} +0000\n\n{message}", time.unix_seconds());
    CommitId(typed_hash("commit", &before, propositions, &after))
}

/// The hash of `<kind> <length>\0<body>`. The body has a line `<action> <id>` for each proposition, between the
/// texts `before` and `after`.
fn typed_hash(kind: &str, before: &str, mut propositions: Lines, after: &str) -> Hash {
    propositions.sort_unstable();
    propositions.dedup();
    let lines: usize = propositions.iter().map(|(action, _)| action.as_str().len() + " \n".len() + 64).sum();
    let mut digest = Sha256::new();
    digest.update(format!("{kind} {}\0{before}", before.len() + lines + after.len()));
    let mut line = String::new();
    for (action, id) in propositions {
        line.clear();
        let _ = writeln!(line, "{} {}", action.as_str(), id.0);
        digest.update(&line);
    }
    digest.update(after);
    Hash::from_bytes(digest.finalize().into())
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::testing::shared;

    fn lines(actions: &Value) -> Lines {
        // Reversed, so that the order of the lines is the code's doing.
        let listed = Action::ALL.into_iter().rev();
        listed
            .filter_map(|action| Some((action, actions[action.as_str()].as_str()?.parse().unwrap())))
            .collect()
    }

    fn iri(value: &Value) -> Iri {
        value.as_str().unwrap().parse().unwrap()
    }

    fn proposition(nquads: &Value) -> PropositionId {
        PropositionId::of(Canonical::from_text(nquads.as_str().unwrap()).hash())
    }

    #[test]
    #[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
    fn ontogens_published_ids_are_reproduced() {
        let path = shared("ontogen-vectors.json");
        let vectors: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        let time =
            |vector: &Value| Timestamp::from_micros(vector["unixTime"].as_i64().unwrap() * 1_000_000 + 999);
        let mut found = Vec::new();
        for vector in vectors["propositions"].as_array().unwrap() {
            found.push((proposition(&vector["nquads"]).0, &vector["id"]));
        }
        for vector in vectors["speechActs"].as_array().unwrap() {
            let id = speech_act_id(lines(&vector["actions"]), &iri(&vector["speaker"]), time(vector));
            found.push((id.0, &vector["id"]));
        }
        for vector in vectors["commits"].as_array().unwrap() {
            let parent = vector["parent"].as_str().map(|parent| parent.parse().unwrap());
            let message = vector["message"].as_str().unwrap();
            let id = commit_id(
                parent,
                lines(&vector["actions"]),
                &iri(&vector["committer"]),
                time(vector),
                message,
            );
            found.push((id.0, &vector["id"]));
        }
        let marriage = &vectors["marriage"];
        let (add, update) = (proposition(&marriage["add"]), proposition(&marriage["update"]));
        let uttered = marriage["time"].as_str().unwrap().parse().unwrap();
        let act = speech_act_id(
            vec![(Action::Update, update), (Action::Add, add)],
            &iri(&marriage["speaker"]),
            uttered,
        );
        let ids = &marriage["ids"];
        found.extend([(add.0, &ids["add"]), (update.0, &ids["update"]), (act.0, &ids["speechAct"])]);
        assert_eq!(found.len(), 8);
        for (id, expected) in found {
            assert_eq!(id.to_string(), expected.as_str().unwrap());
        }
    }
}

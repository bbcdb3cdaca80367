//! The manifest: all that a commit records beyond Ontogen's fields. Its bytes are a storage format,
//! specified in `docs/formats.md`.
//!
//! Every value is a string, and the fields are declared in sorted order, so serde_json's compact
//! output is JCS (RFC 8785).

use serde::Serialize;

use super::{Absorption, Commit, CommitId, Entry, FrameRef, Reverted, SpeechActId};
use crate::{
    object::{Timestamp, VersionIri},
    rdf::{Canonical, Hash, Iri},
};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Manifest<'a> {
    absorbed: Vec<[VersionIri; 2]>,
    frame: FrameRef,
    merged: Option<CommitId>,
    reverted: Option<Reverted>,
    speech_act: Utterance<'a>,
    time: Timestamp,
    versions: Vec<Version<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Utterance<'a> {
    data_source: Option<&'a Iri>,
    id: SpeechActId,
    metadata: Option<Hash>,
    speaker: Option<&'a Iri>,
    time: Timestamp,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Version<'a> {
    derived_from: &'a [VersionIri],
    pins: Hash,
    replaces: Option<VersionIri>,
    version: VersionIri,
}

/// One object's part of a manifest.
pub struct Listed<'a> {
    pub object: &'a Iri,
    pub entry: &'a Entry,
    pub predecessors: &'a [VersionIri],
    /// The digest of the version's pins.
    pub pins: Hash,
}

/// Writes a manifest in pieces, so that a large one is never held whole: the opening, each object in the order of
/// their IRIs, and [`Self::CLOSING`].
#[derive(Default)]
pub struct ManifestWriter {
    has_listed: bool,
}

impl ManifestWriter {
    pub const CLOSING: &str = "]}";

    /// The text before the first object. `absorbed` is sorted by object.
    pub fn opening(
        Commit { time, frame, merged, reverted, speech_act: act, .. }: &Commit,
        absorbed: &[Absorption],
    ) -> String {
        let manifest = Manifest {
            absorbed: absorbed
                .iter()
                .map(|one| [one.winner.of(&one.object), one.absorbed.of(&one.object)])
                .collect(),
            frame: *frame,
            merged: *merged,
            reverted: *reverted,
            speech_act: Utterance {
                data_source: act.data_source.as_ref(),
                id: act.id,
                metadata: act.metadata.as_ref().map(Canonical::hash),
                speaker: act.speaker.as_ref(),
                time: act.time,
            },
            time: *time,
            versions: Vec::new(),
        };
        let mut text = json(&manifest);
        text.truncate(text.len().saturating_sub(Self::CLOSING.len()));
        text
    }

    /// Appends the next object.
    pub fn push(&mut self, listed: &Listed<'_>, text: &mut String) {
        self.push_text(&listed.text(), text);
    }

    /// Appends the next object, given its [text](Listed::text).
    pub(super) fn push_text(&mut self, listed: &str, text: &mut String) {
        if std::mem::replace(&mut self.has_listed, true) {
            text.push(',');
        }
        text.push_str(listed);
    }
}

impl Listed<'_> {
    pub(super) fn text(&self) -> String {
        json(&Version {
            derived_from: self.predecessors,
            pins: self.pins,
            replaces: self.entry.previous.map(|previous| previous.of(self.object)),
            version: self.entry.version.of(self.object),
        })
    }
}

fn json(value: &impl Serialize) -> String {
    // Strings, arrays and structs cannot fail to serialize.
    serde_json::to_string(value).unwrap_or_default()
}

//! Computes a commit's three hashes: the speech act's id, the manifest's hash and the commit's id. Each covers the one
//! before.

use sha2::{Digest, Sha256};

use super::{Change, CommitHeader};
use crate::{
    history::{
        Absorption, Commit, CommitId, Entry, Listed, ManifestWriter, SpeechAct, SpeechActId, commit::Lines,
        pins_digest,
    },
    object::Timestamp,
    rdf::{Hash, map_in_parallel},
};

impl CommitHeader {
    /// The commit without its hashes.
    pub(super) fn unsealed(self, time: Timestamp) -> Commit {
        let Self { parent, merged, reverted, frame, committer, message, speaker, data_source, .. } = self;
        let speaker = speaker.or_else(|| data_source.is_none().then(|| committer.clone()));
        let (id, uttered) = (SpeechActId(Hash::EMPTY), self.uttered.unwrap_or(time));
        let speech_act = SpeechAct { id, time: uttered, speaker, data_source, metadata: self.metadata };
        let (id, manifest) = (CommitId(Hash::EMPTY), Hash::EMPTY);
        Commit { id, time, parent, merged, reverted, frame, committer, message, manifest, speech_act }
    }
}

/// Computes a commit's hashes step by step. The commit's objects must be added in the order of their IRIs.
pub(super) struct Seal {
    pub commit: Commit,
    writer: ManifestWriter,
    manifest: Sha256,
    text: String,
    effect: Lines,
}

impl Seal {
    /// `said` is all that the speech act says, of any object.
    pub fn open(mut commit: Commit, said: Lines, absorbed: &[Absorption]) -> Self {
        let effect = Vec::with_capacity(said.len());
        commit.speech_act.id = commit.act_id_for(said);
        let manifest = Sha256::new_with_prefix(ManifestWriter::opening(&commit, absorbed));
        Self { commit, writer: ManifestWriter::default(), manifest, text: String::new(), effect }
    }

    /// `listed` is the object's part of the manifest.
    pub fn add(&mut self, entry: &Entry, listed: &str) {
        self.text.clear();
        self.writer.push_text(listed, &mut self.text);
        self.manifest.update(&self.text);
        self.effect.extend_from_slice(&entry.effect);
    }

    pub fn close(self) -> Commit {
        let manifest = self.manifest.chain_update(ManifestWriter::CLOSING).finalize();
        let commit = Commit { manifest: Hash::from_bytes(manifest.into()), ..self.commit };
        Commit { id: commit.id_for(self.effect), ..commit }
    }
}

/// Each change's part of the manifest.
pub(super) fn listings(changes: &[Change]) -> Vec<String> {
    map_in_parallel(changes, |Change { object, entry, version, .. }| {
        Listed { object, entry, predecessors: &version.predecessors, pins: pins_digest(&version.pins) }.text()
    })
}

//! A revision is a tag that is issued to a partner. This has its signed description and its progress at the recipient.
//! This is an exchange format.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::{BundleError, Did, Signer, bundle::invalid, proof};
use crate::{
    jsonld::{Json, Limits},
    model::{Note, RefName},
    object::{Timestamp, VersionIri},
    rdf::{Hash, Iri},
};

/// What the issuer signs. The versions are those that the recipient sees.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Revision {
    pub name: RefName,
    pub purpose: Option<Note>,
    pub message: Option<Note>,
    pub issued_by: Iri,
    pub issued: Timestamp,
    pub sender: Did,
    /// Null for a partner without a gateway.
    pub recipient: Option<Did>,
    pub frame_hash: Hash,
    pub objects: usize,
    /// See [`RevisionDigest`].
    pub digest: Hash,
    /// A Data Integrity proof of all the other keys.
    #[serde(default, skip_serializing_if = "Value::is_null")]
    pub proof: Value,
}

impl Revision {
    fn text(&self) -> Result<String, BundleError> {
        serde_json::to_string(self).map_err(invalid)
    }

    pub fn signed(self, signer: &Signer) -> Result<Self, BundleError> {
        let hash = Hash::of(Json::parse(&self.text()?, Limits::MAX_JSON_DEPTH)?.to_jcs());
        let proof = proof::prove(None, hash, signer, self.issued).to_string();
        Ok(Self { proof: serde_json::from_str(&proof).map_err(invalid)?, ..self })
    }

    /// Whether its sender has signed it as it is.
    pub fn verify(&self) -> Result<(), BundleError> {
        let (signer, _) = proof::verify(&mut Json::parse(&self.text()?, Limits::MAX_JSON_DEPTH)?)?;
        if signer == self.sender { Ok(()) } else { Err(proof::ProofError::Mismatch.into()) }
    }
}

/// The SHA-256 of the sorted SHA-256 digests of the versioned IRIs, as bytes.
#[derive(Default)]
pub struct RevisionDigest(Vec<[u8; 32]>);

impl RevisionDigest {
    pub fn add(&mut self, version: &VersionIri) {
        self.0.push(*Hash::of(version.to_string()).as_bytes());
    }

    /// The number of versions, and their digest.
    pub fn finish(mut self) -> (usize, Hash) {
        self.0.sort_unstable();
        self.0.dedup();
        (self.0.len(), Hash::from_bytes(Sha256::digest(self.0.as_flattened()).into()))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum IssueState {
    /// The recipient has not confirmed the revision yet.
    Issued,
    /// The recipient has the revision, but cannot make its tag yet.
    Blocked,
    /// The recipient has made the tag, and can read the dataset at it.
    Received,
    Acknowledged,
}

/// How far a revision has come at its recipient.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Progress {
    pub state: IssueState,
    /// Why it is blocked.
    pub reason: Option<Note>,
    pub acknowledged_by: Option<Iri>,
    pub acknowledged: Option<Timestamp>,
}

impl From<IssueState> for Progress {
    fn from(state: IssueState) -> Self {
        Self { state, reason: None, acknowledged_by: None, acknowledged: None }
    }
}

/// A revision that was issued through a share, with its progress at the recipient.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Issue {
    pub revision: Revision,
    pub progress: Progress,
}

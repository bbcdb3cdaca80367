//! Saying, seeing, sending, undoing and proving changes.

mod acts;
mod diffs;
mod generator;
mod independent;
mod large;
mod laws;
mod loose;
mod patches;
mod reverts;
mod shared;
mod time_travel;
mod verbs;
mod verify;

use crate::harness::{plant::*, *};

impl Gateway {
    /// Sends a speech act over whatever is there.
    #[track_caller]
    pub fn say(&self, act: Value) -> Answer {
        self.post("speech-acts?basedOn=head", &act)
    }

    #[track_caller]
    pub fn diff(&self, from: &str, to: &str, format: &str) -> Answer {
        self.get(&format!("diff?from={}&to={}&format={format}", encode(from), encode(to)))
    }

    #[track_caller]
    pub fn patch(&self, query: &str, patch: &str) -> Answer {
        self.with("Content-Type", "text/plain").send("POST", &format!("patches?format={query}"), patch)
    }

    /// The statements of the propositions under `key` of a commit or speech act.
    #[track_caller]
    pub fn propositions(&self, record: &Value, key: &str) -> Vec<String> {
        record[key]
            .as_array()
            .unwrap()
            .iter()
            .map(|id| self.nquads(&format!("propositions/{}", text(id))))
            .collect()
    }

    #[track_caller]
    pub fn verifies(&self) {
        let result = self.read("verify");
        assert!(result["ok"] == true && result["problems"] == json!([]), "{result}");
    }
}

/// A pump with a nested weight.
pub fn weighed(name: &str, kilograms: u32) -> Value {
    with(pump(name, 10), "weight", json!({"amount": kilograms, "unit": "kg"}))
}

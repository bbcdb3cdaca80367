//! Writes that a job can leave running.

mod changes;
mod conflicts;
mod files;
mod long_runs;
mod repeats;

use crate::harness::{plant::*, *};

fn pressure(plant: &Gateway, name: &str) -> Value {
    plant.object(&iri(name)).expect(200).json()["pressure"].clone()
}

fn reviews(plant: &Gateway) -> usize {
    plant.as_admin().list("reviews", "reviews").len()
}

/// A sender that never reads again, and goes on from each `nextBasedOn`.
struct Job {
    client: Gateway,
    base: String,
}

impl Job {
    fn reading(client: &Gateway) -> Self {
        Self { client: client.clone(), base: client.get("export").header("Framegate-Commit").to_owned() }
    }

    #[track_caller]
    fn send(&mut self, query: &str, nodes: impl IntoIterator<Item = Value>) -> Answer {
        let answer = self.client.upload(&format!("basedOn={}&{query}", self.base), &document(nodes));
        if answer.status < 300 {
            self.base = answer.next_based_on();
            assert!(self.base.len() < 512, "{answer}");
        }
        answer
    }
}

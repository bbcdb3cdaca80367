//! The equipment list at one size, and a gateway to try them on.

use std::{fs, path::PathBuf};

use tempfile::TempDir;

use crate::{
    equipment::{self, Revision},
    harness::{Database, Gateway, Value, Wire, encode, json},
};

pub const DATASET: &str = "/v1/datasets/plant";

/// Of each small job, in each run.
pub const REQUESTS: usize = 1000;

/// Opens a new database, on which every commit is synced to disk.
pub type Open = fn() -> Database;

/// Those of [`DATABASES`] that a run can use.
pub type Databases = &'static [(&'static str, Open)];

pub const DATABASES: [(&str, Open); 2] = [("SQLite", Database::sqlite), ("Postgres", Database::postgres)];

pub struct Workload {
    pub objects: usize,
    pub frame: Value,
    pub first: String,
    pub changed: String,
    /// Some objects of the first document, each as a document of its own whose label is `LABEL`.
    samples: Vec<(String, String)>,
    folder: TempDir,
}

impl Workload {
    pub fn generate(objects: usize) -> Self {
        let (frame, folder) = (equipment::frame(), TempDir::new().unwrap());
        let [first, changed] =
            [Revision::First, Revision::Changed].map(|revision| equipment::document(objects, revision));
        // The peers and the command line read these files.
        for (name, text) in [("frame", &frame.to_string()), ("first", &first), ("changed", &changed)] {
            fs::write(folder.path().join(format!("{name}.jsonld")), text).unwrap();
        }
        let document: Value = serde_json::from_str(&first).unwrap();
        let sample = |run: usize| {
            let mut node = document["@graph"][run * 7919 % objects].clone();
            (node["@context"], node["label"]) = (document["@context"].clone(), json!("LABEL"));
            (encode(node["@id"].as_str().unwrap()), node.to_string())
        };
        let samples: Vec<_> = (0..objects.min(10_000)).map(sample).collect();
        let for_node = samples.iter().take(REQUESTS).enumerate().map(|(run, (iri, document))| {
            json!({"iri": iri, "tag": format!("P-{:06}", run * 7919 % objects), "document": document})
        });
        fs::write(folder.path().join("samples.json"), Value::from_iter(for_node).to_string()).unwrap();
        Self { objects, frame, first, changed, samples, folder }
    }

    pub fn folder(&self) -> PathBuf {
        self.folder.path().to_owned()
    }

    /// A gateway with an empty dataset, for a writer whose token is looked up on every request.
    pub fn gateway(&self, database: Database) -> Gateway {
        Gateway::start(database).create("plant", &json!({"frame": self.frame})).person("ann", "review")
    }

    pub fn load(&self, wire: &mut Wire, dataset: &str) {
        let answer = wire.ask(&format!("POST {dataset}/documents"), &self.first, 201);
        assert!(answer.contains(&format!("\"created\":{},", self.objects)), "{answer:.300}");
    }

    /// The IRI of a sample, escaped for a query.
    pub fn iri(&self, sample: usize) -> &str {
        &self.samples[sample % self.samples.len()].0
    }

    /// Reads a sample as JSON-LD. `query` is empty, or starts with `&`.
    pub fn read(&self, wire: &mut Wire, sample: usize, query: &str) -> String {
        let object = wire.ask(&format!("GET {DATASET}/object?iri={}{query}", self.iri(sample)), "", 200);
        assert!(
            object.contains(&format!("P-{:06}", sample % self.samples.len() * 7919 % self.objects)),
            "{object}"
        );
        object
    }

    /// Uploads a sample whole, with another label. It gives the answer.
    pub fn commit(&self, wire: &mut Wire, sample: usize, label: &str) -> String {
        let document = self.samples[sample % self.samples.len()].1.replace("LABEL", label);
        let answer = wire.ask(&format!("POST {DATASET}/documents?basedOn=head"), &document, 201);
        assert!(answer.contains("\"updated\":1,"), "{answer}");
        answer
    }
}

/// In bytes, since the process started.
pub fn peak_memory(gateway: &Gateway) -> f64 {
    gateway.server().peak_megabytes().map_or(f64::NAN, |megabytes| megabytes as f64 * 1e6)
}

/// In bytes. Neither database's write-ahead log counts.
pub fn size_of_database(database: &Database) -> f64 {
    if database.url().is_none() {
        return database.folder().join("framegate.sqlite").metadata().unwrap().len() as f64;
    }
    str::from_utf8(&database.sql("SELECT pg_database_size(current_database())")[0][0])
        .unwrap()
        .parse()
        .unwrap()
}

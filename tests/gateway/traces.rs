//! After an erasure its statements are in no answer and no table, and the history still verifies.

use chrono::DateTime;

use crate::harness::{branching::*, plant::*, rdf::sha256, *};

on_both_databases!(an_erased_marker_is_in_no_answer_and_no_table);

const MARKER: &str = "zq7marker";

/// The marker in a literal, a linked IRI, a type, a part's IRI and a blank node.
fn marked(pressure: u32) -> Value {
    let mut node = with(pump("P-1", pressure), "note", MARKER);
    node["feeds"] = json!([iri(&format!("{MARKER}-link")), iri("P-2")]);
    node["@type"] = json!(["Pump", MARKER]);
    node["spare"] = nozzle(&format!("{MARKER}-part"), pressure);
    with(node, "contact", json!({"label": MARKER}))
}

/// Values for the parameters of routes.
struct Known {
    commits: Vec<String>,
    hexes: Vec<String>,
    iris: Vec<String>,
}

impl Known {
    fn of(plant: &Gateway, commits: Vec<String>) -> Self {
        let (mut hexes, mut iris) = (Vec::new(), vec![iri("P-1"), iri("P-2")]);
        for id in &commits {
            let commit = plant.read(&format!("commits/{}", hex_of(id)));
            iris.extend(column(commit["changes"].as_array().unwrap(), "version"));
            let act = plant.read(&format!("speech-acts/{}", hex_of(text(&commit["speechAct"]))));
            let both = format!("{commit}{act}");
            hexes.extend(both.split("urn:hash::sha256:").skip(1).map(|rest| rest[..64].to_owned()));
        }
        let [mut hexes, mut iris] = [hexes, iris].map(sorted);
        hexes.dedup();
        iris.dedup();
        Self { commits, hexes, iris }
    }

    /// The requests of one operation: every combination of the known values of its parameters.
    fn paths(&self, template: &str, operation: &Value) -> Vec<String> {
        let mut paths = vec![format!("{}?", template.replace("{name}", "plant"))];
        let parameters = operation["parameters"].as_array().into_iter().flatten();
        let words = |words: &[&str]| sorted(words.iter().copied());
        for name in parameters.map(|parameter| text(&parameter["name"])) {
            let values = match name {
                "hex" => self.hexes.clone(),
                "id" => words(&["1", "2"]),
                "branch" if template.contains("{branch}") => words(&["main", "b"]),
                "tag" => words(&["issued"]),
                "iri" => self.iris.clone(),
                "at" | "from" => self.commits.clone(),
                "view" if template.ends_with("/sparql") => words(&["history", "plain"]),
                "view" => words(&["versioned"]),
                "query" => words(&["SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"]),
                "after" if template.ends_with("/events") => words(&["root"]),
                "follow" => words(&["false"]),
                "direction" => words(&["in", "out"]),
                "skipErased" | "dryRun" => words(&["true"]),
                _ => continue,
            };
            let slot = format!("{{{name}}}");
            let fill = |path: &String, value: &String| match path.contains(&slot) {
                true => path.replace(&slot, value),
                false => format!("{path}{name}={}&", encode(value)),
            };
            paths = paths.iter().flat_map(|path| values.iter().map(|value| fill(path, value))).collect();
        }
        // A versioned IRI names its own point of history.
        let last = encode(self.commits.last().unwrap());
        paths.retain(|path| !path.contains("%2Fversion%2F") || path.contains(&last));
        paths
    }

    /// The bodies that make a write answer with stored statements, if it can.
    fn bodies(&self, template: &str) -> Vec<Value> {
        let each = |key: &str, values: &[String]| values.iter().map(|value| json!({key: value})).collect();
        match template.rsplit('/').next().unwrap() {
            "merges" => each("from", &self.commits),
            "publish" => each("commit", &self.commits),
            "reverts" => each("version", &self.iris),
            "confirmations" => each("object", &self.iris),
            "erasures" => vec![json!({"object": iri("P-1"), "reason": "Why"})],
            "framed" | "frame" => vec![json!({"@context": context()})],
            _ => vec![document([pump("P-1", 77)])],
        }
    }

    /// The operations that answer with the marker. Writes are dry runs, and those that have none
    /// are left out: they manage names, tokens and comments, and answer with what they were sent.
    fn routes_with_marker(&self, plant: &Gateway) -> Vec<String> {
        let mut found = Vec::new();
        for (template, item) in plant.read("/openapi.json")["paths"].as_object().unwrap() {
            for (method, operation) in item.as_object().unwrap() {
                let (method, paths) = (method.to_uppercase(), self.paths(template, operation));
                let bodies = match method.as_str() {
                    "GET" => vec![String::new()],
                    _ if !paths[0].contains("dryRun") && !template.ends_with("/framed") => continue,
                    _ => self.bodies(template).iter().map(Value::to_string).collect(),
                };
                let mut answers = paths.iter().flat_map(|path| {
                    bodies
                        .iter()
                        .map(|body| plant.send(&method, path, if method == "DELETE" { "" } else { body }))
                });
                let has_marker = |answer: Answer| {
                    assert!(answer.status < 500, "{answer}");
                    answer.text.contains(MARKER)
                };
                if answers.any(has_marker) {
                    found.push(template.trim_start_matches("/v1/datasets/{name}/").to_owned());
                }
            }
        }
        sorted(found)
    }
}

/// Recomputes a commit's id from its fields and manifest, and gives the manifest.
fn verified_manifest(plant: &Gateway, id: &str) -> String {
    let commit = plant.read(&format!("commits/{}", hex_of(id)));
    let parent = text(&commit["parent"]).strip_prefix("urn:hash::sha256:");
    let mut body = parent.map(|parent| format!("parent {parent}\n")).unwrap_or_default();
    for action in ["Add", "Update", "Replace", "Remove", "Overwrite"] {
        for proposition in commit[format!("committed{action}")].as_array().unwrap() {
            body += &format!("{} {}\n", action.to_lowercase(), hex_of(text(proposition)));
        }
    }
    let seconds = DateTime::parse_from_rfc3339(text(&commit["time"])).unwrap().timestamp();
    let [committer, message, manifest] = ["committer", "message", "manifest"].map(|key| text(&commit[key]));
    body +=
        &format!("committer <{committer}> {seconds} +0000\n\n{message}\n\nManifest: {}", sha256(manifest));
    assert_eq!(sha256(format!("commit {}\0{body}", body.len())), hex_of(id));
    manifest.to_owned()
}

fn an_erased_marker_is_in_no_answer_and_no_table(database: Database) {
    let plant = Gateway::start(database).plant();
    let mut commits = vec![plant.head()];
    plant.put("tags/issued", &json!({})).expect(201);
    plant.branch("b");
    let marked = [
        plant.write_to("branch=b", [marked(1)]),
        plant.merge("b", "main"),
        plant.write_to("draft=true", [marked(2)]),
        plant.write([marked(3)]),
    ];
    plant.reject(1).expect(200);
    let clean = [("draft=true", 4), ("branch=b", 5), ("", 6)]
        .map(|(place, pressure)| plant.write_to(place, [pump("P-1", pressure)]));
    commits.extend(marked.iter().chain(&clean).map(Answer::commit));
    let known = Known::of(&plant, commits);
    let manifests = || known.commits.iter().map(|id| verified_manifest(&plant, id)).collect::<Vec<_>>();
    let before = manifests();

    let showing = known.routes_with_marker(&plant);
    for route in [
        "commits/{hex}",
        "compare",
        "export",
        "framed",
        "merges",
        "object",
        "objects",
        "propositions/{hex}",
        "reviews/{id}",
        "reviews/{id}/publish",
        "sparql",
        "speech-acts/{hex}",
    ] {
        assert!(showing.iter().any(|found| found == route), "the search misses {route}: {showing:?}");
    }
    assert_eq!(plant.database().tables_holding(MARKER), ["content", "summary"]);
    let link = hex::decode(&sha256(format!("l{}", iri(&format!("{MARKER}-link"))))[..16]).unwrap();
    let posted =
        format!("SELECT bits FROM posting WHERE key = {}", i64::from_be_bytes(link.try_into().unwrap()));
    assert_eq!(plant.database().sql(&posted).len(), 1);

    for answer in &marked[1..] {
        plant.erase("version", &answer.version_of("P-1")).expect(201);
    }
    assert_eq!(known.routes_with_marker(&plant), [""; 0]);
    assert_eq!(plant.database().tables_holding(MARKER), [""; 0]);
    assert_eq!(plant.database().sql(&posted).len(), 0);
    assert_eq!(manifests(), before);
    assert_eq!(plant.list(&format!("edges?iri={}&direction=in", query_iri("acme")), "edges").len(), 2);
}

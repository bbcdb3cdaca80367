//! The laws of diffs, patches, propositions and reverts, on random histories.
//!
//! `CHANGE_SEEDS=200` runs more seeds than the usual few.

use std::collections::BTreeSet;

use oxigraph::{io::RdfFormat, sparql::SparqlEvaluator, store::Store};

use super::{generator::*, *};

on_both_databases!(random_histories_obey_the_laws);

pub fn canonical(nquads: &str) -> String {
    rdf::canonical(&rdf::from_nquads(nquads))
}

/// A history on `main`: each commit with its statements and its objects' hashes.
struct History {
    dataset: Gateway,
    states: Vec<(String, String, Vec<String>)>,
}

fn hashes(dataset: &Gateway) -> Vec<String> {
    dataset
        .list("objects", "objects")
        .iter()
        .map(|one| format!("{} {}", one["object"], one["hash"]))
        .collect()
}

fn random_histories_obey_the_laws(database: Database) {
    let (gateway, mut seen) = (Gateway::start(database), BTreeSet::new());
    for seed in 0..std::env::var("CHANGE_SEEDS").map_or(6, |seeds| seeds.parse().unwrap()) {
        println!("seed {seed}");
        let history = History::new(gateway.create(&format!("d{seed}"), &settings(seed)), seed);
        history.replay();
        let mut random = fastrand::Rng::with_seed(seed);
        for index in 0..history.states.len() {
            history.patch(random.usize(..history.states.len()), index, &mut seen);
        }
        history.revert(&mut random);
        history.dataset.verifies();
    }
    let expected =
        ["changeset", "delta refused", "delta strong", "delta weak", "rdf-patch", "sparql", "sparql refused"];
    assert_eq!(Vec::from_iter(seen), expected, "the seeds reach every case");
}

impl History {
    fn new(dataset: Gateway, seed: u64) -> Self {
        let (mut random, mut graph) = (fastrand::Rng::with_seed(seed), Graph::default());
        graph.has_graph_names = seed % 2 == 1;
        let mut states = vec![("root".to_owned(), String::new(), Vec::new())];
        for edits in [14, 1, 4, 2, 8, 1, 3, 6] {
            (0..edits).for_each(|_| graph.edit(&mut random));
            let answer = dataset.upload_as("application/n-quads", "mode=complete&basedOn=head", graph.text());
            assert!(answer.status < 300, "{answer}");
            states.extend(
                (answer.status == 201).then(|| (answer.commit(), canonical(&graph.text()), hashes(&dataset))),
            );
        }
        Self { dataset, states }
    }

    /// Each diff gives the later state on a branch of the earlier one, and its undoing gives that back.
    fn patch(&self, from: usize, to: usize, seen: &mut BTreeSet<String>) {
        let ((from, old, _), (to, new, _), dataset) =
            (&self.states[from.max(1)], &self.states[to], &self.dataset);
        for format in ["changeset", "delta", "rdf-patch", "sparql"] {
            let diff = dataset.diff(from, to, format);
            if diff.status == 422 {
                diff.problem(422, "not_expressible");
                assert!(["delta", "sparql"].contains(&format));
                assert!(
                    (old.clone() + new)
                        .lines()
                        .any(|line| rdf::from_nquads(line).iter().any(|(_, graph)| graph.is_some()))
                );
                seen.insert(format!("{format} refused"));
                continue;
            }
            let strength = diff
                .headers
                .get("Framegate-Delta")
                .map(|strength| format!(" {}", strength.to_str().unwrap()));
            seen.insert(format!("{format}{}", strength.unwrap_or_default()));
            let patch = diff.expect(200).text;
            if format == "sparql" {
                assert_eq!(&updated(old, &patch), new, "{patch}\non\n{old}");
                continue;
            }
            dataset.put("branches/patched", &json!({"from": from})).expect(201);
            for (undo, expected) in [(false, new), (true, old)] {
                let answer = dataset.patch(&format!("{format}&branch=patched&undo={undo}"), &patch);
                assert!(answer.status < 300, "{answer}\n{patch}\non\n{old}");
                assert_eq!(&dataset.statements_at("patched"), expected, "undo={undo}\n{patch}\non\n{old}");
            }
            dataset.delete("branches/patched").expect(204);
        }
    }

    /// The propositions alone rebuild each state.
    fn replay(&self) {
        let mut state = Vec::new();
        for (commit, expected, _) in &self.states[1..] {
            let record = self.dataset.read(&format!("commits/{commit}"));
            let units_of = |keys: &[&str]| {
                Vec::from_iter(
                    keys.iter()
                        .flat_map(|key| self.dataset.propositions(&record, key))
                        .flat_map(|one| units(&one)),
                )
            };
            for unit in units_of(&["committedRemove", "committedOverwrite"]) {
                state.swap_remove(
                    state
                        .iter()
                        .position(|other| *other == unit)
                        .unwrap_or_else(|| panic!("{unit} is not there")),
                );
            }
            state.extend(units_of(&["committedAdd", "committedUpdate", "committedReplace"]));
            let labelled = state
                .iter()
                .enumerate()
                .map(|(number, unit)| unit.replace("_:c14n", &format!("_:u{number}x")));
            let plain = labelled.collect::<String>().split("<urn:framegate:blank:").enumerate().fold(
                String::new(),
                |out, (index, piece)| match piece.split_once('>').filter(|_| index > 0) {
                    Some((name, rest)) => format!("{out}_:s{}{rest}", name.replace([':', '#'], "x")),
                    None => out + piece,
                },
            );
            assert_eq!(&canonical(&plain), expected, "at {commit}");
        }
    }

    /// A range at once, and then commit by commit.
    fn revert(&self, random: &mut fastrand::Rng) {
        let kept = random.usize(..self.states.len());
        let answer = self.dataset.post("reverts", &json!({"from": self.states[kept].0}));
        assert!(answer.status < 300, "{answer}");
        assert_eq!(hashes(&self.dataset), self.states[kept].2);
        for pair in self.states[..=kept].windows(2).rev() {
            self.dataset.post("reverts", &json!({"commit": pair[1].0})).expect(201);
            assert_eq!(hashes(&self.dataset), pair[0].2);
        }
    }
}

/// The ground statements and the clusters of canonical N-Quads, each canonical.
fn units(nquads: &str) -> Vec<String> {
    let labels = |line: &str| {
        BTreeSet::from_iter(line.split(' ').filter(|term| term.starts_with("_:c14n")).map(str::to_owned))
    };
    let mut units = Vec::<(BTreeSet<String>, String)>::new();
    for line in nquads.lines() {
        let mut unit = (labels(line), format!("{line}\n"));
        for (more, lines) in units.extract_if(.., |(other, _)| !other.is_disjoint(&labels(line))) {
            unit.0.extend(more);
            unit.1.push_str(&lines);
        }
        units.push(unit);
    }
    units.into_iter().map(|(_, lines)| canonical(&lines)).collect()
}

pub fn updated(nquads: &str, update: &str) -> String {
    let store = Store::new().unwrap();
    store.load_from_slice(RdfFormat::NQuads, nquads).unwrap();
    let parsed =
        SparqlEvaluator::new().parse_update(update).unwrap_or_else(|error| panic!("{error} in {update}"));
    parsed.on_store(&store).execute().unwrap();
    canonical(&String::from_utf8(store.dump_to_writer(RdfFormat::NQuads, Vec::new()).unwrap()).unwrap())
}

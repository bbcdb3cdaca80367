//! Random edits of a model with shared and top-level blank nodes. The model knows which records each edit touches, and
//! only those may get a version, at the gateway and at its partner.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::{WHOLE, assert_verifies};
use crate::{
    exchange::{another, side, site},
    harness::{plant::*, *},
};

on_both_databases!(an_edit_gives_a_version_to_no_object_whose_statements_it_leaves_alone);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Pump,
    Shared,
    TopLevel,
}

/// A pump or a blank node. Each has a blank node of its own inside.
#[derive(Clone, Debug, PartialEq)]
struct Record {
    value: u32,
    inner: u32,
    /// The shared nodes that a pump points at.
    shared: Vec<u32>,
}

#[derive(Clone, Default)]
struct Model {
    records: BTreeMap<(Kind, u32), Record>,
    last: u32,
}

impl Model {
    fn numbers(&self, kind: Kind) -> Vec<u32> {
        self.records.keys().filter(|(one, _)| *one == kind).map(|(_, number)| *number).collect()
    }

    fn add(&mut self, kind: Kind, shared: Vec<u32>, random: &mut Rng) -> u32 {
        self.last += 1;
        self.records
            .insert((kind, self.last), Record { value: random.u32(..3), inner: random.u32(..3), shared });
        self.last
    }

    /// Makes one edit. No edit deletes a top-level node and adds one, which would be an edit of it.
    fn edit(&mut self, random: &mut Rng) {
        let [pump, shared, top] =
            [Kind::Pump, Kind::Shared, Kind::TopLevel].map(|kind| random.choice(self.numbers(kind)));
        let any = random.choice(self.records.keys().copied());
        match (random.u8(..10), pump, any) {
            (0 | 1, _, Some(any)) => self.records.get_mut(&any).unwrap().value += 1,
            (2, _, Some(any)) => self.records.get_mut(&any).unwrap().inner += 1,
            (3, Some(pump), _) => {
                let pointers = &mut self.records.get_mut(&(Kind::Pump, pump)).unwrap().shared;
                match pointers.iter().position(|one| Some(*one) == shared) {
                    Some(index) => _ = pointers.remove(index),
                    None => pointers.extend(shared),
                }
            }
            (4, Some(pump), _) => _ = self.records.remove(&(Kind::Pump, pump)),
            (5, ..) if top.is_some() => _ = self.records.remove(&(Kind::TopLevel, top.unwrap())),
            (6, ..) => _ = self.add(Kind::TopLevel, Vec::new(), random),
            (7, ..) => _ = self.add(Kind::Pump, Vec::from_iter(shared), random),
            _ => {
                let shared = self.add(Kind::Shared, Vec::new(), random);
                (0..2).for_each(|_| _ = self.add(Kind::Pump, vec![shared], random));
            }
        }
        let used: Vec<_> = self.records.values().flat_map(|record| record.shared.clone()).collect();
        self.records.retain(|(kind, number), _| *kind != Kind::Shared || used.contains(number));
    }

    /// The document, in a random order and with random labels.
    fn document(&self, random: &mut Rng) -> Value {
        let salt = random.u32(..1 << 20);
        let label = |number: &u32| json!({"@id": format!("_:n{}", number ^ salt)});
        let node = |((kind, number), record): (&(Kind, u32), &Record)| {
            let node = match kind {
                Kind::Pump => json!({"@id": iri(&format!("P-{number}")), "@type": "Pump"}),
                Kind::Shared | Kind::TopLevel => label(number),
            };
            let node = with(with(node, "record", format!("record {number}.")), "value", record.value);
            with(
                with(node, "inner", json!({"level": record.inner})),
                "site",
                Vec::from_iter(record.shared.iter().map(label)),
            )
        };
        let mut nodes: Vec<_> = self.records.iter().map(node).collect();
        random.shuffle(&mut nodes);
        document(nodes)
    }

    /// What became of each record between this model and the `next`.
    fn changes_to(&self, next: &Self) -> BTreeMap<u32, String> {
        let change = |key: &(Kind, u32)| match (self.records.get(key), next.records.get(key)) {
            (old, new) if old == new => None,
            (None, _) => Some((key.1, "created".to_owned())),
            (_, None) => Some((key.1, "deleted".to_owned())),
            _ => Some((key.1, "updated".to_owned())),
        };
        self.records.keys().chain(next.records.keys()).filter_map(change).collect()
    }
}

/// The changes in an answer by record. `known` has the record that each object was when it was first seen.
fn changes(gateway: &Gateway, answer: &Answer, known: &mut BTreeMap<String, u32>) -> BTreeMap<u32, String> {
    let listed = answer.json()["changes"].take();
    let change = |change: &Value| {
        let object = text(&change["object"]);
        if change["change"] != "deleted" {
            let statements = gateway.nquads(&format!("object?iri={}", encode(object)));
            let number =
                statements.split("\"record ").nth(1).unwrap().split('.').next().unwrap().parse().unwrap();
            assert_eq!(
                *known.entry(object.to_owned()).or_insert(number),
                number,
                "{object} became another record"
            );
        }
        (known[object], text(&change["change"]).to_owned())
    };
    let changes: BTreeMap<_, _> = listed.as_array().unwrap().iter().map(change).collect();
    assert_eq!(changes.len(), listed.as_array().unwrap().len(), "a record is in two objects: {answer}");
    changes
}

fn an_edit_gives_a_version_to_no_object_whose_statements_it_leaves_alone(database: Database) {
    let (contractor, operator) = (site(another(&database)), site(database));
    let everything = json!({"sends": {"all": true}, "accepts": {"all": true}});
    let sides = [
        side(&operator, "contractor", &contractor, everything.clone()),
        side(&contractor, "operator", &operator, everything),
    ];
    let (mut model, mut known) = (Model::default(), BTreeMap::new());
    for seed in 0..std::env::var("FRAMEGATE_TEST_SEEDS").map_or(60, |seeds| seeds.parse().unwrap()) {
        let (mut random, mut next) = (Rng::with_seed(seed), model.clone());
        next.edit(&mut random);
        let (document, expected) = (next.document(&mut random), model.changes_to(&next));
        if next.records.is_empty() {
            continue;
        }
        let writer = random.usize(..2);
        let (writer, partner) = (&sides[writer], &sides[1 - writer]);
        assert_eq!(changes(writer, &writer.upload(WHOLE, &document), &mut known), expected, "seed {seed}");
        assert_eq!(
            changes(partner, &writer.send_to(partner), &mut known),
            expected,
            "seed {seed}, at the partner"
        );
        assert_eq!(partner.statements_at("main"), rdf::canonical(&rdf::from_json_ld(&document.to_string())));
        model = next;
    }
    assert!([Kind::Shared, Kind::TopLevel].iter().all(|kind| !model.numbers(*kind).is_empty()));
    sides.iter().for_each(|side| assert_verifies(side));
}

//! An operator and two contractors edit at once over a carrier that loses, repeats and reorders. Their
//! shares go by rule, one hides prices, bundles come in pages, objects are renamed, and a site is restored.
//!
//! `EXCHANGE_SEEDS=30` runs more seeds than the usual few.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::*;
use crate::harness::backup::Backup;

on_both_databases!(three_gateways_converge);

/// Each contractor has one area to itself, and both have `both`.
const AREAS: [&[&str]; 3] = [&["a", "b", "both", "own"], &["a", "both"], &["b", "both"]];

/// One direction of one share, with the bundles on their way.
struct Route {
    from: Side,
    to: Side,
    cursor: String,
    in_flight: Vec<Answer>,
}

struct Run {
    random: Rng,
    sites: [Gateway; 3],
    routes: Vec<Route>,
    /// The last backup, with its site.
    backup: Option<(usize, Backup)>,
    seen: BTreeSet<&'static str>,
}

fn three_gateways_converge(database: Database) {
    let gateways = [another(&database), another(&database), database].map(Gateway::start);
    let mut seen = BTreeSet::new();
    for seed in 0..std::env::var("EXCHANGE_SEEDS").map_or(2, |seeds| seeds.parse().unwrap()) {
        println!("seed {seed}");
        let mut run = Run::new(&gateways, seed);
        (0..150).for_each(|_| run.step());
        run.settle();
        run.check();
        seen.append(&mut run.seen);
        for (site, partners) in run.sites.iter().zip([&["a", "b"][..], &["operator"], &["operator"]]) {
            site.delete("").expect(204);
            partners.iter().for_each(|name| drop(site.delete(&format!("/v1/partners/{name}")).expect(204)));
        }
    }
    assert_eq!(
        Vec::from_iter(seen),
        ["applied", "conflict", "deleted", "gap", "lost", "paged", "renamed", "repeated", "restored"],
        "the seeds reach every case"
    );
}

impl Run {
    fn new(gateways: &[Gateway; 3], seed: u64) -> Self {
        let sites =
            gateways.each_ref().map(|gateway| gateway.create("plant", &json!({"frame": agreed_frame()})));
        let mut routes = Vec::new();
        for (contractor, name) in [(1, "a"), (2, "b")] {
            let scope = json!({"matching": [{"area": name}], "under": [{"property": "partOf", "objects": [iri("common")]}]});
            let terms = json!({"sends": scope, "accepts": scope});
            let hide = if name == "b" { json!(["price"]) } else { json!([]) };
            let ends = [
                side(&sites[0], name, &sites[contractor], with(terms.clone(), "hide", hide)),
                side(&sites[contractor], "operator", &sites[0], terms),
            ];
            ends[1].call(&ends[0]);
            for (from, to) in [(0, 1), (1, 0)] {
                routes.push(Route {
                    from: ends[from].clone(),
                    to: ends[to].clone(),
                    cursor: "0".to_owned(),
                    in_flight: Vec::new(),
                });
            }
        }
        Self { random: Rng::with_seed(seed), sites, routes, backup: None, seen: BTreeSet::new() }
    }

    fn step(&mut self) {
        let at = self.random.usize(..3);
        match self.random.u8(..50) {
            0..13 => self.edit(at),
            13..15 => self.rename(at),
            15 => self.back_up_or_restore(at),
            16..21 => self.resolve(at),
            21..35 => {
                let route = &mut self.routes[self.random.usize(..4)];
                let limit = if self.random.bool() { "&maxBytes=12000" } else { "" };
                let bundle =
                    route.from.get(&route.from.route(&format!("/bundle?since={}{limit}", route.cursor)));
                if bundle.status != 200 {
                    // Its sender was restored, or one version with its notices is more than a page.
                    assert!(
                        ["unknown_cursor", "page_too_large"].contains(&text(&bundle.json()["code"])),
                        "{bundle}"
                    );
                    return "0".clone_into(&mut route.cursor);
                }
                self.seen.extend(bundle.headers.contains_key("Framegate-More").then_some("paged"));
                assert!(route.from.partner != "b" || !bundle.text.contains("PRICE"), "{bundle}");
                assert!(!bundle.text.contains("/own/"), "{bundle}");
                bundle.header("Framegate-Cursor").clone_into(&mut route.cursor);
                if self.random.u8(..5) == 0 {
                    _ = self.seen.insert("lost")
                } else {
                    route.in_flight.push(bundle)
                }
            }
            _ => self.deliver(),
        }
    }

    fn edit(&mut self, at: usize) {
        let area = if self.random.bool() { "both" } else { AREAS[at][self.random.usize(..AREAS[at].len())] };
        let (site, name) = (&self.sites[at], format!("{area}/P-{}", self.random.u8(..3)));
        if self.random.u8(..5) == 0 {
            let answer = site.delete_from("", &name);
            assert!([200, 201, 404].contains(&answer.status), "{answer}");
            self.seen.extend((answer.status == 201).then_some("deleted"));
            return;
        }
        // Few values, so that two sites often make the same change.
        let edited =
            with(pump(&name, self.random.u32(..3)), "feeds", iri(&format!("both/P-{}", self.random.u8(..3))));
        let mut edited = with(edited, "area", area);
        if area == "both" {
            edited["partOf"] = json!({"@id": iri("common")});
        }
        if at != 2 && self.random.bool() {
            edited["price"] = format!("PRICE {}", self.random.u8(..2)).into();
        }
        // A renamed pump takes its nozzle along, so the nozzle has no IRI that a new pump would claim.
        let answer = site.write([with(edited, "nozzle", json!({"diameter": 50}))]);
        assert!(answer.status < 300, "{answer}");
    }

    fn rename(&mut self, at: usize) {
        let Some(from) = self.random.choice(self.sites[at].object_iris()) else { return };
        let to = format!("{}/R-{}", from.rsplit_once('/').unwrap().0, self.random.u32(..));
        let answer = self.sites[at].post("renames?basedOn=head", &json!({"from": from, "to": to}));
        assert!([201, 409].contains(&answer.status), "{answer}");
        self.seen.extend((answer.status == 201).then_some("renamed"));
    }

    fn back_up_or_restore(&mut self, at: usize) {
        let Some((at, backup)) = self.backup.take() else {
            return self.backup = Some((at, self.sites[at].back_up()));
        };
        self.sites[at].restore(&backup, &[]);
        [1, 3].into_iter().for_each(|route| self.routes[route].from.call(&self.routes[route].to));
        self.seen.insert("restored");
    }

    fn deliver(&mut self) {
        let route = &mut self.routes[self.random.usize(..4)];
        let Some(index) = self.random.choice(0..route.in_flight.len()) else { return };
        let (head, answer) = (route.to.head(), route.to.take(&route.in_flight[index]));
        assert_eq!(route.to.head() != head, answer.status == 201, "{answer}");
        self.seen.insert(match answer.status {
            200 => "repeated",
            201 => "applied",
            202 => "conflict",
            _ => {
                text(&answer.problem(409, "cursor_gap")["cursor"]).clone_into(&mut route.cursor);
                "gap"
            }
        });
        if self.random.u8(..3) > 0 {
            route.in_flight.remove(index);
        }
    }

    fn resolve(&mut self, at: usize) {
        for review in self.sites[at].list("reviews?status=open", "reviews") {
            let (site, id) = (&self.sites[at], review["id"].as_u64().unwrap());
            let differences = site.read(&format!("reviews/{id}"))["diff"]["differences"].take();
            let conflicts = differences.as_array().unwrap().iter().filter(|one| one["changedBy"] == "both");
            let resolutions: BTreeMap<_, _> = conflicts
                .map(|one| (text(&one["object"]), ["ours", "theirs"][self.random.usize(..2)]))
                .collect();
            let answer = site.publish(id, json!({"resolutions": resolutions}));
            assert!(answer.status < 300, "{answer}");
        }
    }

    /// Syncs until nobody has a review, with one side at a time deciding, as people would.
    fn settle(&mut self) {
        for _ in 0..8 {
            for (contractor, route) in [(1, 1), (2, 3)] {
                self.routes[route].from.sync().expect(200);
                self.resolve(0);
                self.routes[route].from.sync().expect(200);
                self.resolve(contractor);
            }
            let is_quiet = |route: &Route| {
                let status = route.from.status();
                status["unsent"]["count"] == 0
                    && status["unsentNotices"] == 0
                    && status["reviews"] == json!([])
            };
            if self.routes.iter().all(is_quiet) {
                return;
            }
        }
        panic!("the gateways go on sending");
    }

    fn check(&self) {
        self.sites.iter().for_each(Gateway::verifies);
        assert_eq!(self.sites[2].database().tables_holding("PRICE"), [""; 0]);
        let shown = branching::sorted(self.routes[3].to.guest().object_iris());
        let is_shared =
            |object: &String| AREAS[2].iter().any(|area| object.starts_with(&iri(&format!("{area}/"))));
        assert_eq!(shown, branching::sorted(self.sites[0].object_iris().into_iter().filter(is_shared)));
        let versions = |site: &Gateway, area: &str| {
            branching::sorted(column(
                &site.list(&format!("objects?prefix={}", query_iri(&format!("{area}/"))), "objects"),
                "version",
            ))
        };
        for (contractor, route) in [(1, &self.routes[1]), (2, &self.routes[3])] {
            for area in AREAS[0] {
                let expected = if AREAS[contractor].contains(area) {
                    // Where prices are hidden, the contractor has versions of what it sees.
                    versions(&if contractor == 2 { route.to.guest() } else { self.sites[0].clone() }, area)
                } else {
                    Vec::new()
                };
                assert_eq!(versions(&self.sites[contractor], area), expected, "{area} at {contractor}");
            }
            assert_eq!(
                [route.from.bundle_for(&route.to).carried(), route.to.bundle_for(&route.from).carried()],
                [[""; 0]; 2]
            );
            let heads = self.sites.each_ref().map(Gateway::head);
            route.from.sync().expect(200);
            assert_eq!(self.sites.each_ref().map(Gateway::head), heads);
        }
    }
}

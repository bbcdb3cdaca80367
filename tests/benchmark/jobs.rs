//! The main jobs: beside Fluree and doltlite, and at two sizes.

use std::{fs::File, io};

use crate::{
    figures::{Target::*, *},
    harness::{Database, Gateway},
    peers,
    transfer::{post_file, send},
    workload::{DATASET, Databases, REQUESTS, Workload, peak_memory, size_of_database},
};

const N_TRIPLES: &str = "application/n-triples";

type Show = fn(f64) -> String;

const JOBS: [(&str, Show); 6] = [
    ("first load", time),
    ("peak memory in that load", megabytes),
    ("again, 1% changed", time),
    ("commit one object", time),
    ("read one object", time),
    ("one version chain", time),
];

/// Gives the figure of each of [`JOBS`] on an empty dataset, and then the database's size.
fn run(workload: &Workload, gateway: &Gateway) -> [f64; 7] {
    let mut wire = gateway.wire();
    let load = timed(|| workload.load(&mut wire, DATASET));
    let memory = peak_memory(gateway);
    let size = size_of_database(gateway.database());
    let read = median((0..REQUESTS).map(|sample| timed(|| workload.read(&mut wire, sample, ""))));
    let commit = median((0..REQUESTS).map(|sample| timed(|| workload.commit(&mut wire, sample, "Edited"))));
    let chain = median((0..REQUESTS).map(|sample| {
        let request = format!("GET {DATASET}/history?iri={}", workload.iri(sample));
        timed(|| assert_eq!(wire.ask(&request, "", 200).matches("\"derivedFrom\":[").count(), 2))
    }));
    let upload = format!("POST {DATASET}/documents?mode=complete&basedOn=head");
    wire.ask(&upload, &workload.first, 201);
    let updated = format!("\"updated\":{},", workload.objects.div_ceil(100));
    let again = timed(|| assert!(wire.ask(&upload, &workload.changed, 201).contains(&updated)));
    [load, memory, again, commit, read, chain, size]
}

/// The figures of each peer and of each database, from runs in turn.
struct Rounds<const N: usize> {
    peer: Vec<[f64; N]>,
    ours: Vec<Vec<[f64; N]>>,
}

impl<const N: usize> Rounds<N> {
    fn new(databases: Databases) -> Self {
        Self { peer: Vec::new(), ours: vec![Vec::new(); databases.len()] }
    }

    /// Prints a row for each job, with the least that the peer's figure over ours must be.
    fn print(&self, jobs: impl IntoIterator<Item = ((&'static str, Show), f64)>) {
        let (peer, ours) = (medians(&self.peer), Vec::from_iter(self.ours.iter().map(|runs| medians(runs))));
        for (index, ((name, show), least)) in jobs.into_iter().enumerate() {
            let ratios = ours.iter().map(|ours| AtLeast(least).judge(peer[index] / ours[index]));
            row(name, [&peer].into_iter().chain(&ours).map(|all| show(all[index])).chain(ratios));
        }
    }
}

/// Writes the first document as N-Triples, by a gateway's export.
fn write_n_triples(workload: &Workload, database: Database) {
    let gateway = workload.gateway(database);
    workload.load(&mut gateway.wire(), DATASET);
    let export = send(&gateway, &format!("GET {DATASET}/export"), &[("Accept", N_TRIPLES)], ()).expect(200);
    io::copy(&mut export.reader(), &mut File::create(workload.folder().join("first.nt")).unwrap()).unwrap();
}

fn load_n_triples(workload: &Workload, database: Database) -> [f64; 2] {
    let (gateway, file) = (workload.gateway(database), workload.folder().join("first.nt"));
    gateway.restart(&["--max-body-bytes", &file.metadata().unwrap().len().to_string()]);
    let load = timed(|| {
        let answer = post_file(&gateway, &format!("{DATASET}/documents"), N_TRIPLES, &file);
        assert_eq!(answer.expect(201).json()["counts"]["created"], workload.objects);
    });
    [load, peak_memory(&gateway)]
}

/// Which of the programs beside Fluree are installed.
pub struct Extras {
    pub doltlite: bool,
    pub node: bool,
}

pub fn beside_fluree(databases: Databases, workload: &Workload, runs: usize, extras: &Extras) {
    let (mut main, mut triples, mut node) =
        (Rounds::new(databases), Rounds::new(databases), Rounds::new(databases));
    let mut doltlite = Vec::new();
    write_n_triples(workload, databases[0].1());
    for _ in 0..runs {
        let fluree @ [.., commit, read, _, _] = peers::fluree(workload);
        main.peer.push(fluree);
        node.peer.push([commit, read, commit, read]);
        triples.peer.push(peers::fluree_n_triples(workload));
        doltlite.extend(extras.doltlite.then(|| peers::doltlite(workload)));
        for (index, (_, open)) in databases.iter().enumerate() {
            let gateway = workload.gateway(open());
            main.ours[index].push(run(workload, &gateway));
            node.ours[index].extend(extras.node.then(|| peers::node_client(workload, &gateway)));
            drop(gateway);
            triples.ours[index].push(load_n_triples(workload, open()));
        }
    }
    let head = |title: &str, peer: &str, ratio: &str| {
        let names = [peer].into_iter().chain(databases.iter().map(|(name, _)| *name));
        heading(title, &Vec::from_iter(names.chain([ratio])));
    };
    let title =
        format!("{} objects ({} of JSON-LD)", workload.objects, megabytes(workload.first.len() as f64));
    head(&title, "Fluree", "Fluree's figure over each of ours");
    main.print(JOBS.into_iter().zip([6.0, 8.0, 40.0, 1.5, 2.0, 100.0]));
    if extras.node {
        let names = [
            "commit, by Node's http",
            "read, by Node's http",
            "commit, by Node's fetch",
            "read, by Node's fetch",
        ];
        node.print(names.map(|name| (name, time as Show)).into_iter().zip([1.5, 2.0, 1.5, 2.0]));
    }
    triples.print([(("first load, as N-Triples", time as Show), 3.0), ((JOBS[1].0, megabytes), 1.0)]);

    let ours = Vec::from_iter(main.ours.iter().map(|runs| medians(runs)));
    let sizes = ours.iter().zip(databases).map(|(ours, (name, _))| {
        AtMost(if *name == "SQLite" { 900.0 } else { 1700.0 }).judge(ours[6] / workload.objects as f64)
    });
    let everyone = [medians(&main.peer)].into_iter().chain(ours.iter().copied());
    row("size; bytes for each object", everyone.map(|all| megabytes(all[6])).chain(sizes));
    if extras.doltlite {
        head("The floor: one JSON row for each object", "doltlite", "each of ours over doltlite's");
        let jobs = [0, 2, 3, 4]
            .map(|index| (index, JOBS[index]))
            .into_iter()
            .chain([(6, ("size", megabytes as Show))]);
        for ((index, (name, show)), floor) in jobs.zip(medians(&doltlite)) {
            let ours = ours.iter().map(|all| all[index]);
            let ratios = ours.clone().map(|figure| format!("{:.2}", figure / floor));
            row(name, [floor].into_iter().chain(ours).map(show).chain(ratios));
        }
    }
}

pub fn growth(databases: Databases, small: &Workload, large: &Workload, runs: usize) {
    for (name, open) in databases {
        let run_on = |workload: &Workload| run(workload, &workload.gateway(open()));
        let (few, many): (Vec<_>, Vec<_>) = (0..runs).map(|_| (run_on(small), run_on(large))).unzip();
        let (few, many, scale) = (medians(&few), medians(&many), (large.objects / small.objects) as f64);
        let counts = [small.objects, large.objects].map(|count| count.to_string());
        heading(&format!("Growth on {name}"), &[&counts[0], &counts[1], "growth for each object"]);
        for (index, ((name, show), scale)) in
            JOBS.into_iter().zip([scale, scale, scale, 1.0, 1.0, 1.0]).enumerate()
        {
            row(
                name,
                [show(few[index]), show(many[index]), AtMost(1.3).judge(many[index] / few[index] / scale)],
            );
        }
    }
}

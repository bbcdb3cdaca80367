//! The main jobs: beside Fluree, and at two sizes.

use crate::{
    figures::{Target::*, *},
    harness::Database,
    peers,
    workload::{DATASET, Databases, Workload, size_of_database},
};

/// Of each small job, in each run.
pub const REQUESTS: usize = 1000;

type Show = fn(f64) -> String;

const JOBS: [(&str, Show); 6] = [
    ("first load", time),
    ("peak memory in that load", megabytes),
    ("again, 1% changed", time),
    ("commit one object", time),
    ("read one object", time),
    ("one version chain", time),
];

/// Gives the figure of each of [`JOBS`] on an empty database, and then the database's size.
fn run(workload: &Workload, database: Database) -> [f64; 7] {
    let gateway = workload.gateway(database);
    let mut wire = gateway.wire();
    let load = timed(|| workload.load(&mut wire, DATASET));
    let memory = gateway.server().peak_megabytes().map_or(f64::NAN, |megabytes| megabytes as f64 * 1e6);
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

pub fn beside_fluree(databases: Databases, workload: &Workload, runs: usize) {
    let (mut theirs, mut ours) = (Vec::new(), vec![Vec::new(); databases.len()]);
    for _ in 0..runs {
        theirs.push(peers::fluree(workload));
        for ((_, open), figures) in databases.iter().zip(&mut ours) {
            figures.push(run(workload, open()));
        }
    }
    let (theirs, ours) = (medians(&theirs), Vec::from_iter(ours.iter().map(|figures| medians(figures))));
    let everyone = || [&theirs].into_iter().chain(&ours);
    let title = format!("{} objects ({})", workload.objects, megabytes(workload.first.len() as f64));
    let names = ["Fluree"].into_iter().chain(databases.iter().map(|(name, _)| *name));
    heading(&title, &Vec::from_iter(names.chain(["Fluree's figure over each of ours"])));
    for (index, ((name, show), least)) in JOBS.into_iter().zip([2.5, 4.0, 12.0, 1.0, 1.5, 100.0]).enumerate()
    {
        let ratios = ours.iter().map(|ours| AtLeast(least).judge(theirs[index] / ours[index]));
        row(name, everyone().map(|all| show(all[index])).chain(ratios));
    }
    let bounds = ours.iter().zip([AtMost(900.0), AtMost(1700.0)]);
    let sizes = bounds.map(|(ours, bound)| bound.judge(ours[6] / workload.objects as f64));
    row("size; bytes for each object", everyone().map(|all| megabytes(all[6])).chain(sizes));
}

pub fn growth(databases: Databases, small: &Workload, large: &Workload, runs: usize) {
    for (name, open) in databases {
        let (few, many): (Vec<_>, Vec<_>) =
            (0..runs).map(|_| (run(small, open()), run(large, open()))).unzip();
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

//! Many clients on one dataset, and reads while a large document loads.

use std::{thread, time::Instant};

use crate::{
    figures::{Target::*, *},
    harness::{Gateway, Wire, json},
    peers::{pgbench, pgbench_rate},
    workload::{DATABASES, DATASET, Databases, Workload},
};

const CLIENTS: usize = 16;
const SECONDS: u64 = 5;

/// Requests in a second. No two requests get the same number.
fn rate(gateway: &Gateway, request: impl Fn(&mut Wire, usize) -> String + Sync) -> f64 {
    let start = Instant::now();
    let client = |first: usize| {
        let mut wire = gateway.wire();
        let numbers = (first..).step_by(CLIENTS).take_while(|_| start.elapsed().as_secs() < SECONDS);
        numbers.map(|number| request(&mut wire, number)).fold(0, |count, _| count + 1)
    };
    let requests: u32 = thread::scope(|scope| {
        let clients: Vec<_> = (0..CLIENTS).map(|first| scope.spawn(move || client(first))).collect();
        clients.into_iter().map(|client| client.join().unwrap()).sum()
    });
    f64::from(requests) / start.elapsed().as_secs_f64()
}

pub fn beside_pgbench(large: &Workload, runs: usize) {
    let plain = DATABASES[1].1();
    pgbench(&plain, "-i -q -s 10");
    let gateways = DATABASES.map(|(_, open)| large.gateway(open()));
    gateways.iter().for_each(|gateway| large.load(&mut gateway.wire(), DATASET));
    plain.sql("CHECKPOINT");
    let theirs = |mode: &str| pgbench_rate(&plain, &format!("{mode} -c {CLIENTS} -j 2 -T {SECONDS}"));
    let round = |run: usize| {
        let reads = gateways.each_ref().map(|one| rate(one, |wire, number| large.read(wire, number, "")));
        let commit = |wire: &mut Wire, number| large.commit(wire, number, &format!("Edit {run}-{number}"));
        let commits = gateways.each_ref().map(|one| rate(one, commit));
        [theirs("-S -M prepared"), reads[0], reads[1], theirs("-N"), commits[0], commits[1]]
    };
    let rates = medians(&Vec::from_iter((0..runs).map(round)));
    heading(
        &format!("{CLIENTS} clients, in a second"),
        &["pgbench", "SQLite", "Postgres", "Postgres over pgbench"],
    );
    for (name, rates, least) in
        [("reads (-S -M prepared)", &rates[..3], 0.2), ("commits (-N)", &rates[3..], 0.15)]
    {
        row(
            name,
            rates.iter().map(|rate| format!("{rate:.0}")).chain([AtLeast(least).judge(rates[2] / rates[0])]),
        );
    }
}

pub fn reads_during_a_load(databases: Databases, small: &Workload, large: &Workload) {
    heading(&format!("Reads while {} objects load", large.objects), &["median", "p99", "p99 at rest"]);
    for (name, open) in databases {
        let gateway = small.gateway(open());
        gateway.as_admin().create("large", &json!({"frame": large.frame}));
        let (mut reader, mut loader) = (gateway.wire(), gateway.wire());
        small.load(&mut reader, DATASET);
        let mut read = |sample| timed(|| small.read(&mut reader, sample, ""));
        let at_rest = percentile((0..2000).map(&mut read), 99);
        let times: Vec<_> = thread::scope(|scope| {
            let load = scope.spawn(|| large.load(&mut loader, "/v1/datasets/large"));
            (0..).take_while(|_| !load.is_finished()).map(read).collect()
        });
        row(name, [median(times.clone()), percentile(times, 99), at_rest].map(time));
    }
}

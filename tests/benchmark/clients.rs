//! Many clients on one dataset, and reads while a large document loads.

use std::{thread, time::Instant};

use crate::{
    figures::{Target::*, *},
    harness::{Database, Gateway, Wire, json},
    peers::{pgbench, pgbench_rate},
    workload::{DATASET, Databases, Workload},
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

/// Postgres is the last of the databases.
pub fn beside_pgbench(databases: Databases, large: &Workload, runs: usize) {
    let plain = Database::postgres();
    pgbench(&plain, "-i -q -s 10");
    let gateways: Vec<_> = databases.iter().map(|(_, open)| large.gateway(open())).collect();
    gateways.iter().for_each(|gateway| large.load(&mut gateway.wire(), DATASET));
    plain.sql("CHECKPOINT");
    let theirs = |mode: &str| pgbench_rate(&plain, &format!("{mode} -c {CLIENTS} -j 2 -T {SECONDS}"));
    // For pgbench and then each gateway, the reads and commits of each run.
    let mut rates = vec![Vec::new(); 1 + gateways.len()];
    for run in 0..runs {
        let commit = |wire: &mut Wire, number| large.commit(wire, number, &format!("Edit {run}-{number}"));
        for (gateway, rates) in gateways.iter().zip(&mut rates[1..]) {
            rates.push([rate(gateway, |wire, number| large.read(wire, number, "")), rate(gateway, commit)]);
        }
        rates[0].push([theirs("-S -M prepared"), theirs("-N")]);
    }
    let names = ["pgbench"].into_iter().chain(databases.iter().map(|(name, _)| *name));
    heading(
        &format!("{CLIENTS} clients, in a second"),
        &Vec::from_iter(names.chain(["Postgres over pgbench"])),
    );
    for (index, (name, least)) in
        [("reads (-S -M prepared)", 0.25), ("commits (-N)", 0.15)].into_iter().enumerate()
    {
        let rates = Vec::from_iter(rates.iter().map(|runs| medians(runs)[index]));
        let ratio = AtLeast(least).judge(rates[gateways.len()] / rates[0]);
        row(name, rates.iter().map(|rate| format!("{rate:.0}")).chain([ratio]));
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

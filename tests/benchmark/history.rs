//! What small requests cost with a long history behind them.

use crate::{
    figures::{Target::*, *},
    harness::{Gateway, Value, Wire, text},
    workload::{DATASET, Databases, REQUESTS, Workload, size_of_database},
};

/// The sample that gets every tenth commit.
const BUSY: usize = 0;
/// Enough for the busy object to fill a page of history.
const SHORT: usize = 1100;

struct Past {
    gateway: Gateway,
    commits: Vec<String>,
    bytes_per_commit: f64,
}

impl Past {
    fn of(workload: &Workload, gateway: Gateway, commits: usize) -> Self {
        let mut wire = gateway.wire();
        workload.load(&mut wire, DATASET);
        let before = size_of_database(gateway.database());
        let commit = |number: usize| {
            let answer = workload.commit(
                &mut wire,
                if number.is_multiple_of(10) { BUSY } else { number },
                &format!("Edit {number}"),
            );
            text(&serde_json::from_str::<Value>(&answer).unwrap()["commit"]).to_owned()
        };
        let commits: Vec<_> = (0..commits).map(commit).collect();
        let bytes_per_commit = (size_of_database(gateway.database()) - before) / commits.len() as f64;
        Self { gateway, commits, bytes_per_commit }
    }
}

pub fn run(databases: Databases, workload: &Workload, commits: usize) {
    let page = |wire: &mut Wire, route: &str, key: &str| {
        assert_eq!(wire.ask(&format!("GET {DATASET}/{route}limit=100"), "", 200).matches(key).count(), 100);
    };
    type Job<'a> = &'a dyn Fn(&mut Wire, &Past, usize);
    let jobs: [(_, Job<'_>); 5] = [
        ("read the busy object at a commit", &|wire, past, run| {
            let number = run * 7919 % past.commits.len();
            let object = workload.read(wire, BUSY, &format!("&at={}", past.commits[number]));
            assert!(object.contains(&format!("\"Edit {}\"", number / 10 * 10)), "{object}");
        }),
        ("first page of its history", &|wire, _, _| {
            page(wire, &format!("history?iri={}&", workload.iri(BUSY)), "\"derivedFrom\":[")
        }),
        ("first page of the log", &|wire, _, _| page(wire, "commits?", "people.example/ann")),
        ("write the busy object", &|wire, _, run| drop(workload.commit(wire, BUSY, &format!("Late {run}")))),
        ("write another", &|wire, _, run| drop(workload.commit(wire, run + 1, "Late"))),
    ];
    for (name, open) in databases {
        let pasts = [commits, SHORT].map(|commits| Past::of(workload, workload.gateway(open()), commits));
        let mut wires = pasts.each_ref().map(|past| past.gateway.wire());
        let counts = [SHORT, commits].map(|count| count.to_string());
        heading(&format!("Commits behind it, on {name}"), &[&counts[0], &counts[1], "long over short"]);
        for (name, job) in jobs {
            // Taking turns gives both the same noise.
            let pair = |run| [0, 1].map(|side| timed(|| job(&mut wires[side], &pasts[side], run)));
            let [long, short] = medians(&Vec::from_iter((0..REQUESTS).map(pair)));
            row(name, [time(short), time(long), AtMost(1.5).judge(long / short)]);
        }
        row("bytes for each small commit", [String::new(), format!("{:.0}", pasts[0].bytes_per_commit)]);
    }
}

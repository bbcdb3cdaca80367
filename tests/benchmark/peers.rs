//! The programs that framegate is compared with. Those that are missing are installed on first use.

use std::{path::Path, process::Command};

use crate::{
    harness::{Database, Value, postgres, process::succeed},
    jobs::REQUESTS,
    workload::Workload,
};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub fn fluree(workload: &Workload) -> [f64; 7] {
    let environment = Path::new(env!("CARGO_TARGET_TMPDIR")).join("fluree");
    let python = || Command::new(environment.join("bin/python"));
    if !python().args(["-c", "import fluree"]).output().is_ok_and(|output| output.status.success()) {
        succeed(Command::new("python3").args(["-m", "venv"]).arg(&environment));
        succeed(python().args(["-m", "pip", "install", "fluree==4.2.*"]));
    }
    let mut peer = python();
    peer.arg(Path::new(ROOT).join("tests/benchmark/fluree_peer.py")).arg(workload.folder());
    let figures: Value = serde_json::from_str(&succeed(
        peer.args([workload.objects, REQUESTS].map(|count| count.to_string())),
    ))
    .unwrap();
    ["load", "memory", "again", "commit", "read", "chain", "size"].map(|job| figures[job].as_f64().unwrap())
}

/// The framed document, the hash of each object, and the seconds that each took in process.
pub fn jsonld_js(workload: &Workload) -> Value {
    let folder = Path::new(ROOT).join("tests/jsonld-js");
    if !folder.join("node_modules").exists() {
        succeed(Command::new("npm").args(["ci", "--ignore-scripts"]).current_dir(&folder));
    }
    serde_json::from_str(&succeed(Command::new("node").arg(folder.join("peer.js")).arg(workload.folder())))
        .unwrap()
}

pub fn pgbench(database: &Database, arguments: &str) -> String {
    let program = postgres::binaries().expect("Postgres is installed").join("pgbench");
    succeed(Command::new(program).args(arguments.split(' ')).arg(database.url().unwrap()))
}

/// Transactions in a second.
pub fn pgbench_rate(database: &Database, arguments: &str) -> f64 {
    let report = pgbench(database, arguments);
    report.lines().find_map(|line| line.strip_prefix("tps = ")?.split(' ').next()?.parse().ok()).unwrap()
}

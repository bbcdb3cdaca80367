//! The programs that framegate is compared with. `.ci/install` installs them.

use std::{path::Path, process::Command};

use crate::{
    harness::{
        Database, Value, inputs,
        process::{python, succeed},
    },
    jobs::REQUESTS,
    workload::Workload,
};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Whether the command can be started, and succeeds.
fn works(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

pub fn has_fluree() -> bool {
    works(Command::new(Path::new(ROOT).join("tests/python/.venv/bin/python")).args(["-c", "import fluree"]))
}

pub fn has_jsonld_js() -> bool {
    Path::new(ROOT).join("tests/node/node_modules/jsonld").exists()
        && works(Command::new("node").arg("--version"))
}

pub fn has_pgbench() -> bool {
    inputs::postgres_binaries().is_some_and(|folder| folder.join("pgbench").exists())
}

pub fn fluree(workload: &Workload) -> [f64; 7] {
    let mut peer = python("python");
    peer.arg("fluree_peer.py").arg(workload.folder());
    let figures: Value = serde_json::from_str(&succeed(
        peer.args([workload.objects, REQUESTS].map(|count| count.to_string())),
    ))
    .unwrap();
    ["load", "memory", "again", "commit", "read", "chain", "size"].map(|job| figures[job].as_f64().unwrap())
}

/// The framed document, the hash of each object, and the seconds that each took in process.
pub fn jsonld_js(workload: &Workload) -> Value {
    let folder = Path::new(ROOT).join("tests/node");
    serde_json::from_str(&succeed(Command::new("node").arg(folder.join("peer.js")).arg(workload.folder())))
        .unwrap()
}

pub fn pgbench(database: &Database, arguments: &str) -> String {
    let program = inputs::postgres_binaries().expect("Postgres is installed").join("pgbench");
    succeed(Command::new(program).args(arguments.split(' ')).arg(database.url().unwrap()))
}

/// Transactions in a second.
pub fn pgbench_rate(database: &Database, arguments: &str) -> f64 {
    let report = pgbench(database, arguments);
    report.lines().find_map(|line| line.strip_prefix("tps = ")?.split(' ').next()?.parse().ok()).unwrap()
}

//! The programs that framegate is compared with. `.ci/install` installs them.

use std::{path::Path, process::Command};

use crate::{
    harness::{
        Database, Gateway, Value, inputs,
        process::{python, succeed},
    },
    workload::{DATASET, REQUESTS, Workload},
};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Whether the command can be started, and succeeds.
fn works(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

/// Whether the Python environment has the package.
pub fn has_package(name: &str) -> bool {
    let check = format!("import importlib.util as util; assert util.find_spec('{name}')");
    works(Command::new(Path::new(ROOT).join("tests/python/.venv/bin/python")).args(["-c", &check]))
}

pub fn has_node() -> bool {
    works(Command::new("node").arg("--version"))
}

pub fn has_jsonld_js() -> bool {
    Path::new(ROOT).join("tests/node/node_modules/jsonld").exists() && has_node()
}

pub fn has_pgbench() -> bool {
    inputs::postgres_binaries().is_some_and(|folder| folder.join("pgbench").exists())
}

/// The figures of these names, from the JSON that the command prints.
fn figures<const N: usize>(command: &mut Command, names: [&str; N]) -> [f64; N] {
    let figures: Value = serde_json::from_str(&succeed(command)).unwrap();
    names.map(|name| figures[name].as_f64().unwrap())
}

fn script(name: &str, workload: &Workload, last: &str) -> Command {
    let mut peer = python("python");
    peer.arg(name).arg(workload.folder()).arg(workload.objects.to_string()).arg(last);
    peer
}

pub fn fluree(workload: &Workload) -> [f64; 7] {
    let names = ["load", "memory", "again", "commit", "read", "chain", "size"];
    figures(&mut script("fluree_peer.py", workload, &REQUESTS.to_string()), names)
}

/// The time and the peak memory of loading the workload's `first.nt`.
pub fn fluree_n_triples(workload: &Workload) -> [f64; 2] {
    figures(&mut script("fluree_peer.py", workload, "n-triples"), ["load", "memory"])
}

pub fn doltlite(workload: &Workload) -> [f64; 5] {
    let names = ["load", "again", "commit", "read", "size"];
    figures(&mut script("doltlite_peer.py", workload, &REQUESTS.to_string()), names)
}

/// The seconds of a commit and of a read, with Node's `http` and then with its `fetch`.
pub fn node_client(workload: &Workload, gateway: &Gateway) -> [f64; 4] {
    let mut client = Command::new("node");
    client.arg(Path::new(ROOT).join("tests/node/client.js")).arg(workload.folder());
    client.arg(gateway.url() + DATASET).env("TOKEN", gateway.token());
    figures(&mut client, ["http commit", "http read", "fetch commit", "fetch read"])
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

//! `framegate split` and `frame`, beside jsonld.js.

use std::process::Command;

use crate::{
    figures::{Target::*, *},
    harness::{Value, process::succeed, server, text},
    peers,
    workload::Workload,
};

/// Our time is that of the whole process, with reading the file and printing the result.
fn ours(workload: &Workload, verb: &str) -> (f64, Value) {
    let mut command = Command::new(server::program());
    command
        .args([verb, "--json", "--offline", "--frame", "frame.jsonld", "first.jsonld"])
        .current_dir(workload.folder());
    let mut output = String::new();
    (timed(|| output = succeed(&mut command)), serde_json::from_str(&output).unwrap())
}

fn by_id(framed: &Value) -> Vec<&Value> {
    let mut nodes: Vec<_> = framed["@graph"].as_array().unwrap().iter().collect();
    nodes.sort_by_key(|node| text(&node["@id"]));
    nodes
}

pub fn run(workload: &Workload, runs: usize) {
    let round = |_| {
        let (theirs, (splitting, split), (framing, framed)) =
            (peers::jsonld_js(workload), ours(workload, "split"), ours(workload, "frame"));
        let objects = split["objects"].as_array().unwrap();
        assert_eq!(objects.len(), workload.objects);
        objects.iter().for_each(|one| assert_eq!(one["hash"], theirs["hashes"][text(&one["object"])]));
        assert!(by_id(&framed) == by_id(&theirs["framed"]), "the framed documents differ");
        let seconds = |job: &str| theirs[job].as_f64().unwrap();
        [seconds("framing") + seconds("hashing"), splitting, seconds("framing"), framing]
    };
    let times = medians(&Vec::from_iter((0..runs).map(round)));
    heading(
        &format!("{} objects, with no gateway", workload.objects),
        &["jsonld.js", "framegate", "theirs over ours"],
    );
    for (name, times, least) in [("split: frame and hash", &times[..2], 10.0), ("frame", &times[2..], 5.0)] {
        row(name, [time(times[0]), time(times[1]), AtLeast(least).judge(times[0] / times[1])]);
    }
}

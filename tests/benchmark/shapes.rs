//! What shapes add to a load and to a commit, and `validate` beside pySHACL.

use std::{fs, path::Path, process::Command};

use crate::{
    figures::{Target::*, *},
    harness::{Database, process::*, server::program},
    workload::{DATASET, Databases, REQUESTS, Workload},
};

/// The first load, and the median commit of one object.
fn times(database: Database, workload: &Workload, shapes: Option<&str>) -> [f64; 2] {
    let gateway = workload.gateway(database);
    if let Some(shapes) = shapes {
        gateway.as_admin().with("Content-Type", "text/turtle").send("PUT", "shapes", shapes).expect(201);
    }
    let mut wire = gateway.wire();
    let load = timed(|| workload.load(&mut wire, DATASET));
    let commit =
        median((0..REQUESTS).map(|sample| timed(|| workload.commit(&mut wire, sample, "Another label"))));
    let without_label = r#"{"remove": {"@id": "https://example.org/equipment/0", "label": "Another label"}}"#;
    gateway.send("POST", "speech-acts?basedOn=head", without_label).expect(if shapes.is_some() {
        422
    } else {
        201
    });
    [load, commit]
}

pub fn on_commits(databases: Databases, workload: &Workload, shapes: &Path, runs: usize) {
    // The first object is a part of one that the workload lacks, so the shapes' ontology describes that.
    let parent = format!(
        "<https://example.org/equipment/{}> a <https://example.org/eq#Equipment> .",
        workload.objects
    );
    let shapes = fs::read_to_string(shapes).unwrap() + &parent;
    for (name, open) in databases {
        heading(&format!("{} objects on {name}", workload.objects), &["without shapes", "with", "ratio"]);
        let pairs =
            (0..runs).map(|_| (times(open(), workload, None), times(open(), workload, Some(&shapes))));
        let (without, with): (Vec<_>, Vec<_>) = pairs.unzip();
        for ((job, without), with) in
            ["first load", "commit one object"].into_iter().zip(medians(&without)).zip(medians(&with))
        {
            row(job, [time(without), time(with), AtMost(1.5).judge(with / without)]);
        }
    }
}

/// Both read the same JSON-LD in a new process, and must find the one link that leads nowhere.
pub fn beside_pyshacl(workload: &Workload, shapes: &Path, runs: usize) {
    heading(
        &format!("Validating a file of {} objects", workload.objects),
        &["pySHACL", "framegate", "ratio"],
    );
    let file = workload.folder().join("first.jsonld");
    let finds = |command: &mut Command, verdict: &str| {
        let output = command.arg(shapes).arg(&file).output().unwrap();
        assert!(
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).contains(verdict),
            "{command:?}"
        );
    };
    let ours =
        || timed(|| finds(Command::new(program()).args(["validate", "--shapes"]), "there is 1 violation"));
    let ours = median((0..runs).map(|_| ours()));
    let theirs = timed(|| finds(python("pyshacl").args(["-df", "json-ld", "-s"]), "Results (1)"));
    row("validate, parsing included", [time(theirs), time(ours), AtLeast(20.0).judge(theirs / ours)]);
}

//! Real documents, and seeded mutations of them, get the results that pySHACL gives.

use std::{fs, path::Path};

use fastrand::Rng;

use crate::{
    cli::user::User,
    harness::{process::*, *},
};

/// Drops some statements, and gives others another value or a second one.
fn mutated(lines: &[&str], random: &mut Rng) -> String {
    let values =
        ["\"text\"", "<urn:x:other>", "\"7\"^^<http://www.w3.org/2001/XMLSchema#integer>", "_:fresh"];
    let line = |line: &&str| {
        let [subject, property, _] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let other = format!("{subject} {property} {} .\n", values[random.usize(..values.len())]);
        match random.usize(..lines.len().clamp(12, 60)) {
            0 => String::new(),
            1 => other,
            2 => format!("{line}\n{other}"),
            _ => format!("{line}\n"),
        }
    };
    lines.iter().map(line).collect()
}

fn compare(folder: &str, shapes: &str, least_results: usize) {
    let gateway =
        Gateway::start_with(Database::sqlite(), &["--contexts", shared("corpus/contexts").to_str().unwrap()]);
    let (user, shapes, mut random, mut names) =
        (User::alone(), shared(shapes), Rng::with_seed(16), Vec::new());
    let mut files = Vec::from_iter(fs::read_dir(shared(folder)).unwrap().map(|entry| entry.unwrap().path()));
    files.retain(|file| file.file_name().unwrap().to_str().unwrap().contains("example"));
    files.sort();
    for (number, file) in files.iter().enumerate() {
        let dataset = gateway.create(&format!("d{number}"), &json!({"baseIri": "https://example.org/"}));
        // Some examples of DCAT-AP are not JSON-LD that states anything.
        if dataset.send("POST", "documents", fs::read(file).unwrap()).status != 201 {
            continue;
        }
        let statements = dataset.nquads("export");
        let lines = Vec::from_iter(statements.lines());
        for (variant, text) in
            [statements.clone(), mutated(&lines, &mut random), mutated(&lines, &mut random)]
                .iter()
                .enumerate()
        {
            names.push(format!("{number}-{variant}.nt"));
            user.save(&names[names.len() - 1], text);
            let report = user.run(&format!(
                "validate {} --shapes {} --report",
                names[names.len() - 1],
                shapes.display()
            ));
            user.save(&format!("{}.report", names[names.len() - 1]), report.stdout);
        }
    }
    assert!(names.len() >= 18, "{names:?}");
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/python/compare_with_pyshacl.py");
    let count = succeed(
        python("python").arg("-B").arg(script).arg(shapes).args(names.iter().map(|name| user.path(name))),
    );
    assert!(count.trim().parse::<usize>().unwrap() >= least_results, "{count}");
}

#[test]
#[cfg_attr(any(lacks = "shared", lacks = "python"), ignore = "needs ../shared and tests/python/.venv")]
fn spdx_documents_get_the_results_of_pyshacl() {
    compare("corpus/spdx3", "shapes/spdx-model.ttl", 100);
}

#[test]
#[cfg_attr(any(lacks = "shared", lacks = "python"), ignore = "needs ../shared and tests/python/.venv")]
fn dcat_ap_documents_get_the_results_of_pyshacl() {
    compare("corpus/dcat-ap", "shapes/dcat-ap-3.0.0.ttl", 30);
}

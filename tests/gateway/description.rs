//! schemathesis sends what `/openapi.json` allows and what it does not, and checks the answers against it.

use crate::{
    exchange::pair,
    harness::{plant::*, process::python, *},
};

/// No schema can say that a string is a JSON-LD term or a commit that exists, so some valid requests fail.
const CHECKS: [&str; 4] = ["--checks", "all", "--exclude-checks", "positive_data_acceptance"];

/// `SCHEMATHESIS_EXAMPLES` makes the run longer.
#[test]
#[cfg_attr(lacks = "python", ignore = "needs tests/python/.venv; run .ci/install")]
fn no_answer_is_a_server_error_or_contradicts_the_description() {
    let examples = std::env::var("SCHEMATHESIS_EXAMPLES").unwrap_or("5".to_owned());
    // The gateway must call no generated URL. So what syncs a share runs where no generated partner has one, and a
    // webhook is registered where nothing happens. The feed never ends, and deleting the dataset would leave the
    // others nothing to read. With the id of a review that it has seen, schemathesis takes the pinned name for an
    // invalid one, so the comments are read where it has seen none.
    for selection in [
        [
            "--exclude-name-regex",
            r"/sync$|/events$|^DELETE /v1/datasets/\{name\}$|^PUT .*\{(share|webhook)\}$|^GET .*\{id\}/comments$",
        ],
        ["--include-name-regex", r"/sync$|^DELETE /v1/datasets/\{name\}$|^PUT .*\{share\}$"],
        ["--include-name-regex", r"\{webhook\}$|^GET .*\{id\}/comments$"],
    ] {
        let mut schemathesis = python("schemathesis");
        let (plant, _partner) = pair(Database::sqlite());
        plant.write([with(pump("P-1", 11), "note", json!({"label": "Nested"}))]).expect(201);
        plant.write_to("draft=true", [pump("P-2", 21)]).expect(201);
        let folder = tempfile::tempdir().unwrap();
        let config = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/python/schemathesis.toml");
        schemathesis.current_dir(&folder).args([
            "--config-file",
            config,
            "run",
            &format!("{}/openapi.json", plant.url()),
        ]);
        schemathesis
            .args(["--header", &format!("Authorization: Bearer {}", plant.token())])
            .args(selection)
            .args(CHECKS);
        schemathesis.args(["--max-examples", &examples, "--seed", "1", "--max-redirects", "0"]);
        process::succeed(schemathesis.args([
            "--phases",
            "examples,coverage,fuzzing",
            "--suppress-health-check",
            "all",
        ]));
    }
}

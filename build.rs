//! Tells the tests which of their inputs this machine lacks, as `cfg(lacks = "…")`, so that a test
//! without its input is listed as ignored. The product does not depend on anything here.

#[path = "tests/gateway/harness/inputs.rs"]
mod inputs;

fn main() {
    let names = inputs::ALL.map(|input| format!("{:?}", input.name)).join(", ");
    println!("cargo::rustc-check-cfg=cfg(lacks, values({names}))");
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("PROFILE").as_deref() == Ok("release") {
        return;
    }
    // Cargo would rebuild the crate on every run if it watched a path that is missing. So a test,
    // `no_test_is_ignored_for_an_input_that_is_there`, notices an input that has arrived since.
    for input in inputs::ALL.iter().filter(|input| !(input.is_there)()) {
        for variable in ["CI", "CHROMIUM", "TEST_DATABASE_URL"] {
            println!("cargo::rerun-if-env-changed={variable}");
        }
        // In CI nothing is ignored, so the test runs and fails. Mounting takes root, which CI may lack.
        if std::env::var("CI").as_deref() != Ok("true") || input.name == "mount" {
            println!("cargo::rustc-cfg=lacks={:?}", input.name);
        }
    }
}

//! Running the commands of a page of the manual.

use std::{net::TcpListener, path::Path};

use super::user::{Outcome, PROGRAM, User};

/// The page's shell blocks as one script, with a free port in the place of each of `ports`.
pub fn script_of(page: &str, ports: &[u16]) -> String {
    let blocks = page.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
    let listeners = Vec::from_iter(ports.iter().map(|_| TcpListener::bind("127.0.0.1:0").unwrap()));
    ports.iter().zip(&listeners).fold(blocks.collect(), |script: String, (port, listener)| {
        script.replace(&format!(":{port}"), &format!(":{}", listener.local_addr().unwrap().port()))
    })
}

/// Runs the script, which must succeed and print what its `# prints:` comments say, in their order.
pub fn run_as_written(user: &User, script: &str) {
    let path =
        format!("{}:{}", Path::new(PROGRAM).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let program = format!("set -euo pipefail\ntrap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{script}");
    let printed = Outcome::of(user.program("bash").env("PATH", path).args(["-c", &program])).ok();
    let mut rest = printed.as_str();
    for (_, promised) in script.lines().filter_map(|line| line.split_once("# prints: ")) {
        rest = rest
            .split_once(promised)
            .unwrap_or_else(|| panic!("no {promised:?} in its place in:\n{printed}"))
            .1;
    }
    assert!(rest.len() < printed.len());
}

//! The commands of the guides do what the guides say.

use std::{net::TcpListener, path::Path};

use super::user::{Outcome, PROGRAM, User};
use crate::harness::*;

#[test]
#[cfg_attr(lacks = "python", ignore = "needs Python; run .ci/install")]
fn the_guides_work_as_written() {
    let blocks = include_str!("../../../docs/guides.md").split("```sh\n").skip(1);
    let free_port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let script = String::from_iter(blocks.map(|block| block.split("```").next().unwrap()));
    let script = script.replace(":8443", &format!(":{free_port}"));
    let (gateway, databases) = (Gateway::start(Database::sqlite()), [(); 2].map(|()| Database::postgres()));
    let programs = Path::new(PROGRAM).parent().unwrap().display();
    let user = User::of(&gateway)
        .with("no_proxy", "*")
        .with("PATH", &format!("{programs}:{}", std::env::var("PATH").unwrap()))
        .with("FRAMEGATE_DATA", gateway.database().folder().to_str().unwrap())
        .with("database", databases[0].url().unwrap())
        .with("new_database", databases[1].url().unwrap());
    let program = format!("set -e; exec 2>&1; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{script}");
    let printed = Outcome::of(user.program("bash").args(["-c", &program])).ok();

    let mut rest = printed.as_str();
    for (_, promised) in script.lines().filter_map(|line| line.split_once("# prints: ")) {
        rest = rest.split_once(promised).unwrap_or_else(|| panic!("no {promised} in {rest}")).1;
    }
    // The file has hashes too, in which the digits of a price can occur by chance.
    let theirs = user.read("theirs.csv");
    let has_word = |wanted| theirs.split(|sign: char| !sign.is_alphanumeric()).any(|word| word == wanted);
    assert!(theirs.contains("P-201") && !["4000", "9000", "9100"].into_iter().any(has_word), "{theirs}");
}

//! The commands of the guides do what the guides say.

use super::{manual, user::User};
use crate::harness::*;

#[test]
#[cfg_attr(lacks = "python", ignore = "needs Python; run .ci/install")]
fn the_guides_work_as_written() {
    let script = manual::script_of(include_str!("../../../docs/guides.md"), &[8443]);
    let (gateway, databases) = (Gateway::start(Database::sqlite()), [(); 2].map(|()| Database::postgres()));
    let user = User::of(&gateway)
        .with("no_proxy", "*")
        .with("FRAMEGATE_DATA", gateway.database().folder().to_str().unwrap())
        .with("database", databases[0].url().unwrap())
        .with("new_database", databases[1].url().unwrap());
    manual::run_as_written(&user, &format!("exec 2>&1\n{script}"));

    // The file has hashes too, in which the digits of a price can occur by chance.
    let theirs = user.read("theirs.csv");
    let has_word = |wanted| theirs.split(|sign: char| !sign.is_alphanumeric()).any(|word| word == wanted);
    assert!(theirs.contains("P-201") && !["4000", "9000", "9100"].into_iter().any(has_word), "{theirs}");
}

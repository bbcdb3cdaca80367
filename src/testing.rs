//! Finds the public test material, which lives beside the repository and not in it.

use std::path::{Path, PathBuf};

/// The path of `../shared/<relative>`. A test that calls this has the attribute
/// `#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]`.
#[track_caller]
pub fn shared(relative: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(relative);
    assert!(path.exists(), "../shared/{relative} is missing; docs/testing.md says where it comes from");
    path
}

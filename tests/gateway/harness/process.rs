//! Running, signalling and cleaning up after the processes that tests start.

use std::{
    fs,
    os::unix::process::CommandExt,
    path::Path,
    process::{Child, Command, Stdio},
};

/// Runs a command that must succeed, and gives its output.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(
        output.status.success(),
        "{command:?}: {printed:.20000} {}",
        String::from_utf8_lossy(&output.stderr)
    );
    printed
}

/// A program of the Python environment in `tests/python`, to be run there.
pub fn python(program: &str) -> Command {
    let folder = super::inputs::in_checkout("tests/python");
    let program = folder.join(".venv/bin").join(program);
    assert!(program.exists(), "{} is missing; `bash .ci/install` installs it", program.display());
    let mut command = Command::new(program);
    command.current_dir(folder).env("no_proxy", "*").env("NO_PROXY", "*");
    command
}

pub fn signal(name: &str, processes: impl IntoIterator<Item = u32>) {
    let ids = processes.into_iter().map(|id| id.to_string());
    Command::new("sh").args(["-c", r#"kill -s "$0" "$@""#, name]).args(ids).output().unwrap();
}

/// None on a system without `/proc`.
pub fn children_of(parent: u32) -> Vec<u32> {
    let child = |entry: fs::DirEntry| {
        let status = fs::read_to_string(entry.path().join("status")).ok()?;
        let is_child = status.lines().any(|line| line == format!("PPid:\t{parent}"));
        entry.file_name().to_str()?.parse().ok().filter(|_| is_child)
    };
    fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(child).collect()
}

/// A shell that runs a script when its input ends. The tests hold the other end of that pipe, so
/// it runs however they end.
pub struct Cleanup(Child);

impl Cleanup {
    /// The script gets the folder as `$1`.
    pub fn at_the_end(script: &str, folder: &Path) -> Self {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("read -r _; {script}"), "sh"]).arg(folder).current_dir("/");
        // In a group of its own, it outlives a Ctrl-C.
        shell.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        Self(shell.spawn().unwrap())
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        let _ = self.0.wait();
    }
}

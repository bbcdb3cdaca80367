//! What happens only on a terminal: progress bars and questions. Both use stderr.

use std::{
    io::{self, IsTerminal, Write},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

use super::escape::escaped;
use crate::cli::{Error, Result};

/// Work that ends sooner shows no progress.
const QUIET: Duration = Duration::from_millis(500);

/// Counts bytes, up to `total` if that is known, and clears itself when it is dropped.
pub fn progress(total: Option<usize>) -> ProgressBar {
    let bar = show(|state| status(state.pos(), state.len()));
    total.into_iter().for_each(|total| bar.set_length(total as u64));
    bar
}

/// Says what is going on and for how long, and clears itself when it is dropped. With `set_length` and
/// `set_position` it also shows how far that is, and `set_message` says that something else has begun.
pub fn activity(what: &'static str) -> ProgressBar {
    let bar = show(|state| extent(state.pos(), state.len()));
    bar.with_message(what)
}

/// A line with the bar's message, its `status`, and the time so far.
fn show(status: fn(&ProgressState) -> String) -> ProgressBar {
    if !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let style =
        ProgressStyle::with_template("{msg}{status}").unwrap_or_else(|_| ProgressStyle::default_spinner());
    let style = style.with_key("status", move |state: &ProgressState, line: &mut dyn std::fmt::Write| {
        if state.elapsed() >= QUIET {
            let _ = write!(line, "{}, {} s", status(state), state.elapsed().as_secs());
        }
    });
    let bar = ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(100));
    bar
}

fn extent(done: u64, total: Option<u64>) -> String {
    let count = indicatif::HumanCount;
    match (done, total.filter(|total| *total > 0)) {
        (0, None) => String::new(),
        (_, None) => format!(": {}", count(done)),
        (_, Some(total)) => {
            let filled = "=".repeat((u128::from(done.min(total)) * 30 / u128::from(total)) as usize);
            format!(" [{filled:<30}] {} of {}", count(done), count(total))
        }
    }
}

fn status(done: u64, total: Option<u64>) -> String {
    let bytes = indicatif::HumanBytes(done);
    match total {
        None if done == 0 => "The gateway is working".to_owned(),
        None => format!("Received {bytes}"),
        Some(total) if done >= total => format!("Sent {bytes}; the gateway is working"),
        Some(total) => format!("[{:<30}] Sent {bytes}", "=".repeat((done * 30 / total) as usize)),
    }
}

/// Asks before something that cannot be undone, unless `yes` has answered already.
pub fn confirm(action: &str, yes: bool) -> Result {
    if yes {
        return Ok(());
    }
    if !can_ask() {
        return Err(Error::Usage(format!("this would {action}, which cannot be undone; add --yes to do it")));
    }
    ask(&format!("This will {action}, and cannot be undone. Go on?"))
}

pub fn can_ask() -> bool {
    io::stdin().is_terminal()
}

/// Fails unless the answer is yes.
pub fn ask(question: &str) -> Result {
    let _ = write!(io::stderr(), "{} [y/N] ", escaped(question));
    let mut answer = String::new();
    let _ = io::stdin().read_line(&mut answer);
    match answer.trim().to_ascii_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Error::Failed("cancelled; nothing was changed".to_owned())),
    }
}

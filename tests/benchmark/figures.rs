//! Taking and printing figures.

use std::time::{Duration, Instant};

/// In seconds.
pub fn timed<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    let result = work();
    let seconds = start.elapsed().as_secs_f64();
    drop(result);
    seconds
}

pub fn percentile(figures: impl IntoIterator<Item = f64>, percent: usize) -> f64 {
    let mut figures = Vec::from_iter(figures);
    figures.sort_by(f64::total_cmp);
    figures[figures.len() * percent / 100]
}

pub fn median(figures: impl IntoIterator<Item = f64>) -> f64 {
    percentile(figures, 50)
}

/// The median of each figure of several runs.
pub fn medians<const N: usize>(runs: &[[f64; N]]) -> [f64; N] {
    std::array::from_fn(|index| median(runs.iter().map(|run| run[index])))
}

pub fn time(seconds: f64) -> String {
    format!("{:.2?}", Duration::from_secs_f64(seconds))
}

pub fn megabytes(bytes: f64) -> String {
    format!("{:.0} MB", bytes / 1e6)
}

/// A bound on a figure.
#[derive(Clone, Copy)]
pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

impl Target {
    /// The figure, and whether it is within the bound.
    pub fn judge(self, figure: f64) -> String {
        let (is_met, sign, bound) = match self {
            Self::AtLeast(bound) => (figure >= bound, ">=", bound),
            Self::AtMost(bound) => (figure <= bound, "<=", bound),
        };
        format!("{figure:.2} ({sign} {bound}: {})", if is_met { "met" } else { "MISSED" })
    }
}

pub fn heading(title: &str, columns: &[&str]) {
    println!("\n{title}");
    row("", columns.iter().map(ToString::to_string));
}

pub fn row(name: &str, cells: impl IntoIterator<Item = String>) {
    let line = cells.into_iter().fold(format!("  {name:40}"), |line, cell| format!("{line}{cell:13} "));
    println!("{}", line.trim_end());
}

//! Jobs that each get a gateway process of their own, so that its peak memory is the job's.

use std::{
    cell::Cell,
    panic::{AssertUnwindSafe, catch_unwind},
};

use crate::{
    figures::{Target::AtMost, *},
    harness::Gateway,
    workload::peak_memory,
};

/// What a job must stay under.
#[derive(Clone, Copy)]
pub enum Bound {
    Seconds(f64),
    Megabytes(f64),
    Open,
}

pub struct ColdRuns<'a> {
    gateway: &'a Gateway,
    flags: &'a [&'a str],
    failures: Cell<usize>,
}

impl<'a> ColdRuns<'a> {
    pub fn begin(title: &str, gateway: &'a Gateway, flags: &'a [&'a str]) -> Self {
        heading(title, &["time", "peak memory", "target"]);
        Self { gateway, flags, failures: Cell::new(0) }
    }

    /// Runs `work` on a new process. If a check in it fails, that is printed and counted, and the run goes on, since
    /// the jobs before it may have taken long.
    pub fn attempt<T>(&self, name: &str, work: impl FnOnce() -> T) -> Option<T> {
        self.gateway.restart(self.flags);
        let outcome = catch_unwind(AssertUnwindSafe(work)).ok();
        if outcome.is_none() {
            self.failures.set(self.failures.get() + 1);
            row(name, ["FAILED".to_owned()]);
        }
        outcome
    }

    /// Prints the time and memory of `job`, and the remark that it gives.
    pub fn measure_with_remark(&self, name: &str, bound: Bound, job: impl FnOnce() -> String) {
        let mut remark = String::new();
        let Some(seconds) = self.attempt(name, || timed(|| remark = job())) else { return };
        let memory = peak_memory(self.gateway);
        let verdict = match bound {
            Bound::Seconds(most) => AtMost(most).judge(seconds),
            Bound::Megabytes(most) => AtMost(most).judge(memory / 1e6),
            Bound::Open => String::new(),
        };
        row(name, [time(seconds), megabytes(memory), verdict, remark]);
    }

    pub fn measure(&self, name: &str, bound: Bound, job: impl FnOnce()) {
        self.measure_with_remark(name, bound, || {
            job();
            String::new()
        });
    }

    pub fn failures(self) -> usize {
        self.failures.get()
    }
}

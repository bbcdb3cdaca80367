//! Keeps track of what a run measured, and of what it had to leave out.

use std::process::ExitCode;

use clap::ValueEnum;

use crate::{
    harness::inputs,
    workload::{DATABASES, Databases},
};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Only {
    Sqlite,
    Postgres,
}

pub struct Coverage {
    only: Option<Only>,
    /// The jobs whose answer was wrong.
    failures: usize,
    has_figures: bool,
    /// Each thing that was not measured, with the reason.
    gaps: Vec<String>,
}

impl Coverage {
    pub fn new(only: Option<Only>) -> Self {
        Self { only, failures: 0, has_figures: false, gaps: Vec::new() }
    }

    /// Gives `is_available`, and notes the gap if that is false.
    pub fn needs(&mut self, is_available: bool, gap: &str) -> bool {
        if !is_available && !self.gaps.iter().any(|known| known == gap) {
            self.gaps.push(gap.to_owned());
        }
        is_available
    }

    /// The databases to measure: SQLite, and Postgres if there is one, or the one that was asked for.
    pub fn databases(&mut self) -> Databases {
        let gap = "anything on Postgres, which is not installed; TEST_DATABASE_URL can name a server";
        let has_postgres = self.only != Some(Only::Sqlite) && self.needs(inputs::has_postgres(), gap);
        &DATABASES[usize::from(self.only == Some(Only::Postgres))..1 + usize::from(has_postgres)]
    }

    pub fn add_failures(&mut self, failures: usize) {
        self.failures += failures;
    }

    pub fn section_measured(&mut self) {
        self.has_figures = true;
    }

    /// Lists the gaps. A run that measured nothing, or got a wrong answer, has failed.
    pub fn conclude(self) -> ExitCode {
        if !self.gaps.is_empty() {
            println!("\nNot measured (`bash .ci/install` installs what is missing):");
            self.gaps.iter().for_each(|gap| println!("  {gap}"));
        }
        if self.failures > 0 {
            eprintln!("error: {} jobs failed", self.failures);
            return ExitCode::FAILURE;
        }
        if self.has_figures {
            return ExitCode::SUCCESS;
        }
        eprintln!("error: the benchmark measured nothing");
        ExitCode::FAILURE
    }
}

//! Keeps track of what a run measured, and of what it had to leave out.

use std::process::ExitCode;

use crate::{
    harness::inputs,
    workload::{DATABASES, Databases},
};

#[derive(Default)]
pub struct Coverage {
    has_figures: bool,
    /// Each thing that was not measured, with the reason.
    gaps: Vec<String>,
}

impl Coverage {
    /// Gives `is_available`, and notes the gap if that is false.
    pub fn needs(&mut self, is_available: bool, gap: &str) -> bool {
        if !is_available && !self.gaps.iter().any(|known| known == gap) {
            self.gaps.push(gap.to_owned());
        }
        is_available
    }

    /// The databases that can be measured: SQLite, and Postgres if there is one.
    pub fn databases(&mut self) -> Databases {
        let gap = "anything on Postgres, which is not installed; TEST_DATABASE_URL can name a server";
        if self.needs(inputs::has_postgres(), gap) { &DATABASES } else { &DATABASES[..1] }
    }

    pub fn section_measured(&mut self) {
        self.has_figures = true;
    }

    /// Lists the gaps. A run that measured nothing has failed.
    pub fn conclude(self) -> ExitCode {
        if !self.gaps.is_empty() {
            println!("\nNot measured (`bash .ci/install` installs what is missing):");
            self.gaps.iter().for_each(|gap| println!("  {gap}"));
        }
        if self.has_figures {
            return ExitCode::SUCCESS;
        }
        eprintln!("error: the benchmark measured nothing");
        ExitCode::FAILURE
    }
}

//! `cargo bench [-- [SECTION…] [--objects N] [--runs N]]`. Each section checks its results, and
//! prints medians beside what they are compared with in the same run. docs/performance.md has the method.

#[expect(
    dead_code,
    unused_imports,
    unused_macros,
    reason = "the benchmark needs a part of the tests' harness"
)]
#[path = "../gateway/harness/mod.rs"]
mod harness;

mod clients;
mod coverage;
mod equipment;
mod figures;
mod history;
mod jobs;
mod others;
mod peers;
mod queries;
mod tools;
mod workload;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use coverage::Coverage;
use workload::Workload;

#[derive(Clone, Copy, ValueEnum)]
enum Section {
    /// The main jobs, beside Fluree
    Fluree,
    /// The same jobs with a tenth of the objects, beside the whole
    Growth,
    /// 16 clients, beside pgbench
    Clients,
    /// A long history, beside a short one
    History,
    /// `split` and `frame`, beside jsonld.js
    Tools,
    /// Export, diff, verification and exchange, beside serde_json
    Others,
    /// SPARQL, the first time and again
    Queries,
}

#[derive(Parser)]
struct Options {
    /// [default: all]
    sections: Vec<Section>,
    /// The objects of the large document, and the commits of the long history
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(10_000..))]
    objects: u32,
    /// How often each long job runs
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

impl Section {
    /// Whether the program that the whole section compares with is installed, if there is one.
    fn has_its_peer(self, coverage: &mut Coverage) -> bool {
        match self {
            Self::Fluree => coverage
                .needs(peers::has_fluree(), "the section `fluree`, since tests/python/.venv has no Fluree"),
            Self::Tools => coverage.needs(
                peers::has_jsonld_js(),
                "the section `tools`, since Node.js or tests/node/node_modules is missing",
            ),
            _ => true,
        }
    }
}

fn main() -> ExitCode {
    let Options { sections, objects, runs, .. } = Options::parse();
    let (objects, runs) = (objects as usize, runs as usize);
    let (large, small) = (Workload::generate(objects), Workload::generate(objects / 10));
    let mut coverage = Coverage::default();
    for section in if sections.is_empty() { Section::value_variants() } else { &sections } {
        if !section.has_its_peer(&mut coverage) {
            continue;
        }
        match section {
            Section::Fluree => jobs::beside_fluree(coverage.databases(), &large, runs),
            Section::Growth => jobs::growth(coverage.databases(), &small, &large, runs),
            Section::Clients => {
                let databases = coverage.databases();
                let has_pgbench = databases.len() > 1 && peers::has_pgbench();
                if coverage.needs(has_pgbench, "the rates of 16 clients, which need Postgres and pgbench") {
                    clients::beside_pgbench(&large, runs);
                }
                clients::reads_during_a_load(databases, &small, &large);
            }
            Section::History => history::run(coverage.databases(), &small, objects),
            Section::Tools => tools::run(&small, runs),
            Section::Others => others::run(coverage.databases(), &small, runs),
            Section::Queries => queries::run(coverage.databases(), &large),
        }
        coverage.section_measured();
    }
    coverage.conclude()
}

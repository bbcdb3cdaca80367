//! `cargo bench [-- [SECTION…] [--objects N] [--runs N]]`. Each section checks its results, and
//! prints medians beside what they are compared with in the same run. docs/performance.md has the method.

#[expect(dead_code, unused_macros, reason = "the benchmark needs a part of the tests' harness")]
#[path = "../gateway/harness/mod.rs"]
mod harness;

mod clients;
mod figures;
mod history;
mod jobs;
mod others;
mod peers;
mod queries;
mod tools;
mod workload;

use clap::{Parser, ValueEnum};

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

fn main() {
    let Options { sections, objects, runs, .. } = Options::parse();
    let (objects, runs) = (objects as usize, runs as usize);
    let Some((large, small)) =
        workload::Workload::generate(objects).zip(workload::Workload::generate(objects / 10))
    else {
        return;
    };
    for section in if sections.is_empty() { Section::value_variants() } else { &sections } {
        match section {
            Section::Fluree => jobs::beside_fluree(&large, runs),
            Section::Growth => jobs::growth(&small, &large, runs),
            Section::Clients => clients::run(&small, &large, runs),
            Section::History => history::run(&small, objects),
            Section::Tools => tools::run(&small, runs),
            Section::Others => others::run(&small, runs),
            Section::Queries => queries::run(&large),
        }
    }
}

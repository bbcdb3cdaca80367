//! SPARQL: the first query, which loads the dataset, beside those that follow.

use crate::{
    figures::*,
    harness::{Wire, encode},
    workload::{DATASET, Databases, Workload, peak_memory},
};

const REPEATS: usize = 200;

pub fn run(databases: Databases, workload: &Workload) {
    for (name, open) in databases {
        let gateway = workload.gateway(open());
        workload.load(&mut gateway.wire(), DATASET);
        let title = format!("SPARQL on {} objects, on {name}", workload.objects);
        heading(
            &title,
            &["first", "repeated", "after a commit", "count a type", "peak memory", "first over repeated"],
        );
        for (view, graph) in [("plain", ""), ("history", "GRAPH ?version")] {
            gateway.restart(&[]);
            let ask = |wire: &mut Wire, query: String, expected: &str| {
                let request = format!("GET {DATASET}/sparql?view={view}&query={}", encode(&query));
                timed(|| assert!(wire.ask(&request, "", 200).contains(expected)))
            };
            let tag_of =
                |label: &str| format!("SELECT ?tag {{ {graph} {{ ?pump rdfs:label '{label}' ; ?p ?tag }} }}");
            let mut wire = gateway.wire();
            let first = ask(&mut wire, tag_of("Pump 7"), "P-000007");
            let repeated = median((0..REPEATS).map(|_| ask(&mut wire, tag_of("Pump 7"), "P-000007")));
            let after = median((0..REPEATS).map(|sample| {
                let label = format!("{view} {sample}");
                workload.commit(&mut wire, sample, &label);
                ask(&mut wire, tag_of(&label), "P-0")
            }));
            let count = format!(
                "SELECT (COUNT(DISTINCT ?pump) AS ?n) {{ {graph} {{ ?pump a <https://example.org/eq#Equipment> }} }}"
            );
            let count =
                median((0..5).map(|_| ask(&mut wire, count.clone(), &format!("\"{}\"", workload.objects))));
            let memory = peak_memory(&gateway);
            let figures = [first, repeated, after, count].map(time).into_iter();
            row(view, figures.chain([megabytes(memory), format!("{:.0}", first / repeated)]));
        }
    }
}

//! Small requests that would take gigabytes, alone and together, under a memory budget of 256 MiB.

use std::{io::Write, thread};

use flate2::write::GzEncoder;

use crate::{
    cold::{Bound, ColdRuns},
    harness::{Gateway, json, plant, text},
    transfer::send,
    workload::Databases,
};

const FLAGS: [&str; 2] = ["--upload-memory-bytes", "268435456"];
const BOUND: Bound = Bound::Megabytes(500.0);

struct Request {
    name: &'static str,
    route: &'static str,
    media_type: &'static str,
    body: Vec<u8>,
    /// How many are sent at once.
    copies: usize,
}

fn numbers(count: usize) -> String {
    Vec::from_iter((0..count).map(|number| number.to_string())).join(",")
}

fn requests() -> [Request; 4] {
    let upload = |name, media_type, body: String| Request {
        name,
        route: "documents",
        media_type,
        body: body.into(),
        copies: 1,
    };
    let mut frame = GzEncoder::new(Vec::new(), Default::default());
    write!(frame, r#"{{"p":[{}0]}}"#, "0,".repeat(4_000_000)).unwrap();
    let long = format!("https://example.org/{}/", "a".repeat(7979));
    let json_ld = |namespace: &str, count| {
        let context = json!({"@vocab": namespace, "@base": namespace});
        format!(r#"{{"@context":{context},"@id":"s","p":[{}]}}"#, numbers(count))
    };
    let turtle = format!("@prefix : <https://example.org/> .\n:s :p {} .\n", numbers(360_000));
    [
        Request {
            name: "three frames of 8 MB, gzipped",
            route: "framed",
            media_type: "application/ld+json",
            body: frame.finish().unwrap(),
            copies: 3,
        },
        upload("245 kB with long IRIs", "application/ld+json", json_ld(&long, 40_000)),
        upload("40 MB of numbers", "application/ld+json", json_ld("https://example.org/", 5_140_000)),
        upload("2.4 MB of Turtle", "text/turtle", turtle),
    ]
}

impl Request {
    /// Sends it to a dataset of its own. It must be carried out, or be refused with the name of a limit.
    fn send(&self, admin: &Gateway) -> String {
        let name = format!("d{:016x}", fastrand::u64(..));
        let dataset = admin.create(&name, &json!({}));
        let caller = admin.person("ann", if self.route == "framed" { "read" } else { "write" });
        let request = format!("POST /v1/datasets/{name}/{}", self.route);
        let answer = send(&caller, &request, &[("Content-Type", self.media_type)], &self.body[..]);
        let (status, answer) = (answer.status(), answer.json());
        match status {
            200 => assert_eq!(answer["@graph"], json!([]), "{answer}"),
            201 => assert_eq!(answer["counts"]["created"], 1, "{answer}"),
            _ => {
                assert!(
                    [413, 422, 429].contains(&status) && text(&answer["detail"]).contains(" --"),
                    "{answer}"
                );
                assert_eq!(dataset.head(), "root");
            }
        }
        status.to_string()
    }
}

/// Gives the statuses. The gateway must still work afterwards.
fn send_together<'r>(admin: &Gateway, requests: impl Iterator<Item = &'r Request>) -> String {
    let statuses: Vec<_> = thread::scope(|scope| {
        let all = requests.flat_map(|request| std::iter::repeat_n(request, request.copies));
        let threads: Vec<_> = all.map(|request| scope.spawn(move || request.send(admin))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    admin.object(&plant::iri("P-1")).expect(200);
    statuses.join(" ")
}

/// Gives the number of jobs that failed.
pub fn run(databases: Databases) -> usize {
    let (requests, mut failures) = (requests(), 0);
    for (name, open) in databases {
        let admin = &Gateway::start(open()).plant();
        let runs = ColdRuns::begin(&format!("With a memory budget of 256 MiB, on {name}"), admin, &FLAGS);
        for request in &requests {
            runs.measure_with_remark(request.name, BOUND, || send_together(admin, [request].into_iter()));
        }
        runs.measure_with_remark("all at once", BOUND, || send_together(admin, requests.iter()));
        runs.measure_with_remark("all at once, three times each", BOUND, || {
            send_together(admin, requests.iter().cycle().take(3 * requests.len()))
        });
        failures += runs.failures();
    }
    failures
}

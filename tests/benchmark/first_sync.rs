//! A first sync of all objects, beside their first load. The receiver is killed once on the way.

use std::{
    fs::File,
    io::{BufWriter, Write},
    thread,
    time::Duration,
};

use tempfile::NamedTempFile;

use crate::{
    equipment::{self, Revision},
    figures::{Target::*, *},
    harness::{Gateway, json, text},
    million::FLAGS,
    transfer::{post_file, send},
    workload::{DATASET, Databases, peak_memory},
};

fn received(gateway: &Gateway) -> u64 {
    gateway.list("commits", "commits").iter().map(|commit| commit["created"].as_u64().unwrap()).sum()
}

pub fn run(databases: Databases, objects: usize) {
    let document = NamedTempFile::new().unwrap();
    let mut file = BufWriter::new(File::create(document.path()).unwrap());
    equipment::write_document(&mut file, objects, Revision::First).and_then(|()| file.flush()).unwrap();
    for (name, open) in databases {
        heading(&format!("A first sync of {objects} objects on {name}"), &["figure", "target"]);
        let start =
            |flags| Gateway::start_with(open(), flags).create("plant", &json!({"frame": equipment::frame()}));
        let (sender, receiver) = (start(&FLAGS), start(&[]));
        let path = format!("{DATASET}/documents");
        let load = timed(|| post_file(&sender, &path, "application/ld+json", document.path()).expect(201));
        row("first load", [time(load)]);
        sender.restart(&[]);

        let share = |gateway: &Gateway, partner, terms: &str| {
            gateway.put("/v1/partners/other", &partner).expect(201);
            let terms = json!({"partner": "other", terms: {"all": true}}).to_string();
            send(gateway, &format!("PUT {DATASET}/shares/s"), &[("Content-Type", "application/json")], terms)
                .expect(201);
        };
        let key = |gateway: &Gateway| text(&gateway.read("/v1/identity")["key"]).to_owned();
        row("set up the share", [time(timed(|| share(&sender, json!({"key": key(&receiver)}), "sends")))]);
        let guest = sender.with_new_token(
            &json!({"agent": "urn:partner", "role": "write", "datasets": ["plant"], "share": "s"}),
        );
        share(
            &receiver,
            json!({"key": key(&sender), "url": sender.url(), "token": guest.token()}),
            "accepts",
        );

        let mut peak = 0.0_f64;
        let seconds = timed(|| {
            thread::scope(|scope| {
                let first = scope.spawn(|| receiver.try_send("POST", "shares/s/sync", ""));
                while !first.is_finished() && received(&receiver) < objects as u64 / 4 {
                    thread::sleep(Duration::from_millis(250));
                }
                peak = peak_memory(&receiver);
                receiver.restart(&[]);
            });
            send(&receiver, &format!("POST {DATASET}/shares/s/sync"), &[], "").expect(200);
        });
        assert_eq!(received(&receiver), objects as u64);
        row("first sync, with a kill", [time(seconds)]);
        row("the sync over the load", [format!("{:.1}", seconds / load), AtMost(2.0).judge(seconds / load)]);
        for (side, bytes) in
            [("sender", peak_memory(&sender)), ("receiver", peak.max(peak_memory(&receiver)))]
        {
            row(&format!("peak memory of the {side}"), [megabytes(bytes), AtMost(1000.0).judge(bytes / 1e6)]);
        }
    }
}

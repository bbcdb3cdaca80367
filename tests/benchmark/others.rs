//! The jobs that no peer has, beside serde_json reading the same document.

use crate::{
    figures::*,
    harness::{Database, Gateway, Value, json},
    workload::{DATASET, Databases, Workload},
};

const JOBS: [&str; 8] = [
    "export",
    "update one value",
    "diff one commit",
    "verify",
    "set a share",
    "make its first bundle",
    "receive that bundle",
    "make a bundle of 10 changed",
];

fn jobs(workload: &Workload, open: fn() -> Database) -> [f64; 8] {
    let plant = workload.gateway(open()).as_admin();
    workload.load(&mut plant.wire(), DATASET);
    let export =
        timed(|| assert_eq!(plant.get("export").text.matches("\"Equipment\"").count(), workload.objects + 1));
    let update = median((0..200).map(|run| {
        let act = json!({"update": {"@id": format!("https://example.org/equipment/{run}"), "label": "Said"}});
        timed(|| plant.post("speech-acts?basedOn=head", &act).changed(0, 1, 0))
    }));
    let diff =
        median((0..200).map(|_| timed(|| assert_eq!(plant.read("diff")["objects"][0]["change"], "updated"))));
    let verify = timed(|| assert_eq!(plant.read("verify")["ok"], true));
    let [share, first, receive, ten] = exchange(workload, &plant, &workload.gateway(open()).as_admin());
    [export, update, diff, verify, share, first, receive, ten]
}

/// Shares the equipment with a second gateway, and then changes ten objects at a time.
fn exchange(workload: &Workload, plant: &Gateway, partner: &Gateway) -> [f64; 4] {
    let equipment = json!({"types": ["Equipment"]});
    let share = |ours: &Gateway, theirs: &Gateway| {
        ours.put("/v1/partners/other", &json!({"key": theirs.read("/v1/identity")["key"]})).expect(201);
        timed(|| {
            ours.put("shares/s", &json!({"partner": "other", "sends": equipment, "accepts": equipment}))
                .expect(201)
        })
    };
    let (shared, _) = (share(plant, partner), share(partner, plant));
    let mut cursor = "0".to_owned();
    let mut bundle = || {
        let mut text = String::new();
        let seconds = timed(|| {
            let answer = plant.get(&format!("shares/s/bundle?since={cursor}")).expect(200);
            (cursor, text) = (answer.header("Framegate-Cursor").to_owned(), answer.text);
        });
        (seconds, text)
    };
    let (first, whole) = bundle();
    let receive = timed(|| partner.send("POST", "bundles", whole).changed(workload.objects as u64, 0, 0));
    let ten = median((0..20).map(|run| {
        let mut wire = plant.wire();
        (0..10).for_each(|number| drop(workload.commit(&mut wire, run * 10 + number, "Shared")));
        let (seconds, changes) = bundle();
        assert!(changes.len() < 30_000, "{} bytes", changes.len());
        partner.send("POST", "bundles", changes).changed(0, 10, 0);
        seconds
    }));
    [shared, first, receive, ten]
}

pub fn run(databases: Databases, workload: &Workload, runs: usize) {
    let parse = median((0..runs).map(|_| timed(|| serde_json::from_str::<Value>(&workload.first).unwrap())));
    let measure = |open| medians(&Vec::from_iter((0..runs).map(|_| jobs(workload, open))));
    let times: Vec<_> = databases.iter().map(|(_, open)| measure(*open)).collect();
    let title = format!("{} objects, which serde_json reads in {}", workload.objects, time(parse));
    let names = databases.iter().map(|(name, _)| *name);
    heading(&title, &Vec::from_iter(names.chain(["each over serde_json"])));
    for (index, name) in JOBS.into_iter().enumerate() {
        let times = times.iter().map(|all| all[index]);
        row(name, times.clone().map(time).chain(times.map(|time| format!("{:.3}", time / parse))));
    }
}

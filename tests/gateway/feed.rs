//! The feed of commits.

use std::{
    io::{BufRead, BufReader, Lines},
    thread,
};

use crate::{
    cli::user::User,
    harness::{plant::*, *},
};

on_both_databases!(
    a_follower_that_keeps_reconnecting_to_other_gateways_misses_nothing,
    a_branch_has_its_own_commits_and_no_drafts,
);

struct Stream(Lines<BufReader<ureq::BodyReader<'static>>>);

impl Stream {
    /// Gives the id that the stream starts from too.
    fn open(gateway: &Gateway, query: &str) -> (Self, String) {
        let mut stream = Self(BufReader::new(gateway.stream(&format!("events?{query}"))).lines());
        let start = stream.field("id").unwrap();
        (stream, start)
    }

    fn field(&mut self, name: &str) -> Option<String> {
        self.0
            .by_ref()
            .map(Result::unwrap)
            .find_map(|line| Some(line.strip_prefix(&format!("{name}: "))?.to_owned()))
    }
}

impl Iterator for Stream {
    type Item = Value;

    fn next(&mut self) -> Option<Value> {
        let (id, kind) = (self.field("id")?, self.field("event")?);
        let commit: Value = serde_json::from_str(&self.field("data")?).unwrap();
        assert_eq!((text(&commit["id"]), kind.as_str()), (id.as_str(), "commit"));
        Some(commit)
    }
}

fn oldest_first(plant: &Gateway, at: &str) -> Vec<String> {
    column(&plant.list(&format!("commits?at={at}"), "commits"), "id").into_iter().rev().collect()
}

fn a_follower_that_keeps_reconnecting_to_other_gateways_misses_nothing(database: Database) {
    let plant = Gateway::start(database).plant();
    let gateways = [plant.clone(), plant.second_process()];
    let mut seen = vec![Stream::open(&plant, "").1];
    thread::scope(|scope| {
        for (gateway, name) in gateways.iter().zip(["P-1", "P-2"]) {
            scope.spawn(move || {
                (100..170).for_each(|pressure| drop(gateway.write([pump(name, pressure)]).expect(201)))
            });
        }
        for round in 0..14 {
            let resumed = gateways[round % 2].with("Last-Event-ID", seen.last().unwrap());
            seen.extend(column(&Vec::from_iter(Stream::open(&resumed, "after=root").0.take(10)), "id"));
        }
    });
    assert_eq!(seen, oldest_first(&plant, "main"));
    assert_eq!(column(&Vec::from_iter(Stream::open(&plant, "after=root&follow=false").0), "id"), seen);

    let (mut waiting, _) = Stream::open(&plant, "");
    let message = "Two\n\nid: lines";
    let written = gateways[1].write_to(&format!("message={}", encode(message)), [pump("P-3", 1)]);
    let event = waiting.next().unwrap();
    assert_eq!((&event["changes"], text(&event["message"])), (&written.json()["changes"], message));
}

fn a_branch_has_its_own_commits_and_no_drafts(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.branch("b");
    let reader = plant.person("ann", "read");
    let (mut main, _) = Stream::open(&reader, "");
    let on_branch = plant.write_to("branch=b", [pump("P-1", 11)]).commit();
    let draft = plant.write_to("draft=true", [pump("P-2", 21)]).commit();
    reader.get(&format!("events?after={draft}")).problem(404, "commit_not_found");
    let published = plant.publish(1, json!({})).commit();
    assert_eq!(main.next().unwrap()["id"], published);
    let events = Vec::from_iter(Stream::open(&reader, "branch=b&after=root&follow=false").0);
    assert_eq!(column(&events, "id"), oldest_first(&plant, "b"));
    reader.with("Last-Event-ID", &on_branch).get("events").problem_naming(
        400,
        "invalid_parameter",
        "not on this branch",
    );
    reader.with("Last-Event-ID", "7").get("events").problem_naming(400, "invalid_parameter", "Last-Event-ID");
}

#[test]
fn a_stream_ends_when_its_token_is_revoked_or_the_gateway_stops() {
    let plant = Gateway::start(Database::sqlite()).empty_plant();
    let ((mut revoked, start), (mut kept, _)) =
        (Stream::open(&plant.person("ann", "read"), ""), Stream::open(&plant, ""));
    assert_eq!(start, "root");
    plant.delete(&format!("/v1/tokens/{}", text(&plant.read("/v1/tokens")["tokens"][0]["id"]))).expect(204);
    let commit = plant.write([pump("P-1", 1)]).commit();
    assert_eq!((revoked.next(), &kept.next().unwrap()["id"]), (None, &json!(commit)));
    plant.server().signal("TERM");
    assert_eq!(kept.next(), None);
    assert!(plant.server().exit_status().success());
}

#[test]
fn a_stream_that_fails_before_the_head_does_not_pass_for_whole() {
    let plant = Gateway::start(Database::sqlite()).plant();
    (100..210).for_each(|pressure| drop(plant.write([pump("P-1", pressure)]).expect(201)));
    plant.database().sql("UPDATE commits SET manifest = x'00' WHERE time = (SELECT time FROM commits ORDER BY time LIMIT 1 OFFSET 105)");
    let output = User::of(&plant).command("follow plant --after root --once").output().unwrap();
    assert!(!output.status.success() && output.stdout.starts_with(b"commit "), "{output:?}");
}

#[test]
fn the_command_line_queries_and_follows() {
    let plant = Gateway::start(Database::sqlite()).plant();
    let user = User::of(&plant);
    user.save("query.rq", "SELECT ?v { ?pump :pressure ?v } ORDER BY ?v");
    assert_eq!(user.ok("query plant --file query.rq"), "?v\n10\n20\n");
    assert_eq!(user.json("query plant ASK{} --view history")["boolean"], true);
    assert_eq!(user.json("follow plant --after root --once")["id"], plant.head());
    let mut follower = user.command(&format!("follow plant --after {}", plant.head())).spawn().unwrap();
    let commit = plant.write([pump("P-1", 11)]).commit();
    let line = BufReader::new(follower.stdout.take().unwrap()).lines().next();
    follower.kill().and_then(|()| follower.wait()).unwrap();
    assert_eq!(line.unwrap().unwrap(), format!("commit {}", branching::hex_of(&commit)));
}

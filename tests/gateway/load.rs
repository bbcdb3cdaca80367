//! A gateway under load, with clients that stall, and while it stops.

use std::io::Write;

use crate::harness::{plant::*, *};

const UPLOAD: &str = "POST /v1/datasets/plant/documents?basedOn=head";

/// A document that is large enough to need room in the budget.
fn large(name: &str) -> String {
    document([pump(name, 1)]).to_string() + &" ".repeat(400_000)
}

fn await_metric(plant: &Gateway, line: &str) {
    wait_until(line, || plant.get("/metrics").text.lines().any(|one| one == line));
}

/// Flags for a budget that one large document fills.
fn tight(wait: &str) -> [&str; 6] {
    ["--upload-memory-bytes", "4194304", "--upload-wait", wait, "--client-timeout", "5m"]
}

/// A gateway whose whole budget is held by an upload that lacks its last byte, which is a space.
fn occupied(wait: &str) -> (Gateway, Wire) {
    let plant = Gateway::start_with(Database::sqlite(), &tight(wait)).plant();
    let (mut holder, body) = (plant.wire(), large("L-1"));
    holder.begin(UPLOAD, &body, body.len() - 1);
    await_metric(&plant, "framegate_upload_memory_bytes 4194304.0");
    (plant, holder)
}

#[test]
fn a_large_upload_waits_for_memory_while_small_requests_go_on() {
    let (plant, mut holder) = occupied("5m");
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| plant.send("POST", "documents?basedOn=head", large("L-2")));
        await_metric(&plant, "framegate_uploads_waiting 1.0");
        plant.object(&iri("P-1")).expect(200);
        plant.write([pump("P-1", 11)]).changed(0, 1, 0);
        plant.object(&iri("L-2")).expect(404);
        holder.write(" ").unwrap();
        assert_eq!(holder.reply().unwrap().status, 201);
        waiting.join().unwrap().changed(1, 0, 0);
    });
    await_metric(&plant, "framegate_upload_memory_bytes 0.0");
}

#[test]
fn an_upload_that_finds_no_memory_in_time_gets_429() {
    let (plant, holder) = occupied("50ms");
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(large("L-2").as_bytes()).unwrap();
    let bodies = [large("L-2").into_bytes(), gzip.finish().unwrap()];
    for body in &bodies {
        let refused = plant.send("POST", "documents?basedOn=head", body);
        assert_eq!(refused.header("Retry-After"), "5");
        refused.problem_naming(429, "busy", "--upload-memory-bytes");
    }
    let mut chunked = plant.wire();
    let head = chunked.head(UPLOAD, 0).replace("Content-Length: 0", "Transfer-Encoding: chunked");
    chunked.write(format!("{head}{:x}\r\n{}\r\n0\r\n\r\n", bodies[0].len(), large("L-2"))).unwrap();
    assert_eq!(chunked.reply().unwrap().status, 429);

    // A client that goes away gives its room back.
    drop(holder);
    await_metric(&plant, "framegate_upload_memory_bytes 0.0");
    plant.send("POST", "documents?basedOn=head", &bodies[1]).changed(1, 0, 0);
    plant.object(&iri("L-1")).expect(404);
}

#[test]
fn those_who_may_not_write_cannot_keep_uploads_out() {
    let plant = Gateway::start_with(Database::sqlite(), &tight("50ms")).plant();
    let (reader, body) = (plant.person("ann", "read"), " ".repeat(7 << 20));
    let _stalled = ["sparql", "framed"].map(|route| {
        let mut wire = reader.wire();
        wire.begin(&format!("POST /v1/datasets/plant/{route}"), &body, body.len() - 1);
        wire
    });
    await_metric(&plant, "framegate_http_requests_running 3");
    plant.send("POST", "documents?basedOn=head", large("L-1")).changed(1, 0, 0);
    for (request, length) in [("POST /v1/datasets/plant/sparql", 9 << 20), ("POST /ui/sign-in", 1 << 20)] {
        let mut wire = reader.wire();
        wire.write(wire.head(request, length)).unwrap();
        assert_eq!(wire.reply().unwrap().status, 413);
    }
}

#[test]
fn a_small_document_that_holds_much_needs_room_too() {
    let (plant, holder) = occupied("50ms");
    let types = Vec::from_iter((0..1000).map(|index| format!("T{index}")));
    let amplified = json!({"@context": {"@vocab": iri(&"x".repeat(8000))}, "@id": iri("A"), "@type": types});
    plant.upload("dryRun=true", &amplified).problem_naming(429, "busy", "--upload-memory-bytes");
    plant.post("framed", &amplified).problem_naming(429, "busy", "--upload-memory-bytes");
    drop(holder);
    await_metric(&plant, "framegate_upload_memory_bytes 0.0");
    plant.upload("dryRun=true", &amplified).expect(200);
    plant.post("framed", &amplified).expect(200);
    await_metric(&plant, "framegate_upload_memory_bytes 0.0");
}

#[test]
fn a_request_that_needs_more_than_the_budget_is_refused_on_every_route() {
    let plant = Gateway::start_with(Database::sqlite(), &["--upload-memory-bytes", "268435456"]).plant();
    plant.write([with(pump("P-9", 1), "readings", Vec::from_iter(0..10_000))]).expect(201);
    let head = plant.head();
    let zeros = |count: usize| format!("{{\"urn:p\": [{}0]}}", "0,".repeat(count));
    let (long, act) = (zeros(3_000_000), format!("{{\"add\": {}}}", zeros(3_000_000)));
    // These are small, and very large once their names are written out.
    let vocabulary = format!("https://example.org/{}/", "a".repeat(7900));
    let numbers =
        json!({"@context": {"@vocab": vocabulary}, "@id": iri("P-1"), "p": Vec::from_iter(0..20_000)});
    let merge = json!({"from": "side", "resolutions": {iri("P-1"): numbers}}).to_string();
    let rename = json!({"from": iri("P-9"), "to": vocabulary}).to_string();
    let types = Vec::from_iter((0..5000).map(|n| format!("T{n}")));
    let share = json!({"partner": "other", "sends": {"types": types}}).to_string();
    plant.create("long", &json!({"frame": {"@context": {"@vocab": vocabulary}}}));
    plant.put("/v1/partners/other", &json!({})).expect(201);
    plant.put("branches/side", &json!({})).expect(201);
    for (method, path, body) in [
        ("POST", "merges", &merge),
        ("POST", "renames", &rename),
        ("PUT", "/v1/datasets/long/shares/s", &share),
        ("POST", "framed", &zeros(400_000)),
        ("PUT", "frame", &long),
        ("POST", "documents", &long),
        ("POST", "speech-acts", &act),
        ("POST", "bundles", &long),
        ("PUT", "/v1/contexts?url=https://example.org/context", &long),
    ] {
        plant.send(method, path, body).problem_naming(413, "too_much_memory", "--upload-memory-bytes");
    }
    await_metric(&plant, "framegate_upload_memory_bytes 0.0");
    assert_eq!(plant.head(), head);
    plant.send("POST", "framed", zeros(1000)).expect(200);
}

#[test]
fn large_stored_objects_are_read_a_few_at_a_time_or_counted() {
    let plant =
        Gateway::start_with(Database::sqlite(), &["--upload-memory-bytes", "268435456"]).empty_plant();
    // A long subject makes 3 MB of statements from a few kilobytes.
    let long = |n| format!("{n}-{}", "x".repeat(7500));
    for batch in 0..10 {
        let object = |n| with(pump(&long(10 * batch + n), 1), "readings", Vec::from_iter(0..400));
        plant.write((0..10).map(object)).changed(10, 0, 0);
    }
    assert_eq!(plant.object_iris().len(), 100);
    plant.get("edges?stale=true").problem_naming(413, "too_much_memory", "--upload-memory-bytes");
    assert_eq!(plant.read("verify")["ok"], true);
    await_metric(&plant, "framegate_upload_memory_bytes 0.0");
}

#[test]
fn a_pulled_bundle_needs_room_too() {
    let (operator, contractor) = crate::exchange::pair(Database::sqlite());
    contractor.restart(&tight("50ms"));
    contractor.call(&operator);
    operator.write([with(pump("P-1", 11), "label", "x".repeat(400_000))]).expect(201);
    let mut holder = contractor.wire();
    holder.begin(UPLOAD, &large("L-1"), 100);
    await_metric(&contractor, "framegate_upload_memory_bytes 4194304.0");
    contractor.sync().problem_naming(429, "busy", "--upload-memory-bytes");
    drop(holder);
    await_metric(&contractor, "framegate_upload_memory_bytes 0.0");
    assert_eq!(contractor.sync().expect(200).json()["pulled"]["counts"]["updated"], 1);
}

#[test]
fn a_client_that_stalls_or_trickles_is_timed_out() {
    let plant = Gateway::start(Database::sqlite()).plant();
    let (head, body) = (plant.head(), large("L-1"));
    plant.restart(&["--client-timeout", "700ms"]);
    let [mut in_body, mut trickling, mut in_head, mut in_second_head] = [(); 4].map(|()| plant.wire());
    in_body.begin(UPLOAD, &body, 100);
    in_head.write("GET /healthz HT").unwrap();
    in_second_head.ask("GET /healthz", "", 200);
    in_second_head.write("GET /healthz HT").unwrap();
    trickling.begin(UPLOAD, &body, 100);
    wait_until("the trickle is cut off", || trickling.write(" ").is_err());

    let reply = in_body.reply().unwrap();
    assert!(reply.status == 408 && reply.body.contains("--client-timeout"), "{}", reply.body);
    for mut stalled in [in_head, in_second_head] {
        assert_eq!(stalled.reply().unwrap().status, 408);
        assert!(stalled.reply().is_none());
    }
    assert_eq!(plant.head(), head);
}

#[test]
fn sigterm_lets_a_running_upload_finish() {
    let (plant, mut holder) = occupied("5m");
    let address = plant.url().replace("http://", "");
    plant.server().signal("TERM");
    wait_until("new connections are refused", || std::net::TcpStream::connect(&address).is_err());
    holder.write(" ").unwrap();
    assert_eq!(holder.reply().unwrap().status, 201);
    drop(holder);
    assert!(plant.server().exit_status().success());
    plant.restart(&[]);
    plant.object(&iri("L-1")).expect(200);
}

#[test]
fn metrics_count_requests_by_route_and_name_no_dataset() {
    let plant = Gateway::start(Database::sqlite()).plant();
    plant.write([pump("P-1", 11)]).expect(201);
    plant.upload("basedOn=head&dryRun=true", &document([pump("P-1", 12)])).expect(200);
    plant.get("/plant/no-such-route").expect(404);
    let metrics = plant.without("Authorization").get("/metrics").expect(200);
    assert!(metrics.header("Content-Type").starts_with("application/openmetrics-text"));
    for line in [
        r#"framegate_http_requests_total{status="201",method="POST",route="/v1/datasets/{name}/documents"} 2"#,
        r#"framegate_http_requests_total{status="404",method="GET",route="other"} 1"#,
        r#"framegate_http_request_duration_seconds_count{method="POST",route="/v1/datasets/{name}/documents"} 3"#,
        "framegate_commits_total 2",
        "framegate_database_up 1.0",
        "# EOF",
    ] {
        assert!(metrics.text.lines().any(|one| one == line), "{line} is not in {}", metrics.text);
    }
    assert!(!metrics.text.contains("plant"));
}

#[test]
fn each_request_has_an_id_and_a_line_in_the_json_log() {
    let plant = Gateway::start_with(Database::sqlite(), &["--log-format", "json"]).plant();
    let id_of = |client: &Gateway| client.object(&iri("P-1")).header("X-Request-Id").to_owned();
    assert_ne!(id_of(&plant), id_of(&plant));
    assert_eq!(id_of(&plant.with("X-Request-Id", "trace-7")), "trace-7");
    assert_eq!(id_of(&plant.with("X-Request-Id", "\"} {")).len(), 16);
    plant.database().sql("DROP TABLE state");
    plant.with("X-Request-Id", "broken").object(&iri("P-1")).problem(500, "internal");

    let log = plant.server().log();
    let lines: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let of = |id: &str| lines.iter().filter(|line| line["span"]["id"] == id).collect::<Vec<_>>();
    let [answered] = of("trace-7")[..] else { panic!("{log}") };
    assert_eq!([&answered["method"], &answered["path"]], ["GET", "/v1/datasets/plant/object"]);
    assert_eq!(answered["status"], 200);
    assert!(
        of("broken").iter().any(|line| line["level"] == "ERROR" && text(&line["message"]).contains("state"))
    );
    assert!(!log.contains("P-1") && !log.contains(plant.token()), "{log}");
}

//! Each client verb against a gateway.

use super::user::{Outcome, User};
use crate::harness::{
    Database, Gateway, column, json,
    plant::{VOCAB, context, document, first_revision, frame, iri, manufacturer, pump, with},
    text,
};

fn start() -> (Gateway, User) {
    let plant = Gateway::start(Database::sqlite()).plant();
    let user = User::of(&plant);
    (plant, user)
}

#[test]
fn datasets_and_their_frames() {
    let gateway = Gateway::start(Database::sqlite());
    let user = User::of(&gateway);
    user.save("frame.jsonld", frame());
    user.save("plant.jsonld", first_revision());
    user.sees("health", &["healthy"]);
    assert!(user.json("openapi")["paths"]["/v1/tokens"].is_object());
    user.sees("datasets create plant --frame frame.jsonld --strict --mentions add", &["Created"]);
    user.sees("datasets show plant", &["true", "add"]);
    user.sees("upload plant plant.jsonld", &["3 created", &format!("created {}", iri("acme"))]);
    assert_eq!(user.json("datasets get-frame plant"), frame());
    user.save("frame.jsonld", json!({"@context": context()}));
    user.sees("datasets set-frame plant frame.jsonld --based-on head", &["2 created, 2 updated"]);

    user.run("datasets delete plant").fails(2, "--yes");
    user.sees("datasets list", &["plant"]);
    user.ok("datasets delete plant --yes");
    user.sees("datasets list", &["No datasets"]);
    assert_eq!(user.problem("objects plant"), "dataset_not_found");
}

#[test]
fn objects_are_read_written_and_restored() {
    let (plant, user) = start();
    let (p1, p3) = (iri("P-1"), iri("P-3"));
    let etag = plant.object(&p1).header("ETag").to_owned();
    let first = plant.version(&p1);
    assert_eq!(user.json("objects plant --type Pump"), plant.read("objects?type=Pump"));
    user.sees("objects plant", &[&format!("{p1}   Pump ")]);
    assert_eq!(user.json(&format!("get plant {p1}")), plant.object(&p1).json());
    assert_eq!(user.ok("export plant --format nquads"), plant.nquads("export"));
    user.sees(&format!("get plant {p1} --view versioned"), &[&first]);

    user.save("new.json", json!({"@context": context(), "@type": "Pump"}));
    user.sees(&format!("put plant {p3} new.json --create"), &[&format!("created {p3}")]);
    assert_eq!(user.problem(&format!("put plant {p1} new.json --create")), "precondition_failed");
    user.sees(
        &format!("delete plant {p1} --if-match {} -m Scrapped", etag.trim_matches('"')),
        &["1 deleted"],
    );
    user.sees(&format!("history plant {p1}"), &[&first, "a deletion", "Scrapped", "archived"]);
    user.sees(&format!("revert plant {first} --based-on head"), &["1 created"]);

    user.save("one.json", document([pump("P-1", 10)]));
    user.sees(
        "upload plant one.json --mode complete --type Pump --based-on head --dry-run",
        &["2 deleted", "Dry run"],
    );
    plant.object(&p3).expect(200);
}

#[test]
fn stale_links_are_listed_and_confirmed() {
    let (plant, user) = start();
    user.sees("stale plant", &["No stale links"]);
    plant.write([manufacturer("acme", "Bergen")]).changed(0, 1, 0);
    user.sees(&format!("confirm plant {} --target {}", iri("P-1"), iri("acme")), &["1 updated"]);
    let edges = |line: &str| column(user.json(line)["edges"].as_array().unwrap(), "from");
    assert_eq!(edges("stale plant"), [iri("P-2")]);
    assert_eq!(edges("edges plant --stale=false"), [iri("P-1")]);
    user.sees(&format!("edges plant {} --direction in", iri("acme")), &["maker", "fresh", "stale"]);
}

#[test]
fn a_commit_leads_to_its_speech_act_and_statements() {
    let (_plant, user) = start();
    user.save("a.json", document([pump("P-3", 30)]));
    let written =
        user.json("upload plant a.json -m Spare --speaker urn:ex:ann --time 2026-03-01T09:30:00+01:00");
    let commit = text(&written["commit"]);
    user.sees("log plant", &[commit.rsplit(':').next().unwrap(), "Spare", "3 created"]);
    user.sees(&format!("show plant {commit}"), &[&format!("created {}", iri("P-3")), "add "]);
    let detail = user.json(&format!("show plant {commit}"));
    user.sees(&format!("speech-act plant {}", text(&detail["speechAct"])), &["urn:ex:ann", "08:30"]);
    let proposition = text(&detail["committedAdd"][0]);
    user.sees(&format!("proposition plant {proposition}"), &[&format!("<{VOCAB}label> \"P-3\"")]);
}

#[test]
fn every_page_is_followed() {
    let (plant, user) = start();
    plant.write((0..1000).map(|n| manufacturer(&format!("M-{n}"), "Oslo"))).changed(1000, 0, 0);
    let all = user.json("objects plant");
    assert_eq!(all["objects"], json!(plant.list("objects?limit=10000", "objects")));
    assert_eq!(all["next"], json!(null));
    assert_eq!(user.ok("objects plant").lines().count(), 1004);
    assert_eq!(user.ok("objects plant -n 2").lines().count(), 3);

    user.save("pumps.json", json!({"@context": context(), "@type": "Pump"}));
    let pages = user.ok("framed plant --frame pumps.json --page-size 1 --json");
    for name in ["\"P-1\"", "\"P-2\""] {
        assert_eq!(pages.lines().filter(|page| page.contains(name) && page.contains("Oslo")).count(), 1);
    }
}

#[test]
fn branches_are_compared_and_merged() {
    let (plant, user) = start();
    let p1 = iri("P-1");
    user.sees("branches create plant Ø#1", &["Ø#1"]);
    user.sees("tags create plant issued --from Ø#1", &["issued"]);
    user.sees("tags list plant", &["issued"]);
    assert_eq!(user.json("tags show plant issued")["commit"], plant.head());
    user.save("a.json", document([pump("P-1", 11)]));
    user.ok("upload plant a.json --branch Ø#1 --based-on head");
    user.sees("compare plant Ø#1", &[&format!("updated {p1} (theirs)"), "pressure: 10 → 11"]);

    plant.write([pump("P-1", 12)]).changed(0, 1, 0);
    user.run("merge plant Ø#1")
        .fails(1, "ours    pressure: 10 → 12")
        .fails(1, "theirs  pressure: 10 → 11")
        .fails(1, "--resolve");
    user.save("both.json", document([pump("P-1", 13)]));
    let merge = format!("merge plant Ø#1 --based-on {}", plant.head());
    user.sees(&format!("{merge} --resolve {p1}=theirs --dry-run"), &["1 updated"]);
    user.ok(&format!("{merge} --resolve {p1}=@both.json"));
    assert_eq!(plant.object(&p1).json()["pressure"], 13);

    user.sees("branches protect plant main", &["main (protected)"]);
    user.ok("branches unprotect plant main");
    assert_eq!(user.json("branches show plant main")["protected"], false);
    assert_eq!(user.problem("branches protect plant mian"), "ref_not_found");
    user.ok("tags delete plant issued");
    user.ok("branches delete plant Ø#1");
    user.sees("tags list plant", &["No tags"]);
    assert_eq!(column(user.json("branches list plant")["branches"].as_array().unwrap(), "name"), ["main"]);
}

#[test]
fn drafts_are_discussed_published_and_rejected() {
    let (plant, user) = start();
    for (name, review) in [("P-1", "(review 1)"), ("P-2", "(review 2)")] {
        user.save("a.json", document([pump(name, 99)]));
        user.sees("upload plant a.json --draft --based-on head -m Re-rate", &[review]);
    }
    user.ok(&format!("reviews comment plant 1 Agreed --object {}", iri("P-1")));
    user.sees("reviews show plant 1", &["Re-rate", "pressure: 10 → 99", "Agreed"]);
    let shown = user.ok("reviews show plant 1");
    user.sees(shown.trim_end().rsplit_once("hint: framegate ").unwrap().1, &["1 updated"]);
    assert_eq!(plant.object(&iri("P-1")).json()["pressure"], 99);
    user.ok("reviews reject plant 2 --reason Unsafe");
    user.sees("reviews show plant 2", &["rejected", "Unsafe"]);
    user.sees("reviews list plant", &["published", "rejected"]);
    user.sees("reviews list plant --status open", &["No reviews"]);
}

#[test]
fn erasing_needs_consent() {
    let (plant, user) = start();
    let first = plant.version(&iri("P-1"));
    plant.write([pump("P-1", 11)]).changed(0, 1, 0);
    let erase = format!("erase plant --version {first} --reason Leaked");
    user.run(&erase).fails(2, "--yes");
    user.run(&format!("delete plant {} --based-on head --amend", iri("P-2"))).fails(2, "--yes");
    user.sees(&format!("{erase} --dry-run"), &[&format!("Would erase {first}")]);
    plant.object(&first).expect(200);
    user.sees(&format!("{erase} --yes"), &[&format!("Erased {first}")]);
    assert_eq!(user.problem(&format!("get plant {first}")), "erased");
    user.sees(&format!("history plant {}", iri("P-1")), &["Leaked"]);
    user.sees(&format!("erase plant --object {} --reason Leaked -y", iri("P-2")), &["Deleted in", "Erased"]);
}

#[test]
fn tokens_and_contexts() {
    let (_plant, user) = start();
    let created = user.ok("tokens create --agent urn:ex:ann --role read --dataset plant --label Laptop");
    let as_ann = format!("--token={}", created.lines().last().unwrap());
    user.sees(&format!("objects plant {as_ann}"), &["P-1"]);
    assert_eq!(user.problem(&format!("tokens list {as_ann}")), "forbidden");
    user.sees("tokens list", &["urn:ex:ann", "Laptop"]);
    user.ok(&format!("tokens revoke {}", text(&user.json("tokens list")["tokens"][0]["id"])));
    user.save("large.json", " ".repeat(16 << 20));
    assert_eq!(user.problem(&format!("upload plant large.json {as_ann}")), "unauthorized");

    let url = "https://contexts.example/plant?v=1";
    user.save("a.json", with(pump("P-3", 30), "@context", url));
    user.run("upload plant a.json").fails(1, "framegate contexts add");
    user.save("context.json", json!({"@context": context()}));
    user.ok(&format!("contexts add {url} context.json"));
    user.sees("contexts list", &[url]);
    assert_eq!(user.ok(&format!("contexts show {url}")), user.read("context.json"));
    user.sees("upload plant a.json", &["1 created"]);
}

#[test]
fn other_peoples_text_cannot_steer_the_terminal() {
    let (_plant, user) = start();
    let hostile = "a\x1b[2J\u{202e}b";
    user.save("a.json", document([with(pump("P-1", 10), "label", hostile)]));
    Outcome::of(user.command("upload plant a.json --draft --based-on head -m").arg(hostile)).ok();
    assert_eq!(user.json("reviews show plant 1")["review"]["title"], hostile);
    let user = user.with("CLICOLOR_FORCE", "1");
    for line in ["reviews list plant", "reviews show plant 1"] {
        let shown = user.ok(line);
        assert!(shown.contains(r"a\u001B[2J\u202Eb") && shown.contains("\x1b[1m"), "{shown}");
        assert!(!shown.contains("\x1b[2J") && !shown.contains('\u{202e}'), "{shown}");
    }
}

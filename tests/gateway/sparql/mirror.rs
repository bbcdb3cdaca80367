//! `framegate mirror`, against a real Oxigraph server.

use std::{process::Child, sync::mpsc};

use super::store::{Fate, Oxigraph, Relay};
use crate::{
    cli::user::User,
    harness::{plant::*, *},
};

on_both_databases!(
    the_statements_since_a_commit_come_page_by_page,
    #[cfg_attr(lacks = "oxigraph", ignore = "needs Oxigraph in tests/python/.venv; run .ci/install")]
    the_store_has_the_export_after_every_kind_of_change,
);

/// A mirror that follows, until it is dropped.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Mirrors the dataset `plant` up to its head, and gives the number of objects that were sent.
#[track_caller]
fn mirror(gateway: &Gateway, url: &str, flags: &str) -> u64 {
    let line = format!("mirror plant --once --to {url}/update {flags}");
    User::of(gateway).json(line.trim())["objects"].as_u64().unwrap()
}

fn the_statements_since_a_commit_come_page_by_page(database: Database) {
    let plant = Gateway::start(database).plant();
    let first = plant.head();
    assert_eq!(column(&plant.list("statements?limit=1", "objects"), "object"), plant.object_iris());
    plant.write([pump("P-1", 11), pump("P-3", 30), pump("P-4", 40)]).expect(201);
    plant.delete_from("", "P-2").expect(201);
    plant.delete_from("", "P-4").expect(201);
    let (page, head) = (plant.read(&format!("statements?since={first}&limit=2")), plant.head());
    let of = |name| plant.nquads(&format!("object?iri={}", query_iri(name)));
    let entry = |name, statements| json!({"object": iri(name), "statements": statements});
    assert_eq!(page["objects"], json!([entry("P-1", of("P-1")), entry("P-2", String::new())]));
    let rest = json!({"objects": [entry("P-3", of("P-3"))], "commit": head, "next": null});
    plant.write([pump("P-3", 31)]).expect(201);
    assert_eq!(plant.read(text(&page["next"])), rest);

    let draft = plant.write_to("draft=true", [pump("P-1", 12)]).commit();
    for parameter in ["since", "at"] {
        plant
            .person("ann", "read")
            .get(&format!("statements?{parameter}={draft}"))
            .problem(404, "commit_not_found");
    }
    plant.get("statements?after=1").problem(400, "invalid_parameter");
}

fn the_store_has_the_export_after_every_kind_of_change(database: Database) {
    let (plant, store) = (Gateway::start(database).plant(), Oxigraph::start());
    let (mut random, mut commits) = (fastrand::Rng::with_seed(5), 0);
    for step in 0..40 {
        let [one, other] = [(); 2].map(|()| format!("P-{}", random.u8(1..6)));
        let value = [
            json!({"@id": "_:site", "area": step, "gate": {"number": step}}),
            nozzle("spare", step),
            json!({"@list": [1, 1, {"note": "\\u0041 \"\u{0}\n} ; DROP ALL"}]}),
            json!({"@graph": {"@id": iri("survey"), "found": step, "by": {"name": "Ann"}}}),
        ][random.usize(..4)]
        .clone();
        let [pump_one, pump_other] = [&one, &other].map(|name| with(pump(name, step), "site", value.clone()));
        let answer = match random.u8(..9) {
            0 => plant.delete_from("", &one),
            1 => plant
                .post("renames?basedOn=head", &json!({"from": iri(&one), "to": iri(&format!("R-{step}"))})),
            2 => {
                let types = if random.bool() { json!(["Pump", "Nozzle"]) } else { json!("Pump") };
                plant.put("frame?basedOn=head", &json!({"@context": context(), "@type": types}))
            }
            3 => plant.write([json!({"@id": "urn:graph", "@graph": [pump_one]})]),
            4 => plant.write_to("mentions=replace", [pump_one]),
            _ => plant.write_to("mentions=replace", [pump_one, pump_other]),
        };
        commits += usize::from(answer.status == 201);
        if random.u8(..3) > 0 {
            mirror(&plant, &store.url, &format!("--batch {}", [1, 2, 100][random.usize(..3)]));
            assert_eq!(store.statements(), plant.statements_at("main"), "step {step}");
        }
    }
    assert!(commits > 25, "{commits}");

    // The ledger forgets what is gone, so only the position is left of an empty dataset.
    let nothing_else = json!({"@id": "urn:last", "urn:p": 1});
    plant.upload("mode=complete&basedOn=head", &nothing_else).expect(201);
    plant.delete("object?iri=urn:last&basedOn=head").expect(201);
    mirror(&plant, &store.url, "");
    assert_eq!(store.everything().lines().count(), 1, "{}", store.everything());
}

#[test]
#[cfg_attr(lacks = "oxigraph", ignore = "needs Oxigraph in tests/python/.venv; run .ci/install")]
fn what_is_erased_leaves_the_store_and_nothing_else_is_sent() {
    let (plant, store) = (Gateway::start(Database::sqlite()).plant(), Oxigraph::start());
    let secret = |name, text| with(pump(name, 1), "contact", json!({"phone": text}));
    plant
        .write([secret("P-1", "secret-1"), secret("P-2", "secret-2"), secret("P-3", "secret-3")])
        .expect(201);
    assert_eq!([mirror(&plant, &store.url, ""), mirror(&plant, &store.url, "")], [4, 0]);
    assert_eq!(store.everything().matches("secret").count(), 3);
    let old = plant.version(&iri("P-2"));
    plant.erase("object", &iri("P-1")).expect(201);
    plant.write([pump("P-2", 21)]).expect(201);
    plant.erase("version", &old).expect(201);
    plant.write_to("amend=true", [pump("P-3", 31)]).expect(201);
    assert_eq!(mirror(&plant, &store.url, ""), 3);
    assert!(!store.everything().contains("secret"));
    assert_eq!(store.statements(), plant.statements_at("main"));
}

#[test]
#[cfg_attr(lacks = "oxigraph", ignore = "needs Oxigraph in tests/python/.venv; run .ci/install")]
fn a_mirror_that_is_killed_in_its_first_copy_goes_on_from_there() {
    let (plant, store) = (Gateway::start(Database::sqlite()).plant(), Oxigraph::start());
    let sited = |n| with(pump(&format!("P-{n}"), n), "site", json!({"@id": "_:site", "area": "secret"}));
    plant.write((1..20).map(sited)).expect(201);
    let ((reached, is_reached), (resume, is_resumed)) = (mpsc::channel(), mpsc::channel());
    let relay = Relay::to(&store, move |number| {
        if number == 5 {
            reached.send(()).unwrap();
            is_resumed.recv().unwrap()
        }
        if number == 7 { Fate::LoseAnswer } else { Fate::Pass }
    });
    let line = format!("mirror plant --batch 3 --to {}", relay.url);
    let running = Running(User::of(&plant).command(&line).spawn().unwrap());
    is_reached.recv().unwrap();
    drop(running);
    // The update that was on its way still arrives.
    resume.send(()).unwrap();
    plant.erase("object", &iri("P-1")).expect(201);
    plant.erase("object", &iri("P-9")).expect(201);
    plant.write([pump("P-2", 200)]).expect(201);
    mirror(&plant, &relay.url, "--batch 3");
    assert_eq!(store.statements(), plant.statements_at("main"));
    let sent_acme = relay.seen().updates.iter().filter(|update| update.contains("\"Oslo\"")).count();
    assert_eq!(sent_acme, 1);
}

#[test]
#[cfg_attr(lacks = "oxigraph", ignore = "needs Oxigraph in tests/python/.venv; run .ci/install")]
fn a_mirror_follows_through_a_lost_store_and_a_new_dataset() {
    let (plant, store) = (Gateway::start(Database::sqlite()).plant(), Oxigraph::start());
    let user = User::of(&plant.person("ann", "read"));
    let _running = Running(user.command(&format!("mirror plant --to {}", store.url)).spawn().unwrap());
    let catches_up = |store: &Oxigraph| {
        let expected = plant.statements_at("main");
        wait_until("the store has caught up", || store.statements() == expected);
    };
    catches_up(&store);
    plant.write([pump("P-1", 11)]).expect(201);
    catches_up(&store);
    let store = store.restart();
    catches_up(&store);
    plant.delete("").expect(204);
    plant.empty_plant().write([pump("P-7", 70)]).expect(201);
    catches_up(&store);
}

#[test]
#[cfg_attr(lacks = "oxigraph", ignore = "needs Oxigraph in tests/python/.venv; run .ci/install")]
fn mirrors_share_a_store_with_each_other_and_with_other_data() {
    let (plant, store) = (Gateway::start(Database::sqlite()).plant(), Oxigraph::start());
    let own = format!("<{}> <urn:p> \"mine\" <urn:notes> .\n<urn:s> <urn:p> \"mine\" .\n", iri("P-1"));
    store.update(&format!(
        "INSERT DATA {{ <urn:s> <urn:p> 'mine' GRAPH <urn:notes> {{ <{}> <urn:p> 'mine' }} }}",
        iri("P-1")
    ));
    plant.branch("b");
    plant.write_to("branch=b", [pump("P-1", 11)]).expect(201);
    let sent =
        ["", "--branch b --graph urn:b", "--branch b", ""].map(|flags| mirror(&plant, &store.url, flags));
    assert_eq!(sent, [3, 3, 1, 1]);
    let in_b = rdf::graph(&store.everything(), "urn:b");
    assert_eq!(rdf::canonical(&rdf::from_nquads(&in_b)), plant.statements_at("b"));

    let user = User::of(&plant);
    plant.create("other", &json!({}));
    user.run(&format!("mirror other --once --to {}", store.url)).fails(1, "a mirror of the dataset plant");
    user.ok(&format!("mirror plant --clear --graph urn:b --to {}", store.url));
    assert_eq!(store.statements(), rdf::canonical(&rdf::from_nquads(&(plant.nquads("export") + &own))));
    user.ok(&format!("mirror plant --clear --batch 2 --to {}", store.url));
    assert_eq!(rdf::canonical(&rdf::from_nquads(&store.everything())), own);
}

#[test]
#[cfg_attr(lacks = "oxigraph", ignore = "needs Oxigraph in tests/python/.venv; run .ci/install")]
fn the_store_gets_its_own_credentials_and_a_failure_names_its_cause() {
    let (plant, store) = (Gateway::start(Database::sqlite()).plant(), Oxigraph::start());
    let user = User::of(&plant);
    for (in_url, flags, expected) in [
        ("", "", ""),
        ("", " --store-token t0ken", "Bearer t0ken"),
        ("", " --store-user ann:p@ss", "Basic YW5uOnBAc3M="),
        ("ann:p%40ss@", "", "Basic YW5uOnBAc3M="),
    ] {
        let relay = Relay::to(&store, |_| Fate::Answer(401));
        let line = format!("mirror plant --to {}{flags}", relay.url.replace("//", &format!("//{in_url}")));
        assert!(!user.run(&line).fails(1, "--store-user").stderr.contains("ann"));
        assert_eq!(relay.seen().authorizations, [expected; 3]);
    }
    let deaf = Relay::to(&store, |_| Fate::Answer(204));
    user.run(&format!("mirror plant --to {}", deaf.url)).fails(1, "its answers do not show it");
    user.run(&format!("mirror plant --to {}/nowhere", store.url)).fails(1, "--query-url");
    user.run(&format!("mirror absent --to {}", store.url)).fails(1, "there is no dataset absent");
    user.run("mirror plant --to localhost:7878").fails(2, "http://");
    assert_eq!(store.everything(), "");
    let url = store.url.clone();
    drop(store);
    user.run(&format!("mirror plant --to {url}")).fails(1, "no store answers");
}

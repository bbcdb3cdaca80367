//! Lists and searches that are answered from summaries give what reading every object gives.

use super::*;
use crate::harness::plant::*;

on_both_databases!(
    a_search_finds_what_the_export_has,
    lists_are_the_same_with_and_without_summaries,
    no_page_or_list_reads_objects_that_it_does_not_show,
    erasure_takes_labels_and_types_out_of_the_summaries,
    missing_summaries_are_made_and_wrong_ones_are_named,
);

/// More than a row of summaries holds, and than a list goes through before it asks them.
const MANY: u32 = 1100;

fn name(number: u32) -> String {
    format!("M-{number:04}")
}

fn feeding(name: &str, target: &str) -> Value {
    with(pump(name, 1), "feeds", iri(target))
}

/// A plant whose manufacturers come before its pumps.
fn large_plant(database: Database) -> Gateway {
    let plant = Gateway::start(database).plant();
    plant.write((0..MANY).map(|number| manufacturer(&name(number), "Oslo"))).changed(MANY as _, 0, 0);
    plant
}

/// Gives the points of a history with renames, deletions, late targets, branches, a merge and a draft.
fn eventful_history(plant: &Gateway) -> Vec<String> {
    let mut points = vec![plant.head(), "main".to_owned(), "other".to_owned()];
    let mut step = |answer: Answer| points.push(answer.expect(201).commit());
    let labels = json!([{"@value": "KÜHLWASSER\npumpe", "@language": "de"}, "Water  pump"]);
    step(plant.write([
        with(feeding("P-3", "P-2-N1"), "label", labels),
        feeding("P-4", "P-9"),
        feeding("P-5", "P-9-N1"),
        feeding("P-6", "P-7"),
        with(pump("P-7", 7), "@type", json!(["Pump", "Spare"])),
        with(feeding("ØL-1", "P-1"), "label", Value::Null),
    ]));
    plant.branch("other");
    step(plant.write([pump("P-9", 9)]));
    step(plant.write([pump("P-9", 10), pump("P-2", 21)]));
    step(plant.delete_from("", "P-7"));
    step(plant.post("confirmations", &json!({"object": iri("P-6")})));
    step(plant.write_to("branch=other", [feeding("P-8", "P-1"), manufacturer("acme", "Bergen")]));
    step(plant.post("renames?basedOn=head", &json!({"from": iri("P-1"), "to": iri("P-11")})));
    step(plant.merge("other", "main"));
    step(plant.write([manufacturer("acme", "Oslo"), with(pump("P-2", 20), "nozzle", Value::Null)]));
    step(plant.write_to("draft=true", [with(feeding("P-3", "P-4"), "label", "Drafted")]));
    for (branch, from) in [("deeper", "other"), ("deepest", "deeper")] {
        plant.put(&format!("branches/{branch}"), &json!({"from": from})).expect(201);
        step(plant.write_to(
            &format!("branch={branch}"),
            [with(pump("P-1", 1), "label", format!("Water {branch}"))],
        ));
        step(plant.delete_from(&format!("branch={from}"), "P-5"));
    }
    points
}

/// The objects that a page lists, and the numbers beside its types.
fn shown(page: &Answer) -> (Vec<String>, Vec<String>) {
    let main = page.text.split_once("<main").unwrap().1;
    let after = |start: &str| {
        main.split(start).skip(1).map(|rest| rest.split('<').next().unwrap().to_owned()).collect()
    };
    (after(r#"<p class="iri">"#), after("</span> <small>"))
}

fn a_search_finds_what_the_export_has(database: Database) {
    let plant = Gateway::start(database).plant();
    let (points, browser) = (eventful_history(&plant), plant.signed_in());
    for at in points.iter().map(|at| encode(at)) {
        let (objects, export) =
            (plant.list(&format!("objects?at={at}"), "objects"), plant.nquads(&format!("export?at={at}")));
        let has_type = |object: &Value, name: &str| {
            name.is_empty() || object["types"].as_array().unwrap().contains(&json!(format!("{VOCAB}{name}")))
        };
        for (words, of_type) in [
            ("", ""),
            ("", "Spare"),
            ("p-1", ""),
            ("EXAMPLE/p", "Pump"),
            ("wasser PUMPE water", ""),
            ("Kühl p-3", "Pump"),
            ("kühl", "Manufacturer"),
            ("øl", ""),
            ("drafted", ""),
            ("deeper", ""),
            ("water acme", ""),
            ("n1", ""),
        ] {
            // An object's own IRI and labels, and the IRIs of its nozzles.
            let names = |object: &Value| {
                let start = |property: &str| format!("<{}> <{VOCAB}{property}", text(&object["object"]));
                let starts = [start("label> \""), start("nozzle> <")];
                let values = export.lines().flat_map(|line| {
                    starts.iter().filter_map(move |start| line.strip_prefix(start)?.split(['"', '>']).next())
                });
                Vec::from_iter(values.chain([text(&object["object"])]).map(str::to_lowercase))
            };
            let has_words = |object: &&Value| {
                words.split(' ').all(|word| names(object).join(" ").contains(&word.to_lowercase()))
            };
            let of = |name| {
                Vec::from_iter(
                    objects.iter().filter(has_words).filter(|object| has_type(object, name)).cloned(),
                )
            };
            let types = ["", "Manufacturer", "Pump", "Spare"]
                .into_iter()
                .filter(|name| ["", of_type].contains(name) || !of(name).is_empty());
            let counts = Vec::from_iter(types.map(|name| of(name).len().to_string()));
            let mut expected = of(of_type);
            expected.sort_by_key(|object| {
                !names(object).iter().any(|name| name.rsplit('/').next() == Some(words))
            });
            let expected = column(&expected, "object");
            let filter =
                if of_type.is_empty() { String::new() } else { encode(&format!("{VOCAB}{of_type}")) };
            let page = browser.get(&format!("{PLANT}?at={at}&q={}&type={filter}", encode(words))).expect(200);
            assert_eq!(shown(&page), (expected, counts), "{words} of {of_type} at {at}");
        }
    }
}

fn without_summaries<T>(plant: &Gateway, work: impl FnOnce() -> T) -> T {
    plant.database().sql("UPDATE dataset SET summarized = NULL");
    let result = work();
    plant.database().sql("UPDATE dataset SET summarized = last_time");
    result
}

fn lists_are_the_same_with_and_without_summaries(database: Database) {
    let plant = Gateway::start(database).plant();
    // Objects without edges come first and between the others, so that going through a few fills no page.
    let idle =
        ["A", "P-2", "P-3", "P-4", "P-5", "P-7"].map(|start| (0..5).map(move |n| format!("{start}~{n}")));
    plant.write(idle.into_iter().flatten().map(|name| manufacturer(&name, "Oslo"))).expect(201);
    let points = eventful_history(&plant);
    let filters = [
        "limit=1&stale=true",
        "limit=1&dangling=true",
        "limit=1&stale=false&dangling=true",
        "limit=3&stale=false",
    ];
    let edges = || {
        let list = |at: &String, filter| plant.list(&format!("edges?at={}&{filter}", encode(at)), "edges");
        filters.map(|filter| Vec::from_iter(points.iter().map(|at| list(at, filter))))
    };
    let tuned = edges();
    assert!(tuned.iter().all(|lists| lists.iter().any(|list| !list.is_empty())));
    assert_eq!(tuned, without_summaries(&plant, edges));

    let many = |city| (0..MANY).map(move |number| manufacturer(&name(number), city));
    let early = plant.write([pump("Z-1", 1)]).commit();
    plant.write(many("Oslo").chain([pump("Z-2", 2), pump("Z-3", 3)])).expect(201);
    plant.branch("retyped");
    plant
        .write_to("branch=retyped", many("Oslo").take(1090).map(|node| with(node, "@type", "Pump")))
        .expect(201);
    plant.put("/v1/partners/yard", &json!({})).expect(201);
    let sends = json!({"prefixes": [iri("M-0"), iri("Z-1"), iri("Z-3")]});
    plant.put("shares/yard", &json!({"partner": "yard", "sends": sends})).expect(201);
    let guest = plant.with_new_token(
        &json!({"agent": "urn:yard", "role": "read", "datasets": ["plant"], "share": "yard"}),
    );
    let far = format!("prefix={}", query_iri("Z"));
    let asked = [
        (&plant, format!("at={early}&limit=7"), None),
        (&plant, format!("at={early}&prefix={}", query_iri("M")), Some(0)),
        (&plant, "type=Pump&limit=4".to_owned(), None),
        (&plant, format!("type=Pump&{far}&limit=2"), Some(3)),
        (&plant, format!("type=Manufacturer&{far}"), Some(0)),
        (&plant, "type=Manufacturer&at=retyped&limit=33".to_owned(), Some(41)),
        (&guest, "type=Pump&limit=1".to_owned(), Some(2)),
        (&guest, far.clone(), Some(2)),
        (&guest, "type=Spare".to_owned(), Some(0)),
    ];
    let objects =
        || asked.each_ref().map(|(caller, query, _)| caller.list(&format!("objects?{query}"), "objects"));
    let tuned = objects();
    for (list, (_, query, count)) in tuned.iter().zip(&asked) {
        assert!(count.map_or(list.len() > 7, |count| count == list.len()), "{query}: {}", list.len());
    }
    assert_eq!(tuned, without_summaries(&plant, objects));
    plant.verifies();
}

fn no_page_or_list_reads_objects_that_it_does_not_show(database: Database) {
    let plant = large_plant(database);
    plant.write([manufacturer("acme", "Bergen")]).changed(0, 1, 0);
    let hash = rdf::sha256(plant.nquads(&format!("object?iri={}", query_iri(&name(700)))));
    let id = match plant.database().url() {
        Some(_) => format!("'\\x{}'", rdf::sha256(hash)),
        None => format!("x'{}'", rdf::sha256(hash)),
    };
    plant.database().sql(&format!("UPDATE content SET bytes = id WHERE id = {id}"));
    without_summaries(&plant, || plant.get("edges?stale=true").expect(500));

    assert_eq!(plant.list("edges?stale=true", "edges").len(), 2);
    assert_eq!(plant.list("edges?dangling=true", "edges").len(), 0);
    let browser = plant.signed_in();
    let page = |path: &str| browser.get(&format!("{PLANT}{path}")).expect(200);
    for route in ["object", "versions"] {
        assert!(page(&format!("/{route}?iri={}", query_iri("P-1"))).text.contains("P-1"));
    }
    assert_eq!(shown(&page("/stale")).0, [iri("P-1"), iri("P-2")]);
    let names = |numbers: std::ops::Range<u32>| Vec::from_iter(numbers.map(|number| iri(&name(number))));
    assert_eq!(shown(&page("")), (names(0..50), ["1,103", "1,101", "2"].map(str::to_owned).to_vec()));
    assert_eq!(shown(&page("?q=m-&skip=1000")).0, names(1000..1050));
    assert_eq!(shown(&page("?q=m-109")).0, names(1090..1100));
    assert_eq!(shown(&page(&format!("?skip={}", usize::MAX))).0, [""; 0]);
}

fn erasure_takes_labels_and_types_out_of_the_summaries(database: Database) {
    let plant = Gateway::start(database).plant();
    plant.branch("other");
    let secret =
        with(with(pump("P-1", 11), "label", "Kari Nordmann"), "@type", json!(["Pump", "Classified"]));
    let written = plant.write([secret, with(pump("P-2", 21), "label", "Kept")]);
    let adopted = plant.merge("main", "other").commit();
    for place in ["", "branch=other"] {
        plant.write_to(place, [pump("P-1", 12)]).expect(201);
    }
    let holding = || {
        ["nordmann", "Classified"]
            .map(|text| plant.database().tables_holding(text).contains(&"summary".to_owned()))
    };
    assert_eq!(holding(), [true; 2]);
    plant.erase("version", &written.version_of("P-1")).expect(201);
    assert_eq!(holding(), [false; 2]);

    let browser = plant.signed_in();
    for at in [written.commit(), adopted] {
        let found = |words| shown(&browser.get(&format!("{PLANT}?at={at}&q={words}")).expect(200)).0;
        assert_eq!(["kari", "p-1", "kept"].map(found), [vec![], vec![iri("P-1")], vec![iri("P-2")]]);
    }
    plant.verifies();
}

fn missing_summaries_are_made_and_wrong_ones_are_named(database: Database) {
    let plant = large_plant(database);
    let (points, browser) = (eventful_history(&plant), plant.signed_in());
    let sql = |statement: &str| plant.database().sql(statement);
    let pages = || {
        Vec::from_iter(
            points.iter().map(|at| shown(&browser.get(&format!("{PLANT}?at={at}&q=p-")).expect(200))),
        )
    };
    let before = pages();
    for damage in [
        "DELETE FROM summary WHERE line = 2",
        "UPDATE summary SET links = nodes",
        "UPDATE summary SET names = objects",
        "UPDATE summary SET highest = 1",
    ] {
        sql(damage);
        assert!(plant.read("verify")["problems"].to_string().contains("the table summary"), "{damage}");
        // As an earlier release leaves a dataset. The first search makes up for it.
        sql("UPDATE dataset SET summarized = NULL");
        plant.verifies();
        assert_eq!(pages(), before);
        plant.verifies();
    }

    sql("DELETE FROM summary");
    sql("UPDATE dataset SET summarized = NULL");
    plant.write([pump("Q", 1)]).expect(201);
    plant.restart(&[]);
    assert_eq!(sql("SELECT ds FROM dataset WHERE summarized = last_time").len(), 1);
    plant.verifies();
}

#[test]
fn a_download_of_one_type_is_not_refused_for_the_named_graphs_of_another() {
    let plant = Gateway::start(Database::sqlite()).empty_plant();
    let (pump, maker) = (iri("P-1"), iri("acme"));
    let trig = format!(
        "<{pump}> a <{VOCAB}Pump> . <{maker}> a <{VOCAB}Manufacturer> . <urn:g> {{ <{maker}> <{VOCAB}city> 'Oslo' }}"
    );
    plant.upload_as("application/trig", "basedOn=head", trig).expect(201);
    let browser = plant.signed_in();
    let download = |name: &str| {
        browser.get(&format!("{PLANT}/download?format=ttl&type={}", encode(&format!("{VOCAB}{name}"))))
    };
    let pumps = download("Pump").expect(200).text;
    assert!(pumps.contains("P-1") && !pumps.contains("Oslo"), "{pumps}");
    download("Manufacturer").expect(406);
}

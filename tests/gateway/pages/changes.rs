//! The pages agree on what changed.

use super::*;
use crate::harness::{branching::hex_of, plant::*};

on_both_databases!(
    every_page_marks_the_same_values,
    a_review_offers_a_choice_for_a_shared_blank_node,
    the_pages_follow_a_rename
);

/// The values that a page marks as new, sorted.
fn inserted(page: &Answer) -> Vec<String> {
    let marked = page.text.split("<ins").skip(1).map(|rest| rest.split("</ins>").next().unwrap());
    let plain =
        |html: &str| html.split('<').map(|piece| piece.split_once('>').unwrap().1).collect::<String>();
    branching::sorted(marked.map(|html| plain(html).replace("&#34;", "").trim().to_owned()))
}

fn every_page_marks_the_same_values(database: Database) {
    let plant = Gateway::start(database).plant();
    let state = |rise: u32, steps: &[&str]| {
        let point = |name, flow, head| json!({"name": name, "flow": flow, "head": head + rise});
        let points = json!([point("minimum", 60, 50), point("normal", 100, 45), point("maximum", 140, 36)]);
        [with(with(pump("P-1", 10), "point", points), "steps", json!({"@list": steps}))]
    };
    let old = plant.write(state(0, &["a", "b"])).version_of("P-1");
    let draft = plant.write_to("draft=true", state(2, &["first", "a", "b", "last"]));
    let (browser, new) = (plant.signed_in(), draft.version_of("P-1"));
    for path in [
        format!("compare?from={}&to={}", encode(&old), encode(&new)),
        format!("commits/{}", hex_of(&draft.commit())),
        "reviews/1".to_owned(),
    ] {
        let page = browser.get(&format!("{PLANT}/{path}")).expect(200);
        assert_eq!(inserted(&page), ["38", "47", "52", "first", "last"], "{path}");
        assert!(page.text.contains("5 changed values") || page.text.contains("point[name=normal] › head"));
    }
}

fn a_review_offers_a_choice_for_a_shared_blank_node(database: Database) {
    let plant = Gateway::start(database).plant();
    let on_skid = |floor: u32, room: u32| {
        let skid = json!({"@id": "_:skid", "floor": floor, "room": room});
        [with(pump("P-1", 10), "on", skid.clone()), with(pump("P-2", 20), "on", skid)]
    };
    plant.write(on_skid(1, 10)).expect(201);
    let draft = plant.write_to("draft=true", on_skid(2, 10)).commit();
    plant.write(on_skid(1, 11)).expect(201);
    let browser = plant.signed_in();
    let page = browser.get(&format!("{PLANT}/reviews/1")).expect(200);
    assert_eq!(inserted(&page), ["11", "2"]);
    let choice = attributes(&page.text, r#"type="radio" name"#).next().unwrap();
    let fields = format!("commit={draft}&seen=head&all=true&{}=proposed", encode(&choice));
    browser.submit(&format!("{PLANT}/reviews/1/publish"), &fields).expect(303);
    plant.write(on_skid(2, 11)).unchanged();
}

fn the_pages_follow_a_rename(database: Database) {
    let plant = Gateway::start(database).plant();
    let old = plant.version(&iri("P-1"));
    let commit = plant.post("renames", &json!({"from": iri("P-1"), "to": iri("P-7")})).commit();
    let (browser, new) =
        (plant.signed_in(), plant.write([with(pump("P-1", 11), "@id", iri("P-7"))]).version_of("P-7"));
    let page = |path: String| browser.get(&format!("{PLANT}/{path}"));
    assert!(page(format!("object?iri={}", query_iri("P-1"))).expect(303).header("Location").ends_with("P-7"));
    assert!(page(format!("commits/{}", hex_of(&commit))).text.contains("Renamed from"));
    assert_eq!(page(format!("versions?iri={}", query_iri("P-7"))).text.matches(">changes</a>").count(), 2);
    assert_eq!(inserted(&page(format!("compare?from={}&to={}", encode(&old), encode(&new)))), ["11"]);
}

//! The addresses of the released pages, which people keep in bookmarks and messages, and of their forms.

use super::recording::Release;
use crate::harness::{
    branching::hex_of,
    plant::{iri, query_iri},
    *,
};

const PLANT: &str = "/ui/datasets/plant";

/// Gives a gateway with a recorded history, and a browser in which its admin has signed in.
fn sign_in() -> (Gateway, Gateway) {
    let operator = Release::all()[0].on_sqlite().open("operator", &Database::sqlite());
    let browser = operator.without("Authorization").with("Content-Type", "application/x-www-form-urlencoded");
    let answer = browser.send("POST", "/ui/sign-in", format!("token={}", operator.token())).expect(303);
    let browser = browser.with("Cookie", answer.header("Set-Cookie").split(';').next().unwrap());
    (operator, browser)
}

#[test]
fn every_released_page_still_shows_its_subject() {
    let (operator, browser) = sign_in();
    let (pump, versions) = (query_iri("P-1"), column(&operator.history(&iri("P-1")), "id"));
    let (oldest, newest) = (encode(versions.last().unwrap()), encode(&versions[0]));
    let system = encode("https://plant.example/vocab/System");
    for (path, subject) in [
        ("/".to_owned(), "catalogue"),
        ("/ui/api".to_owned(), "/v1/tokens"),
        ("/ui/assets/style.css".to_owned(), "color"),
        ("/ui/assets/upload.js".to_owned(), "preview"),
        ("/ui/assets/icon.svg".to_owned(), "<svg"),
        (PLANT.to_owned(), "Cooling pump"),
        (format!("{PLANT}?at=spares&q=spare"), "Spare valve"),
        (format!("{PLANT}?type={system}"), "Sea water cooling"),
        (format!("{PLANT}/object?iri={pump}"), "Cooling pump"),
        (format!("{PLANT}/versions?iri={pump}"), "larger-pumps"),
        (format!("{PLANT}/compare?from={oldest}&to={newest}"), "Cooling pump"),
        (format!("{PLANT}/commits"), "Survey"),
        (format!("{PLANT}/commits/{}", hex_of(&operator.head())), "Island one"),
        (format!("{PLANT}/stale"), "acme"),
        (format!("{PLANT}/reviews"), "Measured"),
        (format!("{PLANT}/reviews/3"), "With which gauge?"),
        (format!("{PLANT}/shares"), "inspector"),
        (format!("{PLANT}/sparql"), "<textarea"),
        (format!("{PLANT}/upload"), "type=\"file\""),
    ] {
        let page = browser.get(&path).expect(200);
        assert!(page.text.contains(subject), "{subject} is not in {page}");
    }
    browser.get("/ui/enter?code=used").expect(401);
}

/// A form that lacks the value against forgery gets 403 from its handler, and an unknown address gets 404.
#[test]
fn every_released_form_still_has_its_handler() {
    let (_operator, browser) = sign_in();
    let of_dataset = [
        "confirm",
        "reviews/3/comment",
        "reviews/3/publish",
        "reviews/3/reject",
        "sparql",
        "upload/commit?file=plant.jsonld",
        "upload/preview?file=plant.jsonld",
    ];
    let of_dataset = of_dataset.map(|form| format!("{PLANT}/{form}"));
    for path in of_dataset.iter().map(String::as_str).chain(["/ui/datasets", "/ui/sign-out"]) {
        browser.send("POST", path, "csrf=").expect(403);
    }
    browser.send("POST", &format!("{PLANT}/missing"), "csrf=").expect(404);
}

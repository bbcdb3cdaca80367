//! Diffs and patches of a blank node that several objects share.

use super::{
    laws::{canonical, updated},
    *,
};

on_both_databases!(a_patch_leaves_a_shared_node_in_place, a_shared_node_is_shown_as_it_was_at_the_time);

/// Packages that all point at one blank node, which has another below it.
fn packages(count: usize, created: &str, tool: &str) -> String {
    let links: String =
        (0..count).map(|number| format!("<urn:package:{number}> <urn:v:made> _:made .\n")).collect();
    format!(
        "{links}_:made <urn:v:created> \"{created}\" .\n_:made <urn:v:by> \"us\" .\n\
         _:made <urn:v:tool> _:tool .\n_:tool <urn:v:name> \"{tool}\" .\n"
    )
}

fn store(dataset: &Gateway, nquads: &str) -> Answer {
    dataset.upload_as("application/n-quads", "mode=complete&basedOn=head", nquads).expect(201)
}

fn a_patch_leaves_a_shared_node_in_place(database: Database) {
    let gateway = Gateway::start(database);
    let [origin, copy] = ["origin", "copy"].map(|name| gateway.create(name, &json!({})));
    let mut old = packages(20, "May", "saw");
    // The copy first sees the node with other statements, and so gives it another IRI.
    store(&copy, &packages(20, "April", "saw"));
    store(&copy, &old);
    let mut from = store(&origin, &old).commit();
    for (new, rows) in [
        (packages(21, "May", "saw"), 1),
        (packages(21, "June", "saw"), 2),
        (packages(21, "June", "axe"), 4),
        (packages(20, "July", "axe"), 3),
    ] {
        let to = store(&origin, &new).commit();
        let patch = |format| origin.diff(&from, &to, format).expect(200).text;
        assert_eq!(patch("rdf-patch").lines().filter(|row| row.starts_with(['A', 'D'])).count(), rows);
        assert_eq!(updated(&old, &patch("sparql")), canonical(&new));
        for format in ["sparql", "changeset", "delta", "rdf-patch"] {
            let patch = patch(format);
            assert!(patch.matches("urn:v:made").count() <= 3, "{patch}");
            for (undo, expected) in [(false, &new), (true, &old)].into_iter().filter(|_| format != "sparql") {
                copy.patch(&format!("{format}&undo={undo}"), &patch).expect(201);
                assert_eq!(copy.statements_at("main"), canonical(expected), "{patch}");
            }
        }
        store(&copy, &new);
        (old, from) = (new, to);
    }
    let (empty, patch) = (gateway.create("empty", &json!({})), origin.get("diff?format=rdf-patch").text);
    empty.patch("rdf-patch", &patch).problem(409, "patch_context_missing");
}

fn a_shared_node_is_shown_as_it_was_at_the_time(database: Database) {
    let dataset = Gateway::start(database).create("packages", &json!({}));
    let states = [(2, "May"), (3, "May"), (3, "June"), (4, "July")];
    let commits = states.map(|(count, created)| store(&dataset, &packages(count, created, "saw")).commit());
    let shown = |commit: &String| {
        let objects = dataset.list(&format!("diff?to={commit}"), "objects");
        let changes = objects.iter().flat_map(|one| one["values"].as_array().unwrap());
        Vec::from_iter(
            changes.map(|change| format!("{}: {}", text(&change["place"]), text(&change["newText"][0]))),
        )
    };
    let link = |created| format!(r#"made: {{by: "us", created: "{created}", tool: {{name: "saw"}}}}"#);
    assert_eq!(shown(&commits[1]), [link("May")]);
    assert_eq!(shown(&commits[2]), [r#"created: "June""#]);
    assert_eq!(shown(&commits[3]), [r#"created: "July""#.to_owned(), link("July")]);
}

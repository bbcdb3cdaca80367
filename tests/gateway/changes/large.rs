//! Commits and diffs that are too large to be held whole.

use std::io::Read;

use super::{laws::*, *};
use crate::cli::user::User;

on_both_databases!(a_commit_of_many_objects_is_read_in_chunks, a_streamed_patch_says_what_a_whole_one_does);

/// More objects than a diff sorts in memory, and than a chunk of entries has.
const MANY: usize = 20_100;
const N_QUADS: &str = "application/n-quads";

fn name(number: usize) -> String {
    format!("urn:x:n{number:05}")
}

fn many(value: &str) -> String {
    (0..MANY).map(|number| format!("<{}> <urn:x:p> \"{value} {number}\" .\n", name(number))).collect()
}

fn a_commit_of_many_objects_is_read_in_chunks(database: Database) {
    let dataset = Gateway::start(database).create("d", &json!({"frame": {}}));
    let first = dataset.upload_as(N_QUADS, "", many("old")).commit();
    assert!(dataset.database().sql("SELECT n FROM entry_chunk").len() > 1);
    let names = Vec::from_iter((0..MANY).map(name));

    let commit = dataset.read(&format!("commits/{first}"));
    assert_eq!(column(commit["changes"].as_array().unwrap(), "object"), names);
    assert!(text(&commit["commitMessage"]).ends_with(&rdf::sha256(text(&commit["manifest"]))));
    let act = dataset.read(&format!("speech-acts/{}", text(&commit["speechAct"])));
    let ids = |record: &Value, keys: [&str; 3]| {
        keys.map(|key| record[key].as_array().unwrap().len()).iter().sum::<usize>()
    };
    assert_eq!(ids(&commit, ["committedAdd", "committedUpdate", "committedReplace"]), MANY);
    assert_eq!(ids(&act, ["add", "update", "replace"]), MANY);
    let user = User::of(&dataset);
    let shown = user.ok(&format!("show d {first}"));
    assert_eq!(shown.lines().filter(|line| line.starts_with("created urn:x:n")).count(), MANY);
    assert!(shown.contains("PROPOSITION") && shown.lines().count() > 2 * MANY);

    // Erasure finds an object's entry in the first chunk, in a middle one, and in the commit's own row.
    let edited = [0, MANY / 2, MANY - 1];
    for number in edited {
        let new = format!("<{}> <urn:x:p> \"amended\" .", name(number));
        dataset.upload_as(N_QUADS, "basedOn=head&amend=true", new).expect(201);
        let hash = rdf::hash_in(text(&commit["changes"][number]["version"]));
        dataset.get(&format!("propositions/{}", rdf::sha256(hash))).problem(410, "erased");
    }
    let before = dataset.head();
    let since = dataset.read(&format!("export?since={first}"));
    assert_eq!(column(since["@graph"].as_array().unwrap(), "@id"), edited.map(name));

    // The two ends of a rename are one change, also if they are pages apart.
    dataset.upload_as(N_QUADS, "basedOn=head", many("new")).changed(0, MANY as u64, 0);
    dataset.post("renames", &json!({"from": name(1), "to": "urn:x:z"})).expect(201);
    let listed = user.json(&format!("diff d --from {before}"));
    let listed = listed["objects"].as_array().unwrap();
    let expected = names.iter().map(String::as_str).filter(|one| *one != name(1)).chain(["urn:x:z"]);
    assert_eq!(column(listed, "object"), Vec::from_iter(expected));
    assert_eq!(listed[MANY - 1]["renamedFrom"], name(1));
    assert!(listed.iter().all(|one| one["change"] == "updated"));

    let mut lines = String::new();
    dataset.stream("verify?progress=true").read_to_string(&mut lines).unwrap();
    let mut lines = Vec::from_iter(lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    let result = lines.pop().unwrap();
    assert!(result["ok"] == true && result["versions"] == 2 * MANY + 5, "{result}");
    assert!(lines.iter().all(|line| line["done"].as_u64() <= line["total"].as_u64()));
    let mut stages = column(&lines, "stage");
    stages.dedup();
    assert_eq!(stages, ["propositions", "changes", "objects"]);
    dataset.person("ann", "read").get("verify?progress=true").expect(403);

    let file = user.path("d.dump");
    let (copy, url) =
        (Database::sqlite(), dataset.database().url().map(|url| format!(" --database-url {url}")));
    let folder = dataset.database().folder().display();
    user.ok(&format!("dump {} --data {folder}{}", file.display(), url.unwrap_or_default()));
    user.ok(&format!("restore {} --data {}", file.display(), copy.folder().display()));
    let chunks = "SELECT entries FROM entry_chunk ORDER BY time, n";
    assert!(copy.sql(chunks) == dataset.database().sql(chunks));
    dataset.delete("").expect(204);
    assert!(dataset.database().sql(chunks).is_empty());
}

#[test]
fn an_altered_chunk_is_named_and_a_commit_in_one_row_is_read_as_well() {
    let dataset = Gateway::start(Database::sqlite()).create("d", &json!({"frame": {}}));
    let statements: String = many("old").split_inclusive('\n').take(4500).collect();
    let route = format!("commits/{}", dataset.upload_as(N_QUADS, "", statements).commit());
    let (whole, sql) = (dataset.get(&route).text, |statement: &str| drop(dataset.database().sql(statement)));
    sql("CREATE TABLE kept AS SELECT * FROM entry_chunk");
    for change in [
        "UPDATE entry_chunk SET last_object = 1",
        "DELETE FROM entry_chunk WHERE n = 0",
        "INSERT INTO entry_chunk SELECT ds, 1, n, last_object, entries FROM kept",
    ] {
        sql(change);
        assert_eq!(dataset.read("verify")["ok"], false, "{change}");
        sql("DELETE FROM entry_chunk");
        sql("INSERT INTO entry_chunk SELECT * FROM kept");
    }

    // An earlier release stored all entries in the commit's row.
    let rows = ["SELECT entries FROM entry_chunk ORDER BY n", "SELECT entries FROM commits"];
    let joined = rows.map(|rows| dataset.database().sql(rows).concat().concat()).concat();
    sql(&format!("UPDATE commits SET entries = x'{}'", hex::encode(joined)));
    sql("DELETE FROM entry_chunk");
    assert!(dataset.get(&route).text == whole);
    dataset
        .upload_as(N_QUADS, "basedOn=head&amend=true", format!("<{}> <urn:x:p> \"new\" .", name(4400)))
        .expect(201);
    dataset.verifies();
}

/// A text of which [`padding`] has more than a patch is made from at once.
fn pad() -> String {
    "p".repeat(1 << 20)
}

/// Objects so large that those before them and those after them are in different parts of a patch.
fn padding() -> String {
    (10..43).map(|number| format!("<urn:x:m{number}> <urn:x:p> \"{}\" .\n", pad())).collect()
}

fn a_streamed_patch_says_what_a_whole_one_does(database: Database) {
    let settings = json!({"frame": {"@type": "urn:x:Root"}, "functional": ["urn:x:own"]});
    let dataset = Gateway::start(database).create("d", &settings);
    let state = |owner: &str, more: &str, value: u8| {
        format!(
            r#"@prefix : <urn:x:> .
            :a a :Root ; :on _:skid ; :own [ :value {value} ] . :z a :Root ; :on _:skid ; :own [ :value {value} ] .
            :y a :Root ; :on _:skid . _:skid :label "Skid" ; :floor {value} .
            :{owner} :has :part . :part :label "Moves" ; :size [ :value 7 ], [ :value 7 ] . {more}"#
        )
    };
    let upload =
        |turtle: String| dataset.upload_as("text/turtle", "mode=complete&basedOn=head", turtle).commit();
    let old = upload(state("a", "", 1));
    let new = upload(state("z", ":x a :Root ; :on _:skid .", 2));
    let padded = dataset.upload_as(N_QUADS, "basedOn=head", padding()).commit();
    let short = |text: String| text.replace(&pad(), "pad");
    let (before, after) = (dataset.statements_at(&old), canonical(&short(dataset.nquads("export"))));

    for format in ["changeset", "delta", "rdf-patch", "sparql"] {
        let (whole, streamed) =
            (dataset.diff(&old, &new, format).expect(200), dataset.diff(&old, &padded, format).expect(200));
        assert!(
            whole.headers.contains_key("Content-Length") && !streamed.headers.contains_key("Content-Length")
        );
        assert_eq!(whole.headers.get("Framegate-Delta"), streamed.headers.get("Framegate-Delta"));
        let patch = short(streamed.text);
        assert!(!patch.contains("Moves") && !patch.contains("\"7\""), "{patch}");
        if format == "sparql" {
            assert_eq!(updated(&before, &patch), after, "{patch}");
            continue;
        }
        if format == "rdf-patch" {
            assert_eq!(patch.lines().count(), whole.text.lines().count() + 33, "{patch}");
        }
        dataset.put("branches/patched", &json!({"from": old})).expect(201);
        for (undo, expected) in [(false, &after), (true, &before)] {
            dataset.patch(&format!("{format}&branch=patched&undo={undo}"), &patch).expect(201);
            assert_eq!(&dataset.statements_at("patched"), expected, "undo={undo}\n{patch}");
        }
        dataset.delete("branches/patched").expect(204);
    }

    // What the last part cannot express is refused before the first is sent.
    dataset.upload_as(N_QUADS, "basedOn=head", "<urn:x:zz> <urn:x:p> \"1\" <urn:x:g> .").expect(201);
    dataset.diff("root", "main", "delta").problem(422, "not_expressible");

    // The patch is larger than what the connection can hold, so the gateway has not come to its end.
    let mut stream = dataset.stream("diff?from=root&format=rdf-patch");
    dataset.delete("").expect(204);
    let mut received = Vec::new();
    assert!(stream.read_to_end(&mut received).is_err() && !received.ends_with(b"TC .\n"));
}

#[test]
fn the_pages_of_blame_are_its_whole_answer_at_one_commit() {
    let plant = Gateway::start(Database::sqlite()).plant();
    plant.write([weighed("P-1", 5)]).expect(201);
    let route = format!("blame?iri={}", query_iri("P-1"));
    let (whole, first) = (plant.read(&route), plant.read(&format!("{route}&limit=2")));
    assert!(whole["next"].is_null() && first["statements"].as_array().unwrap().len() == 2);
    assert_eq!(json!(plant.list(&format!("{route}&limit=1"), "statements")), whole["statements"]);
    assert_eq!(
        User::of(&plant).json(&format!("blame plant {} -n 2", iri("P-1")))["statements"],
        first["statements"]
    );

    plant.write([pump("P-1", 99)]).expect(201);
    assert_eq!(
        json!(plant.list(text(&first["next"]), "statements")),
        json!(whole["statements"].as_array().unwrap()[2..])
    );
    plant.get(&format!("{route}&after=x")).problem(400, "invalid_parameter");
}

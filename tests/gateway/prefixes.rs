//! The prefixes of a dataset's first document, which are kept beside its frame.

use crate::harness::*;

on_both_databases!(the_first_documents_prefixes_abbreviate_exports_and_queries);

fn ontology(prefix: &str) -> String {
    format!(
        "@prefix {prefix}: <https://example.org/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
        {prefix}:Fluid a owl:Class ."
    )
}

fn turtle(dataset: &Gateway) -> String {
    dataset.accept("text/turtle").get("export").expect(200).text
}

fn the_first_documents_prefixes_abbreviate_exports_and_queries(database: Database) {
    let gateway = Gateway::start(database);
    let [one, other, bare] = ["one", "other", "bare"].map(|name| gateway.create(name, &json!({})));
    one.upload_as("text/turtle", "dryRun=true", ontology("unused")).expect(200);
    one.upload_as("text/turtle", "", ontology("ex")).changed(1, 0, 0);
    other.upload_as("text/turtle", "", ontology("my")).changed(1, 0, 0);
    bare.upload_as("application/n-quads", "", one.nquads("export")).changed(1, 0, 0);
    one.upload_as("text/turtle", "", ontology("later")).unchanged();

    assert_eq!(one.read("")["frameHash"], bare.read("")["frameHash"]);
    assert_eq!(one.read("export"), bare.read("export"));
    assert!(turtle(&other).contains("my:Fluid a owl:Class") && !turtle(&bare).contains("@prefix"));

    one.put("frame", &json!({"@type": "http://www.w3.org/2002/07/owl#Class"})).expect(201);
    gateway.restart(&[]);
    assert!(turtle(&one).contains("ex:Fluid a owl:Class"), "a new frame inherits the prefixes");
    assert_eq!(
        one.read(&format!("sparql?query={}", encode("ASK { ex:Fluid a owl:Class }")))["boolean"],
        true
    );
    one.verifies();
}

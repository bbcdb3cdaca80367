//! Documents in every format, as an upload reads them.

use crate::{
    jsonld::{Contexts, Json, ReadOptions, WarningCode},
    rdf::vocab::RDF,
    syntax::{Body, Compression, Emptiness, Format, Format::*, Input, InputError},
};

fn read(text: &str, format: Format) -> Result<Input, InputError> {
    Input::read(text, format, &ReadOptions::default(), &Contexts::default())
}

fn refusal(text: &str, format: Format) -> (&'static str, String) {
    let error = read(text, format).err().unwrap_or_else(|| panic!("{text} was read"));
    (error.code(), error.to_string())
}

fn xml(about: &str, content: &str) -> String {
    format!("<rdf:Description xmlns:rdf='{RDF}' xmlns='a:' rdf:about='{about}'>\n{content}</rdf:Description>")
}

#[test]
fn an_odd_link_property_or_datatype_is_left_out_with_a_warning_in_every_syntax() {
    let lines = "<a:s> <a:p> \"kept\" .\n<a:s> <a:p> <a:?t[]=1> .\n<a:s> <a:%zz> \"x\" .\n<a:s> <a:p> \"x\"^^<a:b c> .";
    let json = r#"{"@context": {"t": {"@id": "a:p", "@type": "@id"}}, "@id": "a:s", "a:p": "kept",
        "t": "a:?t[]=1", "a:%zz": "x"}"#;
    let elements =
        "<p>kept</p><p rdf:resource='a:?t[]=1'/><zz xmlns='a:%'>x</zz><p rdf:datatype='a:b c'>x</p>";
    let documents = [NQuads, NTriples, Turtle, TriG].map(|format| (format, lines.to_owned(), 3));
    for (format, text, count) in
        documents.into_iter().chain([(RdfXml, xml("a:s", elements), 3), (JsonLd, json.into(), 2)])
    {
        let input = read(&text, format).unwrap();
        assert_eq!(input.dataset.to_nquads(), "<a:s> <a:p> \"kept\" .\n", "{format:?}");
        let warnings = input.warnings.into_vec();
        assert_eq!(
            Vec::from_iter(warnings.iter().map(|warning| warning.code)),
            vec![WarningCode::InvalidIri; count]
        );
        let link = warnings.iter().find(|warning| warning.detail.contains("a:?t[]=1")).unwrap();
        assert!(format == JsonLd || link.detail.contains("(line 2, column "), "{}", link.detail);
    }
}

#[test]
fn a_described_node_with_an_odd_iri_refuses_the_document_in_every_syntax() {
    for (format, text) in [
        (JsonLd, r#"{"@id": "a:b c", "a:p": 1}"#),
        (Turtle, "<a:b c> <a:p> 1 ."),
        (TriG, "<a:b c> { <a:s> <a:p> 1 }"),
        (RdfXml, &xml("a:b c", "<p>1</p>")),
    ] {
        assert_eq!(refusal(text, format).0, "invalid_iri");
    }
}

#[test]
fn statements_that_are_left_out_count_towards_the_limit() {
    let text = format!("<a:{}> <a:p> {} 1 .", "s".repeat(1000), "<a: >, ".repeat(20));
    let mut options = ReadOptions::default();
    options.limits.statement_bytes = 10_000;
    assert_eq!(
        Input::read(&text, Turtle, &options, &Contexts::default()).err().unwrap().code(),
        "document_too_large"
    );
}

#[test]
fn a_refused_text_is_named_for_what_it_looks_like() {
    let rdf_xml = xml("a:s", "<p>1</p>");
    let owl = "<?xml version='1.0'?><Ontology xmlns='http://www.w3.org/2002/07/owl#' ontologyIRI='a:o'/>";
    for (text, format, named) in [
        (
            "# c\n@prefix : <a:> .",
            JsonLd,
            "Turtle; give --format turtle, name the file *.ttl, or send it with Content-Type: text/turtle",
        ),
        ("PREFIX : <a:>\n:s :p 1 .", RdfXml, "--format turtle"),
        ("@prefix : <a:> .\n:s :p 1 .", NTriples, "--format turtle"),
        ("<http://e.org/s> <a:p> <a:o> .", RdfXml, "--format turtle"),
        ("@prefix : <a:> .\n:g { :s :p 1 }", JsonLd, "--format trig"),
        ("<a:s> <a:p> \"a b\" <a:g> .", JsonLd, "--format nquads"),
        (&rdf_xml, JsonLd, "Content-Type: application/rdf+xml"),
        ("{\"@id\": \"a:s\"}", Turtle, "--format jsonld"),
        ("{\"a:p\": 1}\n{\"a:p\": 2}\n", JsonLd, "--format ndjsonld"),
        (owl, RdfXml, "OWL/XML"),
        ("<?xml version='1.0'?><plant><pump/></plant>", RdfXml, "XML that is not RDF/XML"),
        ("<!DOCTYPE html>\n<html><body>", JsonLd, "HTML"),
        ("<html xmlns='http://www.w3.org/1999/xhtml'><body/></html>", RdfXml, "HTML"),
        ("Prefix(:=<a:>)\nOntology(<a:o>)", RdfXml, "functional syntax"),
        ("Prefix: : <a:>\nOntology: <a:o>", Turtle, "Manchester syntax"),
        ("tag;pressure\nP-1;3", JsonLd, "CSV"),
        ("\"@context\":\n  name: a:name", JsonLd, "YAML"),
        ("%PDF-1.7\n", JsonLd, "a PDF"),
        (" \r\n", JsonLd, "is empty"),
        ("", NdJsonLd, "is empty"),
        ("", RdfXml, "is empty"),
    ] {
        let (code, message) = refusal(text, format);
        assert!(message.contains(named), "{text}: {message}");
        assert_eq!(code, if format.syntax().is_some() { "invalid_rdf" } else { "invalid_json" }, "{text}");
    }
    assert!(refusal(&rdf_xml, Turtle).1.contains("--format rdfxml"));
    for (bytes, named) in
        [(&b"PK\x03\x04\xff xl/workbook.xml"[..], "spreadsheet"), (b"PK\x03\x04\xff", "zip archive")]
    {
        let body = Body {
            bytes: bytes.to_vec().into(),
            compression: Compression::Identity,
            charset: None,
            format: JsonLd,
        };
        assert!(body.into_text(100).unwrap_err().to_string().contains(named));
    }
}

#[test]
fn a_fault_in_the_right_syntax_keeps_its_own_message() {
    for (text, format, named) in [
        ("{\"a\": 1,\n}", JsonLd, "not JSON"),
        ("{\"a:p\": 1}\n\n{\"a:p\": x}", NdJsonLd, "line 3, column 9"),
        ("@prefix : <a:> .\n:s :p .", Turtle, "Turtle, line 2, column 7"),
        ("a, b\nc, d\n", NQuads, "CSV"),
        ("ex:s ex:p 1, 2 ;\n  ex:q 3, 4 .", Turtle, "the prefix ex: is not declared"),
        ("<a:s> <a:p> <a:o> <a:g> .", NTriples, "as N-Quads"),
        ("<a:s> <a:p> <a:o> <a:g> .\n<a:s> <a:p> .", NQuads, "N-Quads, line 2"),
        (&xml("a:s", "<p>1</q>"), RdfXml, "RDF/XML, line 2"),
    ] {
        let (_, message) = refusal(text, format);
        assert!(message.contains(named), "{text}: {message}");
    }
}

#[test]
fn each_line_of_ndjson_is_a_document() {
    let text = "{\"@context\": {\"p\": \"a:p\"}, \"@graph\": [{\"@id\": \"a:s\", \"p\": {\"@id\": \"_:b\"}}]}\r\n\n\
                [{\"@id\": \"_:b\", \"p\": 1, \"a:q\": \"x\"}]";
    let input = read(text, NdJsonLd).unwrap();
    assert_eq!(input.dataset.to_nquads(), "<a:s> <a:p> _:b3 .\n_:b3 <a:q> \"x\" .\n");
    assert_eq!(input.warnings.into_vec()[0].code, WarningCode::UndefinedKey);
}

#[test]
fn one_json_ld_document_is_read_whatever_its_file_is_called() {
    for format in [NdJsonLd, RdfXml] {
        let input = read("{\n\"@id\": \"a:s\",\n\"a:p\": \"x\"}", format).unwrap();
        assert_eq!(input.dataset.to_nquads(), "<a:s> <a:p> \"x\" .\n");
    }
}

#[test]
fn a_fallback_context_applies_only_where_there_is_none() {
    let with = |context: &str, text: &str| {
        let mut options = ReadOptions::default();
        options.w3c.expand_context = Some(Json::parse(context, 9).unwrap().into_owned());
        let input = Input::read_with_fallback_context(text, JsonLd, &options, &Contexts::default()).unwrap();
        (input.dataset.to_nquads(), input.context.unwrap().to_string())
    };
    let (given, own) =
        (r#"{"@vocab": "given:"}"#, r#"{"@context": {"p": "own:p"}, "@id": "a:1", "p": "x", "q": "y"}"#);
    assert_eq!(with(given, own), ("<a:1> <own:p> \"x\" .\n".into(), r#"{"p":"own:p"}"#.into()));
    assert_eq!(with(r#""https://unknown.example/""#, own), with(given, own));
    let mixed = format!(r#"[{own}, {{"@id": "a:2", "p": "x"}}]"#);
    assert_eq!(with(given, &mixed).0, "<a:1> <own:p> \"x\" .\n<a:2> <given:p> \"x\" .\n");
    let plain = with(given, r#"{"@graph": {"@id": "a:2", "p": "x"}}"#);
    assert_eq!(plain, ("<a:2> <given:p> \"x\" .\n".into(), r#"{"@vocab":"given:"}"#.into()));
}

#[test]
fn plain_json_is_told_how_to_get_a_context() {
    let (code, message) = refusal(r#"{"@id": "a:s", "@type": "Pump"}"#, JsonLd);
    assert!(code == "relative_iri" && message.contains("context=frame (--context frame)"), "{message}");
    assert!(
        !refusal(r#"{"@context": {}, "@id": "a:s", "@type": "Pump"}"#, JsonLd).1.contains("context=frame")
    );
    for (text, format, emptiness) in [
        (r#"{"tag": "P-1"}"#, JsonLd, Emptiness::NoContext),
        (r#"{"@context": {}, "tag": "P-1"}"#, JsonLd, Emptiness::UndefinedKeys),
        ("\n", Turtle, Emptiness::Empty),
        ("# Nothing yet", Turtle, Emptiness::NothingStated),
    ] {
        assert_eq!(read(text, format).unwrap().emptiness, emptiness);
    }
}

#[test]
fn declared_prefixes_are_kept() {
    let declared = |text: &str, format| serde_json::to_string(&read(text, format).unwrap().prefixes).unwrap();
    for format in [Turtle, TriG] {
        assert_eq!(
            declared("BASE <a:/> @prefix e: <e#> . PREFIX : <a:>", format),
            r#"{"":"a:","e":"a:/e#"}"#
        );
    }
    assert_eq!(
        declared(&xml("a:s", "<e:p xmlns:e='e:'/>"), RdfXml),
        format!(r#"{{"":"a:","e":"e:","rdf":"{RDF}"}}"#)
    );
}

#[test]
fn markup_that_is_no_rdf_is_named_and_not_stored() {
    for (text, format, name) in [
        ("<project xmlns='urn:build:'><a><b/></a></project>", RdfXml, "XML that is not RDF/XML"),
        ("<!DOCTYPE html><html><body>404</body></html>", Turtle, "HTML"),
    ] {
        let (_, message) = refusal(text, format);
        assert!(message.contains(name), "{message}");
    }
}

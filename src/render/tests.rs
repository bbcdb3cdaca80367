use super::*;
use crate::{
    jsonld::{Contexts, Frame, ReadOptions},
    rdf::{Budget, Canonical},
    syntax::{Input, Prefixes},
};

fn content(text: &str, format: Format) -> Canonical {
    let input = Input::read(text, format, &ReadOptions::default(), &Contexts::default());
    let dataset = input.unwrap_or_else(|error| panic!("{error}\n{text}")).dataset;
    Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(u64::MAX)).unwrap()
}

fn frame(text: &str) -> CompiledFrame {
    let contexts = Contexts::default();
    CompiledFrame::new(Frame::parse(text, &ReadOptions::default(), &contexts).unwrap(), contexts)
}

#[test]
fn objects_with_equal_blank_nodes_get_labels_of_their_own() {
    let statements = |name: &str| format!("<{name}> <a:p> _:{0}; <a:q> _:{0} . _:{0} <a:r> 1 .", &name[2..]);
    let frame = frame("{}");
    for format in Format::written() {
        let pieces = ["a:x", "a:y"].map(|name| {
            let mut out = String::new();
            Piece::plain(name, &content(&statements(name), Format::Turtle))
                .write(format, &frame, &mut out)
                .unwrap();
            out
        });
        let between = if format == Format::JsonLd { "," } else { "" };
        let document = opening(format, &frame).unwrap() + &pieces.join(between) + closing(format);
        assert_eq!(
            content(&document, format),
            content(&(statements("a:x") + &statements("a:y")), Format::Turtle)
        );
    }
}

#[test]
fn the_check_agrees_with_the_writers() {
    let frame = frame("{}");
    for (text, refused_by) in [
        (r"<a:s> <a:p> 'a\n\\u0000' .", &[][..]),
        ("<a:g> { <a:s> <a:p> 1 }", &[Format::NTriples, Format::Turtle, Format::RdfXml]),
        ("<a:s> <a:1> 1 .", &[Format::RdfXml]),
        (r"<a:s> <a:p> '\b' .", &[Format::RdfXml]),
    ] {
        let content = content(text, Format::TriG);
        for format in Format::written() {
            let written = Piece::exact("a:s", &content).document(format, &frame);
            let verdicts = [check_writable(format, &content).is_err(), written.is_err()];
            assert_eq!(verdicts, [refused_by.contains(&format); 2], "{text} as {format:?}");
        }
    }
}

#[test]
fn declared_prefixes_give_way_to_those_of_the_frame() {
    let text = r#"{"@context": {"@vocab": "v:", "own": "a:/"}}"#;
    let declared = Prefixes::from_iter([("own", "b:/"), ("", "b:/"), ("also", "a:/"), ("c", "c:/")]);
    let with = frame(text).with_prefixes(declared);
    assert_eq!(with.id, frame(text).id);
    let names = Vec::from_iter(with.prefixes().into_iter().map(|(name, iri)| format!("{name} {iri}")));
    assert_eq!(names, ["own a:/", "also a:/", "c c:/"]);
    let piece = Piece::exact("a:/s", &content("<a:/s> <c:/p> <b:/o> .", Format::Turtle));
    assert!(piece.document(Format::Turtle, &with).unwrap().ends_with("own:s c:p <b:/o> .\n\n"));
    assert!(piece.document(Format::RdfXml, &with).unwrap().contains("<c:p rdf:resource=\"b:/o\"/>"));
}

use std::fmt::Write;

use super::{XmlWriter, tags::MAX_SEARCHED};
use crate::{
    jsonld::{Contexts, ReadOptions, WarningCode},
    rdf::{Budget, Canonical, Dataset, Iri, vocab::RDF},
    syntax::{Format, Input, ParseOptions, Syntax, SyntaxError, parse},
};

const OPTIONS: ParseOptions =
    ParseOptions { base: None, iri_bytes: 8192, statement_bytes: 1 << 30, merge_graphs: false };

/// A document whose third line is `content`, inside the description of `<a:s>`.
fn document(doctype: &str, content: &str) -> String {
    format!(
        "<!DOCTYPE rdf:RDF [{doctype}]><rdf:RDF xmlns:rdf='{RDF}' xmlns='a:' xmlns:h='h:'>\n\
         <rdf:Description rdf:about='a:s'>\n{content}</rdf:Description></rdf:RDF>"
    )
}

fn canonical(dataset: &Dataset) -> String {
    Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(u64::MAX)).unwrap().as_str().to_owned()
}

fn read(text: &str) -> Result<String, SyntaxError> {
    parse(text, Syntax::RdfXml, &OPTIONS).map(|dataset| canonical(&dataset))
}

fn turtle(text: &str) -> Dataset {
    parse(&format!("PREFIX : <a:> PREFIX rdf: <{RDF}> {text}"), Syntax::Turtle, &OPTIONS).unwrap()
}

#[test]
fn a_doctype_may_have_lone_brackets_in_its_comments_and_values() {
    for doctype in ["<!-- a -> b --><!ENTITY e 'x > y'>", "<!-- a < b ] --><!ENTITY e 'x > y'>"] {
        assert_eq!(read(&document(doctype, "<p>&e;</p>")).unwrap(), "<a:s> <a:p> \"x > y\" .\n");
        assert_eq!(read(&document(doctype, "<p>&f;</p>")).unwrap_err().position().line, 3);
    }
}

#[test]
fn the_rules_of_xml_hold() {
    let entities = r#"<!-- it's --> <!ENTITY long "&ns;long#"> <!ENTITY ns 'a:'> <!ENTITY ns "b:">
        <!ENTITY lt2 "&#38;#60;"> <!ENTITY unused SYSTEM "unused.txt"> <!ELEMENT p ANY>"#;
    for (content, expected) in [
        (
            "<p rdf:resource='&long;x'/><l:q xmlns:l='&long;'>&lt2;&#x1F980;</l:q>",
            ":p <a:long#x>; <a:long#q> '<🦀'",
        ),
        ("<p>a<!-- c --> <![CDATA[<&>]]><?pi?>b</p>", ":p 'a <&>b'"),
        ("<p>a\r\nb\rc&#13;</p><q> </q>", r":p 'a\nb\nc\r'; :q ' '"),
        ("<p h:q='a\r\n\tb&#10;'/>", r":p [ <h:q> 'a  b\n' ]"),
        (
            "<p xml:lang='EN' rdf:parseType='Resource'><q>a</q><r xml:lang=''>b</r></p>",
            ":p [ :q 'a'@en; :r 'b' ]",
        ),
        ("<p xml:base='b:/c/'><C xml:base='d/' rdf:about='e'/></p>", ":p <b:/c/d/e> . <b:/c/d/e> a :C"),
        ("<p rdf:type='a:C'/>", ":p [ a :C ]"),
        (
            "<p rdf:parseType='Literal'/><q rdf:parseType='Other'>a</q>",
            ":p ''^^rdf:XMLLiteral; :q 'a'^^rdf:XMLLiteral",
        ),
        (
            "<p rdf:parseType='Literal'><h:b z='\"' a='1'><h:i/>&gt;<!--c--><u/></h:b></p>",
            r#":p '<h:b xmlns:h="h:" a="1" z="&quot;"><h:i></h:i>&gt;<!--c--><u xmlns="a:"></u></h:b>'^^rdf:XMLLiteral"#,
        ),
    ] {
        assert_eq!(
            read(&document(entities, content)).unwrap(),
            canonical(&turtle(&format!(":s {expected} .")))
        );
    }
}

#[test]
fn a_refusal_has_a_code_a_place_and_a_cause() {
    let entities = r#"<!ENTITY file SYSTEM "secret.txt"> <!ENTITY loop "&loop;"> <!ENTITY tag "<p/>">"#;
    for (content, code, column, cause) in [
        ("<p>&file;</p>", "invalid_rdf", 4, "&file; is external"),
        ("<p>&loop;</p>", "invalid_rdf", 4, "refers to itself"),
        ("<p>&tag;</p>", "invalid_rdf", 4, "holds markup"),
        ("<p>&nbsp;</p>", "invalid_rdf", 4, "&nbsp; is not declared"),
        ("<p>R & D</p>", "invalid_rdf", 4, "&amp;"),
        ("<p>1</p><x:p/>", "invalid_rdf", 9, "xmlns:x"),
        ("<p>1</q>", "invalid_rdf", 5, "</p>"),
        ("<p><C rdf:resource='a:o'/></p>", "invalid_rdf", 4, "rdf:about"),
        ("<p rdf:about='a:o'/>", "invalid_rdf", 1, "rdf:resource"),
        ("<p rdf:parseType='Resource' h:q='1'/>", "invalid_rdf", 1, "no other attribute"),
        ("<p>1</p><p rdf:nodeID='1'/>", "invalid_rdf", 9, "rdf:nodeID"),
        ("<p rdf:parseType='Triple'/>", "invalid_rdf", 1, "RDF 1.2"),
        ("<p rdf:annotation='a:r'>1</p>", "invalid_rdf", 1, "RDF 1.2"),
        ("<p>1</p><p rdf:resource='o'/>", "relative_iri", 9, "baseIri"),
        (&format!("<p rdf:resource='a:{}'/>", "o".repeat(8191)), "iri_too_long", 1, "--max-iri-bytes"),
    ] {
        let error = read(&document(entities, content)).unwrap_err();
        let message = error.to_string();
        assert!(message.starts_with(&format!("RDF/XML, line 3, column {column}: ")), "{content}: {message}");
        assert!(error.code() == code && message.contains(cause), "{content}: {message}");
    }
}

#[test]
fn a_document_that_is_cut_off_is_refused() {
    let text = document("", "<p>1</p><q><C/></q>");
    assert!(read(&text).is_ok());
    assert!((0..text.len()).all(|length| read(&text[..length]).is_err()));
}

#[test]
fn entities_expand_within_a_bound() {
    let levels = (1..10).map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10)));
    for first in ["lol", ""] {
        let entities = format!("<!ENTITY e0 '{first}'>{}", String::from_iter(levels.clone()));
        assert!(read(&document(&entities, "<p>&e4;</p>")).is_ok());
        assert_eq!(read(&document(&entities, "<p>&e9;</p>")).unwrap_err().code(), "document_too_large");
    }
}

#[test]
fn nesting_is_bounded() {
    let nested = |levels| {
        let content = "<p rdf:parseType='Resource'>".repeat(levels) + &"</p>".repeat(levels);
        parse(&document("", &content), Syntax::RdfXml, &OPTIONS)
    };
    assert_eq!(nested(MAX_SEARCHED - 2).unwrap().quads.len(), MAX_SEARCHED - 2);
    assert_eq!(nested(MAX_SEARCHED - 1).unwrap_err().code(), "document_too_large");
}

#[test]
fn a_value_with_a_faulty_language_is_left_out_with_a_warning() {
    let text = document("", "<p xml:lang='en_GB'>a</p><p>b</p>");
    let input = Input::read(&text, Format::RdfXml, &ReadOptions::default(), &Contexts::default()).unwrap();
    assert_eq!(input.dataset.to_nquads(), "<a:s> <a:p> \"b\" .\n");
    assert_eq!(input.warnings.into_vec()[0].code, WarningCode::InvalidLanguage);
}

#[test]
fn damaged_documents_are_refused_or_give_canonical_terms() {
    let whole = document(
        "<!ENTITY e 'é&#38;lt;'>",
        "<p xml:lang='en' xml:base='b:/' rdf:ID='i'>&e;</p><q rdf:parseType='Collection'><C rdf:nodeID='n.'/></q>\
         <r rdf:parseType='Literal'><h:b a='1'/><![CDATA[x]]></r><rdf:li rdf:datatype='a:t'/>",
    );
    let mut random = fastrand::Rng::with_seed(8);
    let alphabet = Vec::from_iter("<>/'\"&;:=[]!?#% \né".chars());
    let mut accepted = 0;
    for _ in 0..4000 {
        let mut text = Vec::from_iter(whole.chars());
        let place = random.usize(..text.len());
        match random.bool() {
            true => drop(text.remove(place)),
            false => text.insert(place, alphabet[random.usize(..alphabet.len())]),
        }
        let Ok(nquads) = read(&String::from_iter(text)) else { continue };
        assert_eq!(canonical(&parse(&nquads, Syntax::NQuads, &OPTIONS).unwrap()), nquads);
        accepted += 1;
    }
    assert!((100..3000).contains(&accepted), "{accepted}");
}

fn written(pieces: &[&Dataset]) -> Result<String, super::NotXml> {
    let prefixes = [("", "b:"), ("1", "b:"), ("xml", "b:"), ("rdf", "b:"), ("e", "a:"), ("q", "q:?a&b=")];
    let writer = XmlWriter::new(&prefixes.map(|(name, iri)| (name.to_owned(), Iri::checked(iri))));
    let mut out = writer.header();
    for (number, piece) in pieces.iter().enumerate() {
        writer.write(piece, |out, id| write!(out, "b{number}_{}", id.index()).unwrap(), &mut out)?;
    }
    Ok(out + XmlWriter::FOOTER)
}

#[test]
fn pieces_are_written_with_the_prefixes() {
    let pieces = [":s a :C; :p :o, 'x'@en .", "", ":t <b:p> [] ."].map(turtle);
    let expected = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<rdf:RDF
    xmlns:rdf="{RDF}"
    xmlns:e="a:"
    xmlns:q="q:?a&amp;b=">
	<e:C rdf:about="a:s">
		<e:p rdf:resource="a:o"/>
		<e:p xml:lang="en">x</e:p>
	</e:C>
	<rdf:Description rdf:about="a:t">
		<p xmlns="b:" rdf:nodeID="b2_3"/>
	</rdf:Description>
</rdf:RDF>
"#
    );
    assert_eq!(written(&pieces.each_ref()).unwrap(), expected);
}

#[test]
fn awkward_statements_read_back() {
    let dataset = turtle(
        r#"<a:s?a&b='> a <b:C>, :D; :p "", " ", " a\r\n\tb ", "<&>]]>\"'", "\u0085\u2028🦀", "<b/>"^^rdf:XMLLiteral, 01;
             <q:?a&b=c> [ a <http://e.org/1> ], [ a rdf:li, rdf:bagID ], [ a 'text' ], [ a [] ], (1 2); <b:1é.> 1; rdf:_1 1 ."#,
    );
    let out = written(&[&dataset]).unwrap();
    assert_eq!(read(&out).unwrap(), canonical(&dataset), "{out}");
}

#[test]
fn what_xml_cannot_hold_is_refused() {
    for (statement, cause) in [
        (":s <http://e.org/1> 1", "<http://e.org/1> cannot be the name"),
        (":s rdf:li 1", "#li> cannot be the name"),
        (":s rdf:aboutEach 1", "#aboutEach> cannot be the name"),
        (":s <http://www.w3.org/2000/xmlns/p> 1", "cannot be the name"),
        (r":s :p 'a\u0000'", "U+0000"),
        (r":s :p '\uFFFF'@en", "U+FFFF"),
    ] {
        let message = written(&[&turtle(&format!("{statement} ."))]).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

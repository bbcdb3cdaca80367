use std::fmt::Write;

use super::{Formulas, TurtleWriter, feed::MAX_NESTING, parse_formulas, parse_rows};
use crate::{
    rdf::{Dataset, Iri, Literal, Position, Quad, TermId, reference, vocab::*},
    syntax::{
        ParseOptions,
        Syntax::{self, *},
        parse,
    },
};

const OPTIONS: ParseOptions =
    ParseOptions { base: None, iri_bytes: 8192, statement_bytes: 1 << 30, merge_graphs: false };

/// Every production of TriG.
const TOUR: &str = r#"# A comment, "with a quote
@prefix : <http://example.org/> . @base <http://example.org/a/b> .
PREFIX é.x: <c#> prefix true: <//other.example/>
VERSION "1.2"
:s a :C, <../d>, <>, <#f>, <\u00e9\U0001F980> ;; é.x:p\~q%20r.s:t true:1, true, false ;
  :n 01, +1.50, -.5, 1.e3, 2E-2, 3.
:s :text "a\t\"\\\u0000", 'b"', """c""d
e""", '''f'g''', "", "h"@en-gb, "1" ^^ :t, "<<( ~ {| #" .
_:a.b :p [], [ :q [ :r _:a.b ; ] ], (), (1 (2 [ :p :o ]) () "x") .
[ :p :o ] . [ :p :o ] :q :r . [] :p : . (1) :p _:0.
BASE <sub/>
:g { <s> :p :o . [ :p 1 ] . } GRAPH _:a.b { :s :p :o ; . } graph [] { :s :p 2 . } [] { :s :p 3 }
{ :s :p :default } :empty {} :s :p :after .
"#;

fn same(dataset: &Dataset, expected: &reference::Quads) -> bool {
    dataset.quads.len() == expected.len()
        && reference::isomorphic(&reference::nquads(&dataset.to_nquads()), expected)
}

fn nquads(text: &str, syntax: Syntax, options: &ParseOptions) -> String {
    parse(text, syntax, options).unwrap().to_nquads()
}

fn label(out: &mut String, id: TermId) {
    write!(out, "b{}", id.index()).unwrap();
}

fn writer(prefixes: &[(&str, &str)]) -> TurtleWriter {
    TurtleWriter::new(&Vec::from_iter(
        prefixes.iter().map(|(name, iri)| (name.to_string(), iri.parse().unwrap())),
    ))
}

#[test]
fn the_whole_grammar_reads_as_in_sophia() {
    let dataset = parse(TOUR, TriG, &OPTIONS).unwrap();
    assert!(same(&dataset, &reference::trig(TOUR)), "{}", dataset.to_nquads());
    assert!(same(&parse(&dataset.to_nquads(), NQuads, &OPTIONS).unwrap(), &reference::trig(TOUR)));
}

/// sophia panics on some of these, so they are not in the tour.
#[test]
fn the_last_dot_of_a_graph_is_optional() {
    for last in ["[ <a:p> 1 ]", "<a:s> <a:p> 1 ;", "<a:s> <a:p> 1", "(1) <a:p> []"] {
        let [bare, dotted] =
            ["", "."].map(|dot| nquads(&format!("<a:g> {{ {last} {dot} }}"), TriG, &OPTIONS));
        assert!(bare == dotted && bare.ends_with("<a:g> .\n"), "{bare}");
    }
}

#[test]
fn line_ends_matter_only_inside_long_strings() {
    let lines = "\u{feff}# c\n\n<a:s> <a:p> \"o\" <a:g> . # c\n_:s<a:p>_:o.";
    for (text, syntax) in [(TOUR, TriG), (lines, NQuads)] {
        for (line_end, escaped) in [("\r\n", "\\r\\n"), ("\r", "\\r")] {
            let expected = nquads(text, syntax, &OPTIONS).replace("d\\ne", &format!("d{escaped}e"));
            assert_eq!(nquads(&text.replace('\n', line_end), syntax, &OPTIONS), expected);
        }
    }
}

#[test]
fn terms_stay_as_written_but_for_the_case_of_language_tags() {
    assert_eq!(
        nquads(r#"<http://A/../b> <a:p> 007, """a"é\uD83E\uDD80"""@EN-gb, 007 ."#, Turtle, &OPTIONS),
        format!(
            "<http://A/../b> <a:p> \"007\"^^<{XSD_INTEGER}> .\n<http://A/../b> <a:p> \"a\\\"é🦀\"@en-gb .\n"
        )
    );
}

#[test]
fn options_give_a_base_and_merge_graphs() {
    let options = ParseOptions { base: "https://e.org/a/b".parse().ok(), merge_graphs: true, ..OPTIONS };
    assert_eq!(nquads("<g> { <s> <a:p> <../o> } <s> <a:p> </o> .", TriG, &options), {
        "<https://e.org/a/s> <a:p> <https://e.org/o> .\n"
    });
}

#[test]
fn a_refusal_has_a_code_a_place_and_a_cause() {
    for (syntax, text, code, column, cause) in [
        (Turtle, "<a:é> <a:p> <o> .", "relative_iri", 13, "<o> is a relative IRI"),
        (NTriples, "<a:s> <a:p> \"1\"^^<t> .", "relative_iri", 18, "baseIri"),
        (Turtle, "<a:s> <a:p> <a:b c> .", "invalid_iri", 13, "<a:b c>"),
        (Turtle, "<a:s> <a:p> <a:\\u003E> .", "invalid_iri", 13, "not a valid IRI"),
        (Turtle, "@prefix : <a:#> . :a\\#b a :c .", "invalid_iri", 19, "<a:#a#b>"),
        (Turtle, "BASE <a:/> <s> <p> <my_scheme:o> .", "invalid_iri", 20, "<my_scheme:o>"),
        (Turtle, "BASE <a:/> BASE <my_scheme:b>", "invalid_iri", 17, "<my_scheme:b>"),
        (Turtle, "@prefix : <#> .", "relative_iri", 11, "<#> is a relative IRI"),
        (Turtle, "<s> <a:p> [ <a:q> 1 ] .", "relative_iri", 1, "<s> is a relative IRI"),
        (Turtle, "<a:s> <a:p> <a:o .\n<a:s> <a:p> 1 .", "invalid_rdf", 13, "IRI is not closed"),
        (Turtle, "@prefix : <a:> . :s :p :a\\b .", "invalid_rdf", 26, "escape"),
        (TriG, "<a:s> <a:p> '\\q' .", "invalid_rdf", 14, "escape"),
        (Turtle, "GRAPH <a:g> { }", "invalid_rdf", 1, "as TriG"),
        (Turtle, "ex:s <a:p> 1 .", "invalid_rdf", 1, "@prefix ex:"),
        (Turtle, "<a:s> <a:p> 'x'@en_US .", "invalid_rdf", 16, "@en_US"),
        (Turtle, "<a:s> <a:p> 'x'@abcdefghi .", "invalid_rdf", 16, "language tag"),
        (Turtle, &format!("<a:s> <a:p> ''^^<{RDF_LANG_STRING}> ."), "invalid_rdf", 17, "needs a language"),
        (Turtle, "<a:s> <a:p> 'x'@ar--rtl .", "invalid_rdf", 16, "base directions"),
        (NQuads, "<a:s> <a:p> <<( <a:s> <a:p> <a:o> )>> .", "invalid_rdf", 13, "triple terms"),
        (Turtle, "<a:s> <a:p> 1 {| <a:q> 2 |} .", "invalid_rdf", 15, "annotations"),
        (Turtle, "<a:s> <a:p> 1 ~ <a:r> .", "invalid_rdf", 15, "reifiers"),
        (Turtle, "<a:g> { }", "invalid_rdf", 7, "as TriG"),
        (Turtle, "{\"@id\": 1}", "invalid_rdf", 1, "`{` is out of place"),
        (NTriples, "<a:s> <a:p> <a:o> <a:g> .", "invalid_rdf", 19, "as N-Quads"),
        (NQuads, "<a:s> <a:p> <a:o>\n<a:g> .", "invalid_rdf", 18, "the end of the line is out of place"),
        (NQuads, "<a:s> <a:p> 1 .", "invalid_rdf", 13, "object of a triple"),
        (NQuads, "<a:s> <a:p> \"\\u000é\" .", "invalid_rdf", 14, "escape"),
        (NQuads, "<a:s> <a:p> \"\\uD800\" .", "invalid_rdf", 14, "escape"),
        (Turtle, "<a:s> <a:p> \"a\nb\" .", "invalid_rdf", 13, "string is not closed"),
        (Turtle, "<a:s> <a:p> [ <a:q> 1 .", "invalid_rdf", 23, "should end with a ']'"),
        (Turtle, "<a:s> _:p 1 .", "invalid_rdf", 7, "not a valid predicate"),
        (Turtle, "'s' <a:p> 1 .", "invalid_rdf", 1, "not a valid subject"),
        (TriG, "<a:g> { <a:s> <a:p> 1 .", "invalid_rdf", 24, "found the end of the document"),
    ] {
        let error = parse(&format!("# é\r\n{text}"), syntax, &OPTIONS).unwrap_err();
        assert_eq!((error.code(), error.position()), (code, Position { line: 2, column }), "{text}");
        let message = error.to_string();
        assert!(message.starts_with(&format!("{syntax}, line 2, column {column}: ")), "{message}");
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_limit_on_iris_holds_on_both_sides() {
    for text in
        ["<a:123456> a <a:c> .", "@prefix : <a:123> . <a:s> a ''^^:456 .", "@base <a:/> . <12345> a 1 ."]
    {
        assert!(parse(text, Turtle, &ParseOptions { iri_bytes: 8, ..OPTIONS }).is_ok());
        let error = parse(text, Turtle, &ParseOptions { iri_bytes: 7, ..OPTIONS }).unwrap_err();
        assert_eq!(error.code(), "iri_too_long");
        assert!(error.to_string().contains("--max-iri-bytes"));
    }
}

#[test]
fn the_limit_on_statements_is_their_size_as_nquads() {
    let size = nquads(TOUR, TriG, &OPTIONS).len() as u64;
    assert!(parse(TOUR, TriG, &ParseOptions { statement_bytes: size, ..OPTIONS }).is_ok());
    let error = parse(TOUR, TriG, &ParseOptions { statement_bytes: size - 1, ..OPTIONS }).unwrap_err();
    assert_eq!(error.code(), "document_too_large");
    assert!(error.to_string().contains("--max-statement-bytes"));
}

#[test]
fn expansion_that_makes_no_statement_is_bounded_too() {
    let options = ParseOptions { statement_bytes: 10_000, ..OPTIONS };
    for repeated in ["PREFIX p: <x> ", "<g> {} "] {
        let text = |times| format!("BASE <a:/{}/> {}", "b".repeat(1000), repeated.repeat(times));
        assert!(parse(&text(9), TriG, &options).is_ok());
        assert_eq!(parse(&text(10), TriG, &options).unwrap_err().code(), "document_too_large");
    }
}

#[test]
fn deep_nesting_needs_no_stack() {
    let text = format!("<a:s> <a:p> {} 1 {} .", "[ <a:p> (".repeat(20_000), ")]".repeat(20_000));
    let small = std::thread::Builder::new().stack_size(128 << 10);
    let read = small.spawn(move || parse(&text, Turtle, &OPTIONS).unwrap().quads.len());
    assert_eq!(read.unwrap().join().unwrap(), 60_001);
}

#[test]
fn damaged_documents_are_refused_or_read_as_in_sophia() {
    let mut random = fastrand::Rng::with_seed(3);
    let lines = nquads(TOUR, TriG, &OPTIONS).split_inclusive('\n').step_by(6).collect::<String>();
    let alphabet: Vec<char> = "<>\"'\\_:@^.,;[](){}#%-+ \n\0uUeE09aé🦀".chars().collect();
    let mut compared = 0;
    for (whole, syntax) in [(TOUR, TriG), (&lines, NQuads)].into_iter().cycle().take(3000) {
        let mut text: Vec<char> = whole.chars().collect();
        let place = random.usize(..text.len());
        match random.u8(..4) {
            0 => text.truncate(place),
            1 => drop(text.remove(place)),
            _ => text.insert(place, alphabet[random.usize(..alphabet.len())]),
        }
        let text = String::from_iter(text);
        let Ok(dataset) = parse(&text, syntax, &OPTIONS) else { continue };
        // sophia gives no verdict where it panics, as it does on the valid `"""c"é"d"""`.
        if let Some(expected) = reference::verdict(&text, syntax == NQuads) {
            let expected = expected.unwrap_or_else(|error| panic!("{error} in\n{text}"));
            assert!(same(&dataset, &expected), "{text}");
            compared += 1;
        }
    }
    assert!((300..2700).contains(&compared), "{compared}");
}

#[test]
fn written_statements_are_grouped_and_abbreviated() {
    let writer = writer(&[("", "a:/"), ("1x", "b:/"), ("x.", "b:/"), ("", "b:/"), ("go", "a:/GO_")]);
    let text = "@prefix : <a:/> .\n@prefix go: <a:/GO_> .\n\n\
                :s a :C ;\n  :p 1,\n    true,\n    \"01\"^^:t,\n    <a:/dot.>,\n    <b:/o>,\n    go:1 .\n\n\
                :o :p \"x\"@en .\n\n\
                :g {\n  :s :p :o ;\n    :q :o .\n}\n\n";
    let mut out = writer.header();
    writer.write(&parse(text, TriG, &OPTIONS).unwrap(), label, |_| false, &mut out);
    assert_eq!(out, text);
}

fn awkward_dataset(random: &mut fastrand::Rng) -> Dataset {
    let mut dataset = Dataset::default();
    let terms = &mut dataset.terms;
    let locals = ["", "a", "1", "-a", "a.", ".a", "a.b", "a%20", "a/b", "a:b", "é", "\u{b7}", "a,b", "_"];
    let mut iris = locals.map(|local| terms.iri(&format!("http://e.org/{local}"))).to_vec();
    iris.push(terms.iri(RDF_TYPE));
    let nodes = [&iris[..], &[terms.blank(), terms.blank()]].concat();
    let mut objects = nodes.clone();
    for text in ["", "-", "-0", "+1", "-12", "1", "true", "\"^^<a:b>", "\\", "\n\r\0'''\"\"\"🦀"] {
        let datatypes = [XSD_STRING, XSD_INTEGER, XSD_BOOLEAN, "http://e.org/t"];
        objects.extend(datatypes.map(|datatype| terms.literal(&Literal::typed(text, datatype))));
        objects.push(terms.literal(&Literal::tagged(text, "de-1996")));
    }
    for _ in 0..random.usize(..30) {
        let [subject, predicate, object, graph] =
            [&nodes[..], &iris, &objects, &nodes[13..]].map(|ids| ids[random.usize(..ids.len())]);
        dataset.quads.push(Quad { subject, predicate, object, graph: random.bool().then_some(graph) });
    }
    dataset.normalize();
    dataset
}

#[test]
fn what_is_written_in_pieces_reads_back() {
    let mut random = fastrand::Rng::with_seed(4);
    let writer = writer(&[("a", "http://e.org/"), ("true", "http://e.org/a/"), ("a b", "http:")]);
    for _ in 0..200 {
        let dataset = awkward_dataset(&mut random);
        let mut out = writer.header();
        for quads in dataset.quads.chunks(12) {
            writer.write(
                &Dataset { terms: dataset.terms.clone(), quads: quads.to_vec() },
                label,
                |_| true,
                &mut out,
            );
        }
        let expected = reference::trig(&out);
        assert!(same(&dataset, &expected), "{out}");
        assert!(same(&parse(&out, TriG, &OPTIONS).unwrap(), &expected), "{out}");
    }
}

#[test]
fn elements_read_back_as_triple_terms() {
    let mut random = fastrand::Rng::with_seed(5);
    let writer = writer(&[("e", "http://e.org/")]);
    let [subject, predicate] = ["urn:hash::sha256:00", "http://e.org/elements"].map(Iri::checked);
    for _ in 0..100 {
        let mut dataset = awkward_dataset(&mut random);
        dataset.quads.retain(|quad| quad.graph.is_none());
        let mut out = writer.header();
        writer.write_elements(&subject, &predicate, &dataset, label, &mut out);
        let wrap = |line: &str| format!("<{subject}> <{predicate}> <<( {} )>> .\n", &line[..line.len() - 2]);
        let expected: String = dataset.to_nquads().lines().map(wrap).collect();
        assert!(reference::isomorphic(&reference::trig(&out), &reference::nquads(&expected)), "{out}");
    }
}

fn written(dataset: &Dataset, is_shared: impl Fn(TermId) -> bool) -> String {
    let writer = writer(&[("", "a:")]);
    let mut out = writer.header();
    writer.write(dataset, label, is_shared, &mut out);
    out
}

#[test]
fn blank_nodes_and_lists_are_written_nested() {
    let text = "@prefix : <a:> .

:s :class [ :unionOf ( :a () [] ) ] ;
  :rule [
    a :Rule ;
    :in (
      1
      2
      3
      4
      ( 5 )
    )
  ] .

[] :about :s .

";
    let out = written(&parse(text, Turtle, &OPTIONS).unwrap(), |_| false);
    assert_eq!(out, text);
}

#[test]
fn nested_output_reads_back_whatever_the_blank_nodes_share() {
    let mut random = fastrand::Rng::with_seed(6);
    let mut with_lists = 0;
    for _ in 0..1500 {
        let mut dataset = Dataset::default();
        let [first, rest, nil, rdf_type, named] =
            [RDF_FIRST, RDF_REST, RDF_NIL, RDF_TYPE, "a:n"].map(|iri| dataset.terms.iri(iri));
        let nodes = [[named, nil].as_slice(), &[(); 7].map(|()| dataset.terms.blank())].concat();
        let mut any = |ids: &[TermId]| ids[random.usize(..ids.len())];
        for _ in 0..4 {
            let (subject, object) = (any(&nodes), any(&nodes));
            let graph = Some(any(&nodes)).filter(|_| any(&nodes) == named);
            let predicate = any(&[first, first, named, named, rest, rdf_type]);
            dataset.quads.push(Quad { subject, predicate, object, graph });
            let next = Quad { subject, predicate: rest, object: any(&[nil, nil, object, nodes[2]]), graph };
            dataset.quads.extend((predicate == first).then_some(next));
        }
        dataset.normalize();
        let out = written(&dataset, |node| node == nodes[3]);
        assert!(
            same(&dataset, &reference::nquads(&nquads(&out, TriG, &OPTIONS))),
            "{out}\n{}",
            dataset.to_nquads()
        );
        assert_eq!(
            out.contains("_:b7"),
            dataset.to_nquads().contains("_:b7"),
            "a shared node keeps its label"
        );
        with_lists += usize::from(out.contains("( "));
    }
    assert!(with_lists > 20, "{with_lists}");
}

#[test]
fn deep_nesting_is_written_without_a_stack_and_in_linear_space() {
    let text = format!("<a:s> <a:p> {} 1 {} .", "[ <a:p> (".repeat(5_000), ")]".repeat(5_000));
    let dataset = parse(&text, Turtle, &OPTIONS).unwrap();
    let small = std::thread::Builder::new().stack_size(128 << 10);
    let out = small.spawn(move || written(&dataset, |_| false)).unwrap().join().unwrap();
    assert!(out.len() < 3 * text.len(), "{}", out.len());
    assert_eq!(parse(&out, Turtle, &OPTIONS).unwrap().quads.len(), 15_001);
}

#[test]
fn brackets_that_never_close_are_bounded() {
    let open = |levels: usize| parse(&"[a".repeat(levels), Turtle, &OPTIONS).unwrap_err().code();
    assert_eq!([open(MAX_NESTING), open(MAX_NESTING + 1)], ["invalid_rdf", "document_too_large"]);
    let text = format!("PREFIX : <a:{}> {}", "b".repeat(1000), "[ :p ".repeat(20));
    let error = parse(&text, Turtle, &ParseOptions { statement_bytes: 10_000, ..OPTIONS }).unwrap_err();
    assert_eq!(error.code(), "document_too_large");
}

#[test]
fn what_oxttl_alone_would_refuse_is_read() {
    let options = ParseOptions { base: "https://e.org/a/".parse().ok(), ..OPTIONS };
    let lines = "VERSION \"1.2\"\n<s> <\\u0061:p> \"1\"^^<../t> <#g> .";
    let expected = "<https://e.org/a/s> <a:p> \"1\"^^<https://e.org/t> <https://e.org/a/#g> .\n";
    assert_eq!(nquads(lines, NQuads, &options), expected);
    let terse = nquads("@prefix e:<a:>.e:s e:p 1.e:s e:p e:a\\-b.", Turtle, &OPTIONS);
    assert_eq!(terse, format!("<a:s> <a:p> \"1\"^^<{XSD_INTEGER}> .\n<a:s> <a:p> <a:a-b> .\n"));
}

#[test]
fn rows_take_the_terms_of_turtle() {
    let text = "H id <a:1> .\nH prev <a:0>\nPA e: <a:> .\nTX .\nD <a:s> <a:p> 1 .\nTA .\n\
                A _:x a <_:x> <a:g>.D <_:y y>\n<a:p> 'z'@EN .";
    let (terms, rows) = parse_rows(text, &OPTIONS).unwrap();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row.adds)), [true, false]);
    let dataset = Dataset { terms, quads: rows.iter().map(|row| row.quad).collect() };
    assert!(same(
        &dataset,
        &reference::nquads(&format!("_:x <{RDF_TYPE}> _:x <a:g> .\n_:y <a:p> \"z\"@en .\n"))
    ));
    for (row, column, cause) in [
        ("A <a:s> <a:p> .", 15, "a subject, a predicate and an object"),
        ("A 1 <a:p> 1 .", 1, "only the object"),
        ("A <a:s> <a:p> (1) .", 15, "found `(`"),
        ("A <a:s> <a:p> <a:b c> .", 15, "not a valid IRI"),
        ("A <a:s> <a:p> 1 <a:g> <a:h> .", 23, "expected `.`"),
        ("A <a:s> <a:p> 1 TC .", 17, "expected `.`"),
        ("TC .", 1, "a row that starts with"),
    ] {
        let message = parse_rows(row, &OPTIONS).err().unwrap().to_string();
        assert!(message.starts_with(&format!("RDF Patch, line 1, column {column}: ")), "{row}: {message}");
        assert!(message.contains(cause), "{row}: {message}");
    }
}

#[test]
fn a_row_with_any_kind_of_literal_can_have_a_graph_name() {
    for literal in ["\"x\"", "\"x\"@en", "\"x\"^^<a:t>"] {
        for graph in ["<a:g>", "_:g"] {
            let line = format!("<a:s> <a:p> {literal} {graph} .\n");
            let (terms, rows) = parse_rows(&format!("A {line}"), &OPTIONS).unwrap();
            assert!(same(&Dataset { terms, quads: vec![rows[0].quad] }, &reference::nquads(&line)), "{line}");
        }
    }
}

#[test]
fn labels_count_within_a_formula_and_variables_within_a_claim() {
    let text = "PREFIX : <a:> { ?v :p _:b } :q { [ :p ?v ] . _:b :p 1 } ; :r {} . { ?v :p 1 } :q {} .";
    let Formulas { variables, claims, .. } = parse_formulas(text, &OPTIONS).unwrap();
    let [(context, properties), (other, _)] = &claims[..] else { panic!("there are two claims") };
    let [(_, value), (_, empty)] = &properties[..] else { panic!("there are two properties") };
    assert_eq!(context[0].subject, value[0].object);
    assert_ne!(context[0].object, value[1].subject);
    assert_ne!(context[0].subject, other[0].subject);
    assert_eq!((variables.len(), empty.len()), (2, 0));
    for refused in [
        "{} .",
        "<a:s> <a:p> {} .",
        "{} <a:p> <a:o> .",
        "{ <a:s> } <a:p> {} .",
        "{ 1 <a:p> 1 } <a:p> {} .",
        "{ <a:s> ?p 1 } <a:p> {} .",
        "{ <a:s> <a:p> {} } <a:p> {} .",
        "{} is <a:p> of {} .",
        "{} <a:p> {}",
    ] {
        assert_eq!(
            parse_formulas(refused, &OPTIONS).err().map(|error| error.code()),
            Some("invalid_rdf"),
            "{refused}"
        );
    }
}

#[test]
fn no_series_of_tokens_panics_or_gives_a_term_that_is_not_canonical() {
    let tokens = Vec::from_iter(
        "<a:s> <a:s> <../x> <//[> <:> <a:\\u0020> <a:\\u003E> _:b :x a A . . ; , [ ] ( ) { } ?v 1 'x' @en ^^ ! = \n \
         BASE PREFIX GRAPH : \"\\uD83E\" é\\é"
            .split(' '),
    );
    let mut random = fastrand::Rng::with_seed(7);
    let options = ParseOptions { base: "a:/b".parse().ok(), ..OPTIONS };
    for _ in 0..5_000 {
        let start = ["", "PREFIX : <a:> ", "<a:s> <a:p> ", "{ <a:s> <a:p> ", "A "][random.usize(..5)];
        let rest = Vec::from_iter((0..random.usize(..7)).map(|_| tokens[random.usize(..tokens.len())]));
        let text = format!("{start}{} .", rest.join(" "));
        let _ = (parse_rows(&text, &options), parse_formulas(&text, &options));
        for dataset in [TriG, NQuads].into_iter().filter_map(|syntax| parse(&text, syntax, &options).ok()) {
            assert!(same(&dataset, &reference::nquads(&dataset.to_nquads())), "{text}");
        }
    }
}

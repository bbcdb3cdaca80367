//! Reading a spool part by part, on several threads and by the quick paths, against reading in one go.

use fastrand::Rng;

use crate::{
    jsonld::{ContextUse, Contexts, Limits, ReadOptions},
    rdf::Text,
    syntax::{Body, BodyBytes, Compression, Format, Input, parse::Pace},
};

const PLAIN: Pace = Pace { part_bytes: usize::MAX / 4, has_quick_lines: false };

/// All that a caller can see of reading. Blank nodes are labelled by their ids.
fn outcome(text: Text<'_>, format: Format, options: &ReadOptions, pace: Pace) -> Result<String, String> {
    let contexts = Contexts::of([("https://example.org/c", r#"{"@context": {"@vocab": "ex:"}}"#)]);
    let read = Input::read_as(text, format, options, ContextUse::WhereMissing, pace, &contexts);
    let Input { dataset, top_level, context, prefixes, warnings, emptiness, .. } =
        read.map_err(|error| format!("{}: {error}", error.code()))?;
    let top_level = top_level.map(std::collections::BTreeSet::from_iter);
    let rest = (top_level, context, Vec::from_iter(prefixes.iter()), warnings.into_vec(), emptiness);
    Ok(format!("{}{rest:?}", dataset.to_nquads()))
}

/// Tells whether the document was read.
pub fn compare(text: &str, format: Format, options: &ReadOptions, part_bytes: usize) -> bool {
    let expected = outcome(Text::InMemory(text), format, options, PLAIN);
    let spool = format!("\u{feff}{text}").into_bytes();
    let spooled = Text::Spooled { spool: &spool, start: 3 };
    let found = outcome(spooled, format, options, Pace { part_bytes, has_quick_lines: true });
    assert_eq!(found, expected, "{format:?} in parts of {part_bytes}: {text:.3000}");
    expected.is_ok()
}

/// Compares documents that `make` gives, half of them with a slip, under limits that some of them pass.
fn compare_many(formats: &[Format], slips: &str, make: impl Fn(&mut Rng, Format) -> String) {
    let (mut random, mut read, rounds) = (Rng::with_seed(14), 0, 1500);
    let slips = Vec::from_iter(slips.split('|'));
    for round in 0..rounds {
        let format = formats[round % formats.len()];
        let mut text = make(&mut random, format);
        if random.bool() {
            let at = text.floor_char_boundary(random.usize(..=text.len()));
            let end = if random.u8(..8) == 0 {
                text.len()
            } else {
                text.ceil_char_boundary(at + random.usize(..2))
            };
            text.replace_range(at..end, random.choice(&slips).unwrap());
        }
        let mut options = ReadOptions { merge_graphs: random.u8(..4) == 0, ..ReadOptions::default() };
        options.base = (random.u8(..4) == 0).then(|| "http://b.example/".parse().unwrap());
        if random.u8(..5) == 0 {
            let (statement_bytes, iri_bytes) = (random.u64(..1500), random.usize(15..60));
            options.limits =
                Limits { statement_bytes, iri_bytes, json_depth: random.usize(..7), ..options.limits };
        }
        read += usize::from(compare(&text, format, &options, random.usize(1..120)));
    }
    assert!(read > rounds / 5 && read < rounds * 4 / 5, "{read} of {rounds} were read");
}

fn pick<'a>(random: &mut Rng, choices: &'a str) -> &'a str {
    random.choice(Vec::from_iter(choices.split('|'))).unwrap()
}

const NODES: &str = "<a:s>|<a:s>|<http://e.example/é#x>|<a:\\u0073>|_:b|_:b1|_:b-1|_:b.c|_:0";
const LITERALS: &str = r#""x"|""|"é 🦀"|"a\"b\\"|"\t\n\u00E9\U0001F980\'"|"	"|"x"@en|"x"@EN-gb|"1"^^<a:t>|"x"^^<http://www.w3.org/2001/XMLSchema#string>|"x"^^<a:b c>|<a:%zz>|"> .""#;
const SLIPS: &str = "| |\n|\r|\"|\\|<|>|.|#|@|_|:|-|^|\0|\u{7f}|\\uD800|\\u+123|\"\"\"|VERSION \"1.2\"\n|<rel>|--ltr|^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>";

#[test]
fn lines_are_read_as_oxttl_reads_them() {
    compare_many(&[Format::NTriples, Format::NQuads], SLIPS, |random, format| {
        let line = |_| {
            let object = if random.bool() { pick(random, NODES) } else { pick(random, LITERALS) };
            let graph = if format == Format::NQuads && random.bool() { pick(random, NODES) } else { "" };
            let (subject, predicate) = (pick(random, NODES), pick(random, "<a:p>|<a:q>"));
            let (space, end) =
                (pick(random, " | |\t|  "), pick(random, ".\n|.\n|.\r\n|.\r|. # c\n|.\n\n# <\"\n "));
            format!("{subject}{space}{predicate}{space}{object}{space}{graph}{space}{end}")
        };
        (0..8).map(line).collect()
    });
}

#[test]
fn turtle_is_read_across_parts() {
    compare_many(&[Format::Turtle, Format::TriG], SLIPS, |random, _| {
        let statement = |_| {
            let nested = "[ :p\n1, [] ]|(1\n_:b)|\"\"\"a\n\n'''\n\"b\"\n\"\"\"|'''\n'''@en|:o|odd:o";
            let object = if random.bool() { pick(random, nested) } else { pick(random, LITERALS) };
            format!("{}\n:p\n# c\n{object}\n; a :T\n.\n", pick(random, NODES))
        };
        format!("@prefix : <a:> .\nPREFIX\nodd:\n<a:%>\n{}", (0..5).map(statement).collect::<String>())
    });
}

#[test]
fn json_is_read_in_runs_of_nodes() {
    let slips = "|,|]|[|{|}|\"|\\|:|\n|0|null,|\"@id\":\"a:1\",|é";
    compare_many(&[Format::JsonLd, Format::JsonLd, Format::NdJsonLd], slips, |random, format| {
        let contexts = r#"{"@vocab":"ex:","g":"@graph"}|"https://example.org/c"|{"p":"ex:p","p":"ex:q"}|{"T":{"@id":"ex:T","@context":{"p":"ex:t"}}}"#;
        let context = format!("\"@context\":{}", pick(random, contexts));
        let node = |_| {
            let id = pick(
                random,
                r#""@id":"a:1",|"@id":"_:b",|"@id":"_:c",|"@type":"T",||"@context":"https://example.org/c","#,
            );
            let values = r#"1|"a,]\"\\"|{"@id":"_:b"}|{"@list":[1,{"ex:p":2}]}|{"a":1,"a":2}|{"@id":"a:%zz"}|[[{"@value":"x","@language":"a_b"}]]"#;
            format!("{{{id}\"{}\":{}}}", pick(random, "p|ex:p|ex:q"), pick(random, values))
        };
        let nodes = Vec::from_iter((0..7).map(node));
        let array = format!("[ {}\n]", nodes.join(pick(random, ",|,\n| , ")));
        match random.u8(..8) {
            ..6 if format == Format::NdJsonLd => nodes.join(pick(random, "\n|\r\n\n")),
            0 => array,
            1 => format!("{{\"@graph\":{array}}}"),
            2 => format!("{{\"@id\":\"a:g\",\"@graph\":{array}}}"),
            3 | 4 => format!("\n{{\"{}\":{array},\n{context}}}\n", pick(random, "@graph|@graph|g")),
            _ => format!("{{{context},\"{}\":{array}}}", pick(random, "@graph|@graph|g|p")),
        }
    });
}

#[test]
fn more_topics_than_are_listed_and_strings_longer_than_a_block_make_no_difference() {
    let node = |index: usize| {
        let keys: String = (0..60).map(|key| format!(",\"k{}\":1", (key * 7 + index * 13) % 90)).collect();
        format!("{{\"ex:p\":\"{}\"{keys}}}", "é\\n".repeat(if index < 2 { 50_000 } else { 1 }))
    };
    let text = format!("[{}]", Vec::from_iter((0..6).map(node)).join(","));
    assert!(compare(&text, Format::JsonLd, &ReadOptions::default(), 100));
    assert!(!compare(&format!("{text}é"), Format::JsonLd, &ReadOptions::default(), 100));
}

#[test]
fn a_spooled_body_is_decoded_like_one_in_memory() {
    let long = "é🦀\r\n".repeat(70_000);
    let utf_16 = Vec::from_iter(long.encode_utf16().flat_map(u16::to_le_bytes));
    let ends: [&[u8]; 4] = [b"", b"\xe9 ", b"\xf0\x9f", b"\x80\x80"];
    let starts: [&[u8]; 3] = [b" ", b"\xef\xbb\xbf", b"PK\x03\x04"];
    let bodies = starts.iter().flat_map(|start| ends.map(|end| [start, long.as_bytes(), end].concat()));
    for bytes in bodies.chain([utf_16]) {
        for charset in [None, Some("UTF-8"), Some("latin1"), Some("koi8-r")] {
            let charset = charset.map(str::to_owned);
            let body = |bytes| Body {
                bytes,
                compression: Compression::Identity,
                charset: charset.clone(),
                format: Format::JsonLd,
            };
            let expected =
                body(bytes.clone().into()).into_text(usize::MAX).map_err(|error| error.to_string());
            let mut shown = 0;
            let found = body(BodyBytes::Unpacked(Box::new(bytes.clone())))
                .into_long_text(usize::MAX, |_, new| shown += new.len());
            let found = found
                .map(|text| text.text().whole().unwrap().text.into_owned())
                .map_err(|error| error.to_string());
            assert!(found == expected, "{charset:?}, {:?}: {:?}", &bytes[..4], found.err());
            assert!(shown >= found.map_or(0, |text| text.len()));
        }
    }
}

//! Seeded mutations of the W3C inputs. `FUZZ_ROUNDS` makes the run longer.

use std::fs;

use fastrand::Rng;

use super::*;
use crate::{
    jsonld::{expand, testing::TestLoader},
    rdf::Term,
    testing::shared,
};

const WORDS: &str = "@id @type @value @list @set @graph @context @reverse @index @language @direction @nest \
    @included @json @none @vocab @base @container @propagate @protected @prefix @import @default @ _:b _: : \
    ex:a ex: // ../ # é🦀 a\"b rtl en-";

fn parts<'j, 'a>(json: &'j Json<'a>, all: &mut Vec<&'j Json<'a>>) {
    all.push(json);
    match json {
        Json::Array(items) => items.iter().for_each(|item| parts(item, all)),
        Json::Object(entries) => entries.iter().for_each(|(_, value)| parts(value, all)),
        _ => {}
    }
}

/// Changes one place in `json`, often to a part of another document.
fn mutate<'a>(json: &mut Json<'a>, donors: &[&Json<'a>], random: &mut Rng) {
    let word = random.choice(WORDS.split(' ').collect::<Vec<_>>()).unwrap();
    let donor = donors[random.usize(..donors.len())];
    match (&mut *json, random.u8(..16)) {
        (Json::Array(items), 3..) if !items.is_empty() => {
            let at = random.usize(..items.len());
            mutate(&mut items[at], donors, random);
        }
        (Json::Object(entries), choice @ 1..) if !entries.is_empty() => {
            let at = random.usize(..entries.len());
            match choice {
                1 => entries[at].0 = word.into(),
                2 => entries.push((word.into(), donor.clone())),
                3 => entries.extend(donor.as_object().unwrap_or_default().iter().cloned()),
                4 => drop(entries.remove(at)),
                _ => mutate(&mut entries[at].1, donors, random),
            }
        }
        _ => {
            *json = match random.u8(..6) {
                0 => word.into(),
                1 => Json::Array(vec![json.clone()]),
                2 => Json::Object(vec![(word.into(), json.clone())]),
                3 => format!("{}{word}", json.as_str().unwrap_or_default()).into(),
                _ => donor.clone(),
            }
        }
    }
}

/// What is read is valid RDF, and the expanded form says the same.
fn check(text: &str, options: &ReadOptions, contexts: &Contexts) -> bool {
    let Ok(json) = Json::parse(text, 128) else { return false };
    let _ = expand(&json, options, contexts, true);
    let Ok(Document { dataset, .. }) = read(text, options, contexts) else { return false };
    for quad in &dataset.quads {
        assert!(dataset.terms.as_iri(quad.predicate).is_some(), "{text}");
        assert!(!matches!(dataset.terms.get(quad.subject), Term::Literal(_)), "{text}");
        for id in quad.nodes().chain([quad.predicate]) {
            let is_valid = match dataset.terms.get(id) {
                Term::Iri(iri) => iri.parse::<Iri>().is_ok(),
                Term::Blank => true,
                Term::Literal(literal) => {
                    literal.datatype.parse::<Iri>().is_ok()
                        && literal.language.is_none_or(|tag| oxilangtag::LanguageTag::parse(tag).is_ok())
                }
            };
            assert!(is_valid, "{text}");
        }
    }
    // Expanded form has no way to say that an IRI was unusable under its context.
    let expanded = expand(&json, options, contexts, false).unwrap().0.to_string();
    if let Ok(again) = read(&expanded, &ReadOptions::default(), contexts) {
        assert_eq!(canonical(&again.dataset).as_str(), canonical(&dataset).as_str(), "{text}");
    }
    true
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn mutated_documents_are_refused_or_read_to_valid_statements() {
    let (folder, loader) = (shared("w3c/toRdf"), TestLoader::folder(w3c::BASE, "w3c/toRdf"));
    let input =
        |case: &serde_json::Value| fs::read_to_string(folder.join(case["input"].as_str().unwrap())).unwrap();
    let texts: Vec<_> = w3c::cases(&folder).iter().map(input).collect();
    let seeds: Vec<_> = texts.iter().map(|text| Json::parse(text, 128).unwrap()).collect();
    let mut donors = Vec::new();
    seeds.iter().for_each(|seed| parts(seed, &mut donors));

    let (contexts, mut random) = (loader.into_contexts(), Rng::with_seed(3));
    let options = [ReadOptions::default(), with_base(&format!("{}toRdf/", w3c::BASE))];
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap());
    let mut accepted = 0;
    for round in 0..rounds {
        let mut json = seeds[round % seeds.len()].clone();
        (0..random.u8(1..4)).for_each(|_| mutate(&mut json, &donors, &mut random));
        let mut text = json.to_string();
        if random.u8(..10) == 0 {
            let at = text.floor_char_boundary(random.usize(..text.len()));
            text.insert(at, random.choice(['"', '\\', 'é', '0', 'e', '-', '[', '\n']).unwrap());
        }
        accepted += usize::from(check(&text, &options[random.usize(..2)], &contexts));
    }
    assert!(accepted > rounds / 4, "only {accepted} of {rounds} were read");
}

//! sophia, the independent reader and canonicalizer that tests hold ours equal to.

use std::collections::HashSet;

use sophia_api::{prelude::*, quad::Spog, term::SimpleTerm};
use sophia_turtle::parser::{nq, trig};

pub type Quads = HashSet<Spog<SimpleTerm<'static>>>;

/// What sophia reads in `text` as N-Quads or TriG of RDF 1.2, or why it refuses it. `None` if it panics.
pub fn verdict(text: &str, is_nquads: bool) -> Option<Result<Quads, String>> {
    let read = std::panic::catch_unwind(|| match is_nquads {
        true => nq::parse_str(text).collect_quads(),
        false => trig::parse_str(text).collect_quads(),
    });
    Some(read.ok()?.map_err(|error| error.to_string()))
}

pub fn trig(text: &str) -> Quads {
    verdict(text, false).unwrap().expect(text)
}

pub fn nquads(text: &str) -> Quads {
    verdict(text, true).unwrap().expect(text)
}

pub fn canonical(quads: &Quads) -> String {
    let mut out = Vec::new();
    sophia_c14n::rdfc10::normalize_with::<sophia_c14n::hash::Sha256, _, _>(quads, &mut out, 100.0, 100)
        .unwrap();
    String::from_utf8(out).unwrap()
}

pub fn isomorphic(a: &Quads, b: &Quads) -> bool {
    sophia_isomorphism::isomorphic_datasets(a, b).unwrap()
}

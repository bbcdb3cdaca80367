//! Terms and statements as text. Every format uses their canonical N-Quads spelling, which escapes quotes, so a literal
//! cannot break out of its string.

use std::fmt::Write;

use crate::rdf::{Literal, Quad, Terms, vocab::XSD_STRING};

/// How much of a pattern an error quotes.
const QUOTED_STATEMENTS: usize = 3;
const QUOTED_CHARACTERS: usize = 1_000;

pub fn string(text: &str) -> String {
    let mut terms = Terms::default();
    let id = terms.literal(&Literal::typed(text, XSD_STRING));
    terms.spelling(id).to_owned()
}

/// The start of some statements, on one line.
pub fn quote(terms: &Terms, quads: &[Quad]) -> String {
    let mut text = String::new();
    for quad in quads.iter().take(QUOTED_STATEMENTS) {
        terms.write_quad(&mut text, quad, |out, id| _ = write!(out, "b{}", id.index()));
    }
    let text = text.replace('\n', " ");
    let mut quoted: String = text.trim_end().chars().take(QUOTED_CHARACTERS).collect();
    if quads.len() > QUOTED_STATEMENTS || quoted.len() < text.trim_end().len() {
        quoted.push_str(" …");
    }
    quoted
}

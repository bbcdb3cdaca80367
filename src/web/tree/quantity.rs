//! Shows a nested node that has only a value, a unit and perhaps a type as one value, such as "150 mm".

use super::Cell;
use crate::{
    rdf::{Quad, Term, Terms, local_name, vocab::RDF_TYPE},
    web::words,
};

const VALUES: [&str; 4] = ["value", "numericvalue", "hasvalue", "hasnumericalvalue"];
const UNITS: [&str; 5] = ["unit", "hasunit", "unittext", "unitcode", "uom"];

/// The cell for a blank node's statements, with the statement of its value.
pub fn quantity<'q>(terms: &Terms, about: &'q [Quad]) -> Option<(Cell, &'q Quad)> {
    let property = |quad: &Quad| terms.as_iri(quad.predicate).unwrap_or_default();
    let find = |names: &[&str]| {
        about.iter().find(|quad| names.contains(&&*local_name(property(quad)).to_ascii_lowercase()))
    };
    let kind = about.iter().find(|quad| property(quad) == RDF_TYPE);
    let (value, unit) =
        find(&VALUES).zip(find(&UNITS)).filter(|_| about.len() == 2 + usize::from(kind.is_some()))?;
    let (Term::Blank, Term::Literal(number)) = (terms.get(value.subject), terms.get(value.object)) else {
        return None;
    };
    let (unit, title) = match terms.get(unit.object) {
        Term::Literal(unit) => (words::cut(&unit.lexical), None),
        Term::Iri(unit) => (words::name_of(unit), Some(unit.to_owned())),
        Term::Blank => return None,
    };
    let note = kind.and_then(|kind| terms.as_iri(kind.object)).map(words::name_of);
    Some((
        Cell { text: format!("{} {unit}", words::literal(&number).0), note, title, ..Cell::default() },
        value,
    ))
}

//! Tells the sender of literals that are not valid for their XSD type. RDF allows them, so they are stored.

use super::error::excerpt;
use crate::{
    jsonld::{WarningCode, Warnings},
    rdf::{Canonical, Iri, Term, local_name, map_in_parallel, xsd},
};

/// One warning for each property and type among the statements of these objects.
pub fn invalid_literals(objects: &[(&Iri, &Canonical)]) -> Warnings {
    let mut all = Warnings::default();
    map_in_parallel(objects, |(object, content)| of_object(object, content))
        .into_iter()
        .for_each(|warnings| all.extend(warnings));
    all
}

fn of_object(object: &Iri, content: &Canonical) -> Warnings {
    let mut warnings = Warnings::default();
    let is_typed = |value: &str| value.starts_with('"') && value.ends_with('>');
    for (_, property, value, _) in content.spellings().filter(|(_, _, value, _)| is_typed(value)) {
        let Term::Literal(literal) = Term::from_spelling(value) else { continue };
        let Some(form) = xsd::expected_form(&literal) else { continue };
        let datatype = local_name(literal.datatype);
        warnings.add(WarningCode::InvalidLiteral, &format!("{datatype} {property}"), || {
            let text = excerpt(&literal.lexical);
            format!(
                "\"{text}\", a value of {property} in <{object}>, is not a valid xsd:{datatype}. It is kept \
                 as it is, but queries cannot compare it; write {form}"
            )
        });
    }
    warnings
}

//! Expanding the names that a request gives in a frame's terms.

use crate::{
    gateway::{Error, Result},
    rdf::{Iri, Reservation},
    render::CompiledFrame,
};

/// How many copies of an expanded name a request holds: as a setting, as it is stored, and in the answer.
const COPIES: usize = 8;

pub fn expand_type(compiled: &CompiledFrame, name: Option<&str>) -> Result<Option<Iri>> {
    let expand = |name: &str| {
        compiled
            .frame
            .expand_term(name, &compiled.contexts)
            .ok_or_else(|| Error::UnknownType(name.chars().take(200).collect()))
    };
    name.map(expand).transpose()
}

pub fn expand_terms<'n, All: FromIterator<Iri>>(
    compiled: &CompiledFrame,
    names: impl IntoIterator<Item = &'n String>,
) -> Result<All> {
    let (mut iris, mut memory) = (Vec::new(), Reservation::default());
    for name in names {
        iris.extend(expand_type(compiled, Some(name))?);
        memory.grow(iris.last().map_or(0, |iri| COPIES * iri.len()))?;
    }
    memory.keep();
    Ok(iris.into_iter().collect())
}

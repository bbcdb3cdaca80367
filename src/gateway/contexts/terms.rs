//! Expanding the names that a request gives in a frame's terms.

use crate::{
    gateway::{Error, Result},
    rdf::Iri,
    render::CompiledFrame,
};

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
    names.into_iter().filter_map(|name| expand_type(compiled, Some(name)).transpose()).collect()
}

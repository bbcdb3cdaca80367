//! The value of `rdf:parseType="Literal"`, which is the element's content in Exclusive XML Canonicalization with
//! comments (RDF/XML, section 7.2.17). So the literal has the same text and hash as in other tools.

use super::{
    entities::with_line_feeds,
    names::{escape, write_attribute, write_declaration},
    tags::{Item, Tag, Tags},
};
use crate::syntax::{allowance::Allowance, error::Cause};

/// Reads up to the end of the open element. Declarations of namespaces are repeated in the result, so
/// they are paid for from `allowance`.
pub(super) fn canonical_content(tags: &mut Tags<'_>, allowance: &mut Allowance) -> Result<String, Cause> {
    let mut out = String::new();
    // The declarations in the output that are in scope, and how many there were before each open element.
    let (mut declared, mut open) = (Vec::new(), Vec::new());
    loop {
        match tags.next()? {
            Item::Start(tag) => {
                open.push(declared.len());
                let before = out.len();
                start(tags, &tag, &mut declared, &mut out)?;
                allowance.spend(out.len() - before)?;
            }
            Item::End(name) => {
                let Some(before) = open.pop() else { return Ok(out) };
                declared.truncate(before);
                out.extend(["</", name, ">"]);
            }
            Item::Text(text) => escape(&text, false, &mut out),
            Item::Aside(raw) => out.push_str(&with_line_feeds(raw)),
            Item::EndOfDocument => return Ok(out),
        }
    }
}

/// Writes a start tag with the namespaces that it visibly uses, and with its attributes in order.
fn start<'a>(
    tags: &Tags<'a>,
    tag: &Tag<'a>,
    declared: &mut Vec<(&'a str, String)>,
    out: &mut String,
) -> Result<(), Cause> {
    let (prefix, namespace, _) = tags.resolve(tag.name, false)?;
    let (mut used, mut attributes) = (vec![(prefix, namespace)], Vec::new());
    for (name, value) in &tag.attributes {
        let (prefix, namespace, local) = tags.resolve(name, true)?;
        used.extend((!prefix.is_empty()).then_some((prefix, namespace)));
        attributes.push((namespace, local, *name, value));
    }
    used.sort_unstable();
    attributes.sort_unstable();
    out.extend(["<", tag.name]);
    for (prefix, namespace) in used {
        let in_scope = declared.iter().rfind(|(known, _)| *known == prefix).map_or("", |(_, iri)| iri);
        if prefix != "xml" && in_scope != namespace {
            write_declaration(prefix, namespace, out);
            declared.push((prefix, namespace.to_owned()));
        }
    }
    for (.., name, value) in attributes {
        write_attribute(&[name], value, out);
    }
    out.push('>');
    Ok(())
}

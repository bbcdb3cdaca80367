//! Statements to RDF/XML, in pieces that make one document.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use sophia_api::{
    serializer::{Stringifier, TripleSerializer},
    source::IntoSource,
    term::{BnodeId, IriRef, LanguageTag, SimpleTerm},
};
use sophia_xml::serializer::RdfXmlSerializer;

use super::{
    names::{self, is_allowed, is_name, write_declaration},
    tags::{MAX_SEARCHED, XML},
};
use crate::{
    rdf::{
        Dataset, Iri, Term, TermId,
        vocab::{RDF, RDF_TYPE},
    },
    syntax::error::excerpt,
};

/// The names in RDF's namespace that belong to the syntax (RDF/XML, sections 7.2.2 to 7.2.6). A reader turns `li` into
/// `_1`, `_2` and so on.
const RESERVED: [&str; 12] = [
    "RDF",
    "ID",
    "about",
    "parseType",
    "resource",
    "nodeID",
    "datatype",
    "Description",
    "li",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
];
/// No document may bind a prefix to this namespace.
const XMLNS: &str = "http://www.w3.org/2000/xmlns/";
/// sophia uses a subject's first type as the name of its element, even if the type is no valid XML name. Such a type is
/// passed to sophia under this property, which no statement may have, and the output renames that to `rdf:type`.
const PLAIN_TYPE: &str = "aboutEach";

/// Why RDF/XML cannot hold a statement.
#[derive(Debug, thiserror::Error)]
pub enum NotXml {
    #[error("the property <{0}> cannot be the name of an element")]
    Property(String),
    #[error("a value of <{property}> has the character U+{:04X}, which XML forbids", u32::from(*.character))]
    Character { property: String, character: char },
    #[error("sophia cannot write the statements ({0})")]
    Refused(String),
}

/// Writes RDF/XML. It keeps no state between calls, so a header, any number of pieces and the footer make
/// one document.
#[derive(Clone, Debug)]
pub struct XmlWriter {
    header: String,
    /// The prefixes by their namespace, as that is written in an attribute.
    prefixes: HashMap<String, String>,
}

impl XmlWriter {
    pub const FOOTER: &str = "</rdf:RDF>\n";

    /// Skips names that XML cannot have as a prefix, and any name or namespace that came before.
    pub fn new(prefixes: &[(String, Iri)]) -> Self {
        let mut header = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF".to_owned();
        let (mut known, mut names) = (HashMap::default(), HashSet::default());
        let given = prefixes.iter().map(|(name, namespace)| (name.as_str(), namespace.as_str()));
        for (name, namespace) in [("rdf", RDF)].into_iter().chain(given) {
            let is_usable = is_name(name) && !name.to_ascii_lowercase().starts_with("xml")
                && ![XML, XMLNS].contains(&namespace)
                // Our own reader limits the namespaces in scope. Leave room for one on each open element, and for a
                // file's base.
                && names.len() + 3 < MAX_SEARCHED;
            let key = quick_xml::escape::escape(namespace).into_owned();
            if is_usable && !known.contains_key(&key) && names.insert(name) {
                header.push_str("\n   ");
                write_declaration(name, namespace, &mut header);
                known.insert(key, name.to_owned());
            }
        }
        Self { header: header + ">\n", prefixes: known }
    }

    pub fn header(&self) -> String {
        self.header.clone()
    }

    /// Tells whether RDF/XML can hold a statement, given the N-Quads spellings of its predicate and object.
    pub fn check(predicate: &str, object: &str) -> Result<(), NotXml> {
        let property = predicate.trim_matches(['<', '>']);
        if !is_element_name(property) {
            return Err(NotXml::Property(excerpt(property)));
        }
        // The spelling has an escape for every character that XML forbids.
        if object.contains('\\')
            && let Term::Literal(literal) = Term::from_spelling(object)
            && let Some(character) = literal.lexical.chars().find(|character| !is_allowed(*character))
        {
            return Err(NotXml::Character { property: excerpt(property), character });
        }
        Ok(())
    }

    /// Appends statements of the default graph, grouped by subject. `label` writes a blank node's label,
    /// which must be an XML name.
    pub fn write(
        &self,
        dataset: &Dataset,
        mut label: impl FnMut(&mut String, TermId),
        out: &mut String,
    ) -> Result<(), NotXml> {
        let (terms, mut quads) = (&dataset.terms, dataset.quads.clone());
        quads
            .iter()
            .try_for_each(|quad| Self::check(terms.spelling(quad.predicate), terms.spelling(quad.object)))?;
        let rdf_type = terms.find_iri(RDF_TYPE);
        quads.sort_unstable_by_key(|quad| (quad.subject, Some(quad.predicate) != rdf_type, *quad));
        let mut term = |id| match terms.get(id) {
            Term::Iri(iri) => named(iri.into()),
            Term::Blank => {
                let mut name = String::new();
                label(&mut name, id);
                SimpleTerm::BlankNode(BnodeId::new_unchecked(name.into()))
            }
            Term::Literal(literal) => match literal.language {
                Some(tag) => SimpleTerm::LiteralLanguage(
                    literal.lexical.into(),
                    LanguageTag::new_unchecked(tag.into()),
                    None,
                ),
                None => SimpleTerm::LiteralDatatype(
                    literal.lexical.into(),
                    IriRef::new_unchecked(literal.datatype.into()),
                ),
            },
        };
        let triples = quads.iter().map(|quad| {
            let is_plain_type = Some(quad.predicate) == rdf_type
                && terms.as_iri(quad.object).is_some_and(|class| !is_element_name(class));
            let predicate =
                if is_plain_type { named([RDF, PLAIN_TYPE].concat().into()) } else { term(quad.predicate) };
            [term(quad.subject), predicate, term(quad.object)]
        });
        let mut serializer = RdfXmlSerializer::new_stringifier();
        serializer
            .serialize_triples(triples.into_source())
            .map_err(|error| NotXml::Refused(error.to_string()))?;
        self.append_elements(serializer.as_str(), out);
        Ok(())
    }

    /// Appends what is inside the root of a document from sophia, with our prefixes. sophia takes none, and
    /// writes `<name xmlns="namespace"`. It escapes `<` wherever that starts no tag, but no carriage return.
    fn append_elements(&self, document: &str, out: &mut String) {
        let root = document.find("<rdf:RDF").and_then(|start| document[start..].split_once('>'));
        let content = root.and_then(|(_, rest)| rest.trim().strip_suffix("</rdf:RDF>")).unwrap_or_default();
        let mut open = Vec::new();
        for (index, markup) in content.split('<').skip(1).enumerate() {
            out.push_str(if index == 0 { "\t<" } else { "<" });
            let (name, mut rest) = markup.split_at(markup.find([' ', '>']).unwrap_or(0));
            if name.starts_with('/') {
                out.push('/');
                out.extend(open.pop().into_iter().flatten());
            } else {
                let declared = rest.strip_prefix(" xmlns=\"").and_then(|rest| rest.split_once('"'));
                let known =
                    declared.and_then(|(namespace, after)| Some((self.prefixes.get(namespace)?, after)));
                let parts = match known {
                    _ if name.strip_prefix("rdf:") == Some(PLAIN_TYPE) => ["rdf", ":", "type"],
                    Some((prefix, after)) => {
                        rest = after;
                        [prefix, ":", name]
                    }
                    None => ["", "", name],
                };
                out.extend(parts);
                if !rest.split_once('>').is_some_and(|(tag, _)| tag.ends_with('/')) {
                    open.push(parts);
                }
            }
            match rest.contains('\r') {
                true => out.push_str(&rest.replace('\r', "&#xD;")),
                false => out.push_str(rest),
            }
        }
    }
}

fn named(iri: Cow<'_, str>) -> SimpleTerm<'_> {
    SimpleTerm::Iri(IriRef::new_unchecked(iri.into()))
}

fn is_element_name(iri: &str) -> bool {
    names::split(iri).is_some_and(|(namespace, name)| {
        namespace != XMLNS && !(namespace == RDF && RESERVED.contains(&name))
    })
}

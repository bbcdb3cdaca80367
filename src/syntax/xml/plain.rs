//! Rewrites RDF/XML as plain XML that says the same: no DOCTYPE, entities, comments or CDATA, an absolute
//! `xml:base`, and XML literals as text. It refuses the attributes that sophia would silently ignore.

use std::{borrow::Cow, rc::Rc};

use super::{
    literal::canonical_content,
    names::{escape, write_attribute, write_declaration},
    stand_in::{self, Languages},
    tags::{Item, Tag, Tags, XML, malformed},
};
use crate::{
    rdf::Reservation,
    rdf::vocab::RDF,
    syntax::{
        ParseOptions, Prefixes,
        allowance::Allowance,
        error::{Cause, Fault},
    },
};

const XML_LITERAL: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#XMLLiteral";
const BYTES_PER_LEVEL: usize = 600;
const ITS: &str = "http://www.w3.org/2005/11/its";

type Base = Option<Rc<oxiri::Iri<String>>>;

/// What an element is in the grammar, in which nodes and properties alternate.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// `rdf:RDF`
    Root,
    Node,
    Property,
}

/// The attributes of one element that decide how it is read.
#[derive(Default)]
struct Found<'t> {
    /// The prefix and the value of `rdf:parseType`.
    parse_type: Option<(&'t str, &'t str)>,
    /// The prefix of `rdf:type`.
    type_prefix: Option<&'t str>,
    /// Whether an attribute gives a property's value or datatype, or describes the value.
    has_value: bool,
}

pub(super) struct Plain<'a> {
    tags: Tags<'a>,
    options: &'a ParseOptions,
    /// For each open element, the role of its children and its base.
    open: Vec<(Role, Base)>,
    /// sophia holds resolved IRIs back before they make statements, so they have an allowance of their own.
    allowance: Allowance,
    /// The length of the longest namespace so far.
    longest: usize,
    /// For what sophia and we keep of each open element, and for the copies of the latest text.
    memory: Reservation,
    pub languages: Languages,
    pub prefixes: Prefixes,
}

impl<'a> Plain<'a> {
    pub fn new(text: &'a str, options: &'a ParseOptions) -> Self {
        let (open, languages, prefixes) = Default::default();
        let allowance = Allowance::reserving(options.statement_bytes);
        Self {
            tags: Tags::new(text),
            options,
            open,
            allowance,
            languages,
            prefixes,
            longest: 0,
            memory: Reservation::default(),
        }
    }

    /// Where the latest tag starts.
    pub fn offset(&self) -> usize {
        self.tags.offset
    }

    /// Appends the text up to the next tag, and that tag. At the end of the document it appends nothing.
    pub fn write_next(&mut self, out: &mut String) -> Result<(), Fault> {
        let mut write = || loop {
            match self.tags.next()? {
                Item::Text(text) => escape(&text, false, out),
                Item::Aside(_) => {}
                Item::Start(tag) => return self.start(&tag, out),
                Item::End(name) => {
                    self.open.pop();
                    out.extend(["</", name, ">"]);
                    return Ok(());
                }
                Item::EndOfDocument => return Ok(()),
            }
        };
        write().map_err(|cause: Cause| cause.at(self.tags.offset))?;
        Ok(self.memory.resize(self.open.len() * (BYTES_PER_LEVEL + self.longest) + 5 * out.len())?)
    }

    fn start(&mut self, tag: &Tag<'a>, out: &mut String) -> Result<(), Cause> {
        let role = match (self.open.last(), self.tags.resolve(tag.name, false)?) {
            (Some((role, _)), _) => *role,
            (None, (_, RDF, "RDF")) => Role::Root,
            (None, _) => Role::Node,
        };
        out.extend(["<", tag.name]);
        self.write_namespaces(out)?;
        let base = self.write_base(tag, out)?;
        let found = self.write_attributes(tag, role, &base, out)?;
        if found.parse_type.is_some() && (found.has_value || found.type_prefix.is_some()) {
            return Err(malformed("an element with rdf:parseType can have no other attribute than rdf:ID"));
        }
        let children = match (found.parse_type, found.type_prefix) {
            (Some((_, "Triple")), _) => return Err(Cause::TripleTerm),
            (Some((prefix, value @ ("Resource" | "Collection"))), _) => {
                write_attribute(&[prefix, ":parseType"], value, out);
                if value == "Resource" { Role::Property } else { Role::Node }
            }
            // Section 7.2.20: any other value is read as "Literal".
            (Some((prefix, _)), _) => {
                write_attribute(&[prefix, ":datatype"], XML_LITERAL, out);
                out.push('>');
                escape(&canonical_content(&mut self.tags, &mut self.allowance)?, false, out);
                out.extend(["</", tag.name, ">"]);
                return Ok(());
            }
            // Section 7.2.21: `rdf:type` alone describes a new blank node, which sophia must be told.
            (None, Some(prefix)) if role == Role::Property && !found.has_value => {
                write_attribute(&[prefix, ":nodeID"], &format!("framegate-typed-{}", self.tags.offset), out);
                Role::Node
            }
            _ if role == Role::Node => Role::Property,
            _ => Role::Node,
        };
        out.push('>');
        self.open.push((children, base));
        Ok(())
    }

    fn write_namespaces(&mut self, out: &mut String) -> Result<(), Cause> {
        for (prefix, namespace) in self.tags.declared() {
            self.prefixes.declare(prefix, namespace);
            self.longest = self.longest.max(namespace.len());
            match Cause::of_iri(namespace, self.options.iri_bytes).filter(|_| !namespace.is_empty()) {
                None => write_declaration(prefix, namespace, out),
                Some(cause @ Cause::IriTooLong { .. }) => return Err(cause),
                Some(_) => write_declaration(prefix, &stand_in::iri(namespace), out),
            }
        }
        Ok(())
    }

    /// Gives the element's base, and writes it if sophia does not have it from the parent.
    fn write_base(&mut self, tag: &Tag<'a>, out: &mut String) -> Result<Base, Cause> {
        let given = || Some(Rc::new(oxiri::Iri::parse(self.options.base.as_ref()?.to_string()).ok()?));
        let mut base = self.open.last().map_or_else(given, |(_, base)| base.clone());
        let own = tag.attributes.iter().find(|(name, _)| *name == "xml:base");
        if let Some((_, reference)) = own {
            let resolved = base.as_ref().and_then(|base| base.resolve(reference).ok());
            let iri = resolved.map_or_else(|| reference.to_string(), oxiri::Iri::into_inner);
            Cause::of_iri(&iri, self.options.iri_bytes).map_or(Ok(()), Err)?;
            self.allowance.spend(iri.len().saturating_sub(reference.len()))?;
            base = Some(Rc::new(oxiri::Iri::parse_unchecked(iri)));
        }
        if let Some(base) = base.as_ref().filter(|_| own.is_some() || self.open.is_empty()) {
            write_attribute(&["xml:base"], base.as_str(), out);
        }
        Ok(base)
    }

    fn write_attributes<'t>(
        &mut self,
        tag: &'t Tag<'a>,
        role: Role,
        base: &Base,
        out: &mut String,
    ) -> Result<Found<'t>, Cause> {
        let mut found = Found::default();
        for (name, value) in &tag.attributes {
            // Section 6.1.2: the names that start with "xml" are XML's own.
            if name.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("xml"))
                && !name.starts_with("xml:")
            {
                continue;
            }
            let (prefix, namespace, local) = self.tags.resolve(name, true)?;
            let misplaced =
                |advice: &str| Err(malformed(format!("{name} cannot stand on {}: {advice}", tag.name)));
            let value = match (namespace, local) {
                (XML, "lang") => self.languages.tag(value),
                (XML, _) => continue,
                (ITS, "dir") => return Err(Cause::Direction),
                (RDF, "annotation" | "annotationNodeID") => return Err(Cause::TripleTerm),
                (RDF, "about") if role != Role::Node => {
                    return misplaced("a property links with rdf:resource");
                }
                (RDF, "resource" | "datatype" | "parseType") if role != Role::Property => {
                    return misplaced("it belongs on a property, and a node is named with rdf:about");
                }
                (RDF, "parseType") => {
                    found.parse_type = Some((prefix, value));
                    continue;
                }
                (RDF, "ID") => self.reference(&format!("#{value}"), base).map(|_| Cow::from(&**value))?,
                (RDF, "type") => {
                    found.type_prefix = Some(prefix);
                    self.reference(value, base)?
                }
                (RDF, "about" | "resource" | "datatype") => {
                    found.has_value = true;
                    self.reference(value, base)?
                }
                _ => {
                    found.has_value = true;
                    Cow::from(&**value)
                }
            };
            write_attribute(&[name], &value, out);
        }
        Ok(found)
    }

    /// What to give sophia for an attribute that holds an IRI.
    fn reference<'t>(&mut self, text: &'t str, base: &Base) -> Result<Cow<'t, str>, Cause> {
        match (oxiri::IriRef::parse(text), base) {
            (Ok(reference), _) if reference.is_absolute() => Ok(text.into()),
            (Ok(_), None) => Err(Cause::RelativeIri(text.to_owned())),
            (Ok(_), Some(base)) => self.allowance.spend(base.len()).map(|()| text.into()),
            (Err(_), _) => Ok(stand_in::iri(text).into()),
        }
    }
}

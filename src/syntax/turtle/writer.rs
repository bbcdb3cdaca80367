//! Statements to Turtle and TriG that people can read.

use foldhash::{HashMap, HashSet};

use super::names::{leading_name, starts_label, starts_prefix};
use crate::rdf::{
    Dataset, Iri, Quad, TermId, Terms, unbracket,
    vocab::{RDF_TYPE, XSD_BOOLEAN, XSD_INTEGER},
};

/// Writes Turtle, or TriG where statements have graph names. It keeps no state between calls, so a
/// header and any number of pieces make one document.
///
/// Each `label` argument writes a blank node's label, without `_:`. Labels are shared by the whole
/// document.
#[derive(Clone, Debug)]
pub struct TurtleWriter {
    header: String,
    prefixes: HashMap<Iri, String>,
}

impl TurtleWriter {
    /// Skips names that Turtle cannot spell, and any name or namespace that came before.
    pub fn new(prefixes: Vec<(String, Iri)>) -> Self {
        let mut writer = Self { header: String::new(), prefixes: HashMap::default() };
        let mut names = HashSet::default();
        for (name, namespace) in prefixes {
            let spellable = leading_name(&name, starts_prefix) == name;
            if spellable && !writer.prefixes.contains_key(&namespace) && names.insert(name.clone()) {
                writer.header.extend(["@prefix ", &name, ": <", &namespace, "> .\n"]);
                writer.prefixes.insert(namespace, name);
            }
        }
        if !writer.header.is_empty() {
            writer.header.push('\n');
        }
        writer
    }

    /// The prefix declarations, with which the document must start.
    pub fn header(&self) -> String {
        self.header.clone()
    }

    /// Appends the statements, grouped by graph and subject.
    pub fn write(&self, dataset: &Dataset, label: impl FnMut(&mut String, TermId), out: &mut String) {
        let rdf_type = dataset.terms.find_iri(RDF_TYPE);
        let mut quads = dataset.quads.clone();
        quads
            .sort_unstable_by_key(|quad| (quad.graph, quad.subject, Some(quad.predicate) != rdf_type, *quad));
        let mut pen = Pen { writer: self, terms: &dataset.terms, label, out };
        for graph in quads.chunk_by(|a, b| a.graph == b.graph) {
            let name = graph[0].graph;
            if let Some(name) = name {
                pen.term(name);
                pen.out.push_str(" {\n");
            }
            for (index, subject) in graph.chunk_by(|a, b| a.subject == b.subject).enumerate() {
                pen.out.push_str(if index > 0 { "\n" } else { "" });
                pen.subject(subject, if name.is_some() { "  " } else { "" });
            }
            pen.out.push_str(if name.is_some() { "}\n\n" } else { "\n" });
        }
    }

    /// Appends `subject predicate <<( s p o )>>, ... .` with an RDF 1.2 triple term per statement, or
    /// nothing if there are none. A triple term has no graph name, so those are left out.
    pub fn write_elements(
        &self,
        subject: &Iri,
        predicate: &Iri,
        dataset: &Dataset,
        label: impl FnMut(&mut String, TermId),
        out: &mut String,
    ) {
        if dataset.quads.is_empty() {
            return;
        }
        let mut pen = Pen { writer: self, terms: &dataset.terms, label, out };
        pen.iri(subject);
        pen.out.push(' ');
        pen.iri(predicate);
        for (index, quad) in dataset.quads.iter().enumerate() {
            pen.out.push_str(if index > 0 { ",\n  <<( " } else { "\n  <<( " });
            pen.term(quad.subject);
            pen.out.push(' ');
            pen.predicate(quad.predicate);
            pen.out.push(' ');
            pen.term(quad.object);
            pen.out.push_str(" )>>");
        }
        pen.out.push_str(" .\n\n");
    }

    /// The prefix and local name of `iri`, if the name needs no escapes. A namespace is looked for
    /// up to the last delimiter of each kind, so the cost does not grow with the number of prefixes.
    fn abbreviate<'a>(&'a self, iri: &'a str) -> Option<(&'a str, &'a str)> {
        [iri.rfind(['_', '-']), iri.rfind(['/', '#', ':'])].into_iter().flatten().find_map(|delimiter| {
            let (namespace, local) = iri.split_at(delimiter + 1);
            let prefix = self.prefixes.get(namespace)?;
            (leading_name(local, starts_label) == local).then_some((prefix.as_str(), local))
        })
    }
}

/// One call's output.
struct Pen<'a, L> {
    writer: &'a TurtleWriter,
    terms: &'a Terms,
    label: L,
    out: &'a mut String,
}

impl<L: FnMut(&mut String, TermId)> Pen<'_, L> {
    /// Writes statements that share their subject.
    fn subject(&mut self, quads: &[Quad], indent: &str) {
        self.out.push_str(indent);
        self.term(quads[0].subject);
        for (index, property) in quads.chunk_by(|a, b| a.predicate == b.predicate).enumerate() {
            match index {
                0 => self.out.push(' '),
                _ => self.out.extend([" ;\n  ", indent]),
            }
            self.predicate(property[0].predicate);
            for (index, quad) in property.iter().enumerate() {
                match index {
                    0 => self.out.push(' '),
                    _ => self.out.extend([",\n    ", indent]),
                }
                self.term(quad.object);
            }
        }
        self.out.push_str(" .\n");
    }

    fn predicate(&mut self, id: TermId) {
        if self.terms.as_iri(id) == Some(RDF_TYPE) { self.out.push('a') } else { self.term(id) }
    }

    /// A canonical N-Quads spelling is valid Turtle, so a literal's text is copied as it is.
    fn term(&mut self, id: TermId) {
        let spelling = self.terms.spelling(id);
        if spelling.is_empty() {
            self.out.push_str("_:");
            return (self.label)(self.out, id);
        }
        if let Some(iri) = unbracket(spelling) {
            return self.iri(iri);
        }
        let typed = spelling.strip_prefix('"').and_then(|rest| rest.strip_suffix('>')?.rsplit_once("\"^^<"));
        match typed {
            None => self.out.push_str(spelling),
            Some((text @ ("true" | "false"), XSD_BOOLEAN)) => self.out.push_str(text),
            Some((text, XSD_INTEGER)) if is_canonical_integer(text) => self.out.push_str(text),
            Some((text, datatype)) => {
                self.out.extend(["\"", text, "\"^^"]);
                self.iri(datatype);
            }
        }
    }

    fn iri(&mut self, iri: &str) {
        match self.writer.abbreviate(iri) {
            Some((prefix, local)) => self.out.extend([prefix, ":", local]),
            None => self.out.extend(["<", iri, ">"]),
        }
    }
}

/// Some readers normalize a bare number, so only those that it cannot change are written bare.
fn is_canonical_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    text == "0"
        || (digits.starts_with(|c| matches!(c, '1'..='9')) && digits.bytes().all(|b| b.is_ascii_digit()))
}

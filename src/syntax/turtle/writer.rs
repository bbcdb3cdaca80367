//! Statements to Turtle and TriG that people can read.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};

use super::{
    names::{leading_name, starts_label, starts_prefix},
    nesting::Nesting,
};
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
    pub fn new(prefixes: &[(String, Iri)]) -> Self {
        let mut writer = Self { header: String::new(), prefixes: HashMap::default() };
        let mut names = HashSet::default();
        for (name, namespace) in prefixes {
            let spellable = leading_name(name, starts_prefix) == name;
            if spellable && !writer.prefixes.contains_key(namespace) && names.insert(name) {
                writer.header.extend(["@prefix ", name, ": <", namespace, "> .\n"]);
                writer.prefixes.insert(namespace.clone(), name.clone());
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

    /// Appends the statements, grouped by graph and subject. A blank node has no label if it can be written
    /// as `[ ]` or `( )`, unless `is_shared` says that other pieces of the document have it too.
    pub fn write(
        &self,
        dataset: &Dataset,
        label: impl FnMut(&mut String, TermId),
        is_shared: impl Fn(TermId) -> bool,
        out: &mut String,
    ) {
        let (terms, mut quads) = (&dataset.terms, dataset.quads.clone());
        let rdf_type = terms.find_iri(RDF_TYPE);
        quads
            .sort_unstable_by_key(|quad| (quad.graph, quad.subject, Some(quad.predicate) != rdf_type, *quad));
        quads.dedup();
        let mut outline = Outline {
            pen: Pen { writer: self, terms, label, out },
            quads: &quads,
            nesting: Nesting::new(terms, &quads, is_shared),
            too_deep: VecDeque::new(),
        };
        quads.chunk_by(|a, b| a.graph == b.graph).for_each(|graph| outline.graph(graph));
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

/// How deep `[ ]` and `( )` nest. What lies deeper gets a label, which bounds the recursion here and in readers.
const MAX_NESTING: usize = 16;

/// Lays out the statements of one call.
struct Outline<'a, L> {
    pen: Pen<'a, L>,
    /// Sorted by graph and subject.
    quads: &'a [Quad],
    nesting: Nesting,
    /// The statements of nodes that lie too deep to be nested, and are still to be written.
    too_deep: VecDeque<&'a [Quad]>,
}

impl<'a, L: FnMut(&mut String, TermId)> Outline<'a, L> {
    fn graph(&mut self, quads: &'a [Quad]) {
        let name = quads[0].graph;
        if let Some(name) = name {
            self.pen.term(name);
            self.pen.out.push_str(" {\n");
        }
        let (margin, mut gap) = (usize::from(name.is_some()), "");
        // A node that should be nested and is still unwritten after the first round is on a cycle, or is reached from
        // one. The second round writes such nodes under a label.
        for is_second_round in [false, true] {
            for about in quads.chunk_by(|a, b| a.subject == b.subject) {
                let (subject, nesting) = (about[0].subject, &mut self.nesting);
                if nesting.is_nested(subject) != is_second_round
                    || nesting.is_written(subject)
                    || nesting.lists.is_cell(subject)
                {
                    continue;
                }
                if is_second_round {
                    nesting.take(subject, true);
                }
                let mut next = Some(about);
                while let Some(about) = next {
                    self.pen.out.push_str(std::mem::replace(&mut gap, "\n"));
                    self.subject(about, margin);
                    next = self.too_deep.pop_front();
                }
            }
        }
        self.pen.out.push_str(if name.is_some() { "}\n\n" } else { "\n" });
    }

    /// Writes statements that share their subject. `margin` counts steps of indentation.
    fn subject(&mut self, about: &[Quad], margin: usize) {
        self.indent("", margin);
        match self.nesting.is_anonymous_subject(about[0].subject) {
            true => self.pen.out.push_str("[]"),
            false => self.pen.term(about[0].subject),
        }
        self.pen.out.push(' ');
        self.properties(about, margin + 1, 0);
        self.pen.out.push_str(" .\n");
    }

    fn indent(&mut self, before: &str, margin: usize) {
        self.pen.out.push_str(before);
        self.pen.out.extend(std::iter::repeat_n("  ", margin));
    }

    fn properties(&mut self, about: &[Quad], margin: usize, depth: usize) {
        for (index, property) in about.chunk_by(|a, b| a.predicate == b.predicate).enumerate() {
            if index > 0 {
                self.indent(" ;\n", margin);
            }
            self.pen.predicate(property[0].predicate);
            self.pen.out.push(' ');
            for (index, quad) in property.iter().enumerate() {
                match index {
                    0 => {}
                    _ if self.nesting.is_nested(quad.object) => self.pen.out.push_str(", "),
                    _ => self.indent(",\n", margin + 1),
                }
                self.value(quad.object, margin, depth);
            }
        }
    }

    fn value(&mut self, value: TermId, margin: usize, depth: usize) {
        let quads = self.quads;
        if !self.nesting.is_nested(value) {
            let is_empty_list = self.nesting.lists.is_list(value);
            return if is_empty_list { self.pen.out.push_str("()") } else { self.pen.term(value) };
        }
        let about = &quads[self.nesting.take(value, depth == MAX_NESTING)];
        match about {
            [] => self.pen.out.push_str("[]"),
            _ if depth == MAX_NESTING => {
                self.too_deep.push_back(about);
                self.pen.term(value);
            }
            _ if self.nesting.lists.is_cell(value) => self.list(value, margin, depth + 1),
            [_] => {
                self.pen.out.push_str("[ ");
                self.properties(about, margin, depth + 1);
                self.pen.out.push_str(" ]");
            }
            _ => {
                self.indent("[\n", margin + 1);
                self.properties(about, margin + 1, depth + 1);
                self.indent("\n", margin);
                self.pen.out.push(']');
            }
        }
    }

    /// A long list has a line for each item, so that a change to one item changes one line.
    fn list(&mut self, head: TermId, margin: usize, depth: usize) {
        const ON_ONE_LINE: usize = 4;
        let items =
            Vec::from_iter(self.nesting.lists.items(head).map(|position| self.quads[position].object));
        let (gap, inner) = if items.len() > ON_ONE_LINE { ("\n", margin + 1) } else { (" ", 0) };
        self.pen.out.push('(');
        for item in items {
            self.indent(gap, inner);
            self.value(item, margin.max(inner), depth);
        }
        self.indent(gap, inner.saturating_sub(1));
        self.pen.out.push(')');
    }
}

/// Writes single terms.
struct Pen<'a, L> {
    writer: &'a TurtleWriter,
    terms: &'a Terms,
    label: L,
    out: &'a mut String,
}

impl<L: FnMut(&mut String, TermId)> Pen<'_, L> {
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

/// Whether the integer is in canonical form. Only such integers are written without quotes, since some readers
/// normalize a bare number.
fn is_canonical_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    text == "0"
        || (digits.starts_with(|c| matches!(c, '1'..='9')) && digits.bytes().all(|b| b.is_ascii_digit()))
}

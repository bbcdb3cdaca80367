//! Talis change sets in Turtle, with ORDF's extensions: several subjects, the graph of each
//! statement, `ordf:changeSet` and the counts. Our own property `context` lists the statements that find
//! a shared blank node.

use std::{collections::BTreeSet, fmt::Write};

use super::{Diff, Error, Heading, Patch, Sides, text};
use crate::{
    history::Commit,
    rdf::{
        Dataset, Quad, Term, TermId,
        vocab::{OWN, RDF, RDF_TYPE},
    },
    syntax::{self, ParseOptions, Syntax},
};

const CS: &str = "http://purl.org/vocab/changeset/schema#";
const ORDF: &str = "http://purl.org/NET/ordf/";
const GRAPH: &str = "http://bibliographica.org/schema/graph#";
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The property that lists statements and the property that counts them, first for removals and then for additions.
const PROPERTIES: [(&str, &str); 2] = [("removal", "removalCount"), ("addition", "additionCount")];

/// A change set is named after the commit that it leads to, so that a series of them is a chain.
fn name(commit: &Commit) -> String {
    format!("<urn:framegate:changeset:{}>", commit.id.0)
}

fn own_name([_, to]: &Heading) -> String {
    to.as_ref().map_or("_:changeset".to_owned(), name)
}

/// Adds a property to the statement about the change set that `out` ends with.
fn say(out: &mut String, property: &str, value: &str) {
    out.extend([" ;\n    ", property, " ", value]);
}

/// The prefixes, and what is known of the change set without its changes. The last statement is left open.
fn start(heading @ [from, to]: &Heading) -> String {
    let (own, mut out) = (own_name(heading), String::new());
    for (prefix, iri) in [("cs", CS), ("ordf", ORDF), ("graph", GRAPH), ("rdf", RDF), ("xsd", XSD)] {
        let _ = writeln!(out, "@prefix {prefix}: <{iri}> .");
    }
    let _ = write!(out, "\n{own} a cs:ChangeSet");
    if let Some(commit) = to {
        say(&mut out, "cs:createdDate", &format!("\"{}\"^^xsd:dateTime", commit.time));
        say(&mut out, "cs:creatorName", &text::string(&commit.committer));
        say(&mut out, "cs:changeReason", &text::string(&commit.message));
    }
    if let Some(commit) = from.as_ref().filter(|commit| name(commit) != own) {
        say(&mut out, "cs:precedingChangeSet", &name(commit));
    }
    out
}

/// The text before the parts of a change set. `counts` are the statements that all parts together remove and add.
pub(super) fn opening(heading: &Heading, counts: Sides<usize>) -> String {
    let mut out = start(heading);
    for (count, (_, counted)) in counts.iter().zip(PROPERTIES) {
        say(&mut out, &format!("ordf:{counted}"), &count.to_string());
    }
    out + " .\n"
}

impl Diff {
    pub fn changeset(&self, heading: &Heading) -> String {
        let mut out = start(heading);
        self.list_changes(&own_name(heading), true, &mut out);
        out
    }

    /// Appends the changes to a change set that has had its [`opening`].
    pub(super) fn write_changeset_part(&self, heading: &Heading, out: &mut String) {
        let own = own_name(heading);
        let _ = write!(out, "\n{own} a cs:ChangeSet");
        self.list_changes(&own, false, out);
    }

    /// Ends the open statement about the change set `own` with the changes.
    fn list_changes(&self, own: &str, with_counts: bool, out: &mut String) {
        let term = |id| self.term(id, "_:");
        let named = |node: fn(&Quad) -> TermId| -> BTreeSet<_> {
            self.changed()
                .map(node)
                .filter(|node| !self.terms.is_blank(*node) && !self.shared.contains_key(node))
                .collect()
        };
        for subject in named(|quad| quad.subject) {
            say(out, "cs:subjectOfChange", &term(subject));
        }
        let reified = |quad: &Quad| {
            let [subject, predicate, object] = [quad.subject, quad.predicate, quad.object].map(term);
            let graph = quad.graph.map(|name| format!(" ; graph:graph {}", term(name))).unwrap_or_default();
            format!(
                "[ a rdf:Statement ; rdf:subject {subject} ; rdf:predicate {predicate} ; rdf:object {object}{graph} ]"
            )
        };
        for quad in self.context_of(self.changed()) {
            say(out, &format!("<{OWN}context>"), &reified(&quad));
        }
        for (side, (listed, counted)) in self.sides.iter().zip(PROPERTIES) {
            if with_counts {
                say(out, &format!("ordf:{counted}"), &side.changed().count().to_string());
            }
            let property = format!("cs:{listed}");
            side.changed().for_each(|quad| say(out, &property, &reified(quad)));
        }
        out.push_str(" .\n");
        // The default graph has no name, so its subjects stand for it.
        for changed in named(|quad| quad.graph.unwrap_or(quad.subject)) {
            let _ = writeln!(out, "{} ordf:changeSet {own} .", term(changed));
        }
    }
}

struct Document(Dataset);

impl Document {
    fn values(&self, subject: TermId, namespace: &str, name: &str) -> Vec<TermId> {
        let predicate = self.0.terms.find_iri(&[namespace, name].concat());
        let own = self.0.about(subject).iter();
        own.filter(|quad| Some(quad.predicate) == predicate).map(|quad| quad.object).collect()
    }

    fn change_set(&self) -> Result<TermId, Error> {
        let Dataset { terms, quads } = &self.0;
        let [is_a, class, removal, addition] =
            [RDF_TYPE.to_owned(), format!("{CS}ChangeSet"), format!("{CS}removal"), format!("{CS}addition")]
                .map(|iri| terms.find_iri(&iri));
        let changing = quads.iter().filter(|quad| [removal, addition].contains(&Some(quad.predicate)));
        let mut sets: BTreeSet<_> = changing.map(|quad| quad.subject).collect();
        if sets.is_empty() {
            let typed = quads.iter().find(|quad| (Some(quad.predicate), Some(quad.object)) == (is_a, class));
            sets.extend(typed.map(|quad| quad.subject));
        }
        match sets.first() {
            Some(set) if sets.len() == 1 => Ok(*set),
            Some(_) => Err(Error::Invalid("it has several change sets; send them one at a time".to_owned())),
            None => Err(Error::Invalid(format!("it has no <{CS}ChangeSet>; check its format and prefixes"))),
        }
    }

    /// The statement that `node` reifies.
    fn statement(&self, node: TermId) -> Option<Quad> {
        let terms = &self.0.terms;
        let one = |name| <[TermId; 1]>::try_from(self.values(node, RDF, name)).ok().map(|[value]| value);
        let graphs = [self.values(node, GRAPH, "graph"), self.values(node, ORDF, "graph")].concat();
        let (subject, predicate, graph) = (one("subject")?, one("predicate")?, graphs.first().copied());
        let is_node = |id| terms.is_blank(id) || terms.as_iri(id).is_some();
        let is_sound = is_node(subject)
            && terms.as_iri(predicate).is_some()
            && graphs.iter().all(|name| Some(*name) == graph && is_node(*name));
        is_sound.then_some(Quad { subject, predicate, object: one("object")?, graph })
    }

    fn statements(&self, set: TermId, (listed, counted): (&str, &str)) -> Result<Vec<Quad>, Error> {
        let Dataset { terms, quads } = &self.0;
        let nodes = self.values(set, CS, listed);
        for count in self.values(set, ORDF, counted) {
            if !matches!(terms.get(count), Term::Literal(count) if count.lexical.parse() == Ok(nodes.len())) {
                let found = nodes.len();
                return Err(Error::Invalid(format!(
                    "its ordf:{counted} is not the {found} that it lists; check that it is whole"
                )));
            }
        }
        let unsound = |node| {
            let own: Vec<_> = quads.iter().filter(|quad| quad.subject == node).copied().collect();
            Error::Invalid(format!(
                "a cs:{listed} is no statement; give it one node as rdf:subject, one IRI as rdf:predicate, \
                 one rdf:object and at most one graph. It has: {}",
                text::quote(terms, &own)
            ))
        };
        nodes.into_iter().map(|node| self.statement(node).ok_or_else(|| unsound(node))).collect()
    }
}

pub(super) fn read(text: &str, options: &ParseOptions) -> Result<Patch, Error> {
    let document = Document(syntax::parse(text, Syntax::Turtle, options)?);
    let set = document.change_set()?;
    let [delete, insert] = PROPERTIES.map(|properties| document.statements(set, properties));
    let context: Option<_> =
        document.values(set, OWN, "context").into_iter().map(|node| document.statement(node)).collect();
    let context = context.ok_or_else(|| {
        Error::Invalid(format!(
            "an <{OWN}context> is no statement; give it an rdf:subject, rdf:predicate and rdf:object"
        ))
    })?;
    let mut patch = Patch { delete: delete?, insert: insert?, terms: document.0.terms, ..Patch::default() };
    patch.set_context(context);
    if options.merge_graphs {
        patch.delete.iter_mut().chain(&mut patch.insert).for_each(|quad| quad.graph = None);
    }
    Ok(patch)
}

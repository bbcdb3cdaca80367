//! Has json-ld expand a document, and sorts its statements by the graph that they are in.

use std::{
    collections::{BTreeMap, BTreeSet},
    mem,
};

use foldhash::HashMap;
use json_ld::{
    Context, Expand, Id, LdQuads, Node, Object, ValidId,
    expansion::Options,
    quad::{ObjectRef, PropertyRef, QuadRef},
    rdf::{RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE},
    syntax::Value,
};

use super::{
    Reason,
    contexts::RemoteContexts,
    json::{self, ContextSize},
    literal, meter,
    names::{BlankName, IriName, Labeller, Name, Origin, Vocabulary},
    outcome::quote,
    statements::{self, Statement, Term},
};
use crate::rdf::vocab::OWN;

/// A bundle's nodes are expanded this many at a time, since expanded nodes take much memory.
const NODES_AT_ONCE: usize = 1000;

/// The statements of each named graph, or why they are not known for sure.
#[derive(Default)]
pub struct Graphs(BTreeMap<Term, Result<Vec<Statement>, Reason>>);

impl Graphs {
    /// A graph that the document does not have is empty, as that of a deletion is.
    pub fn take(&mut self, name: &str) -> Result<Vec<Statement>, Reason> {
        self.0.remove(&Term::Iri(name.to_owned())).unwrap_or(Ok(Vec::new()))
    }

    /// The name of a graph that has not been taken.
    pub fn first_name(&self) -> Option<String> {
        self.0.keys().next().map(|name| match name {
            Term::Iri(iri) => format!("<{}>", quote(iri)),
            _ => "of a blank node".to_owned(),
        })
    }

    fn add(&mut self, name: Term, more: Result<Vec<Statement>, Reason>) {
        match (self.0.entry(name).or_insert(Ok(Vec::new())), more) {
            (Ok(statements), Ok(more)) => statements.extend(more),
            (known @ Ok(_), Err(reason)) => *known = Err(reason),
            (Err(_), _) => {}
        }
    }
}

/// Reads the whole document as any processor would, so a bundle's outer context counts too.
pub fn graphs(mut document: Value, contexts: &RemoteContexts) -> Result<Graphs, Reason> {
    meter::add_contexts(ContextSize::within(&document));
    let (loader, mut labeller, mut reader) =
        (contexts.for_document(), Labeller::default(), Reader::default());
    reader.odd_prefixes.extend(json::odd_prefixes(&document));
    let mut nodes = included_nodes(&mut document).map(mem::take).unwrap_or_default().into_iter();
    loop {
        if let Some(included) = included_nodes(&mut document) {
            *included = nodes.by_ref().take(NODES_AT_ONCE).collect();
        }
        let (context, mut vocabulary) = (Context::new(Name::base()), Vocabulary);
        let expansion = document.expand_full(&mut vocabulary, context, None, &loader, Options::default(), ());
        let mut expanded = futures_executor::block_on(expansion).map_err(Reason::unreadable)?;
        expanded.identify_all_with(&mut vocabulary, &mut labeller);
        reader.odd_prefixes.extend(loader.odd_prefixes.take());
        expanded.quads().try_for_each(|quad| reader.read(quad))?;
        if nodes.len() == 0 {
            return Ok(reader.graphs);
        }
        // The manifest is large, and once is enough for it.
        if let Some(manifest) = json::member_mut(&mut document, "manifest") {
            *manifest = Value::Null;
        }
    }
}

fn included_nodes(bundle: &mut Value) -> Option<&mut Vec<Value>> {
    json::member_mut(json::member_mut(bundle, "objects")?, "@included")?.as_array_mut()
}

/// Turns the quads of expanded nodes into statements (JSON-LD 1.1 API, 8.1 and 8.4). Where the
/// specification drops a statement without a word, its graph gets a reason instead.
#[derive(Default)]
struct Reader {
    graphs: Graphs,
    /// Gives the labels of the document a form that sophia accepts.
    numbers: HashMap<(Origin, String), usize>,
    /// Counts the list cells and the strings of N-Quads, whose blank nodes json-ld does not label.
    unlabelled: usize,
    odd_prefixes: BTreeSet<String>,
}

impl Reader {
    fn read(&mut self, quad: QuadRef<'_, IriName, BlankName>) -> Result<(), Reason> {
        let (name, statements) = match quad.0 {
            Some(graph) => (self.id(graph)?, self.statements(quad)),
            None => {
                let Some(text) = carried_nquads(&quad) else { return Ok(()) };
                (self.id(quad.1)?, statements::from_nquads(text, &self.new_label()))
            }
        };
        self.graphs.add(name, statements);
        Ok(())
    }

    fn statements(&mut self, quad: QuadRef<'_, IriName, BlankName>) -> Result<Vec<Statement>, Reason> {
        let (QuadRef(_, subject, property, value), mut statements) = (quad, Vec::new());
        let predicate = match property {
            PropertyRef::Type => iri(RDF_TYPE),
            PropertyRef::Ref(Id::Valid(ValidId::Blank(name))) => return Err(Reason::refused(&name.text)),
            PropertyRef::Ref(id) => self.id(id)?,
        };
        let object = match value {
            ObjectRef::Object(object) => self.object(object, &mut statements)?,
            ObjectRef::Node(node) => self.node(node)?,
            ObjectRef::Ref(id) => self.id(id)?,
        };
        state([self.id(subject)?, predicate, object], &mut statements);
        statements.iter().flat_map(Statement::terms).try_for_each(|term| self.refuse_odd_prefix(term))?;
        Ok(statements)
    }

    fn refuse_odd_prefix(&self, term: &Term) -> Result<(), Reason> {
        let (Term::Iri(iri) | Term::Typed { datatype: iri, .. }) = term else { return Ok(()) };
        meter::step(0);
        match self.odd_prefixes.iter().find(|prefix| iri.contains(prefix.as_str())) {
            Some(prefix) => Err(Reason::OddPrefix(quote(prefix))),
            None => Ok(()),
        }
    }

    /// The statements of a list's cells are added to `cells`.
    fn object(
        &mut self,
        object: &Object<IriName, BlankName>,
        cells: &mut Vec<Statement>,
    ) -> Result<Term, Reason> {
        match object {
            Object::Value(value) => literal::term(value),
            Object::Node(node) => self.node(node),
            Object::List(items) => items.iter().rev().try_fold(iri(RDF_NIL), |rest, item| {
                let (cell, first) = (Term::Blank(self.new_label()), self.object(item.inner(), cells)?);
                state([cell.clone(), iri(RDF_FIRST), first], cells);
                state([cell.clone(), iri(RDF_REST), rest], cells);
                Ok(cell)
            }),
        }
    }

    fn node(&mut self, node: &Node<IriName, BlankName>) -> Result<Term, Reason> {
        self.id(node.id.as_ref().ok_or_else(|| Reason::unreadable("json-ld left a node without a label"))?)
    }

    fn id(&mut self, id: &Id<IriName, BlankName>) -> Result<Term, Reason> {
        match id {
            Id::Valid(ValidId::Iri(name)) => Ok(iri(&name.text)),
            Id::Valid(ValidId::Blank(name)) => {
                let (key, next) = ((name.origin, name.text.as_str().to_owned()), self.numbers.len());
                Ok(Term::Blank(format!("b{}", self.numbers.entry(key).or_insert(next))))
            }
            Id::Invalid(text) => Err(Reason::refused(text)),
        }
    }

    fn new_label(&mut self) -> String {
        self.unlabelled += 1;
        format!("u{}", self.unlabelled)
    }
}

fn iri(iri: &json_ld::Iri) -> Term {
    Term::Iri(iri.as_str().to_owned())
}

fn state(triple: [Term; 3], statements: &mut Vec<Statement>) {
    let statement = Statement { triple, graph: None };
    meter::step(statement.bytes());
    statements.push(statement);
}

/// Graphs cannot nest, so a version that has graph names of its own is carried as a string.
fn carried_nquads<'q>(quad: &QuadRef<'q, IriName, BlankName>) -> Option<&'q str> {
    let QuadRef(_, _, PropertyRef::Ref(Id::Valid(ValidId::Iri(property))), ObjectRef::Object(value)) = *quad
    else {
        return None;
    };
    value.as_value()?.as_str().filter(|_| property.text.as_str().strip_prefix(OWN) == Some("nquads"))
}

//! The SPARQL that replaces objects in a store, whatever the store has of them.
//!
//! An update cannot name a stored blank node, and the statements of an erased version are not there to be
//! matched. So the mirror keeps a ledger, a graph of its own in the store, and finds an object's statements
//! by that:
//!
//! | In the ledger | Says |
//! | --- | --- |
//! | `object fg:holds subject` | The statements about this subject in the default graph are the object's |
//! | `object fg:holdsIn part`, `part fg:graph graph; fg:subject subject` | The same in a named graph |
//! | `object fg:uses key`, `key fg:node blank` | A blank node that later updates must find again |
//! | `ledger fg:position "…"` | How far the store has come |
//!
//! Sending an update twice, or again after a part of it, gives the same store.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Write,
};

use crate::{
    api::ObjectStatements,
    cli::{Error, Result},
    object::anonymous,
    patch::sparql_constant,
    rdf::{Canonical, Hash, Iri, unbracket, vocab::OWN},
};

const LEDGER: &str = "urn:framegate:mirror";

/// Where a mirror's statements are in the store.
pub struct Layout {
    /// The graph for the dataset's default graph, unless that is the store's.
    graph: Option<String>,
    ledger: String,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Term {
    /// An IRI or a literal, or a blank node's label that holds within one operation.
    Spelled(String),
    /// A blank node, by its key in the ledger.
    Keyed(String),
}

impl Term {
    fn text(&self) -> &str {
        let (Self::Spelled(text) | Self::Keyed(text)) = self;
        text
    }
}

/// Which of subject, object and graph name are keyed. `None` is the store's default graph.
type Shape = (bool, bool, Option<bool>);

/// The shape of the ledger's statements about keyed nodes.
const LEDGER_SHAPE: Shape = (false, true, Some(false));

/// What an update adds.
#[derive(Default)]
struct Additions {
    /// The statements without keys, by graph.
    data: BTreeMap<Option<String>, String>,
    /// The others, as rows of `VALUES`.
    rows: BTreeMap<Shape, String>,
    keys: BTreeSet<String>,
    /// The named subjects and parts, which another object may have held until now.
    subjects: BTreeSet<String>,
    parts: BTreeSet<String>,
}

impl Additions {
    fn add(&mut self, subject: &Term, predicate: &str, object: &Term, graph: Option<&Term>) {
        let is_keyed = |term: &Term| matches!(term, Term::Keyed(_));
        let triple = format_args!("{} {predicate} {}", subject.text(), object.text());
        let _ = match (is_keyed(subject), is_keyed(object), graph.map(is_keyed)) {
            (false, false, None | Some(false)) => {
                writeln!(
                    self.data.entry(graph.map(|graph| graph.text().to_owned())).or_default(),
                    "{triple} ."
                )
            }
            shape => {
                writeln!(self.rows.entry(shape).or_default(), "({triple} {})", graph.map_or("", Term::text))
            }
        };
    }
}

fn in_graph(graph: Option<&str>, triples: &str) -> String {
    graph.map_or_else(|| triples.to_owned(), |graph| format!("GRAPH {graph} {{ {triples} }}"))
}

fn values(variable: &str, terms: impl IntoIterator<Item = String>) -> Option<String> {
    let terms = Vec::from_iter(terms);
    (!terms.is_empty()).then(|| format!("VALUES {variable} {{ {} }}", terms.join(" ")))
}

fn is_shared(spelling: &str) -> bool {
    unbracket(spelling).and_then(anonymous::object_of).is_some()
}

impl Layout {
    pub fn new(graph: Option<&Iri>) -> Self {
        let ledger = graph.map_or_else(|| format!("<{LEDGER}>"), |graph| format!("<{LEDGER}:{graph}>"));
        Self { graph: graph.map(|graph| format!("<{graph}>")), ledger }
    }

    fn in_ledger(&self, triples: &str) -> String {
        in_graph(Some(&self.ledger), triples)
    }

    /// One request of several operations.
    pub fn request(operations: &[String]) -> String {
        format!("PREFIX fg: <{OWN}>\n{}\n", operations.join(" ;\n"))
    }

    fn position(&self, value: &str) -> String {
        self.in_ledger(&format!("{} fg:position {value}", self.ledger))
    }

    pub fn select_position(&self) -> String {
        Self::request(&[format!("SELECT ?position {{ {} }}", self.position("?position"))])
    }

    pub fn select_objects(&self, limit: usize) -> String {
        let held = self.in_ledger("{ ?object fg:holds ?held } UNION { ?object fg:holdsIn ?held }");
        Self::request(&[format!("SELECT DISTINCT ?object {{ {held} }} LIMIT {limit}")])
    }

    /// Only the first position is written to a store that has none. So a store that loses its data between
    /// two requests is not left with a position that claims the data.
    pub fn set_position(&self, position: &str, is_first: bool) -> String {
        let literal = sparql_constant(&oxrdf::Literal::from(position).to_string());
        let (old, new) = (self.position("?old"), self.position(&literal));
        let condition = if is_first { format!("OPTIONAL {{ {old} }}") } else { old.clone() };
        format!("DELETE {{ {old} }} INSERT {{ {new} }} WHERE {{ {condition} }}")
    }

    pub fn drop_ledger(&self) -> String {
        format!("DROP SILENT GRAPH {}", self.ledger)
    }

    /// The operations that give the objects these statements, and no others.
    pub fn replace(&self, objects: &[ObjectStatements]) -> Result<Vec<String>> {
        let mut additions = Additions::default();
        for (number, object) in objects.iter().enumerate() {
            self.add_object(number, object, &mut additions)?;
        }
        let Additions { data, rows, keys, subjects, parts } = additions;
        let mut operations = Vec::new();
        if let Some(objects) = values("?object", objects.iter().map(|one| format!("<{}>", one.object))) {
            operations.extend(self.remove_subjects(&objects));
            operations.extend(self.remove_parts(&objects));
            operations.extend(self.release_keys(&objects));
        }
        operations.extend(values("?s", subjects).iter().flat_map(|subjects| self.remove_subjects(subjects)));
        operations.extend(values("?part", parts).iter().flat_map(|parts| self.remove_parts(parts)));
        if let Some(keys) = values("?key", keys) {
            let (new, known) = (self.in_ledger("?key fg:node []"), self.in_ledger("?key fg:node ?node"));
            operations.push(format!("INSERT {{ {new} }} WHERE {{ {keys} FILTER NOT EXISTS {{ {known} }} }}"));
        }
        if !data.is_empty() {
            let graphs: String =
                data.iter().map(|(graph, triples)| in_graph(graph.as_deref(), triples)).collect();
            operations.push(format!("INSERT DATA {{\n{graphs}}}"));
        }
        // The ledger comes first, so that a store without transactions never has a statement that it lacks.
        let (ledger, others): (Vec<_>, Vec<_>) = rows.iter().partition(|(shape, _)| **shape == LEDGER_SHAPE);
        operations
            .extend(ledger.into_iter().chain(others).map(|(shape, rows)| self.insert_rows(*shape, rows)));
        Ok(operations)
    }

    fn add_object(&self, number: usize, object: &ObjectStatements, additions: &mut Additions) -> Result {
        let content = Canonical::from_text(&object.statements);
        let (name, ledger) =
            (Term::Spelled(format!("<{}>", object.object)), Term::Spelled(self.ledger.clone()));
        // Labels are enough, unless the statements take several operations or a blank node names a graph.
        let needs_keys = anonymous::mentions_any(&content)
            || content.spellings().any(|(.., graph)| graph.is_some_and(|graph| graph.starts_with('_')));
        let scope = Hash::of(object.object.as_str());
        let term = |spelling: &str| match spelling.strip_prefix("_:") {
            Some(label) if needs_keys => Term::Keyed(format!("<{LEDGER}-node:{scope}#{label}>")),
            Some(label) => Term::Spelled(format!("_:o{number}{label}")),
            None if is_shared(spelling) => Term::Keyed(spelling.to_owned()),
            None => Term::Spelled(sparql_constant(spelling)),
        };
        let (mut held, mut keys) = (BTreeSet::new(), BTreeSet::new());
        let default_graph = self.graph.clone().map(Term::Spelled);
        for (subject, predicate, value, graph) in content.spellings() {
            if let Some(graph) =
                graph.filter(|graph| unbracket(graph).is_some_and(|iri| iri.starts_with(LEDGER)))
            {
                return Err(Error::Failed(format!(
                    "{} has statements in the graph {graph}, a name that the mirror keeps for itself; rename that graph",
                    name.text()
                )));
            }
            held.insert((subject, graph));
            let (subject, value, graph) = (term(subject), term(value), graph.map(term));
            additions.add(&subject, predicate, &value, graph.as_ref().or(default_graph.as_ref()));
            let terms = [Some(subject), Some(value), graph].into_iter().flatten();
            keys.extend(terms.filter_map(|term| if let Term::Keyed(key) = term { Some(key) } else { None }));
        }
        for (subject, graph) in held {
            let is_named = |spelling: &str| spelling.starts_with('<');
            let Some(graph) = graph else {
                additions.add(&name, &format!("<{OWN}holds>"), &term(subject), Some(&ledger));
                additions
                    .subjects
                    .extend((is_named(subject) && !is_shared(subject)).then(|| subject.to_owned()));
                continue;
            };
            // Only a part without blank nodes can move to another object, and it keeps its name there.
            let can_move = is_named(subject) && is_named(graph);
            let scope = if can_move { "" } else { object.object.as_str() };
            let part = format!("<{LEDGER}-part:{}>", Hash::of(format!("{scope} {subject} {graph}")));
            additions.parts.extend(can_move.then(|| part.clone()));
            let part = Term::Spelled(part);
            additions.add(&name, &format!("<{OWN}holdsIn>"), &part, Some(&ledger));
            additions.add(&part, &format!("<{OWN}graph>"), &term(graph), Some(&ledger));
            additions.add(&part, &format!("<{OWN}subject>"), &term(subject), Some(&ledger));
        }
        for key in keys {
            additions.add(&name, &format!("<{OWN}uses>"), &Term::Spelled(key.clone()), Some(&ledger));
            additions.keys.insert(key);
        }
        Ok(())
    }

    /// `chosen` gives `?object` or `?s` its values.
    fn remove_subjects(&self, chosen: &str) -> [String; 2] {
        let (held, statement) =
            (self.in_ledger("?object fg:holds ?s"), in_graph(self.graph.as_deref(), "?s ?p ?o"));
        [
            format!("DELETE {{ {statement} }} WHERE {{ {chosen} {held} {statement} }}"),
            format!("DELETE {{ {held} }} WHERE {{ {chosen} {held} }}"),
        ]
    }

    /// `chosen` gives `?object` or `?part` its values.
    fn remove_parts(&self, chosen: &str) -> [String; 2] {
        let held = self.in_ledger("?object fg:holdsIn ?part . ?part fg:graph ?g ; fg:subject ?s");
        [
            format!(
                "DELETE {{ GRAPH ?g {{ ?s ?p ?o }} }} WHERE {{ {chosen} {held} GRAPH ?g {{ ?s ?p ?o }} }}"
            ),
            format!("DELETE {{ {held} }} WHERE {{ {chosen} {held} }}"),
        ]
    }

    /// Forgets the keys of the objects, and the nodes of those keys that no other object uses.
    fn release_keys(&self, objects: &str) -> [String; 3] {
        let (used, node) = (self.in_ledger("?object fg:uses ?key"), self.in_ledger("?key fg:node ?node"));
        let released = self.in_ledger(&format!("{} fg:released ?key", self.ledger));
        [
            format!("DELETE {{ {used} }} INSERT {{ {released} }} WHERE {{ {objects} {used} }}"),
            format!("DELETE {{ {node} }} WHERE {{ {released} {node} FILTER NOT EXISTS {{ {used} }} }}"),
            format!("DELETE WHERE {{ {released} }}"),
        ]
    }

    fn insert_rows(&self, (subject, object, graph): Shape, rows: &str) -> String {
        let (mut columns, mut lookups) = (String::new(), String::new());
        let all = [("?s", Some(subject)), ("?p", Some(false)), ("?o", Some(object)), ("?g", graph)];
        for (variable, is_keyed) in all {
            match is_keyed {
                Some(true) => {
                    columns += &format!("{variable}Key ");
                    lookups += &format!("{variable}Key fg:node {variable} . ");
                }
                Some(false) => columns += &format!("{variable} "),
                None => {}
            }
        }
        let (statement, lookups) = (in_graph(graph.map(|_| "?g"), "?s ?p ?o"), self.in_ledger(&lookups));
        format!("INSERT {{ {statement} }} WHERE {{ VALUES ({columns}) {{\n{rows}}} {lookups} }}")
    }
}

//! A SPARQL 1.1 Update that keeps a triple store in step.
//!
//! A store's blank nodes can only be found by a pattern. A cluster's pattern says that its nodes are
//! blank, differ from each other and have no further statements, so it fits exact twins alone, and
//! one of those is deleted. A shared node that stays is found by its context.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Write,
};

use super::{Diff, Inexpressible};
use crate::rdf::{Quad, TermId};

/// The most pairs of look-alike blank nodes in one cluster that the filters may have to keep apart.
pub(super) const MAX_COMPARISONS: usize = 20_000;

/// A statement as one of its blank nodes sees it: the predicate, the other end and the graph.
type Arm = (TermId, TermId, Option<TermId>);

/// The statements that have a blank node as their subject, and those that have it as their value.
type Arms = [Vec<Arm>; 2];

impl Diff {
    pub fn sparql(&self) -> Result<String, Inexpressible> {
        let (terms, [old, new]) = (&self.terms, &self.sides);
        if self.changed().any(|quad| quad.graph.is_some_and(|graph| terms.is_blank(graph))) {
            return Err(Inexpressible::BlankGraphName);
        }
        let data = |id| constant(&self.term(id, "?"));
        let operation = |verb: &str, context: &[Quad], quads: &[Quad]| match context {
            [] => format!("{verb} DATA {{\n{}}}", block(quads, data)),
            _ => format!("{verb} {{\n{}}} WHERE {{\n{}}}", block(quads, data), block(context, data)),
        };
        let (mut operations, mut inserted) = (Vec::new(), BTreeMap::new());
        for (context, [lost, gained]) in self.by_context([&old.ground, &new.ground]) {
            operations.extend((!lost.is_empty()).then(|| operation("DELETE", &context, &lost)));
            inserted.extend((!gained.is_empty()).then_some((context, gained)));
        }
        for cluster in &old.clusters {
            operations.push(delete_cluster(self, cluster)?);
        }
        for cluster in &new.clusters {
            inserted.entry(self.context_of(cluster)).or_default().extend(cluster);
        }
        operations.extend(inserted.iter().map(|(context, quads)| operation("INSERT", context, quads)));
        Ok(operations.join(" ;\n") + "\n")
    }
}

/// SPARQL undoes `\u` escapes before it reads strings (section 19.2), even where the backslash is
/// itself escaped. So a `u` that follows a backslash of the text is written as an escape too.
pub fn constant(spelling: &str) -> String {
    let mut pieces = spelling.split("\\\\");
    let mut out = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.as_bytes().first() {
            Some(letter @ (b'u' | b'U')) => _ = write!(out, "\\\\\\u{letter:04X}{}", &piece[1..]),
            _ => out.extend(["\\\\", piece]),
        }
    }
    out
}

fn block<'q>(quads: impl IntoIterator<Item = &'q Quad>, term: impl Fn(TermId) -> String) -> String {
    let line = |quad: &Quad| {
        let triple = [quad.subject, quad.predicate, quad.object].map(&term).join(" ");
        match quad.graph {
            Some(graph) => format!("  GRAPH {} {{ {triple} }}\n", term(graph)),
            None => format!("  {triple} .\n"),
        }
    };
    quads.into_iter().map(line).collect()
}

fn delete_cluster(diff: &Diff, cluster: &[Quad]) -> Result<String, Inexpressible> {
    let terms = &diff.terms;
    let term = |id: TermId| match terms.is_blank(id) {
        true => format!("?n{}", id.index()),
        false => constant(&diff.term(id, "?")),
    };
    let mut nodes = BTreeMap::<TermId, Arms>::new();
    for &Quad { subject, predicate, object, graph } in cluster {
        for (end, (node, other)) in [(subject, object), (object, subject)].into_iter().enumerate() {
            if terms.is_blank(node) {
                nodes.entry(node).or_default()[end].push((predicate, other, graph));
            }
        }
    }
    let mut filters = String::new();
    // Given the other filters, only nodes with the same kinds of statements could be bound alike.
    let mut alike = BTreeMap::<_, Vec<_>>::new();
    let mut comparisons = 0;
    for (node, arms) in &nodes {
        let node = term(*node);
        let _ = writeln!(filters, "  FILTER (isBlank({node}))");
        let _ = writeln!(filters, "  FILTER NOT EXISTS {{ GRAPH {node} {{ ?s ?p ?o }} }}");
        for (triple, arms) in [format!("{node} ?p ?o"), format!("?o ?p {node}")].iter().zip(arms) {
            for (pattern, is_named) in [(triple.clone(), false), (format!("GRAPH ?g {{ {triple} }}"), true)] {
                let known = arms.iter().filter(|(.., graph)| graph.is_some() == is_named);
                let others = known.map(|(predicate, other, graph)| {
                    let graph = graph.map(|graph| format!(" && ?g = {}", term(graph))).unwrap_or_default();
                    format!(" FILTER (!(?p = {} && sameTerm(?o, {}){graph}))", term(*predicate), term(*other))
                });
                let _ =
                    writeln!(filters, "  FILTER NOT EXISTS {{ {pattern}{} }}", others.collect::<String>());
            }
        }
        let kind =
            |&(predicate, other, graph): &Arm| (predicate, (!terms.is_blank(other)).then_some(other), graph);
        let kinds = arms.each_ref().map(|arms| arms.iter().map(kind).collect::<BTreeSet<_>>());
        let earlier = alike.entry(kinds).or_default();
        comparisons += earlier.len();
        if comparisons > MAX_COMPARISONS {
            return Err(Inexpressible::LookAlikes(MAX_COMPARISONS));
        }
        if !earlier.is_empty() {
            let _ = writeln!(filters, "  FILTER ({node} NOT IN ({}))", earlier.join(", "));
        }
        earlier.push(node);
    }
    let (context, pattern) = (block(&diff.context_of(cluster), term), block(cluster, term));
    Ok(format!("DELETE {{\n{pattern}}} WHERE {{ SELECT * WHERE {{\n{context}{pattern}{filters}}} LIMIT 1 }}"))
}

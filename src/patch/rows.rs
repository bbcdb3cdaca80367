//! [RDF Patch](https://jena.apache.org/documentation/rdf-patch).
//!
//! The format names a blank node by an identifier inside a store, and a dataset here has none. So a cluster is deleted
//! whole and added whole, under labels that follow from its statements and so are the same in every patch. A blank node
//! that objects share has a lasting label of its own. `H context` rows have the statements that find it in any dataset.

use foldhash::{HashMap, HashSet};

use super::{
    Diff, Error, Heading, Inexpressible, Patch,
    diff::{Side, stand_in},
    text,
};
use crate::{
    object::clusters,
    rdf::{Budget, Canonical, Quad, Term, TermId, TooComplex},
    syntax::{self, ParseOptions, Row},
};

const CONTEXT_HEADER: &str = "H context ";

/// How many bytes of a cluster's hash are in the labels of its blank nodes.
const LABEL_BYTES: usize = 12;

type Labels = HashMap<TermId, String>;

pub(super) const CLOSING: &str = "TC .\n";

/// What comes before the changes. `context` has the [rows of the context](Diff::context_headers).
pub(super) fn opening([from, to]: &Heading, context: &str) -> String {
    let mut out = String::new();
    for (name, commit) in [("id", to), ("prev", from)] {
        out.extend(commit.iter().map(|commit| format!("H {name} <{}> .\n", commit.id)));
    }
    out + context + "TX .\n"
}

impl Diff {
    pub fn rdf_patch(&self, heading: &Heading) -> Result<String, Inexpressible> {
        let mut out = opening(heading, &self.context_headers());
        self.write_rows(&mut out)?;
        Ok(out + CLOSING)
    }

    /// Labels for the blank nodes of one side, which are the same in every patch. Equal clusters are numbered, and the
    /// changed ones among them get the last numbers.
    fn lasting_labels(&self, side: &Side) -> Result<Labels, TooComplex> {
        let changed: HashSet<_> = side
            .clusters
            .iter()
            .flatten()
            .flat_map(Quad::nodes)
            .filter(|node| self.terms.is_blank(*node))
            .collect();
        if changed.is_empty() {
            return Ok(Labels::default());
        }
        // Treat shared nodes as named, so that the labels of the clusters below them do not change with their
        // referrers.
        let (mut terms, mut labels) = (self.terms.clone(), self.export_labels.clone());
        let names: HashMap<_, _> =
            labels.iter().map(|(node, label)| (*node, stand_in(&mut terms, label))).collect();
        let all = Vec::from_iter(
            side.all.iter().map(|quad| quad.map_nodes(|node| names.get(&node).copied().unwrap_or(node))),
        );
        let mut found = Vec::from_iter(clusters(&terms, &all).iter().map(|cluster| cluster.with_pointers()));
        found.sort_by_key(|cluster| cluster.iter().flat_map(Quad::nodes).any(|node| changed.contains(&node)));
        let (mut twins, budget) = (HashMap::<_, usize>::default(), Budget::new(self.steps));
        for cluster in found {
            let (canonical, numbers) = Canonical::with_labels(&terms, &self.marks.on(&cluster), &budget)?;
            let (hash, twin) = (
                hex::encode(&canonical.hash().as_bytes()[..LABEL_BYTES]),
                twins.entry(canonical.hash()).or_default(),
            );
            labels
                .extend(numbers.into_iter().map(|(node, number)| (node, format!("c{hash}t{twin}n{number}"))));
            *twin += 1;
        }
        Ok(labels)
    }

    fn write_statement(&self, quad: &Quad, labels: &Labels, out: &mut String) {
        for id in [quad.subject, quad.predicate, quad.object].into_iter().chain(quad.graph) {
            match labels.get(&id) {
                Some(label) => out.extend(["_:", label, " "]),
                None => out.extend([&*self.term(id, "_:"), " "]),
            }
        }
        out.push('.');
    }

    pub(super) fn context_headers(&self) -> String {
        let mut out = String::new();
        for quad in self.context_of(self.changed()) {
            let mut statement = String::new();
            self.write_statement(&quad, &Labels::default(), &mut statement);
            out.extend([CONTEXT_HEADER, &text::string(&statement), " .\n"]);
        }
        out
    }

    pub(super) fn write_rows(&self, out: &mut String) -> Result<(), Inexpressible> {
        for (code, side) in ["D ", "A "].into_iter().zip(&self.sides) {
            let labels = self.lasting_labels(side).map_err(|_| Inexpressible::Unlabelled)?;
            for quad in side.changed() {
                out.push_str(code);
                self.write_statement(quad, &labels, out);
                out.push('\n');
            }
        }
        Ok(())
    }
}

/// Rows take effect in order: a statement's first row says whether it must be there, and its last
/// whether it stays.
pub(super) fn read(text: &str, options: &ParseOptions) -> Result<Patch, Error> {
    let (mut terms, mut rows) = syntax::parse_rows(text, options)?;
    let (context, changes) = (context_rows(text), rows.len());
    if !context.is_empty() {
        // Read as further rows, the statements of the context get the same nodes for the same labels.
        (terms, rows) = syntax::parse_rows(&format!("{text}\n{context}"), options).map_err(|_| {
            Error::Invalid(
                "an `H context` row is no statement; give it one line of N-Triples as a string".to_owned(),
            )
        })?;
    }
    let context = rows.split_off(changes.min(rows.len())).into_iter().map(|row| row.quad).collect();
    let mut ends = HashMap::default();
    for Row { adds, quad } in rows {
        ends.entry(quad).or_insert((adds, adds)).1 = adds;
    }
    let mut patch = Patch { terms, ..Patch::default() };
    patch.set_context(context);
    for (quad, (first_adds, last_adds)) in ends {
        patch.delete.extend((!first_adds).then_some(quad));
        patch.insert.extend(last_adds.then_some(quad));
    }
    if has_lost_its_context(&patch) {
        return Err(Error::Invalid(
            "it links to a blank node that it does not describe, and its `H context` rows are about another one; a tool has probably renamed the labels, so send the patch as the gateway wrote it".to_owned(),
        ));
    }
    patch.variables.extend(edited_nodes(&patch));
    Ok(patch)
}

/// Whether a link that was meant for a node of the context would go to a new, empty node.
fn has_lost_its_context(Patch { terms, variables, delete, insert, .. }: &Patch) -> bool {
    let changed = || delete.iter().chain(insert);
    let used = HashSet::from_iter(changed().flat_map(Quad::nodes));
    let described = HashSet::from_iter(changed().map(|quad| quad.subject));
    let is_unknown = |node| terms.is_blank(node) && !variables.contains(&node) && !described.contains(&node);
    !variables.is_subset(&used) && insert.iter().any(|quad| is_unknown(quad.object))
}

/// The blank nodes that the patch edits in place: they lose some statements and gain others, no link to them is
/// deleted, and they occur in no named graph.
fn edited_nodes(Patch { terms, delete, insert, .. }: &Patch) -> Vec<TermId> {
    let subjects = |quads: &[Quad]| HashSet::from_iter(quads.iter().map(|quad| quad.subject));
    let in_graphs = delete.iter().chain(insert).filter(|quad| quad.graph.is_some()).flat_map(Quad::nodes);
    let whole: HashSet<_> = delete.iter().map(|quad| quad.object).chain(in_graphs).collect();
    subjects(delete)
        .intersection(&subjects(insert))
        .copied()
        .filter(|node| terms.is_blank(*node) && !whole.contains(node))
        .collect()
}

/// The statements of the `H context` rows before the first change, as `A` rows. Other tools may have a header
/// of that name, so only those count that have a blank node.
fn context_rows(text: &str) -> String {
    let headers = text.lines().take_while(|line| !line.starts_with(['T', 'A', 'D']));
    let values = headers.filter_map(|line| line.strip_prefix(CONTEXT_HEADER)?.trim_end().strip_suffix('.'));
    let row = |value: &str| match Term::from_spelling(value.trim()) {
        Term::Literal(statement) if statement.lexical.contains("_:") => {
            Some(format!("A {}\n", statement.lexical))
        }
        _ => None,
    };
    values.filter_map(row).collect()
}

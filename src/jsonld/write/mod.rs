//! Statements as JSON-LD that reads back as the same statements, shaped as a tree.

mod expanded;
mod layout;
mod nodes;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use foldhash::HashMap;

use super::{Contexts, Error, Frame, Json, NoneKeys, compact::Compactor, context::ActiveContext};
use crate::rdf::{Dataset, TermId};

/// One of the document forms of JSON-LD 1.1 (section 5). The default is compacted, with nested nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Form {
    /// The document is an array with no context, and every value is spelled out.
    pub is_expanded: bool,
    /// Every node is at the top level of its graph, and has an `@id`.
    pub is_flattened: bool,
}

/// Statements to write.
#[derive(Clone, Copy)]
pub struct Tree<'a> {
    /// The statements, in any order.
    pub dataset: &'a Dataset,
    /// The node to write first and nest the others in.
    pub top: Option<TermId>,
    /// Blank node labels are this and a number. Trees of one document each need their own, and none
    /// may be another with digits added.
    pub label: &'a str,
    /// The labels, without `_:`, of blank nodes that other trees of the document have too.
    pub shared: &'a HashMap<TermId, String>,
    pub form: Form,
}

/// Writes statements with the context of one frame. What it writes means the same under any base.
#[derive(Clone)]
pub struct Writer {
    contexts: Contexts,
    active: Arc<ActiveContext>,
    /// The JSON text of the context that made `active`.
    context: Option<String>,
    graph_key: String,
    none_keys: NoneKeys,
}

impl Writer {
    /// A context that is only valid under a document's base is not used: IRIs are written in full.
    pub fn new(frame: &Frame, contexts: &Contexts) -> Result<Self, Error> {
        let (active, context) = frame.portable_context(contexts)?;
        let context = context.map(Json::to_string);
        let graph_key = active.alias("@graph").into_owned();
        Ok(Self { contexts: contexts.clone(), active, context, graph_key, none_keys: NoneKeys::default() })
    }

    pub fn with_none_keys(self, none_keys: NoneKeys) -> Self {
        Self { none_keys, ..self }
    }

    /// The JSON text of the `@context` that [`nodes`](Self::nodes) writes for.
    pub fn context(&self) -> Option<&str> {
        self.context.as_deref()
    }

    /// `@graph`, or the context's alias for it.
    pub fn graph_key(&self) -> &str {
        &self.graph_key
    }

    /// Appends a whole document: one node object if all statements fit in one, or else a `@graph`.
    /// If the context cannot express the top level, the document has no context.
    pub fn document(&self, tree: &Tree<'_>, out: &mut String) -> Result<(), Error> {
        if tree.form.is_expanded {
            out.push('[');
            self.nodes(tree, out)?;
            out.push(']');
            return Ok(());
        }
        let nodes = nodes::build(tree);
        let (entries, has_context) = Compactor { contexts: &self.contexts, none_keys: self.none_keys }
            .document(&self.active, &nodes, !nodes.is_empty() && !tree.form.is_flattened)?;
        out.push('{');
        if let Some(context) = self.context.as_ref().filter(|_| has_context) {
            out.extend(["\"@context\":", context, ","]);
        }
        for (at, (key, value)) in entries.iter().enumerate() {
            out.extend((at > 0).then_some(','));
            Json::write_string(out, key);
            out.push(':');
            value.write(out);
        }
        out.push('}');
        Ok(())
    }

    /// Appends node objects separated by commas, for the array under [`graph_key`](Self::graph_key)
    /// in a document that has the [`context`](Self::context). Without statements it appends nothing.
    /// In the expanded form, that array is the whole document.
    pub fn nodes(&self, tree: &Tree<'_>, out: &mut String) -> Result<(), Error> {
        let compactor = Compactor { contexts: &self.contexts, none_keys: self.none_keys };
        for (at, node) in nodes::build(tree).iter().enumerate() {
            out.extend((at > 0).then_some(','));
            if tree.form.is_expanded {
                expanded::json(node).write(out);
            } else {
                compactor.graph_member(&self.active, node)?.write(out);
            }
        }
        Ok(())
    }
}

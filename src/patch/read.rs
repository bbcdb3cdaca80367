//! A patch, whichever format it came in.

use foldhash::HashSet;

use super::{Error, PatchFormat, changeset, delta, rows, text};
use crate::{
    rdf::{Quad, TermId, Terms},
    syntax::ParseOptions,
};

/// A parsed patch. A variable stands for the one term that fits. Any other blank node stands for a blank node with all
/// its statements: an existing node if it is deleted, and a new node if it is inserted.
#[derive(Clone, Debug, Default)]
pub struct Patch {
    pub(super) terms: Terms,
    pub(super) variables: HashSet<TermId>,
    /// The statements that must exist, and that stay.
    pub(super) context: Vec<Quad>,
    /// The statements that must exist, and that are deleted.
    pub(super) delete: Vec<Quad>,
    pub(super) insert: Vec<Quad>,
}

impl Patch {
    /// Reads a patch or, with `undo`, the patch that takes it back.
    pub fn read(text: &str, format: PatchFormat, undo: bool, options: &ParseOptions) -> Result<Self, Error> {
        let mut patch = match format {
            PatchFormat::Changeset => changeset::read(text, options),
            PatchFormat::Delta => delta::read(text, options),
            PatchFormat::RdfPatch => rows::read(text, options),
        }?;
        patch.normalize();
        if let Some(quad) = patch
            .expected()
            .chain(&patch.insert)
            .find(|quad| quad.graph.is_some() && patch.has_variable(&[**quad]))
        {
            return Err(Error::Invalid(format!(
                "a context finds blank nodes in the default graph only; remove and add this one with all its statements: {}",
                text::quote(&patch.terms, &[*quad])
            )));
        }
        if undo {
            std::mem::swap(&mut patch.delete, &mut patch.insert);
        }
        let bound: HashSet<_> = patch.expected().flat_map(Quad::nodes).collect();
        let is_free = |node| patch.variables.contains(&node) && !bound.contains(&node);
        match patch.insert.iter().find(|quad| quad.nodes().any(is_free)) {
            None => Ok(patch),
            Some(quad) => Err(Error::Invalid(format!(
                "it would {} a statement with a variable that nothing binds; \
                 put the variable in the context, or write its value: {}",
                if undo { "restore" } else { "insert" },
                text::quote(&patch.terms, &[*quad])
            ))),
        }
    }

    /// Sets the statements that must exist and stay. Their blank nodes become variables.
    pub(super) fn set_context(&mut self, context: Vec<Quad>) {
        self.variables.extend(context.iter().flat_map(Quad::nodes).filter(|node| self.terms.is_blank(*node)));
        self.context = context;
    }

    /// Sorts the three lists and removes duplicates. A statement that is both deleted and inserted becomes context.
    fn normalize(&mut self) {
        let Self { terms, variables, context, delete, insert } = self;
        let (deleted, inserted): (HashSet<_>, HashSet<_>) =
            (delete.iter().copied().collect(), insert.iter().copied().collect());
        let stays = |quad: &Quad| {
            let is_definite = quad.nodes().all(|node| !terms.is_blank(node) || variables.contains(&node));
            is_definite && deleted.contains(quad) && inserted.contains(quad)
        };
        context.retain(|quad| !deleted.contains(quad));
        let given: HashSet<_> = context.iter().copied().collect();
        context.extend(delete.extract_if(.., |quad| stays(quad)));
        insert.retain(|quad| !stays(quad) && !given.contains(quad));
        for quads in [context, delete, insert] {
            quads.sort_unstable();
            quads.dedup();
        }
    }

    /// The statements that must be there.
    pub(super) fn expected(&self) -> impl Iterator<Item = &Quad> {
        self.context.iter().chain(&self.delete)
    }

    pub(super) fn has_variable(&self, quads: &[Quad]) -> bool {
        quads.iter().flat_map(Quad::nodes).any(|node| self.variables.contains(&node))
    }
}

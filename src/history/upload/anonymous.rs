//! Matches the anonymous objects of an upload with those that the branch holds.

use foldhash::{HashMap, HashSet};

use super::Upload;
use crate::{
    history::{
        Basis, Error, Reader, Refusal,
        Side::{self, Current, Other},
        identity::{Extent, recognise, warn_ambiguous},
    },
    jsonld::Warnings,
    object::{self, Object, Split, anonymous},
    rdf::{Budget, Canonical, Iri, Quad},
};

fn seen_side(basis: &Basis) -> Side {
    if *basis == Basis::Commits { Other } else { Current }
}

/// The anonymous objects that the sender has seen and that the upload covers, sorted. If the upload does not repeat one
/// of them, an unrecognised blank node may be an edit of it.
pub fn vanishing(
    reader: &mut Reader<'_>,
    upload: &Upload<'_>,
    in_scope: &[Iri],
    basis: &Basis,
) -> Result<Vec<Iri>, Error> {
    let mut objects: Vec<_> = in_scope
        .iter()
        .chain(&upload.wrapped)
        .filter(|object| anonymous::is_anonymous(object))
        .cloned()
        .collect();
    let is_whole = match &upload.complete {
        _ if upload.split.first_seen.is_empty() => false,
        Some(scope) => scope.is_unlimited(),
        // Someone who has cut most of an export away does not mean that the rest is all there is.
        None => upload.was_whole_export && 2 * upload.objects_sent() >= count_seen(reader, basis)?,
    };
    if is_whole {
        // These include the ones that were deleted since the base.
        objects = reader.load_all(anonymous::PREFIX)?;
    }
    objects.sort_unstable();
    objects.dedup();
    reader.load_states(seen_side(basis), &objects)?;
    objects
        .retain(|object| anonymous::is_anonymous(object) && reader.live(seen_side(basis), object).is_some());
    Ok(objects)
}

/// How many of the branch's objects the sender has seen.
fn count_seen(reader: &mut Reader<'_>, basis: &Basis) -> Result<usize, Error> {
    let mut count = 0;
    reader.scan_live("", |reader, objects| {
        reader.load_states(seen_side(basis), objects)?;
        count += objects.iter().filter(|object| reader.live(seen_side(basis), object).is_some()).count();
        Ok(true)
    })?;
    Ok(count)
}

impl Upload<'_> {
    /// Gives the split's anonymous objects the IRIs that they have on the branch.
    pub(super) fn recognise(
        &mut self,
        reader: &mut Reader<'_>,
        (in_scope, vanishing): (&[Iri], &[Iri]),
        basis: &Basis,
        budget: &Budget,
    ) -> Result<Warnings, Error> {
        let mut split = std::mem::take(&mut self.split);
        blank_top_nodes(reader, &mut split, budget)?;
        // An object that is only mentioned keeps the statements that the mention lacks.
        let restates = |split: &Split, object: &Iri| {
            let has_blanks =
                |content| anonymous::has_blank_nodes(content) || anonymous::mentions_any(content);
            let has_blanks = (split.find(object).map(|sent| has_blanks(&sent.content)))
                .or_else(|| self.listed(object).map(|sent| sent.has_blank_nodes));
            in_scope.binary_search(object).is_ok()
                || has_blanks.is_some_and(|has_blanks| has_blanks || !self.is_nested(object))
        };
        let extent = Extent {
            side: seen_side(basis),
            vanishing,
            restates: &restates,
            finds_equals: true,
            intact: &[],
        };
        let warnings = recognise(reader, &mut split, &extent, budget)?;
        self.split = split;
        Ok(warnings)
    }

    /// The anonymous objects that an edited export deletes in mode `replace`. If the export has a top-level blank node
    /// that is not recognised, the top-level anonymous objects that it no longer has are deleted, so that an edited
    /// node is not stored twice.
    pub(super) fn replaced_at_top_level(
        &self,
        reader: &Reader<'_>,
        vanishing: &[Iri],
        basis: &Basis,
        warnings: &mut Warnings,
    ) -> Vec<Iri> {
        let mut new = self.split.first_seen.iter().filter_map(|iri| self.split.find(iri));
        if self.complete.is_some() || !new.any(|one| anonymous::is_top_level(&one.iri, &one.content)) {
            return Vec::new();
        }
        let is_gone = |object: &&Iri| {
            !self.is_sent(object)
                && anonymous::is_top_level(object, &reader.content(seen_side(basis), object))
        };
        let gone: Vec<_> = vanishing.iter().filter(is_gone).cloned().collect();
        if !gone.is_empty() && warnings.is_empty() {
            warn_ambiguous(warnings);
        }
        gone
    }

    /// The anonymous objects that the document names by their IRIs, or by the IRIs of their nodes. The value is true if
    /// those IRIs occur only nested.
    pub(super) fn anonymous_by_iri(&self) -> HashMap<&str, bool> {
        let (terms, mut found) = (&self.dataset.terms, HashMap::default());
        if self.split.objects.iter().any(|object| anonymous::is_anonymous(&object.iri)) {
            for iri in self.dataset.quads.iter().flat_map(Quad::nodes).filter_map(|node| terms.as_iri(node)) {
                if let Some(object) =
                    anonymous::object_of(iri).or(anonymous::is_anonymous(iri).then_some(iri))
                {
                    *found.entry(object).or_insert(true) &= self.is_nested(iri);
                }
            }
        }
        found
    }

    /// The anonymous objects that are sent although no sent object points into them.
    pub(super) fn sent_without_referrers(&self) -> HashSet<Iri> {
        let objects = &self.split.objects;
        let mut alone: HashSet<_> = objects
            .iter()
            .map(|object| &object.iri)
            .filter(|iri| anonymous::is_anonymous(iri))
            .cloned()
            .collect();
        for object in objects.iter().take(if alone.is_empty() { 0 } else { usize::MAX }) {
            for other in
                anonymous::mentioned(&object.content).into_iter().filter(|other| **other != *object.iri)
            {
                alone.remove(other);
            }
        }
        alone
    }
}

/// `PUT /object` gives the document's top node the object's IRI. For a top-level anonymous object, this makes that node
/// blank again.
fn blank_top_nodes(reader: &mut Reader<'_>, split: &mut Split, budget: &Budget) -> Result<(), Error> {
    let is_named =
        |one: &&mut Object| anonymous::is_anonymous(&one.iri) && object::nodes(&one.content) == [&*one.iri];
    for Object { iri, content } in split.objects.iter_mut().filter(is_named) {
        reader.load_contents(Current, std::slice::from_ref(iri))?;
        if anonymous::is_top_level(iri, &reader.content(Current, iri)) {
            let mut dataset = content.to_dataset();
            let (named, blank) = (dataset.terms.iri(iri), dataset.terms.blank());
            let unname = |node| if node == named { blank } else { node };
            let quads: Vec<_> = dataset.quads.iter().map(|quad| quad.map_nodes(unname)).collect();
            *content = Canonical::new(&dataset.terms, &quads, budget)?;
        }
    }
    Ok(())
}

/// Refuses `sent` statements that would replace an anonymous object without being an edit of it. That is so if they
/// describe a named node, or only point at the object's nodes.
pub fn require_edit(object: &Iri, now: &Canonical, sent: &Canonical) -> Result<(), Error> {
    if !anonymous::is_anonymous(object) || now.is_empty() || sent.is_empty() || now == sent {
        return Ok(());
    }
    let describes_node = |content: &Canonical| {
        let is_own = |term: &str| anonymous::object_of(term.trim_matches(['<', '>'])) == Some(object);
        content.spellings().any(|(subject, _, _, graph)| is_own(subject) || graph.is_some_and(is_own))
    };
    let only_points = anonymous::has_referrers(object, sent) && describes_node(now) && !describes_node(sent);
    match only_points || !object::nodes(sent).is_empty() {
        true => Err(Refusal::AnonymousEdited(object.clone()).into()),
        false => Ok(()),
    }
}

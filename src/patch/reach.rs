//! Finds the objects that must be loaded so that a patch matches as it would against the whole branch.

mod area;
mod search;

use foldhash::{HashMap, HashSet};

use self::{
    area::{Area, holders},
    search::Search,
};
use super::Patch;
use crate::{
    history::{self, PostingKey, Reader, Side},
    jsonld::Frame,
    object::{anonymous, clusters},
    rdf::{Budget, Iri, Quad, vocab::RDF_NIL},
};

impl Patch {
    /// The objects and nodes to load. A cluster matches only together with all statements that point into it. So a
    /// patch that expects a blank node also needs every referrer of the anonymous objects that it touches.
    pub fn reach(
        &self,
        reader: &mut Reader<'_>,
        side: Side,
        frame: &Frame,
        budget: &Budget,
    ) -> Result<Vec<Iri>, history::Error> {
        let all: Vec<_> = self.expected().chain(&self.insert).copied().collect();
        let mut touched = history::touched_by(reader, &self.terms, &all, budget)?;
        if self.expected().flat_map(Quad::nodes).any(|node| self.terms.is_blank(node)) {
            touched.extend(self.elsewhere(reader, side, frame, budget)?);
            let holders = holders(reader, side, &touched)?;
            let contents: Vec<_> = holders.iter().map(|holder| reader.content(side, holder)).collect();
            let shared: HashSet<_> = contents.iter().flat_map(anonymous::mentioned).collect();
            touched.extend(reader.posted(shared.into_iter().map(PostingKey::of_link))?);
        }
        Ok(touched)
    }

    /// The named nodes whose statements the patch expects or changes.
    fn subjects(&self) -> Vec<Iri> {
        let subjects: HashSet<_> = self.expected().chain(&self.insert).map(|quad| quad.subject).collect();
        subjects.into_iter().filter_map(|subject| self.terms.as_iri(subject)).map(Iri::checked).collect()
    }

    /// The objects and nodes beyond [`Self::subjects`] at which a pattern fits. The whole branch is searched only for a
    /// pattern that no named subject leads to.
    fn elsewhere(
        &self,
        reader: &mut Reader<'_>,
        side: Side,
        frame: &Frame,
        budget: &Budget,
    ) -> Result<Vec<Iri>, history::Error> {
        let expected: Vec<_> = self.expected().copied().collect();
        let patterns = clusters(&self.terms, &expected).into_iter().map(|cluster| cluster.with_pointers());
        let (hanging, loose): (Vec<_>, Vec<_>) = patterns.partition(|pattern| self.hangs(pattern));
        let open: Vec<_> = hanging.into_iter().filter(|pattern| self.has_variable(pattern)).collect();
        let inserted_at: HashSet<_> = self.insert.iter().map(|quad| quad.subject).collect();
        let mut found = Vec::new();
        if !open.is_empty() && self.leads_to_named_node(&open, reader, side)? {
            let mut area = Area::new(self, &inserted_at, side);
            area.load(reader, &self.subjects())?;
            area.follow(reader, &open.concat(), &[])?;
            found.extend(area.objects);
        }
        let (open, whole): (Vec<_>, Vec<_>) =
            loose.into_iter().partition(|pattern| self.has_variable(pattern));
        let search = Search { patch: self, inserted_at: &inserted_at, side };
        found.extend(search.twins(reader, whole, frame, budget)?);
        found.extend(search.matches(reader, open)?);
        Ok(found)
    }

    /// Whether named subjects lead to the whole pattern. It can then fit only in their objects, as long as its
    /// variables stand for blank nodes.
    fn hangs(&self, pattern: &[Quad]) -> bool {
        let (mut pending, mut onward) = (Vec::new(), HashMap::<_, Vec<_>>::default());
        for quad in pattern {
            match self.terms.is_blank(quad.subject)
                || quad.graph.is_some_and(|graph| self.terms.is_blank(graph))
            {
                true => onward.entry(quad.subject).or_default().push(quad.object),
                false => pending.push(quad.object),
            }
        }
        if !self.has_variable(pattern) {
            return !pending.is_empty();
        }
        while let Some(node) = pending.pop() {
            pending.extend(onward.remove(&node).unwrap_or_default());
        }
        onward.is_empty()
    }

    /// Whether a variable that the patch describes may stand for a named node, whose object would have to be loaded
    /// too.
    fn leads_to_named_node(
        &self,
        patterns: &[Vec<Quad>],
        reader: &mut Reader<'_>,
        side: Side,
    ) -> Result<bool, history::Error> {
        let statements = || patterns.iter().flatten().chain(&self.insert);
        let described: HashSet<_> = statements().map(|quad| quad.subject).collect();
        let leading = statements().filter(|quad| self.variables.contains(&quad.object));
        let leading: HashSet<_> = leading
            .filter(|quad| described.contains(&quad.object))
            .map(|quad| self.terms.spelling(quad.predicate))
            .collect();
        let holders = holders(reader, side, &self.subjects())?;
        let is_named = |value: &str| value.starts_with('<') && value.trim_matches(['<', '>']) != RDF_NIL;
        Ok(holders.iter().any(|holder| {
            let content = reader.content(side, holder);
            content.spellings().any(|(_, predicate, value, _)| leading.contains(predicate) && is_named(value))
        }))
    }
}

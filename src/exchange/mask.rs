//! Hidden properties: an object's statements without them, and a partner's edit with them put back.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use crate::{
    history::property::Alignment,
    object::anonymous,
    rdf::{Budget, Canonical, Iri, Quad, TermId, Terms, TooComplex, unbracket},
};

/// The properties that a share keeps from its partner.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Mask(pub BTreeSet<Iri>);

/// A partner's edit of an object, with the hidden statements put back.
pub struct Restored {
    pub content: Canonical,
    /// Whether the edit removes a node that had hidden values, which go with it.
    pub loses_values: bool,
}

/// The node that a statement belongs to: its graph if that is a blank node, and otherwise its subject.
fn owner(terms: &Terms, quad: &Quad) -> TermId {
    quad.graph.filter(|name| terms.is_blank(*name)).unwrap_or(quad.subject)
}

/// The links between the nodes of one object.
#[derive(Default)]
struct Links {
    forward: HashMap<TermId, Vec<TermId>>,
    backward: HashMap<TermId, Vec<TermId>>,
}

impl Links {
    /// The links that the statements make to the `held` nodes.
    fn of<'q>(terms: &Terms, quads: impl IntoIterator<Item = &'q Quad>, held: &HashSet<TermId>) -> Self {
        let mut links = Self::default();
        for quad in quads {
            let from = owner(terms, quad);
            for to in [quad.subject, quad.object].into_iter().filter(|to| *to != from && held.contains(to)) {
                links.forward.entry(from).or_default().push(to);
                links.backward.entry(to).or_default().push(from);
            }
        }
        links
    }

    /// The nodes that the `starts` lead to, including the starts, passing only through nodes that `entered` allows. The
    /// walk also goes backwards to the referrers that `joined` allows, since a frame can embed by a reverse property.
    fn reach(
        &self,
        starts: impl IntoIterator<Item = TermId>,
        entered: impl Fn(&TermId) -> bool,
        joined: impl Fn(&TermId) -> bool,
    ) -> HashSet<TermId> {
        let (mut found, mut pending) = (HashSet::default(), Vec::from_iter(starts));
        while let Some(node) = pending.pop() {
            if entered(&node) && found.insert(node) {
                pending.extend(self.forward.get(&node).into_iter().flatten());
                pending.extend(self.backward.get(&node).into_iter().flatten().filter(|other| joined(other)));
            }
        }
        found
    }
}

impl Mask {
    pub fn hides(&self, property: &str) -> bool {
        self.0.contains(property)
    }

    pub fn hides_any_of(&self, content: &Canonical) -> bool {
        content.spellings().any(|(_, predicate, ..)| unbracket(predicate).is_some_and(|iri| self.hides(iri)))
    }

    /// What a partner sees of an object. `unreached` are the nodes of an anonymous object that other objects point at
    /// by hidden properties alone.
    pub fn apply(
        &self,
        object: &Iri,
        content: &Canonical,
        unreached: &[Iri],
        budget: &Budget,
    ) -> Result<Canonical, TooComplex> {
        if unreached.is_empty() && !self.hides_any_of(content) {
            return Ok(content.clone());
        }
        let mut terms = Terms::default();
        let quads = content.quads(&mut terms);
        Canonical::new(&terms, &self.divide(&terms, quads, object, unreached).0, budget)
    }

    /// The statements that a partner `sent` for an object, with the hidden ones of its `stored` state. `None` if the
    /// partner would not see the result as it sent it, because it writes or links to something hidden.
    pub fn restore(
        &self,
        object: &Iri,
        [stored, sent]: [&Canonical; 2],
        unreached: &[Iri],
        budget: &Budget,
    ) -> Result<Option<Restored>, TooComplex> {
        if self.hides_any_of(sent) {
            return Ok(None);
        }
        if sent.is_empty() || (unreached.is_empty() && !self.hides_any_of(stored)) {
            return Ok(Some(Restored { content: sent.clone(), loses_values: false }));
        }
        let mut terms = Terms::default();
        let (old, mut new) = (stored.quads(&mut terms), sent.quads(&mut terms));
        let (shown, hidden) = self.divide(&terms, old, object, unreached);
        let was_shown: HashSet<_> = shown.iter().flat_map(Quad::nodes).collect();
        let [described, still_described] =
            [&shown, &new].map(|quads| HashSet::from_iter(quads.iter().map(|quad| owner(&terms, quad))));
        let alignment = Alignment::new(&terms, [shown, new.clone()], budget);
        let is_gone = |node: &TermId| match terms.is_blank(*node) {
            true => was_shown.contains(node) && alignment.partner(*node).is_none(),
            false => described.contains(node) && !still_described.contains(node),
        };

        let owners: HashSet<_> = hidden.iter().map(|quad| owner(&terms, quad)).collect();
        let links = Links::of(&terms, &hidden, &owners);
        let is_open = |node: &TermId| !was_shown.contains(node);
        let below = |nodes: Vec<&TermId>| {
            let values = nodes.into_iter().filter_map(|node| links.forward.get(node)).flatten();
            links.reach(values.copied(), |node| is_open(node) || !described.contains(node), |_| false)
        };
        let (gone, staying): (Vec<_>, Vec<_>) =
            owners.iter().filter(|node| !is_open(node)).partition(|node| is_gone(node));
        let (loses_values, orphans) = (!gone.is_empty(), &below(gone) - &below(staying));
        let kept = hidden.iter().filter(|quad| {
            let owner = owner(&terms, quad);
            !is_gone(&owner) && !orphans.contains(&owner)
        });
        new.extend(kept.map(|quad| quad.map_nodes(|node| alignment.partner(node).unwrap_or(node))));
        new.sort_unstable();
        new.dedup();
        let content = Canonical::new(&terms, &new, budget)?;
        let is_faithful = self.apply(object, &content, unreached, budget)? == *sent;
        Ok(is_faithful.then_some(Restored { content, loses_values }))
    }

    /// The statements that are shown, and those that are hidden.
    fn divide(
        &self,
        terms: &Terms,
        quads: Vec<Quad>,
        object: &Iri,
        unreached: &[Iri],
    ) -> (Vec<Quad>, Vec<Quad>) {
        let is_hidden = |quad: &Quad| terms.as_iri(quad.predicate).is_some_and(|iri| self.hides(iri));
        let held: HashSet<_> = quads.iter().flat_map(|quad| [owner(terms, quad), quad.subject]).collect();
        let unreached: HashSet<_> = unreached.iter().filter_map(|node| terms.find_iri(node)).collect();
        let is_entrance = |node: &TermId| {
            let is_own = |iri| iri == object.as_str() || anonymous::object_of(iri) == Some(object);
            terms.as_iri(*node).is_some_and(is_own) && !unreached.contains(node)
        };
        let entrances: HashSet<_> = held.iter().copied().filter(is_entrance).collect();
        let (hidden, open): (Vec<&Quad>, Vec<_>) = quads.iter().partition(|quad| is_hidden(quad));
        let (all, open) = (Links::of(terms, &quads, &held), Links::of(terms, open, &held));

        // A node behind a hidden property is shown only if visible properties lead to it too. A link from that node
        // back to a shown node is not enough.
        let values = hidden.iter().map(|quad| quad.object).chain(unreached.iter().copied());
        let behind = all.reach(values, |node| held.contains(node) && !entrances.contains(node), |_| false);
        let mut shown = open.reach(entrances.iter().copied(), |_| true, |node| !behind.contains(node));
        let tied = hidden.iter().filter(|quad| shown.contains(&quad.object)).map(|quad| owner(terms, quad));
        let tied = all.reach(tied, |node| !shown.contains(node), |_| true);
        let loose = held.iter().copied().filter(|node| !behind.contains(node) && !tied.contains(node));
        shown.extend(open.reach(loose, |_| true, |_| false));
        quads.into_iter().partition(|quad| !is_hidden(quad) && shown.contains(&owner(terms, quad)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::{self, ParseOptions, Syntax};

    fn statements(turtle: &str) -> Canonical {
        let text = format!("@prefix : <urn:x:> . {turtle}");
        let options = ParseOptions::from(&crate::jsonld::ReadOptions::default());
        let mut dataset = syntax::parse(&text, Syntax::Turtle, &options).unwrap();
        dataset.normalize();
        Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(100_000)).unwrap()
    }

    fn mask() -> Mask {
        Mask(["urn:x:price", "urn:x:offer", "urn:x:offerFor"].map(Iri::checked).into())
    }

    #[test]
    fn what_only_hidden_properties_reach_is_hidden_too() {
        for (stored, shown) in [
            (":p :label 1; :price 2 .", ":p :label 1 ."),
            (":p :label 1; :offer [ :amount 2; :item :p; :by [ :name 3 ] ] .", ":p :label 1 ."),
            (":p :label 1; :offer :o . :o :amount 2 .", ":p :label 1 ."),
            (":p :label 1; :offer (1 [ :amount 2 ]) .", ":p :label 1 ."),
            (":p :label 1 . :o :offerFor :p; :amount [ :value 2 ] . :n :about :o .", ":p :label 1 ."),
            (":p :site :s; :offer [ :site :s ] . :s :name 1 .", ":p :site :s . :s :name 1 ."),
            (":p :spec [ :power 1; :price 2 ] .", ":p :spec [ :power 1 ] ."),
            (":p :price 1 . :n :partOf :p; :price 2 .", ":n :partOf :p ."),
        ] {
            let found =
                mask().apply(&Iri::checked("urn:x:p"), &statements(stored), &[], &Budget::new(100_000));
            assert_eq!(found.unwrap().as_str(), statements(shown).as_str(), "{stored}");
        }
    }

    #[test]
    fn an_edit_leaves_hidden_values_in_place_and_cannot_reach_them() {
        let stored =
            ":p :label 1; :offer :o; :spec [ :name 'a'; :power 1; :price [ :value 5 ] ] . :o :amount 2 .";
        let restore = |sent: &str| {
            let states = [&statements(stored), &statements(sent)];
            let restored = mask().restore(&Iri::checked("urn:x:p"), states, &[], &Budget::new(100_000));
            restored.unwrap().map(|restored| (restored.content, restored.loses_values))
        };
        let edited = statements(&stored.replace(":power 1", ":power 7"));
        assert_eq!(restore(":p :label 1; :spec [ :name 'a'; :power 7 ] ."), Some((edited, false)));
        assert_eq!(
            restore(":p :label 1 ."),
            Some((statements(":p :label 1; :offer :o . :o :amount 2 ."), true))
        );
        assert_eq!(restore(":p :label 1; :price 3 ."), None);
        assert_eq!(restore(":p :label 1; :seeAlso :o ."), None);
    }
}

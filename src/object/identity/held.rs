//! The stored anonymous objects, with their generated IRIs turned back into blank nodes so that they can be compared
//! with the clusters of a document.

use foldhash::{HashMap, HashSet};

use crate::{
    object::{Cluster, Object, anonymous, clusters},
    rdf::{Canonical, Iri, Quad, TermId, Terms},
};

pub struct Held {
    /// The statements of each anonymous object, by its IRI. They are empty if its nodes are only pointed at.
    pub contents: HashMap<TermId, Canonical>,
    /// Each anonymous object that has statements, with those statements as a cluster without pointers.
    pub objects: Vec<(TermId, Cluster)>,
    /// The clusters that their nodes form. A cluster can span objects, and an object can have several.
    pub clusters: Vec<Cluster>,
    /// The IRI and the object of each blank node that has an IRI.
    pub names: HashMap<TermId, (TermId, TermId)>,
    /// The pairs of anonymous objects in which the first points into the second.
    pub links: Vec<(TermId, TermId)>,
    /// The clusters that the named objects own.
    pub owned: Vec<Cluster>,
}

impl Held {
    /// Reads the anonymous objects that are among `objects` or that those point into, except the `taken` ones.
    pub fn open(terms: &mut Terms, objects: &[Object], taken: &HashSet<Iri>) -> Self {
        let (mut contents, mut names, mut blanks) =
            (HashMap::default(), HashMap::default(), HashMap::default());
        let (mut own, mut of_named, mut links) = (Vec::new(), Vec::new(), Vec::new());
        for Object { iri, content } in objects.iter().filter(|object| !taken.contains(&object.iri)) {
            let (this, mut quads) = (terms.iri(iri), content.quads(terms));
            for quad in &mut quads {
                *quad = quad.map_nodes(|node| {
                    let home = terms
                        .as_iri(node)
                        .and_then(anonymous::object_of)
                        .filter(|home| !taken.contains(*home));
                    let Some(home) = home.map(str::to_owned).map(|home| terms.iri(&home)) else {
                        return node;
                    };
                    links.extend((anonymous::is_anonymous(iri) && home != this).then_some((this, home)));
                    contents.entry(home).or_insert_with(Canonical::default);
                    let blank = *blanks.entry(node).or_insert_with(|| terms.blank());
                    names.insert(blank, (node, home));
                    blank
                });
            }
            if anonymous::is_anonymous(iri) && !content.is_empty() {
                contents.insert(this, content.clone());
                own.push((this, quads));
            } else {
                of_named.extend(quads);
            }
        }
        let (pointers, others): (Vec<Quad>, Vec<_>) =
            of_named.into_iter().partition(|quad| names.contains_key(&quad.object));
        let pointers: Vec<_> = pointers.into_iter().filter(|quad| !terms.is_blank(quad.subject)).collect();
        let all: Vec<_> = own.iter().flat_map(|(_, quads)| quads).chain(&pointers).copied().collect();
        let whole = |(object, statements)| (object, Cluster { statements, pointers: Vec::new() });
        Self {
            contents,
            clusters: clusters(terms, &all),
            owned: clusters(terms, &others),
            objects: own.into_iter().map(whole).collect(),
            names,
            links,
        }
    }
}

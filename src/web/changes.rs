//! Changed objects with their old and new values, as commits, reviews and previews show them.

use askama::Template;

use super::{
    layout::Html,
    links::Links,
    visitor::Scene,
    words::{self, Short},
};
use crate::{
    api::{DiffQuery, ObjectDiff, PageQuery},
    gateway::{DiffAnswer, Error},
    history::ChangeKind,
    model::Endpoint,
    object::VersionIri,
    patch::{PathStep, ValueChange},
    rdf::{Iri, vocab::RDF_TYPE},
};

/// How many changed places of one object are shown, and how many values of one place.
const PLACES: usize = 200;
const VALUES: usize = 50;

struct Place {
    name: String,
    title: String,
    old: Vec<String>,
    new: Vec<String>,
}

#[derive(Template)]
#[template(path = "values.html")]
struct Values {
    places: Vec<Place>,
    more: usize,
    has_old: bool,
    has_new: bool,
}

#[derive(Template)]
#[template(path = "changes.html")]
struct Changes<'a> {
    links: &'a Links,
    objects: Vec<(&'a ObjectDiff, Html)>,
}

fn place(object: &Iri, ValueChange { subject, graph, path, old, new }: &ValueChange) -> Place {
    let part =
        subject.iter().filter(|subject| *subject != object).map(|part| (part.short(), part.to_string()));
    let steps = path.iter().map(|step| match step {
        PathStep::Item(position) => (format!("item {}", position + 1), format!("item {}", position + 1)),
        PathStep::Property(property) => (property.short(), property.to_string()),
    });
    let graph = graph.iter().map(|graph| (format!("in {}", graph.short()), format!("in {graph}")));
    let (names, titles): (Vec<_>, Vec<_>) = part.chain(steps).chain(graph).unzip();
    let are_types = matches!(path.last(), Some(PathStep::Property(property)) if **property == *RDF_TYPE);
    let [mut old_shown, mut new_shown] = [old, new].map(|values| {
        let show = |value: &String| match are_types {
            true => words::name_of(&words::turtle(value)),
            false => words::turtle(value),
        };
        let more = (values.len() > VALUES).then(|| format!("and {} more", values.len() - VALUES));
        values.iter().take(VALUES).map(show).chain(more).collect::<Vec<_>>()
    });
    // The short forms must not hide the difference.
    if old_shown == new_shown {
        [old_shown, new_shown] = [old, new].map(|values| values.iter().take(VALUES).cloned().collect());
    }
    let name = if names.is_empty() { "unnamed nodes".to_owned() } else { names.join(" › ") };
    Place { name, title: titles.join(" › "), old: old_shown, new: new_shown }
}

/// A table of what an object lost and gained.
pub fn values(object: &Iri, changes: &[ValueChange]) -> Result<Html, Error> {
    Html::of(&Values {
        places: changes.iter().take(PLACES).map(|change| place(object, change)).collect(),
        more: changes.len().saturating_sub(PLACES),
        has_old: changes.iter().any(|change| !change.old.is_empty()),
        has_new: changes.iter().any(|change| !change.new.is_empty()),
    })
}

pub fn list(links: &Links, objects: &[ObjectDiff]) -> Result<Html, Error> {
    let objects = objects.iter().map(|one| Ok((one, values(&one.object, &one.values)?)));
    Html::of(&Changes { links, objects: objects.collect::<Result<_, Error>>()? })
}

impl Scene<'_> {
    /// The table for two versions of an object.
    pub fn values_between(&self, from: Option<&VersionIri>, to: &VersionIri) -> Result<Html, Error> {
        let from = from.cloned().map_or(Endpoint::Root, Endpoint::Version);
        let query =
            DiffQuery { from: Some(from), to: Some(Endpoint::Version(to.clone())), ..Default::default() };
        match self.dataset.diff(&query, &PageQuery::default()) {
            Ok(DiffAnswer::Page(page)) => {
                values(&to.object, page.objects.first().map_or(&[], |one| &one.values))
            }
            Ok(DiffAnswer::Text(_)) => values(&to.object, &[]),
            Err(error @ Error::Erased { .. }) => super::trouble::explain(&error.into()),
            Err(error) => Err(error),
        }
    }
}

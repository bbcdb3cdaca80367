//! Changed objects with their old and new values, as commits, reviews and previews show them.

use askama::Template;

use super::{
    layout::Html,
    links::Links,
    scene::Scene,
    words::{self, Short},
};
use crate::{
    api::{DiffQuery, ObjectDiff, PageQuery},
    gateway::{DiffAnswer, Error},
    history::ChangeKind,
    model::Endpoint,
    object::VersionIri,
    patch::{PathStep, ValueChange},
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
    /// Each object with its changed values, and perhaps a note on who made the version that it replaces.
    objects: Vec<(&'a ObjectDiff, Html, Option<String>)>,
}

fn place(change: &ValueChange) -> Place {
    let (name, values) = change.in_words();
    let steps = change.path.iter().filter_map(|step| match step {
        PathStep::Item(_) => None,
        PathStep::Property(property) => Some(property),
    });
    let title = Vec::from_iter(change.subject.iter().chain(steps).map(|iri| iri.as_str())).join(" › ");
    let [old, new] = values.map(|values| {
        let more = (values.len() > VALUES).then(|| format!("and {} more", values.len() - VALUES));
        values.iter().take(VALUES).map(|value| words::cut(value)).chain(more).collect()
    });
    Place { name, title, old, new }
}

/// A table of what an object lost and gained.
pub fn values(changes: &[ValueChange]) -> Result<Html, Error> {
    Html::of(&Values {
        places: changes.iter().take(PLACES).map(place).collect(),
        more: changes.len().saturating_sub(PLACES),
        has_old: changes.iter().any(|change| !change.old.is_empty()),
        has_new: changes.iter().any(|change| !change.new.is_empty()),
    })
}

pub fn list(links: &Links, objects: &[ObjectDiff]) -> Result<Html, Error> {
    list_with(links, objects, |_| Ok(None))
}

pub fn list_with(
    links: &Links,
    objects: &[ObjectDiff],
    note: impl Fn(&ObjectDiff) -> Result<Option<String>, Error>,
) -> Result<Html, Error> {
    let objects = objects.iter().map(|one| Ok((one, values(&one.values)?, note(one)?)));
    Html::of(&Changes { links, objects: objects.collect::<Result<_, Error>>()? })
}

impl Scene<'_> {
    /// The table for two versions of an object.
    pub fn values_between(&self, from: Option<&VersionIri>, to: &VersionIri) -> Result<Html, Error> {
        self.values_from(Some(from.cloned().map_or(Endpoint::Root, Endpoint::Version)), to)
    }

    /// The table for what a version has changed.
    pub fn values_of(&self, version: &VersionIri) -> Result<Html, Error> {
        self.values_from(None, version)
    }

    fn values_from(&self, from: Option<Endpoint>, to: &VersionIri) -> Result<Html, Error> {
        let query = DiffQuery { from, to: Some(Endpoint::Version(to.clone())), ..Default::default() };
        match self.dataset.diff(&query, &PageQuery::default()) {
            Ok(DiffAnswer::Page(page)) => values(page.objects.first().map_or(&[], |one| &one.values)),
            Ok(DiffAnswer::Text(_) | DiffAnswer::Workbook(_)) => values(&[]),
            Err(error @ Error::Erased { .. }) => super::trouble::explain(&error.into(), None),
            Err(error) => Err(error),
        }
    }
}

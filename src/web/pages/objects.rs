//! A dataset's objects, by type and by search.

use actix_web::{get, web};
use askama::Template;
use serde::Deserialize;

use super::{downloads::Download, partner};
use crate::{
    gateway::{Found, Search},
    rdf::Iri,
    web::{
        Answer,
        layout::Page,
        links::Links,
        navigation::Tab,
        reply::Then,
        visitor::Visitor,
        words::{self, Short},
    },
};

const PAGE: usize = 50;
const TYPES: usize = 100;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(objects);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Filter {
    q: String,
    #[serde(rename = "type")]
    of_type: Option<Iri>,
    skip: usize,
}

#[derive(Template)]
#[template(path = "objects.html")]
struct Objects<'a> {
    links: &'a Links,
    filter: Filter,
    found: Found,
    downloads: Vec<Download>,
    may_write: bool,
}

impl Objects<'_> {
    fn link(&self, of_type: Option<&Iri>, skip: usize) -> String {
        let (of_type, skip) = (of_type.map_or("", |name| name), Some(skip).filter(|skip| *skip > 0));
        let skip = skip.map(|skip| skip.to_string()).unwrap_or_default();
        self.links.with("", &[("q", &self.filter.q), ("type", &of_type), ("skip", &skip)])
    }

    /// The filters by type, with `All` first. Each is (name, count, link, type's IRI, whether it is chosen).
    fn facets(&self) -> Vec<(String, usize, String, String, bool)> {
        let mut types: Vec<_> = self.found.types.iter().map(|(name, count)| (Some(name), *count)).collect();
        types.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        types.truncate(TYPES);
        types.extend(
            self.filter
                .of_type
                .as_ref()
                .filter(|chosen| types.iter().all(|(name, _)| *name != Some(chosen)))
                .map(|chosen| (Some(chosen), self.found.matches)),
        );
        types.sort_by_cached_key(|(name, _)| name.map(Short::short));
        let facet = |(name, count): (Option<&Iri>, _)| {
            (
                name.map_or("All".to_owned(), Short::short),
                count,
                self.link(name, 0),
                name.map(ToString::to_string).unwrap_or_default(),
                name == self.filter.of_type.as_ref(),
            )
        };
        [(None, self.found.objects)].into_iter().chain(types).map(facet).collect()
    }

    fn table(&self) -> Option<String> {
        self.filter
            .of_type
            .as_ref()
            .filter(|_| self.found.matches > 0)
            .map(|name| self.links.with("/table", &[("type", name)]))
    }

    fn previous(&self) -> Option<String> {
        (self.filter.skip > 0)
            .then(|| self.link(self.filter.of_type.as_ref(), self.filter.skip.saturating_sub(PAGE)))
    }

    fn next(&self) -> Option<String> {
        let skip = self.filter.skip.saturating_add(PAGE);
        (skip < self.found.matches).then(|| self.link(self.filter.of_type.as_ref(), skip))
    }
}

#[get("/datasets/{name}")]
async fn objects(visitor: Visitor) -> Answer {
    let (filter, after): (Filter, _) = (visitor.query()?, visitor.query()?);
    let shown = visitor.visit(Tab::Objects, move |view| {
        let Ok(scene) = view.whole() else {
            return partner::objects(view, filter.of_type, after).map(Then::Show);
        };
        let search =
            Search { of_type: filter.of_type.as_ref(), words: &filter.q, skip: filter.skip, limit: PAGE };
        let found = scene.dataset.search(scene.at, &search)?;
        let (downloads, may_write) = (
            view.downloads(None, filter.of_type.as_ref())?,
            found.objects == 0 && !scene.places()?.is_empty(),
        );
        Page::new("Objects", &Objects { links: scene.links, filter, found, downloads, may_write })
            .map(Then::Show)
    });
    shown.await
}

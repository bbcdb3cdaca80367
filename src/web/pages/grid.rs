//! The objects of a type as a table, to sort and filter.

use actix_web::{get, web};
use askama::Template;
use serde::Deserialize;

use super::downloads::{Download, Subject};
use crate::{
    gateway::{Grid, GridQuery},
    http::{self, Pair},
    web::{
        Answer, forms, layout::Page, links::Links, navigation::Tab, reply::Then, visitor::Visitor,
        words::Short,
    },
};

const PAGE: usize = 100;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Order {
    sort: Option<usize>,
    descending: bool,
    skip: usize,
}

#[derive(Template)]
#[template(path = "grid.html")]
struct Table<'a> {
    links: &'a Links,
    title: &'a str,
    /// The parameters that name the table and its filters, which every link keeps. The filter of the third column is
    /// `f2`.
    kept: Vec<Pair>,
    order: Order,
    grid: Grid,
    downloads: Vec<Download>,
}

impl Table<'_> {
    fn link(&self, sort: Option<usize>, descending: bool, skip: usize) -> String {
        let sort = sort.map(|place| place.to_string()).unwrap_or_default();
        let kept = self.kept.iter().map(|(name, value)| (name.as_str(), value as _));
        self.links.with(
            "/table",
            &Vec::from_iter(kept.chain([
                ("sort", &sort as _),
                ("descending", &descending as _),
                ("skip", &skip as _),
            ])),
        )
    }

    fn sorting(&self, place: usize) -> String {
        self.link(Some(place), self.order.sort == Some(place) && !self.order.descending, 0)
    }

    fn direction(&self, place: usize) -> Option<&'static str> {
        (self.order.sort == Some(place)).then_some(if self.order.descending {
            "descending"
        } else {
            "ascending"
        })
    }

    fn filter(&self, place: usize) -> &str {
        forms::field(&self.kept, &format!("f{place}")).unwrap_or_default()
    }

    fn previous(&self) -> Option<String> {
        (self.order.skip > 0)
            .then(|| self.link(self.order.sort, self.order.descending, self.order.skip.saturating_sub(PAGE)))
    }

    fn next(&self) -> Option<String> {
        self.grid.has_more.then(|| self.link(self.order.sort, self.order.descending, self.order.skip + PAGE))
    }
}

#[get("/datasets/{name}/table")]
async fn show(visitor: Visitor) -> Answer {
    let (subject, order, mut kept): (Subject, Order, _) =
        (visitor.query()?, visitor.query()?, http::pairs(visitor.request.query_string())?);
    let place_of = |name: &str| name.strip_prefix('f')?.parse::<usize>().ok();
    kept.retain(|(name, value)| {
        !value.trim().is_empty() && (["type", "table"].contains(&name.as_str()) || place_of(name).is_some())
    });
    let filters =
        kept.iter().filter_map(|(name, value)| Some((place_of(name)?, value.trim().to_owned()))).collect();
    let query = GridQuery {
        filters,
        order: order.sort.map(|place| (place, order.descending)),
        skip: order.skip,
        limit: PAGE,
    };
    let shown = visitor.visit(Tab::Objects, move |view| {
        let grid = view.dataset.grid(&view.table_of(&subject)?, view.at, &query)?;
        let (title, downloads) = match (&subject.table, &subject.of_type) {
            (Some(name), _) => (
                name.to_string(),
                view.tables()?
                    .into_iter()
                    .filter(|(own, ..)| own == name)
                    .filter_map(|(.., href)| Some(("Excel", href?)))
                    .collect(),
            ),
            (_, class) => {
                (class.as_ref().map(Short::short).unwrap_or_default(), view.downloads(None, class.as_ref())?)
            }
        };
        Page::new(&title, &Table { links: view.links, title: &title, kept, order, grid, downloads })
            .map(Then::Show)
    });
    shown.await
}

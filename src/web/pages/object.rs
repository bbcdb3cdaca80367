//! One object or version: its tree, and its links in and out.

use actix_web::{get, web};
use askama::Template;
use foldhash::HashMap;

use super::first;
use crate::{
    api::{Direction, EdgeInfo, EdgesQuery, IriQuery, View},
    gateway::{Error, Missing, ObjectRequest},
    model::{At, BaseId, Role},
    object::{self, VersionIri},
    query::label_of,
    rdf::{Canonical, Iri},
    syntax::Format,
    web::{
        Answer,
        layout::{Page, Tab, User},
        links::Links,
        tree::{self, MAX_ROWS, Row, Tree},
        visitor::{Scene, Then, Visitor},
        words::Short,
    },
};

/// In each direction.
const LISTED_LINKS: usize = 100;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show);
}

/// A version, ready to be shown.
pub struct Described {
    pub version: VersionIri,
    pub commit: Option<BaseId>,
    pub name: String,
    pub types: Vec<Iri>,
    pub tree: Tree,
    edges: Vec<EdgeInfo>,
}

fn target(edge: &EdgeInfo) -> &Iri {
    &edge.current.as_ref().unwrap_or(&edge.object).object
}

impl Scene<'_> {
    fn edges(&self, iri: &Iri, direction: Direction, limit: usize) -> Result<Vec<EdgeInfo>, Error> {
        let query = EdgesQuery { iri: Some(iri.clone()), direction: Some(direction), ..Default::default() };
        Ok(self.dataset.edges(self.at, &query, &first(limit))?.edges)
    }

    /// Describes the object that a persistent or versioned IRI names.
    pub fn describe(&self, iri: &Iri) -> Result<Described, Error> {
        let request = ObjectRequest {
            iri: iri.clone(),
            at: self.at.cloned(),
            time: None,
            view: View::Plain,
            format: Format::NQuads,
        };
        let document = self.dataset.object(&request)?;
        let (version, content) = (document.version, Canonical::from_text(&document.text));
        let edges = self.edges(&Iri::checked(&version.to_string()), Direction::Out, MAX_ROWS)?;
        let labels = self.dataset.labels(self.at, edges.iter().map(target))?;
        Ok(Described {
            name: label_of(&version.object, &content).unwrap_or_else(|| version.object.short()),
            types: object::types(&version.object, &content).into_iter().map(Iri::checked).collect(),
            tree: Tree::new(version.object.clone(), content, self.links, &edges, &labels),
            commit: document.commit,
            version,
            edges,
        })
    }
}

#[derive(Template)]
#[template(path = "object.html")]
struct Object<'a> {
    links: &'a Links,
    user: &'a User,
    object: &'a Described,
    /// Whether it was asked for by its versioned IRI.
    is_version: bool,
    rows: Vec<Row>,
    /// Each with its heading, and each link with the object at its other end.
    directions: [(&'static str, Vec<(&'a EdgeInfo, &'a Iri)>); 2],
    labels: HashMap<Iri, String>,
}

impl Object<'_> {
    fn name_of(&self, object: &Iri) -> String {
        self.labels.get(object).cloned().unwrap_or_else(|| object.short())
    }

    fn may_confirm(&self) -> bool {
        let is_at_ref = matches!(self.links.at, None | Some(At::Ref(_)));
        self.user.role >= Role::Write
            && is_at_ref
            && !self.is_version
            && self.object.edges.iter().any(|edge| edge.stale)
    }
}

fn page(scene: &Scene<'_>, iri: &Iri) -> Result<Page, Error> {
    let object = scene.describe(iri)?;
    let incoming = scene.edges(iri, Direction::In, LISTED_LINKS + 1)?;
    let directions = [
        (
            "Links out",
            object.edges.iter().take(LISTED_LINKS + 1).map(|edge| (edge, target(edge))).collect::<Vec<_>>(),
        ),
        ("Links in", incoming.iter().map(|edge| (edge, &edge.subject.object)).collect()),
    ];
    let others = directions.iter().flat_map(|(_, edges)| edges).map(|(_, other)| *other);
    let labels = scene.dataset.labels(scene.at, others)?;
    let (is_version, rows) =
        (object.version.object != *iri, tree::rows(None, &object.tree, &scene.dataset.wording(scene.at)?));
    let Scene { links, user, .. } = scene;
    Page::new(&object.name, &Object { links, user, object: &object, is_version, rows, directions, labels })
}

#[get("/datasets/{name}/object")]
async fn show(visitor: Visitor) -> Answer {
    let IriQuery { iri } = visitor.query()?;
    let shown = visitor.act(Tab::Objects, move |scene| match page(scene, &iri) {
        Err(Error::Missing(Missing::Part { owner, .. })) => Ok(Then::Go(scene.links.object(owner))),
        Err(Error::Missing(Missing::Renamed { to, .. })) => Ok(Then::Go(scene.links.object(to))),
        Err(Error::Missing(Missing::Deleted(version))) => Ok(Then::Go(scene.links.versions(version.object))),
        page => page.map(Then::Show),
    });
    shown.await
}

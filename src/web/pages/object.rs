//! One object or version: its tree, and its links in and out.

use actix_web::{get, web};
use askama::Template;
use foldhash::HashMap;

use serde::Deserialize;

use super::{downloads::Download, partner};
use crate::{
    api::{Direction, EdgeInfo, EdgesQuery, PageQuery, View as Form},
    gateway::{Error, Missing, ObjectDocument, ObjectRequest},
    model::Role,
    object::{self, VersionIri},
    query::label_of,
    rdf::{Canonical, Iri},
    syntax::Format,
    web::{
        Answer,
        layout::{Html, Page},
        links::Links,
        navigation::Tab,
        reply::Then,
        scene::{Scene, View, first},
        tree::{self, MAX_ROWS, Row, Tree},
        visitor::Visitor,
        words::{self, Short},
    },
};

/// The most links that a page lists in each direction.
const LISTED_LINKS: usize = 100;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show);
}

/// A version, ready to be shown.
pub struct Described {
    pub version: VersionIri,
    pub name: String,
    pub types: Vec<Iri>,
    pub tree: Tree,
}

fn target(edge: &EdgeInfo) -> &Iri {
    &edge.current.as_ref().unwrap_or(&edge.object).object
}

impl View<'_> {
    pub fn read(&self, iri: &Iri, format: Format) -> Result<ObjectDocument, Error> {
        self.dataset.object(&ObjectRequest {
            iri: iri.clone(),
            at: self.at.cloned(),
            time: None,
            view: Form::Plain,
            wanted: format.into(),
        })
    }
}

impl Scene<'_> {
    /// The links that go out of an object or a version.
    pub fn edges(&self, iri: &Iri) -> Result<Vec<EdgeInfo>, Error> {
        let query =
            EdgesQuery { iri: Some(iri.clone()), direction: Some(Direction::Out), ..Default::default() };
        Ok(self.dataset.edges(self.at, &query, &first(MAX_ROWS))?.edges)
    }

    /// A note on where a version is, such as in a review. Returns `None` for an ordinary version of the history that is
    /// shown.
    pub fn whereabouts(&self, version: &VersionIri) -> Result<Option<String>, Error> {
        let timeline = self
            .dataset
            .timeline(&version.object, self.at)
            .or_else(|error| if let Error::Missing(_) = error { Ok(Vec::new()) } else { Err(error) })?;
        let own =
            self.dataset.history(&Iri::checked(&version.to_string()), self.at, &first(1))?.versions.pop();
        Ok(match own.and_then(|own| Some((own.review?, own.status))) {
            Some((review, status)) => Some(format!("{} in review {review}", status.short())),
            None if version.id.is_deletion() || timeline.contains(version) => None,
            None => Some(format!("never current on {}", self.at.cloned().unwrap_or_default())),
        })
    }

    /// Describes the object that a persistent or versioned IRI names.
    pub fn describe(&self, iri: &Iri) -> Result<Described, Error> {
        let document = self.view().read(iri, Format::NQuads)?;
        let (version, content) = (document.version, Canonical::from_text(&document.text));
        let edges = self.edges(&Iri::checked(&version.to_string()))?;
        let labels = self.dataset.labels(self.at, edges.iter().map(target))?;
        Ok(Described {
            name: label_of(&version.object, &content).unwrap_or_else(|| version.object.short()),
            types: object::types(&version.object, &content).into_iter().map(Iri::checked).collect(),
            tree: Tree::new(version.object.clone(), content, self.links, &edges, &labels),
            version,
        })
    }
}

#[derive(Template)]
#[template(path = "statements.html")]
pub struct Statements<'a> {
    pub rows: Vec<Row>,
    /// Set for staff, for whom each value links to the page on its origin.
    pub version: Option<(&'a Links, &'a VersionIri)>,
}

impl Statements<'_> {
    fn origin(&self, row: &Row) -> Option<String> {
        let ((links, version), (key, node)) = self.version.zip(row.statement.as_ref())?;
        Some(links.with("/origin", &[("iri", version), ("node", node), ("key", key)]))
    }
}

/// The links in one direction, each with the object at its other end.
struct Neighbours {
    heading: &'static str,
    edges: Vec<(EdgeInfo, Iri)>,
    next: Option<String>,
}

#[derive(Template)]
#[template(path = "object.html")]
struct Object<'a> {
    links: &'a Links,
    /// Links to the current state of the branch.
    now: Links,
    object: &'a Described,
    /// Whether it was asked for by its versioned IRI.
    is_version: bool,
    /// Where the version is, if it has never been current here.
    elsewhere: Option<String>,
    may_change: bool,
    may_restore: bool,
    downloads: Vec<Download>,
    statements: Html,
    directions: [Neighbours; 2],
    labels: HashMap<Iri, String>,
}

impl Object<'_> {
    fn action(&self, page: &str) -> String {
        self.links.with(page, &[("iri", &self.object.version.object)])
    }

    fn restoration(&self) -> String {
        self.now.with("/restore", &[("version", &self.object.version)])
    }
}

#[derive(Deserialize)]
struct Wanted {
    iri: Iri,
    /// Where the lists of links start.
    outgoing: Option<String>,
    incoming: Option<String>,
}

fn page(scene: &Scene<'_>, Wanted { iri, outgoing, incoming }: &Wanted) -> Result<Page, Error> {
    let (object, links) = (&scene.describe(iri)?, scene.links);
    let neighbours = |heading, direction, name, after: &Option<String>| {
        let query = EdgesQuery { iri: Some(iri.clone()), direction: Some(direction), ..Default::default() };
        let found = scene.dataset.edges(
            scene.at,
            &query,
            &PageQuery { limit: Some(LISTED_LINKS), after: after.clone() },
        )?;
        let other = |edge: &EdgeInfo| {
            if direction == Direction::In { edge.subject.object.clone() } else { target(edge).clone() }
        };
        let next = found.next.map(|next| links.with("/object", &[("iri", iri), (name, &next)]) + "#links");
        Ok::<_, Error>(Neighbours {
            heading,
            edges: found.edges.into_iter().map(|edge| (edge.clone(), other(&edge))).collect(),
            next,
        })
    };
    let directions = [
        neighbours("Links out", Direction::Out, "outgoing", outgoing)?,
        neighbours("Links in", Direction::In, "incoming", incoming)?,
    ];
    let labels = scene
        .dataset
        .labels(scene.at, directions.iter().flat_map(|one| &one.edges).map(|(_, other)| other))?;
    let (is_version, rows) =
        (object.version.object != *iri, tree::rows(None, &object.tree, &scene.dataset.wording(scene.at)?));
    let is_deletion = object.version.id.is_deletion();
    let view = scene.view();
    Page::new(
        &object.name,
        &Object {
            links,
            now: scene.now()?,
            object,
            is_version,
            elsewhere: if is_version { scene.whereabouts(&object.version)? } else { None },
            may_change: !is_version && !scene.places()?.is_empty(),
            may_restore: is_version
                && !is_deletion
                && scene.user.may(Role::Write)
                && scene.branch()?.is_some(),
            downloads: if is_version { Vec::new() } else { view.downloads(Some(iri), object.types.first())? },
            statements: Html::of(&Statements { rows, version: Some((links, &object.version)) })?,
            directions,
            labels,
        },
    )
}

#[get("/datasets/{name}/object")]
async fn show(visitor: Visitor) -> Answer {
    let wanted: Wanted = visitor.query()?;
    let shown = visitor.visit(Tab::Objects, move |view| {
        match view.whole().map_or_else(|_| partner::object(view, &wanted.iri), |scene| page(&scene, &wanted))
        {
            Err(Error::Missing(Missing::Part { owner, .. })) => Ok(Then::Go(view.links.object(owner))),
            Err(Error::Missing(Missing::Renamed { to, .. })) => Ok(Then::Go(view.links.object(to))),
            Err(Error::Missing(Missing::Deleted(version))) if !view.user.is_partner => {
                Ok(Then::Go(view.links.versions(version.object)))
            }
            page => page.map(Then::Show),
        }
    });
    shown.await
}

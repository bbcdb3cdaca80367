//! An object's version chain as a graph.

use actix_web::{get, web};
use askama::Template;
use foldhash::{HashMap, HashSet};
use serde::Deserialize;

use super::first;
use crate::{
    api::{VersionInfo, VersionStatus},
    gateway::{Error, Missing, RefKind},
    model::{At, RefName},
    object::VersionIri,
    rdf::Iri,
    web::{
        Answer,
        lanes::{self, DOT_Y},
        layout::{Page, User},
        links::Links,
        navigation::Tab,
        scene::Scene,
        visitor::Visitor,
        words::Short,
    },
};

const BRANCHES: usize = 30;
/// How many versions of each branch are shown at first, and at most.
const VERSIONS: usize = 100;
const MOST_VERSIONS: usize = 10_000;

pub fn register(config: &mut web::ServiceConfig) {
    config.service(draw);
}

#[derive(Template)]
#[template(path = "versions.html")]
struct Chain<'a> {
    user: &'a User,
    links: &'a Links,
    object: Iri,
    /// The IRIs that the versions belong to.
    names: HashSet<Iri>,
    name: String,
    versions: Vec<VersionInfo>,
    /// The version at the point that is shown.
    current: Option<VersionIri>,
    may_restore: bool,
    rows: Vec<lanes::Row>,
    /// The branches on which a version is current.
    tips: HashMap<VersionIri, Vec<RefName>>,
    /// The address of a page with older versions, if there are any.
    older: Option<String>,
}

impl Chain<'_> {
    fn branches(&self, version: &VersionInfo) -> &[RefName] {
        self.tips.get(&version.id).map_or(&[], Vec::as_slice)
    }

    /// Whether it is a version of this object, also under an IRI that it had before a rename.
    fn is_in_chain(&self, version: &VersionIri) -> bool {
        self.names.contains(&version.object)
    }

    fn earlier<'v>(&self, version: &'v VersionInfo) -> Vec<&'v VersionIri> {
        let mut own: Vec<_> =
            version.derived_from.iter().filter(|earlier| self.is_in_chain(earlier)).collect();
        // The first predecessor continues the lane, so put the tips of merged branches last.
        own.sort_by_key(|earlier| self.tips.contains_key(*earlier));
        own
    }

    /// The version that is preselected as the new side of a comparison: the current version, or else the newest.
    fn newest(&self) -> Option<&VersionInfo> {
        self.versions
            .iter()
            .find(|version| Some(&version.id) == self.current.as_ref())
            .or(self.versions.first())
    }

    fn is_new(&self, version: &VersionInfo) -> bool {
        self.newest().is_some_and(|newest| newest.id == version.id)
    }

    fn is_old(&self, version: &VersionInfo) -> bool {
        let before = self.newest().and_then(|newest| self.earlier(newest).first().copied());
        before.or(self.newest().map(|newest| &newest.id)) == Some(&version.id)
    }

    fn restoration(&self, version: &VersionInfo) -> Option<String> {
        let is_restorable = !version.deleted
            && version.erased.is_none()
            && version.id.object == self.object
            && !self.is_new(version);
        (self.may_restore && is_restorable).then(|| self.links.with("/restore", &[("version", &version.id)]))
    }
}

/// The chains of all branches together, or the one that leads up to a versioned IRI.
fn gather<'a>(scene: &Scene<'a>, iri: &Iri, count: usize) -> Result<Chain<'a>, Error> {
    let Scene { dataset, links, .. } = *scene;
    let branches = dataset.refs(RefKind::Branch, &first(BRANCHES))?.0;
    let mut points = vec![scene.at.cloned().unwrap_or_default()];
    points.extend(
        branches
            .into_iter()
            .map(|branch| At::Ref(branch.name))
            .filter(|at| Some(at) != links.at.as_ref().or(Some(&At::default()))),
    );
    let (mut object, mut older, mut current) = (iri.clone(), None, None);
    let (mut versions, mut tips) = (HashMap::default(), HashMap::<_, Vec<_>>::default());
    for (place, at) in points.into_iter().enumerate() {
        let history = match dataset.history(iri, Some(&at), &first(count)) {
            Err(Error::Missing(Missing::Object(_) | Missing::Part { .. })) => continue,
            history => history?,
        };
        older = older.or(history.next.and(history.versions.last().map(|version| version.id.clone())));
        object = history.object;
        for version in history.versions {
            if place == 0 && version.status == VersionStatus::Published {
                current = Some(version.id.clone());
            }
            if let (VersionStatus::Published, At::Ref(branch)) = (version.status, &at) {
                tips.entry(version.id.clone()).or_default().push(branch.clone());
            }
            versions.insert(version.id.clone(), version);
        }
    }
    if versions.is_empty() {
        return Err(Missing::Object(object).into());
    }
    let name = dataset.labels(scene.at, [&object])?.remove(&object).unwrap_or_else(|| object.short());
    // A longer page keeps the newer versions, so that any two can be chosen.
    let older = older.map(|last| match count < MOST_VERSIONS {
        true => links.with("/versions", &[("iri", iri), ("count", &(count * 10))]),
        false => links.versions(last),
    });
    let versions = lanes::sorted(versions.into_values().collect());
    let names = versions.iter().map(|version| version.id.object.clone()).collect();
    let mut chain = Chain {
        user: scene.user,
        links,
        object,
        names,
        name,
        versions,
        rows: Vec::new(),
        tips,
        older,
        current,
        may_restore: !scene.places()?.is_empty(),
    };
    chain.rows = lanes::rows(chain.versions.iter().map(|version| (&version.id, chain.earlier(version))));
    Ok(chain)
}

#[derive(Deserialize)]
struct Wanted {
    iri: Iri,
    count: Option<usize>,
}

#[get("/datasets/{name}/versions")]
async fn draw(visitor: Visitor) -> Answer {
    let Wanted { iri, count } = visitor.query()?;
    let shown = visitor.show(Tab::Objects, move |scene| {
        let gathered = gather(scene, &iri, count.unwrap_or(VERSIONS).clamp(1, MOST_VERSIONS))?;
        Page::new(format!("Versions of {}", gathered.name), &gathered)
    });
    shown.await
}

//! The tabs of a dataset, and the menu of its branches and tags.

use super::{
    links::Links,
    scene::{View, first},
    words::Short,
};
use crate::{
    api::Way,
    gateway::{Error, RefKind},
    http,
    model::{At, RefName, ReviewStatus, Role},
    object::VersionIri,
};

/// How many branches the menu has, and how many tags.
const LISTED: usize = 12;
const COUNTED_REVIEWS: usize = 99;
/// `MOVABLE` lists the pages that exist at every point of the history. `SUBJECT` lists the parameters that they keep
/// when the visitor switches to another point.
const MOVABLE: [&str; 9] =
    ["", "/object", "/versions", "/table", "/commits", "/stale", "/sparql", "/upload", "/downloads"];
const SUBJECT: [&str; 6] = ["iri", "q", "type", "table", "query", "view"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tab {
    Objects,
    Stale,
    Commits,
    Upload,
    Reviews,
    Branches,
    Shares,
    Sparql,
    Settings,
}

pub struct Navigation {
    pub links: Links,
    pub tab: Tab,
    pub tabs: Vec<(Tab, &'static str, String)>,
    /// Under each heading, names with their links.
    pub menu: Vec<(&'static str, Vec<(RefName, String)>)>,
    /// The link to all branches and tags, or for a partner to the present.
    pub more: (&'static str, String),
    pub point: String,
    pub open_reviews: Option<String>,
}

impl Links {
    /// The address of the page `here` at this point of the history. A page that does not exist at every point gives the
    /// list of objects.
    pub fn same_page(&self, here: &str) -> String {
        let (path, query) = here.split_once('?').unwrap_or((here, ""));
        let Some(page) = MOVABLE.iter().find(|page| self.path(page) == path) else { return self.page("") };
        let mut kept = http::pairs(query).unwrap_or_default();
        kept.retain(|(name, _)| SUBJECT.contains(&name.as_str()));
        for (_, iri) in kept.iter_mut().filter(|(name, _)| name == "iri") {
            iri.parse().into_iter().for_each(|version: VersionIri| *iri = version.object.to_string());
        }
        self.with(page, &Vec::from_iter(kept.iter().map(|(name, value)| (name.as_str(), value as _))))
    }
}

impl Navigation {
    pub fn of(view: &View<'_>, tab: Tab) -> Result<Self, Error> {
        let View { links, user, .. } = *view;
        let linked = |name: RefName| (name.clone(), links.moved_to(At::Ref(name)).same_page(&user.page));
        let mut point = match links.at.clone().unwrap_or_default() {
            At::Commit(commit) => format!("commit {}", commit.short()),
            other => other.to_string(),
        };
        let (menu, more, open_reviews, is_writable);
        if let Ok(scene) = view.whole() {
            let names = |kind| {
                Ok::<_, Error>(
                    scene
                        .dataset
                        .refs(kind, &first(LISTED))?
                        .0
                        .into_iter()
                        .map(|one| linked(one.name))
                        .collect(),
                )
            };
            menu = vec![("Branches", names(RefKind::Branch)?), ("Tags", names(RefKind::Tag)?)];
            more = (
                "All branches and tags",
                links.with(
                    "/branches",
                    &[(
                        "back",
                        &Some(links.same_page(&user.page))
                            .filter(|page| page.contains("iri="))
                            .unwrap_or_default(),
                    )],
                ),
            );
            open_reviews =
                scene.dataset.reviews(Some(ReviewStatus::Open), &first(COUNTED_REVIEWS + 1))?.reviews.len();
            is_writable = scene.branch()?.is_some();
            if matches!(&links.at, Some(At::Ref(name)) if !is_writable && scene.dataset.find_ref(RefKind::Tag, name).is_ok())
            {
                point = format!("tag {point}");
            }
        } else {
            let issues = view.dataset.issues_of_share(&view.own_share()?)?.issues.into_iter();
            menu = vec![(
                "Revisions",
                issues
                    .filter(|issue| issue.direction == Way::Received)
                    .map(|issue| linked(issue.revision.name))
                    .collect(),
            )];
            (more, open_reviews, is_writable) = (
                ("As it is now", links.moved_to(At::default()).same_page(&user.page)),
                0,
                links.at.is_none(),
            );
            point = links.at.as_ref().map_or("now".to_owned(), |_| format!("revision {point}"));
        }
        let is_staff = !user.is_partner;
        let tabs = [
            (Tab::Objects, "Objects", "", true),
            (Tab::Commits, "Commits", "/commits", is_staff),
            (Tab::Stale, "Stale links", "/stale", is_staff),
            (Tab::Reviews, "Reviews", "/reviews", is_staff),
            (Tab::Branches, "Branches", "/branches", is_staff),
            (Tab::Shares, if is_staff { "Shares" } else { "Deliveries" }, "/shares", true),
            (Tab::Upload, "Upload", "/upload", is_writable && user.may(Role::Write)),
            (Tab::Sparql, "SPARQL", "/sparql", is_staff),
            (Tab::Settings, "Settings", "/settings", user.may(Role::Admin)),
        ];
        let tabs = tabs
            .into_iter()
            .filter(|(.., is_offered)| *is_offered)
            .map(|(tab, name, page, _)| (tab, name, links.page(page)))
            .collect();
        let open_reviews = (open_reviews > 0).then(|| {
            if open_reviews > COUNTED_REVIEWS {
                format!("{COUNTED_REVIEWS}+")
            } else {
                open_reviews.to_string()
            }
        });
        Ok(Self { links: links.clone(), tab, tabs, menu, more, point, open_reviews })
    }
}

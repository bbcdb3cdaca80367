//! Two versions side by side. If a stale link has led here, it can be confirmed for exactly this change.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use super::object::Described;
use crate::{
    api::{ConfirmationRequest, EdgeInfo},
    gateway::Error,
    model::{At, BasedOn, Role},
    object::VersionIri,
    rdf::Iri,
    web::{
        Answer, forms,
        layout::{Page, User},
        links::Links,
        navigation::Tab,
        scene::Scene,
        tree::{self, MAX_ROWS, Row},
        visitor::Visitor,
        words::{self, Short},
        writing::{ChangeForm, DestinationChoice},
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(compare).service(confirm);
}

#[derive(Deserialize)]
struct Ends {
    from: VersionIri,
    to: VersionIri,
    /// An object that links to the old version.
    source: Option<Iri>,
}

#[derive(Template)]
#[template(path = "compare.html")]
struct Compare<'a> {
    links: &'a Links,
    user: &'a User,
    /// The two versions, each with a note on where it is if it has never been current here.
    sides: [(Described, Option<String>); 2],
    rows: Vec<Row>,
    /// The source's stale links that are pinned to the old version, at the commit `seen`.
    stale: Vec<EdgeInfo>,
    seen: BasedOn,
    places: Vec<DestinationChoice>,
}

impl Compare<'_> {
    fn changes(&self) -> usize {
        self.rows.iter().filter(|row| row.is_changed).count()
    }

    fn is_up_to_date(&self, edge: &EdgeInfo) -> bool {
        edge.current.as_ref() == Some(&self.sides[1].0.version)
    }
}

fn page(scene: &Scene<'_>, Ends { from, to, source }: Ends) -> Result<Page, Error> {
    let side = |version: &VersionIri| {
        Ok::<_, Error>((scene.describe(&Iri::checked(&version.to_string()))?, scene.whereabouts(version)?))
    };
    let (sides, commit) = ([side(&from)?, side(&to)?], scene.dataset.commit_at(scene.at)?);
    let rows = tree::rows(Some(&sides[0].0.tree), &sides[1].0.tree, &scene.dataset.wording(scene.at)?);
    let at = commit.map(At::Commit);
    let mut stale = source
        .map(|source| Scene { at: at.as_ref(), ..*scene }.edges(&source))
        .transpose()?
        .unwrap_or_default();
    stale.retain(|edge| edge.stale && edge.object == from);
    let places = if stale.is_empty() { Vec::new() } else { scene.places()? };
    let (Scene { links, user, .. }, title) = (*scene, format!("Changes to {}", sides[1].0.name));
    Page::new(title, &Compare { links, user, sides, rows, stale, seen: BasedOn::commit(commit), places })
}

#[get("/datasets/{name}/compare")]
async fn compare(visitor: Visitor) -> Answer {
    let ends = visitor.query()?;
    visitor.show(Tab::Objects, |scene| page(scene, ends)).await
}

#[derive(Deserialize)]
struct Source {
    object: Iri,
}

/// Confirms stale links. The base rule refuses this if the source or a target has changed since the page was drawn.
#[post("/datasets/{name}/confirm")]
async fn confirm(mut visitor: Visitor) -> Answer {
    let fields = visitor.form().await?;
    let (Source { object }, intent): (_, ChangeForm) = (forms::parse(&fields)?, forms::parse(&fields)?);
    let request = ConfirmationRequest { object, targets: Some(forms::each(&fields, "target")?) };
    let done = visitor.act(Tab::Objects, move |scene| {
        scene.dataset.require(Role::Write)?;
        let Some([target, ..]) = request.targets.as_deref().filter(|_| intent.seen.is_some()) else {
            return Err(Error::InvalidBody(
                "the form names no link; look at what has changed, and confirm it there",
            ));
        };
        let query = scene.write_query(
            &intent,
            &format!("Confirm the link from {} to {}", request.object.short(), target.short()),
        )?;
        Ok(scene.after(&scene.dataset.confirm(&request, query.into())?, scene.links.object(&request.object)))
    });
    done.await
}

//! A dataset's shapes, tables and webhooks.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use super::{Named, first, json};
use crate::{
    api::{PutShapesQuery, ShapesAnswer, ShapesQuery, WebhookInfo, WebhookRequest},
    gateway::{Error, Missing, RefKind, SeenSetting},
    model::{EventKind, Role, TableName, WebhookName},
    rdf::Hash,
    syntax::{Body, Format},
    web::{
        Answer, forms,
        layout::{Page, User},
        links::Links,
        navigation::Tab,
        reply::Then,
        scene::Scene,
        trouble,
        visitor::Visitor,
        words::{self, Short},
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config
        .service(show)
        .service(set_shapes)
        .service(set_table)
        .service(suggest_table)
        .service(set_webhook)
        .service(act_on_one)
        .service(discard);
}

/// The outcome of a form, which the settings page shows once.
#[derive(Default)]
struct Pending {
    /// Shapes that were tried, with the result.
    shapes: Option<(String, ShapesAnswer)>,
    /// The hash of the stored shapes on which the edited shapes are based.
    seen: Option<Hash>,
    /// A suggested table, with a name for it.
    table: Option<(String, String)>,
    secret: Option<String>,
}

#[derive(Template)]
#[template(path = "settings.html")]
struct Settings<'a> {
    links: &'a Links,
    user: &'a User,
    /// As Turtle.
    shapes: Option<String>,
    /// Each as JSON, with its hash.
    tables: Vec<(TableName, String, Hash)>,
    webhooks: Vec<WebhookInfo>,
    /// Whether the dataset has no commit yet.
    is_empty: bool,
    pending: Pending,
}

/// The stored shapes as their form shows them, with their hash.
fn stored_shapes(scene: &Scene<'_>) -> Result<Option<(String, Hash)>, Error> {
    match scene.dataset.shapes(&ShapesQuery { commit: None, hash: None }, Format::Turtle.into()) {
        Err(Error::Missing(Missing::Shapes)) => Ok(None),
        found => found.map(Some),
    }
}

fn page(scene: &Scene<'_>, mut pending: Pending) -> Result<Then, Error> {
    let Scene { dataset, links, user, .. } = *scene;
    dataset.require(Role::Admin)?;
    let ((shapes, hash), is_empty) = (stored_shapes(scene)?.unzip(), dataset.info()?.head.is_none());
    if pending.shapes.is_none() {
        pending.seen = hash;
    }
    let table = |name: TableName| {
        let definition = dataset.table(&name)?;
        Ok((name, serde_json::to_string_pretty(&definition)?, definition.hash()?))
    };
    let tables =
        dataset.tables()?.tables.into_iter().map(|one| table(one.name)).collect::<Result<_, Error>>()?;
    Page::new(
        "Settings",
        &Settings { links, user, shapes, tables, webhooks: dataset.webhooks()?.webhooks, is_empty, pending },
    )
    .map(Then::Show)
}

fn back(scene: &Scene<'_>) -> Then {
    Then::Go(scene.links.path("/settings"))
}

#[get("/datasets/{name}/settings")]
async fn show(visitor: Visitor) -> Answer {
    visitor.act(Tab::Settings, |scene| page(scene, Pending::default())).await
}

#[derive(Deserialize)]
struct Shapes {
    text: String,
    seen: Option<Hash>,
    #[serde(default)]
    save: bool,
    #[serde(default)]
    skip_unsupported: bool,
}

#[post("/datasets/{name}/settings/shapes")]
async fn set_shapes(mut visitor: Visitor) -> Answer {
    let Shapes { text, seen, save, skip_unsupported } = visitor.sent().await?;
    let done = visitor.act(Tab::Settings, move |scene| {
        let query =
            PutShapesQuery { dry_run: Some(!save), skip_unsupported: Some(skip_unsupported), base_iri: None };
        let (answer, _) = scene.dataset.put_shapes(
            &query,
            Body::of(text.clone().into_bytes(), Format::Turtle),
            SeenSetting::Exactly(seen),
        )?;
        if save {
            Ok(back(scene))
        } else {
            page(scene, Pending { shapes: Some((text, answer)), seen, ..Pending::default() })
        }
    });
    done.await
}

#[derive(Deserialize)]
struct Table {
    name: TableName,
    definition: String,
    seen: Option<Hash>,
}

#[post("/datasets/{name}/settings/table")]
async fn set_table(mut visitor: Visitor) -> Answer {
    let Table { name, definition, seen } = visitor.sent().await?;
    let definition = json(&definition, "the table")?;
    let done = visitor.act(Tab::Settings, move |scene| {
        scene.dataset.put_table(&name, definition, SeenSetting::Exactly(seen)).map(|_| back(scene))
    });
    done.await
}

#[post("/datasets/{name}/settings/suggestion")]
async fn suggest_table(mut visitor: Visitor) -> Answer {
    let Named::<String> { name } = visitor.sent().await?;
    let done = visitor.act(Tab::Settings, move |scene| {
        let text = serde_json::to_string_pretty(&scene.dataset.suggest_table(&name, None)?)?;
        page(
            scene,
            Pending { table: Some((words::name_of(&name).to_lowercase(), text)), ..Pending::default() },
        )
    });
    done.await
}

#[derive(Deserialize)]
struct Webhook {
    name: WebhookName,
    url: String,
}

#[post("/datasets/{name}/settings/webhook")]
async fn set_webhook(mut visitor: Visitor) -> Answer {
    let fields = visitor.form().await?;
    let Webhook { name, url } = forms::parse(&fields)?;
    let is_ticked =
        |(name, _): &(&str, EventKind)| fields.iter().any(|(field, value)| field == "event" && value == name);
    let events = Some(
        EventKind::NAMES.into_iter().zip(EventKind::ALL).filter(is_ticked).map(|(_, kind)| kind).collect(),
    );
    let done = visitor.act(Tab::Settings, move |scene| {
        let (info, _) = scene.dataset.put_webhook(name, WebhookRequest { url, events, secret: None })?;
        page(scene, Pending { secret: info.secret, ..Pending::default() })
    });
    done.await
}

#[post("/datasets/{name}/settings/{deed:delete-shapes|delete-table|delete-webhook|retry-webhook}")]
async fn act_on_one(mut visitor: Visitor) -> Answer {
    let fields = visitor.form().await?;
    let (Named { name: table }, Named { name: webhook }) = (forms::parse(&fields)?, forms::parse(&fields)?);
    let deed = visitor.request.match_info().query("deed").to_owned();
    let done = visitor.act(Tab::Settings, move |scene| {
        match deed.as_str() {
            "delete-shapes" => scene.dataset.delete_shapes()?,
            "delete-table" => scene.dataset.delete_table(&table)?,
            "delete-webhook" => scene.dataset.delete_webhook(&webhook)?,
            _ => _ = scene.dataset.retry_webhook(&webhook)?,
        }
        Ok(back(scene))
    });
    done.await
}

/// Deletes a dataset that is still unused, as after a failed first upload. A dataset with history must be deleted on
/// the command line.
#[post("/datasets/{name}/settings/discard")]
async fn discard(mut visitor: Visitor) -> Answer {
    visitor.form().await?;
    let done = visitor.act(Tab::Settings, |scene| {
        let is_unused = scene.dataset.info()?.head.is_none()
            && scene.dataset.reviews(None, &first(1))?.reviews.is_empty()
            && scene.dataset.refs(RefKind::Branch, &first(2))?.0.len() < 2;
        if !is_unused {
            return Err(Error::InvalidBody("the dataset has commits, drafts or branches, so it stays"));
        }
        scene.dataset.delete().map(|()| Then::Go("/".to_owned()))
    });
    done.await
}

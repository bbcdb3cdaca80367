//! From a file to a suggested frame and table, for a new dataset.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use super::upload::{self, File};
use crate::{
    api::SuggestionQuery,
    gateway::{AdminHandle, Error},
    http::blocking,
    rdf::Iri,
    syntax::{Body, Format},
    table::{SheetFile, SheetOptions},
    web::{
        Answer, assets,
        layout::{Html, Page},
        reply::Then,
        visitor::Visitor,
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show).service(suggest);
}

#[derive(Template)]
#[template(path = "first_run.html")]
struct Start;

#[get("/new")]
async fn show(visitor: Visitor) -> Answer {
    visitor.administer(|_, _, _| Page::new("New dataset", &Start).map(Then::Show)).await
}

/// What the visitor must add for a spreadsheet: the rows' type, the start of their IRIs, and perhaps the key column.
#[derive(Deserialize)]
struct Rows {
    row_type: Option<String>,
    namespace: Option<Iri>,
    key_column: Option<String>,
}

#[derive(Template)]
#[template(path = "suggestion.html")]
struct Suggestion {
    name: String,
    frame: String,
    table: Option<String>,
}

fn for_sheet(
    admin: &AdminHandle<'_>,
    body: Body,
    reading: &SheetOptions,
    rows: Rows,
) -> Result<(String, Option<String>), Error> {
    let Some((of_type, base)) = rows.row_type.zip(rows.namespace) else {
        return Err(Error::InvalidParameter(
            "this is a spreadsheet, so say above what one row is, and what the IRIs start with",
        ));
    };
    let (table, frame) =
        admin.suggest_for_sheet(body, reading, &of_type, &base, rows.key_column.as_deref())?;
    Ok((serde_json::to_string_pretty(&frame)?, Some(serde_json::to_string_pretty(&table)?)))
}

#[post("/new/suggest")]
async fn suggest(mut visitor: Visitor) -> Answer {
    let done = async {
        let (File { file, .. }, reading, rows) = (visitor.query()?, visitor.query()?, visitor.query()?);
        let (query, (body, permit)): (SuggestionQuery, _) =
            (visitor.query()?, visitor.document(Format::of_path(&file)).await?);
        let Visitor { gateway, caller, .. } = visitor;
        let work = move || {
            let (admin, _permit) = (gateway.admin(&caller)?, permit);
            let (frame, table) = match SheetFile::is_path(&file) || body.may_be_workbook() {
                true => for_sheet(&admin, body, &reading, rows)?,
                false => (
                    serde_json::to_string_pretty(&serde_json::from_str::<serde_json::Value>(
                        &admin.suggest_frame(query, body)?,
                    )?)?,
                    None,
                ),
            };
            let stem = file.to_string_lossy().split('.').next().unwrap_or_default().to_lowercase();
            let name =
                stem.replace(|sign: char| !sign.is_ascii_alphanumeric(), "-").trim_matches('-').to_owned();
            Html::of(&Suggestion { name, frame, table })
        };
        blocking(work).await
    };
    upload::piece(done.await, None)
}

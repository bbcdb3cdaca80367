//! Tables, and their rows as spreadsheets.

use actix_web::{HttpResponse, delete, get, http::header, put};
use utoipa_actix_web::service_config::ServiceConfig;

use super::saved;
use crate::{
    api::{AtQuery, RowsQuery, TableList, TableSuggestionQuery},
    gateway::SeenSetting,
    gateway::{Rows, TableChoice},
    http::{
        Answer,
        call::Call,
        negotiate,
        openapi::{Fails, InDataset},
    },
    model::{Role, TableName},
    table::TableDefinition,
};

pub fn register(config: &mut ServiceConfig<'_>) {
    config.service(list_tables).service(get_table).service(put_table).service(delete_table);
    config.service(table_rows).service(suggest_table);
}

/// The tables, which map the rows of spreadsheets to objects.
#[utoipa::path(params(InDataset), responses((status = 200, description = "All of them", body = TableList)))]
#[get("/v1/datasets/{name}/tables")]
async fn list_tables(call: Call<()>) -> Answer {
    Ok(HttpResponse::Ok().json(call.run_for_anyone(|dataset, ()| dataset.tables()).await?))
}

/// One table, as it was set.
#[utoipa::path(params(InDataset, ("table" = TableName, Path)), responses((status = 200, description = "The table", body = TableDefinition)))]
#[get("/v1/datasets/{name}/tables/{table}")]
async fn get_table(call: Call<()>) -> Answer {
    let table = call.path("table")?;
    Ok(HttpResponse::Ok().json(call.run_for_anyone(move |dataset, ()| dataset.table(&table)).await?))
}

/// Sets a table, or replaces it.
#[utoipa::path(params(InDataset, ("table" = TableName, Path)), request_body = TableDefinition, responses(
    (status = 201, description = "New", body = TableDefinition), (status = 200, description = "Replaced", body = TableDefinition), Fails<422>,
))]
#[put("/v1/datasets/{name}/tables/{table}")]
async fn put_table(mut call: Call<()>) -> Answer {
    let (definition, table) = (call.json(Role::Admin).await?, call.path("table")?);
    call.run(move |dataset, ()| dataset.put_table(&table, definition, SeenSetting::Unstated)).await.map(saved)
}

/// Deletes a table. Its objects stay.
#[utoipa::path(params(InDataset, ("table" = TableName, Path)), responses((status = 204, description = "Deleted")))]
#[delete("/v1/datasets/{name}/tables/{table}")]
async fn delete_table(call: Call<()>) -> Answer {
    let table = call.path("table")?;
    call.run(move |dataset, ()| dataset.delete_table(&table)).await?;
    Ok(HttpResponse::NoContent().finish())
}

/// A table's rows as a spreadsheet, streamed. Each row has its version, so that the edited file can be uploaded.
#[utoipa::path(params(InDataset, ("table" = TableName, Path), AtQuery, RowsQuery), responses(
    (status = 200, description = "The rows", content(("text/csv"), ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"))),
    Fails<406>, Fails<410>, Fails<422>,
))]
#[get("/v1/datasets/{name}/tables/{table}/rows")]
async fn table_rows(call: Call<(AtQuery, RowsQuery)>) -> Answer {
    let (format, table) = (negotiate::sheet_format(&call.request)?, call.path::<TableName>("table")?);
    let mut response = negotiate::download(format, &table);
    let rows = call
        .run_for_anyone(move |dataset, (at, query)| {
            dataset.rows(&TableChoice::Stored(table), at.at.as_ref(), None, format, &query)
        })
        .await?;
    response.insert_header(negotiate::commit_header(rows.commit)).insert_header((header::VARY, "Accept"));
    Ok(response.streaming(call.dispatcher.stream(rows, Rows::next_chunk)))
}

/// Proposes a table for the objects or parts of a type. It stores nothing.
#[utoipa::path(params(InDataset, TableSuggestionQuery, AtQuery), responses((status = 200, description = "The table", body = TableDefinition), Fails<422>))]
#[get("/v1/datasets/{name}/table-suggestions")]
async fn suggest_table(call: Call<(TableSuggestionQuery, AtQuery)>) -> Answer {
    Ok(HttpResponse::Ok().json(
        call.run(|dataset, (wanted, at)| dataset.suggest_table(&wanted.of_type, at.at.as_ref())).await?,
    ))
}

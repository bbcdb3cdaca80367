//! Shapes, and validation.

use actix_web::{HttpResponse, delete, get, http::header, put};
use utoipa_actix_web::service_config::ServiceConfig;

use super::saved;
use crate::{
    api::{
        AtQuery, PageQuery, PutShapesQuery, SHAPES_HEADER, ShapesAnswer, ShapesHistory, ShapesQuery,
        ValidationPage,
    },
    gateway::SeenSetting,
    http::{
        Answer,
        call::Call,
        negotiate,
        openapi::{Fails, InDataset},
    },
    model::Role,
};

pub fn register(config: &mut ServiceConfig<'_>) {
    config
        .service(get_shapes)
        .service(put_shapes)
        .service(delete_shapes)
        .service(shapes_history)
        .service(validate);
}

/// The shapes, in any syntax. `Framegate-Shapes` is their hash.
#[utoipa::path(params(InDataset, ShapesQuery), responses(
    (status = 200, description = "The document", content((Object = "application/ld+json"), ("text/turtle"))), Fails<406>,
))]
#[get("/v1/datasets/{name}/shapes")]
async fn get_shapes(call: Call<(ShapesQuery,)>) -> Answer {
    let wanted = negotiate::representation(&call.request)?;
    let (text, hash) = call.run_for_anyone(move |dataset, (query,)| dataset.shapes(&query, wanted)).await?;
    Ok(negotiate::respond(wanted).insert_header((SHAPES_HEADER, hash.to_string())).body(text))
}

/// Sets the SHACL shapes that every later commit is checked against.
#[utoipa::path(params(InDataset, PutShapesQuery), request_body(content((Object = "application/ld+json"), ("text/turtle"))), responses(
    (status = 201, description = "They are in force", body = ShapesAnswer),
    (status = 200, description = "They were in force, or it was a dry run", body = ShapesAnswer),
    Fails<422>,
))]
#[put("/v1/datasets/{name}/shapes")]
async fn put_shapes(mut call: Call<(PutShapesQuery,)>) -> Answer {
    let body = call.body(Role::Admin).await?;
    call.run(|dataset, (query,)| dataset.put_shapes(&query, body, SeenSetting::Unstated)).await.map(saved)
}

/// Stops checking commits. The earlier shapes stay readable.
#[utoipa::path(params(InDataset), responses((status = 204, description = "Deleted")))]
#[delete("/v1/datasets/{name}/shapes")]
async fn delete_shapes(call: Call<()>) -> Answer {
    call.run(|dataset, ()| dataset.delete_shapes()).await?;
    Ok(HttpResponse::NoContent().finish())
}

/// Who has set or deleted shapes, and when.
#[utoipa::path(params(InDataset), responses((status = 200, description = "All changes", body = ShapesHistory)))]
#[get("/v1/datasets/{name}/shapes/history")]
async fn shapes_history(call: Call<()>) -> Answer {
    Ok(HttpResponse::Ok().json(call.run(|dataset, ()| dataset.shapes_history()).await?))
}

/// How a whole dataset fits its shapes. A client that accepts only RDF gets the report of SHACL, with a `Link` to the next page.
#[utoipa::path(params(InDataset, AtQuery, PageQuery), responses(
    (status = 200, description = "A page", content((ValidationPage = "application/json"), (Object = "application/ld+json"), ("text/turtle"))),
    Fails<406>, Fails<422>,
))]
#[get("/v1/datasets/{name}/validation")]
async fn validate(call: Call<(AtQuery, PageQuery)>) -> Answer {
    let wanted = negotiate::representation_unless_json(&call.request)?;
    let validated = call.run(move |dataset, (at, page)| {
        let page = dataset.validation(at.at.as_ref(), &page)?;
        Ok((wanted.map(|wanted| dataset.validation_report(&page, wanted)).transpose()?, page))
    });
    let (report, mut page) = validated.await?;
    call.link(&mut page.next);
    let Some((wanted, report)) = wanted.zip(report) else {
        return Ok(HttpResponse::Ok().insert_header((header::VARY, "Accept")).json(page));
    };
    let mut response = negotiate::respond(wanted);
    page.next
        .iter()
        .for_each(|next| _ = response.insert_header((header::LINK, format!("<{next}>; rel=\"next\""))));
    Ok(response.body(report))
}

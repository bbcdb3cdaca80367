//! The gateway's key, and its partners.

use actix_web::{HttpResponse, delete, get, post, put};
use utoipa_actix_web::service_config::ServiceConfig;

use super::saved;
use crate::{
    api::{Identity, PageQuery, PartnerInfo, PartnerList, PartnerRequest},
    http::{Answer, call::Call, openapi::Fails},
    model::{PartnerName, Role},
};

pub fn register(config: &mut ServiceConfig<'_>) {
    config
        .service(identity)
        .service(rotate_key)
        .service(list_partners)
        .service(get_partner)
        .service(put_partner)
        .service(revoke_partner);
}

/// The key that signs this gateway's bundles.
#[utoipa::path(responses((status = 200, description = "The key", body = Identity)))]
#[get("/v1/identity")]
async fn identity(call: Call<()>) -> Answer {
    Ok(HttpResponse::Ok().json(call.dispatcher.run(|gateway, caller| gateway.identity(caller)).await?))
}

/// Makes a new key. Partners refuse what it signs until they register it.
#[utoipa::path(responses((status = 201, description = "The new key", body = Identity)))]
#[post("/v1/identity/rotations")]
async fn rotate_key(call: Call<()>) -> Answer {
    Ok(HttpResponse::Created().json(call.run_as_admin(|admin, _| admin.rotate_key()).await?))
}

/// The partners, without their tokens.
#[utoipa::path(params(PageQuery), responses((status = 200, description = "A page", body = PartnerList)))]
#[get("/v1/partners")]
async fn list_partners(call: Call<(PageQuery,)>) -> Answer {
    let mut list = call.run_as_admin(|admin, (page,)| admin.partners(&page)).await?;
    call.link(&mut list.next);
    Ok(HttpResponse::Ok().json(list))
}

/// One partner.
#[utoipa::path(params(("partner" = PartnerName, Path)), responses((status = 200, description = "The partner", body = PartnerInfo)))]
#[get("/v1/partners/{partner}")]
async fn get_partner(call: Call<()>) -> Answer {
    let name = call.path("partner")?;
    Ok(HttpResponse::Ok().json(call.run_as_admin(|admin, _| admin.partner(name)).await?))
}

/// Registers a partner, or replaces its entry, as after it has changed its key.
#[utoipa::path(params(("partner" = PartnerName, Path)), request_body = PartnerRequest, responses(
    (status = 201, description = "Registered", body = PartnerInfo), (status = 200, description = "Replaced", body = PartnerInfo), Fails<409>,
))]
#[put("/v1/partners/{partner}")]
async fn put_partner(mut call: Call<()>) -> Answer {
    let (request, name) = (call.json(Role::Admin).await?, call.path("partner")?);
    call.run_as_admin(|admin, _| admin.put_partner(name, request)).await.map(saved)
}

/// Revokes a partner, with the tokens that are bound to its shares.
#[utoipa::path(params(("partner" = PartnerName, Path)), responses((status = 204, description = "Revoked")))]
#[delete("/v1/partners/{partner}")]
async fn revoke_partner(call: Call<()>) -> Answer {
    let name = call.path("partner")?;
    call.run_as_admin(|admin, _| admin.revoke_partner(name)).await?;
    Ok(HttpResponse::NoContent().finish())
}

//! The web pages. They call the same operations as the API, with the signed-in visitor as the caller, and are rendered
//! by templates that escape whatever they are given.

mod assets;
mod changes;
mod choices;
mod forms;
mod lanes;
mod layout;
mod links;
mod navigation;
mod pages;
mod repeats;
mod reply;
mod scene;
mod tree;
mod trouble;
mod visitor;
mod words;
mod writing;

use actix_web::{HttpResponse, http::StatusCode, web};

pub use self::links::invitation;
use self::trouble::Trouble;
use crate::http::Failure;

type Answer = Result<HttpResponse, Trouble>;

pub fn register(config: &mut web::ServiceConfig) {
    let missing = async || -> Answer {
        Err(Failure::new(StatusCode::NOT_FOUND, "not_found", "there is no such page; check its address")
            .into())
    };
    config.service(pages::home).service(
        web::scope("/ui").configure(pages::register).service(assets::asset).default_service(web::to(missing)),
    );
}

//! The pages, each with its handlers.

mod actions;
mod admin;
mod branches;
mod commits;
mod compare;
mod datasets;
mod downloads;
mod edit;
mod first_run;
mod grid;
mod merge;
mod object;
mod objects;
mod origin;
mod partner;
mod provider;
mod reference;
mod review;
mod reviews;
mod settings;
mod share_terms;
mod shares;
mod sign_in;
mod sparql;
mod stale;
mod tags;
mod upload;
mod versions;
mod waiting;

use std::{fmt::Display, str::FromStr};

use actix_web::web::ServiceConfig;
pub use datasets::home;
use serde::{Deserialize, de::DeserializeOwned};
pub use upload::formats;

use super::scene::first;
use crate::{api::PageQuery, http::Failure};

pub fn register(config: &mut ServiceConfig) {
    let pages: [fn(&mut ServiceConfig); 27] = [
        actions::register,
        admin::register,
        branches::register,
        commits::register,
        compare::register,
        datasets::register,
        downloads::register,
        edit::register,
        first_run::register,
        grid::register,
        merge::register,
        object::register,
        objects::register,
        origin::register,
        provider::register,
        reference::register,
        review::register,
        reviews::register,
        settings::register,
        share_terms::register,
        shares::register,
        sign_in::register,
        sparql::register,
        stale::register,
        tags::register,
        upload::register,
        versions::register,
    ];
    pages.into_iter().for_each(|register| register(config));
}

/// The cursor at which a page of a list starts.
#[derive(Deserialize)]
struct After {
    after: Option<String>,
}

impl After {
    fn page(self, limit: usize) -> PageQuery {
        PageQuery { limit: Some(limit), after: self.after }
    }
}

/// A form that names one thing.
#[derive(Deserialize)]
struct Named<Name> {
    name: Name,
}

/// The items of a field that has several, with white space between.
fn items<T: FromStr<Err: Display>>(text: &str) -> Result<Vec<T>, Failure> {
    let item = |word: &str| {
        word.parse().map_err(|error| Failure::invalid_body(format!("{word:?} is not valid: {error}")))
    };
    text.split_whitespace().map(|word| item(word.trim_end_matches(','))).collect()
}

/// The JSON in a field. `what` names it for the error.
fn json<T: DeserializeOwned>(text: &str, what: &str) -> Result<T, Failure> {
    serde_json::from_str(text)
        .map_err(|error| Failure::invalid_body(format!("{what} cannot be read: {error}")))
}

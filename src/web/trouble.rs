//! Errors, as pages.

use std::fmt;

use actix_web::{HttpResponse, ResponseError, http::StatusCode};
use askama::Template;

use super::{
    layout::{Html, Layout, Page, redirect},
    links::with_query,
};
use crate::{api::Problem, gateway, http::Failure};

#[derive(Debug)]
pub enum Trouble {
    /// With the page to come back to.
    SignedOut(String),
    Failed(Failure),
}

#[derive(Template)]
#[template(path = "problem.html")]
struct ProblemBox<'a> {
    problem: &'a Problem,
}

/// A problem, to be shown within a page.
pub fn explain(failure: &Failure) -> Result<Html, gateway::Error> {
    Html::of(&ProblemBox { problem: &failure.0 })
}

pub fn page(failure: &Failure) -> Result<Page, gateway::Error> {
    Ok(Page { title: failure.0.title.clone(), content: explain(failure)? })
}

/// A problem's detail is a clause that starts in lower case.
pub fn sentence(detail: &str) -> String {
    let mut characters = detail.chars();
    let first = characters.next().filter(|_| !detail.split(' ').next().unwrap_or_default().contains(':'));
    first.map_or(detail.to_owned(), |first| first.to_uppercase().chain(characters).collect()) + "."
}

impl<E: Into<Failure>> From<E> for Trouble {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SignedOut(_) => f.write_str("nobody is signed in"),
            Self::Failed(failure) => failure.fmt(f),
        }
    }
}

impl ResponseError for Trouble {
    fn error_response(&self) -> HttpResponse {
        match self {
            Self::SignedOut(next) => redirect(&with_query("/", &[("next", next)])).finish(),
            Self::Failed(failure) => page(failure)
                .and_then(|page| Html::of(&Layout { page, user: None, navigation: None }))
                .map_or(HttpResponse::new(StatusCode::INTERNAL_SERVER_ERROR), |html| {
                    html.send(failure.status_code())
                }),
        }
    }
}

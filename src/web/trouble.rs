//! Errors, as pages.

mod explanation;

use std::fmt;

use actix_web::{HttpResponse, ResponseError, http::StatusCode};
use askama::Template;

pub use self::explanation::in_plain_words;
use self::explanation::{Explanation, WayOn};
use super::{
    layout::{Html, Layout, Page, redirect},
    links::{Links, with_query},
};
use crate::{api::Problem, gateway, http::Failure};

/// The error of a page's handler.
#[derive(Debug)]
pub enum Trouble {
    /// Nobody is signed in. The string is the page to return to after signing in.
    SignedOut(String),
    Failed(Failure),
}

#[derive(Template)]
#[template(path = "problem.html")]
struct ProblemBox<'a> {
    problem: &'a Problem,
    words: Explanation,
    /// The label and address of a link that leads on from the error.
    way_on: Option<(&'static str, String)>,
}

/// A problem, to be shown within a page.
pub fn explain(failure: &Failure, links: Option<&Links>) -> Result<Html, gateway::Error> {
    let words = Explanation::of(&failure.0);
    let way_on = if let WayOn::Page(label, page) = words.way_on {
        links.map(|links| (label, links.path(page)))
    } else {
        None
    };
    Html::of(&ProblemBox { problem: &failure.0, words, way_on })
}

/// `back` is the page that the visitor was on, or has asked for.
pub fn page(failure: &Failure, links: Option<&Links>, back: &str) -> Result<Page, gateway::Error> {
    let words = Explanation::of(&failure.0);
    let (title, way_on) = (
        words.heading.to_owned(),
        match (words.way_on, links) {
            (WayOn::Page(label, page), Some(links)) => (label, links.path(page)),
            (WayOn::Reload, _) => ("Load the page again", back.to_owned()),
            (WayOn::Anywhere, Some(links)) => ("Go to the objects", links.path("")),
            _ => ("Go to the home page", "/".to_owned()),
        },
    );
    Ok(Page { title, content: Html::of(&ProblemBox { problem: &failure.0, words, way_on: Some(way_on) })? })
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
            Self::Failed(failure) => page(failure, None, "/")
                .and_then(|page| Html::of(&Layout { page, user: None, navigation: None }))
                .map_or(HttpResponse::new(StatusCode::INTERNAL_SERVER_ERROR), |html| {
                    html.send(failure.status_code())
                }),
        }
    }
}

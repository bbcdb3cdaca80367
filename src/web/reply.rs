//! Turns the result of a page's work into the answer: a page, an error page or a redirect.

use actix_web::{ResponseError, http::StatusCode};

use super::{
    Answer,
    layout::{Html, Layout, Page, User, redirect},
    links::Links,
    navigation::Navigation,
    trouble,
};
use crate::{gateway, http::Failure};

/// What a page's work asks for next: to show a page, or to redirect.
pub enum Then {
    Show(Page),
    /// The form again, with what is wrong in it.
    Redraw(Page),
    Go(String),
}

/// A page with its status, or as `Err` the address to redirect to.
type Reply = Result<(Html, StatusCode), String>;

pub(super) fn reply(
    done: Result<Then, Failure>,
    user: &User,
    navigation: impl FnOnce() -> Option<Navigation>,
    links: Option<&Links>,
) -> Result<Reply, gateway::Error> {
    let (page, status) = match done {
        Ok(Then::Go(location)) => return Ok(Err(location)),
        Ok(Then::Show(page)) => (page, StatusCode::OK),
        Ok(Then::Redraw(page)) => (page, StatusCode::UNPROCESSABLE_ENTITY),
        Err(failure) => (trouble::page(&failure, links, &user.page)?, failure.status_code()),
    };
    Ok(Ok((Html::of(&Layout { page, user: Some(user.clone()), navigation: navigation() })?, status)))
}

pub(super) fn send(reply: Reply) -> Answer {
    Ok(reply.map_or_else(|location| redirect(&location).finish(), |(html, status)| html.send(status)))
}

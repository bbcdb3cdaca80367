//! What is around every page, and the headers that it is sent with.

use actix_web::{
    HttpResponse, HttpResponseBuilder,
    http::{StatusCode, header},
    web,
};
use askama::Template;

use super::{
    assets,
    navigation::{Navigation, Tab},
};
use crate::{
    gateway::{self, Caller, Gateway},
    model::Role,
    rdf::{Hash, Iri},
};

/// Nothing is loaded from elsewhere, and no script or style within a page has an effect.
const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; \
    connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/// HTML that a template has rendered. It is the only text that another template includes without escaping.
pub struct Html(String);

impl Html {
    pub fn of(template: &impl Template) -> Result<Self, gateway::Error> {
        template.render().map(Self).map_err(|error| gateway::Error::Internal(error.to_string()))
    }

    pub fn send(self, status: StatusCode) -> HttpResponse {
        respond(status).content_type("text/html; charset=utf-8").body(self.0)
    }
}

impl std::fmt::Display for Html {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl askama::filters::HtmlSafe for Html {}

pub struct Page {
    pub title: String,
    pub content: Html,
}

impl Page {
    pub fn new(title: impl Into<String>, template: &impl Template) -> Result<Self, gateway::Error> {
        Ok(Self { title: title.into(), content: Html::of(template)? })
    }
}

/// The signed-in person, as the templates see them.
#[derive(Clone)]
pub struct User {
    pub agent: Iri,
    pub role: Role,
    pub is_partner: bool,
    /// Whether the user is an admin of the whole gateway.
    pub is_admin: bool,
    /// The address of the page that they are on.
    pub page: String,
    /// The token against cross-site requests, which every form must send back.
    pub csrf: String,
    pub gateway: web::Data<Gateway>,
}

impl User {
    /// A random value for a form's field `once`, which tells a repeated submission from the same form on a new page.
    pub fn nonce(&self) -> u64 {
        getrandom::u64().unwrap_or_default()
    }

    pub fn may(&self, role: Role) -> bool {
        self.role >= role
    }

    /// What to call an agent. Two people may have the same name, so a name is followed by a short hash of the IRI.
    pub fn name_of(&self, agent: &Iri) -> String {
        match self.gateway.name_of(agent) {
            Some(name) => format!("{name} ({:.6})", Hash::of(agent.as_str()).to_string()),
            None if Caller::is_built_in(agent) => "admin".to_owned(),
            None => agent.strip_prefix("https://").unwrap_or(agent).to_owned(),
        }
    }
}

#[derive(Template)]
#[template(path = "layout.html")]
pub struct Layout {
    pub page: Page,
    pub user: Option<User>,
    pub navigation: Option<Navigation>,
}

fn respond(status: StatusCode) -> HttpResponseBuilder {
    let mut response = HttpResponse::build(status);
    response
        .insert_header((header::CONTENT_SECURITY_POLICY, POLICY))
        .insert_header((header::REFERRER_POLICY, "same-origin"))
        // Pages are not cached, since a cache would keep data that is erased later.
        .insert_header((header::CACHE_CONTROL, "no-store"));
    response
}

pub fn redirect(location: &str) -> HttpResponseBuilder {
    let mut response = respond(StatusCode::SEE_OTHER);
    response.insert_header((header::LOCATION, location));
    response
}

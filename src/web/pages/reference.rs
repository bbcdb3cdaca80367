//! The API reference, made from the same description as `/openapi.json`.

use std::collections::BTreeMap;

use actix_web::{get, http::StatusCode, web};
use askama::Template;
use serde::Deserialize;
use utoipa::openapi::OpenApi;

use crate::{
    gateway::Error,
    web::{
        Answer,
        layout::{Html, Layout, Page},
        visitor::Visitor,
    },
};

const DATASET: &str = "/v1/datasets/{name}";

pub fn register(config: &mut web::ServiceConfig) {
    config.service(reference);
}

/// As much of OpenAPI as the page shows.
#[derive(Deserialize, Template)]
#[template(path = "reference.html")]
struct Description {
    paths: BTreeMap<String, BTreeMap<String, Operation>>,
    components: Components,
}

#[derive(Deserialize)]
struct Components {
    schemas: BTreeMap<String, Schema>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Operation {
    summary: String,
    parameters: Vec<Parameter>,
    request_body: Option<Message>,
    responses: BTreeMap<String, Message>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Parameter {
    name: String,
    #[serde(rename = "in")]
    place: String,
    description: String,
    required: bool,
    schema: Schema,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Message {
    description: String,
    content: BTreeMap<String, Content>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Content {
    schema: Schema,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Types {
    One(String),
    Several(Vec<String>),
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Schema {
    #[serde(rename = "$ref")]
    reference: Option<String>,
    #[serde(rename = "type")]
    types: Option<Types>,
    #[serde(rename = "enum")]
    words: Vec<String>,
    description: Option<String>,
    items: Option<Box<Schema>>,
    #[serde(alias = "anyOf")]
    one_of: Vec<Schema>,
    all_of: Vec<Schema>,
    properties: BTreeMap<String, Schema>,
    required: Vec<String>,
}

impl Schema {
    fn parts(&self) -> impl Iterator<Item = &Self> {
        self.one_of.iter().chain(&self.all_of)
    }

    /// The name of the schema that this schema refers to, directly or through its parts or items.
    fn named(&self) -> Option<&str> {
        let own = self.reference.as_deref().and_then(|path| path.rsplit('/').next());
        own.or_else(|| self.parts().chain(self.items.as_deref()).find_map(Self::named))
    }

    fn in_words(&self) -> String {
        match (&self.items, &self.types) {
            _ if self.reference.is_some() => self.named().unwrap_or_default().to_owned(),
            _ if !self.words.is_empty() => self.words.join(" | "),
            (Some(items), _) => format!("list of {}", items.in_words()),
            (_, Some(Types::One(name))) => name.clone(),
            (_, Some(Types::Several(names))) => names.first().cloned().unwrap_or_default(),
            (_, None) => self.parts().map(Self::in_words).find(|words| words != "null").unwrap_or_default(),
        }
    }

    fn meaning(&self) -> &str {
        self.description
            .as_deref()
            .or_else(|| self.one_of.iter().find_map(|part| part.description.as_deref()))
            .unwrap_or("")
    }

    /// The schema's fields, each with its name and whether it is required.
    fn fields(&self) -> Vec<(&String, &Self, bool)> {
        let own = self.properties.iter().map(|(name, field)| (name, field, self.required.contains(name)));
        own.chain(self.all_of.iter().flat_map(Self::fields)).collect()
    }
}

/// A method, a path and what they do.
type Route<'a> = (&'a str, &'a str, &'a Operation);

impl Description {
    fn sections(&self) -> [(&'static str, Vec<Route<'_>>); 2] {
        let routes = self.paths.iter().flat_map(|(path, operations)| {
            let path = path.strip_prefix(DATASET).filter(|rest| !rest.is_empty()).ok_or(path.as_str());
            operations
                .iter()
                .filter(|(method, _)| *method != "head")
                .map(move |(method, operation)| (method, path, operation))
        });
        let mut sections = [("The gateway", Vec::new()), ("Under /v1/datasets/{name}", Vec::new())];
        for (method, path, operation) in routes {
            let (Ok(shown) | Err(shown)) = path;
            sections[usize::from(path.is_ok())].1.push((method.as_str(), shown, operation));
        }
        sections
    }
}

#[get("/api")]
async fn reference(api: web::Data<OpenApi>, visitor: Option<Visitor>) -> Answer {
    let description =
        serde_json::to_value(api.get_ref()).and_then(Description::deserialize).map_err(Error::from)?;
    let (page, user) = (Page::new("API reference", &description)?, visitor.map(|visitor| visitor.user()));
    Ok(Html::of(&Layout { page, user, navigation: None })?.send(StatusCode::OK))
}

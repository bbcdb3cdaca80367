//! Editing an object's values in a form.

mod values;

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use self::values::{Field, Kind};
use crate::{
    api::{IriQuery, OnConflict, WriteQuery},
    gateway::Error,
    http::Pair,
    model::BasedOn,
    object::VersionIri,
    query::label_of,
    rdf::{Canonical, Iri},
    shapes::ValidationResult,
    syntax::{Body, Format},
    web::{
        Answer, forms,
        layout::{Page, User},
        links::Links,
        navigation::Tab,
        reply::Then,
        scene::Scene,
        visitor::Visitor,
        words::Short,
        writing::{ChangeForm, Destination, DestinationChoice},
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show).service(save);
}

/// A value to add to the object.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Addition {
    property: String,
    value: String,
    kind: Kind,
}

#[derive(Template)]
#[template(path = "edit.html")]
struct Form<'a> {
    links: &'a Links,
    user: &'a User,
    name: String,
    version: &'a VersionIri,
    intent: ChangeForm,
    places: Vec<DestinationChoice>,
    fields: Vec<Field<'a>>,
    addition: Addition,
    addition_fault: Option<String>,
    /// The violations that belong to no field.
    others: Vec<ValidationResult>,
}

impl<'a> Form<'a> {
    fn new(
        scene: &Scene<'a>,
        version: &'a VersionIri,
        content: &'a Canonical,
        intent: ChangeForm,
    ) -> Result<Self, Error> {
        let (places, name) = (
            scene.required_places()?,
            label_of(&version.object, content).unwrap_or_else(|| version.object.short()),
        );
        let fields = values::fields(&version.object, content, &scene.dataset.wording(scene.at)?);
        let (addition, addition_fault, others) = Default::default();
        Ok(Self {
            links: scene.links,
            user: scene.user,
            name,
            version,
            intent,
            places,
            fields,
            addition,
            addition_fault,
            others,
        })
    }

    fn has_faults(&self) -> bool {
        self.addition_fault.is_some()
            || !self.others.is_empty()
            || self.fields.iter().any(|field| !field.faults.is_empty())
    }

    fn page(&self) -> Result<Page, Error> {
        Page::new(format!("Edit {}", self.name), self)
    }

    /// The statement for the new value, if the form has one.
    fn added(&self, scene: &Scene<'_>) -> Result<String, String> {
        let Addition { property, value, kind } = &self.addition;
        match (property.is_empty(), value.is_empty()) {
            (true, true) => Ok(String::new()),
            (false, false) => {
                let property = scene
                    .dataset
                    .expand(scene.at, property)
                    .map_err(|_| "The frame has no such property. Write its full IRI.")?;
                Ok(format!("<{}> <{property}> {} .\n", self.version.object, kind.term(value)?))
            }
            _ => Err("Give both a property and a value.".to_owned()),
        }
    }

    fn place_results(&mut self, results: Vec<ValidationResult>) {
        for result in results {
            match self.fields.iter_mut().find(|field| {
                field.is_meant(&result.focus_node, result.path.as_deref(), result.value.as_deref())
            }) {
                Some(field) => field.faults.push(result.message),
                None => self.others.push(result),
            }
        }
    }
}

#[get("/datasets/{name}/edit")]
async fn show(visitor: Visitor) -> Answer {
    let IriQuery { iri } = visitor.query()?;
    let shown = visitor.show(Tab::Objects, move |scene| {
        let document = scene.view().read(&iri, Format::NQuads)?;
        let intent = ChangeForm {
            seen: Some(BasedOn::Commits { base: document.commit, overlays: Vec::new() }),
            ..Default::default()
        };
        Form::new(scene, &document.version, &Canonical::from_text(&document.text), intent)?.page()
    });
    shown.await
}

#[derive(Deserialize)]
struct Edited {
    version: VersionIri,
}

fn commit(
    scene: &Scene<'_>,
    version: &VersionIri,
    intent: ChangeForm,
    addition: Addition,
    sent: &[Pair],
) -> Result<Then, Error> {
    let content =
        Canonical::from_text(&scene.view().read(&Iri::checked(&version.to_string()), Format::NQuads)?.text);
    let mut form = Form { addition, ..Form::new(scene, version, &content, intent)? };
    for field in &mut form.fields {
        forms::field(sent, &format!("v{}", field.place))
            .into_iter()
            .for_each(|text| text.clone_into(&mut field.text));
    }
    let mut text = values::statements(&content, &mut form.fields);
    match form.added(scene) {
        Ok(statement) => text += &statement,
        Err(fault) => form.addition_fault = Some(fault),
    }
    if !form.has_faults() {
        // Merge, so that someone else's change to another value of the object is kept.
        let query = WriteQuery {
            on_conflict: Some(OnConflict::Merge),
            ..scene.write_query(&form.intent, &format!("Edit {}", form.name))?
        };
        match scene.dataset.put_object(
            &version.object,
            query.into(),
            &Default::default(),
            None,
            Body::of(text.into_bytes(), Format::NQuads),
        ) {
            Err(Error::ShapesViolated { results, .. }) => form.place_results(results),
            Err(Error::Conflicts(_)) if matches!(form.intent.to, Destination::Draft(_)) => {
                return Err(Error::InvalidBody(
                    "that draft has changed the same value already; open its review, choose Add to this draft, and edit the object there",
                ));
            }
            answer => return Ok(scene.after(&answer?, scene.links.object(&version.object))),
        }
    }
    form.page().map(Then::Redraw)
}

#[post("/datasets/{name}/edit")]
async fn save(mut visitor: Visitor) -> Answer {
    let sent = visitor.form().await?;
    let (Edited { version }, intent, addition) =
        (forms::parse(&sent)?, forms::parse(&sent)?, forms::parse(&sent)?);
    visitor.act(Tab::Objects, move |scene| commit(scene, &version, intent, addition, &sent)).await
}

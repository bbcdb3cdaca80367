//! A partner's own view: the objects of its share, and nothing else.

use askama::Template;
use foldhash::HashMap;

use super::{After, downloads::Download, first, object::Statements};
use crate::{
    api::{ObjectInfo, ObjectsQuery, VersionInfo},
    gateway::Error,
    model::{ShareName, TableName},
    object,
    query::label_of,
    rdf::{Canonical, Iri, unbracket},
    syntax::Format,
    web::{
        layout::{Html, Page},
        links::Links,
        scene::View,
        tree::{self, Tree},
        words::Short,
    },
};

const PAGE: usize = 50;
/// The most links of an object whose targets are looked up in the share.
const LINKS: usize = 100;

impl View<'_> {
    /// The one share that a partner has.
    pub fn own_share(&self) -> Result<ShareName, Error> {
        Ok(self.dataset.shares(&first(1))?.shares.pop().ok_or(Error::UnknownToken)?.name)
    }

    /// What to call an object, if the partner has it.
    fn name_of(&self, object: &Iri) -> Option<String> {
        let content = Canonical::from_text(&self.read(object, Format::NQuads).ok()?.text);
        Some(label_of(object, &content).unwrap_or_else(|| object.short()))
    }
}

#[derive(Template)]
#[template(path = "partner_objects.html")]
struct Objects<'a> {
    links: &'a Links,
    of_type: Option<Iri>,
    objects: Vec<(String, ObjectInfo)>,
    downloads: Vec<Download>,
    tables: Vec<(TableName, String, Option<String>)>,
    next: Option<String>,
}

pub fn objects(view: &View<'_>, of_type: Option<Iri>, after: After) -> Result<Page, Error> {
    let filter = ObjectsQuery { of_type: of_type.as_ref().map(ToString::to_string), prefix: None };
    let found = view.dataset.objects(view.at, &filter, &after.page(PAGE))?;
    let next = found
        .next
        .map(|next| view.links.with("", &[("type", &filter.of_type.unwrap_or_default()), ("after", &next)]));
    let objects = found
        .objects
        .into_iter()
        .map(|one| (view.name_of(&one.object).unwrap_or_else(|| one.object.short()), one))
        .collect();
    let (downloads, tables) = (view.downloads(None, of_type.as_ref())?, view.tables()?);
    Page::new("Objects", &Objects { links: view.links, of_type, objects, downloads, tables, next })
}

#[derive(Template)]
#[template(path = "partner_object.html")]
struct Object<'a> {
    links: &'a Links,
    name: &'a str,
    object: &'a Iri,
    is_version: bool,
    statements: Html,
    versions: Vec<VersionInfo>,
    downloads: Vec<Download>,
}

pub fn object(view: &View<'_>, iri: &Iri) -> Result<Page, Error> {
    let (document, View { links, .. }) = (view.read(iri, Format::NQuads)?, *view);
    let (object, content) = (&document.version.object, Canonical::from_text(&document.text));
    let name = &label_of(object, &content).unwrap_or_else(|| object.short());
    let targets =
        content.spellings().filter_map(|(_, _, value, _)| unbracket(value)).take(LINKS).map(Iri::checked);
    let pages = targets
        .filter_map(|target| Some((target.clone(), (view.name_of(&target)?, links.object(&target)))))
        .collect();
    let (is_version, of_type) =
        (object != iri, object::types(object, &content).first().copied().map(Iri::checked));
    let tree = Tree::new(object.clone(), content, links, &[], &HashMap::default()).with_pages(pages);
    let statements = Html::of(&Statements {
        rows: tree::rows(None, &tree, &view.dataset.wording(view.at)?),
        version: None,
    })?;
    let versions = view.dataset.history(iri, view.at, &first(PAGE))?.versions;
    let downloads = if is_version { Vec::new() } else { view.downloads(Some(object), of_type.as_ref())? };
    Page::new(name, &Object { links, name, object, is_version, statements, versions, downloads })
}

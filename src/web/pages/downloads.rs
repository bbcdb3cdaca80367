//! Downloads. Each file carries its base, so uploading it later undoes nobody's changes.

use actix_web::{HttpResponse, get, http::header, web};
use askama::Template;
use serde::Deserialize;

use crate::{
    api::{DiffQuery, PageQuery, RowsQuery, View as Form},
    gateway::{DiffAnswer, Error, Export, ExportRequest, Rows, Search, TableChoice},
    http::{self, Dispatcher},
    model::{Endpoint, TableName},
    patch::DiffFormat,
    rdf::Iri,
    syntax::Format,
    table::SheetFormat,
    web::{
        Answer,
        layout::Page,
        navigation::Tab,
        reply::Then,
        scene::View,
        visitor::Visitor,
        words::{self, Short},
    },
};

const TYPES: usize = 100;

/// The name of a format, and the link.
pub type Download = (&'static str, String);

pub fn register(config: &mut web::ServiceConfig) {
    config.service(list).service(download).service(report);
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Jsonld,
    Ttl,
    Xlsx,
}

#[derive(Deserialize)]
pub struct Subject {
    iri: Option<Iri>,
    #[serde(rename = "type")]
    pub of_type: Option<Iri>,
    pub table: Option<TableName>,
}

impl View<'_> {
    /// The download links for one object, for all objects of a type, or for the whole dataset.
    pub fn downloads(&self, object: Option<&Iri>, of_type: Option<&Iri>) -> Result<Vec<Download>, Error> {
        let [object, of_type_text] = [object, of_type].map(|iri| iri.map_or("", Iri::as_str));
        let link = |kind: &str| {
            self.links.with("/download", &[("iri", &object), ("type", &of_type_text), ("format", &kind)])
        };
        let sheet = match of_type {
            Some(name) if self.user.is_partner && self.stored_table(name)?.is_none() => None,
            Some(_) => Some(("Excel", link("xlsx"))),
            None => object.is_empty().then(|| ("Excel…", self.links.page("/downloads"))),
        };
        // Staff who view the dataset as a partner get no downloads, which would be recorded as that partner's contact.
        Ok([("JSON-LD", link("jsonld")), ("Turtle", link("ttl"))]
            .into_iter()
            .chain(sheet)
            .filter(|_| self.links.share.is_none())
            .collect())
    }

    fn stored_table(&self, of_type: &Iri) -> Result<Option<TableName>, Error> {
        Ok(self
            .dataset
            .table_classes(self.at)?
            .into_iter()
            .find(|(_, class)| class.as_ref() == Some(of_type))
            .map(|(name, _)| name))
    }

    /// The table that is named, or else the one for the type.
    pub fn table_of(&self, Subject { of_type, table, .. }: &Subject) -> Result<TableChoice, Error> {
        match (table, of_type) {
            (Some(name), _) => Ok(TableChoice::Stored(name.clone())),
            (_, Some(class)) => Ok(self
                .stored_table(class)?
                .map_or(TableChoice::Suggested(class.clone()), TableChoice::Stored)),
            _ => Err(Error::InvalidParameter("a table has the objects of one type; choose one")),
        }
    }

    /// Each stored table with the links to its page and its workbook.
    pub fn tables(&self) -> Result<Vec<(TableName, String, Option<String>)>, Error> {
        let links = |name: TableName| {
            let workbook = self
                .links
                .share
                .is_none()
                .then(|| self.links.with("/download", &[("table", &name), ("format", &"xlsx")]));
            (name.clone(), self.links.with("/table", &[("table", &name)]), workbook)
        };
        Ok(self.dataset.tables()?.tables.into_iter().map(|table| links(table.name)).collect())
    }
}

#[derive(Template)]
#[template(path = "downloads.html")]
struct Offers {
    whole: Vec<Download>,
    tables: Vec<(TableName, String, Option<String>)>,
    types: Vec<(Iri, usize, Vec<Download>)>,
}

#[get("/datasets/{name}/downloads")]
async fn list(visitor: Visitor) -> Answer {
    let shown = visitor.visit(Tab::Objects, |view| {
        let everything = Search { of_type: None, words: "", skip: 0, limit: 1 };
        let mut types = view.whole().map_or(Ok(Vec::new()), |scene| {
            scene.dataset.search(view.at, &everything).map(|found| found.types)
        })?;
        types.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        let offer =
            |(name, count)| view.downloads(None, Some(&name)).map(|downloads| (name, count, downloads));
        let (types, mut whole) = (
            types.into_iter().take(TYPES).map(offer).collect::<Result<_, _>>()?,
            view.downloads(None, None)?,
        );
        whole.truncate(2);
        Page::new("Downloads", &Offers { whole, tables: view.tables()?, types }).map(Then::Show)
    });
    shown.await
}

enum File {
    Text(String),
    Export(Box<Export>),
    Rows(Box<Rows>),
}

#[derive(Deserialize)]
struct Wanted {
    format: Kind,
}

fn open(view: &View<'_>, subject: &Subject, format: Option<Format>) -> Result<File, Error> {
    if view.links.share.is_some() {
        return Err(Error::InvalidParameter("a partner's view has no downloads; leave it first"));
    }
    Ok(match (format, &subject.iri) {
        (None, only) => {
            let query = RowsQuery { decimal: None, skip_erased: None };
            File::Rows(
                view.dataset
                    .rows(&view.table_of(subject)?, view.at, only.as_ref(), SheetFormat::Xlsx, &query)?
                    .into(),
            )
        }
        (Some(format), Some(object)) => {
            let mut document = view.read(object, format)?;
            document.add_base(format)?;
            File::Text(document.text)
        }
        (Some(format), None) => {
            let (at, of_type) = (view.at.cloned(), subject.of_type.clone());
            File::Export(
                view.dataset
                    .export(ExportRequest {
                        at,
                        since: None,
                        view: Form::Plain,
                        wanted: format.into(),
                        skip_erased: false,
                        with_base: true,
                        of_type,
                    })?
                    .into(),
            )
        }
    })
}

#[get("/datasets/{name}/download")]
async fn download(visitor: Visitor) -> Answer {
    let (Wanted { format }, subject): (_, Subject) = (visitor.query()?, visitor.query()?);
    let (format, extension) = match format {
        Kind::Jsonld => (Some(Format::JsonLd), "jsonld"),
        Kind::Ttl => (Some(Format::Turtle), "ttl"),
        Kind::Xlsx => (None, "xlsx"),
    };
    let own = subject
        .iri
        .as_ref()
        .or(subject.of_type.as_ref())
        .map(Short::short)
        .or(subject.table.as_ref().map(ToString::to_string));
    let own = own
        .map(|own| format!("-{:.80}", own.replace(|sign: char| !sign.is_ascii_alphanumeric(), "-")))
        .unwrap_or_default();
    let mut response = HttpResponse::Ok();
    response
        .content_type(format.map_or(SheetFormat::Xlsx.media_type(), Format::media_type))
        .insert_header((header::CACHE_CONTROL, "no-store"))
        .insert_header(header::ContentDisposition::attachment(format!(
            "{}{own}.{extension}",
            visitor.links()?.dataset
        )));
    let dispatcher = Dispatcher::new(visitor.gateway.clone(), visitor.caller.clone());
    Ok(match visitor.run(move |view| open(&view, &subject, format)).await? {
        File::Text(text) => response.body(text),
        File::Export(export) => response.streaming(dispatcher.stream(*export, Export::next_chunk)),
        File::Rows(rows) => response.streaming(dispatcher.stream(*rows, Rows::next_chunk)),
    })
}

#[derive(Deserialize)]
struct Span {
    from: Endpoint,
    to: Endpoint,
    #[serde(default)]
    workbook: bool,
}

/// The change report between two points.
#[get("/datasets/{name}/report")]
async fn report(visitor: Visitor) -> Answer {
    let (Span { from, to, workbook }, dataset) = (visitor.query()?, visitor.links()?.dataset);
    let format = Some(if workbook { DiffFormat::Xlsx } else { DiffFormat::Html });
    let (query, dispatcher) = (
        DiffQuery { from: Some(from), to: Some(to), iri: None, format },
        Dispatcher::new(visitor.gateway.clone(), visitor.caller.clone()),
    );
    let answer: DiffAnswer =
        visitor.run(move |view| view.dataset.diff(&query, &PageQuery::default())).await?;
    let mut response = http::send_diff(answer, &dataset, dispatcher);
    response.headers_mut().insert(header::CACHE_CONTROL, header::HeaderValue::from_static("no-store"));
    Ok(response)
}

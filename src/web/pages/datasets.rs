//! The home page, and creating a dataset.

use actix_web::{HttpRequest, get, post, web};
use askama::Template;
use serde::Deserialize;

use super::{
    After, first, json, sign_in,
    waiting::{self, Task},
};
use crate::{
    api::{CommitSummary, DatasetInfo, DatasetSettings, LogQuery},
    gateway::{Caller, Error, Missing, SeenSetting},
    http,
    model::DatasetName,
    web::{
        Answer, Trouble, forms,
        layout::{Page, User},
        links::{Links, with_query},
        reply::Then,
        visitor::Visitor,
        words::Short,
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(create);
}

#[derive(Template)]
#[template(path = "datasets.html")]
struct Datasets<'a> {
    tasks: Vec<Task>,
    /// Each with its last commit.
    datasets: Vec<(Links, Option<CommitSummary>)>,
    /// The datasets of which the visitor sees only a share.
    shared: Vec<Links>,
    next: Option<String>,
    user: &'a User,
}

fn list(caller: &Caller, user: &User, after: After) -> Result<Page, Error> {
    let (gateway, shared) =
        (&user.gateway, Vec::from_iter(caller.shared_datasets().into_iter().map(Links::of)));
    let list = (!user.is_partner).then(|| gateway.datasets(caller, &after.page(60))).transpose()?;
    let (own, next) = list.map(|list| (list.datasets, list.next)).unwrap_or_default();
    let describe = |DatasetInfo { name, .. }| {
        let last =
            gateway.dataset(caller, &name)?.commits(None, &LogQuery::default(), &first(1))?.commits.pop();
        Ok((Links::of(name), last))
    };
    let (datasets, mut tasks): (Vec<_>, _) =
        (own.into_iter().map(describe).collect::<Result<_, Error>>()?, Vec::new());
    for links in datasets.iter().map(|(links, _)| links).chain(&shared) {
        tasks.extend(waiting::tasks(&caller.clone().at(&links.dataset), user, links)?);
    }
    let next = next.map(|next| with_query("/", &[("after", &next)]));
    Page::new("Datasets", &Datasets { tasks, datasets, shared, next, user })
}

#[get("/")]
pub async fn home(request: HttpRequest, visitor: Result<Visitor, Trouble>) -> Answer {
    if let Err(Trouble::SignedOut(_)) = visitor {
        let fields: sign_in::Fields = forms::parse(&http::pairs(request.query_string())?)?;
        return sign_in::form(&request, &fields.next, None);
    }
    let visitor = visitor?;
    let after = visitor.query()?;
    visitor.outside(|caller, user, _| list(caller, user, after).map(Then::Show)).await
}

#[derive(Deserialize)]
struct NewDataset {
    name: DatasetName,
    frame: Option<String>,
    /// A table's definition, which is stored with the dataset's name as its name.
    table: Option<String>,
    /// Whether the same page has made the dataset, and now corrects its frame or table.
    #[serde(default)]
    again: bool,
}

#[post("/datasets")]
async fn create(mut visitor: Visitor) -> Answer {
    let NewDataset { name, frame, table, again } = visitor.sent().await?;
    let (frame, table) = (
        frame.map(|text| json(&text, "the frame")).transpose()?,
        table.map(|text| json(&text, "the table")).transpose()?,
    );
    let done = visitor.outside(move |caller, user, _| {
        let caller = caller.clone().at(&name);
        let dataset = user.gateway.dataset(&caller, &name)?;
        let is_new = match dataset.info() {
            Err(Error::Missing(Missing::Dataset(_))) => true,
            Ok(info) if again && info.head.is_none() => false,
            // Configuring an existing dataset again would reset its settings.
            found => {
                return found.and(Err(Error::InvalidBody("a dataset has that name already; choose another")));
            }
        };
        dataset.configure(DatasetSettings { frame, ..Default::default() })?;
        if let Some((name, table)) = name.parse().ok().zip(table)
            && let Err(error) = dataset.put_table(&name, table, SeenSetting::Unstated)
        {
            is_new.then(|| dataset.delete()).transpose()?;
            return Err(error);
        }
        Ok(Then::Go(Links::of(name.clone()).page("/upload")))
    });
    done.await
}

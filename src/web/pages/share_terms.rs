//! Setting a share's terms, after seeing what the partner would gain and lose by them.

use actix_web::{get, post, web};
use askama::Template;
use serde::Deserialize;

use super::{Named, first, items, json};
use crate::{
    api::{PutShareQuery, Rules, ShareAnswer, ShareRequest},
    gateway::{Error, RefKind},
    http::{Failure, Pair},
    model::{Interval, PartnerName, RefName, Role, ShareName},
    rdf::Hash,
    web::{
        Answer, forms,
        layout::{Page, User},
        links::Links,
        navigation::Tab,
        reply::Then,
        scene::Scene,
        visitor::Visitor,
        words::Short,
    },
};

pub fn register(config: &mut web::ServiceConfig) {
    config.service(show).service(save).service(remove);
}

#[derive(Template)]
#[template(path = "share_terms.html")]
struct Form<'a> {
    links: &'a Links,
    user: &'a User,
    name: Option<ShareName>,
    /// `None` in the empty form.
    terms: Option<&'a ShareRequest>,
    /// The hash of the stored terms. `None` for a new share.
    based_on: Option<Hash>,
    partners: Vec<PartnerName>,
    branches: Vec<RefName>,
    trial: Option<ShareAnswer>,
    /// Whether the new terms change which properties are hidden, in a share that has revisions already.
    affects_revisions: bool,
}

impl Form<'_> {
    fn sides(&self) -> [(&'static str, &'static str, Rules); 2] {
        let (sends, accepts) =
            self.terms.map(|terms| (terms.sends.clone(), terms.accepts.clone())).unwrap_or_default();
        [("sends", "The partner sees", sends), ("accepts", "The partner may change", accepts)]
    }

    /// The rules that have no field of their own, as JSON.
    fn others(rules: &Rules) -> String {
        let others =
            Rules { matching: rules.matching.clone(), under: rules.under.clone(), ..Rules::default() };
        if others == Rules::default() {
            String::new()
        } else {
            serde_json::to_string_pretty(&others).unwrap_or_default()
        }
    }

    fn text(&self, of: fn(&ShareRequest) -> Option<String>) -> String {
        self.terms.and_then(of).unwrap_or_default()
    }

    fn effects(ShareAnswer { effect, .. }: &ShareAnswer) -> [(&'static str, &crate::api::Tally); 3] {
        [("gains", &effect.gains), ("loses", &effect.loses), ("sees otherwise", &effect.changes)]
    }

    fn is_chosen(&self, branch: &RefName) -> bool {
        *branch == self.terms.and_then(|terms| terms.branch.clone()).unwrap_or_else(RefName::main)
    }

    fn texts(&self) -> [String; 3] {
        [
            self.text(|terms| Some(terms.partner.to_string())),
            self.text(|terms| terms.hide.as_ref().map(|hidden| hidden.join("\n"))),
            self.text(|terms| terms.interval.map(|interval| interval.to_string())),
        ]
    }

    /// The hash of the terms that this page has previewed. Saving requires it, so that no terms are saved without a
    /// preview.
    fn tried(&self) -> Option<Hash> {
        self.terms.filter(|_| self.trial.is_some()).map(hash_of)
    }
}

fn hash_of(terms: &ShareRequest) -> Hash {
    Hash::of(serde_json::to_string(terms).unwrap_or_default())
}

fn page(
    scene: &Scene<'_>,
    name: Option<ShareName>,
    terms: Option<&ShareRequest>,
    based_on: Option<Hash>,
    trial: Option<ShareAnswer>,
) -> Result<Page, Error> {
    scene.dataset.require(Role::Admin)?;
    let partners =
        scene.user.gateway.admin(scene.caller).ok().map(|admin| admin.partners(&first(1000))).transpose()?;
    let partners = partners.into_iter().flat_map(|list| list.partners).map(|partner| partner.name).collect();
    let branches =
        scene.dataset.refs(RefKind::Branch, &first(1000))?.0.into_iter().map(|branch| branch.name).collect();
    let stored = name.as_ref().filter(|_| based_on.is_some() && trial.is_some());
    let affects = |name| {
        let hidden = scene.dataset.share(name)?.terms.map(|terms| terms.hide);
        Ok::<_, Error>(
            hidden != terms.and_then(|terms| terms.hide.clone())
                && !scene.view().dataset.issues_of_share(name)?.issues.is_empty(),
        )
    };
    let affects_revisions = stored.map(affects).transpose()?.unwrap_or_default();
    Page::new(
        "Terms of a share",
        &Form {
            links: scene.links,
            user: scene.user,
            name,
            terms,
            based_on,
            partners,
            branches,
            trial,
            affects_revisions,
        },
    )
}

#[derive(Deserialize)]
struct Wanted {
    share: Option<ShareName>,
}

#[get("/datasets/{name}/terms")]
async fn show(visitor: Visitor) -> Answer {
    let Wanted { share } = visitor.query()?;
    let shown = visitor.show(Tab::Shares, move |scene| {
        let stored =
            share.as_ref().map(|name| scene.dataset.share(name)).transpose()?.and_then(|share| share.terms);
        match stored {
            Some(terms) => {
                let terms_hash = terms.terms_hash;
                page(scene, share, Some(&terms.into()), terms_hash, None)
            }
            None => page(scene, None, None, None, None),
        }
    });
    shown.await
}

#[derive(Deserialize)]
struct Fields {
    name: ShareName,
    partner: PartnerName,
    branch: RefName,
    #[serde(default)]
    review: bool,
    #[serde(default)]
    set_aside: bool,
    #[serde(default)]
    hide: String,
    interval: Option<Interval>,
    based_on: Option<Hash>,
    tried: Option<Hash>,
}

fn rules(fields: &[Pair], side: &str) -> Result<Rules, Failure> {
    let text = |name: &str| forms::field(fields, &format!("{side}_{name}")).unwrap_or_default().trim();
    let others =
        if text("others").is_empty() { Rules::default() } else { json(text("others"), "the further rules")? };
    let [types, prefixes, objects, except] =
        ["types", "prefixes", "objects", "except"].map(|name| items(text(name)));
    Ok(Rules {
        all: !text("all").is_empty(),
        types: types?,
        prefixes: prefixes?,
        objects: objects?,
        except: except?,
        ..others
    })
}

#[post("/datasets/{name}/terms")]
async fn save(mut visitor: Visitor) -> Answer {
    let fields = visitor.form().await?;
    let Fields { name, partner, branch, review, set_aside, hide, interval, based_on, tried } =
        forms::parse(&fields)?;
    let (sends, accepts, hide, (remote_dataset, remote_share, token)) =
        (rules(&fields, "sends")?, rules(&fields, "accepts")?, Some(items(&hide)?), Default::default());
    let terms = ShareRequest {
        partner,
        branch: Some(branch),
        sends,
        accepts,
        review,
        remote_dataset,
        remote_share,
        token,
        hide,
        set_aside,
        interval,
    };
    let done = visitor.act(Tab::Shares, move |scene| {
        if based_on.is_none() && scene.dataset.share(&name).is_ok() {
            return Err(Error::InvalidBody("a share has that name already; choose another"));
        }
        let is_tried = tried == Some(hash_of(&terms));
        let (answer, _) = scene.dataset.put_share(
            name.clone(),
            terms.clone(),
            &PutShareQuery { dry_run: Some(!is_tried), based_on },
        )?;
        if is_tried {
            Ok(Then::Go(scene.links.page("/shares")))
        } else {
            page(scene, Some(name), Some(&terms), based_on, Some(answer)).map(Then::Show)
        }
    });
    done.await
}

#[post("/datasets/{name}/terms/delete")]
async fn remove(mut visitor: Visitor) -> Answer {
    let Named { name } = visitor.sent().await?;
    visitor
        .act(Tab::Shares, move |scene| {
            scene.dataset.delete_share(&name).map(|()| Then::Go(scene.links.page("/shares")))
        })
        .await
}

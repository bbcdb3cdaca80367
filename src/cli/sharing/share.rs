//! `framegate shares`.

use std::str::FromStr;

use clap::{Args, Subcommand};

use super::bundle::describe_notice;
use crate::{
    api::{NoticeList, ShareInfo, ShareList, ShareRequest},
    cli::{Result, Session, connection::Paging, output::Report},
    client::{Client, Request},
    exchange::Selection,
    model::{DatasetName, PartnerName, RefName, ShareName},
    rdf::Iri,
};

#[derive(Args)]
pub struct Named {
    pub dataset: DatasetName,
    pub share: ShareName,
}

impl Named {
    pub fn request<'a>(&self, client: &'a Client) -> Request<'a> {
        client.dataset(&self.dataset).path("shares").path(&self.share)
    }
}

/// One entry of a selection.
#[derive(Clone)]
pub enum Rule {
    All,
    Type(String),
    Prefix(String),
    Object(Iri),
    Except(Iri),
}

impl FromStr for Rule {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let iri = |text: &str| text.parse::<Iri>().map_err(|error| error.to_string());
        match text.split_once('=') {
            None if text == "all" => Ok(Self::All),
            Some(("type", name)) => Ok(Self::Type(name.to_owned())),
            Some(("prefix", prefix)) => Ok(Self::Prefix(prefix.to_owned())),
            Some(("object", object)) => iri(object).map(Self::Object),
            Some(("except", object)) => iri(object).map(Self::Except),
            _ => Err("give all, type=TYPE, prefix=PREFIX, object=IRI or except=IRI".to_owned()),
        }
    }
}

fn selection(rules: Vec<Rule>) -> Selection<String> {
    let mut selection = Selection::default();
    for rule in rules {
        match rule {
            Rule::All => selection.all = true,
            Rule::Type(name) => _ = selection.types.insert(name),
            Rule::Prefix(prefix) => selection.prefixes.push(prefix),
            Rule::Object(object) => _ = selection.objects.insert(object),
            Rule::Except(object) => _ = selection.except.insert(object),
        }
    }
    selection
}

fn rules(Selection { all, types, prefixes, objects, except }: Selection) -> String {
    let rules: Vec<_> = (all.then(|| "all".to_owned()).into_iter())
        .chain(types.iter().map(|iri| format!("type={iri}")))
        .chain(prefixes.iter().map(|prefix| format!("prefix={prefix}")))
        .chain(objects.iter().map(|iri| format!("object={iri}")))
        .chain(except.iter().map(|iri| format!("except={iri}")))
        .collect();
    if rules.is_empty() { "nothing".to_owned() } else { rules.join(" ") }
}

#[derive(Subcommand)]
pub enum Verb {
    /// List the shares of a dataset
    List {
        dataset: DatasetName,
        #[command(flatten)]
        paging: Paging,
    },
    /// Show a share's terms
    Show(Named),
    /// Create a share, or replace its terms
    Set(Box<Terms>),
    /// Delete a share, with the tokens that are bound to it
    Delete(Named),
    /// List the withdrawals, verdicts and erasures that the other side has told
    Notices {
        #[command(flatten)]
        named: Named,
        #[command(flatten)]
        paging: Paging,
    },
}

#[derive(Args)]
pub struct Terms {
    #[command(flatten)]
    named: Named,
    #[arg(long)]
    partner: PartnerName,
    /// [default: main]
    #[arg(long)]
    branch: Option<RefName>,
    /// What the partner may see: all, type=TYPE, prefix=PREFIX, object=IRI or except=IRI. Repeatable
    #[arg(long, value_name = "RULE")]
    sends: Vec<Rule>,
    /// What the partner may change, in the same way
    #[arg(long, value_name = "RULE")]
    accepts: Vec<Rule>,
    /// Hold all that the partner sends for a review
    #[arg(long)]
    review: bool,
    /// The partner's name for the dataset, if it is another
    #[arg(long, value_name = "DATASET")]
    remote_dataset: Option<DatasetName>,
    /// The partner's name for the share, if it has several with this gateway
    #[arg(long, value_name = "SHARE")]
    remote_share: Option<ShareName>,
    /// The token that `sync` presents for this share [default: the stored one, or the partner's]
    #[arg(long, env = "FRAMEGATE_PARTNER_TOKEN", hide_env_values = true, value_name = "TOKEN")]
    partner_token: Option<String>,
}

impl Verb {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        match self {
            Self::List { dataset, paging } => paging.show(
                client.dataset(&dataset).path("shares"),
                "shares",
                *out,
                |list: ShareList, report| {
                    if list.shares.is_empty() {
                        report.line("No shares");
                    }
                    list.shares.into_iter().for_each(|share| describe(share, report));
                },
            ),
            Self::Show(named) => out.show(&named.request(client).get()?.json()?, describe),
            Self::Set(terms) => {
                let Terms {
                    named,
                    partner,
                    branch,
                    sends,
                    accepts,
                    review,
                    remote_dataset,
                    remote_share,
                    partner_token: token,
                } = *terms;
                let (sends, accepts) = (selection(sends), selection(accepts));
                let request = ShareRequest {
                    partner,
                    branch,
                    sends,
                    accepts,
                    review,
                    remote_dataset,
                    remote_share,
                    token,
                };
                out.show(&named.request(client).put(&request)?.json()?, describe)
            }
            Self::Delete(named) => {
                out.done(named.request(client).delete()?, format_args!("Deleted the share {}", named.share))
            }
            Self::Notices { named, paging } => paging.show(
                named.request(client).path("notices"),
                "notices",
                *out,
                |list: NoticeList, report| {
                    if list.notices.is_empty() {
                        report.line("No notices");
                    }
                    list.notices.iter().for_each(|notice| describe_notice(notice, report));
                },
            ),
        }
    }
}

fn describe(share: ShareInfo, report: &mut Report) {
    report.heading(&share.name);
    let Some(terms) = share.terms else { return };
    report.fields([
        ("  partner", Some(terms.partner.to_string())),
        ("  branch", Some(terms.branch.to_string())),
        ("  sends", Some(rules(terms.sends))),
        ("  accepts", Some(rules(terms.accepts))),
        ("  review", Some(if terms.review { "always" } else { "of conflicts" }.to_owned())),
        ("  remote dataset", terms.remote_dataset.map(|name| name.to_string())),
        ("  remote share", terms.remote_share.map(|name| name.to_string())),
    ]);
}

//! `framegate identity` and `framegate partners`.

use std::path::PathBuf;

use clap::{Args, Subcommand};

use crate::{
    api::{self, PartnerInfo, PartnerList, PartnerRequest},
    cli::{Result, Session, connection::Paging, output::Report, source},
    exchange::Did,
    gateway::Limits,
    model::PartnerName,
};

#[derive(Args)]
pub struct Identity {
    /// Make a new key. Partners refuse this gateway's bundles until they register it
    #[arg(long)]
    rotate: bool,
}

impl Identity {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let request = client.route("/v1/identity");
        let answer = if self.rotate { request.path("rotations").act() } else { request.get() }?;
        out.show(&answer.json()?, |identity: api::Identity, report| report.line(identity.key))
    }
}

#[derive(Subcommand)]
pub enum Verb {
    /// List the partners
    List(Paging),
    /// Show a partner
    Show { partner: PartnerName },
    /// Register a partner, or replace its entry
    Set {
        partner: PartnerName,
        /// Its gateway's key, as `framegate identity` prints it there
        #[arg(long, value_name = "DID")]
        key: Option<Did>,
        /// Its gateway's URL, for `sync`
        #[arg(long, value_name = "URL")]
        partner_url: Option<String>,
        /// The token to present there [default: the stored one, if the URL is the same]
        #[arg(long, env = "FRAMEGATE_PARTNER_TOKEN", hide_env_values = true, value_name = "TOKEN")]
        partner_token: Option<String>,
        /// The certificates (PEM) to trust there [default: the public authorities]
        #[arg(long, value_name = "FILE")]
        certificate: Option<PathBuf>,
    },
    /// Revoke a partner, with the tokens that are bound to its shares
    Revoke { partner: PartnerName },
}

impl Verb {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let partners = client.route("/v1/partners");
        let answer = match self {
            Self::List(paging) => {
                return paging.show(partners, "partners", *out, |list: PartnerList, report| {
                    describe(list.partners, report)
                });
            }
            Self::Revoke { partner } => {
                return out
                    .done(partners.path(&partner).delete()?, format_args!("Revoked the partner {partner}"));
            }
            Self::Show { partner } => partners.path(partner).get()?,
            Self::Set { partner, key, partner_url: url, partner_token: token, certificate } => {
                let certificate =
                    certificate.map(|file| source::text(&file, Limits::default().body_bytes)).transpose()?;
                partners.path(partner).put(&PartnerRequest { key, url, token, certificate })?
            }
        };
        out.show(&answer.json()?, |partner, report| describe(vec![partner], report))
    }
}

fn describe(partners: Vec<PartnerInfo>, report: &mut Report) {
    let rows = partners.into_iter().map(|PartnerInfo { name, key, url, has_token, .. }| {
        let token = if has_token { "yes" } else { "no" };
        [
            name.to_string(),
            key.map(|key| key.to_string()).unwrap_or_default(),
            token.to_owned(),
            url.unwrap_or_default(),
        ]
    });
    report.table("partners", ["NAME", "KEY", "TOKEN", "URL"], rows);
}

//! `framegate grants`.

use clap::Subcommand;

use super::token::{Rights, extent};
use crate::{
    api::{GrantInfo, GrantList, GrantRequest},
    cli::{
        Result, Session,
        connection::Paging,
        output::{Report, word},
    },
    model::{GrantName, Note},
};

#[derive(Subcommand)]
pub enum Verb {
    /// List the grants
    List(Paging),
    /// Give a role to everyone who has a value in a claim
    Set {
        name: GrantName,
        /// The claim, such as groups or realm_access.roles
        #[arg(long)]
        claim: Note,
        /// What the claim must be or have
        #[arg(long)]
        value: Note,
        #[command(flatten)]
        rights: Rights,
    },
    /// Delete a grant
    Delete { name: GrantName },
}

impl Verb {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let grants = client.route("/v1/grants");
        match self {
            Self::List(paging) => {
                paging.show(grants, "grants", *out, |list: GrantList, report| describe(&list.grants, report))
            }
            Self::Set { name, claim, value, rights: Rights { role, datasets, share } } => {
                let answer = grants.path(name).put(&GrantRequest { claim, value, role, datasets, share })?;
                out.show(&answer.json()?, |grant, report| describe(&[grant], report))
            }
            Self::Delete { name } => {
                out.done(grants.path(&name).delete()?, format_args!("Deleted the grant {name}"))
            }
        }
    }
}

fn describe(grants: &[GrantInfo], report: &mut Report) {
    let rows = grants.iter().map(|GrantInfo { name, claim, value, role, datasets, share }| {
        [
            name.to_string(),
            claim.to_string(),
            value.to_string(),
            word(role),
            extent(datasets.as_deref(), share.as_ref()),
        ]
    });
    report.table("grants", ["NAME", "CLAIM", "VALUE", "ROLE", "DATASETS"], rows);
}

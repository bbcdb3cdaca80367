//! `framegate tokens`.

use clap::Subcommand;

use crate::{
    api::{NewToken, TokenInfo, TokenList},
    cli::{
        Result, Session,
        connection::Paging,
        output::{Report, word},
        value,
    },
    model::{DatasetName, Note, Role, ShareName},
    rdf::Iri,
};

#[derive(Subcommand)]
pub enum Verb {
    /// List the tokens, without their secrets
    List(Paging),
    /// Create a token, and print its secret once
    Create {
        /// The committer of whatever is written with it
        #[arg(long, value_name = "IRI")]
        agent: Iri,
        /// Each role includes those before it
        #[arg(long, value_parser = value::one_of::<Role>(&["read", "write", "review", "admin"]))]
        role: Role,
        /// A dataset that it applies to. Repeatable [default: all]
        #[arg(long = "dataset", value_name = "DATASET")]
        datasets: Option<Vec<DatasetName>>,
        /// Bind it to this share of its one dataset, for a partner
        #[arg(long, requires = "datasets")]
        share: Option<ShareName>,
        /// What it is for
        #[arg(long)]
        label: Option<Note>,
    },
    /// Revoke a token
    Revoke {
        /// Its id, as `tokens list` gives it
        id: String,
    },
}

impl Verb {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let tokens = client.route("/v1/tokens");
        match self {
            Self::List(paging) => {
                paging.show(tokens, "tokens", *out, |list: TokenList, report| describe(&list.tokens, report))
            }
            Self::Create { agent, role, datasets, share, label } => {
                let answer = tokens.post(&NewToken { agent, role, datasets, share, label })?;
                out.show(&answer.json()?, |mut info: TokenInfo, report| {
                    let secret = info.token.take().unwrap_or_default();
                    describe(&[info], report);
                    report.line("");
                    report.line("The secret is shown only now:");
                    report.heading(secret);
                })
            }
            Self::Revoke { id } => {
                out.done(tokens.path(&id).delete()?, format_args!("Revoked the token {id}"))
            }
        }
    }
}

fn describe(tokens: &[TokenInfo], report: &mut Report) {
    let names =
        |datasets: &Vec<DatasetName>| datasets.iter().map(|name| &**name).collect::<Vec<_>>().join(", ");
    let rows = tokens.iter().map(|info| {
        let datasets = info.datasets.as_ref().map_or_else(|| "(all)".to_owned(), names);
        let datasets =
            info.share.as_ref().map_or(datasets.clone(), |share| format!("{datasets} (share {share})"));
        let label = info.label.clone().unwrap_or_default().to_string();
        [info.id.clone(), info.agent.to_string(), word(info.role), datasets, label]
    });
    report.table("tokens", ["ID", "AGENT", "ROLE", "DATASETS", "LABEL"], rows);
}

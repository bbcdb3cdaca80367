//! `framegate tokens`.

use clap::{Args, Subcommand};

use crate::{
    api::{NewToken, RotationRequest, TokenInfo, TokenList},
    cli::{
        Result, Session,
        connection::Paging,
        output::{Report, word},
        value,
    },
    model::{DatasetName, Interval, Moment, Note, Role, ShareName},
    object::Timestamp,
    rdf::Iri,
};

/// What a token or a grant allows.
#[derive(Args)]
pub struct Rights {
    /// Each role includes those before it
    #[arg(long, value_parser = value::one_of::<Role>(&["read", "write", "review", "admin"]))]
    pub role: Role,
    /// A dataset in which the role holds. Repeatable [default: all]
    #[arg(long = "dataset", value_name = "DATASET")]
    pub datasets: Option<Vec<DatasetName>>,
    /// For a partner: allow only this share of the one dataset
    #[arg(long, requires = "datasets")]
    pub share: Option<ShareName>,
}

#[derive(Subcommand)]
pub enum Verb {
    /// List the tokens, without their secrets
    List(Paging),
    /// Create a token, and print its secret once
    Create {
        /// The committer of whatever is written with it
        #[arg(long, value_name = "IRI")]
        agent: Iri,
        #[command(flatten)]
        rights: Rights,
        /// What it is for
        #[arg(long)]
        label: Option<Note>,
        /// When it stops working: a date, a time, or a span such as 90d
        #[arg(long, value_name = "WHEN", value_parser = expiry)]
        expires: Option<Moment>,
    },
    /// Create a token like another, which goes on working for a while
    Rotate {
        /// The old token's id, as `tokens list` gives it
        id: String,
        /// How long the old token goes on working [default: 1d]
        #[arg(long, value_name = "SPAN")]
        overlap: Option<Interval>,
        /// When the new token stops working [default: after as long as the old one was to work]
        #[arg(long, value_name = "WHEN", value_parser = expiry)]
        expires: Option<Moment>,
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
            Self::Create { agent, rights: Rights { role, datasets, share }, label, expires } => out.show(
                &tokens.post(&NewToken { agent, role, datasets, share, label, expires })?.json()?,
                describe_new,
            ),
            Self::Rotate { id, overlap, expires } => out.show(
                &tokens.path(id).path("rotations").post(&RotationRequest { overlap, expires })?.json()?,
                describe_new,
            ),
            Self::Revoke { id } => {
                out.done(tokens.path(&id).delete()?, format_args!("Revoked the token {id}"))
            }
        }
    }
}

fn expiry(text: &str) -> std::result::Result<Moment, &'static str> {
    let from_now = |span: Interval| Timestamp::from(chrono::Utc::now()).plus(span.duration());
    let span = text.parse().ok().map(from_now).map(|end| Moment { start: end, end });
    text.parse()
        .ok()
        .or(span)
        .ok_or("give a date, a time such as 2027-03-01T09:30:00Z, or a span such as 90d")
}

fn describe_new(mut info: TokenInfo, report: &mut Report) {
    let secret = info.token.take().unwrap_or_default();
    describe(&[info], report);
    report.line("");
    report.line("The secret is shown only now:");
    report.heading(secret);
}

/// Where a token or a grant applies.
pub fn extent(datasets: Option<&[DatasetName]>, share: Option<&ShareName>) -> String {
    let names = datasets
        .map_or("(all)".to_owned(), |names| Vec::from_iter(names.iter().map(|name| &**name)).join(", "));
    share.map_or(names.clone(), |share| format!("{names} (share {share})"))
}

pub fn describe(tokens: &[TokenInfo], report: &mut Report) {
    let minute = |time: Option<Timestamp>| {
        time.map_or("never".to_owned(), |time| format!("{:.16}Z", time.to_string()))
    };
    let rows = tokens.iter().map(|info| {
        let (datasets, label) =
            (extent(info.datasets.as_deref(), info.share.as_ref()), info.label.clone().unwrap_or_default());
        [
            info.id.clone(),
            info.agent.to_string(),
            word(info.role),
            datasets,
            label.to_string(),
            minute(info.expires),
            minute(info.last_used),
        ]
    });
    report.table("tokens", ["ID", "AGENT", "ROLE", "DATASETS", "LABEL", "EXPIRES", "USED"], rows);
}

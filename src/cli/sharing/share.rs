//! `framegate shares`.

use clap::{Args, Subcommand};

use super::{
    bundle::describe_notice,
    delivery::{self, Remark},
    revision, rule,
    terms::{Amendment, Terms},
};
use crate::{
    api::{FRAME_HEADER, NoticeList, ProposalQuery, ShareInfo, ShareList},
    cli::{
        Result, Session,
        connection::Paging,
        output::{Report, terminal},
        write::options::{self, WriteFlags},
    },
    client::{Client, Request},
    model::{DatasetName, ShareName},
    rdf::Hash,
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
    /// Add rules, hidden properties or settings, and keep the other terms
    Add(Amendment),
    /// Remove rules, hidden properties or settings, and keep the other terms
    Remove(Amendment),
    /// Show, try or accept the frame that the partner has changed to
    Frame(Box<Proposal>),
    /// List the deliveries in both directions, with what has become of them
    Deliveries {
        #[command(flatten)]
        named: Named,
        #[command(flatten)]
        paging: Paging,
    },
    /// Say something to the other side
    Comment(Remark),
    /// List what the two sides have said to each other
    Comments {
        #[command(flatten)]
        named: Named,
        #[command(flatten)]
        paging: Paging,
    },
    /// List the revisions that the two sides have issued to each other
    Issues(Named),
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
pub struct Proposal {
    #[command(flatten)]
    named: Named,
    /// Change to it, if it has this hash. With --dry-run, show what that would do
    #[arg(long, value_name = "HASH")]
    accept: Option<Hash>,
    #[command(flatten)]
    write: WriteFlags,
}

impl Proposal {
    fn run(self, Session { client, out }: &Session) -> Result {
        let (request, write) = (self.named.request(client).path("frame"), self.write.confirmed()?);
        if self.accept.is_none() && write.dry_run.is_none() {
            let (answer, mut report) = (request.get()?, Report::default());
            let (Named { dataset, share }, hash) =
                (&self.named, answer.header(FRAME_HEADER).unwrap_or_default());
            report.hint(format_args!(
                "try it with --dry-run, then run `framegate shares frame {dataset} {share} --accept {hash}`"
            ));
            return out.tree(&answer.json()?).map(|()| report.to_stderr());
        }
        let activity = terminal::activity("Splitting by the new frame");
        let answer = request.query(&ProposalQuery { hash: self.accept }).query(&write).act()?.json()?;
        drop(activity);
        options::show(&answer, *out)
    }
}

impl Verb {
    pub fn run(self, session: &Session) -> Result {
        let Session { client, out } = session;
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
            Self::Set(terms) => terms.run(session),
            Self::Add(rules) => rules.add(session),
            Self::Remove(rules) => rules.remove(session),
            Self::Frame(proposal) => proposal.run(session),
            Self::Deliveries { named, paging } => paging.show(
                named.request(client).path("deliveries"),
                "deliveries",
                *out,
                delivery::describe_list,
            ),
            Self::Comment(remark) => remark.run(session),
            Self::Comments { named, paging } => paging.show(
                named.request(client).path("comments"),
                "comments",
                *out,
                delivery::describe_comments,
            ),
            Self::Issues(named) => {
                out.show(&named.request(client).path("issues").get()?.json()?, revision::describe)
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

pub fn describe(share: ShareInfo, report: &mut Report) {
    report.heading(&share.name);
    let Some(terms) = share.terms else { return };
    report.fields([
        ("  partner", Some(terms.partner.to_string())),
        ("  branch", Some(terms.branch.to_string())),
        ("  sends", Some(rule::in_words(&terms.sends))),
        ("  accepts", Some(rule::in_words(&terms.accepts))),
        ("  hides", Some(terms.hide.join(" ")).filter(|names| !names.is_empty())),
        ("  review", Some(if terms.review { "always" } else { "of conflicts" }.to_owned())),
        ("  sets aside", terms.set_aside.then(|| "what it does not accept".to_owned())),
        ("  syncs every", terms.interval.map(|interval| interval.to_string())),
        ("  remote dataset", terms.remote_dataset.map(|name| name.to_string())),
        ("  remote share", terms.remote_share.map(|name| name.to_string())),
    ]);
}

//! `framegate branches` and `framegate tags`.

use clap::{Args, Subcommand};

use crate::{
    api::{BranchList, BranchRequest, RefInfo, TagList, TagRequest},
    cli::{Result, Session, connection::Paging, output::Report},
    client::Request,
    model::{At, DatasetName, RefName},
};

#[derive(Args)]
pub struct Named {
    dataset: DatasetName,
    name: RefName,
}

impl Named {
    fn request<'a>(&self, session: &'a Session, route: &str) -> Request<'a> {
        session.client.dataset(&self.dataset).path(route).path(&self.name)
    }
}

#[derive(Subcommand)]
pub enum BranchVerb {
    /// List the branches
    List {
        dataset: DatasetName,
        #[command(flatten)]
        paging: Paging,
    },
    /// Show one branch
    Show(Named),
    /// Create a branch
    Create {
        #[command(flatten)]
        branch: Named,
        /// The branch, tag, commit, date or time to start at [default: main]
        #[arg(long)]
        from: Option<At>,
        /// Take changes only through reviews
        #[arg(long)]
        protected: bool,
    },
    /// Let a branch take changes only through reviews
    Protect(Named),
    /// Let a branch take any write again
    Unprotect(Named),
    /// Delete a branch. Its versions stay readable
    Delete(Named),
}

impl BranchVerb {
    pub fn run(self, session: &Session) -> Result {
        let Session { client, out } = session;
        let protect = |branch: Named, protected| -> Result<_> {
            // A mistyped name must not create a branch.
            let request = branch.request(session, "branches");
            request.clone().get()?;
            Ok(request.put(&BranchRequest { from: None, protected: Some(protected) })?)
        };
        let answer = match self {
            Self::List { dataset, paging } => {
                let request = client.dataset(&dataset).path("branches");
                return paging.show(request, "branches", *out, |list: BranchList, report| {
                    describe("branches", &list.branches, report);
                });
            }
            Self::Delete(branch) => {
                let answer = branch.request(session, "branches").delete()?;
                return out.done(answer, format_args!("Deleted the branch {}", branch.name));
            }
            Self::Show(branch) => branch.request(session, "branches").get()?,
            Self::Create { branch, from, protected } => {
                let body = BranchRequest { from, protected: protected.then_some(true) };
                branch.request(session, "branches").put(&body)?
            }
            Self::Protect(branch) => protect(branch, true)?,
            Self::Unprotect(branch) => protect(branch, false)?,
        };
        out.show(&answer.json()?, |branch, report| describe("branches", &[branch], report))
    }
}

#[derive(Subcommand)]
pub enum TagVerb {
    /// List the tags
    List {
        dataset: DatasetName,
        #[command(flatten)]
        paging: Paging,
    },
    /// Show one tag
    Show(Named),
    /// Name a commit. A tag never moves
    Create {
        #[command(flatten)]
        tag: Named,
        /// The branch, tag, commit, date or time to name [default: main]
        #[arg(long)]
        from: Option<At>,
    },
    /// Delete a tag
    Delete(Named),
}

impl TagVerb {
    pub fn run(self, session: &Session) -> Result {
        let Session { client, out } = session;
        let answer = match self {
            Self::List { dataset, paging } => {
                let request = client.dataset(&dataset).path("tags");
                return paging.show(request, "tags", *out, |list: TagList, report| {
                    describe("tags", &list.tags, report)
                });
            }
            Self::Delete(tag) => {
                let answer = tag.request(session, "tags").delete()?;
                return out.done(answer, format_args!("Deleted the tag {}", tag.name));
            }
            Self::Show(tag) => tag.request(session, "tags").get()?,
            Self::Create { tag, from } => tag.request(session, "tags").put(&TagRequest { from })?,
        };
        out.show(&answer.json()?, |tag, report| describe("tags", &[tag], report))
    }
}

fn describe(what: &str, refs: &[RefInfo], report: &mut Report) {
    let rows = refs.iter().map(|info| {
        [
            format!("{}{}", info.name, if info.protected { " (protected)" } else { "" }),
            info.time.map(|time| time.to_string()).unwrap_or_default(),
            info.commit.map(|commit| commit.0.to_string()).unwrap_or_default(),
        ]
    });
    report.table(what, ["NAME", "TIME", "COMMIT"], rows);
}

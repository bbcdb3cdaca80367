//! `framegate contexts`.

use std::path::PathBuf;

use clap::Subcommand;

use crate::{
    api::{ContextList, ContextQuery},
    cli::{Result, Session, connection::Paging, source},
    rdf::Iri,
};

#[derive(Subcommand)]
pub enum Verb {
    /// List the pinned contexts
    List(Paging),
    /// Print a pinned context
    Show {
        /// The URL by which documents refer to it
        #[arg(value_name = "URL")]
        context: Iri,
    },
    /// Pin a file as the context at a URL, or replace the pin
    Add {
        /// The URL by which documents refer to it
        #[arg(value_name = "URL")]
        context: Iri,
        /// The context document, or - for standard input
        file: PathBuf,
    },
}

impl Verb {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let contexts = client.route("/v1/contexts");
        match self {
            Self::List(paging) => paging.show(contexts, "contexts", *out, |list: ContextList, report| {
                let rows = list.contexts.iter();
                let rows =
                    rows.map(|pin| [pin.url.to_string(), pin.pinned.to_string(), pin.hash.to_string()]);
                report.table("contexts", ["URL", "PINNED", "HASH"], rows);
            }),
            Self::Show { context } => {
                out.document(contexts.query(&ContextQuery { url: context }).get()?.text()?.as_bytes())
            }
            Self::Add { context, file } => {
                let bytes = source::bytes(&file, usize::MAX)?;
                let request = contexts.query(&ContextQuery { url: context.clone() });
                let answer = request.send_document(
                    ureq::http::Method::PUT,
                    Default::default(),
                    bytes.len(),
                    &bytes[..],
                )?;
                out.done(answer, format_args!("Pinned {context}"))
            }
        }
    }
}

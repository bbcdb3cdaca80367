//! `framegate delete`, `rename` and `confirm`: the writes that send no document.

use clap::Args;

use super::options::{WriteFlags, show};
use crate::{
    api::{ConfirmationRequest, IriQuery, Renamed},
    cli::{Result, connection::Session},
    model::DatasetName,
    rdf::Iri,
};

#[derive(Args)]
pub struct Delete {
    dataset: DatasetName,
    /// The object
    iri: Iri,
    /// Only if this is still the object's version; in place of --based-on
    #[arg(long, value_name = "ETAG")]
    if_match: Option<String>,
    #[command(flatten)]
    write: WriteFlags,
}

impl Delete {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let request = client.dataset(&self.dataset).path("object").query(&IriQuery { iri: self.iri });
        let request = request.query(&self.write.confirmed()?).if_match(self.if_match.as_deref());
        show(&request.delete()?.json()?, *out)
    }
}

#[derive(Args)]
pub struct Rename {
    dataset: DatasetName,
    /// The object
    from: Iri,
    /// Its new IRI
    to: Iri,
    #[command(flatten)]
    write: WriteFlags,
}

impl Rename {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let request = client.dataset(&self.dataset).path("renames").query(&self.write.confirmed()?);
        show(&request.post(&Renamed { from: self.from, to: self.to })?.json()?, *out)
    }
}

#[derive(Args)]
pub struct Confirm {
    dataset: DatasetName,
    /// The object that holds the links
    iri: Iri,
    /// Confirm only the links to this object or part. Repeatable
    #[arg(long = "target", value_name = "IRI")]
    targets: Option<Vec<Iri>>,
    #[command(flatten)]
    write: WriteFlags,
}

impl Confirm {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let request = client.dataset(&self.dataset).path("confirmations").query(&self.write.confirmed()?);
        show(&request.post(&ConfirmationRequest { object: self.iri, targets: self.targets })?.json()?, *out)
    }
}

//! A partner's gateway, at the URL that an admin has registered.

use serde::de::DeserializeOwned;
use ureq::http::{Method, header};

use super::{lookup::find_share, send::Bundle};
use crate::{
    api::{
        BundleAnswer, BundleQuery, CURSOR_HEADER, MORE_HEADER, PageQuery, ReceiveQuery, ShareInfo, ShareList,
    },
    client::{self, Answer, Client, Request, Trust},
    exchange::{Cursor, Did},
    gateway::{Error, Result, auth::DatasetHandle, exchange_error::ExchangeError},
    model::{DatasetName, Note, Role, ShareName},
    store::Share,
    syntax::{Body, Compression, Format, decompress},
};

pub type Answered<T> = std::result::Result<T, client::Error>;

pub struct Remote {
    client: Client,
    /// Our share, as it was when the sync began.
    pub share: Share,
    dataset: DatasetName,
    /// The most bytes that one answer may have.
    limit: usize,
}

/// A bundle as it has come from the partner.
pub struct Fetched {
    pub body: Body,
    /// Where the next page begins, if there is one.
    pub next: Option<Cursor>,
}

impl Remote {
    pub fn of(ours: &DatasetHandle<'_>, name: &ShareName) -> Result<Self> {
        let mut db = ours.open(Role::Write)?;
        let share = find_share(&mut db, ours.caller, name)?;
        let lacks = |field| ExchangeError::PartnerLacks(share.partner.clone(), field);
        let partner = db
            .session
            .partner(&share.partner)?
            .filter(|partner| partner.key.is_some())
            .ok_or_else(|| lacks("key"))?;
        let address = partner.url.and_then(|url| url.parse().ok()).ok_or_else(|| lacks("url"))?;
        let token = share.token.clone().or(partner.token).ok_or_else(|| lacks("token"))?;
        let token = ours.gateway.vault.open_token(&token)?;
        let trust = partner
            .certificate
            .map(|pem| Trust::from_pem(&pem))
            .transpose()
            .map_err(|_| lacks("certificate"))?;
        let dataset = share.remote_dataset.clone().unwrap_or_else(|| ours.name.clone());
        let client = Client::of_partner(address, token, trust.unwrap_or_default());
        Ok(Self { client, share, dataset, limit: ours.gateway.limits.body_bytes })
    }

    pub fn failed(&self, doing: &'static str, cause: &str) -> Error {
        ExchangeError::Sync {
            partner: self.share.partner.clone(),
            doing,
            cause: Note::start_of(cause).to_string(),
        }
        .into()
    }

    fn route(&self, segment: &str) -> Request<'_> {
        self.client.dataset(&self.dataset).path(segment)
    }

    fn json<T: DeserializeOwned>(&self, answer: Answer) -> Answered<T> {
        serde_json::from_slice(&answer.bytes(self.limit.max(16 << 20))?)
            .map_err(|_| client::Error::Unexpected("other JSON".to_owned()))
    }

    /// The partner's share for one of our `keys`, with how far it has received ours.
    pub fn find_share(&self, keys: &[Did]) -> Result<ShareInfo> {
        const DOING: &str = "finding the share";
        let answer = self.route("shares").query(&PageQuery { limit: Some(10_000), after: None }).get();
        let ShareList { mut shares, .. } = answer
            .and_then(|answer| self.json(answer))
            .map_err(|error| self.failed(DOING, &error.cause()))?;
        shares.retain(|one| one.key.is_some_and(|key| keys.contains(&key)));
        if self.share.remote_share.is_some() || shares.len() > 1 {
            shares.retain(|one| one.name == *self.share.remote_share.as_ref().unwrap_or(&self.share.name));
        }
        shares.pop().ok_or_else(|| {
            self.failed(DOING, "it shows no share for this gateway's key, or several; check its partner entry, or set `remoteShare`")
        })
    }

    pub fn fetch(&self, theirs: &ShareName, query: &BundleQuery) -> Answered<Fetched> {
        let answer = self
            .route("shares")
            .path(theirs)
            .path("bundle")
            .query(query)
            .header(header::ACCEPT_ENCODING, "zstd")
            .get()?;
        let next = answer
            .header(MORE_HEADER)
            .and(answer.header(CURSOR_HEADER))
            .and_then(|cursor| cursor.parse().ok());
        let is_packed = answer.header(header::CONTENT_ENCODING.as_str()) == Some("zstd");
        let mut bytes = answer.bytes(self.limit)?;
        if is_packed {
            bytes = decompress(bytes, Compression::Zstd, self.limit)
                .map_err(|error| client::Error::Unexpected(error.to_string()))?;
        }
        let body = Body::of(bytes, Format::JsonLd);
        Ok(Fetched { body, next })
    }

    /// The bundle must be compressed with zstd.
    pub fn deliver(&self, theirs: &ShareName, bundle: Bundle) -> Answered<BundleAnswer> {
        let request =
            self.route("bundles").query(&ReceiveQuery { share: Some(theirs.clone()), dry_run: None });
        let request = request.header(header::CONTENT_ENCODING, "zstd");
        self.json(request.send_document(
            Method::POST,
            Format::JsonLd.media_type(),
            bundle.length,
            bundle.text,
        )?)
    }
}

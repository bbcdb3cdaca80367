//! Pulling from and pushing to a partner's gateway. Each side's cursor moves only with what it has
//! stored, so a sync that fails anywhere can simply be run again.

use serde::de::DeserializeOwned;
use ureq::http::Method;

use super::lookup::find_share;
use crate::{
    api::{BundleAnswer, BundleQuery, PageQuery, ReceiveQuery, ShareInfo, ShareList, SyncAnswer},
    client::{self, Answer, Client, Request, Trust},
    exchange::Cursor,
    gateway::{Error, Result, auth::DatasetHandle, exchange_error::ExchangeError, now},
    model::{DatasetName, Role, ShareName},
    store::Share,
    syntax::{Body, Compression, Format},
};

/// The partner's gateway, at the URL that an admin registered.
struct Remote<'a> {
    /// Our own dataset.
    ours: DatasetHandle<'a>,
    client: Client,
    share: Share,
    dataset: DatasetName,
}

impl Remote<'_> {
    fn failed(&self, doing: &'static str, cause: impl ToString) -> Error {
        let cause = cause.to_string().replace('\0', "").chars().take(2000).collect();
        ExchangeError::Sync { partner: self.share.partner.clone(), doing, cause }.into()
    }

    fn route(&self, segment: &str) -> Request<'_> {
        self.client.dataset(&self.dataset).path(segment)
    }

    fn bytes(
        &self,
        doing: &'static str,
        answer: std::result::Result<Answer, client::Error>,
    ) -> Result<Vec<u8>> {
        answer
            .and_then(|answer| answer.bytes(self.ours.gateway.limits.body_bytes))
            .map_err(|error| self.failed(doing, error.cause()))
    }

    fn json<T: DeserializeOwned>(
        &self,
        doing: &'static str,
        answer: std::result::Result<Answer, client::Error>,
    ) -> Result<T> {
        serde_json::from_slice(&self.bytes(doing, answer)?)
            .map_err(|_| self.failed(doing, "the answer is not a framegate gateway's"))
    }

    /// The partner's share for us, with how far it has received ours.
    fn find_share(&self) -> Result<ShareInfo> {
        const DOING: &str = "finding the share";
        let answer = self.route("shares").query(&PageQuery { limit: Some(10_000), after: None }).get();
        let ShareList { mut shares, .. } = self.json(DOING, answer)?;
        let keys = self.ours.gateway.store.read()?.own_keys()?;
        shares.retain(|one| keys.iter().any(|(key, _)| one.key == Some(*key)));
        if self.share.remote_share.is_some() || shares.len() > 1 {
            shares.retain(|one| one.name == *self.share.remote_share.as_ref().unwrap_or(&self.share.name));
        }
        shares.pop().ok_or_else(|| {
            self.failed(DOING, "it shows no share for this gateway's key, or several; check its partner entry, or set `remoteShare`")
        })
    }

    fn pull<R>(&self, theirs: &ShareName, reserve: impl FnOnce(usize) -> Result<R>) -> Result<BundleAnswer> {
        let get =
            |since| self.route("shares").path(theirs).path("bundle").query(&BundleQuery { since }).get();
        let answer = match get(Some(self.share.received)) {
            // Its share was made anew and is still empty, or it was restored from a backup.
            Err(error) if error.code() == Some("unknown_cursor") => get(None),
            answer => answer,
        };
        let body = Body {
            bytes: self.bytes("pulling", answer)?.into(),
            compression: Compression::Identity,
            charset: None,
            format: Format::JsonLd,
        };
        let _reserve = reserve(body.bytes.len())?;
        self.ours.receive(&ReceiveQuery { share: Some(self.share.name.clone()), dry_run: None }, body)
    }

    /// Gives the cursor that the partner has then. An empty bundle goes only to acknowledge.
    fn push(&self, theirs: &ShareInfo, must: bool) -> Result<(Cursor, Option<BundleAnswer>)> {
        let make = |since| self.ours.bundle(&self.share.name, since);
        let bundle = match make(theirs.received) {
            Err(Error::Exchange(ExchangeError::UnknownCursor(_))) => make(Cursor::default()),
            bundle => bundle,
        }?;
        if !bundle.has_news && !must {
            return Ok((theirs.received, None));
        }
        let request =
            self.route("bundles").query(&ReceiveQuery { share: Some(theirs.name.clone()), dry_run: None });
        let answer = request.send_document(Method::POST, Format::JsonLd, bundle.length, bundle.text);
        Ok((bundle.cursor, Some(self.json("pushing", answer)?)))
    }
}

impl DatasetHandle<'_> {
    /// `reserve` waits until there is memory for a bundle of so many bytes.
    pub fn sync<R>(&self, name: &ShareName, reserve: impl FnOnce(usize) -> Result<R>) -> Result<SyncAnswer> {
        let remote = self.remote(name)?;
        let mut acknowledged = None;
        let outcome = remote.find_share().and_then(|theirs| {
            // One direction goes on even if the other is stuck.
            let pulled = remote.pull(&theirs.name, reserve);
            let has_moved = pulled.as_ref().is_ok_and(|pulled| pulled.cursor != remote.share.received);
            let pushed = remote.push(&theirs, has_moved);
            acknowledged = pushed.as_ref().ok().map(|(cursor, _)| *cursor);
            Ok(SyncAnswer { pulled: pulled?, pushed: pushed?.1 })
        });

        let mut transaction = self.begin(Role::Write)?;
        if let Some(mut share) = transaction.db.share_numbered(remote.share.id)? {
            share.acknowledged = acknowledged
                .filter(|cursor| *cursor <= share.issued)
                .unwrap_or_default()
                .max(share.acknowledged);
            share.synced = outcome.is_ok().then(now).or(share.synced);
            share.failure = outcome
                .as_ref()
                .err()
                .map(|error| match error {
                    Error::Store(_) | Error::Internal(_) => {
                        "the gateway failed; its log has the cause".to_owned()
                    }
                    error => error.to_string(),
                })
                .map(|text| text.parse().unwrap_or_default());
            transaction.db.save_share(&share)?;
            transaction.finish()?;
        }
        outcome
    }

    fn remote(&self, name: &ShareName) -> Result<Remote<'_>> {
        let mut db = self.open(Role::Write)?;
        let share = find_share(&mut db, self.caller, name)?;
        let lacks = |field| ExchangeError::PartnerLacks(share.partner.clone(), field);
        let partner = db
            .session
            .partner(&share.partner)?
            .filter(|partner| partner.key.is_some())
            .ok_or_else(|| lacks("key"))?;
        let address = partner.url.and_then(|url| url.parse().ok()).ok_or_else(|| lacks("url"))?;
        let token = share.token.clone().or(partner.token).ok_or_else(|| lacks("token"))?;
        let trust = partner
            .certificate
            .map(|pem| Trust::from_pem(&pem))
            .transpose()
            .map_err(|_| lacks("certificate"))?;
        let dataset = share.remote_dataset.clone().unwrap_or_else(|| self.name.clone());
        Ok(Remote {
            ours: *self,
            client: Client::of_partner(address, token, trust.unwrap_or_default()),
            share,
            dataset,
        })
    }
}

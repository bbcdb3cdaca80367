//! Registering a dataset's webhooks, and showing how they fare.

use base64::{Engine, prelude::BASE64_STANDARD};

use crate::{
    api::{WebhookFailure, WebhookInfo, WebhookList, WebhookRequest},
    client::WebhookUrl,
    gateway::{
        Error, Missing, Result,
        auth::{DatasetHandle, random_bytes},
        now,
    },
    model::{AuditAction, EventKind, Role, WebhookName},
    store::{DatasetSession, Webhook, WebhookMessage},
};

const SECRET_PREFIX: &str = "whsec_";
const MAX_WEBHOOKS: usize = 20;
const SHOWN_FAILURES: usize = 20;

fn find(db: &mut DatasetSession, name: &WebhookName) -> Result<Webhook> {
    Ok(db
        .webhooks()?
        .into_iter()
        .find(|one| one.name == *name)
        .ok_or_else(|| Missing::Webhook(name.clone()))?)
}

fn info(
    db: &mut DatasetSession,
    Webhook { name, url, events, delivered, .. }: Webhook,
) -> Result<WebhookInfo> {
    let failure = |WebhookMessage { id, event, attempts, tried, failure, due, .. }| WebhookFailure {
        id,
        event,
        attempts,
        time: tried,
        reason: failure,
        next_attempt: due,
    };
    let failures = db.failed_webhook_messages(&name, SHOWN_FAILURES)?.into_iter().map(failure).collect();
    let (pending, given_up) = db.count_webhook_messages(&name)?;
    Ok(WebhookInfo {
        name,
        url,
        events,
        secret: None,
        last_delivered: delivered,
        pending,
        given_up,
        failures,
    })
}

fn read_secret(text: &str) -> Result<Vec<u8>> {
    let bytes = text.strip_prefix(SECRET_PREFIX).and_then(|text| BASE64_STANDARD.decode(text).ok());
    bytes.filter(|bytes| (24..=64).contains(&bytes.len())).ok_or(Error::InvalidBody(
        "`secret` is whsec_ and 24 to 64 bytes in base64; leave it out to have the gateway make one",
    ))
}

impl DatasetHandle<'_> {
    /// Registers a webhook or changes it, and tells whether it is new.
    pub fn put_webhook(&self, name: WebhookName, request: WebhookRequest) -> Result<(WebhookInfo, bool)> {
        self.require(Role::Admin)?;
        let WebhookRequest { url, events, secret } = request;
        let url = url.parse::<WebhookUrl>().map_err(Error::InvalidBody)?;
        // The rest of a webhook's URL is often a secret.
        let (event, url) =
            (self.event(AuditAction::WebhookSet).about(&name).with("host", url.host()), url.to_string());
        let (events, given) =
            (events.unwrap_or(EventKind::ALL.into()), secret.as_deref().map(read_secret).transpose()?);
        if events.is_empty() {
            return Err(Error::InvalidBody("`events` is empty; name at least one, or leave it out for all"));
        }
        let mut transaction = self.begin(Role::Admin)?;
        let all = transaction.db.webhooks()?;
        let old = all.iter().find(|one| one.name == name);
        if old.is_none() && all.len() >= MAX_WEBHOOKS {
            return Err(Error::InvalidBody("a dataset has at most 20 webhooks; delete one first"));
        }
        let kept = given.or_else(|| old.map(|old| old.secret.clone()));
        let (is_made, secret) = (kept.is_none(), kept.unwrap_or(random_bytes::<32>()?.to_vec()));
        let shown = is_made.then(|| format!("{SECRET_PREFIX}{}", BASE64_STANDARD.encode(&secret)));
        let secret = self.gateway.vault.seal(secret)?;
        let webhook = Webhook { name, url, events, secret, delivered: old.and_then(|old| old.delivered) };
        transaction.db.save_webhook(&webhook)?;
        let info = WebhookInfo { secret: shown, ..info(&mut transaction.db, webhook)? };
        transaction.finish_with(event)?;
        Ok((info, old.is_none()))
    }

    pub fn webhooks(&self) -> Result<WebhookList> {
        let mut db = self.open(Role::Admin)?;
        Ok(WebhookList {
            webhooks: db.webhooks()?.into_iter().map(|one| info(&mut db, one)).collect::<Result<_>>()?,
        })
    }

    pub fn webhook(&self, name: &WebhookName) -> Result<WebhookInfo> {
        let mut db = self.open(Role::Admin)?;
        find(&mut db, name).and_then(|webhook| info(&mut db, webhook))
    }

    /// Deletes a webhook, with the messages that it has not taken.
    pub fn delete_webhook(&self, name: &WebhookName) -> Result<()> {
        let mut transaction = self.begin(Role::Admin)?;
        find(&mut transaction.db, name)?;
        transaction.db.delete_webhook(name)?;
        transaction.finish_with(self.event(AuditAction::WebhookDeleted).about(name))
    }

    /// Has the messages that have failed sent again at once.
    pub fn retry_webhook(&self, name: &WebhookName) -> Result<WebhookInfo> {
        let mut transaction = self.begin(Role::Admin)?;
        let webhook = find(&mut transaction.db, name)?;
        transaction.db.retry_webhook_messages(name, now())?;
        let info = info(&mut transaction.db, webhook)?;
        transaction.finish().map(|()| info)
    }
}

//! A dataset's webhooks, and the messages that have not been delivered to them yet.

use std::collections::BTreeSet;

use super::{
    DatasetSession, Result, Session,
    sql::value::{Row, values},
};
use crate::{
    model::{EventKind, Note, WebhookName},
    object::Timestamp,
};

/// A registered webhook. The tables `webhook` and `webhook_message` in `migrations/` say what each field holds.
#[derive(Clone)]
pub struct Webhook {
    pub name: WebhookName,
    pub url: String,
    pub events: BTreeSet<EventKind>,
    pub secret: Vec<u8>,
    pub delivered: Option<Timestamp>,
}

#[derive(Clone)]
pub struct WebhookMessage {
    pub id: String,
    pub created: Timestamp,
    pub event: EventKind,
    pub body: String,
    pub attempts: usize,
    pub due: Option<Timestamp>,
    pub tried: Option<Timestamp>,
    pub failure: Option<Note>,
}

pub struct DueMessage {
    /// The number of the webhook's dataset.
    pub dataset: i64,
    pub webhook: Webhook,
    pub message: WebhookMessage,
}

const WEBHOOK: &str = "w.name, w.url, w.events, w.secret, w.delivered";
const MESSAGE: &str = "id, created, event, body, attempts, due, tried, failure";

fn webhook(row: &mut Row) -> Result<Webhook> {
    Ok(Webhook {
        name: row.get()?,
        url: row.get()?,
        events: row.get()?,
        secret: row.get()?,
        delivered: row.get()?,
    })
}

fn message(row: &mut Row) -> Result<WebhookMessage> {
    Ok(WebhookMessage {
        id: row.get()?,
        created: row.get()?,
        event: row.get()?,
        body: row.get()?,
        attempts: row.get()?,
        due: row.get()?,
        tried: row.get()?,
        failure: row.get()?,
    })
}

impl DatasetSession {
    /// In the order of their names.
    pub fn webhooks(&mut self) -> Result<Vec<Webhook>> {
        let sql = format!("SELECT {WEBHOOK} FROM webhook w WHERE ds = $1");
        let mut webhooks = self.session.all(&sql, &values![self.ds()], webhook)?;
        webhooks.sort_unstable_by(|one, other| one.name.cmp(&other.name));
        Ok(webhooks)
    }

    pub fn save_webhook(&mut self, Webhook { name, url, events, secret, .. }: &Webhook) -> Result<()> {
        let conflict = "ON CONFLICT (ds, name) DO UPDATE SET url = excluded.url, events = excluded.events, secret = excluded.secret";
        let row = values![self.ds(), *name, *url, *events, *secret];
        self.session.insert("webhook (ds, name, url, events, secret)", conflict, [row])?;
        self.count_webhooks()
    }

    pub fn delete_webhook(&mut self, name: &WebhookName) -> Result<()> {
        let values = values![self.ds(), *name];
        self.session.execute("DELETE FROM webhook_message WHERE ds = $1 AND webhook = $2", &values)?;
        self.session.execute("DELETE FROM webhook WHERE ds = $1 AND name = $2", &values)?;
        self.count_webhooks()
    }

    fn count_webhooks(&mut self) -> Result<()> {
        let sql = "UPDATE dataset SET webhooks = (SELECT count(*) FROM webhook WHERE ds = $1) WHERE ds = $1";
        self.session.execute(sql, &values![self.ds()])
    }

    pub fn add_webhook_message(&mut self, webhook: &WebhookName, message: WebhookMessage) -> Result<()> {
        let WebhookMessage { id, created, event, body, attempts, due, tried, failure } = message;
        let row = values![self.ds(), *webhook, id, created, event, body, attempts, due, tried, failure];
        self.session.insert(&format!("webhook_message (ds, webhook, {MESSAGE})"), "", [row])
    }

    /// How many messages wait for an attempt, and how many have used up their attempts.
    pub fn count_webhook_messages(&mut self, webhook: &WebhookName) -> Result<(usize, usize)> {
        let sql =
            "SELECT count(due), count(*) - count(due) FROM webhook_message WHERE ds = $1 AND webhook = $2";
        let counts =
            self.session.first(sql, &values![self.ds(), *webhook], |row| Ok((row.get()?, row.get()?)))?;
        Ok(counts.unwrap_or_default())
    }

    /// The messages whose last attempt has failed, the latest attempt first.
    pub fn failed_webhook_messages(
        &mut self,
        webhook: &WebhookName,
        limit: usize,
    ) -> Result<Vec<WebhookMessage>> {
        let sql = format!(
            "SELECT {MESSAGE} FROM webhook_message WHERE ds = $1 AND webhook = $2 AND failure IS NOT NULL
             ORDER BY tried DESC LIMIT $3"
        );
        self.session.all(&sql, &values![self.ds(), *webhook, limit], message)
    }

    /// Gives every message whose last attempt failed a full set of attempts again, the first at `due`.
    pub fn retry_webhook_messages(&mut self, webhook: &WebhookName, due: Timestamp) -> Result<()> {
        let sql = "UPDATE webhook_message SET due = $3, attempts = 0 WHERE ds = $1 AND webhook = $2 AND failure IS NOT NULL";
        self.session.execute(sql, &values![self.ds(), *webhook, due])
    }
}

impl Session {
    /// The webhooks that have a message due, each with the number of its dataset.
    pub fn due_webhooks(&mut self, now: Timestamp) -> Result<Vec<(i64, WebhookName)>> {
        let sql = "SELECT DISTINCT ds, webhook FROM webhook_message WHERE due <= $1";
        self.all(sql, &values![now], |row| Ok((row.get()?, row.get()?)))
    }

    /// A webhook's oldest message among those that are due.
    pub fn due_message(
        &mut self,
        (dataset, name): &(i64, WebhookName),
        now: Timestamp,
    ) -> Result<Option<DueMessage>> {
        let sql = format!(
            "SELECT {WEBHOOK}, {MESSAGE} FROM webhook_message m JOIN webhook w ON w.ds = m.ds AND w.name = m.webhook
             WHERE m.ds = $1 AND m.webhook = $2 AND m.due <= $3 ORDER BY m.id LIMIT 1"
        );
        self.first(&sql, &values![*dataset, *name, now], |row| {
            Ok(DueMessage { dataset: *dataset, webhook: webhook(row)?, message: message(row)? })
        })
    }

    /// Stores the message as it is `now`, unless somebody else has moved its time. Tells whether this call did.
    pub fn update_message(&mut self, before: &DueMessage, now: &WebhookMessage) -> Result<bool> {
        let sql = "UPDATE webhook_message SET due = $5, attempts = $6, tried = $7, failure = $8
            WHERE ds = $1 AND webhook = $2 AND id = $3 AND due = $4 RETURNING ds";
        let DueMessage { dataset, webhook, message } = before;
        let values = values![
            *dataset,
            webhook.name,
            message.id,
            message.due,
            now.due,
            now.attempts,
            now.tried,
            now.failure
        ];
        Ok(self.first(sql, &values, |_| Ok(()))?.is_some())
    }

    pub fn forget_delivered(
        &mut self,
        DueMessage { dataset, webhook, message }: &DueMessage,
        time: Timestamp,
    ) -> Result<()> {
        let sql = "UPDATE webhook SET delivered = $3 WHERE ds = $1 AND name = $2";
        self.execute(sql, &values![*dataset, webhook.name, time])?;
        let sql = "DELETE FROM webhook_message WHERE ds = $1 AND webhook = $2 AND id = $3";
        self.execute(sql, &values![*dataset, webhook.name, message.id])
    }
}

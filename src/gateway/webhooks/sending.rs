//! Sends a webhook its messages. A message may arrive twice, with the same id. A message that keeps failing is kept,
//! and shows as given up.

use std::time::Duration;

use crate::{
    client::{WEBHOOK_TIMEOUT, WebhookUrl},
    gateway::{Gateway, Result, now},
    model::{Note, WebhookName},
    store::{DueMessage, WebhookMessage},
};

/// The seconds after each failed attempt until the next. They add up to about three days.
const PAUSES: [u64; 11] = [1, 5, 30, 300, 1_800, 7_200, 18_000, 36_000, 50_400, 72_000, 86_400];
/// How long a claimed message is left to the gateway that has claimed it.
const CLAIM: Duration = WEBHOOK_TIMEOUT.saturating_add(Duration::from_secs(5));

impl Gateway {
    /// The webhooks that have a message due, each with the number of its dataset.
    pub fn due_webhooks(&self) -> Result<Vec<(i64, WebhookName)>> {
        Ok(self.store.read_primary()?.due_webhooks(now())?)
    }

    /// Sends the webhook's messages that are due, until one fails.
    pub fn send_due_messages(&self, webhook: &(i64, WebhookName)) -> Result<()> {
        loop {
            let Some(mut due) = self.store.read_primary()?.due_message(webhook, now())? else {
                return Ok(());
            };
            let claimed = WebhookMessage { due: Some(now().plus(CLAIM)), ..due.message.clone() };
            if !self.update_message(&due, &claimed)? {
                continue;
            }
            due.message = claimed;
            let DueMessage { webhook, message, .. } = &due;
            let secret = self.vault.open(&webhook.secret)?;
            let sent = (webhook.url.parse::<WebhookUrl>().map_err(str::to_owned))
                .and_then(|url| url.post(&secret, &message.id, now(), &message.body));
            if let Err(cause) = sent {
                let pause = PAUSES.get(message.attempts).copied().map(Duration::from_secs);
                let failed = WebhookMessage {
                    attempts: message.attempts + 1,
                    due: pause.map(|pause| now().plus(pause)),
                    tried: Some(now()),
                    failure: Some(Note::start_of(&cause)),
                    ..message.clone()
                };
                return self.update_message(&due, &failed).map(drop);
            }
            let mut session = self.store.write()?;
            session.forget_delivered(&due, now())?;
            session.commit()?;
        }
    }

    fn update_message(&self, before: &DueMessage, after: &WebhookMessage) -> Result<bool> {
        let mut session = self.store.write()?;
        let is_updated = session.update_message(before, after)?;
        session.commit()?;
        Ok(is_updated)
    }
}

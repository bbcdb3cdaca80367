//! `framegate webhooks`.

use clap::{Args, Subcommand};

use crate::{
    api::{WebhookInfo, WebhookList, WebhookRequest},
    cli::{
        Result, Session,
        output::{Report, word},
        value,
    },
    client::{Client, Request},
    model::{DatasetName, EventKind, WebhookName},
};

#[derive(Args)]
pub struct Named {
    dataset: DatasetName,
    webhook: WebhookName,
}

impl Named {
    fn request<'a>(&self, client: &'a Client) -> Request<'a> {
        client.dataset(&self.dataset).path("webhooks").path(&self.webhook)
    }
}

#[derive(Subcommand)]
pub enum Verb {
    /// List the webhooks of a dataset
    List { dataset: DatasetName },
    /// Show a webhook, with its latest failures
    Show(Named),
    /// Register a webhook, or change it
    Set {
        #[command(flatten)]
        named: Named,
        /// Where the gateway posts the events
        #[arg(value_name = "URL")]
        target: String,
        /// An event to post. Repeatable [default: all]
        #[arg(long = "event", value_name = "EVENT", value_parser = value::one_of::<EventKind>(&EventKind::NAMES))]
        events: Option<Vec<EventKind>>,
        /// What signs the messages: whsec_ and 24 to 64 bytes in base64 [default: the stored one, or a new one]
        #[arg(long, env = "FRAMEGATE_WEBHOOK_SECRET", hide_env_values = true)]
        secret: Option<String>,
    },
    /// Send the messages that have failed again at once
    Retry(Named),
    /// Delete a webhook, with the messages that it has not taken
    Delete(Named),
}

impl Verb {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let answer = match self {
            Self::List { dataset } => {
                return out.show(
                    &client.dataset(&dataset).path("webhooks").get()?.json()?,
                    |list: WebhookList, report| {
                        if list.webhooks.is_empty() {
                            report.line("No webhooks");
                        }
                        list.webhooks.into_iter().for_each(|webhook| describe(webhook, report));
                    },
                );
            }
            Self::Delete(named) => {
                return out.done(
                    named.request(client).delete()?,
                    format_args!("Deleted the webhook {}", named.webhook),
                );
            }
            Self::Show(named) => named.request(client).get()?,
            Self::Retry(named) => named.request(client).path("retries").act()?,
            Self::Set { named, target, events, secret } => {
                let events = events.map(FromIterator::from_iter);
                named.request(client).put(&WebhookRequest { url: target, events, secret })?
            }
        };
        out.show(&answer.json()?, describe)
    }
}

fn describe(webhook: WebhookInfo, report: &mut Report) {
    report.heading(&webhook.name);
    report.fields([
        ("  URL", Some(webhook.url)),
        ("  events", Some(Vec::from_iter(webhook.events.iter().map(word)).join(" "))),
        ("  secret", webhook.secret.map(|secret| format!("{secret} (shown only now)"))),
        ("  last delivered", webhook.last_delivered.map(|time| time.to_string())),
        ("  pending", Some(webhook.pending.to_string())),
        ("  given up", (webhook.given_up > 0).then(|| webhook.given_up.to_string())),
    ]);
    for failure in webhook.failures {
        let next =
            failure.next_attempt.map_or_else(|| "given up".to_owned(), |time| format!("next at {time}"));
        // A retry starts the count again.
        let when = if failure.attempts == 0 {
            "before the retry".to_owned()
        } else {
            format!("in attempt {}", failure.attempts)
        };
        report.line(format_args!("  {} {} failed {when}, {next}:", word(failure.event), failure.id));
        failure.reason.iter().for_each(|reason| report.quote(reason));
    }
}

//! A share's deliveries, and the comments on them.

use clap::Args;

use super::{bundle::some_of, share::Named};
use crate::{
    api::{Comment, CommentList, DeliveryInfo, DeliveryList, ShareCommentRequest, Way},
    cli::{Result, Session, output::Report},
    exchange::{Cursor, Fate},
    model::Note,
    rdf::Iri,
};

#[derive(Args)]
pub struct Remark {
    #[command(flatten)]
    named: Named,
    text: Note,
    /// The object that it is about
    #[arg(long, value_name = "IRI")]
    object: Option<Iri>,
    /// The delivery that it is about [default: the last that is not published whole]
    #[arg(long, value_name = "ID")]
    delivery: Option<Cursor>,
}

impl Remark {
    pub fn run(self, Session { client, out }: &Session) -> Result {
        let Self { named, text, object, delivery } = self;
        let answer =
            named.request(client).path("comments").post(&ShareCommentRequest { text, object, delivery })?;
        out.done(answer, format_args!("Commented on the share {}", named.share))
    }
}

pub fn describe_list(list: DeliveryList, report: &mut Report) {
    if list.deliveries.is_empty() {
        report.line("No deliveries");
    }
    list.deliveries.iter().for_each(|delivery| describe(delivery, report));
}

/// One line, and then the objects that are not published.
pub fn describe(DeliveryInfo { direction, report: delivery }: &DeliveryInfo, report: &mut Report) {
    let way = if *direction == Way::Sent { "Sent" } else { "Received" };
    let (id, time, state) = (delivery.id, delivery.time, delivery.state.in_words());
    report.heading(format_args!("{way} at {time}: {state} (delivery {id})"));
    delivery.message.iter().for_each(|message| report.quote(message));
    for (fate, count) in delivery.counts.each() {
        report.line(format_args!(" {}: {count}", fate.in_words()));
        if fate != Fate::Published {
            let objects = delivery.objects.iter().filter(|one| one.state == fate).map(|one| &one.object);
            some_of(&Vec::from_iter(objects), count, report);
        }
    }
    if let Some(reason) = &delivery.reason {
        report.line(" reason:");
        report.quote(reason);
    }
}

pub fn describe_comments(list: CommentList, report: &mut Report) {
    if list.comments.is_empty() {
        report.line("No comments");
    }
    list.comments.iter().for_each(|comment| describe_comment(comment, report));
}

pub fn describe_comment(comment: &Comment, report: &mut Report) {
    let side = match &comment.partner {
        Some(partner) => format!(" of {partner}"),
        None => if comment.for_partner { " (for both sides)" } else { "" }.to_owned(),
    };
    let about = comment.object.as_ref().map(|object| format!(", on {object}")).unwrap_or_default();
    report.heading(format_args!("{}{side} at {}{about}", comment.author, comment.time));
    report.quote(&comment.text);
}

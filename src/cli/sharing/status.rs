//! Words the status of a share.

use super::{bundle::some_of, delivery};
use crate::{api::ShareStatus, cli::output::Report, exchange::DeliveryState, model::DatasetName};

pub fn describe(dataset: &DatasetName, status: ShareStatus, report: &mut Report) {
    report.heading(format_args!("{dataset} {}, with {}", status.name, status.partner));
    status.state.iter().for_each(|state| report.line(format_args!("State: {}", state.in_words())));
    let always =
        [("Unsent", &status.unsent), ("Unreviewed", &status.unreviewed), ("In conflict", &status.conflicts)];
    let if_any = [
        ("Set aside here", &status.set_aside),
        ("Waiting for the partner's review", &status.waiting_there),
        ("Declined by the partner", &status.declined_there),
    ];
    for (title, tally) in always.into_iter().chain(if_any.into_iter().filter(|(_, tally)| tally.count > 0)) {
        report.line(format_args!("{title}: {}", tally.count));
        some_of(&tally.objects, tally.count, report);
    }
    let reviews: Vec<_> = status.reviews.iter().map(ToString::to_string).collect();
    report.fields([
        ("Unsent notices", (status.unsent_notices > 0).then(|| status.unsent_notices.to_string())),
        ("Open reviews", (!reviews.is_empty()).then(|| reviews.join(", "))),
        ("Last contact", status.last_contact.map(|time| time.to_string())),
        ("Last sync", status.synced.map(|time| time.to_string())),
        ("Last failure", status.failure.map(|failure| failure.to_string())),
    ]);
    for (whose, refused) in [("The partner's", status.refused_here), ("Our", status.refused_there)] {
        let Some(refused) = refused else { continue };
        report.line(format_args!("{whose} delivery was refused at {}:", refused.time));
        report.quote(&refused.detail);
        some_of(&refused.objects, refused.objects.len(), report);
    }
    if !status.to_erase.is_empty() {
        report.line("Erased at the partner, and still readable here:");
        some_of(&status.to_erase, status.to_erase.len(), report);
    }
    // `shares deliveries` has them all.
    for (place, one) in status.deliveries.iter().enumerate() {
        if place == 0 || one.report.state != DeliveryState::Published {
            delivery::describe(one, report);
        }
    }
    status.limitations.iter().for_each(|limitation| report.caution(limitation));
    if status.proposed_frame.is_some() {
        report.hint(format_args!(
            "`framegate shares frame {dataset} {}` shows the proposed frame",
            status.name
        ));
    }
}

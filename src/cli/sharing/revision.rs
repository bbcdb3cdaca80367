//! Words the revisions that have been issued.

use crate::{
    api::{IssueInfo, IssueList, Way},
    cli::output::{Report, word},
};

pub fn describe(list: IssueList, report: &mut Report) {
    if list.issues.is_empty() {
        report.line("No issues");
    }
    for IssueInfo { share, partner, direction, progress, revision } in list.issues {
        let way = if direction == Way::Sent { "to" } else { "from" };
        let partner = partner.map(|partner| format!("{partner}, ")).unwrap_or_default();
        report.heading(format_args!(
            "{} {way} {partner}share {share}: {}",
            revision.name,
            word(progress.state)
        ));
        report.fields([
            ("  purpose", revision.purpose.map(|purpose| purpose.to_string())),
            ("  issued", Some(format!("by {} at {}", revision.issued_by, revision.issued))),
            ("  objects", Some(revision.objects.to_string())),
            (
                "  acknowledged",
                progress
                    .acknowledged_by
                    .zip(progress.acknowledged)
                    .map(|(by, time)| format!("by {by} at {time}")),
            ),
            ("  because", progress.reason.map(|reason| reason.to_string())),
        ]);
        revision.message.iter().for_each(|message| report.quote(message));
    }
}

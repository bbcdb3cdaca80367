//! Rewords a problem for the pages. The API's own advice names routes and parameters that a page does not have.

use std::sync::LazyLock;

use regex::Regex;

use crate::api::Problem;

/// Where the link on an error page leads.
#[derive(Clone, Copy)]
pub enum WayOn {
    /// A label, and a page of the dataset.
    Page(&'static str, &'static str),
    Reload,
    Home,
    Anywhere,
}

pub struct Explanation {
    pub heading: &'static str,
    pub text: String,
    pub way_on: WayOn,
}

/// Patterns for the API's advice, each with its replacement, which mostly points to a setting of the upload page.
const SETTINGS: [(&str, &str); 10] = [
    (
        r"(say which )?with decimal=point or decimal=comma|the setting `decimal`",
        "choose the decimal mark under More options",
    ),
    (r"say which with dateOrder=dmy or dateOrder=mdy", "choose the order of dates under More options"),
    (r"name its encoding, as in encoding=windows-1252", "choose its encoding under More options"),
    (r"(say which to read with|say) sheet=NAME", "name the sheet under More options"),
    (r"with headerRow", "under More options"),
    (r"keep both changes with onConflict=merge", "choose to keep both changes under More options"),
    (r"name one with table=NAME.*", "choose one under More options. An admin makes tables under Settings"),
    (r",? or give basedOn", ""),
    (
        r"this endpoint only reads; .*",
        "a query only reads; edit an object or upload a file to change something",
    ),
    (r"\. GET /edges.*", ""),
];

/// Turns a problem's detail into a sentence, and replaces or drops the advice that only applies to the API. A detail is
/// a clause that starts in lower case, perhaps with advice after a semicolon.
pub fn in_plain_words(detail: &str) -> String {
    static PATTERNS: LazyLock<Option<(Vec<Regex>, Regex, Regex)>> = LazyLock::new(|| {
        let settings = SETTINGS.iter().map(|(pattern, _)| Regex::new(pattern).ok()).collect::<Option<_>>()?;
        Some((
            settings,
            Regex::new(r" \(--[a-z-]+\)").ok()?,
            Regex::new(r"; [^;]*(`|\w=|--\w|\b(GET|PUT|POST|DELETE)\b|basedOn|baseIri|Framegate-).*").ok()?,
        ))
    });
    let mut text = detail.to_owned();
    if let Some((settings, flags, advice)) = &*PATTERNS {
        text = flags.replace_all(&text, "").into_owned();
        for (pattern, (_, words)) in settings.iter().zip(SETTINGS) {
            text = pattern.replace(&text, words).into_owned();
        }
        text = advice.replace(&text, "").replace('`', "");
    }
    let mut characters = text.trim_end_matches('.').chars();
    let first =
        characters.clone().next().filter(|_| !text.split(' ').next().unwrap_or_default().contains(':'));
    let start = first.and_then(|_| characters.next()).into_iter().flat_map(char::to_uppercase);
    start.chain(characters).chain(['.']).collect()
}

/// An explanation's text. `Own` replaces the problem's detail, and `Cause` is advice that follows the detail.
enum Text {
    Own(&'static str),
    Cause(&'static str),
}

impl Explanation {
    pub fn of(problem: &Problem) -> Self {
        use Text::{Cause, Own};
        use WayOn::{Anywhere, Home, Page, Reload};
        const DOWNLOAD: WayOn = Page("Download the present state", "/downloads");
        const BRANCHES: WayOn = Page("Go to the branches", "/branches");
        let (heading, text, way_on) = match (problem.code.as_str(), problem.status) {
            ("conflict", _) if !problem.cells.is_empty() => {
                ("Someone else has changed this", Own("Nothing was written."), DOWNLOAD)
            }
            ("conflict" | "precondition_failed", _) if problem.detail.contains("to revert") => (
                "Later commits have changed this too",
                Own("Revert those first, or restore single versions."),
                Page("Go to the commits", "/commits"),
            ),
            ("conflict" | "precondition_failed" | "terms_changed" | "frame_changed", _) => (
                "Someone else has changed this",
                Own(
                    "Nothing was written, since you had not seen their change. Look at the present state, and repeat your change on that.",
                ),
                Reload,
            ),
            ("merge_conflict", _) => (
                "Both sides have changed these objects",
                Own("Nothing was written. Choose a version for each of them; they may be on other pages."),
                Reload,
            ),
            ("base_required" | "unknown_base", _) => (
                "It is not known what this file is based on",
                Own(
                    "A file has to say which state it was taken from, as each download does. Download the objects, and make your changes and additions in that file.",
                ),
                DOWNLOAD,
            ),
            ("draft_moved", _) => (
                "The draft has changed",
                Own(
                    "Its author has added to it since you opened this page. Look at it again before you publish it.",
                ),
                Reload,
            ),
            ("review_closed", _) => {
                ("The review is closed", Cause("Someone has decided on it meanwhile."), Reload)
            }
            ("shapes_violated", _) => (
                "This does not fit the shapes",
                Own(
                    "Nothing was written. Correct the values. A draft may have such faults until it is published.",
                ),
                Anywhere,
            ),
            ("branch_protected", _) => (
                "The branch is protected",
                Own("It takes changes only through a review. Choose to send yours for review."),
                Anywhere,
            ),
            ("four_eyes", _) => {
                ("Someone else must publish this", Cause(""), Page("Go to the reviews", "/reviews"))
            }
            ("ambiguous_mention", _) => (
                "The file has only a part of some objects",
                Own(
                    "They appear only within others, with new values and without some stored ones. Under More options, choose whether such objects are added to or replaced.",
                ),
                Anywhere,
            ),
            ("inseparable", _) => (
                "These objects go together",
                Own("They have exchanged a part or a name. Tick both of them, or neither."),
                Reload,
            ),
            ("too_many_deletions", _) => (
                "This would delete more than you have seen",
                Own("Nothing was written. Look at the preview again."),
                Reload,
            ),
            ("dropped_data", _) => (
                "Some of the file would be lost",
                Own("This dataset takes a file only if it can keep all of it. Correct what is listed here."),
                Anywhere,
            ),
            ("relative_iri", _) => {
                ("The file has relative IRIs", Cause("Give a base IRI under More options."), Anywhere)
            }
            ("no_statements", _) => (
                "The file has no statements",
                Cause("If it is plain JSON, have it read with the frame's context under More options."),
                Anywhere,
            ),
            ("unknown_context" | "context_fetch_failed", _) => {
                ("The file's context is not available", Cause("Ask an admin to pin it."), Anywhere)
            }
            ("invalid_sheet", _) if !problem.cells.is_empty() => (
                "Some cells need attention",
                Own("Nothing was written. Correct them, and choose the file again."),
                Anywhere,
            ),
            (
                "invalid_json"
                | "invalid_jsonld"
                | "invalid_rdf"
                | "invalid_encoding"
                | "invalid_compression"
                | "unreadable_sheet"
                | "invalid_sheet",
                _,
            ) => ("This cannot be read", Cause(""), Anywhere),
            ("not_accepted", _) => (
                "Your share does not accept this",
                Own("Nothing was written. Leave these changes out, or ask the dataset's owner."),
                Anywhere,
            ),
            ("tag_is_fixed", _) => {
                ("A tag never changes", Own("Choose another name, or work on a branch."), BRANCHES)
            }
            ("frame_differs", _) => (
                "The frames differ",
                Cause("An admin has to give both sides the same frame first."),
                BRANCHES,
            ),
            ("not_acceptable", _) => {
                ("This format cannot hold the data", Cause("Download it as JSON-LD."), DOWNLOAD)
            }
            ("provider_unavailable", _) => (
                "The identity provider cannot be used now",
                Own(
                    "Try again later, or sign in with a token of this gateway. An admin can find the cause in the gateway's log.",
                ),
                Home,
            ),
            ("sync_failed", _) => ("The sync has failed", Cause(""), Page("Go to the shares", "/shares")),
            ("forbidden", _)
                if problem.detail.starts_with("this ") || problem.detail.starts_with("the token") =>
            {
                (
                    "You may not do this",
                    Own("Your role does not allow it. An admin can give you another."),
                    Home,
                )
            }
            ("invalid_parameter", _) if problem.detail.starts_with("this is a spreadsheet") => {
                ("Two more things are needed", Cause(""), Anywhere)
            }
            ("dataset_not_found", _) => ("There is no such dataset", Cause(""), Home),
            ("ref_not_found", _) => ("There is no such branch, tag or commit", Cause(""), BRANCHES),
            ("commit_not_found", _) => {
                ("There is no such commit", Cause(""), Page("Go to the commits", "/commits"))
            }
            ("review_not_found", _) => (
                "There is no such review",
                Own("It does not exist, or only its author and the reviewers may see it."),
                Page("Go to the reviews", "/reviews"),
            ),
            (code, _) if code.contains("query") => ("The query has no result", Cause(""), Anywhere),
            (_, 401 | 403) => ("You may not do this", Cause(""), Home),
            (_, 404) => ("This is not here", Cause(""), Anywhere),
            (_, 410) => ("This is gone", Cause(""), Anywhere),
            (_, 413) => (
                "This is too large",
                Cause("Try a part of it, or ask an admin to raise the limit."),
                Anywhere,
            ),
            (_, 429 | 503) => (
                "The gateway cannot answer now",
                Own("It is busy, or its database is away. Try again in a moment, which is safe."),
                Reload,
            ),
            (_, 500..) => (
                "The gateway has failed",
                Own("Its log has the cause. Tell an admin what you were doing."),
                Home,
            ),
            _ => ("This cannot be done", Cause(""), Reload),
        };
        let text = match text {
            Own(text) => text.to_owned(),
            Cause(advice) => format!("{} {advice}", in_plain_words(&problem.detail)),
        };
        Self { heading, text, way_on }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unavailable_identity_provider_is_not_blamed_on_the_database() {
        let problem = Problem { status: 503, code: "provider_unavailable".to_owned(), ..Problem::default() };
        let Explanation { heading, text, .. } = Explanation::of(&problem);
        assert!(heading.contains("identity provider") && !text.contains("database"), "{heading}: {text}");
    }

    #[test]
    fn advice_for_the_api_is_put_in_the_pages_words_or_left_out() {
        for (detail, words) in [
            ("there is no table t; GET /tables lists them", "There is no table t."),
            ("review 1 is rejected; open another with draft=true", "Review 1 is rejected."),
            (
                "it is 1 or 2; say which with decimal=point or decimal=comma (--decimal)",
                "It is 1 or 2; choose the decimal mark under More options.",
            ),
            ("urn:a?b=c has the same key; delete one", "urn:a?b=c has the same key; delete one."),
        ] {
            assert_eq!(in_plain_words(detail), words);
        }
    }
}

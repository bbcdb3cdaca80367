//! Today's `--help` has every verb, argument, flag, value, default and variable that a release's had.

use std::collections::BTreeMap;

use super::{interface::Interface, recording::Release};
use crate::cli::user::User;

/// The `--help` of each verb, such as `reviews publish`. The program's own is under the empty name.
type HelpTexts = BTreeMap<String, String>;

fn interface_of(texts: &HelpTexts) -> Interface {
    let mut interface = Interface::default();
    for (verb, help) in texts {
        let verb = format!("framegate {verb}").trim_end().to_owned();
        interface.offer(&verb);
        let (_, rest) = help.split_once("Usage: ").unwrap_or_else(|| panic!("no usage in {help}"));
        // The usage line spells out the flags that are required.
        for flag in rest.lines().next().unwrap().split(' ').filter(|word| word.starts_with("--")) {
            interface.demand(&verb, format!("requires {flag}"));
        }
        let mut position = 0;
        for (head, description) in entries(rest) {
            let name = if let Some(long) = head.split([' ', '[']).find(|word| word.starts_with("--")) {
                let name = format!("{verb} {}", long.trim_end_matches('.'));
                interface
                    .offer(format!("{name} {}", if head.contains('<') { "takes a value" } else { "alone" }));
                if let Some((short, _)) = head.split_once(", ") {
                    interface.offer(format!("{name} as {short}"));
                }
                name
            } else {
                // A script gives arguments by position, so their names may change.
                position += 1;
                if head.starts_with('<') {
                    interface.demand(&verb, format!("requires argument {position}"));
                }
                format!("{verb} argument {position}")
            };
            details(&description).iter().for_each(|detail| interface.offer(format!("{name} {detail}")));
            interface.offer(name);
        }
    }
    interface
}

/// Each argument and flag, as its head (`-m, --message <TEXT>`) and the lines that describe it.
fn entries(help: &str) -> Vec<(&str, Vec<&str>)> {
    let mut entries: Vec<(&str, Vec<&str>)> = Vec::new();
    for line in help.lines() {
        let content = line.trim_start();
        if matches!(line.len() - content.len(), 2 | 6) && content.starts_with(['-', '<', '[']) {
            let (head, description) = content.split_once("  ").unwrap_or((content, ""));
            entries.push((head, vec![description.trim()]));
        } else if let Some((_, description)) = entries.last_mut() {
            description.push(content);
        }
    }
    entries
}

/// The variable, the default and the possible values that clap adds to a description.
fn details(description: &[&str]) -> Vec<String> {
    let joined = description.join(" ");
    let bracket = |label: &str| Some(joined.split_once(&format!("[{label}: "))?.1.split_once(']')?.0);
    let variable = bracket("env").map(|name| format!("from {}", name.split('=').next().unwrap()));
    // A default of several words is a sentence for people, which may be reworded.
    let default =
        bracket("default").filter(|value| !value.contains(' ')).map(|value| format!("defaults to {value}"));
    let listed = description.iter().skip_while(|line| **line != "Possible values:");
    let listed = listed.filter_map(|line| line.strip_prefix("- ")?.split(':').next());
    let values = bracket("possible values").into_iter().flat_map(|values| values.split(", ")).chain(listed);
    values.map(|value| format!("= {value}")).chain(variable).chain(default).collect()
}

#[test]
fn every_released_verb_flag_and_variable_is_still_offered() {
    let user = User::alone();
    for release in Release::all() {
        let released: HelpTexts = release.json("help.json.gz");
        let help = |verb: &String| (verb.clone(), user.ok(format!("{verb} --help").trim_start()));
        let faults = interface_of(&released).broken_by(&interface_of(&released.keys().map(help).collect()));
        assert!(faults.is_empty(), "{faults:#?}");
    }
}

#[test]
fn a_breaking_change_is_named_and_an_addition_is_not() {
    let released: HelpTexts = Release::all()[0].json("help.json.gz");
    let faults_with = |verb: &str, old: &str, new: &str| {
        let mut changed = released.clone();
        assert!(released[verb].contains(old), "{old} is not in {}", released[verb]);
        changed.insert(verb.to_owned(), released[verb].replace(old, new));
        interface_of(&released).broken_by(&interface_of(&changed)).join("\n")
    };
    for (verb, old, new, fault) in [
        ("upload", "--dry-run", "--rehearse", "gone: framegate upload --dry-run"),
        ("upload", "--dry-run", "--dry-run <HOW>", "--dry-run alone"),
        ("upload", "-m, --message", "    --message", "--message as -m"),
        ("upload", "complete", "whole", "--mode = complete"),
        ("upload", "[OPTIONS]", "[OPTIONS] --branch <BRANCH>", "new: framegate upload requires --branch"),
        ("completions", "zsh", "ksh", "argument 1 = zsh"),
        ("log", "[IRI]", "<IRI>", "requires argument 2"),
        ("serve", "FRAMEGATE_LISTEN", "FRAMEGATE_ADDRESS", "--listen from FRAMEGATE_LISTEN"),
        ("serve", "127.0.0.1:8080", "127.0.0.1:80", "--listen defaults to 127.0.0.1:8080"),
    ] {
        let faults = faults_with(verb, old, new);
        assert!(faults.contains(fault), "{fault} is not among: {faults}");
    }
    assert_eq!(faults_with("upload", "\nOptions:\n", "\nOptions:\n  -q, --quiet\n"), "");
}

//! Finds the rules of a share that match nothing, which is mostly a mistyped name.

use std::collections::BTreeSet;

use super::BATCH;
use crate::{
    api::{LISTED, RuleWarning},
    exchange::Selection,
    gateway::{
        Result,
        snapshot::{current, with_reader},
    },
    history::{PostingKey, Side},
    object,
    rdf::{Canonical, Iri, unbracket},
    store::{DatasetSession, ObjectId, Point, Seen, Share},
};

/// Whether a current object passes the test, among those that ever had a posting or start with a prefix.
fn any_object(
    db: &mut DatasetSession,
    point: &Point,
    (key, prefix): (Option<PostingKey>, &str),
    mut test: impl FnMut(&Iri, &Canonical) -> bool,
) -> Result<bool> {
    let (mut after, mut size) = (None::<(ObjectId, Iri)>, 8);
    loop {
        db.forget_ids();
        let objects = match key {
            Some(key) => db.posted_after(&[key], after.map(|(id, _)| id).unwrap_or_default(), size)?,
            None => db.objects_after(prefix, after.as_ref().map(|(_, iri)| iri), size)?,
        };
        (after, size) = (objects.last().cloned(), BATCH.min(2 * size));
        let mut found = current(db, point, objects)?.into_iter();
        if found.any(|one| one.content.is_some_and(|content| test(&one.version.object, &content))) {
            return Ok(true);
        }
        if after.is_none() {
            return Ok(false);
        }
    }
}

/// The rules of one selection that no object fits now, each in words.
fn idle_rules(db: &mut DatasetSession, point: &Point, selection: &Selection) -> Result<Vec<String>> {
    let mut idle = Vec::new();
    for kind in &selection.types {
        let has_type = |iri: &Iri, content: &Canonical| object::types(iri, content).contains(&kind.as_str());
        let is_used = any_object(db, point, (Some(PostingKey::of_type(kind)), ""), has_type)?;
        idle.extend((!is_used).then(|| format!("no object has the type <{kind}>")));
    }
    for prefix in &selection.prefixes {
        let is_used = any_object(db, point, (None, prefix), |iri, _| iri.starts_with(prefix))?;
        idle.extend((!is_used).then(|| format!("no object starts with {prefix}")));
    }
    let named = || selection.objects.iter().chain(&selection.except);
    let tops = || selection.under.iter().flat_map(|rule| &rule.objects);
    with_reader(db, point, &Seen::default(), |reader| {
        reader.load_holders(Side::Current, named().chain(tops()))?;
        idle.extend(named().filter_map(|name| match reader.holder(Side::Current, name) {
            Some(holder) if holder == name => None,
            Some(holder) => {
                Some(format!("<{name}> is no object, but a part of <{holder}>, and goes wherever that does"))
            }
            None => Some(format!("there is no object <{name}>")),
        }));
        Ok(())
    })?;
    for (rule, top) in selection.under.iter().flat_map(|rule| rule.objects.iter().map(move |top| (rule, top)))
    {
        let is_child = |_: &Iri, content: &Canonical| {
            rule.parents(content).values().any(|parents| parents.contains(top.as_str()))
        };
        let is_used = any_object(db, point, (Some(PostingKey::of_link(top)), ""), is_child)?;
        idle.extend((!is_used).then(|| format!("nothing links to <{top}> by <{}>", rule.property)));
    }
    let mut unmatched = BTreeSet::from_iter(0..selection.matching.len());
    if !unmatched.is_empty() {
        any_object(db, point, (None, ""), |iri, content| {
            selection.patterns_fitting(iri, content).for_each(|position| _ = unmatched.remove(&position));
            unmatched.is_empty()
        })?;
    }
    idle.extend(
        unmatched.into_iter().map(|at| format!("no object matches {}", selection.matching[at].source())),
    );
    Ok(idle)
}

/// A dataset without a commit has nothing that a rule could match, and gets no warning.
pub fn rule_warnings(db: &mut DatasetSession, point: &Point, share: &Share) -> Result<Vec<RuleWarning>> {
    let mut details = Vec::new();
    if point.head.is_none() {
        return Ok(Vec::new());
    }
    for (side, selection) in [("sends", &share.sends), ("accepts", &share.accepts)] {
        details.extend(
            idle_rules(db, point, selection)?.into_iter().map(|detail| format!("in `{side}`, {detail}")),
        );
    }
    let mut unused = share.hide.clone().unwrap_or_default().0;
    if !unused.is_empty() {
        any_object(db, point, (None, ""), |_, content| {
            content
                .spellings()
                .filter_map(|(_, predicate, ..)| unbracket(predicate))
                .for_each(|iri| _ = unused.remove(iri));
            unused.is_empty()
        })?;
    }
    details.extend(
        unused.into_iter().map(|property| format!("in `hide`, no object has the property <{property}>")),
    );
    let warning = |detail| RuleWarning { code: "rule_matches_nothing".to_owned(), detail };
    Ok(details.into_iter().take(LISTED).map(warning).collect())
}

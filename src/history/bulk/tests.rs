//! A write that is planned in batches equals the same write planned whole.

use std::cell::Cell;

use fastrand::Rng;

use crate::{
    history::{Basis, Error, Mentions, Outcome, Plan, Reader, Scope, Upload, reframe, testing::*, upload},
    object::{
        BatchSize,
        tests::generator::{self, Statement},
    },
    rdf::Dataset,
};

const SMALL: [BatchSize; 2] =
    [BatchSize { objects: 1, bytes: usize::MAX }, BatchSize { objects: 3, bytes: 900 }];

/// Three random graphs with nodes of their own, and links from the first to the others. The last has no blank nodes.
fn statements(random: &mut Rng) -> Vec<Statement> {
    let mut all = generator::statements(random);
    for (name, blank) in [("m", "_:m"), ("k", "")] {
        let rename = |term: String| match term.strip_prefix("_:") {
            Some(label) if blank.is_empty() => format!("<http://example.org/k{label}>"),
            Some(label) => format!("{blank}{label}"),
            None => term.replace("org/n", &format!("org/{name}")),
        };
        all.extend(generator::statements(random).into_iter().map(|statement| statement.map(rename)));
        let [from, to] = ["n", name].map(|name| format!("<http://example.org/{name}{}>", random.u8(..6)));
        all.push([from, "<http://example.org/link>".into(), to, String::new()]);
    }
    all
}

fn edited(statements: &[Statement], random: &mut Rng) -> Vec<Statement> {
    let mut kept = statements.to_vec();
    random.shuffle(&mut kept);
    if random.bool() {
        let subject = kept[0][0].clone();
        kept.retain(|statement| statement[0] != subject);
    }
    kept.truncate(kept.len().saturating_sub(random.usize(..3)));
    let mut new = self::statements(random);
    random.shuffle(&mut new);
    kept.extend(new.into_iter().take(random.usize(1..5)));
    kept
}

/// All that a write decides and stores, as text, and whether any of it was planned in batches.
fn describe(
    case: &Case,
    (head, seen): (&Branch, &Branch),
    with_states: bool,
    decide: impl FnOnce(&mut Reader<'_>) -> Result<Outcome, Error>,
) -> (Vec<String>, bool) {
    let (mut lines, is_batched) = (Vec::new(), Cell::new(false));
    let planned = case.history.clone().commit(&mut head.clone(), seen, |reader| {
        let mut outcome = decide(reader)?;
        is_batched.set(outcome.intent.bulk.is_some());
        outcome.stated.sort();
        outcome.known.sort();
        let Outcome { stated, behind, known, is_whole, warnings, .. } = &outcome;
        lines.push(format!("{stated:?} {behind:?} {known:?} {is_whole} {:?}", warnings.clone().into_vec()));
        Ok(outcome)
    });
    match planned {
        Ok(None) => {}
        Ok(Some(Plan { commit, changes, contents, renames, .. })) => {
            lines.push(format!("{commit:?} {contents:?} {renames:?}"));
            lines.extend(changes.iter().map(|one| {
                let state = with_states.then_some(one.state);
                format!("{} {:?} {:?} {state:?} {:?}", one.object, one.entry, one.version, one.postings)
            }));
        }
        Err(error) => lines = vec![error.to_string()],
    }
    (lines, is_batched.get())
}

#[test]
fn an_upload_in_batches_equals_the_whole() {
    let (mut batched, mut tried) = (0, 0);
    for seed in seeds() {
        let (mut case, mut random) = (Case::new(seed), Rng::with_seed(seed));
        let first = statements(&mut random);
        let (empty, base) = (Branch::default(), case.after(&Branch::default(), &first));
        let head = case.after(&base, &edited(&first, &mut random));
        for (head, basis) in [
            (&empty, Basis::Head),
            (&base, Basis::Head),
            (&base, Basis::Nothing),
            (&head, Basis::Commits),
            (&head, Basis::Commits),
        ] {
            let dataset = case.dataset(&edited(&first, &mut random));
            let subjects = dataset.quads.iter().map(|quad| quad.subject);
            let top_level = (random.u8(..3) == 0).then(|| subjects.filter(|_| random.u8(..4) == 0).collect());
            let mentions = [None, Some(Mentions::Add), Some(Mentions::Replace)][random.usize(..3)];
            let (is_complete, was_whole_export, merges) = (random.bool(), random.bool(), random.bool());
            let describe = |dataset: Dataset, batch| {
                let (complete, top_level) = (is_complete.then(Scope::default), top_level.clone());
                let sent = Upload {
                    complete,
                    top_level,
                    mentions,
                    was_whole_export,
                    ..sent(dataset, &case.frame, batch)
                };
                describe(&case, (head, &base), true, |reader| {
                    if merges {
                        reader.defer_conflicts();
                    }
                    let mut outcome = upload(reader, sent, &basis, &budget())?;
                    outcome.merge_conflicts(reader, &budget())?;
                    Ok(outcome)
                })
            };
            let (whole, _) = describe(dataset.clone(), BatchSize::UNLIMITED);
            for batch in SMALL {
                let (lines, is_batched) = describe(dataset.clone(), batch);
                assert_eq!(lines, whole, "{basis:?} {batch:?}");
                (batched, tried) = (batched + u64::from(is_batched), tried + 1);
            }
        }
    }
    assert!(batched > tried / 4, "only {batched} of {tried} uploads had batches");
}

#[test]
fn a_change_of_frame_in_batches_equals_the_whole() {
    let mut batched = 0;
    for seed in seeds() {
        let (mut case, mut random) = (Case::new(seed), Rng::with_seed(seed));
        let head = case.after(&Branch::default(), &statements(&mut random));
        for frame in [case.another_frame(), case.another_frame()] {
            // If a cluster goes into or out of an anonymous object, a whole plan also marks as regrouped the objects
            // that only give parts away. That is in no hash, and either mark is true.
            let describe = |batch| {
                describe(&case, (&head, &head), false, |reader| reframe(reader, &frame, batch, &budget()))
            };
            let (whole, _) = describe(BatchSize::UNLIMITED);
            for batch in SMALL {
                let (lines, is_batched) = describe(batch);
                assert_eq!(lines, whole, "{batch:?}");
                batched += u64::from(is_batched);
            }
        }
    }
    assert!(batched > seeds().end / 2, "only {batched} changes of frame had batches");
}

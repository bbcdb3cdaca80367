//! The laws of planning, on random histories in memory.

use std::collections::BTreeMap;

use super::{testing::*, *};
use crate::{
    object::{self, VersionIri, anonymous},
    rdf::Iri,
};

fn merge_into(
    history: &mut MemoryHistory,
    ours: &mut Branch,
    theirs: &Branch,
) -> Result<Option<Plan>, Error> {
    history.commit(ours, theirs, |reader| {
        let differences = differences(reader, &theirs.objects())?;
        merge(reader, differences, None, &BTreeMap::new(), &budget())
    })
}

/// Fails unless a law's interesting case came up for a good part of the seeds.
#[track_caller]
fn assert_often(count: u64) {
    assert!(count >= seeds().end / 20, "only {count} seeds reached the case");
}

#[test]
fn a_branch_holds_what_was_last_uploaded_and_each_node_once() {
    for mut case in seeds().map(Case::new) {
        let mut branch = case.main.clone();
        for _ in 0..3 {
            let statements = case.edited();
            branch = case.after(&branch, &statements);
            assert_eq!(case.history.export(&branch), case.canonical(&statements));

            let contents: Vec<_> = branch.current().iter().map(|one| case.history.content(one)).collect();
            let mut nodes: Vec<_> = contents.iter().flat_map(object::nodes).collect();
            nodes.sort_unstable();
            assert!(nodes.windows(2).all(|pair| pair[0] != pair[1]), "a node has two owners in {nodes:?}");
        }
    }
}

#[test]
fn uploading_the_same_statements_again_makes_no_commit() {
    for mut case in seeds().map(Case::new) {
        let (seen, statements) = (case.main.clone(), case.statements.clone());
        assert!(case.upload(&mut seen.clone(), &seen, &statements).unwrap().is_none());
    }
}

#[test]
fn a_new_version_derives_from_the_one_that_it_replaces_and_its_statements_are_stored() {
    let mut updates = 0;
    for mut case in seeds().map(Case::new) {
        let (before, statements) = (case.main.clone(), case.edited());
        let Some(plan) = case.upload(&mut before.clone(), &before, &statements).unwrap() else { continue };
        let is_stored = |id| plan.contents.iter().any(|(stored, _)| *stored == id);
        for Change { object, entry, version, .. } in &plan.changes {
            assert_eq!(entry.previous, before.version(object));
            assert!(
                entry.previous.is_none_or(|previous| version.predecessors.contains(&previous.of(object)))
            );
            assert!(entry.version.is_deletion() || is_stored(PropositionId::of(entry.version.hash)));
            assert!(entry.said.iter().chain(&entry.effect).all(|(_, id)| is_stored(*id)));
            updates += u64::from(entry.previous.is_some());
        }
    }
    assert_often(updates);
}

#[test]
fn nobody_overwrites_a_statement_that_they_have_not_seen() {
    let (mut refused, mut passed) = (0, 0);
    for mut case in seeds().map(Case::new) {
        let (seen, mut branch, late) = (case.main.clone(), case.fork(), case.edited());
        let named = |history: &MemoryHistory, branch: &Branch| {
            let export = history.export(branch);
            Vec::from_iter(export.as_str().lines().filter(|line| !line.contains("_:")).map(str::to_owned))
        };
        let (old, mut unseen) = (named(&case.history, &seen), named(&case.history, &branch));
        unseen.retain(|line| !old.contains(line));
        match case.upload(&mut branch, &seen, &late) {
            Err(Error::Refused(_)) => refused += 1,
            result => {
                result.unwrap();
                let now = named(&case.history, &branch);
                assert_eq!(unseen.iter().find(|line| !now.contains(line)), None);
                passed += u64::from(!unseen.is_empty());
            }
        }
    }
    assert_often(refused.min(passed));
}

#[test]
fn reverting_a_commit_gives_back_every_hash() {
    for mut case in seeds().map(Case::new) {
        let mut branch = case.fork();
        let spans = case.main.spans_to(&branch);
        case.history.commit(&mut branch, &Branch::default(), |reader| revert(reader, &spans)).unwrap();
        assert_eq!(branch.hashes(), case.main.hashes());
    }
}

#[test]
fn merging_a_descendant_adopts_its_versions_and_merging_an_ancestor_does_nothing() {
    for mut case in seeds().map(Case::new) {
        let (mut old, new) = (case.main.clone(), case.fork());
        assert!(merge_into(&mut case.history, &mut new.clone(), &old).unwrap().is_none());
        merge_into(&mut case.history, &mut old, &new).unwrap();
        assert_eq!(old.current(), new.current());
    }
}

#[test]
fn a_merge_gives_the_same_either_way_and_only_once() {
    let (mut conflicts, mut merged) = (0, 0);
    for mut case in seeds().map(Case::new) {
        let sides = [case.fork(), case.fork()];
        let results = [(0, 1), (1, 0)].map(|(ours, theirs)| {
            let mut branch = sides[ours].clone();
            match merge_into(&mut case.history, &mut branch, &sides[theirs]) {
                Err(Error::Refused(_)) => return None,
                result => result.unwrap(),
            };
            assert!(merge_into(&mut case.history, &mut branch, &sides[theirs]).unwrap().is_none());
            Some(branch.hashes())
        });
        assert_eq!(results[0], results[1]);
        *(if results[0].is_some() { &mut merged } else { &mut conflicts }) += 1;
    }
    assert_often(conflicts.min(merged));
}

#[test]
fn a_new_frame_moves_statements_and_changes_none() {
    let mut moved = 0;
    for mut case in seeds().map(Case::new) {
        let (mut branch, frame) = (case.main.clone(), case.another_frame());
        case.history
            .commit(&mut branch, &Branch::default(), |reader| {
                reframe(reader, &frame, crate::object::BatchSize::USUAL, &budget())
            })
            .unwrap();
        assert_eq!(case.history.export(&branch), case.history.export(&case.main));
        moved += u64::from(branch.hashes() != case.main.hashes());
    }
    assert_often(moved);
}

#[test]
fn the_plan_of_a_delivery_holds_every_version_that_came_with_it() {
    let mut with_a_past = 0;
    for mut case in seeds().map(Case::new) {
        let sent = case.fork();
        let arrivals = case.arrivals(&sent);
        let (mut receiver, mut branch) = (MemoryHistory::default(), Branch::default());
        let mut receive = |branch: &mut Branch| {
            let deliver = |reader: &mut Reader<'_>| {
                Delivery::new(reader, arrivals.clone())?.merge(reader, &Default::default(), &budget())
            };
            receiver.commit(branch, &Branch::default(), deliver).unwrap()
        };

        let plan = receive(&mut branch).unwrap();
        assert!(receive(&mut branch).is_none(), "the same delivery again changes nothing");
        assert_eq!(branch.current(), sent.current());
        assert!(receiver.versions.keys().eq(case.history.versions.keys()));
        let mut last = BTreeMap::new();
        for Received { version, arrival, .. } in &plan.received {
            let before = last.insert(&version.id.object, *arrival);
            assert!(before < Some(*arrival) && *arrival < plan.commit.time);
            assert!(
                version.content.is_empty() || plan.contents.iter().any(|(_, one)| *one == version.content)
            );
            with_a_past += u64::from(before.is_some() && !anonymous::is_anonymous(&version.id.object));
        }
    }
    assert_often(with_a_past);
}

#[test]
fn reading_what_was_not_loaded_is_an_error_and_not_an_absence() {
    let case = Case::new(0);
    let version = case.main.current().remove(0);
    let getters: [fn(&Reader<'_>, &VersionIri) -> bool; 3] = [
        |reader, version| reader.state(Side::Current, &version.object).is_some(),
        |reader, version| reader.holder(Side::Current, &version.object).is_some(),
        |reader, version| reader.version(version).is_some(),
    ];
    for is_there in getters {
        let read = |load: &[Iri]| {
            case.history.read(&case.main, &case.main, |reader| {
                reader.load_contents(Side::Current, load)?;
                reader.load_holders(Side::Current, load)?;
                Ok(is_there(reader, &version))
            })
        };
        assert!(matches!(read(&[]), Err(Error::NotLoaded(_))));
        assert!(matches!(read(std::slice::from_ref(&version.object)), Ok(true)));
    }
}

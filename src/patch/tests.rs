//! The laws of diffs and patches, on random histories in memory.

use super::*;
use crate::{
    history::{self, Basis, Side, testing::*},
    jsonld::ReadOptions,
    object::VersionId,
    syntax::ParseOptions,
};

const FORMATS: [(DiffFormat, PatchFormat); 3] = [
    (DiffFormat::RdfPatch, PatchFormat::RdfPatch),
    (DiffFormat::Changeset, PatchFormat::Changeset),
    (DiffFormat::Delta, PatchFormat::Delta),
];

fn revisions(case: &Case, old: &Branch, new: &Branch) -> Vec<Revision> {
    let revision = |span: history::Span| {
        let content = |id: Option<VersionId>| id.map(|id| case.history.content(&id.of(&span.object)));
        Revision { contents: span.versions.map(|id| content(id).unwrap_or_default()), object: span.object }
    };
    old.spans_to(new).into_iter().map(revision).collect()
}

/// The diff from `main` to `new`, which looks only at the changed objects and their surroundings.
fn diff(case: &Case, new: &Branch) -> Diff {
    let revisions = revisions(case, &case.main, new);
    let around = case.history.read(new, new, |reader| surroundings(reader, &revisions)).unwrap();
    Diff::new(&revisions, &around, None, &budget()).unwrap()
}

fn apply(
    case: &mut Case,
    branch: &mut Branch,
    written: &Written,
    format: PatchFormat,
    undo: bool,
) -> Result<(), Error> {
    let patch = Patch::read(&written.text, format, undo, &ParseOptions::from(&ReadOptions::default()))?;
    let committed = case.history.commit(branch, &Branch::default(), |reader| {
        let touched = patch.reach(reader, Side::Current, &case.frame, &budget())?;
        history::restate(reader, &case.frame, &touched, &Basis::Head, &budget(), |dataset| {
            patch.apply(dataset, &budget()).map_err(|error| history::Error::Change(error.into()))
        })
    });
    match committed {
        Ok(_) => Ok(()),
        Err(history::Error::Change(error)) => Err(*error.downcast().unwrap()),
        Err(other) => panic!("{other}\n{}", written.text),
    }
}

#[test]
fn a_diff_applied_to_the_old_state_gives_the_new_and_undoing_it_gives_the_old() {
    let mut applied = [0; FORMATS.len()];
    for mut case in seeds().map(Case::new) {
        let new = case.fork();
        for (count, (written_as, read_as)) in applied.iter_mut().zip(FORMATS) {
            let written = match diff(&case, &new).write(written_as, &[None, None], &Identifying::default()) {
                Err(Inexpressible::NamedGraph) if written_as == DiffFormat::Delta => continue,
                written => written.unwrap(),
            };
            let mut branch = case.main.clone();
            for (undo, expected) in [(false, new.clone()), (true, case.main.clone())] {
                match apply(&mut case, &mut branch, &written, read_as, undo) {
                    // A weak delta may fit in several places, and is then refused.
                    Err(Error::Ambiguous(_)) if written.is_strong == Some(false) => break,
                    result => result.unwrap_or_else(|error| panic!("{error}\n{}", written.text)),
                }
                assert_eq!(case.history.export(&branch), case.history.export(&expected), "{}", written.text);
                *count += 1;
            }
        }
    }
    assert!(applied.iter().all(|count| *count > seeds().end / 2), "{applied:?}");
}

#[test]
fn a_patch_that_removes_what_is_gone_is_refused_whole() {
    let mut refused = 0;
    for mut case in seeds().map(Case::new) {
        let new = case.fork();
        let diff = diff(&case, &new);
        if diff.sides[0].ground.is_empty() {
            continue;
        }
        let written = diff.write(DiffFormat::RdfPatch, &[None, None], &Identifying::default()).unwrap();
        let mut branch = new.clone();
        let result = apply(&mut case, &mut branch, &written, PatchFormat::RdfPatch, false);
        assert!(matches!(result, Err(Error::Missing(_))), "{result:?}\n{}", written.text);
        assert_eq!(branch.current(), new.current());
        refused += 1;
    }
    assert!(refused > seeds().end / 10, "{refused}");
}

#[test]
fn a_diff_is_empty_exactly_if_the_exports_are_the_same() {
    for mut case in seeds().map(Case::new) {
        let (mut reframed, frame) = (case.main.clone(), case.another_frame());
        let reframe = |reader: &mut history::Reader<'_>| {
            history::reframe(reader, &frame, crate::object::BatchSize::USUAL, &budget())
        };
        case.history.commit(&mut reframed, &Branch::default(), reframe).unwrap();
        for new in [reframed, case.fork()] {
            let is_same = case.history.export(&new) == case.history.export(&case.main);
            assert_eq!(diff(&case, &new).changed().next().is_none(), is_same);
        }
    }
}

#[test]
fn surroundings_that_do_not_fit_in_memory_are_refused_for_that_reason() {
    use crate::rdf::{MemoryAccount, NoMemory, charge_to};

    struct Exhausted;
    impl MemoryAccount for Exhausted {
        fn take(&self, _: usize) -> Result<(), NoMemory> {
            Err(NoMemory::Busy)
        }
        fn give_back(&self, _: usize) {}
        fn set_locking(&self, _: bool) {}
    }

    // Two objects share the blank node, so it is an anonymous object. Its text is long enough to be counted.
    let rows = format!(
        "A <urn:a> <urn:p> _:x .\nA <urn:b> <urn:p> _:x .\nA _:x <urn:p> \"{}\" .\n",
        "x".repeat(60_000)
    );
    let patch =
        Patch::read(&rows, PatchFormat::RdfPatch, false, &ParseOptions::from(&ReadOptions::default()))
            .unwrap();
    let (mut case, empty, mut branch) = (Case::new(0), Branch::default(), Branch::default());
    let committed = case.history.commit(&mut branch, &empty, |reader| {
        let touched = patch.reach(reader, Side::Current, &case.frame, &budget())?;
        history::restate(reader, &case.frame, &touched, &Basis::Head, &budget(), |dataset| {
            patch.apply(dataset, &budget()).map_err(|error| history::Error::Change(error.into()))
        })
    });
    committed.unwrap();
    let revisions = revisions(&case, &empty, &branch);
    let found = case.history.read(&branch, &branch, |reader| {
        charge_to(Some(std::sync::Arc::new(Exhausted)), || surroundings(reader, &revisions))
    });
    assert!(matches!(found, Err(history::Error::NoMemory(NoMemory::Busy))), "{:?}", found.err());
}

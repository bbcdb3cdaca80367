//! What has changed within a share, as its partner sees it.

use foldhash::HashMap;

use super::{
    diff::{DiffAnswer, PatchText},
    text::Text,
};
use crate::{
    api::{DiffPage, DiffQuery, ObjectDiff, PageQuery},
    exchange::Cursor,
    gateway::{
        Error, Missing, Result,
        auth::ShareHandle,
        page,
        sharing::{BATCH, ShareView, base_at, cursor_of, held, with_shown_reader},
    },
    history::CommitId,
    model::{At, Endpoint},
    object::VersionIri,
    patch::{self, Diff, DiffFormat, MEMORY_PER_BYTE, ObjectReport, Reporter, Revision, Sides, Written},
    rdf::{Iri, Reservation},
    store::{AdaptiveBatchSize, Direction, ObjectId, ObjectSet, Point, Roster, Seen},
};

const UNKNOWN_END: Error = Error::InvalidParameter(
    "give `from`, and perhaps `to`: each is the Framegate-Commit of one of your reads, a revision that was issued to you, a versioned IRI, or `root`",
);

/// One side of a partner's diff.
enum End {
    Nothing,
    /// The share at a cursor, with the last commit by then.
    Share(Cursor, Point),
    Revision(Roster),
    /// A single version, by its stored IRI.
    Version(VersionIri),
}

/// An object that the partner sees differently at the two ends, with its versions there.
type Changed = (Revision, Sides<Option<VersionIri>>);

impl ShareHandle<'_> {
    pub(super) fn shared_diff(&self, query: &DiffQuery, page: &PageQuery) -> Result<DiffAnswer> {
        let mut view = self.view(None)?;
        let (pinned, position) = page.after.as_deref().map(page::split).transpose()?.unzip();
        let to = end(
            &mut view,
            pinned.flatten().map(|base| Endpoint::At(At::Commit(base))).as_ref().or(query.to.as_ref()),
        )?;
        let ends = [end(&mut view, Some(query.from.as_ref().ok_or(UNKNOWN_END)?))?, to];
        let (format, mut objects) =
            (query.format.unwrap_or_default(), candidates(&mut view, &ends, query.iri.as_ref())?);
        if let Some(last) = position {
            let last = view.lens.swap(&mut view.snapshot.db, &Iri::checked(last))?;
            let last =
                view.snapshot.db.id(&last)?.filter(|id| objects.contains(*id)).ok_or(page::BAD_CURSOR)?;
            objects = objects.after(last).collect();
        }
        let limit = if format == DiffFormat::Json { page::limit(page)? } else { usize::MAX };
        let (mut changed, mut size, mut memory) =
            (Vec::new(), AdaptiveBatchSize::default(), Reservation::default());
        for batch in objects.batches(BATCH) {
            size.each(&batch, |objects| {
                let found =
                    if changed.len() > limit { Vec::new() } else { compare(&mut view, &ends, objects)? };
                let bytes = found.iter().map(|(revision, _)| revision.bytes()).sum();
                memory.grow(bytes * MEMORY_PER_BYTE)?;
                changed.extend(found);
                Result::Ok(bytes)
            })?;
        }
        let [from, to] = ends.each_ref().map(|end| {
            if let End::Share(cursor, _) = end {
                Some(base_at(&view.share, *cursor).as_commit())
            } else {
                None
            }
        });
        let next = page::cut(&mut changed, limit, |(revision, _)| page::cursor(to, &revision.object));
        let (revisions, versions): (Vec<_>, Vec<_>) = changed.into_iter().unzip();
        let budget = self.gateway.limits.planning_budget();
        if format != DiffFormat::Json {
            let (ShareView { snapshot, lens, .. }, nothing) = (&mut view, Seen::default());
            let around = with_shown_reader(&mut snapshot.db, lens, (&snapshot.point, &nothing), |reader| {
                patch::surroundings(reader, &revisions)
            })?;
            let written = Diff::new(&revisions, &around, Some(format), &budget)?.write(
                format,
                &[None, None],
                &snapshot.db.dataset.settings.identifying,
            );
            let Written { text, media_type, is_strong } = written.map_err(patch::Error::from)?;
            return Ok(DiffAnswer::Text(PatchText { text: Text::Whole(text), media_type, is_strong }));
        }
        let mut versions: HashMap<_, _> =
            revisions.iter().map(|one| one.object.clone()).zip(versions).collect();
        let with_versions = |report: ObjectReport| {
            let [from, to] = versions.remove(&report.object).unwrap_or_default();
            ObjectDiff { from, to, ..report.into() }
        };
        let reports =
            Reporter::new(view.snapshot.compiled_frame()?.wording(), &revisions, &budget).all(&revisions);
        Ok(DiffAnswer::Page(DiffPage {
            from,
            to,
            objects: reports.into_iter().map(with_versions).collect(),
            next,
        }))
    }
}

/// Looks up one end of a diff. `None` means the share as it is now.
fn end(view: &mut ShareView<'_>, endpoint: Option<&Endpoint>) -> Result<End> {
    let (db, share, head) = (&mut view.snapshot.db, &view.share, &view.snapshot.point);
    let cursor = |base: CommitId| cursor_of(share, base.into()).ok_or(UNKNOWN_END);
    Ok(match endpoint {
        None => End::Share(share.latest, head.clone()),
        Some(Endpoint::Root) => End::Nothing,
        Some(Endpoint::At(At::Commit(base))) => {
            let last = db.log(head, cursor(*base)?.time(), 1)?.pop();
            End::Share(cursor(*base)?, db.point_at(last.map(|record| record.commit.time))?)
        }
        Some(Endpoint::At(At::Ref(name))) => End::Revision(
            db.issue(share.id, Direction::ToPartner, name)?
                .and_then(|record| record.roster)
                .ok_or(UNKNOWN_END)?,
        ),
        Some(Endpoint::At(At::Time(_))) => return Err(UNKNOWN_END),
        Some(Endpoint::Version(version)) => End::Version(
            view.held_version(&Iri::checked(&version.to_string()))?
                .ok_or_else(|| Missing::Version(version.clone()))?,
        ),
    })
}

/// The objects that can differ between the ends.
fn candidates(view: &mut ShareView<'_>, ends: &Sides<End>, only: Option<&Iri>) -> Result<ObjectSet> {
    let (db, mut found) = (&mut view.snapshot.db, ObjectSet::default());
    let versions = ends
        .iter()
        .filter_map(|end| if let End::Version(version) = end { Some(version.object.clone()) } else { None });
    let mut named = Vec::from_iter(versions.chain(only.map(|only| view.lens.swap(db, only)).transpose()?));
    named.dedup();
    match (&named[..], ends) {
        ([_, _, ..], _) => {
            return Err(Error::InvalidParameter(
                "`from`, `to` and `iri` name different objects; compare versions of one",
            ));
        }
        ([object], _) => found.extend(db.id(object)?),
        (_, [End::Share(one, from), End::Share(other, to)]) => {
            found = db.entered_since(view.share.id, *one.min(other))?;
            for (point, other) in [(from, to), (to, from)] {
                db.each_entries_beyond(point, other, |_, entries| {
                    found.extend(entries.changes.iter().map(|(id, _)| *id));
                    Result::Ok(())
                })?;
            }
        }
        _ => {
            for end in ends.iter().filter(|end| !matches!(end, End::Nothing)) {
                let roster = if let End::Revision(roster) = end { roster.members } else { view.share.id };
                found.extend(db.entered_since(roster, Cursor::BEFORE_ALL)?.iter());
            }
        }
    }
    Ok(found)
}

/// The stored version that each of the objects has at an end, if the partner may see it.
fn versions_at(
    view: &mut ShareView<'_>,
    end: &End,
    iris: &HashMap<ObjectId, Iri>,
) -> Result<HashMap<ObjectId, VersionIri>> {
    let (db, share, ids) = (&mut view.snapshot.db, view.share.id, || iris.keys().copied());
    Ok(match end {
        End::Nothing => HashMap::default(),
        End::Version(version) => ids().map(|id| (id, version.clone())).collect(),
        End::Revision(roster) => db
            .members(roster.members, ids())?
            .into_iter()
            .map(|(id, one)| (id, one.version.of(&iris[&id])))
            .collect(),
        End::Share(cursor, point) => {
            let inside =
                db.members(share, ids())?.into_iter().filter(|(_, member)| member.entered <= *cursor);
            let states = db.states(point, Vec::from_iter(inside.map(|(id, _)| id)))?;
            let mut versions: HashMap<_, _> =
                states.into_iter().map(|(id, state)| (id, state.version.of(&iris[&id]))).collect();
            let held = held(db, share, versions.values())?;
            versions.retain(|_, version| held.contains(version));
            versions
        }
    })
}

/// The objects that the partner sees differently at the two ends, in the given order. An object that has only left the
/// share does not count as changed.
fn compare(view: &mut ShareView<'_>, ends: &Sides<End>, objects: &[ObjectId]) -> Result<Vec<Changed>> {
    view.snapshot.db.forget_ids();
    let iris = view.snapshot.db.iris(objects.iter().copied())?;
    let [old, new] = [versions_at(view, &ends[0], &iris)?, versions_at(view, &ends[1], &iris)?];
    let members = view.snapshot.db.members(view.share.id, objects.iter().copied())?;
    let is_withdrawn =
        |id: &ObjectId| ends.iter().any(|end| matches!(end, End::Share(..))) && !members.contains_key(id);
    let pairs = objects.iter().filter(|id| !is_withdrawn(id)).map(|id| [old.get(id), new.get(id)]);
    let pairs = Vec::from_iter(pairs.filter(|[old, new]| old != new));
    let shown = view
        .lens
        .read(&mut view.snapshot.db, &Vec::from_iter(pairs.iter().flatten().flatten().copied().cloned()))?;
    let mut changed = Vec::new();
    for pair in pairs {
        if let Some(version) = pair.iter().flatten().find(|version| !shown.contains_key(**version)) {
            return Err(view.why_unreadable(version));
        }
        let sides = pair.map(|version| version.map(|version| &shown[version]));
        let contents = sides.map(|side| side.map(|one| one.content.clone()).unwrap_or_default());
        if let Some(object) = sides
            .iter()
            .flatten()
            .map(|one| one.id.object.clone())
            .next()
            .filter(|_| contents[0] != contents[1])
        {
            changed.push((Revision { object, contents }, sides.map(|side| side.map(|one| one.id.clone()))));
        }
    }
    Ok(changed)
}

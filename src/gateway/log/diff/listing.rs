//! One page of a diff's objects, with their changed values.

use std::{collections::BTreeSet, fmt};

use foldhash::{HashMap, HashSet};

use crate::{
    api::ObjectDiff,
    gateway::{
        Result,
        log::{Reports, Touched, reports::Ends},
        page,
        snapshot::{erased, renamed_to, renames_among, with_reader},
    },
    history::{self, ChangeKind, Rename, Span},
    object::{Renaming, VersionIri},
    patch::{ObjectReport, Reporter, Revision, Sides},
    rdf::Iri,
    store::{ObjectId, Point, Seen},
};

/// Where a page starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// After this many objects of a diff that is read whole for each page.
    Skipping(usize),
    /// After this object of a diff that is too large to read whole.
    After(ObjectId),
}

impl Position {
    pub fn parse(text: &str) -> Result<Self> {
        Ok(match text.strip_prefix('o') {
            Some(object) => Self::After(ObjectId(page::parse::<u32>(object)?.into())),
            None => Self::Skipping(page::parse(text)?),
        })
    }
}

impl fmt::Display for Position {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Skipping(count) => write!(out, "{count}"),
            Self::After(object) => write!(out, "o{}", object.0),
        }
    }
}

/// Some objects, and where the next page starts if there is one.
type Page<T> = (Vec<T>, Option<Position>);

/// How to compare all objects together.
pub type AcrossFrames = fn(&Reporter<'_>, &[Revision]) -> Vec<ObjectReport>;

pub struct Listing<'a> {
    pub points: Sides<&'a Point>,
    /// Given if the points have different frames.
    pub across_frames: Option<AcrossFrames>,
    pub only: Option<&'a Iri>,
    pub position: Position,
    pub limit: usize,
    /// Whether an object with an erased version is listed without its values. Otherwise it is an error.
    pub lists_erased: bool,
}

pub fn ends(span: Span) -> Ends {
    let versions = span.versions.map(|version| Some(version?.of(&span.object)));
    (span.object, versions)
}

impl Listing<'_> {
    fn page<T>(&self, all: impl IntoIterator<Item = T>) -> Result<Page<T>> {
        let Position::Skipping(skipped) = self.position else { return Err(page::BAD_CURSOR) };
        let mut rest = all.into_iter().skip(skipped);
        let shown = rest.by_ref().take(self.limit).collect();
        Ok((shown, rest.next().map(|_| Position::Skipping(skipped + self.limit))))
    }
}

fn is_absent(version: &Option<VersionIri>) -> bool {
    version.as_ref().is_none_or(|one| one.id.is_deletion())
}

impl Reports<'_> {
    /// A page of a diff, given all that has `changed`.
    pub(super) fn list(&mut self, changed: Vec<Span>, listing: &Listing<'_>) -> Result<Page<ObjectDiff>> {
        let changed = self.join_renames(changed.into_iter().map(ends).collect(), listing.points[1])?;
        // Across frames any object can have taken statements from any other, so all are compared for each page.
        let page = if listing.across_frames.is_some() { (changed, None) } else { listing.page(changed)? };
        self.describe(page, listing)
    }

    /// A page of a diff under one frame, for which only its own objects are read, and the other ends of their renames.
    pub(super) fn list_some(&mut self, touched: &Touched, listing: &Listing<'_>) -> Result<Page<ObjectDiff>> {
        let mut after = match listing.position {
            Position::After(id) => Some(self.db.iris([id])?.remove(&id).ok_or(page::BAD_CURSOR)?),
            Position::Skipping(_) => None,
        };
        let mut shown = Vec::new();
        while shown.len() <= listing.limit
            && let Some(spans) = touched.next_by_iri(self.db, &mut after, (listing.limit + 1).max(100))?
        {
            let mut changed = Vec::from_iter(spans.into_iter().map(|(_, span)| ends(span)));
            let others = self.across_renames(&changed, listing.points)?;
            let objects = self.db.ids(&others)?;
            changed.extend(touched.changed(self.db, objects)?.into_iter().map(|(_, span)| ends(span)));
            let joined = self.join_renames(changed, listing.points[1])?;
            shown.extend(joined.into_iter().filter(|(object, _)| !others.contains(object)));
        }
        let goes_on = shown.len() > listing.limit;
        shown.truncate(listing.limit);
        let last = shown.last().filter(|_| goes_on).map(|(object, _)| self.db.id(object)).transpose()?;
        self.describe((shown, last.flatten().map(Position::After)), listing)
    }

    /// For the changed objects that are created or deleted, the other objects that they were renamed from or to.
    fn across_renames(&mut self, changed: &[Ends], [from, to]: Sides<&Point>) -> Result<BTreeSet<Iri>> {
        let mut found = BTreeSet::new();
        if from.head.is_none() {
            return Ok(found);
        }
        let deletions =
            changed.iter().filter_map(|(_, [_, new])| new.clone().filter(|new| new.id.is_deletion()));
        for rename in renames_among(self.db, &Vec::from_iter(deletions))? {
            found.extend(renamed_to(self.db, to, &rename.deletion)?);
        }
        let created = changed.iter().filter(|(_, [old, _])| is_absent(old));
        let mut pending = Vec::from_iter(created.map(|(object, _)| object.clone()));
        while !pending.is_empty() {
            let former = self.db.all_versions(&pending)?.into_iter().filter_map(|(object, record)| {
                Some(Rename::suspected(&record.id.of(&object), &record.predecessors)?.1.object.clone())
            });
            pending = former.filter(|object| found.insert(object.clone())).collect();
        }
        changed.iter().for_each(|(object, _)| _ = found.remove(object));
        Ok(found)
    }

    fn describe(&mut self, (changed, next): Page<Ends>, listing: &Listing<'_>) -> Result<Page<ObjectDiff>> {
        let asked =
            changed.iter().filter(|_| listing.lists_erased).flat_map(|(_, versions)| versions).flatten();
        let gone = self.db.erasures(&Vec::from_iter(asked.cloned()))?;
        let (erased, changed): (Vec<_>, Vec<_>) = changed
            .into_iter()
            .partition(|(_, versions)| versions.iter().flatten().any(|one| gone.contains_key(one)));
        let without_values = |(object, [from, to]): Ends| {
            let change = ChangeKind::between(from.as_ref().map(|from| from.id), to.as_ref()?.id);
            let (label, renamed_from, values, types) = Default::default();
            Some(ObjectDiff { object, label, renamed_from, change, from, to, values, types, is_erased: true })
        };
        let mut revisions = self.whole_revisions(changed.clone(), listing.only)?;
        let versions: HashMap<_, _> = changed.into_iter().collect();
        let mut former_iris = HashMap::default();
        for Revision { object, contents: [old, _] } in &mut revisions {
            if let Some(former) =
                versions[object][0].as_ref().map(|old| &old.object).filter(|old| *old != object)
            {
                *old = Renaming::of(former, object, old).unwrap_or_default().apply(old, self.budget)?;
                former_iris.insert(object.clone(), former.clone());
            }
        }
        let reporter = Reporter { former_iris, ..self.reporter(&revisions, listing.points)? };
        let (reports, next) = match (listing.across_frames, listing.only) {
            (Some(compare), only) => {
                let is_wanted = |report: &ObjectReport| only.is_none_or(|only| *only == report.object);
                listing.page(compare(&reporter, &revisions).into_iter().filter(is_wanted))?
            }
            (None, Some(_)) => (revisions.iter().map(|one| reporter.one(one)).collect(), next),
            (None, None) => (reporter.all(&revisions), next),
        };
        let with_versions = |report: ObjectReport| {
            let [from, to] = versions[&report.object].clone();
            ObjectDiff { from, to, ..report.into() }
        };
        Ok((
            reports
                .into_iter()
                .map(with_versions)
                .chain(erased.into_iter().filter_map(without_values))
                .collect(),
            next,
        ))
    }

    /// Joins each deletion and creation that form a rename into one change.
    fn join_renames(&mut self, mut changed: Vec<Ends>, point: &Point) -> Result<Vec<Ends>> {
        let new = changed.iter().enumerate().filter(|(_, (_, [old, _]))| is_absent(old));
        let mut created: HashMap<_, _> =
            new.map(|(position, (object, _))| (object.clone(), position)).collect();
        let gone = changed.iter().filter_map(|(_, [old, new])| Some((new.clone()?, old.clone()?)));
        let mut last: HashMap<_, _> =
            gone.filter(|(new, _)| new.id.is_deletion() && !created.is_empty()).collect();
        let deletions = Vec::from_iter(last.keys().cloned());
        let mut joined = HashSet::default();
        for rename in
            with_reader(self.db, point, &Seen::default(), |reader| history::renames(reader, &deletions))?
        {
            let now = renamed_to(self.db, point, &rename.deletion)?;
            if let Some(position) = now.and_then(|now| created.remove(&now)) {
                changed[position].1[0] = last.remove(&rename.deletion);
                joined.insert(rename.deletion.object);
            }
        }
        changed.retain(|(object, _)| !joined.contains(object));
        Ok(changed)
    }

    /// The statements at both ends. An erased version is an error, unless `only` another object is asked for.
    pub(super) fn whole_revisions(
        &mut self,
        changed: Vec<Ends>,
        only: Option<&Iri>,
    ) -> Result<Vec<Revision>> {
        let mut found = self.revisions(changed)?;
        found.retain(|one| one.as_ref().err().zip(only).is_none_or(|(erased, only)| erased.object == *only));
        found.into_iter().map(|one| one.map_err(|version| erased(self.db, &version))).collect()
    }
}

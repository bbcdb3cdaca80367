//! One page of a diff's objects, with their changed values.

use foldhash::{HashMap, HashSet};

use crate::{
    api::ObjectDiff,
    gateway::{
        Result,
        log::Reports,
        page,
        snapshot::{erased, renamed_to, with_reader},
    },
    history::{self, Span},
    object::{Renaming, VersionIri},
    patch::{ObjectReport, Reporter, Revision, Sides},
    rdf::Iri,
    store::{Point, Seen},
};

/// An object's old and new version. The old one has another IRI if the object was renamed.
pub type Ends = (Iri, Sides<Option<VersionIri>>);

/// How to compare all objects together.
pub type AcrossFrames = fn(&Reporter<'_>, &[Revision]) -> Vec<ObjectReport>;

pub struct Listing<'a> {
    pub points: Sides<&'a Point>,
    /// Given if the points have different frames.
    pub across_frames: Option<AcrossFrames>,
    pub only: Option<&'a Iri>,
    pub skipped: usize,
    pub limit: usize,
    /// Where the next page starts, if there is one.
    pub cursor: String,
}

pub fn ends(span: Span) -> Ends {
    let versions = span.versions.map(|version| Some(version?.of(&span.object)));
    (span.object, versions)
}

impl Listing<'_> {
    fn page<T>(&self, all: impl IntoIterator<Item = T>) -> (Vec<T>, Option<String>) {
        let mut shown = all.into_iter().skip(self.skipped).take(self.limit + 1).collect();
        let next = page::cut(&mut shown, self.limit, |_| self.cursor.clone());
        (shown, next)
    }
}

impl Reports<'_> {
    pub(super) fn list(
        &mut self,
        changed: Vec<Span>,
        listing: &Listing<'_>,
    ) -> Result<(Vec<ObjectDiff>, Option<String>)> {
        let changed = self.join_renames(changed.into_iter().map(ends).collect(), listing.points[1])?;
        // Across frames any object can have taken statements from any other, so all are compared for each page.
        let (changed, next) =
            if listing.across_frames.is_some() { (changed, None) } else { listing.page(changed) };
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
                listing.page(compare(&reporter, &revisions).into_iter().filter(is_wanted))
            }
            (None, Some(_)) => (revisions.iter().map(|one| reporter.one(one)).collect(), next),
            (None, None) => (reporter.all(&revisions), next),
        };
        let with_versions = |report: ObjectReport| {
            let [from, to] = versions[&report.object].clone();
            ObjectDiff { from, to, ..report.into() }
        };
        Ok((reports.into_iter().map(with_versions).collect(), next))
    }

    /// Makes one change of each deletion and creation that are a rename.
    fn join_renames(&mut self, mut changed: Vec<Ends>, point: &Point) -> Result<Vec<Ends>> {
        let is_absent =
            |version: &Option<VersionIri>| version.as_ref().is_none_or(|one| one.id.is_deletion());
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

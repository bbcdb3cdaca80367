//! Merges the reader's other side (*theirs*) into its current side (*ours*), object by object.

mod identity;

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};

use self::identity::{check_renames_whole, warn_of_doubles};
use super::{
    Absorption, Error, Outcome, PropertyChange, Reader, Refusal,
    Side::{Current, Other},
    ancestry::{Relation, relate},
    error::refuse_any,
    intent::{Edit, Origin},
    property::{property_changes, propose},
};
use crate::{
    object::{self, VersionId, VersionIri, anonymous},
    rdf::{Budget, Canonical, Iri},
};

/// An object for which the other side has something that the current one has not seen.
#[derive(Clone, Debug)]
pub struct Difference {
    pub object: Iri,
    pub base: Option<VersionId>,
    pub ours: Option<VersionId>,
    pub theirs: VersionId,
    course: Course,
}

/// What a merge does with a difference unless it is told otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Course {
    /// Their version descends from ours, or we have none, so we take theirs.
    Adopt,
    /// The versions have diverged, but they are equal or only one side changed the statements. The winner stays, and
    /// the other version counts as its ancestor.
    Absorb {
        theirs_wins: bool,
    },
    Conflict,
}

/// What the caller of a merge has chosen for one object.
#[derive(Clone, Debug)]
pub enum Resolution {
    Ours,
    Theirs,
    Proposed,
    Content(Canonical),
}

#[derive(Debug)]
pub struct MergeConflict {
    pub object: Iri,
    pub base: Option<VersionIri>,
    pub ours: Option<VersionIri>,
    pub theirs: VersionIri,
    /// The values in the base, ours and theirs.
    pub properties: Vec<PropertyChange<3>>,
    pub proposed: Option<Canonical>,
}

impl Difference {
    pub fn is_conflict(&self) -> bool {
        self.course == Course::Conflict
    }

    /// Whether a person has to decide. An anonymous object that was only created or deleted needs no decision, since it
    /// follows its referrers.
    pub fn needs_resolution(&self) -> bool {
        self.is_conflict() && !self.only_comes_or_goes()
    }

    /// Whether it is an anonymous object that one side has and the other has not, and that neither has edited.
    fn only_comes_or_goes(&self) -> bool {
        let live = |version: Option<VersionId>| version.filter(|id| !id.is_deletion()).map(|id| id.hash);
        let mut hashes = [self.base, self.ours, Some(self.theirs)].into_iter().filter_map(live);
        anonymous::is_anonymous(&self.object)
            && hashes.next().is_none_or(|first| hashes.all(|hash| hash == first))
    }

    /// Whether merging it would do more than record their version as an ancestor of ours.
    pub fn brings_statements(&self) -> bool {
        match self.course {
            Course::Absorb { theirs_wins } => {
                theirs_wins && self.ours.is_none_or(|ours| ours.hash != self.theirs.hash)
            }
            Course::Adopt | Course::Conflict => true,
        }
    }

    /// Compares the base, ours and theirs by property, and proposes a result for a conflict. The three versions must be
    /// loaded.
    pub fn details(&self, reader: &Reader<'_>, budget: &Budget) -> Result<MergeConflict, Error> {
        let [base, ours, _] = self.versions();
        Ok(MergeConflict {
            object: self.object.clone(),
            base,
            ours,
            theirs: self.theirs.of(&self.object),
            properties: property_changes(self.contents(reader).each_ref(), budget)?,
            proposed: if self.is_conflict() { self.proposal(reader, budget)? } else { None },
        })
    }

    /// The statements of the base, ours and theirs. They must be loaded.
    fn contents(&self, reader: &Reader<'_>) -> [Canonical; 3] {
        self.versions().map(|version| version.map(|version| reader.content_of(&version)).unwrap_or_default())
    }

    pub fn versions(&self) -> [Option<VersionIri>; 3] {
        [self.base, self.ours, Some(self.theirs)].map(|id| Some(id?.of(&self.object)))
    }

    fn is_base_readable(&self, reader: &Reader<'_>) -> bool {
        self.base.is_none_or(|base| {
            reader.version(&base.of(&self.object)).is_some_and(|base| base.content.is_some())
        })
    }

    fn proposal(&self, reader: &Reader<'_>, budget: &Budget) -> Result<Option<Canonical>, Error> {
        let [base, ours, theirs] = self.contents(reader);
        Ok(if self.is_base_readable(reader) { propose(&base, &ours, &theirs, budget)? } else { None })
    }

    /// The side that has all the changes of the other, if one has. The versions must be loaded.
    pub fn including_side(&self, reader: &Reader<'_>, budget: &Budget) -> Result<Option<Resolution>, Error> {
        let ([_, ours, theirs], proposal) = (self.contents(reader), self.proposal(reader, budget)?);
        let sides = [(theirs, Resolution::Theirs), (ours, Resolution::Ours)];
        Ok(sides
            .into_iter()
            .find(|(side, _)| !side.is_empty() && proposal.as_ref() == Some(side))
            .map(|(_, side)| side))
    }

    /// Marks the difference as settled: the other side has already absorbed our equal version, so theirs wins.
    pub(super) fn settled(self) -> Self {
        Self { course: Course::Absorb { theirs_wins: true }, ..self }
    }
}

/// The differences among `candidates`, sorted by object.
pub fn differences(reader: &mut Reader<'_>, candidates: &[Iri]) -> Result<Vec<Difference>, Error> {
    reader.load_states(Current, candidates)?;
    reader.load_states(Other, candidates)?;
    let id = |side, object: &Iri| reader.state(side, object).map(|state| state.version);
    let mut pairs: Vec<_> = (candidates.iter())
        .filter_map(|object| Some((object, id(Current, object), id(Other, object)?)))
        .filter(|(_, ours, theirs)| ours.map_or(!theirs.is_deletion(), |ours| ours != *theirs))
        .collect();
    pairs.sort_unstable();
    let on_both: Vec<_> =
        pairs.iter().filter(|(_, ours, _)| ours.is_some()).map(|(object, ..)| (*object).clone()).collect();
    let lineages = reader.lineages(&on_both)?;
    let difference = |(object, ours, theirs): (&Iri, Option<VersionId>, VersionId)| {
        let relation =
            ours.zip(lineages.get(object)).map(|(ours, lineage)| (ours, relate(lineage, ours, theirs)));
        let (base, course) = match relation {
            Some((_, Relation::OursIsNewer)) => return None,
            None | Some((_, Relation::TheirsIsNewer)) => (ours, Course::Adopt),
            // With equal hashes, the greater versioned IRI is the one with the later date.
            Some((ours, Relation::Diverged { base, .. })) if ours.hash == theirs.hash => {
                (base, Course::Absorb { theirs_wins: theirs > ours })
            }
            Some((_, Relation::Diverged { base, ours_changed: true, theirs_changed: true })) => {
                (base, Course::Conflict)
            }
            Some((_, Relation::Diverged { base, theirs_changed, .. })) => {
                (base, Course::Absorb { theirs_wins: theirs_changed })
            }
        };
        Some(Difference { object: object.clone(), base, ours, theirs, course })
    };
    Ok(pairs.into_iter().filter_map(difference).collect())
}

/// Merges the differences: all, or those of the `selected` objects.
pub fn merge(
    reader: &mut Reader<'_>,
    mut differences: Vec<Difference>,
    selected: Option<&[Iri]>,
    resolutions: &BTreeMap<Iri, Resolution>,
    budget: &Budget,
) -> Result<Outcome, Error> {
    reader.load_versions(differences.iter().flat_map(Difference::versions).flatten())?;
    let is_different = |object: &&Iri| differences.binary_search_by(|one| one.object.cmp(object)).is_ok();
    if let Some(object) =
        resolutions.keys().chain(selected.into_iter().flatten()).find(|object| !is_different(object))
    {
        return Err(Refusal::NothingToResolve(object.clone()).into());
    }
    if let Some(selected) = selected {
        check_renames_whole(reader, &differences, &selected.iter().collect())?;
    }
    let follows_referrers = |one: &Difference| {
        one.only_comes_or_goes()
            && one.contents(reader).iter().any(|content| anonymous::has_referrers(&one.object, content))
    };
    if let Some(selected) = selected {
        let selected: HashSet<_> = selected.iter().collect();
        if let Some(object) = resolutions.keys().find(|object| !selected.contains(object)) {
            return Err(Refusal::NotSelected(object.clone()).into());
        }
        check_separable(reader, &differences, &selected)?;
        differences.retain(|one| selected.contains(&one.object) || follows_referrers(one));
    }

    let mut outcome = Outcome::default();
    let mut conflicts = Vec::new();
    for one in &differences {
        let (object, their_version) = (one.object.clone(), one.theirs.of(&one.object));
        let [_, ours, theirs] = one.contents(reader);
        if theirs.is_empty() && !one.theirs.is_deletion() {
            return Err(Refusal::Erased(their_version).into());
        }
        let adopted =
            Edit { origin: Origin::Adopted(one.theirs), ..Edit::implied(object.clone(), theirs.clone()) };
        let from_both = |edit: Edit| Edit { origin: Origin::Derived(vec![their_version.clone()]), ..edit };
        let edit = match (resolutions.get(&object), one.course) {
            (Some(Resolution::Ours), _) => from_both(Edit::implied(object, ours)),
            (Some(Resolution::Theirs), _) => from_both(Edit::implied(object, theirs)),
            (Some(Resolution::Proposed), _) => match one.proposal(reader, budget)? {
                Some(proposed) => from_both(Edit::implied(object, proposed)),
                None => return Err(Refusal::NoProposal(object).into()),
            },
            (Some(Resolution::Content(content)), _)
                if anonymous::is_anonymous(&object) && !object::nodes(content).is_empty() =>
            {
                return Err(Refusal::AnonymousEdited(object).into());
            }
            (Some(Resolution::Content(content)), _) => {
                from_both(Edit::stated(object, &ours, content.clone()))
            }
            (None, Course::Adopt) => adopted,
            (None, Course::Absorb { theirs_wins }) => {
                let our_version = one.ours.unwrap_or(one.theirs);
                let (winner, absorbed) =
                    if theirs_wins { (one.theirs, our_version) } else { (our_version, one.theirs) };
                outcome.intent.absorbed.push(Absorption { object, winner, absorbed });
                if !theirs_wins {
                    outcome.stated.push(one.object.clone());
                    continue;
                }
                adopted
            }
            // An anonymous object that only one side has. Planning keeps or drops it according to its referrers.
            (None, Course::Conflict) if follows_referrers(one) => from_both(Edit::implied(object, theirs)),
            (None, Course::Conflict) => {
                conflicts.push(one.details(reader, budget)?);
                continue;
            }
        };
        // An anonymous object that someone has chosen to keep stays, even if its referrers are gone.
        if resolutions.contains_key(&edit.object) && !edit.content.is_empty() && one.needs_resolution() {
            outcome.intent.insisted.insert(edit.object.clone());
        }
        outcome.intent.edits.push(edit);
    }
    refuse_any(conflicts, Refusal::MergeConflicts)?;
    outcome.intent.always = differences.iter().any(|one| !follows_referrers(one));
    warn_of_doubles(reader, &differences, &mut outcome)?;
    Ok(outcome)
}

/// Refuses a selection that has only one of two objects that exchanged a part. The same goes for an anonymous object
/// that gains or loses the IRI of a node, and the objects that begin or cease to point at that node.
fn check_separable(
    reader: &Reader<'_>,
    differences: &[Difference],
    selected: &HashSet<&Iri>,
) -> Result<(), Error> {
    let contents: Vec<_> = differences.iter().map(|one| one.contents(reader)).collect();
    let edited = differences
        .iter()
        .zip(&contents)
        .filter(|(_, [_, ours, theirs])| !ours.is_empty() && !theirs.is_empty());
    let renamed: HashSet<_> = edited
        .flat_map(|(one, [_, ours, theirs])| {
            only_in_one(ours, theirs).filter(|node| anonymous::object_of(node) == Some(&one.object))
        })
        .collect();
    let mut holders = HashMap::default();
    for (one, [_, ours, theirs]) in differences.iter().zip(&contents) {
        let mut nodes = [object::nodes(ours), object::nodes(theirs)].concat();
        nodes.extend(only_in_one(ours, theirs).filter(|node| renamed.contains(node)));
        for node in nodes {
            let other: &Iri = holders.entry(node).or_insert(&one.object);
            if selected.contains(other) != selected.contains(&one.object) {
                let (selected, companion) =
                    if selected.contains(other) { (other, &one.object) } else { (&one.object, other) };
                return Err(Refusal::Inseparable {
                    selected: selected.clone(),
                    companion: companion.clone(),
                }
                .into());
            }
        }
    }
    Ok(())
}

/// The nodes of anonymous objects that occur in just one of the two.
fn only_in_one<'c>(one: &'c Canonical, other: &'c Canonical) -> impl Iterator<Item = &'c str> {
    let [one, other] = [one, other].map(|content| BTreeSet::from_iter(anonymous::mentioned_nodes(content)));
    (&one ^ &other).into_iter()
}

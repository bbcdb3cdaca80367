//! The form in which a reviewer decides on the objects of a review or a merge. The objects may fill several pages, so
//! the form also carries what was ticked and chosen on the other pages.

use std::collections::{BTreeMap, BTreeSet};

use askama::Template;
use serde::{Deserialize, Serialize};
use serde_json::value::to_raw_value;

use super::{changes, forms, layout::Html, links::Links, scene::Scene, words::Short};
use crate::{
    api::{ChangedBy, ObjectDifference, Resolutions},
    gateway::Error,
    http::{Failure, Pair},
    model::Outcome,
    object::VersionIri,
    patch::ValueChange,
    rdf::Iri,
};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Keep {
    Proposed,
    Theirs,
    Ours,
}

impl Keep {
    const ALL: [Self; 3] = [Self::Proposed, Self::Theirs, Self::Ours];

    fn as_str(self) -> &'static str {
        match self {
            Self::Proposed => "proposed",
            Self::Theirs => "theirs",
            Self::Ours => "ours",
        }
    }
}

#[derive(Default)]
pub struct Choices {
    /// The objects that are ticked on the page that was sent.
    pub ticked: BTreeSet<Iri>,
    /// The objects that were unticked on any page. Every other object counts as ticked.
    pub unticked: BTreeSet<Iri>,
    pub kept: BTreeMap<Iri, Keep>,
}

impl Choices {
    /// Reads the form. It has a field `offered` for each checkbox on this page and for each that was unticked on
    /// another, `object` for each ticked checkbox, and `keep <IRI>` for each conflict.
    pub fn of(fields: &[Pair]) -> Result<Self, Failure> {
        let (offered, ticked): (BTreeSet<Iri>, _) =
            (forms::each(fields, "offered")?, forms::each(fields, "object")?);
        let kept = fields.iter().filter_map(|(name, choice)| {
            Some((
                name.strip_prefix("keep ")?.parse().ok()?,
                Keep::ALL.into_iter().find(|keep| keep.as_str() == choice)?,
            ))
        });
        Ok(Self { unticked: &offered - &ticked, ticked, kept: kept.collect() })
    }

    pub fn is_empty(&self) -> bool {
        self.unticked.is_empty() && self.kept.is_empty()
    }

    pub fn resolutions(&self) -> Result<Resolutions, Error> {
        let ticked = self.kept.iter().filter(|(object, _)| !self.unticked.contains(*object));
        ticked.map(|(object, keep)| Ok((object.clone(), to_raw_value(keep)?))).collect()
    }
}

/// What the visitor can do with the objects.
#[derive(Clone, Copy, PartialEq)]
pub enum Power {
    Look,
    Resolve,
    ResolveAndTick,
}

struct Proposal<'a> {
    difference: &'a ObjectDifference,
    /// What their side did to the object, and what ours did.
    theirs: Option<Html>,
    ours: Option<Html>,
}

#[derive(Template)]
#[template(path = "proposals.html")]
struct Proposals<'a> {
    links: &'a Links,
    proposals: Vec<Proposal<'a>>,
    choices: &'a Choices,
    power: Power,
    /// What to call their side, and ours.
    sides: [&'a str; 2],
}

impl Proposals<'_> {
    fn is_shown(&self, object: &Iri) -> bool {
        self.proposals.iter().any(|one| one.difference.object == *object)
    }

    fn options(&self, difference: &ObjectDifference) -> Vec<(&'static str, String, bool)> {
        let option = |keep: Keep| {
            let label = match keep {
                Keep::Proposed => difference.proposed.as_ref().map(|_| "Both changes together".to_owned())?,
                Keep::Theirs => format!("The one of {}", self.sides[0]),
                Keep::Ours => "The one it has".to_owned(),
            };
            Some((keep.as_str(), label, self.choices.kept.get(&difference.object) == Some(&keep)))
        };
        Keep::ALL.into_iter().filter_map(option).collect()
    }
}

impl Short for Outcome {
    fn short(&self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl Scene<'_> {
    /// Renders the objects of one page, with hidden fields for the choices on the other pages.
    pub fn proposals(
        &self,
        differences: &[ObjectDifference],
        choices: &Choices,
        power: Power,
        sides: [&str; 2],
    ) -> Result<Html, Error> {
        // If the comparison has left the changes out, compare the two versions, which reports any that is erased.
        let table = |known: &Option<Vec<ValueChange>>, from: &Option<VersionIri>, to| match known {
            Some(known) => changes::values(known),
            None => self.values_between(from.as_ref(), to),
        };
        let mut proposals = Vec::new();
        for difference @ ObjectDifference {
            base, ours, theirs, changed_by, their_changes, our_changes, ..
        } in differences
        {
            let before = if *changed_by == ChangedBy::Both { base } else { ours };
            proposals.push(Proposal {
                difference,
                theirs: theirs
                    .as_ref()
                    .filter(|_| *changed_by != ChangedBy::Ours)
                    .map(|to| table(their_changes, before, to))
                    .transpose()?,
                ours: ours
                    .as_ref()
                    .filter(|_| *changed_by != ChangedBy::Theirs)
                    .map(|to| table(our_changes, base, to))
                    .transpose()?,
            });
        }
        proposals.sort_by_key(|one| one.difference.changed_by == ChangedBy::Ours);
        Html::of(&Proposals { links: self.links, proposals, choices, power, sides })
    }
}

//! One round of judging an upload: a verdict on each object that differs from the branch.

use foldhash::{HashMap, HashSet};

use super::{Scope, Upload, anonymous::require_edit, survey::Survey};
use crate::{
    history::{
        Action, Basis, Error, Mentions, Outcome, Reader, Refusal,
        Side::{Current, Other},
        base::{self, BaseVerdict, Claim},
        error::refuse_any,
        intent::Edit,
        mention::{self, Mention},
    },
    jsonld::WarningCode,
    object::{self, Object, anonymous},
    rdf::{Budget, Canonical, Iri},
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The object has the statements that it was sent with, once parts have moved.
    Unchanged,
    Behind,
    Ignored,
    Ambiguous,
    /// The sender wants a change, which `standing` may still refuse. `added` is the resulting content if the sent
    /// statements are added to the object instead of replacing it.
    Write {
        standing: BaseVerdict,
        added: Option<Canonical>,
    },
}

impl Verdict {
    fn writes(&self) -> bool {
        matches!(self, Self::Write { .. } | Self::Ambiguous)
    }
}

pub struct Round {
    claims: Vec<Claim>,
    verdicts: HashMap<Iri, Verdict>,
    /// The stored statements of the parts that were sent as objects, and of their owners without those parts.
    regrouped: HashMap<Iri, Canonical>,
}

pub fn is_current(reader: &Reader<'_>, object: &Object) -> bool {
    reader.state(Current, &object.iri).is_some_and(|state| state.version.hash == object.content.hash())
}

impl Round {
    pub fn judge(
        reader: &mut Reader<'_>,
        upload: &Upload<'_>,
        (in_scope, survey): (&[Iri], &Survey),
        left_alone: &HashMap<Iri, Verdict>,
        basis: &Basis,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let differs = |object: &&Object| !is_current(reader, object) && !left_alone.contains_key(&object.iri);
        let mut sent: Vec<_> = upload.split.objects.iter().filter(differs).cloned().collect();
        let left_out =
            in_scope.iter().filter(|object| !upload.is_sent(object) && !survey.has_left_out(object));
        sent.extend(left_out.map(|object| Object { iri: object.clone(), content: Canonical::default() }));
        let sent_in: HashMap<_, _> = (sent.iter())
            .flat_map(|object| object::nodes(&object.content).into_iter().map(|node| (node, &object.iri)))
            .collect();
        reader.load_holders(
            Current,
            sent_in.keys().copied().chain(sent.iter().map(|object| object.iri.as_str())),
        )?;
        reader.load_contents(Current, &sent.iter().map(|object| object.iri.clone()).collect::<Vec<_>>())?;

        let regrouped = regroup(reader, &sent, budget)?;
        let by_iri = upload.anonymous_by_iri();
        let is_nested = |object: &Iri| match anonymous::is_anonymous(object) {
            true => by_iri.get(object.as_str()) == Some(&true),
            false => upload.is_nested(object),
        };
        let (mut claims, mut repeats) = (Vec::new(), Vec::new());
        for object in &sent {
            let now =
                regrouped.get(&object.iri).cloned().unwrap_or_else(|| reader.content(Current, &object.iri));
            if by_iri.contains_key(object.iri.as_str()) {
                require_edit(&object.iri, &now, &object.content)?;
            }
            let part_of =
                reader.holder(Current, &object.iri).filter(|holder| **holder != object.iri).cloned();
            let list = if now == object.content { &mut repeats } else { &mut claims };
            list.push(Claim { object: object.iri.clone(), sent: object.content.clone(), now, part_of });
        }

        let standings = base::judge(reader, basis, &claims, |node| sent_in.get(node).copied(), budget)?;
        let mut verdicts = HashMap::default();
        for (claim, standing) in claims.iter().zip(standings) {
            let may_be_mention = !claim.now.is_empty()
                && !claim.sent.is_empty()
                && is_nested(&claim.object)
                && in_scope.binary_search(claim.part_of.as_ref().unwrap_or(&claim.object)).is_err();
            let moved = |node: &str| sent_in.get(node).is_some_and(|object| **object != claim.object);
            let verdict = match standing {
                BaseVerdict::Behind => Verdict::Behind,
                _ if !may_be_mention => Verdict::Write { standing, added: None },
                _ => match (mention::classify(claim, moved, budget)?, upload.mentions) {
                    (Mention::NothingNew, _) => Verdict::Ignored,
                    (Mention::Whole, _) | (_, Some(Mentions::Replace)) => {
                        Verdict::Write { standing, added: None }
                    }
                    (Mention::Partial { added }, Some(Mentions::Add)) => {
                        Verdict::Write { standing, added: Some(added) }
                    }
                    (Mention::Partial { .. }, None) => Verdict::Ambiguous,
                },
            };
            verdicts.insert(claim.object.clone(), verdict);
        }
        verdicts.extend(repeats.iter().map(|claim| (claim.object.clone(), Verdict::Unchanged)));
        claims.extend(repeats);
        Ok(Self { claims, verdicts, regrouped })
    }

    fn judged(&self) -> impl Iterator<Item = (&Claim, &Verdict)> {
        self.claims.iter().filter_map(|claim| Some((claim, self.verdicts.get(&claim.object)?)))
    }

    fn writes(&self, object: &Iri) -> bool {
        self.verdicts.get(object).is_some_and(Verdict::writes)
    }

    /// Rule 8: the parts that written objects would take from objects that are not written. With `or_written`, also the
    /// parts that they would take from written objects.
    pub fn parts_of_unwritten_objects(&self, reader: &Reader<'_>, or_written: bool) -> Vec<Iri> {
        let mut parts = Vec::new();
        for (claim, _) in self.judged().filter(|(_, verdict)| verdict.writes()) {
            let taken = |node: &&str| {
                let holder = reader.holder(Current, node).filter(|holder| **holder != claim.object);
                **node != *claim.object && holder.is_some_and(|holder| or_written || !self.writes(holder))
            };
            parts.extend(object::nodes(&claim.sent).into_iter().filter(taken).map(Iri::checked));
        }
        parts
    }

    /// The parts of written objects that someone has deleted since the base. The caller makes them objects, so that the
    /// base rule judges each of them and an old file cannot bring it back.
    pub fn parts_deleted_since_base(&self, reader: &mut Reader<'_>) -> Result<Vec<Iri>, Error> {
        let mut gone = Vec::new();
        for (claim, verdict) in self.judged() {
            if matches!(verdict, Verdict::Write { standing: BaseVerdict::Seen, .. }) {
                let is_gone = |node: &&str| **node != *claim.object && reader.holder(Current, node).is_none();
                gone.extend(object::nodes(&claim.sent).into_iter().filter(is_gone));
            }
        }
        reader.load_holders(Other, &gone)?;
        Ok(gone.into_iter().filter(|node| reader.holder(Other, node).is_some()).map(Iri::checked).collect())
    }

    /// The stored parts that were sent as objects but should stay with their owners. Refuses the upload where rule 9
    /// applies.
    pub fn parts_to_leave_alone(&self, upload: &Upload<'_>) -> Result<Vec<(Iri, Verdict)>, Error> {
        let mut idle = Vec::new();
        for (claim, verdict) in self.judged() {
            let Some(owner) = &claim.part_of else { continue };
            if self.writes(owner) || self.verdicts.get(owner) == Some(&Verdict::Unchanged) {
                continue;
            }
            match verdict {
                Verdict::Behind => {}
                _ if !upload.is_unreached(&claim.object) => continue,
                Verdict::Ignored => {}
                Verdict::Unchanged if upload.is_nested(&claim.object) || upload.is_sent(owner) => {}
                _ => {
                    return Err(Refusal::PartOfAnotherObject {
                        part: claim.object.clone(),
                        owner: owner.clone(),
                    }
                    .into());
                }
            }
            idle.push((claim.object.clone(), verdict.clone()));
        }
        Ok(idle)
    }

    pub fn conclude(
        self,
        reader: &Reader<'_>,
        upload: &Upload<'_>,
        survey: &Survey,
        left_alone: &HashMap<Iri, Verdict>,
    ) -> Result<Outcome, Error> {
        let ambiguous = self.judged().filter(|(_, verdict)| **verdict == Verdict::Ambiguous);
        refuse_any(ambiguous.map(|(claim, _)| claim.object.clone()).collect(), Refusal::AmbiguousMentions)?;
        let standings = self.judged().filter_map(|(claim, verdict)| match verdict {
            Verdict::Write { standing, .. } if !follows_referrers(reader, claim, *standing) => {
                Some((claim, *standing))
            }
            _ => None,
        });
        base::enforce_with(reader, standings, survey.unbased.clone())?;

        let is_written = |object: &str| {
            self.verdicts.get(object).is_some_and(Verdict::writes) || survey.writes(upload, object)
        };
        let warnings = upload.split.warnings_about(&upload.dataset, upload.frame, is_written);
        let mut outcome = Outcome { warnings, ..Outcome::default() };
        let mut edits: HashMap<_, _> = (self.regrouped.iter())
            .map(|(object, content)| (object.clone(), Edit::implied(object.clone(), content.clone())))
            .collect();
        for (claim, verdict) in self.judged() {
            let Verdict::Write { added, .. } = verdict else { continue };
            let object = claim.object.clone();
            let edit = match added {
                Some(added) => Edit {
                    said: vec![(Action::Add, claim.sent.clone())],
                    ..Edit::implied(object, added.clone())
                },
                None => Edit::stated(object, &claim.now, claim.sent.clone()),
            };
            edits.insert(claim.object.clone(), edit);
        }
        for object in &upload.split.objects {
            match self.verdicts.get(&object.iri).or_else(|| left_alone.get(&object.iri)) {
                None => outcome
                    .known
                    .extend(reader.state(Current, &object.iri).map(|state| (object.iri.clone(), state.time))),
                Some(Verdict::Ignored) => outcome.warnings.add(WarningCode::MentionIgnored, "", || {
                    format!(
                        "<{}> is only mentioned in passing, with nothing new, so it keeps its statements",
                        object.iri
                    )
                }),
                Some(_) => {}
            }
        }
        let verdicts = self.verdicts.iter().chain(left_alone);
        outcome.behind = verdicts
            .filter(|(_, verdict)| **verdict == Verdict::Behind)
            .map(|(iri, _)| iri.clone())
            .collect();
        outcome.behind.sort_unstable();
        let sent = upload.split.objects.iter().map(|object| &object.iri);
        outcome.stated = sent.filter(|iri| outcome.behind.binary_search(iri).is_err()).cloned().collect();
        outcome.is_whole =
            outcome.behind.is_empty() && upload.complete.as_ref().is_some_and(Scope::is_unlimited);
        outcome.intent.insisted = upload.sent_without_referrers();
        outcome.intent.edits = edits.into_values().collect();
        Ok(outcome)
    }
}

/// Whether the claim only creates or deletes an anonymous object along with its referrers. The base rule then judges
/// the referrers instead. That does not hold for an edit of an object that someone else has deleted.
fn follows_referrers(reader: &Reader<'_>, claim: &Claim, standing: BaseVerdict) -> bool {
    let was_there = || standing == BaseVerdict::Conflict && reader.live(Other, &claim.object).is_some();
    match (claim.now.is_empty(), claim.sent.is_empty()) {
        (true, _) => anonymous::has_referrers(&claim.object, &claim.sent) && !was_there(),
        (_, true) => anonymous::has_referrers(&claim.object, &claim.now),
        _ => false,
    }
}

/// Takes each node that is sent as an object out of the object that has it as a part.
fn regroup(reader: &Reader<'_>, sent: &[Object], budget: &Budget) -> Result<HashMap<Iri, Canonical>, Error> {
    let mut leaving = HashMap::<&Iri, HashSet<Iri>>::default();
    for object in sent {
        if let Some(owner) = reader.holder(Current, &object.iri).filter(|holder| **holder != object.iri) {
            leaving.entry(owner).or_default().insert(object.iri.clone());
        }
    }
    let mut pieces = HashMap::default();
    for (owner, parts) in leaving {
        let whole = Object { iri: owner.clone(), content: reader.content(Current, owner) };
        let regrouped = object::regroup(&whole, |node| parts.get(node).cloned(), budget)?;
        pieces.extend(regrouped.into_iter().map(|piece| (piece.iri, piece.content)));
    }
    Ok(pieces)
}

//! The commit and speaker behind each statement of an object.

use foldhash::{HashMap, HashSet};

use crate::{
    api::{Attribution, Blame, PageQuery},
    gateway::{
        Result,
        auth::DatasetHandle,
        page,
        snapshot::{Snapshot, renamed_from, with_reader},
    },
    history::Side,
    model::At,
    object::{Renaming, Timestamp, Unit, Units, VersionIri},
    patch::MEMORY_PER_BYTE,
    rdf::{Canonical, Iri, Reservation},
    store::{self, CommitRecord, Seen, VersionRecord},
};

impl DatasetHandle<'_> {
    /// Follows each statement back for as long as it was there, also through other objects that held it and
    /// across renames. Without a `limit` or a cursor it gives all statements.
    pub fn blame(&self, iri: &Iri, at: Option<&At>, query: &PageQuery) -> Result<Blame> {
        let (mut snapshot, position) = self.resume(at, query)?;
        let (version, content) = snapshot.find(iri)?;
        let _memory = Reservation::of(content.as_str().len() * MEMORY_PER_BYTE)?;
        let budget = self.gateway.limits.planning_budget();
        let mut units = Units::new(&budget);
        let (mut shown, mut next) = (units.of(&content)?, None);
        if query.limit.is_some() || position.is_some() {
            let (limit, skipped) =
                (page::limit(query)?, position.map(page::parse).transpose()?.unwrap_or(0_usize));
            let mut spelled = (shown.into_iter().map(|unit| Ok((units.join([&unit])?, unit))))
                .collect::<Result<Vec<_>>>()?;
            spelled.sort_by(|(one, _), (other, _)| one.as_str().cmp(other.as_str()));
            shown = spelled.into_iter().skip(skipped).take(limit + 1).map(|(_, unit)| unit).collect();
            next = page::cut(&mut shown, limit, |_| snapshot.cursor(skipped + limit));
        }
        let mut absorbed = HashMap::<Iri, Vec<_>>::default();
        let (mut pending, mut statements) =
            (vec![(version.clone(), shown, Vec::<Renaming>::new())], Vec::new());
        // `renamings` are those between a version and the one that was asked for, newest first.
        while let Some((later, mut open, mut renamings)) = pending.pop() {
            let db = &mut snapshot.db;
            let record = db.version_record(&later)?.ok_or(store::Error::Damaged("history"))?;
            let mut earlier = record.predecessors.clone();
            if record.receipt.is_some() {
                if !absorbed.contains_key(&later.object) {
                    let id = db.id(&later.object)?;
                    absorbed.insert(later.object.clone(), db.absorptions(id)?);
                }
                let bridges = absorbed[&later.object].iter().filter(|one| one.winner == later.id);
                earlier.extend(bridges.map(|one| one.absorbed.of(&later.object)));
            }
            let mut until = record.arrival;
            if let Some(last) = renamed_from(db, &later.object, &record)? {
                let content = db.readable_contents(std::slice::from_ref(&last))?.remove(&last);
                renamings
                    .extend(content.and_then(|content| Renaming::of(&last.object, &later.object, &content)));
                // Versions of two objects that came in one bundle have arrived in no order.
                (earlier, until) = (vec![last], Timestamp::MAX);
            }
            for looks_elsewhere in [false, true] {
                if looks_elsewhere {
                    until = record.arrival;
                    earlier = snapshot
                        .former_holders(&record, open.iter().flat_map(|unit| units.subjects(unit)))?;
                }
                for (version, content) in snapshot.readable_before(until, &earlier)? {
                    let content =
                        renamings.iter().rev().try_fold(content, |old, next| next.apply(&old, &budget))?;
                    let had: HashSet<_> = units.of(&content)?.into_iter().map(|unit| unit.key).collect();
                    let passed: Vec<Unit> = open.extract_if(.., |unit| had.contains(&unit.key)).collect();
                    pending.extend((!passed.is_empty()).then(|| (version, passed, renamings.clone())));
                }
                if open.is_empty() {
                    break;
                }
            }
            if open.is_empty() {
                continue;
            }
            let CommitRecord { commit, partner, .. } = snapshot
                .db
                .commits_at([record.committed()])?
                .pop()
                .ok_or(store::Error::Damaged("history"))?;
            let speaker =
                record.receipt.as_ref().map_or(&commit.speech_act.speaker, |receipt| &receipt.speaker);
            for unit in &open {
                statements.push(Attribution {
                    statement: units.join([unit])?.as_str().trim_end().to_owned(),
                    version: later.clone(),
                    commit: commit.id,
                    time: later.id.time,
                    committer: commit.committer.clone(),
                    committer_name: self.gateway.name_of(&commit.committer),
                    speaker: speaker.clone(),
                    partner: record
                        .receipt
                        .as_ref()
                        .map(|receipt| receipt.partner.clone())
                        .or(partner.clone()),
                    data_source: commit.speech_act.data_source.clone(),
                    sender: record.receipt.as_ref().map(|receipt| receipt.sender),
                });
            }
        }
        statements.sort_unstable_by(|one, other| one.statement.cmp(&other.statement));
        Ok(Blame { object: version.object.clone(), version, statements, next })
    }
}

impl Snapshot<'_> {
    /// The `versions` that arrived before `until`, are not erased and may be seen by the caller, oldest first.
    fn readable_before(
        &mut self,
        until: Timestamp,
        versions: &[VersionIri],
    ) -> Result<Vec<(VersionIri, Canonical)>> {
        let versions = &self.visible_or_earlier(versions)?;
        let (records, mut found) = (self.db.version_records(versions)?, Vec::new());
        for (iri, version) in self.db.versions(versions)? {
            let Some((record, content)) = records.get(&iri).zip(version.content) else { continue };
            if record.arrival < until {
                found.push((iri, content));
            }
        }
        found.sort_by_key(|(iri, _)| records[iri].arrival);
        Ok(found)
    }

    /// The versions that held the nodes just before the commit that made `record`.
    fn former_holders<'n>(
        &mut self,
        record: &VersionRecord,
        nodes: impl Iterator<Item = &'n str>,
    ) -> Result<Vec<VersionIri>> {
        let made = self.db.point_at(Some(record.committed()))?;
        let (before, nodes) = (self.db.parent_of(&made)?, HashSet::from_iter(nodes));
        with_reader(&mut self.db, &before, &Seen::default(), |reader| {
            let holders = reader.holders_of(Side::Current, &nodes)?;
            let versions = holders.iter().filter_map(|holder| reader.version_iri(Side::Current, holder));
            Ok(versions.filter(|version| !record.predecessors.contains(version)).collect())
        })
    }
}

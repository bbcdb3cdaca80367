//! An object's versions as a share's partner knows them.

use foldhash::{HashMap, HashSet};

use crate::{
    api::{History, PageQuery, VersionInfo, VersionStatus},
    gateway::{
        Missing, Result,
        auth::ShareHandle,
        page,
        sharing::{ShareView, base_at},
        snapshot::erasure_info,
    },
    model::{At, ReviewStatus},
    object::VersionIri,
    rdf::Iri,
    render::Provenance,
    store::{SharedVersion, VersionRecord},
};

/// A version that the partner holds.
struct Held {
    stored: VersionIri,
    shown: VersionIri,
    record: VersionRecord,
    row: SharedVersion,
    status: VersionStatus,
}

impl ShareHandle<'_> {
    /// The versions that have been in the share, and the partner's own drafts, newest first.
    pub(super) fn shared_history(&self, iri: &Iri, at: Option<&At>, query: &PageQuery) -> Result<History> {
        let mut view = self.view(at)?;
        let (limit, skipped) =
            (page::limit(query)?, query.after.as_deref().map(page::parse).transpose()?.unwrap_or(0_usize));
        let all = held_versions(&mut view, iri)?;
        let object =
            all.first().map(|one| one.shown.object.clone()).ok_or_else(|| Missing::Object(iri.clone()))?;
        let mut listed = Vec::from_iter(all.into_iter().skip(skipped).take(limit + 1));
        let next = page::cut(&mut listed, limit, |_| (skipped + limit).to_string());

        let stored = Vec::from_iter(listed.iter().map(|one| one.stored.clone()));
        let records = listed.iter().map(|one| (one.stored.clone(), one.record.clone())).collect();
        let masked = if view.lens.is_masked() { &stored[..] } else { &[] };
        let shown = view.lens.read(&mut view.snapshot.db, masked)?;
        let (provenance, mut speakers) = (view.provenance(&stored, &shown)?, view.speakers(&records)?);
        let (mut erasures, owner) =
            (view.snapshot.db.erasures(&stored)?, view.snapshot.db.session.own_key()?.iri());
        // Any writer can name any speaker. So a speaker who did not commit the version is not shown as its committer;
        // the gateway is.
        let commits = view.snapshot.db.commits_at(listed.iter().map(|one| one.record.committed()))?;
        let committers: HashMap<_, _> =
            commits.into_iter().map(|one| (one.commit.time, one.commit.committer)).collect();
        let describe = |(Held { stored, shown, record, row, status }, provenance): (Held, Provenance)| {
            let speaker = speakers.remove(&stored);
            VersionInfo {
                hash: shown.id.hash,
                time: shown.id.time,
                deleted: shown.id.is_deletion(),
                id: shown,
                derived_from: provenance.predecessors,
                commit: base_at(&view.share, row.added).as_commit(),
                committer: (speaker.clone())
                    .filter(|speaker| {
                        record.receipt.is_some() || committers.get(&record.committed()) == Some(speaker)
                    })
                    .unwrap_or_else(|| owner.clone()),
                committer_name: None,
                message: String::new(),
                status,
                review: record.review,
                erased: erasures.remove(&stored).map(|record| erasure_info(record.erased)),
                partner: None,
                sender: None,
                speaker,
            }
        };
        Ok(History { object, versions: listed.into_iter().zip(provenance).map(describe).collect(), next })
    }
}

/// The object's versions that the partner holds, each once, newest first. A versioned IRI or a revision leaves out the
/// later versions.
fn held_versions(view: &mut ShareView<'_>, iri: &Iri) -> Result<Vec<Held>> {
    let named = view.held_version(iri)?;
    let object = match &named {
        Some(version) => view.lens.swap(&mut view.snapshot.db, &version.object)?,
        None => iri.clone(),
    };
    let Some((id, object, member)) = view.member(&object)? else { return Ok(Vec::new()) };
    let (ShareView { snapshot, share, lens, revision }, current) = (view, member.version.of(&object));
    let db = &mut snapshot.db;
    let rows: HashMap<_, _> =
        db.shared_versions(share.id, [id])?.into_iter().map(|row| (row.version.of(&object), row)).collect();
    let (mut records, shown) =
        (db.version_records(&Vec::from_iter(rows.keys().cloned()))?, lens.ids(db, rows.keys())?);
    let last = named.or(revision.map(|_| current.clone())).and_then(|last| Some(records.get(&last)?.arrival));
    records.retain(|_, record| last.is_none_or(|last| record.arrival <= last));
    // Of versions that look the same, the first readable one stands for all.
    let mut records = Vec::from_iter(records);
    records.sort_unstable_by_key(|(_, record)| (record.pins.is_none(), record.arrival));
    let (mut found, mut looks) = (Vec::new(), HashSet::default());
    for (stored, record) in records {
        let Some(look) = shown.get(&stored).filter(|look| looks.insert(*look)) else { continue };
        let status = match record.review.map(|id| db.review(id)).transpose()?.flatten() {
            Some(review) if review.share != Some(share.id) => continue,
            Some(review) if review.status == ReviewStatus::Rejected => VersionStatus::Rejected,
            Some(review) if review.status == ReviewStatus::Published => VersionStatus::Archived,
            Some(_) => VersionStatus::Draft,
            None if shown.get(&current) == Some(look) => VersionStatus::Published,
            None => VersionStatus::Archived,
        };
        found.push(Held { row: rows[&stored], shown: look.clone(), stored, record, status });
    }
    found.sort_unstable_by_key(|one| std::cmp::Reverse(one.record.arrival));
    Ok(found)
}

//! Making a bundle.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::{BATCH, catch_up::catch_up, lookup::find_share, view::ShareView};
use crate::{
    exchange::{Carried, Cause, Cursor, Manifest, News, Notice, PinnedLink, descends_from, seal},
    gateway::{
        Result,
        auth::{Handle, Narrowed},
        exchange_error::ExchangeError,
        now,
        snapshot::erased,
    },
    history::Lineage,
    model::{Role, ShareName},
    object::{self, Link, VersionId, VersionIri, anonymous},
    rdf::{Canonical, Iri},
    render::{CompiledFrame, Piece, Provenance},
    store::{DatasetSession, Direction, ObjectId, Share, VersionRecord},
};

pub struct Bundle {
    pub text: String,
    pub cursor: Cursor,
    /// Whether it has a version or a notice.
    pub has_news: bool,
}

/// An object in a bundle: its current version, and those to send with it.
struct Parcel {
    id: ObjectId,
    head: VersionIri,
    earlier: Vec<VersionId>,
}

/// A bundle as it fills.
struct Packing<'a, 'g> {
    view: ShareView<'g>,
    compiled: &'a CompiledFrame,
    versions: Vec<Carried>,
    nodes: String,
    /// The anonymous objects that the current versions point into.
    pointed_into: Vec<Iri>,
}

impl<Extent> Handle<'_, Extent> {
    /// Making a bundle counts as having sent it, and the bundle has the reasons of erasures. So staff need the
    /// role `write`, while any token of the share's own partner will do.
    pub fn bundle(&self, name: &ShareName, since: Cursor) -> Result<Bundle> {
        let mut transaction = self.begin(match self.narrow() {
            Narrowed::Dataset(_) => Role::Write,
            Narrowed::Share(_) => Role::Read,
        })?;
        let mut share = find_share(&mut transaction.db, self.caller, name)?;
        let recipient = (transaction.db.session.partner(&share.partner)?.and_then(|partner| partner.key))
            .ok_or_else(|| ExchangeError::PartnerLacks(share.partner.clone(), "key"))?;
        let point = catch_up(&mut transaction, &mut share, Cause::Commits)?;
        if since > share.latest {
            return Err(ExchangeError::UnknownCursor(since).into());
        }
        share.issued = share.latest;
        let db = &mut transaction.db;
        db.save_share(&share)?;
        let (parcels, notices, signer) =
            (parcels(db, &share, since)?, notices(db, &share, since)?, db.session.signer()?);

        // Versions do not change, so the rest needs no lock.
        let mut snapshot = transaction.into_snapshot(point)?;
        let compiled = snapshot.compiled_frame()?;
        let (versions, nodes, pointed_into) = Default::default();
        let mut packing = Packing {
            view: ShareView { snapshot, share: share.clone() },
            compiled: &compiled,
            versions,
            nodes,
            pointed_into,
        };
        packing.pack_all(parcels)?;
        let Packing { view, versions, nodes, .. } = packing;
        drop(view);

        let has_news = !versions.is_empty() || !notices.is_empty();
        let manifest = Manifest {
            format: Manifest::FORMAT,
            sender: signer.did(),
            recipient,
            dataset: self.name.clone(),
            share: share.name,
            frame_hash: compiled.id.hash,
            since,
            until: share.latest,
            acknowledges: share.received,
            versions,
            notices,
        };
        let text = seal(&manifest, (compiled.writers()?.json.context(), &nodes), &signer, now())?;
        Ok(Bundle { text, cursor: share.latest, has_news })
    }
}

/// In the order of the objects' IRIs, since that of their numbers would tell of others.
fn parcels(db: &mut DatasetSession, share: &Share, since: Cursor) -> Result<Vec<Parcel>> {
    let rows = db.queued_since(share.id, since)?;
    let ids = || rows.iter().map(|row| row.object);
    let (members, iris) = (db.members(share.id, ids())?, db.iris(ids())?);
    let mut parcels = BTreeMap::new();
    for (row, (member, iri)) in
        rows.iter().filter_map(|row| Some((row, members.get(&row.object).zip(iris.get(&row.object))?)))
    {
        let parcel = parcels.entry(iri).or_insert_with(|| Parcel {
            id: row.object,
            head: member.version.of(iri),
            earlier: Vec::new(),
        });
        parcel.earlier.extend(Some(row.version).filter(|version| *version != member.version));
    }
    Ok(parcels.into_values().collect())
}

/// Oldest first. An object that has come back is not withdrawn.
fn notices(db: &mut DatasetSession, share: &Share, since: Cursor) -> Result<Vec<Notice>> {
    let mut notices = db.notices(share.id, Direction::ToPartner, (since, None), usize::MAX)?;
    notices.reverse();
    for notice in &mut notices {
        let News::Withdrawal { objects } = &mut notice.news else { continue };
        let ids = db.ids(&*objects)?;
        let members = db.members(share.id, ids.iter().map(|(id, _)| *id))?;
        *objects = ids.into_iter().filter(|(id, _)| !members.contains_key(id)).map(|(_, iri)| iri).collect();
    }
    notices.retain(|notice| !matches!(&notice.news, News::Withdrawal { objects } if objects.is_empty()));
    Ok(notices)
}

impl Packing<'_, '_> {
    /// An anonymous object goes with each of its referrers, since the partner may have rejected the first.
    fn pack_all(&mut self, mut parcels: Vec<Parcel>) -> Result<()> {
        let mut packed: HashSet<_> = parcels.iter().map(|parcel| parcel.head.object.clone()).collect();
        while !parcels.is_empty() {
            parcels.chunks(BATCH).try_for_each(|batch| self.pack(batch))?;
            let mut more = std::mem::take(&mut self.pointed_into);
            more.retain(|object| {
                !self.view.share.sends.except.contains(object) && packed.insert(object.clone())
            });
            more.sort_unstable();
            let ids = self.view.snapshot.db.ids(&more)?;
            let current = self.view.snapshot.current(ids)?.into_iter();
            parcels =
                current.map(|one| Parcel { id: one.id, head: one.version, earlier: Vec::new() }).collect();
        }
        Ok(())
    }

    fn pack(&mut self, parcels: &[Parcel]) -> Result<()> {
        let all = |parcel: &Parcel| {
            let earlier = parcel.earlier.iter().map(|version| version.of(&parcel.head.object));
            earlier.chain([parcel.head.clone()]).collect::<Vec<_>>()
        };
        let (mut versions, db) = (Vec::from_iter(parcels.iter().flat_map(all)), &mut self.view.snapshot.db);
        let records = db.version_records(&versions)?;
        let contents = db.readable_contents(&versions)?;
        if let Some(parcel) = parcels.iter().find(|parcel| !contents.contains_key(&parcel.head)) {
            return Err(erased(db, &parcel.head));
        }
        versions.retain(|version| contents.contains_key(version) && records.contains_key(version));
        versions.sort_by_cached_key(|version| (version.object.clone(), records[version].arrival));
        let made_here: HashSet<_> =
            records.values().filter(|record| record.receipt.is_none()).map(|record| record.id.time).collect();
        let speakers: HashMap<_, _> = db
            .commits_at(made_here)?
            .into_iter()
            .map(|one| (one.commit.time, one.commit.speech_act.speaker))
            .collect();
        let mut bridges = self.bridges(parcels)?;

        for (id, provenance) in versions.iter().zip(self.view.provenance(&versions)?) {
            let (content, bridges) = (&contents[id], bridges.remove(id));
            self.nodes.push_str(if self.nodes.is_empty() { "" } else { ",\n" });
            Piece::versioned(id, content, &provenance).write_for_bundle(self.compiled, &mut self.nodes)?;
            if bridges.is_some() {
                self.pointed_into.extend(anonymous::mentioned(content).into_iter().map(Iri::checked));
            }
            self.versions.push(Carried {
                id: id.clone(),
                current: bridges.is_some(),
                descends_from: bridges.unwrap_or_default(),
                pins: pins(&id.object, content, &provenance),
                derived_from: provenance.predecessors,
                speaker: match &records[id].receipt {
                    Some(receipt) => receipt.speaker.clone(),
                    None => speakers.get(&id.id.time).cloned().flatten(),
                },
            });
        }
        Ok(())
    }

    /// For each current version, the ancestors that the partner cannot find by itself.
    fn bridges(&mut self, parcels: &[Parcel]) -> Result<HashMap<VersionIri, Vec<VersionIri>>> {
        let db = &mut self.view.snapshot.db;
        let mut shared = HashMap::<ObjectId, HashMap<VersionId, bool>>::default();
        for row in db.shared_versions(self.view.share.id, parcels.iter().map(|parcel| parcel.id))? {
            let is_sure = row.is_sure && row.queued.is_none_or(|queued| queued <= self.view.share.latest);
            shared.entry(row.object).or_default().insert(row.version, is_sure);
        }
        let with_past =
            parcels.iter().filter(|parcel| shared.get(&parcel.id).is_some_and(|rows| rows.len() > 1));
        let objects: Vec<_> = with_past.map(|parcel| parcel.head.object.clone()).collect();
        let lineages = db.lineages(&objects)?;
        let mut records = HashMap::<Iri, Vec<VersionRecord>>::default();
        db.all_versions(&objects)?
            .into_iter()
            .for_each(|(object, record)| records.entry(object).or_default().push(record));

        let mut bridges = |Parcel { id, head, .. }: &Parcel| {
            let (lineage, shared, mut records) =
                (lineages.get(&head.object)?, shared.get(id)?, records.remove(&head.object)?);
            records.sort_unstable_by_key(|record| std::cmp::Reverse(record.arrival));
            let predecessors: Lineage =
                records.iter().map(|record| (record.id, record.own_predecessors(&head.object))).collect();
            // An erased version may never have gone out.
            let held = records
                .iter()
                .filter_map(|record| Some((record.id, *shared.get(&record.id)? && record.pins.is_some())));
            let found = descends_from((lineage, &predecessors), head.id, &Vec::from_iter(held));
            Some(found.into_iter().map(|version| version.of(&head.object)).collect())
        };
        Ok(parcels.iter().map(|parcel| (parcel.head.clone(), bridges(parcel).unwrap_or_default())).collect())
    }
}

fn pins(object: &Iri, content: &Canonical, provenance: &Provenance) -> Vec<PinnedLink> {
    let links = object::links(object, content);
    let pins = provenance.edges.iter().filter_map(|(edge, _)| {
        let link = Link { subject: edge.from.as_deref(), predicate: &edge.predicate, target: &edge.to };
        Some(PinnedLink { link: links.binary_search(&link).ok()?, version: edge.pinned.clone() })
    });
    pins.collect()
}

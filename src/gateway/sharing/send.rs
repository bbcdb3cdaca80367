//! Making a bundle. It is written to a temporary file a batch at a time, and only the list of its objects is held.

use foldhash::{HashMap, HashSet};
use tempfile::SpooledTempFile;

use super::{BATCH, current::Purpose, lookup::find_share, spool::Spool, view::ShareView};
use crate::{
    exchange::{Carried, Cursor, Manifest, News, Notice, PinnedLink, Sealer, descends_from},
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
    rdf::{Canonical, Iri, Reservation},
    render::{CompiledFrame, Piece, Provenance},
    store::{DatasetSession, Direction, ObjectId, ObjectSet, Share, VersionRecord},
};

/// What a parcel takes, with a typical IRI.
const PARCEL_BYTES: usize = 200;
/// What an object or version in a notice takes, in all the forms that signing needs.
const NAMED_BYTES: usize = 600;

pub struct Bundle {
    pub text: SpooledTempFile,
    /// In bytes.
    pub length: usize,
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
    sealer: Sealer,
    /// The bundle so far, which is within its manifest until the last version is packed.
    text: Spool,
    /// The nodes, which follow the manifest.
    nodes: Spool,
    has_versions: bool,
    /// The objects that are packed or about to be.
    packed: ObjectSet,
    /// Anonymous objects that the current versions point into, which are still to be packed.
    pointed_into: Vec<(ObjectId, Iri)>,
    memory: Reservation,
}

impl<Extent> Handle<'_, Extent> {
    /// Making a bundle counts as having sent it, and the bundle has the reasons of erasures. So staff need the
    /// role `write`, while any token of the share's own partner will do.
    pub fn bundle(&self, name: &ShareName, since: Cursor) -> Result<Bundle> {
        let role = match self.narrow() {
            Narrowed::Dataset(_) => Role::Write,
            Narrowed::Share(_) => Role::Read,
        };
        let recipient = |db: &mut DatasetSession, share: &Share| -> Result<_> {
            let key = db.session.partner(&share.partner)?.and_then(|partner| partner.key);
            Ok(key.ok_or_else(|| ExchangeError::PartnerLacks(share.partner.clone(), "key"))?)
        };
        let find = |db: &mut DatasetSession| {
            let share = find_share(db, self.caller, name)?;
            recipient(db, &share).map(|_| share)
        };
        let mut view = self.current_share(role, Purpose::Bundle { since }, find)?;
        let (db, share, mut memory) = (&mut view.snapshot.db, view.share.clone(), Reservation::default());
        let parcels = parcels(db, &share, since, &mut memory)?;
        let notices = notices(db, &share, since, &mut memory)?;
        let (recipient, signer) = (recipient(db, &share)?, db.session.signer()?);
        // Versions do not change, so the rest needs no frozen session.
        db.session.commit()?;

        let compiled = view.snapshot.compiled_frame()?;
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
            versions: Vec::new(),
            notices,
        };
        let ((sealer, opening), mut text) = (Sealer::begin(&manifest)?, Spool::new());
        text.push(&opening)?;
        let mut packing = Packing {
            view,
            compiled: &compiled,
            sealer,
            text,
            nodes: Spool::new(),
            has_versions: false,
            packed: ObjectSet::default(),
            pointed_into: Vec::new(),
            memory,
        };
        packing.pack_all(parcels)?;
        let Packing { view, mut sealer, mut text, nodes, has_versions, .. } = packing;
        drop(view);

        text.push(&sealer.begin_objects(compiled.writers()?.json.context())?)?;
        nodes.drain(|nodes| text.push(&sealer.nodes(nodes)?))?;
        text.push(&sealer.finish(&signer, now())?)?;
        let (length, text) = text.into_reader()?;
        Ok(Bundle {
            text,
            length,
            cursor: share.latest,
            has_news: has_versions || !manifest.notices.is_empty(),
        })
    }
}

/// In the order of the objects' IRIs, since that of their numbers would tell of others.
fn parcels(
    db: &mut DatasetSession,
    share: &Share,
    since: Cursor,
    memory: &mut Reservation,
) -> Result<Vec<Parcel>> {
    let queued = db.queued_since(share.id, since)?;
    memory.grow(queued.count() * PARCEL_BYTES)?;
    let mut parcels = Vec::with_capacity(queued.count());
    for batch in queued.batches(BATCH) {
        db.forget_ids();
        let ids = || batch.iter().copied();
        let (members, iris) = (db.members(share.id, ids())?, db.iris(ids())?);
        let mut sent = HashMap::<ObjectId, Vec<VersionId>>::default();
        for row in db.shared_versions(share.id, ids())?.into_iter().filter(|row| row.queued > Some(since)) {
            sent.entry(row.object).or_default().push(row.version);
        }
        for (id, sent) in sent {
            let Some((member, iri)) = members.get(&id).zip(iris.get(&id)) else { continue };
            let earlier = Vec::from_iter(sent.iter().copied().filter(|version| *version != member.version));
            memory.grow(iri.len().saturating_sub(PARCEL_BYTES / 2) + size_of_val(earlier.as_slice()))?;
            parcels.push(Parcel { id, head: member.version.of(iri), earlier });
        }
    }
    parcels.sort_unstable_by(|one, other| one.head.object.cmp(&other.head.object));
    Ok(parcels)
}

/// Oldest first. An object that has come back is not withdrawn.
fn notices(
    db: &mut DatasetSession,
    share: &Share,
    since: Cursor,
    memory: &mut Reservation,
) -> Result<Vec<Notice>> {
    let (mut notices, mut before) = (Vec::new(), None);
    loop {
        let page = db.notices(share.id, Direction::ToPartner, (since, before), 20)?;
        let Some(last) = page.last() else { break };
        before = Some(last.cursor);
        for mut notice in page {
            let named = match &mut notice.news {
                News::Withdrawal { objects } => {
                    db.forget_ids();
                    let mut ids = db.ids(&*objects)?;
                    let members = db.members(share.id, ids.iter().map(|(id, _)| *id))?;
                    ids.retain(|(id, _)| !members.contains_key(id));
                    if ids.is_empty() {
                        continue;
                    }
                    *objects = ids.into_iter().map(|(_, iri)| iri).collect();
                    objects.len()
                }
                News::Verdict { versions, .. } | News::Erasure { versions, .. } => versions.len(),
            };
            memory.grow(named * NAMED_BYTES)?;
            notices.push(notice);
        }
    }
    notices.reverse();
    Ok(notices)
}

impl Packing<'_, '_> {
    /// An anonymous object goes with each of its referrers, since the partner may have rejected the first.
    fn pack_all(&mut self, parcels: Vec<Parcel>) -> Result<()> {
        self.packed.extend(parcels.iter().map(|parcel| parcel.id));
        parcels.chunks(BATCH).try_for_each(|batch| self.pack(batch))?;
        while !self.pointed_into.is_empty() {
            let mut more = std::mem::take(&mut self.pointed_into);
            more.sort_unstable_by(|(_, one), (_, other)| one.cmp(other));
            for batch in more.chunks(BATCH) {
                let current = self.view.snapshot.current(batch.to_vec())?.into_iter();
                let parcels =
                    current.map(|one| Parcel { id: one.id, head: one.version, earlier: Vec::new() });
                self.pack(&Vec::from_iter(parcels))?;
            }
        }
        Ok(())
    }

    fn pack(&mut self, parcels: &[Parcel]) -> Result<()> {
        self.view.snapshot.db.forget_ids();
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

        // The statements are held with their nodes, which are parsed again for the signature.
        let _batch = Reservation::of(contents.values().map(|content| 4 * content.as_str().len()).sum())?;
        let (mut carried, mut nodes, mut pointed_into) = (Vec::new(), String::new(), Vec::new());
        for (id, provenance) in versions.iter().zip(self.view.provenance(&versions)?) {
            let (content, bridges) = (&contents[id], bridges.remove(id));
            nodes.push_str(if nodes.is_empty() { "" } else { ",\n" });
            Piece::versioned(id, content, &provenance).write_for_bundle(self.compiled, &mut nodes)?;
            if bridges.is_some() {
                pointed_into.extend(anonymous::mentioned(content).into_iter().map(Iri::checked));
            }
            carried.push(Carried {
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
        self.has_versions |= !carried.is_empty();
        self.text.push(&self.sealer.versions(&carried)?)?;
        self.nodes.push(&nodes)?;

        pointed_into.retain(|object| !self.view.share.sends.except.contains(object));
        let mut more = self.view.snapshot.db.ids(&pointed_into)?;
        more.retain(|(id, _)| self.packed.insert(*id));
        self.memory.grow(more.len() * PARCEL_BYTES)?;
        self.pointed_into.extend(more);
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

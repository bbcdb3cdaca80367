//! Writing the versions of a bundle to temporary files, a batch at a time.

use foldhash::{HashMap, HashSet};

use super::{BATCH, lens::Shown, parcels::Parcel, spool::Spool, view::ShareView};
use crate::{
    exchange::{Carried, Cursor, PinnedLink, as_nquads, descends_from},
    gateway::Result,
    history::Lineage,
    object::{self, Link, VersionId, VersionIri, anonymous},
    rdf::{Canonical, Iri, Reservation},
    render::{CompiledFrame, Piece, Provenance},
    store::{AdaptiveBatchSize, ObjectId, ObjectSet, VersionRecord},
};

/// A bundle that is being written.
pub struct Packing<'a, 'g> {
    view: &'a mut ShareView<'g>,
    /// The frame to write with; `None` for strings of N-Quads.
    compiled: Option<&'a CompiledFrame>,
    until: Cursor,
    /// The entries of the manifest's `versions`; `nodes` has the objects. Each piece of a spool is a list with commas.
    pub carried: Spool,
    pub nodes: Spool,
    /// How many versions have been written within the `limit`, which is in bytes.
    pub versions: usize,
    limit: usize,
    /// The objects that are packed or about to be.
    packed: ObjectSet,
    /// Anonymous objects that the current versions point into, which are still to be packed.
    pointed_into: Vec<(ObjectId, Iri)>,
    size: AdaptiveBatchSize,
}

/// A stored version to write. For a current version, the option has the ancestors that the partner cannot find by
/// itself. For an earlier version it is `None`.
type Item = (VersionIri, Option<Vec<VersionIri>>);

impl<'a, 'g> Packing<'a, 'g> {
    pub fn new(
        view: &'a mut ShareView<'g>,
        compiled: Option<&'a CompiledFrame>,
        until: Cursor,
        limit: usize,
    ) -> Self {
        let (carried, nodes, (versions, packed, pointed_into, size)) =
            (Spool::new(), Spool::new(), Default::default());
        Self { view, compiled, until, carried, nodes, versions, limit, packed, pointed_into, size }
    }

    /// Whether the text has outgrown the limit. Packing stops as soon as it has.
    pub fn is_over_limit(&self) -> bool {
        self.carried.bytes() + self.nodes.bytes() > self.limit
    }

    /// Writes the parcels, and the anonymous objects that they point into. An anonymous object is sent with every
    /// referrer, since the partner may have rejected an earlier one.
    pub fn pack_all(&mut self, parcels: &[Parcel]) -> Result<()> {
        self.packed.extend(parcels.iter().map(|parcel| parcel.id));
        parcels.chunks(BATCH).try_for_each(|batch| self.pack(batch))?;
        while !self.pointed_into.is_empty() {
            let mut more = std::mem::take(&mut self.pointed_into);
            let _listed = Reservation::of(more.len() * size_of::<Parcel>())?;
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
        if self.is_over_limit() {
            return Ok(());
        }
        self.view.snapshot.db.forget_ids();
        let (mut bridges, mut items) = (self.bridges(parcels)?, Vec::<Item>::new());
        let all = |parcel: &Parcel| {
            Vec::from_iter(
                parcel.earlier.iter().map(|id| id.of(&parcel.head.object)).chain([parcel.head.clone()]),
            )
        };
        let shown =
            self.view.lens.ids(&mut self.view.snapshot.db, &Vec::from_iter(parcels.iter().flat_map(all)))?;
        for Parcel { head, earlier, .. } in parcels.iter().filter(|parcel| shown.contains_key(&parcel.head)) {
            // Versions that look the same go once.
            let mut looks = HashSet::from_iter([&shown[head]]);
            let earlier = earlier.iter().map(|id| id.of(&head.object));
            items.extend(
                earlier
                    .filter(|one| shown.get(one).is_some_and(|look| looks.insert(look)))
                    .map(|one| (one, None)),
            );
            items.push((head.clone(), Some(bridges.remove(head).unwrap_or_default())));
        }
        let mut size = self.size;
        size.each(&items, |items| if self.is_over_limit() { Ok(0) } else { self.write(items) })?;
        self.size = size;
        Ok(())
    }

    /// Writes a batch of versions, and returns the size of their statements in bytes.
    fn write(&mut self, items: &[Item]) -> Result<usize> {
        let (ShareView { snapshot, lens, .. }, mut versions) =
            (&mut *self.view, Vec::from_iter(items.iter().map(|item| item.0.clone())));
        let (records, shown) =
            (snapshot.db.version_records(&versions)?, lens.read(&mut snapshot.db, &versions)?);
        if let Some((head, _)) =
            items.iter().find(|(version, bridges)| bridges.is_some() && !shown.contains_key(version))
        {
            return Err(self.view.why_unreadable(head));
        }
        versions.retain(|version| shown.contains_key(version));
        let speakers = self.view.speakers(&records)?;
        // The statements are held with their nodes, which are parsed again for the signature.
        let bytes = shown.values().map(|one| one.content.as_str().len()).sum();
        let _batch = Reservation::of(4 * bytes)?;
        let (mut carried, mut nodes, mut pointed_into) = (Vec::new(), Vec::new(), Vec::new());
        let (items, provenance) = (
            items.iter().filter(|item| shown.contains_key(&item.0)),
            self.view.provenance(&versions, &shown)?,
        );
        let mut room = self.limit.checked_sub(self.carried.bytes() + self.nodes.bytes());
        for ((stored, bridges), provenance) in items.zip(provenance) {
            let Shown { id, content, .. } = &shown[stored];
            let mut node = String::new();
            match self.compiled {
                Some(compiled) => {
                    Piece::versioned(id, content, &provenance).write_for_bundle(compiled, &mut node)?
                }
                None => node = as_nquads(id, content),
            }
            pointed_into.extend(bridges.iter().flat_map(|_| anonymous::mentioned(content)).map(Iri::checked));
            let entry = serde_json::to_string(&Carried {
                id: id.clone(),
                current: bridges.is_some(),
                descends_from: bridges.iter().flatten().map(|ancestor| ancestor.id.of(&id.object)).collect(),
                pins: pins(&id.object, content, &provenance),
                derived_from: provenance.predecessors,
                speaker: speakers.get(stored).cloned(),
            })?;
            room = room.and_then(|room| room.checked_sub(entry.len() + node.len() + 3));
            self.versions += usize::from(room.is_some());
            carried.push(entry);
            nodes.push(node);
        }
        self.carried.push(&carried.join(","))?;
        self.nodes.push(&nodes.join(",\n"))?;

        let ShareView { snapshot, lens, share, .. } = &mut *self.view;
        let names = lens.pseudonyms(&mut snapshot.db, &pointed_into, [])?;
        let pointed_into = pointed_into
            .iter()
            .map(|object| names.swap(object))
            .filter(|object| !share.sends.except.contains(object));
        let mut more = snapshot.db.ids(&Vec::from_iter(pointed_into))?;
        more.retain(|(id, _)| self.packed.insert(*id));
        self.pointed_into.extend(more);
        Ok(bytes)
    }

    /// For each current version, the ancestors that the partner cannot find by itself.
    fn bridges(&mut self, parcels: &[Parcel]) -> Result<HashMap<VersionIri, Vec<VersionIri>>> {
        let (ShareView { snapshot, lens, share, .. }, until) = (&mut *self.view, self.until);
        let (db, mut shared) = (&mut snapshot.db, HashMap::<ObjectId, HashMap<VersionId, bool>>::default());
        for row in db.shared_versions(share.id, parcels.iter().map(|parcel| parcel.id))? {
            shared
                .entry(row.object)
                .or_default()
                .insert(row.version, row.is_sure && row.queued <= Some(until));
        }
        let with_past =
            parcels.iter().filter(|parcel| shared.get(&parcel.id).is_some_and(|rows| rows.len() > 1));
        let objects: Vec<_> = with_past.map(|parcel| parcel.head.object.clone()).collect();
        let lineages = db.lineages(&objects)?;
        let aliases = lens.is_masked().then(|| db.aliases(share.id, &objects)).transpose()?;
        let mut records = HashMap::<Iri, Vec<VersionRecord>>::default();
        db.all_versions(&objects)?
            .into_iter()
            .for_each(|(object, record)| records.entry(object).or_default().push(record));

        let mut bridges = |Parcel { id, head, .. }: &Parcel| {
            let (shared, mut records) = (shared.get(id)?, records.remove(&head.object)?);
            records.sort_unstable_by_key(|record| std::cmp::Reverse(record.arrival));
            // An erased version may never have gone out.
            let held = records
                .iter()
                .filter_map(|record| Some((record.id, *shared.get(&record.id)? && record.pins.is_some())));
            let found = match &aliases {
                None => {
                    let predecessors: Lineage = records
                        .iter()
                        .map(|record| (record.id, record.own_predecessors(&head.object)))
                        .collect();
                    descends_from(
                        (lineages.get(&head.object)?, &predecessors),
                        head.id,
                        &Vec::from_iter(held),
                    )
                }
                Some(aliases) => {
                    let own = aliases.get(&head.object)?;
                    let held = held.filter_map(|(version, is_sure)| Some((own.of(version)?.shown, is_sure)));
                    let mut found = descends_from(
                        (own.lineage(), own.lineage()),
                        own.of(head.id)?.shown,
                        &Vec::from_iter(held),
                    );
                    // A version that was shown under another mask is no stored one's alias any more.
                    let former = own
                        .lineage()
                        .keys()
                        .filter(|shown| own.is_former(**shown))
                        .map(|shown| (*shown, false));
                    found.extend(descends_from(
                        (own.lineage(), &Lineage::default()),
                        own.of(head.id)?.shown,
                        &Vec::from_iter(former),
                    ));
                    found.sort_unstable();
                    found
                }
            };
            Some(found.into_iter().map(|version| version.of(&head.object)).collect())
        };
        Ok(parcels.iter().filter_map(|parcel| Some((parcel.head.clone(), bridges(parcel)?))).collect())
    }
}

fn pins(object: &Iri, content: &Canonical, provenance: &Provenance) -> Vec<PinnedLink> {
    let links = object::links(object, content);
    let pins = provenance.edges.iter().filter_map(|(edge, _)| {
        let link = Link { subject: edge.from.as_deref(), predicate: &edge.predicate, target: &edge.to };
        Some(PinnedLink { link: links.binary_search(&link).ok()?, version: edge.pinned.clone() })
    });
    let mut pins = Vec::from_iter(pins);
    pins.sort_by_key(|pin| pin.link);
    pins
}

//! Making a bundle, or one page of it. It is written to a temporary file, and only the list of its objects is held.

use tempfile::SpooledTempFile;

use super::{
    current::Purpose,
    lookup::find_share,
    packing::Packing,
    parcels::{PageEnd, page_end, parcels},
    spool::{Spool, compress},
    view::ShareView,
    visits::Visit,
};
use crate::{
    api::BundleQuery,
    exchange::{Cursor, Did, Manifest, Memo, News, Notice, Protocol, Sealer, Topic},
    gateway::{
        Error, Result,
        auth::{Handle, Narrowed},
        exchange_error::ExchangeError,
        now,
    },
    model::{AuditAction, Note, Role, ShareName},
    rdf::Reservation,
    store::{DatasetSession, Direction, Share},
    syntax::Compression,
};

/// The memory that one object or version named in a notice or memo takes, counting the copies that signing makes.
const NAMED_BYTES: usize = 600;
/// The most versions on a page. `VERSION_BYTES` is the first guess at the size of a version.
const PAGE_VERSIONS: usize = 10_000;
const VERSION_BYTES: usize = 4_000;

pub struct Bundle {
    pub text: SpooledTempFile,
    /// In bytes.
    pub length: usize,
    pub cursor: Cursor,
    /// Whether the bundle has a version, a notice, a comment or a revision.
    pub has_news: bool,
    /// Whether it is a page, and not the last.
    pub more: bool,
}

impl Bundle {
    pub fn compressed(self, compression: Compression) -> Result<Self> {
        if compression == Compression::Identity {
            return Ok(self);
        }
        let (length, text) = compress(self.text, compression)?;
        Ok(Self { text, length, ..self })
    }
}

/// A page that has turned out too large.
struct Overflow {
    /// How many versions were within the limit.
    fitting: usize,
    /// Its first object, if it has any.
    at: Option<String>,
}

fn recipient(db: &mut DatasetSession, share: &Share) -> Result<Did> {
    let key = db.session.partner(&share.partner)?.and_then(|partner| partner.key);
    Ok(key.ok_or_else(|| ExchangeError::PartnerLacks(share.partner.clone(), "key"))?)
}

impl<Extent> Handle<'_, Extent> {
    /// Making a bundle counts as having sent it, and the bundle has the reasons of erasures. So staff need the
    /// role `write`, while any token of the share's own partner will do.
    pub fn bundle(&self, name: &ShareName, query: &BundleQuery) -> Result<Bundle> {
        let (role, since) = match self.narrow() {
            Narrowed::Dataset(_) => (Role::Write, query.since.unwrap_or_default()),
            Narrowed::Share(_) if query.message.is_some() => {
                return Err(Error::InvalidParameter(
                    "`message` is for the bundle's sender to give; leave it out",
                ));
            }
            Narrowed::Share(_) => (Role::Read, query.since.unwrap_or_default()),
        };
        let find = |db: &mut DatasetSession| {
            let share = find_share(db, self.caller, name)?;
            recipient(db, &share).map(|_| share)
        };
        let limit = query.max_bytes.unwrap_or(usize::MAX);
        // If even the shortest page is too large, the queue is spread over more cursors: first into pieces of half the
        // limit, which keeps most commits whole, and then as finely as possible.
        let (mut versions, mut spreads) = (limit / VERSION_BYTES, vec![0, limit / 2]);
        loop {
            let mut view = self.current_share(role, Purpose::Bundle { since }, find)?;
            let end = match query.max_bytes {
                Some(_) => page_end(&mut view.snapshot.db, &view.share, since, versions.min(PAGE_VERSIONS))?,
                None => PageEnd { until: view.share.latest, is_shortest: true },
            };
            if role == Role::Read {
                self.gateway.visits.note(self.name, &view.share, Visit::Pulled { since });
            }
            match self.write_bundle(view, query, end.until)? {
                Ok(bundle) => return Ok(bundle),
                Err(Overflow { fitting, .. }) if !end.is_shortest => {
                    versions = (fitting * 9 / 10).min(versions.min(PAGE_VERSIONS) * 3 / 4)
                }
                Err(Overflow { at, .. }) => {
                    let bytes = spreads.pop().filter(|_| at.is_some());
                    let at = at
                        .map_or_else(|| format!("the cursor {}", end.until), |object| format!("<{object}>"));
                    self.spread_queue(
                        role,
                        name,
                        since,
                        bytes.ok_or(ExchangeError::PageTooLarge(at, limit))?,
                    )?;
                    versions = limit / VERSION_BYTES;
                }
            }
        }
    }

    fn write_bundle(
        &self,
        mut view: ShareView<'_>,
        query: &BundleQuery,
        until: Cursor,
    ) -> Result<std::result::Result<Bundle, Overflow>> {
        let (since, limit) = (query.since.unwrap_or_default(), query.max_bytes.unwrap_or(usize::MAX));
        let (compiled, mut memory) = (view.snapshot.compiled_frame()?, Reservation::default());
        let ShareView { snapshot, share, .. } = &mut view;
        let db = &mut snapshot.db;
        let parcels = parcels(db, share, [since, until], &mut memory)?;
        let (message, mut memos) = memos(db, share, [since, until], &mut memory)?;
        // A receipt counts all its objects, and lists as many as leave room on a small page.
        for memo in &mut memos {
            if let Topic::Receipt { delivery } = &mut memo.topic {
                delivery.objects.truncate(limit / (2 * NAMED_BYTES));
            }
        }
        let (signer, contact, frame_hash) =
            (db.session.signer(&self.gateway.vault)?, &share.contact, compiled.id.hash);
        let has_changed_frame = contact.frame != Some(frame_hash)
            && contact.agreed_frame != Some(frame_hash)
            && contact.frame.is_some();
        let manifest = Manifest {
            format: Manifest::FORMAT,
            sender: signer.did(),
            recipient: recipient(db, share)?,
            dataset: self.name.clone(),
            share: share.name.clone(),
            frame_hash,
            since,
            until,
            acknowledges: share.received,
            versions: Vec::new(),
            notices: notices(db, share, [since, until], &mut memory)?,
            protocol: Protocol::OWN,
            more: until < share.latest,
            message: query.message.clone().or(message),
            digest: db.digest_at(share.id, until)?,
            confirms: contact.digest,
            follows: db.digest_at(share.id, since)?,
            memos,
            proposes: has_changed_frame.then(|| compiled.frame.source().to_owned()),
            refuses: contact.refused_here.clone(),
        };
        // Versions do not change, so the rest needs no frozen session.
        db.session.commit()?;

        let ((mut sealer, opening), mut text) = (Sealer::begin(&manifest)?, Spool::new());
        let writes_json = (query.compact != Some(true)).then_some(&*compiled);
        let mut packing = Packing::new(&mut view, writes_json, until, limit.saturating_sub(opening.len()));
        packing.pack_all(&parcels)?;
        let overflow = Overflow {
            fitting: packing.versions,
            at: parcels.first().map(|parcel| parcel.head.object.to_string()),
        };
        if packing.is_over_limit() {
            return Ok(Err(overflow));
        }
        let Packing { carried, nodes, versions, .. } = packing;
        drop(view);

        text.push(&opening)?;
        carried.drain(|entries| text.push(&sealer.versions(entries)?))?;
        let writers = writes_json.map(|compiled| compiled.writers()).transpose()?;
        text.push(&sealer.begin_objects(writers.and_then(|writers| writers.json.context()))?)?;
        nodes.drain(|nodes| text.push(&sealer.nodes(nodes)?))?;
        text.push(&sealer.finish(&signer, now())?)?;
        let (length, text) = text.into_reader()?;
        let is_personal = |memo: &Memo| matches!(memo.topic, Topic::Comment { .. } | Topic::Revision { .. });
        let has_news = versions > 0 || !manifest.notices.is_empty() || manifest.memos.iter().any(is_personal);
        let bundle = Bundle { text, length, cursor: until, has_news, more: manifest.more };
        if length <= limit && has_news {
            let event = self.event(AuditAction::BundleSent).about(&manifest.share).with("versions", versions);
            self.gateway.audit_soon(event.with("since", since).with("until", until))?;
        }
        Ok(if length > limit { Err(overflow) } else { Ok(bundle) })
    }
}

/// The memos between two cursors. The messages of commits are taken out of the list and joined into one note.
fn memos(
    db: &mut DatasetSession,
    share: &Share,
    [mut after, until]: [Cursor; 2],
    memory: &mut Reservation,
) -> Result<(Option<Note>, Vec<Memo>)> {
    let (mut messages, mut memos) = (Vec::new(), Vec::new());
    loop {
        let page = db.memos_to_partner(share.id, [after, until], 50)?;
        let Some(last) = page.last() else { break };
        after = last.cursor;
        for memo in page {
            memory.grow(4 * serde_json::to_string(&memo)?.len())?;
            match memo.topic {
                Topic::Message { text } => messages.extend((!messages.contains(&text)).then_some(text)),
                _ => memos.push(memo),
            }
        }
    }
    let message = Vec::from_iter(messages.iter().map(|text| &**text)).join("\n");
    Ok(((!message.is_empty()).then(|| Note::start_of(&message)), memos))
}

/// The notices between two cursors, oldest first. An object that is back in the share is left out of withdrawals.
fn notices(
    db: &mut DatasetSession,
    share: &Share,
    [since, until]: [Cursor; 2],
    memory: &mut Reservation,
) -> Result<Vec<Notice>> {
    let (mut notices, mut before) = (Vec::new(), Some(until.next()));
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

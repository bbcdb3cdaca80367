//! Whether a share accepts a partner's changes, be they a bundle or an upload.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use crate::{
    exchange::{Did, Proposal, Terms, Unaccepted, unaccepted},
    gateway::{Result, exchange_error::ExchangeError, snapshot::with_reader},
    jsonld::Frame,
    rdf::Iri,
    store::{DatasetSession, Point, Seen, Sender, Share},
};

/// Proof that a share accepts a bundle's changes to these objects.
pub struct AcceptedBundle {
    sender: Sender,
    objects: HashSet<Iri>,
    reaches_beyond_share: bool,
}

pub enum Judgement {
    Accepted(AcceptedBundle),
    /// The objects at fault, sorted.
    Refused(Vec<Iri>),
}

impl AcceptedBundle {
    /// Judges the proposals against the share's branch at `head`. `key` signed the bundle.
    ///
    /// While the share waits for versions that this gateway has lost, nothing is refused. The lost versions were ours,
    /// and may be of objects that the partner may not write. Such a bundle waits for a review instead.
    pub fn judge(
        db: &mut DatasetSession,
        head: &Point,
        share: &Share,
        frame: &Frame,
        key: Did,
        proposals: Vec<Proposal>,
    ) -> Result<Judgement> {
        let objects = proposals.iter().map(|one| one.object.clone()).collect();
        let Unaccepted { refused, shared_beyond } = judge(db, head, share, frame, proposals)?;
        if !refused.is_empty() && !share.contact.awaits_repair {
            return Ok(Judgement::Refused(refused));
        }
        let sender = Sender { partner: share.partner.clone(), key };
        let reaches_beyond_share = refused.len() + shared_beyond.len() > 0;
        Ok(Judgement::Accepted(Self { sender, objects, reaches_beyond_share }))
    }

    /// Whether the bundle also affects objects outside the share. The partner cannot know of those objects, so the
    /// bundle waits for a review and is not refused.
    pub fn reaches_beyond_share(&self) -> bool {
        self.reaches_beyond_share
    }

    pub fn sender(&self) -> &Sender {
        &self.sender
    }

    /// The objects that differ from the branch or bring a version.
    pub fn objects(&self) -> &HashSet<Iri> {
        &self.objects
    }
}

/// Refuses the proposals unless the share accepts them all.
pub fn require_accepted(
    db: &mut DatasetSession,
    point: &Point,
    share: &Share,
    frame: &Frame,
    proposals: Vec<Proposal>,
) -> Result<()> {
    let Unaccepted { refused, shared_beyond } = judge(db, point, share, frame, proposals)?;
    refuse_any(Vec::from_iter(BTreeSet::from_iter(refused.into_iter().chain(shared_beyond))))
}

fn refuse_any(objects: Vec<Iri>) -> Result<()> {
    if objects.is_empty() { Ok(()) } else { Err(ExchangeError::NotAccepted(objects).into()) }
}

fn judge(
    db: &mut DatasetSession,
    point: &Point,
    share: &Share,
    frame: &Frame,
    mut proposals: Vec<Proposal>,
) -> Result<Unaccepted> {
    let fits = |one: &Proposal| {
        [&one.before, &one.after]
            .iter()
            .all(|state| state.is_empty() || share.accepts.fits_alone(&one.object, state))
    };
    let doubtful: Vec<_> = proposals.iter().filter(|one| !fits(one)).map(|one| one.object.clone()).collect();
    let mut versions = db.all_versions(&doubtful)?;
    versions.sort_unstable_by_key(|(_, record)| std::cmp::Reverse(record.arrival));
    let first: HashMap<_, _> = versions.into_iter().map(|(object, record)| (object, record.id)).collect();
    let iris: HashMap<_, _> = db.ids(&doubtful)?.into_iter().collect();
    let theirs: HashSet<_> = (db.shared_versions(share.id, iris.keys().copied())?.into_iter())
        .filter(|row| row.is_theirs && first.get(&iris[&row.object]) == Some(&row.version))
        .map(|row| &iris[&row.object])
        .collect();
    proposals.iter_mut().for_each(|one| one.is_theirs = theirs.contains(&one.object));
    let terms = Terms { sends: &share.sends, accepts: &share.accepts };
    with_reader(db, point, &Seen::default(), |reader| unaccepted(reader, frame, terms, &proposals))
}

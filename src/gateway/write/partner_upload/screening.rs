//! Keeps a partner's upload within its share: which objects the upload may describe, and which it may delete.

use super::PartnerUpload;
use crate::{
    exchange,
    gateway::{
        Result,
        exchange_error::ExchangeError,
        sharing::{BATCH, held},
        snapshot::{current, with_reader},
    },
    history::Side,
    object::{self, Split, VersionIri},
    rdf::Iri,
    store::{DatasetSession, ObjectId, Point, Seen},
};

impl PartnerUpload {
    /// Refuses a document that describes a node of an object that the partner has not been shown. The answer must not
    /// reveal whether the document would have changed that object.
    pub(super) fn screen(&self, db: &mut DatasetSession, point: &Point, split: &Split) -> Result<()> {
        let nodes = |sent: &'_ object::Object| {
            Vec::from_iter(
                object::nodes(&sent.content).into_iter().map(Iri::checked).chain([sent.iri.clone()]),
            )
        };
        let touched = with_reader(db, point, &Seen::default(), |reader| {
            reader.load_holders(Side::Current, split.objects.iter().flat_map(nodes))?;
            reader.load_states(Side::Current, split.objects.iter().map(|sent| &sent.iri))?;
            let versions = |sent: &object::Object| {
                let holders =
                    nodes(sent).into_iter().filter_map(|node| reader.holder(Side::Current, &node).cloned());
                Vec::from_iter(
                    holders
                        .chain([sent.iri.clone()])
                        .filter_map(|object| reader.version_iri(Side::Current, &object)),
                )
            };
            Ok(Vec::from_iter(split.objects.iter().map(versions)))
        })?;
        let held = held(db, self.share.id, touched.iter().flatten())?;
        let is_hidden = |versions: &Vec<VersionIri>| versions.iter().any(|version| !held.contains(version));
        if !touched.iter().any(is_hidden) {
            return Ok(());
        }
        let mut accepts = exchange::Scope::new(&self.share.accepts);
        let states = split.objects.iter().map(|sent| (&sent.iri, &sent.content));
        with_reader(db, point, &Seen::default(), |reader| accepts.load(reader, states))?;
        let refused = split.objects.iter().zip(&touched).filter(|(sent, versions)| {
            is_hidden(versions) || (versions.is_empty() && !accepts.fits(&sent.iri, &sent.content))
        });
        Err(ExchangeError::NotAccepted(refused.map(|(sent, _)| sent.iri.clone()).collect()).into())
    }

    /// The objects that the share both sends and accepts, sorted, by the partner's names.
    pub(super) fn scope(&self, db: &mut DatasetSession, point: &Point) -> Result<Vec<Iri>> {
        let (mut scope, mut after) = (Vec::new(), ObjectId::default());
        let mut accepts = exchange::Scope::new(&self.share.accepts);
        loop {
            let members = db.members_after(self.share.id, after, BATCH)?;
            let Some((last, _)) = members.last() else { break };
            after = *last;
            let live = members.into_iter().filter(|(_, member)| member.is_live()).map(|(id, _)| id);
            let objects = Vec::from_iter(db.iris(live)?);
            let mut found = current(db, point, objects)?;
            let states = found.iter().filter_map(|one| Some((&one.version.object, one.content.as_ref()?)));
            with_reader(db, point, &Seen::default(), |reader| accepts.load(reader, states))?;
            found.retain(|one| {
                one.content.as_ref().is_some_and(|content| accepts.fits(&one.version.object, content))
            });
            let held = held(db, self.share.id, found.iter().map(|one| &one.version))?;
            let shown = self
                .lens
                .ids(db, found.iter().map(|one| &one.version).filter(|version| held.contains(*version)))?;
            scope.extend(shown.into_values().map(|version| version.object));
            db.forget_ids();
        }
        scope.sort_unstable();
        Ok(scope)
    }
}

//! Creating, showing and deleting datasets.

use super::{Access, Error, Gateway, Result, now, page, snapshot::expand_terms};
use crate::{
    api::{DatasetInfo, DatasetList, DatasetSettings, PageQuery},
    history::FrameRef,
    jsonld::{Frame, ReadOptions},
    model::{At, DatasetName, RefName, Role},
    patch::Identifying,
    rdf::Hash,
    store::{DatasetRecord, DatasetSession, Head, Settings},
};

fn head_of_main(db: &mut DatasetSession) -> Result<Option<Head>> {
    Ok(db.find_ref(&RefName::main())?.and_then(|main| main.point.head))
}

fn info(db: &mut DatasetSession) -> Result<DatasetInfo> {
    let head = head_of_main(db)?;
    let DatasetRecord { name, created, settings, frame, .. } = db.dataset.clone();
    let Settings { base_iri, strict, mentions, graphs, identifying } = settings;
    let frame_hash = head.map(|head| head.frame).or(frame).map(|frame| frame.hash);
    Ok(DatasetInfo {
        name,
        created,
        base_iri,
        strict,
        mentions,
        graphs,
        functional: identifying.functional,
        inverse_functional: identifying.inverse_functional,
        frame_hash,
        head: head.map(|head| head.id),
    })
}

impl Gateway {
    /// Creates the dataset or replaces its settings, and tells whether it is new.
    pub fn put_dataset(
        &self,
        access: &Access,
        name: &DatasetName,
        request: DatasetSettings,
    ) -> Result<(DatasetInfo, bool)> {
        access.require(Role::Admin, name)?;
        let DatasetSettings { frame, base_iri, strict, mentions, graphs, functional, inverse_functional } =
            request;
        let options =
            ReadOptions { base: base_iri.clone(), limits: self.limits.document, ..ReadOptions::default() };
        let contexts = self.current_contexts()?;
        let frame = frame.map(|frame| Frame::parse(frame.get(), &options, &contexts)).transpose()?;

        let _permit = self.write_queue.wait(name)?;
        let mut session = self.store.lock(name)?;
        let created = session.create_dataset(name, now())?;
        let mut db = self.open_dataset(session, access, name)?;
        let mut initial = db.dataset.frame;
        match (frame, head_of_main(&mut db)?) {
            (Some(frame), Some(head)) if frame.hash() != head.frame.hash => {
                return Err(Error::DatasetFrameDiffers);
            }
            (Some(frame), None) => {
                db.save_frame(&frame, &contexts)?;
                initial = Some(FrameRef::of(&frame));
            }
            _ => {}
        }
        let in_force = head_of_main(&mut db)?.map(|head| head.frame).or(initial);
        let compiled = self.contexts.compiled_frame(&mut db, in_force)?;
        let identifying = Identifying {
            functional: expand_terms(&compiled, &functional)?,
            inverse_functional: expand_terms(&compiled, &inverse_functional)?,
        };
        db.configure(Settings { base_iri, strict, mentions, graphs, identifying }, initial)?;
        let info = info(&mut db)?;
        db.session.commit()?;
        Ok((info, created))
    }

    pub fn dataset(&self, access: &Access, name: &DatasetName) -> Result<DatasetInfo> {
        info(&mut self.enter(access, Role::Read, name)?)
    }

    pub fn datasets(&self, access: &Access, query: &PageQuery) -> Result<DatasetList> {
        access.refuse_guest()?;
        let mut session = self.store.read()?;
        let visible = |after: &str, limit| {
            let mut records =
                session.datasets(after, if access.datasets.is_some() { usize::MAX } else { limit })?;
            records.retain(|record| access.applies_to(&record.name));
            Ok(records)
        };
        let (records, next) = page::by_name(query, visible, |record| record.name.to_string())?;
        let mut datasets = Vec::new();
        for record in records {
            let mut db = session.enter(record);
            datasets.push(info(&mut db)?);
            session = db.session;
        }
        Ok(DatasetList { datasets, next })
    }

    pub fn delete_dataset(&self, access: &Access, name: &DatasetName) -> Result<()> {
        let mut transaction = self.begin(access, Role::Admin, name)?;
        transaction.db.delete_dataset()?;
        self.queries.forget(name);
        transaction.finish(false)
    }

    /// The frame in force, as it was sent, with its hash.
    pub fn frame(&self, access: &Access, name: &DatasetName, at: Option<&At>) -> Result<(String, Hash)> {
        let compiled = self.snapshot_as_guest(access, name, at)?.compiled_frame()?;
        Ok((compiled.frame.source().to_owned(), compiled.id.hash))
    }
}

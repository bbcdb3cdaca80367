//! Answers that may be too large to hold. History does not change, so a stream holds no transaction, and no
//! connection between its chunks.

use crate::{
    gateway::{Caller, Gateway, Missing, Result},
    model::Role,
    store::{DatasetRecord, DatasetSession},
};

pub enum Text {
    Whole(String),
    Streamed(Box<Stream>),
}

/// The source of a streamed answer. All checks that could refuse the answer have been made before.
pub(super) trait Source: Send {
    /// Appends a little more, or nothing, and tells whether the answer goes on after that.
    fn write_next(&mut self, gateway: &Gateway, db: &mut DatasetSession, out: &mut String) -> Result<bool>;
}

pub struct Stream {
    caller: Caller,
    dataset: DatasetRecord,
    /// What to send before the next chunk.
    pending: String,
    /// `None` at the end.
    source: Option<Box<dyn Source>>,
}

impl Text {
    pub(super) fn streamed(
        caller: &Caller,
        dataset: DatasetRecord,
        opening: String,
        rest: impl Source + 'static,
    ) -> Self {
        Self::Streamed(Box::new(Stream {
            caller: caller.clone(),
            dataset,
            pending: opening,
            source: Some(Box::new(rest)),
        }))
    }
}

impl Stream {
    /// The next piece of text, which is never empty; `None` after the last.
    pub fn next_chunk(&mut self, gateway: &Gateway) -> Result<Option<String>> {
        let mut out = std::mem::take(&mut self.pending);
        while out.is_empty()
            && let Some(source) = &mut self.source
        {
            let goes_on = source.write_next(
                gateway,
                &mut gateway.store.read()?.enter(self.dataset.clone()),
                &mut out,
            )?;
            if !goes_on {
                require_still_there(gateway, &self.caller, &self.dataset)?;
                self.source = None;
            }
        }
        Ok(Some(out).filter(|out| !out.is_empty()))
    }
}

/// Fails if the caller has lost access or the dataset was deleted during an answer, which must not look complete then.
pub fn require_still_there(gateway: &Gateway, caller: &Caller, dataset: &DatasetRecord) -> Result<()> {
    let now = gateway.dataset_or_share(caller, &dataset.name).open(Role::Read)?;
    if now.dataset.is(dataset) { Ok(()) } else { Err(Missing::Dataset(dataset.name.clone()).into()) }
}

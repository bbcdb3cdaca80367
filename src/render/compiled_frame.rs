//! A frame that is ready to write documents in its terms.

use std::sync::OnceLock;

use super::Result;
use crate::{
    history::FrameRef,
    jsonld::{Contexts, Frame, ReadOptions, Writer},
    syntax::TurtleWriter,
};

/// A frame with its contexts. Its writers are made when they are first needed, and then kept.
pub struct CompiledFrame {
    pub frame: Frame,
    pub id: FrameRef,
    pub contexts: Contexts,
    writers: OnceLock<(Writer, TurtleWriter)>,
}

impl CompiledFrame {
    pub fn new(frame: Frame, contexts: Contexts) -> Self {
        Self::with_id(FrameRef::of(&frame), frame, contexts)
    }

    /// For a stored frame, whose id is known.
    pub fn with_id(id: FrameRef, frame: Frame, contexts: Contexts) -> Self {
        Self { id, frame, contexts, writers: OnceLock::new() }
    }

    /// The frame `{}`, which makes every named node an object and writes full IRIs.
    pub fn bare(contexts: Contexts) -> Result<Self> {
        Ok(Self::new(Frame::parse("{}", &ReadOptions::default(), &contexts)?, contexts))
    }

    pub fn writers(&self) -> Result<&(Writer, TurtleWriter)> {
        if let Some(writers) = self.writers.get() {
            return Ok(writers);
        }
        let writers = (
            Writer::new(&self.frame, &self.contexts)?,
            TurtleWriter::new(self.frame.prefixes(&self.contexts)),
        );
        Ok(self.writers.get_or_init(|| writers))
    }
}

//! The frames that a dataset has had.

use crate::{
    history::FrameRef,
    jsonld::{Contexts, Frame},
    store::{
        DatasetSession, Error, Result,
        sql::value::{Row, values},
    },
    syntax::Prefixes,
};

impl DatasetSession {
    /// A frame that is stored already keeps its prefixes, so what is read of a frame never changes.
    pub fn save_frame(&mut self, frame: &Frame, prefixes: &Prefixes, contexts: &Contexts) -> Result<()> {
        self.adopt_vocabulary(&frame.vocabulary(contexts))?;
        let FrameRef { hash, source } = FrameRef::of(frame);
        let prefixes = prefixes.iter().next().map(|_| prefixes.clone());
        let row = values![
            self.ds(),
            hash,
            source,
            frame.source().to_owned(),
            frame.expanded().to_owned(),
            prefixes
        ];
        let into = "frame (ds, hash, source_hash, source, expanded, prefixes)";
        self.session.insert(into, "ON CONFLICT DO NOTHING", [row])
    }

    pub fn frame(&mut self, frame: FrameRef) -> Result<(Frame, Prefixes)> {
        let sql =
            "SELECT source, expanded, prefixes FROM frame WHERE ds = $1 AND hash = $2 AND source_hash = $3";
        let restore = |row: &mut Row| {
            let frame = Frame::restore(&row.get::<String>()?, &row.get::<String>()?).ok();
            Ok(frame.zip(Some(row.get::<Option<Prefixes>>()?.unwrap_or_default())))
        };
        let found = self.session.first(sql, &values![self.ds(), frame.hash, frame.source], restore)?;
        found.flatten().ok_or(Error::Damaged("frame"))
    }
}

//! A dataset's SHACL shapes, and the history of which shapes were in force.

use super::{
    DatasetSession, Error, Result,
    sql::value::{Row, values},
};
use crate::{
    object::Timestamp,
    rdf::{Canonical, Hash, Iri},
    syntax::Prefixes,
};

pub struct ShapesChange {
    pub time: Timestamp,
    /// `None` where the shapes were deleted.
    pub hash: Option<Hash>,
    pub agent: Iri,
}

impl DatasetSession {
    pub fn save_shapes(&mut self, statements: &Canonical, prefixes: &Prefixes) -> Result<()> {
        let sql = "INSERT INTO shapes (ds, hash, statements, prefixes) VALUES ($1, $2, $3, $4)
            ON CONFLICT (ds, hash) DO UPDATE SET prefixes = excluded.prefixes";
        self.session.execute(sql, &values![self.ds(), statements.hash(), *statements, *prefixes])
    }

    pub fn shapes(&mut self, hash: Hash) -> Result<(Canonical, Prefixes)> {
        let sql = "SELECT statements, prefixes FROM shapes WHERE ds = $1 AND hash = $2";
        let found = self.session.first(sql, &values![self.ds(), hash], |row| Ok((row.get()?, row.get()?)))?;
        found
            .filter(|(statements, _): &(Canonical, _)| statements.hash() == hash)
            .ok_or(Error::Damaged("shapes"))
    }

    /// Records a change of shapes, and advances the dataset's clock to its time, which must be later than the clock.
    pub fn change_shapes(&mut self, ShapesChange { time, hash, agent }: ShapesChange) -> Result<()> {
        self.session.insert(
            "shapes_change (ds, time, hash, agent)",
            "",
            [values![self.ds(), time, hash, agent]],
        )?;
        self.session.execute("UPDATE dataset SET shapes = $2 WHERE ds = $1", &values![self.ds(), hash])?;
        self.dataset.shapes = hash;
        self.advance_clock(time)
    }

    /// Oldest first.
    pub fn shapes_changes(&mut self) -> Result<Vec<ShapesChange>> {
        let read = |row: &mut Row| Ok(ShapesChange { time: row.get()?, hash: row.get()?, agent: row.get()? });
        self.session.all(
            "SELECT time, hash, agent FROM shapes_change WHERE ds = $1 ORDER BY time",
            &values![self.ds()],
            read,
        )
    }
}

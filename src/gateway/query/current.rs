//! A copy of the objects at one point of history. Moving it costs what differs between the points.

use super::mirrors::Mirror;
use crate::{
    gateway::{Result, snapshot::spans},
    history::Span,
    object::VersionIri,
    query::Projection,
    rdf::Canonical,
    store::{DatasetSession, Point},
};

pub const BATCH: usize = 2000;

#[derive(Default)]
pub struct Current<P> {
    pub projection: P,
    point: Point,
}

impl<P: Projection> Mirror for Current<P> {
    type Place = Point;

    fn is_at(&self, point: &Point) -> bool {
        self.point.commit() == point.commit()
    }

    fn move_to(&mut self, db: &mut DatasetSession, point: &Point) -> Result<usize> {
        // A version can give way to another that has the same statements, and a projection knows
        // versions by name.
        let changed = spans(db, [&self.point, point], |span| span.versions[0] != span.versions[1])?;
        let live = |side: usize| {
            let version = move |span: &Span| Some(span.versions[side]?.of(&span.object));
            changed.iter().filter_map(version).filter(|version| !version.id.is_deletion())
        };
        live(0).for_each(|version| self.projection.remove(&version));
        let added: Vec<VersionIri> = live(1).collect();
        for batch in added.chunks(BATCH) {
            let contents = db.readable_contents(batch)?;
            for version in batch {
                self.projection.add(version, contents.get(version).unwrap_or(&Canonical::default()));
            }
        }
        self.projection.settle();
        self.point = point.clone();
        Ok(added.len())
    }

    fn is_wasteful(&self) -> bool {
        self.projection.is_wasteful()
    }
}

//! Streams a patch that is too large to hold in memory. The whole patch is tried out before its first byte is sent,
//! since it cannot be refused after that.

use super::{PatchText, parts::Parts};
use crate::{
    gateway::{
        Error, Gateway, Result,
        log::{Text, Touched, text::Source},
        snapshot::Snapshot,
    },
    patch::{self, Diff, Inexpressible, MoveFilter, Moves, PartWriter},
    rdf::{Budget, Reservation},
    store::{DatasetRecord, DatasetSession},
};

struct PatchStream {
    touched: Touched,
    writer: PartWriter,
    parts: Parts,
    moves: Moves,
    /// The memory that the largest part takes.
    largest: usize,
    memory: Reservation,
}

pub fn begin(snapshot: Snapshot<'_>, touched: Touched, writer: PartWriter) -> Result<PatchText> {
    let Snapshot { gateway, caller, db: DatasetSession { session, dataset, .. }, .. } = snapshot;
    drop(session);
    let (parts, moves, memory) = Default::default();
    let mut stream = PatchStream { touched, writer, parts, moves, largest: 0, memory };
    stream.rehearse(gateway, &dataset)?;
    let (media_type, is_strong) = (stream.writer.media_type(), stream.writer.is_strong());
    Ok(PatchText {
        text: Text::streamed(caller, dataset, stream.writer.opening(), stream),
        media_type,
        is_strong,
    })
}

impl PatchStream {
    /// The next part, without the statements that only moved between objects, and the budget for further work on it.
    fn next_part(&mut self, gateway: &Gateway, db: &mut DatasetSession) -> Result<Option<(Diff, Budget)>> {
        let Self { touched, writer, parts, moves, largest, memory } = self;
        let mut reserve = |bytes: usize| -> Result<()> {
            *largest = bytes.max(*largest);
            Ok(memory.resize(*largest + writer.bytes() + moves.bytes())?)
        };
        let Some(part) = parts.next(db, touched, &mut reserve)? else { return Ok(None) };
        let budget = gateway.limits.planning_budget();
        let mut diff = writer.form(Diff::new(&part.revisions, &part.around, Some(writer.format), &budget)?);
        moves.drop_from(&mut diff, &budget)?;
        Ok(Some((diff, budget)))
    }

    /// Goes through all parts once.
    fn pass(
        &mut self,
        gateway: &Gateway,
        dataset: &DatasetRecord,
        mut visit: impl FnMut(&mut PartWriter, &Diff, &Budget) -> Result<()>,
    ) -> Result<()> {
        loop {
            let part = self.next_part(gateway, &mut gateway.store.read()?.enter(dataset.clone()))?;
            let Some((diff, budget)) = part else { break };
            visit(&mut self.writer, &diff, &budget)?;
        }
        self.parts = Parts::default();
        self.moves.rewind();
        Ok(())
    }

    fn rehearse(&mut self, gateway: &Gateway, dataset: &DatasetRecord) -> Result<()> {
        let refused = |cause: Inexpressible| patch::Error::from(cause);
        // Nothing moves on the way from or to the empty dataset.
        if self.touched.points().iter().all(|point| point.head.is_some()) {
            let mut memory = Reservation::of(MoveFilter::BYTES)?;
            let (unrehearsed, mut filter, mut verdict) = (self.writer.clone(), MoveFilter::default(), Ok(()));
            self.pass(gateway, dataset, |writer, diff, budget| {
                verdict = verdict.and_then(|()| writer.rehearse(diff));
                Ok(filter.note(diff, budget)?)
            })?;
            if filter.suspects_any() {
                let mut suspects = [Vec::new(), Vec::new()];
                self.pass(gateway, dataset, |_, diff, budget| {
                    filter.collect(diff, budget, &mut suspects)?;
                    let bytes: usize = suspects.iter().map(|hashes| size_of_val(&hashes[..])).sum();
                    Ok(memory.resize(MoveFilter::BYTES + bytes)?)
                })?;
                self.moves = Moves::among(suspects);
            }
            if self.moves.is_empty() {
                return Ok(verdict.map_err(refused)?);
            }
            self.writer = unrehearsed;
        }
        self.pass(gateway, dataset, |writer, diff, _| Ok(writer.rehearse(diff).map_err(refused)?))
    }
}

impl Source for PatchStream {
    fn write_next(&mut self, gateway: &Gateway, db: &mut DatasetSession, out: &mut String) -> Result<bool> {
        let Some((diff, _)) = self.next_part(gateway, db)? else {
            let changed =
                || Error::Internal("statements were erased or deleted while their patch was sent".to_owned());
            out.push_str(self.writer.closing().ok_or_else(changed)?);
            return Ok(false);
        };
        self.writer.write(diff, out).map_err(patch::Error::from)?;
        Ok(true)
    }
}

//! The answer about a large commit or its speech act: a template, whose lists are filled a batch at a time.

use std::collections::VecDeque;

use super::object_changes;
use crate::{
    gateway::{
        Gateway, Result,
        log::{
            manifest::{self, Outline},
            text::Source,
        },
    },
    history::{Commit, ManifestWriter},
    render::{List, Section},
    store::{DatasetSession, EntryReader, Point},
};

/// How many ids of propositions are written at a time.
const IDS: usize = 8192;

pub struct CommitStream {
    commit: Commit,
    outline: Outline,
    revised: Point,
    sections: VecDeque<Section>,
    /// The progress through the first section's list; `None` before it has begun.
    progress: Option<Progress>,
}

struct Progress {
    entries: EntryReader,
    manifest: ManifestWriter,
    ids: usize,
}

impl CommitStream {
    pub fn new(sections: Vec<Section>, commit: Commit, outline: Outline, revised: Point) -> Self {
        Self { commit, outline, revised, sections: sections.into(), progress: None }
    }
}

impl Source for CommitStream {
    fn write_next(&mut self, _: &Gateway, db: &mut DatasetSession, out: &mut String) -> Result<bool> {
        let Some(Section { text, list: Some(list) }) = self.sections.front_mut() else {
            out.extend(self.sections.drain(..).map(|last| last.text));
            return Ok(false);
        };
        if self.progress.is_none() {
            out.push_str(text);
            if list.of == List::Manifest {
                list.write_text(&self.outline.opening(db, &self.commit)?, out);
            }
        }
        let Progress { entries, manifest, ids } = self.progress.get_or_insert_with(|| Progress {
            entries: db.entry_reader(self.commit.time),
            manifest: ManifestWriter::default(),
            ids: 0,
        });
        let goes_on = match list.of {
            List::Propositions(action) => {
                let all = self.outline.with_action(action);
                all.iter().skip(*ids).take(IDS).for_each(|(_, id)| list.write_proposition(*id, out));
                *ids += IDS;
                *ids < all.len()
            }
            List::Changes => {
                let batch = entries.next(db)?;
                let changes = batch.as_ref().map_or(&[][..], |batch| &batch.changes);
                object_changes(db, changes, &self.revised)?
                    .iter()
                    .for_each(|change| list.write_change(change, out));
                batch.is_some()
            }
            List::Manifest => {
                let (batch, mut text) = (entries.next(db)?, String::new());
                match &batch {
                    Some(batch) => _ = manifest::list(db, &batch.changes, manifest, &mut text)?,
                    None => text.push_str(ManifestWriter::CLOSING),
                }
                list.write_text(&text, out);
                batch.is_some()
            }
        };
        if !goes_on {
            self.sections.pop_front();
            self.progress = None;
        }
        Ok(true)
    }
}

//! The base that an uploaded file carries. Uploading does not change the file, so the gateway remembers what each
//! person's uploads of the file have added to its base.

use crate::{
    gateway::{Result, commit::Transaction},
    model::{BaseMark, BasedOn, RefName, ReviewId, ReviewStatus},
    rdf::Hash,
    store::{DatasetSession, Review},
};

pub struct FileBase {
    /// `None` for a file whose uploads are not remembered.
    key: Option<Hash>,
    /// What the caller has seen, going by the file.
    pub based_on: BasedOn,
    pub is_whole: bool,
}

impl FileBase {
    /// The base of a file whose mark the caller may use. It includes the caller's uploads of the file to the branch,
    /// to drafts that have been published, and to an open draft that this upload `joins`.
    pub fn of(
        Transaction { db, caller, .. }: &mut Transaction<'_>,
        mark: BaseMark,
        branch: &RefName,
        joins: impl Fn(&Review) -> bool,
    ) -> Result<Self> {
        let key = (mark.file != BaseMark::UNREMEMBERED)
            .then(|| Hash::of(format!("file {mark} {} {branch}", caller.agent())));
        let mut file = Self { key, based_on: BasedOn::base(mark.base), is_whole: mark.is_whole };
        for (review, based_on) in key.map(|key| db.file_bases(key)).transpose()?.unwrap_or_default() {
            let review = review.map(|id| db.review(id)).transpose()?.flatten();
            let counts = |review: Review| match review.status {
                ReviewStatus::Open => joins(&review),
                closed => closed == ReviewStatus::Published,
            };
            if review.is_none_or(counts) {
                file.based_on = based_on;
                break;
            }
        }
        Ok(file)
    }

    /// Remembers the `nextBasedOn` of an upload that went to this review's draft, or else to the branch.
    pub fn move_on(&self, db: &mut DatasetSession, review: Option<ReviewId>, next: &BasedOn) -> Result<()> {
        if let Some(key) = self.key.filter(|_| *next != self.based_on) {
            db.save_file_base(key, review, next)?;
        }
        Ok(())
    }
}

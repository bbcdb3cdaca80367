//! A share that names an object goes on naming it after a rename.

use super::{plan::CommitPlan, transaction::Transaction};
use crate::{gateway::Result, history::Rename, store::Share};

impl CommitPlan {
    /// Applies the plan's renames to the share's rules, and returns whether they have changed. An `except` follows a
    /// rename at once, wherever it is made. The other rules follow only when the rename is on the share's branch.
    pub fn carry_renames_into(&self, share: &mut Share) -> bool {
        let widens = !self.target.is_draft() && self.target.branch == share.branch;
        // One bundle or merge can bring several renames of one object.
        let mut renames = Vec::from_iter(&self.history.renames);
        renames.sort_by_key(|rename| rename.deletion.id.time);
        let mut has_changed = false;
        for Rename { deletion, to } in renames {
            for selection in [&mut share.sends, &mut share.accepts] {
                has_changed |= selection.follow_rename(&deletion.object, to, widens);
            }
        }
        has_changed
    }
}

impl Transaction<'_> {
    pub(super) fn carry_renames_into_shares(&mut self, plan: &CommitPlan) -> Result<()> {
        let shares = if plan.history.renames.is_empty() { Vec::new() } else { self.db.shares()? };
        for mut share in shares {
            if plan.carry_renames_into(&mut share) {
                self.db.save_share(&share)?;
            }
        }
        Ok(())
    }
}

//! Setting, reading and proposing a dataset's tables.

use super::SeenSetting;
use crate::{
    api::TableList,
    gateway::{
        Error, Missing, Result,
        auth::{DatasetHandle, Handle},
    },
    model::{AuditAction, Role, TableName},
    table::{Table, TableDefinition},
};

const MAX_TABLES: usize = 1_000;

impl<Extent> Handle<'_, Extent> {
    pub fn tables(&self) -> Result<TableList> {
        Ok(TableList { tables: self.open(Role::Read)?.tables()?.into_iter().map(Into::into).collect() })
    }

    pub fn table(&self, name: &TableName) -> Result<TableDefinition> {
        Ok(self.open(Role::Read)?.table(name)?.ok_or_else(|| Missing::Table(name.clone()))?)
    }
}

impl DatasetHandle<'_> {
    /// Checks the table against the frame of `main`. Tells whether it is new.
    pub fn put_table(
        &self,
        name: &TableName,
        definition: TableDefinition,
        seen: SeenSetting,
    ) -> Result<(TableDefinition, bool)> {
        self.require(Role::Admin)?;
        let mut snapshot = self.snapshot(None)?;
        let compiled = snapshot.compiled_frame()?;
        let Table { definition, .. } =
            Table::new(definition, &compiled.frame, &compiled.contexts, &snapshot.db.dataset.settings.keys)?;
        drop(snapshot);
        let mut transaction = self.begin(Role::Admin)?;
        let stored = transaction.db.table(name)?.map(|stored| stored.hash()).transpose()?;
        let is_new = stored.is_none();
        if !is_new && matches!(seen, SeenSetting::Exactly(None)) {
            return Err(Error::InvalidBody("a table has that name already; choose another"));
        }
        seen.require(stored)?;
        if is_new && transaction.db.tables()?.len() >= MAX_TABLES {
            return Err(Error::InvalidBody("a dataset can have 1,000 tables; delete one first"));
        }
        transaction.db.save_table(name, &definition)?;
        transaction.finish_with(self.event(AuditAction::TableSet).about(name)).map(|()| (definition, is_new))
    }

    pub fn delete_table(&self, name: &TableName) -> Result<()> {
        let mut transaction = self.begin(Role::Admin)?;
        transaction.db.table(name)?.ok_or_else(|| Missing::Table(name.clone()))?;
        transaction.db.delete_table(name)?;
        transaction.finish_with(self.event(AuditAction::TableDeleted).about(name))
    }
}

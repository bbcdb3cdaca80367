//! A dataset's table definitions, which map the columns of spreadsheets.

use super::{DatasetSession, Error, Result, sql::value::values};
use crate::{model::TableName, table::TableDefinition};

fn parsed(text: &str) -> Result<TableDefinition> {
    serde_json::from_str(text).map_err(|_| Error::Damaged("table"))
}

impl DatasetSession {
    /// By name.
    pub fn tables(&mut self) -> Result<Vec<(TableName, TableDefinition)>> {
        let sql = "SELECT name, definition FROM table_mapping WHERE ds = $1";
        let mut all: Vec<(TableName, _)> = self
            .session
            .all(sql, &values![self.ds()], |row| Ok((row.get()?, parsed(&row.get::<String>()?)?)))?;
        all.sort_by(|one, other| one.0.cmp(&other.0));
        Ok(all)
    }

    pub fn table(&mut self, name: &TableName) -> Result<Option<TableDefinition>> {
        let sql = "SELECT definition FROM table_mapping WHERE ds = $1 AND name = $2";
        self.session.first(sql, &values![self.ds(), *name], |row| parsed(&row.get::<String>()?))
    }

    pub fn save_table(&mut self, name: &TableName, definition: &TableDefinition) -> Result<()> {
        let text = serde_json::to_string(definition).map_err(|_| Error::Damaged("table"))?;
        let sql = "INSERT INTO table_mapping (ds, name, definition) VALUES ($1, $2, $3)
            ON CONFLICT (ds, name) DO UPDATE SET definition = excluded.definition";
        self.session.execute(sql, &values![self.ds(), *name, text])
    }

    pub fn delete_table(&mut self, name: &TableName) -> Result<()> {
        self.session
            .execute("DELETE FROM table_mapping WHERE ds = $1 AND name = $2", &values![self.ds(), *name])
    }
}

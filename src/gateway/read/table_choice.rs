//! Which table maps the rows of a download: a stored one, or one that is suggested from the data.

use crate::{
    gateway::{
        Error, Missing, Result,
        auth::{DatasetHandle, Handle, Narrowed},
        contexts::expand_type,
        snapshot::Scan,
    },
    history::PostingKey,
    model::{At, Role, TableName},
    rdf::Iri,
    store::AdaptiveBatchSize,
    table::{TableDefinition, TypeSurvey},
};

/// A suggestion is made from about this many nodes.
const SURVEYED: usize = 5_000;

#[derive(Clone, Debug)]
pub enum TableChoice {
    Stored(TableName),
    /// The same data always gives the same suggestion, so a download's table can be found again at its commit.
    Suggested(Iri),
}

impl<Extent> Handle<'_, Extent> {
    /// The stored tables whose rows are objects, each with their type if the frame knows it.
    pub fn table_classes(&self, at: Option<&At>) -> Result<Vec<(TableName, Option<Iri>)>> {
        let mut visible = self.visible(at)?;
        let (compiled, tables) = (visible.snapshot().compiled_frame()?, visible.snapshot().db.tables()?);
        let of_objects =
            tables.into_iter().filter(|(_, table)| table.columns.iter().all(|column| column.owner.is_none()));
        Ok(of_objects
            .map(|(name, table)| (name, expand_type(&compiled, Some(&table.of_type)).ok().flatten()))
            .collect())
    }

    /// The definition of the chosen table. A suggestion is made from all objects, so a partner cannot ask for one.
    pub(in crate::gateway) fn definition(
        &self,
        choice: &TableChoice,
        at: Option<&At>,
    ) -> Result<TableDefinition> {
        match (choice, self.narrow()) {
            (TableChoice::Stored(name), _) => {
                Ok(self.open(Role::Read)?.table(name)?.ok_or_else(|| Missing::Table(name.clone()))?)
            }
            (TableChoice::Suggested(class), Narrowed::Dataset(dataset)) => dataset.suggest_table(class, at),
            (TableChoice::Suggested(_), Narrowed::Share(_)) => Err(Error::ShareToken),
        }
    }
}

impl DatasetHandle<'_> {
    /// A table for the objects of a type or, if no object has it, for the parts.
    pub fn suggest_table(&self, of_type: &str, at: Option<&At>) -> Result<TableDefinition> {
        let mut snapshot = self.snapshot(at)?;
        let compiled = snapshot.compiled_frame()?;
        let class =
            expand_type(&compiled, Some(of_type))?.ok_or_else(|| Error::UnknownType(of_type.to_owned()))?;
        let (keys, mut survey) = ([PostingKey::of_type(&class)], TypeSurvey::new(class));
        for keys in [Some(&keys[..]), None] {
            let (mut scan, size) = (Scan { keys, ..Scan::default() }, AdaptiveBatchSize::default().get());
            let is_needed = survey.rows() == 0;
            while is_needed
                && survey.rows() < SURVEYED
                && let Some(objects) = scan.next(&mut snapshot, size)?
            {
                for one in objects {
                    one.content.iter().for_each(|content| survey.add(&one.version.object, content));
                }
            }
        }
        Ok(survey.table(&compiled.frame, &compiled.contexts, &snapshot.db.dataset.settings.keys)?)
    }
}

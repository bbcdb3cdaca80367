//! Grants, which turn an identity provider's claims into roles, and the names of the people who sign in through it.

use crate::{
    model::{GrantName, Note},
    rdf::{Hash, Iri},
    store::{
        Result, Rights, Session,
        sql::value::{Row, values},
    },
};

pub struct GrantRecord {
    pub name: GrantName,
    pub claim: Note,
    pub value: Note,
    pub rights: Rights,
}

impl Session {
    /// In the order of their names.
    pub fn grants(&mut self) -> Result<Vec<GrantRecord>> {
        let sql = format!("SELECT name, claim, value, {} FROM role_grant t", Rights::COLUMNS);
        let mut grants = self.all(&sql, &[], |row| {
            Ok(GrantRecord {
                name: row.get()?,
                claim: row.get()?,
                value: row.get()?,
                rights: Rights::read(row)?,
            })
        })?;
        grants.sort_unstable_by(|one, other| one.name.cmp(&other.name));
        Ok(grants)
    }

    pub fn save_grant(&mut self, GrantRecord { name, claim, value, rights }: &GrantRecord) -> Result<()> {
        let conflict = "ON CONFLICT (name) DO UPDATE SET claim = excluded.claim, value = excluded.value,
            role = excluded.role, datasets = excluded.datasets, share = excluded.share";
        let row = Vec::from_iter(values![*name, *claim, *value].into_iter().chain(rights.values()));
        self.insert("role_grant (name, claim, value, role, datasets, share)", conflict, [row])
    }

    pub fn delete_grant(&mut self, name: &GrantName) -> Result<()> {
        self.execute("DELETE FROM role_grant WHERE name = $1", &values![*name])
    }

    pub fn name_of(&mut self, agent: &Iri) -> Result<Option<String>> {
        self.first("SELECT name FROM person WHERE key = $1", &values![Hash::of(agent.as_str())], Row::get)
    }

    pub fn save_name(&mut self, agent: &Iri, name: &str) -> Result<()> {
        let conflict = "ON CONFLICT (key) DO UPDATE SET name = excluded.name";
        self.insert("person (key, name)", conflict, [values![Hash::of(agent.as_str()), name.to_owned()]])
    }
}

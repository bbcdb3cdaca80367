//! The audit trail: a row for each event, whose hash covers the row before it.

use crate::{
    model::{AuditEntry, DatasetName},
    object::Timestamp,
    rdf::{Hash, Iri},
    store::{
        Error, Result, Session,
        sql::value::{Row, values},
    },
};

const COLUMNS: &str = "n, time, agent, action, dataset, subject, detail, hash";
/// An event's detail with its quotes turned into spaces, for finding a dataset's name in it. The event of a token or
/// grant for several datasets lists them there.
const WORDS: &str = "replace(detail, '\"', ' ')";
const BATCH: usize = 5_000;

pub struct AuditFilter {
    /// Only the events with a lower number.
    pub before: i64,
    pub agent: Option<Iri>,
    /// A whole action, or the part before the dot, which matches all actions that start with it.
    pub action: Option<String>,
    pub dataset: Option<DatasetName>,
    pub times: [Timestamp; 2],
}

pub struct AuditRow {
    pub number: i64,
    pub entry: AuditEntry,
    pub hash: Hash,
}

fn row(row: &mut Row) -> Result<AuditRow> {
    Ok(AuditRow {
        number: row.get()?,
        entry: AuditEntry {
            time: row.get()?,
            agent: row.get()?,
            action: row.get()?,
            dataset: row.get()?,
            subject: row.get()?,
            detail: row.get()?,
        },
        hash: row.get()?,
    })
}

impl Session {
    /// Appends an event. Call it last in a transaction, since it locks the counter against all other events until the
    /// transaction ends.
    pub fn add_to_trail(&mut self, entry: &AuditEntry) -> Result<()> {
        let sql = "INSERT INTO counter (name, value) VALUES ('audit', 1)
            ON CONFLICT (name) DO UPDATE SET value = counter.value + 1 RETURNING value";
        let number: i64 = self.first(sql, &[], Row::get)?.ok_or(Error::Damaged("counter"))?;
        let previous =
            self.first("SELECT hash FROM audit_event WHERE n = $1", &values![number - 1], Row::get)?;
        let (hash, AuditEntry { time, agent, action, dataset, subject, detail }) =
            (entry.hash(number, previous), entry);
        let row = values![number, *time, *agent, *action, *dataset, *subject, *detail, hash];
        self.insert(&format!("audit_event ({COLUMNS})"), "", [row])
    }

    /// Newest first.
    pub fn trail(&mut self, filter: AuditFilter, limit: usize) -> Result<Vec<AuditRow>> {
        let AuditFilter { before, agent, action, dataset, times: [since, until] } = filter;
        let sql = format!(
            "SELECT {COLUMNS} FROM audit_event WHERE n < $1 AND time >= $2 AND time <= $3 AND agent = coalesce($4, agent)
             AND coalesce($5 = dataset, $5 IS NULL OR replace({WORDS}, ' ' || $5 || ' ', '') <> {WORDS})
             AND substr(action || '.', 1, length($6)) = $6 ORDER BY n DESC LIMIT $7"
        );
        let action = action.map(|action| action + ".").unwrap_or_default();
        self.all(&sql, &values![before, since, until, agent, dataset, action, limit], row)
    }

    /// The number of the first event that is missing or altered. Call `freeze` on the session first.
    pub fn first_break_in_trail(&mut self) -> Result<Option<i64>> {
        let count: i64 =
            self.first("SELECT value FROM counter WHERE name = 'audit'", &[], Row::get)?.unwrap_or(0);
        let (mut last, mut previous) = (0_i64, None);
        let sql = format!("SELECT {COLUMNS} FROM audit_event WHERE n > $1 ORDER BY n LIMIT {BATCH}");
        loop {
            let rows = self.all(&sql, &values![last], row)?;
            if rows.is_empty() {
                return Ok((last != count).then_some(last.min(count) + 1));
            }
            for AuditRow { number, entry, hash } in rows {
                if number != last + 1 || hash != entry.hash(number, previous) {
                    return Ok(Some(last + 1));
                }
                (last, previous) = (number, Some(hash));
            }
        }
    }
}

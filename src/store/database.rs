//! Opening a database, and bringing its schema up to date.

use std::{borrow::Cow, sync::Arc, time::Duration};

use sqlx::{
    AssertSqlSafe, SqlSafeStr,
    migrate::{Migration, MigrationType, Migrator},
};

use super::{
    Result, Session,
    history::dictionary::Dictionaries,
    sql::{connection::Address, dialect::Dialect, pool::Pool, postgres::Postgres, sqlite::Sqlite},
    standbys::{ReadReport, Standbys},
};
use crate::model::DatasetName;

/// The migrations, in order. So far they only add tables and nullable columns, which is why
/// [`Dump::restore`](super::Dump::restore) can put the rows of an earlier schema into today's tables. A migration that
/// does more needs a change there too.
pub(super) const MIGRATIONS: [(&str, &str); 10] = [
    ("schema", include_str!("../../migrations/0001_schema.sql")),
    ("frame prefixes", include_str!("../../migrations/0002_frame_prefixes.sql")),
    ("dataset keys", include_str!("../../migrations/0003_dataset_keys.sql")),
    ("senders", include_str!("../../migrations/0004_senders.sql")),
    ("entry chunks", include_str!("../../migrations/0005_entry_chunks.sql")),
    ("summaries", include_str!("../../migrations/0006_summaries.sql")),
    ("exchange", include_str!("../../migrations/0007_exchange.sql")),
    ("shapes", include_str!("../../migrations/0008_shapes.sql")),
    ("tables", include_str!("../../migrations/0009_tables.sql")),
    ("organisation", include_str!("../../migrations/0010_organisation.sql")),
];

/// The tables of a dataset that came after the first schema, each with the number of its migration.
pub(super) const LATER_TABLES: [(&str, usize); 20] = [
    ("trail", 4),
    ("sighting", 4),
    ("file_base", 4),
    ("submission", 4),
    ("entry_chunk", 5),
    ("summary", 6),
    ("alias", 7),
    ("pseudonym", 7),
    ("handover", 7),
    ("memo", 7),
    ("delivery", 7),
    ("set_aside", 7),
    ("issue", 7),
    ("sync_schedule", 7),
    ("webhook", 7),
    ("webhook_message", 7),
    ("shapes", 8),
    ("shapes_change", 8),
    ("table_mapping", 9),
    ("review_outcome", 10),
];

/// Like `LATER_TABLES`, for the tables of the whole gateway.
pub(super) const LATER_GATEWAY_TABLES: [(&str, usize); 3] =
    [("role_grant", 10), ("person", 10), ("audit_event", 10)];

/// A writer can wait for another's lock, and a large upload can hold that for minutes.
const WRITER_PATIENCE: Duration = Duration::from_secs(600);
const READER_PATIENCE: Duration = Duration::from_secs(120);
const READER_QUEUEING: Duration = Duration::from_secs(15);

/// The database's connection pools. Readers and writers have separate pools, so that waiting writers cannot starve
/// reads. Contexts and names have a third, since they are looked up by callers that already hold a connection.
pub struct Store {
    readers: Arc<Pool>,
    writers: Arc<Pool>,
    contexts: Arc<Pool>,
    dictionaries: Arc<Dictionaries>,
    standbys: Option<Arc<Standbys>>,
}

impl Store {
    pub fn open(address: &Address) -> Result<Self> {
        migrate(address, MIGRATIONS.len())?;
        let (readers, writers) = if address.dialect() == Dialect::Sqlite { (8, 1) } else { (12, 6) };
        Ok(Self {
            readers: Pool::new(address, readers, READER_QUEUEING, READER_PATIENCE),
            writers: Pool::new(address, writers, WRITER_PATIENCE, WRITER_PATIENCE),
            contexts: Pool::new(address, 2, READER_QUEUEING, READER_PATIENCE),
            dictionaries: Arc::default(),
            standbys: None,
        })
    }

    /// Sends reads to these standbys of the database, if there are any.
    pub fn with_standbys(self, addresses: &[Address]) -> Result<Self> {
        let watch = || Standbys::watch(&self.readers.address, addresses);
        Ok(Self { standbys: (!addresses.is_empty()).then(watch).transpose()?, ..self })
    }

    /// `None` without standbys.
    pub fn read_report(&self) -> Option<ReadReport> {
        self.standbys.as_ref().map(|standbys| standbys.report())
    }

    fn session(&self, pool: &Arc<Pool>) -> Result<Session> {
        Ok(Session::new(pool.lease()?, self.dictionaries.clone()))
    }

    /// A session that sees all that has been committed so far. It may be on a standby.
    pub fn read(&self) -> Result<Session> {
        match &self.standbys {
            Some(standbys) => standbys.session(&self.readers, &self.dictionaries),
            None => self.read_primary(),
        }
    }

    /// A reading session on the primary. Use it for a single small query, which costs less than choosing a standby, and
    /// for what a write reads first.
    pub fn read_primary(&self) -> Result<Session> {
        self.session(&self.readers)
    }

    pub fn read_contexts(&self) -> Result<Session> {
        self.session(&self.contexts)
    }

    /// Begins a transaction, which is rolled back unless it is committed.
    pub fn write(&self) -> Result<Session> {
        let mut session = self.session(&self.writers)?;
        session.begin(None)?;
        Ok(session)
    }

    /// Begins a transaction that holds the write lock of a dataset, which need not exist.
    pub fn lock(&self, dataset: &DatasetName) -> Result<Session> {
        let mut session = self.session(&self.writers)?;
        session.begin(Some(dataset))?;
        Ok(session)
    }
}

/// Applies those of the first `count` migrations that are missing.
pub(super) fn migrate(address: &Address, count: usize) -> Result<()> {
    match address {
        Address::Postgres(server) => {
            Postgres::connect(server, Duration::MAX)?.migrate(&migrator(count, str::to_owned))
        }
        Address::Sqlite(file) => {
            Sqlite::migrate(file, &migrator(count, |sql| sql.replace("/* clustered */", "WITHOUT ROWID")))
        }
    }
}

fn migrator(count: usize, adapt: impl Fn(&str) -> String) -> Migrator {
    let migration = |(version, (name, sql)): (i64, (&'static str, &str))| {
        // The checksum must not depend on how a checkout ends its lines.
        let sql = AssertSqlSafe(adapt(&sql.replace('\r', ""))).into_sql_str();
        Migration::new(version, Cow::Borrowed(name), MigrationType::Simple, sql, false)
    };
    Migrator::with_migrations((1..).zip(MIGRATIONS).take(count).map(migration).collect())
}

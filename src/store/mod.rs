//! The database: Postgres or SQLite, with each query written once.
//!
//! Every call blocks. The gateway runs on threads of its own, so a write cannot be cancelled
//! half-way, and the pure planning code can ask for what it needs as it goes.

mod admin;
mod database;
mod datasets;
mod dump;
mod history;
mod shapes;
mod sharing;
mod sql;
mod standbys;
mod tables;
mod vault;
mod webhooks;

pub use admin::contexts::PinnedContext;
pub use admin::grants::GrantRecord;
pub use admin::sign_ins::SignIn;
pub use admin::tokens::{Rights, TokenRecord};
pub use admin::trail::{AuditFilter, AuditRow};
pub use database::Store;
pub use datasets::{DatasetRecord, DatasetSession, Settings};
pub use dump::{Dump, DumpError, Moved, dump};
pub use history::apply::{CommitWriter, Place, Sender};
pub use history::audit::Table;
pub use history::batch_size::AdaptiveBatchSize;
pub use history::commits::{CommitRecord, Entries, EntryReader, LogFilter};
pub use history::contents::{PackedPlan, Packer};
pub use history::erasures::Erasure;
pub use history::object_set::ObjectSet;
pub use history::objects::ObjectId;
pub use history::read_ahead::FEW;
pub use history::refs::{Annotation, Head, LineId, Point, Ref};
pub use history::reviews::{CommentRecord, Review};
pub use history::stored_history::{Seen, StoredHistory};
pub use history::submissions::Submission;
pub use history::trails::{Sighting, Trail, Walker};
pub use history::versions::{Committed, VersionRecord};
pub use shapes::ShapesChange;
pub use sharing::deliveries::DeliveryRecord;
pub use sharing::embeds::{Embed, Reach, Spot};
pub use sharing::handovers::Handover;
pub use sharing::issues::{IssueRecord, Roster};
pub use sharing::memos::MemoRecord;
pub use sharing::outbox::{Member, SharedVersion};
pub use sharing::partners::Partner;
pub use sharing::schedule::DueSync;
pub use sharing::shares::{Direction, Share, ShareId};
pub use sql::connection::Address;
pub use sql::session::Session;
pub use standbys::ReadReport;
pub use vault::Vault;
pub use webhooks::{DueMessage, Webhook, WebhookMessage};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    #[error(transparent)]
    Migration(#[from] sqlx::migrate::MigrateError),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    NoMemory(#[from] crate::rdf::NoMemory),
    #[error("a stored {0} is damaged")]
    Damaged(&'static str),
    /// The database or its settings cannot be used. The message says what to do.
    #[error("{0}")]
    Unusable(String),
    /// `index` counts the standbys from 0, in the order in which they were given.
    #[error("{fault}")]
    Standby { index: usize, fault: standbys::NoStandby },
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Whether the database is away, busy or full, so that trying again later can work.
    pub fn is_transient(&self) -> bool {
        use rusqlite::ErrorCode::{DatabaseBusy, DatabaseLocked, DiskFull, SystemIoFailure};
        match self {
            Self::Sqlite(error) => {
                matches!(
                    error.sqlite_error_code(),
                    Some(DatabaseBusy | DatabaseLocked | DiskFull | SystemIoFailure)
                )
            }
            // SQLSTATE classes: connection, rollback, resources, operator intervention, system. 25006
            // is a write to a standby that is not promoted yet.
            Self::Database(sqlx::Error::Database(error)) => {
                let code = error.code().unwrap_or_default();
                ["08", "40", "53", "57", "58", "25006"].iter().any(|class| code.starts_with(class))
            }
            Self::Database(error) => {
                matches!(
                    error,
                    sqlx::Error::Io(_)
                        | sqlx::Error::Tls(_)
                        | sqlx::Error::PoolTimedOut
                        | sqlx::Error::PoolClosed
                )
            }
            _ => false,
        }
    }

    /// Wraps this error as a failure of the standby at `index`.
    pub fn at_standby(self, index: usize) -> Self {
        Self::Standby { index, fault: standbys::NoStandby::Failed(self.into()) }
    }

    fn is_timeout(&self) -> bool {
        matches!(self, Self::Database(sqlx::Error::Io(error)) if error.kind() == std::io::ErrorKind::TimedOut)
    }
}

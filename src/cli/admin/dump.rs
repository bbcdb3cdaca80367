//! `framegate dump` and `restore`, which work on the database and need no running gateway.

use std::{io, path::PathBuf};

use clap::Args;

use crate::{
    cli::{
        Connection, Error, Result, database::DatabaseFlag, destination::Destination, output::Output, source,
    },
    gateway::Database,
    store::{self, DumpError, Moved},
};

#[derive(Args)]
pub struct Dump {
    /// The file to write, or - for standard output. It holds the gateway's key, so keep it secret
    file: PathBuf,
    #[command(flatten)]
    database: DatabaseFlag,
}

#[derive(Args)]
pub struct Restore {
    /// A file from `framegate dump`, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    database: DatabaseFlag,
}

impl Dump {
    pub fn run(self, connection: &Connection, out: Output) -> Result {
        let database = self.database.database(connection)?;
        let failure = |cause: DumpError| self.database.failure(connection, "dump", cause);
        if let Database::Sqlite(file) = &database
            && !file.exists()
        {
            return Err(Error::in_file(file)("there is no such database; give --data or --database-url"));
        }
        let address = database.address().map_err(|cause| failure(cause.into()))?;
        let blame = |cause| match cause {
            DumpError::Store(store::Error::Io(cause)) => Error::in_file(&self.file)(cause),
            other => failure(other),
        };
        if self.file == *"-" {
            return store::dump(&address, io::stdout().lock()).map(drop).map_err(blame);
        }
        let mut file = Destination::create_private(&self.file).map_err(Error::in_file(&self.file))?;
        let moved = store::dump(&address, &mut file).map_err(blame)?;
        file.complete().map_err(Error::in_file(&self.file))?;
        tell("Dumped", &moved, out)
    }
}

impl Restore {
    pub fn run(self, connection: &Connection, out: Output) -> Result {
        let database = self.database.database(connection)?;
        let blame = |cause| match cause {
            DumpError::Store(_) | DumpError::InUse => self.database.failure(connection, "restore", cause),
            _ => Error::in_file(&self.file)(cause),
        };
        let dump = store::Dump::open(source::open(&self.file)?).map_err(blame)?;
        self.database.prepare(connection)?;
        let address = database.address().map_err(|cause| blame(cause.into()))?;
        tell("Restored", &dump.restore(&address).map_err(blame)?, out)
    }
}

fn tell(deed: &str, moved: &Moved, out: Output) -> Result {
    if out.json {
        return out.value(moved);
    }
    let mut report = crate::cli::output::Report::default();
    let Moved { datasets, commits, versions } = moved;
    report.heading(deed);
    report.fields(
        [("datasets", datasets), ("commits", commits), ("versions", versions)]
            .map(|(name, count)| (name, Some(count.to_string()))),
    );
    report.to_stdout()
}

//! Reads the recorded files, and starts today's gateway on a copy of a recorded database.

use std::{
    fs,
    io::Read,
    path::{Path, PathBuf},
    process::Command,
};

use flate2::read::GzDecoder;
use serde::de::DeserializeOwned;
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use crate::{
    cli::user::PROGRAM,
    exchange::another,
    harness::{Database, Gateway, Server, Value, process::succeed, text},
};

/// A recording has this in the place of a gateway's URL, whose port differs in each run.
pub const RECORDED_URL: &str = "http://gateway.example";

/// The folder of one release.
pub struct Release(PathBuf);

/// What a release stored and answered on one kind of database.
pub struct Recording(PathBuf);

impl Release {
    pub fn all() -> Vec<Self> {
        let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released")).unwrap();
        let folders = entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_dir());
        let releases: Vec<_> = folders.map(Self).collect();
        assert!(!releases.is_empty(), "tests/released has no recording");
        releases
    }

    pub fn json<T: DeserializeOwned>(&self, name: &str) -> T {
        serde_json::from_slice(&read(&self.0.join(name))).unwrap()
    }

    pub fn on_sqlite(&self) -> Recording {
        Recording(self.0.join("sqlite"))
    }

    /// The recording that was made on the same kind of database.
    pub fn on(&self, kind: &Database) -> Recording {
        kind.url().map_or_else(|| self.on_sqlite(), |_| Recording(self.0.join("postgres")))
    }
}

impl Recording {
    pub fn text(&self, name: &str) -> String {
        String::from_utf8(read(&self.0.join(name))).unwrap()
    }

    /// The client of a recorded token, such as `reader`. `admin` needs none, and `nobody` sends none.
    pub fn caller(&self, gateway: &Gateway, name: &str) -> Gateway {
        let tokens: Value = serde_json::from_str(&self.text("tokens.json")).unwrap();
        match name {
            "admin" => gateway.as_admin(),
            "nobody" => gateway.without("Authorization"),
            _ => gateway.with_token(text(&tokens[name])),
        }
    }

    /// Starts a gateway on a copy of the database of `side`, which is `operator` or `contractor`.
    pub fn open(&self, side: &str, kind: &Database) -> Gateway {
        let database = another(kind);
        match database.url() {
            Some(url) => run_script(url, self.text(&format!("{side}.sql.gz"))),
            None => {
                let file = read(&self.0.join(format!("{side}.sqlite.gz")));
                fs::write(database.folder().join("framegate.sqlite"), file).unwrap();
            }
        }
        Gateway::start(database).at_dataset("plant")
    }

    /// Starts a gateway on a new database, which `framegate restore` has filled from the dump of `side`.
    pub fn restore(&self, side: &str, kind: &Database) -> Gateway {
        let (database, mut command) = (another(kind), Command::new(PROGRAM));
        // One side goes into an unused database that has today's schema already, and the other into an empty one.
        if side == "operator" {
            drop(Server::start(&database, &[]));
        }
        command.env_clear().arg("restore").arg(self.0.join(format!("{side}.fgdump")));
        command.arg("--data").arg(database.folder());
        succeed(command.args(database.url().into_iter().flat_map(|url| ["--database-url", url])));
        Gateway::start(database).at_dataset("plant")
    }
}

/// Reads a file, and decompresses it if its name ends in `.gz`.
fn read(path: &Path) -> Vec<u8> {
    let stored = fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    if path.extension().is_none_or(|extension| extension != "gz") {
        return stored;
    }
    let mut plain = Vec::new();
    GzDecoder::new(&stored[..]).read_to_end(&mut plain).unwrap();
    plain
}

/// Runs all statements of a script that `pg_dump --inserts` wrote.
fn run_script(url: &str, script: String) {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let mut connection = PgConnection::connect(url).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(script)).execute(&mut connection).await.unwrap();
        connection.close().await.unwrap();
    });
}

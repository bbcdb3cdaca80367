//! Taking a gateway back in time.

use std::{fs, path::PathBuf, process::Command};

use tempfile::TempDir;

use super::{Gateway, process::succeed, server::program};

pub enum Backup {
    Dump(TempDir),
    /// A copy of a SQLite database's folder, which no command of the gateway has touched.
    Files(Vec<(PathBuf, Vec<u8>)>),
}

impl Gateway {
    fn run_on_database(&self, verb: &str, folder: &TempDir) {
        let mut command = Command::new(program());
        command
            .env_clear()
            .args([verb, "--data"])
            .arg(self.database().folder())
            .arg(folder.path().join("dump"));
        succeed(command.args(self.database().url().into_iter().flat_map(|url| ["--database-url", url])));
    }

    fn files(&self) -> impl Iterator<Item = PathBuf> {
        fs::read_dir(self.database().folder()).unwrap().map(|entry| entry.unwrap().path())
    }

    pub fn back_up(&self) -> Backup {
        if self.database().url().is_none() {
            self.server().signal("STOP");
            let files = self.files().map(|path| (path.clone(), fs::read(path).unwrap())).collect();
            self.server().signal("CONT");
            return Backup::Files(files);
        }
        let folder = TempDir::new().unwrap();
        self.run_on_database("dump", &folder);
        Backup::Dump(folder)
    }

    /// The gateway has another URL afterwards.
    pub fn restore(&self, backup: &Backup, flags: &[&str]) {
        self.server().kill();
        self.files().for_each(|path| fs::remove_file(path).unwrap());
        match backup {
            Backup::Files(files) => files.iter().for_each(|(path, bytes)| fs::write(path, bytes).unwrap()),
            Backup::Dump(folder) => {
                self.database().sql("DROP SCHEMA public CASCADE");
                self.database().sql("CREATE SCHEMA public");
                self.run_on_database("restore", folder);
            }
        }
        self.restart(flags);
    }
}

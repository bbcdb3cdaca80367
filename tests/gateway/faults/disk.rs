//! A disk that fills up.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::Path,
    process::Command,
};

use crate::harness::{plant::*, process::Cleanup, *};

/// Mounts a small file system on the folder until the result is dropped.
fn small_disk(folder: &Path) -> Cleanup {
    let options = ["-t", "tmpfs", "-o", "size=32m,mode=700", "tmpfs"];
    process::succeed(Command::new("mount").args(options).arg(folder));
    Cleanup::at_the_end(r#"umount -l "$1""#, folder)
}

fn fills_and_recovers(plant: &Gateway, disk: &Path) {
    let (head, ballast) = (plant.head(), disk.join("ballast"));
    let filled = io::copy(&mut io::repeat(0).take(64 << 20), &mut File::create(&ballast).unwrap());
    assert_eq!(filled.unwrap_err().kind(), io::ErrorKind::StorageFull);

    let pumps = || (0..400).map(|number| pump(&format!("F-{number}"), number));
    let refused = plant.write(pumps());
    assert_eq!(refused.header("Retry-After"), "5");
    refused.problem_naming(503, "unavailable", "full");
    assert_eq!(plant.head(), head);

    fs::remove_file(ballast).unwrap();
    plant.write(pumps()).changed(400, 0, 0);
    plant.verifies();
}

#[test]
#[cfg_attr(lacks = "mount", ignore = "needs root, to mount a small disk")]
fn a_full_disk_under_sqlite_gives_503_until_there_is_room() {
    let database = Database::sqlite();
    let disk = small_disk(database.folder());
    let plant = Gateway::start(database).plant();
    fills_and_recovers(&plant, plant.database().folder());
    drop(disk);
}

#[test]
#[cfg_attr(any(lacks = "mount", lacks = "initdb"), ignore = "needs Postgres, and root to mount a small disk")]
fn a_full_disk_under_postgres_gives_503_until_there_is_room() {
    let folder = postgres::server_folder();
    let (_disk, server) = (small_disk(folder.path()), postgres::Cluster::start(true));
    postgres::hand_to_server(folder.path());
    let database = Database::at(server.url());
    database.sql(&format!("CREATE TABLESPACE small LOCATION '{}'", folder.path().display()));
    database.sql("ALTER DATABASE postgres SET default_tablespace = small");
    fills_and_recovers(&Gateway::start(database).plant(), folder.path());
}

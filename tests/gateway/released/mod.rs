//! Holds today's binary to what each release stored, answered and offered. The recordings are in
//! `tests/released`, whose README says what they contain.

mod answers;
mod command_line;
mod comparison;
mod databases;
mod files;
mod interface;
mod openapi;
mod pages;
mod recording;

use crate::harness::rdf::sha256;

/// A database keeps the checksum of each migration that it has run, and a gateway refuses to start if
/// the file has changed since, even in a comment.
#[test]
fn a_released_migration_never_changes() {
    let schema = include_str!("../../../migrations/0001_schema.sql").replace('\r', "");
    let released = "96256abe2a3bbfcafe730818fb32f404c03bd321f8393f6511e03f8e80427574";
    assert_eq!(sha256(schema), released, "put the change in a new migration");
}

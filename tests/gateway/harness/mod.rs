//! Starts gateways, each with a private database, and talks to them.
//!
//! A test is a function of a [`Database`], listed in [`on_both_databases!`]:
//!
//! ```ignore
//! on_both_databases!(an_edit_makes_a_version);
//!
//! fn an_edit_makes_a_version(database: Database) {
//!     let plant = Gateway::start(database).plant();
//!     plant.upload("basedOn=head", &document([pump("P-1", 12)])).changed(0, 1, 0);
//! }
//! ```

mod answer;
pub mod backup;
pub mod branching;
mod database;
mod gateway;
pub mod inputs;
pub mod plant;
pub mod postgres;
pub mod process;
pub mod rdf;
pub mod server;
#[path = "../../../src/testing.rs"]
pub mod testing;
mod wire;

use std::{
    thread,
    time::{Duration, Instant},
};

pub use answer::{Answer, column, text};
pub use database::Database;
pub use gateway::{Gateway, encode};
pub use serde_json::{Value, json};
pub use server::Server;
pub use testing::shared;
pub use wire::Wire;

/// Waits for what another process does. The deadline only keeps a broken test from hanging.
#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !holds() {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        thread::sleep(Duration::from_millis(20));
    }
}

/// Runs each function as the tests `sqlite::<name>` and `postgres::<name>`, with the attributes before it.
macro_rules! on_both_databases {
    ($($(#[$attribute:meta])* $test:ident),* $(,)?) => {
        mod sqlite {$(
            #[test]
            $(#[$attribute])*
            fn $test() {
                super::$test($crate::harness::Database::sqlite());
            }
        )*}

        // A test that lacks two inputs has two reasons to be ignored, and only the first is shown.
        #[allow(unused_attributes)]
        mod postgres {$(
            #[test]
            #[cfg_attr(lacks = "postgres", ignore = "needs Postgres, or TEST_DATABASE_URL")]
            $(#[$attribute])*
            fn $test() {
                super::$test($crate::harness::Database::postgres());
            }
        )*}
    };
}

//! Connections to either database, and running SQL on them. Nothing here knows a table.

pub mod connection;
pub mod dialect;
pub mod pool;
pub mod postgres;
pub mod session;
pub mod sqlite;
pub mod value;
pub mod writes;

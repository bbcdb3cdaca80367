//! Connections to either database, and running SQL on them. The queries on the gateway's tables are elsewhere.

pub mod connection;
pub mod dialect;
pub mod pool;
pub mod postgres;
pub mod session;
pub mod sqlite;
pub mod value;
pub mod writes;

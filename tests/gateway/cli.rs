//! The command line, as people and scripts use it.

mod bases;
mod connection;
mod guides;
mod local;
pub mod manual;
mod serve;
pub mod user;
mod verbs;

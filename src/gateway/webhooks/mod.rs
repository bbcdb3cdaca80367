//! Webhooks: registering them, and sending the messages that the commit path has stored for them.

mod registry;
mod sending;

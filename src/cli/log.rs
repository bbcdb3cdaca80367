//! The log, on standard error. `RUST_LOG` chooses what is in it.

use std::io;

use clap::ValueEnum;
use tracing_subscriber::EnvFilter;

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    /// For people: events and faults
    Text,
    /// For collectors: one object on each line, and one for each request too
    Json,
}

pub fn start(format: LogFormat) {
    let default = match format {
        LogFormat::Text => "warn,framegate=info,framegate::requests=off",
        LogFormat::Json => "warn,framegate=info",
    };
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| EnvFilter::new(default));
    let logger =
        tracing_subscriber::fmt().with_env_filter(filter).with_writer(io::stderr).log_internal_errors(false);
    let colours = anstream::AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never;
    let _ = match format {
        LogFormat::Text => logger.with_ansi(colours).try_init(),
        LogFormat::Json => logger.json().flatten_event(true).with_span_list(false).try_init(),
    };
}

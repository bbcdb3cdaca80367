//! The flags that bound the work on a document, and the load on a gateway.

use std::time::Duration;

use clap::{Args, builder::RangedU64ValueParser};

use crate::{gateway::Limits, jsonld};

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct LimitFlags {
    /// The size of a document, after decompression
    #[arg(long, env = "FRAMEGATE_MAX_BODY_BYTES", value_name = "N", value_parser = up_to(usize::MAX))]
    #[arg(default_value_t = Limits::default().body_bytes)]
    max_body_bytes: usize,
    /// How deep JSON may nest, up to 1024
    #[arg(long, env = "FRAMEGATE_MAX_JSON_DEPTH", value_name = "N")]
    #[arg(value_parser = up_to(jsonld::Limits::MAX_JSON_DEPTH))]
    #[arg(default_value_t = Limits::default().document.json_depth)]
    max_json_depth: usize,
    /// The length of an IRI
    #[arg(long, env = "FRAMEGATE_MAX_IRI_BYTES", value_name = "N", value_parser = up_to(usize::MAX))]
    #[arg(default_value_t = Limits::default().document.iri_bytes)]
    max_iri_bytes: usize,
    /// The size of a document's statements, as N-Quads. Without this flag it rises to 8 times --max-body-bytes
    /// [default: 2147483648]
    #[arg(long, env = "FRAMEGATE_MAX_STATEMENT_BYTES", value_name = "N")]
    max_statement_bytes: Option<u64>,
    /// The nodes that one framing may put out
    #[arg(long, env = "FRAMEGATE_MAX_FRAMED_NODES", value_name = "N", value_parser = up_to(usize::MAX))]
    #[arg(default_value_t = Limits::default().document.framed_nodes)]
    max_framed_nodes: usize,
    /// The work of telling look-alike blank nodes apart
    #[arg(long, env = "FRAMEGATE_MAX_CANONICALIZATION_STEPS", value_name = "N")]
    #[arg(default_value_t = Limits::default().canonicalization_steps)]
    max_canonicalization_steps: u64,
}

#[derive(Args)]
#[command(next_help_heading = "Load")]
pub struct LoadFlags {
    /// The memory that large requests share. One that needs more is refused, but without this flag such a write
    /// runs alone [default: 2147483648]
    #[arg(long, env = "FRAMEGATE_UPLOAD_MEMORY_BYTES", value_name = "N", value_parser = up_to(usize::MAX))]
    pub upload_memory_bytes: Option<usize>,
    /// How long a request waits for that memory before it gets 429
    #[arg(long, env = "FRAMEGATE_UPLOAD_WAIT", value_name = "DURATION", default_value = "60s", value_parser = duration)]
    pub upload_wait: Duration,
    /// How long a client may stall while it sends or reads
    #[arg(long, env = "FRAMEGATE_CLIENT_TIMEOUT", value_name = "DURATION", default_value = "30s", value_parser = duration)]
    pub client_timeout: Duration,
    /// How long a SPARQL query may run
    #[arg(long, env = "FRAMEGATE_QUERY_TIMEOUT", value_name = "DURATION", value_parser = duration)]
    #[arg(default_value = "30s")]
    pub query_timeout: Duration,
    /// The size of a SPARQL query's result
    #[arg(long, env = "FRAMEGATE_MAX_RESULT_BYTES", value_name = "N", value_parser = up_to(usize::MAX))]
    #[arg(default_value_t = Limits::default().query.result_bytes)]
    pub max_result_bytes: usize,
    /// The memory for the copies of datasets that SPARQL queries run on
    #[arg(long, env = "FRAMEGATE_QUERY_MEMORY_BYTES", value_name = "N", value_parser = up_to(usize::MAX))]
    #[arg(default_value_t = 2 << 30)]
    pub query_memory_bytes: usize,
    /// The memory that running SPARQL queries share for their rows and values
    #[arg(long, env = "FRAMEGATE_QUERY_WORK_BYTES", value_name = "N", value_parser = up_to(usize::MAX))]
    #[arg(default_value_t = 1 << 30)]
    pub query_work_bytes: usize,
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let allowed = Duration::from_millis(1)..=Duration::from_secs(24 * 60 * 60);
    let duration = humantime::parse_duration(text).ok().filter(|duration| allowed.contains(duration));
    duration.ok_or("give a time from 1ms to 24h with its unit, such as 30s")
}

fn up_to(most: usize) -> RangedU64ValueParser<usize> {
    (1..=most as u64).into()
}

impl LimitFlags {
    pub fn limits(&self) -> Limits {
        // Whoever raises the limit on bodies means to send more statements too.
        let usual = Limits::default().document.statement_bytes;
        Limits {
            body_bytes: self.max_body_bytes,
            canonicalization_steps: self.max_canonicalization_steps,
            document: jsonld::Limits {
                json_depth: self.max_json_depth,
                iri_bytes: self.max_iri_bytes,
                statement_bytes: self
                    .max_statement_bytes
                    .unwrap_or(usual.max((self.max_body_bytes as u64).saturating_mul(8))),
                framed_nodes: self.max_framed_nodes,
            },
            ..Limits::default()
        }
    }
}

//! Metrics of which database server answers reads. A standby is named by its position on the command line, since anyone
//! may read the metrics.

use prometheus_client::{
    metrics::{counter::Counter, family::Family, gauge::Gauge},
    registry::Registry,
};

use crate::gateway::ReadReport;

type ByServer<Metric> = Family<[(&'static str, String); 1], Metric>;

pub fn register(all: &mut Registry, report: &ReadReport) {
    let [reads, failures] = <[ByServer<Counter>; 2]>::default();
    let [up, lag] = <[ByServer<Gauge>; 2]>::default();
    reads.get_or_create(&[("server", "primary".to_owned())]).inc_by(report.primary_reads);
    for (number, standby) in (1..).zip(&report.standbys) {
        let server = [("server", format!("standby{number}"))];
        reads.get_or_create(&server).inc_by(standby.reads);
        failures.get_or_create(&server).inc_by(standby.failures);
        up.get_or_create(&server).set(standby.is_up.into());
        lag.get_or_create(&server).set(standby.lag_bytes.try_into().unwrap_or(i64::MAX));
    }
    all.register("database_reads", "Reads that could go to a standby, by the server that answered", reads);
    all.register("standby_failures", "Reads that a standby failed, and another server took over", failures);
    all.register("standby_up", "Whether the standby answers, and follows the primary", up);
    all.register("standby_lag_bytes", "How much of the primary's log the standby has yet to replay", lag);
}

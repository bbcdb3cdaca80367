//! Metrics of open reviews and of how far partners lag behind. A share is named by its number, since anyone may read
//! the metrics.

use std::sync::atomic::AtomicU64;

use prometheus_client::{
    metrics::{
        family::Family,
        gauge::{ConstGauge, Gauge},
    },
    registry::Registry,
};

use crate::gateway::{Error, Gateway};

pub fn register(all: &mut Registry, gateway: &Gateway) -> Result<(), Error> {
    let open = ConstGauge::new(gateway.open_reviews()? as f64);
    all.register("open_reviews", "Drafts and deliveries that wait for a reviewer", open);
    let lags = Family::<[(&'static str, i64); 1], Gauge<f64, AtomicU64>>::default();
    for lag in gateway.share_lags()? {
        lags.get_or_create(&[("share", lag.share)]).set(lag.seconds);
    }
    all.register(
        "share_lag_seconds",
        "The age of the oldest change that the partner has not confirmed",
        lags,
    );
    Ok(())
}

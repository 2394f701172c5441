//! `[stream]`, `[tables]` and `[kafka]`: how the pipeline runs.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};

/// Event time and memory limits.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct StreamSettings {
    /// How far behind the stream a record may arrive and still be checked. If left out, polled feeds add to it.
    pub lateness_s: f64,
    /// How long a partition that has been read to its end is waited for.
    pub idle_s: f64,
    /// How long the stream must stand still before waiting records are answered; the hold plus the lateness if left out.
    pub quiet_s: Option<f64>,
    /// How far ahead of its arrival a record may be dated before it is rejected.
    pub max_clock_ahead_s: f64,
    /// How long a repeated `(device, id)` is recognised, at the usual report interval.
    pub repeat_window_s: f64,
    /// The most devices that a stage keeps state for, shared evenly among its partitions.
    pub max_devices: usize,
    /// The most memory that one partition of a stage spends on records waiting for their turn.
    pub max_waiting_mib: usize,
    /// How often a worker commits.
    pub commit_interval_ms: u64,
    /// The replicas of each topic that geocert creates; three, or as many as the cluster has brokers, if left out.
    pub replicas: Option<usize>,
}

impl Default for StreamSettings {
    fn default() -> Self {
        Self {
            lateness_s: 15.0,
            idle_s: 5.0,
            quiet_s: None,
            max_clock_ahead_s: 600.0,
            repeat_window_s: 1800.0,
            max_devices: 4_000_000,
            max_waiting_mib: 512,
            commit_interval_ms: 100,
            replicas: None,
        }
    }
}

impl StreamSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("stream.lateness_s", self.lateness_s, 0.0..=604_800.0)?;
        within("stream.idle_s", self.idle_s, 0.0..=3_600.0)?;
        within("stream.quiet_s", self.quiet_s.unwrap_or(1.0), 0.1..=604_800.0)?;
        within("stream.max_clock_ahead_s", self.max_clock_ahead_s, 0.0..=1e9)?;
        within("stream.repeat_window_s", self.repeat_window_s, 0.0..=604_800.0)?;
        within("stream.max_devices", self.max_devices, 1..=1_000_000_000)?;
        within("stream.max_waiting_mib", self.max_waiting_mib, 1..=65_536)?;
        within("stream.replicas", self.replicas.unwrap_or(1), 1..=100)?;
        within("stream.commit_interval_ms", self.commit_interval_ms, 1..=60_000)
    }
}

/// When `run` closes a Parquet file.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct TableSettings {
    /// A file is closed once it has this many rows.
    pub max_rows: usize,
    /// A file is closed once its first row has waited this long.
    pub max_age_s: f64,
}

impl Default for TableSettings {
    fn default() -> Self {
        Self { max_rows: 250_000, max_age_s: 1800.0 }
    }
}

impl TableSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("tables.max_rows", self.max_rows, 1..=10_000_000)?;
        within("tables.max_age_s", self.max_age_s, 0.1..=86_400.0)
    }
}

/// The value of a librdkafka property.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(untagged, expecting = "text, a whole number, true or false; write a dotted property name in quotes")]
pub enum KafkaValue {
    /// Text.
    Text(String),
    /// A whole number.
    Number(i64),
    /// True or false.
    Flag(bool),
}

impl std::fmt::Display for KafkaValue {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Text(text) => text.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Flag(flag) => flag.fmt(f),
        }
    }
}

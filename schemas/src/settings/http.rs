//! `[http]`: the limits of the HTTP service.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};

/// The limits of `geocert serve`, for each process.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct HttpSettings {
    /// The largest body that is ingested.
    pub max_body_bytes: usize,
    /// Records a second from all devices, and again from all trusted senders.
    pub max_records_per_s: f64,
    /// Records a second from one client address. Its part of `max_records_per_s` is also that address's part of the
    /// connections and the memory. Behind a proxy, all clients have its address.
    pub max_client_records_per_s: f64,
    /// Event streams open at once.
    pub max_streams: usize,
    /// The longest that a query may run.
    pub sql_timeout_s: f64,
    /// The most memory that a query may use.
    pub sql_memory_mib: usize,
    /// The most rows that a query may return.
    pub sql_max_rows: usize,
}

impl Default for HttpSettings {
    fn default() -> Self {
        Self {
            max_body_bytes: 1 << 20,
            max_records_per_s: 20_000.0,
            max_client_records_per_s: 5_000.0,
            max_streams: 256,
            sql_timeout_s: 10.0,
            sql_memory_mib: 512,
            sql_max_rows: 10_000,
        }
    }
}

impl HttpSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("http.max_body_bytes", self.max_body_bytes, 1..=64 << 20)?;
        within("http.max_records_per_s", self.max_records_per_s, 0.1..=1e9)?;
        within("http.max_client_records_per_s", self.max_client_records_per_s, 0.1..=1e9)?;
        within("http.max_streams", self.max_streams, 0..=100_000)?;
        within("http.sql_timeout_s", self.sql_timeout_s, 0.1..=3_600.0)?;
        within("http.sql_memory_mib", self.sql_memory_mib, 128..=1 << 20)?;
        within("http.sql_max_rows", self.sql_max_rows, 1..=10_000_000)
    }
}

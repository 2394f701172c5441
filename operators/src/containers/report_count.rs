//! The flooding limit, which a region holds for its own work and the classify stage across regions.

use geocert_schemas::Timestamp;
use geocert_schemas::settings::DeviceSettings;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug)]
pub(crate) struct FloodLimit {
    pub(crate) interval_s: f64,
    pub(crate) max_reports: u16,
}

impl FloodLimit {
    pub(crate) fn new(devices: &DeviceSettings) -> Self {
        Self { interval_s: devices.report_interval_s, max_reports: devices.max_reports_per_interval }
    }
}

/// How many reports a device has sent in the interval of its latest.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(crate) struct ReportCount(pub(crate) u16);

impl ReportCount {
    /// Counts a report that follows one at `last`. Returns whether it is over the limit.
    #[inline]
    pub(crate) fn floods(&mut self, last: Timestamp, time: Timestamp, limit: FloodLimit) -> bool {
        self.0 = if last < time.floor_s(limit.interval_s) { 1 } else { self.0.saturating_add(1) };
        self.0 > limit.max_reports
    }
}

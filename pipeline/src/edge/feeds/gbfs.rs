//! What a GBFS file says of itself: how long it holds, and where the vehicles are listed.

use std::time::Duration;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;
use serde_json::value::RawValue;

use super::pace::seconds;

/// A discovery file lists a dozen URLs for each language. Anything larger holds records.
const MAX_DISCOVERY_BYTES: usize = 256 << 10;

/// What every GBFS file has.
#[derive(Deserialize)]
pub(super) struct Envelope<'a> {
    #[serde(rename = "last_updated")]
    _last_updated: IgnoredAny,
    #[serde(default)]
    ttl: Value,
    #[serde(borrow)]
    data: &'a RawValue,
}

impl<'a> Envelope<'a> {
    pub(super) fn of(body: &'a [u8]) -> Option<Self> {
        serde_json::from_slice(body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body)).ok()
    }

    pub(super) fn ttl(&self) -> Duration {
        self.ttl.as_f64().or_else(|| self.ttl.as_str()?.parse().ok()).map(seconds).unwrap_or_default()
    }

    /// The URL of the vehicles, if this is a discovery file.
    pub(super) fn vehicles_url(&self) -> Option<Result<String, &'static str>> {
        let data = Some(self.data.get()).filter(|data| data.len() <= MAX_DISCOVERY_BYTES)?;
        let data: Value = serde_json::from_str(data).ok()?;
        // Before version 3 each language has its own list.
        let mut holders = std::iter::once(&data).chain(data.as_object()?.values());
        let files = holders.find_map(|holder| holder["feeds"].as_array())?;
        let vehicles =
            files.iter().find(|file| file["name"] == "vehicle_status" || file["name"] == "free_bike_status");
        Some(vehicles.and_then(|file| file["url"].as_str()).map(str::to_owned).ok_or(
            "this GBFS system lists no `vehicle_status` or `free_bike_status`, and only those have positions",
        ))
    }
}

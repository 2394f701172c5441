//! What a region knows of one device.

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::habits::Habits;
use super::links::Links;
use super::log::{Log, Spot};
use super::model::Model;
use super::radio::Tendency;
use super::report::{Nonce, Point, Report, Waypoint, distance_m};
use super::track::Tracks;
use crate::containers::prefetch::prefetch_fields;

/// The order of the fields is fixed, so that prefetching a few of them covers the rest.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[repr(C)]
pub(super) struct Device {
    pub(super) tracks: Tracks,
    pub(super) habits: Habits,
    pub(super) sensitivity: Tendency,
    pub(super) audibility: Tendency,
    /// Oldest first.
    pub(super) reports: SmallVec<[Filed; 3]>,
    pub(super) links: Links,
    /// When and where it last reported.
    pub(super) seen: Timestamp,
    pub(super) seen_at: Point,
}

/// One of its reports in the region's log.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Filed {
    pub(super) time: Timestamp,
    pub(super) spot: Spot,
    /// However often a device reports, it is a witness about once an interval.
    pub(super) is_witness: bool,
}

impl Filed {
    #[inline(always)]
    pub(super) fn read(self, log: &Log) -> Option<Report<'_>> {
        log.read(self.time, self.spot)
    }
}

impl Device {
    /// Whether the region cannot tell how it came to this place.
    #[inline]
    pub(super) fn is_arriving(&self, place: &Waypoint, model: &Model) -> bool {
        let gap_s = place.seconds_to(self.seen);
        let reach_m = model.top_speed_mps() * gap_s + model.tolerance_m + place.slack_m;
        gap_s > 2.0 * model.interval_s || distance_m(self.seen_at, place.at) > reach_m
    }

    /// The reports dated after `after`.
    pub(super) fn reports_after(&self, after: Timestamp) -> &[Filed] {
        let reports = &self.reports[..];
        &reports[reports.partition_point(|report| report.time <= after)..]
    }

    /// Ages its links by the intervals that have begun since its last claim was judged.
    pub(super) fn age_links(&mut self, now: Timestamp, model: &Model) {
        let interval = |time: Timestamp| time.micros() / ((model.interval_s * 1e6) as i64).max(1);
        let intervals = self.tracks.latest().map_or(0, |track| interval(now) - interval(track.last.time));
        self.links.age(intervals.clamp(0, u8::MAX.into()) as u8);
    }

    pub(super) fn forget_reports(&mut self, up_to: Timestamp) {
        let stale = self.reports.len() - self.reports_after(up_to).len();
        self.reports.drain(..stale);
    }

    /// Whether a nonce heard at `time` is that of the report before or after; `None` if there is no telling.
    #[inline(always)]
    pub(super) fn owns(&self, nonce: Nonce, time: Timestamp, since: Timestamp, log: &Log) -> Option<bool> {
        nonce?;
        let reports = self.reports_after(since);
        let next = reports.partition_point(|report| report.time < time);
        let around = reports.get(next.saturating_sub(1)..reports.len().min(next + 1))?;
        let nonces = || around.iter().map(|report| report.read(log)?.nonce);
        let is_owned = nonces().any(|own| own == nonce);
        (is_owned || nonces().flatten().count() == 2).then_some(is_owned)
    }

    /// Prefetches all of it but the start, which its map does.
    #[inline(always)]
    pub(super) fn warm(&self) {
        prefetch_fields!(self => habits, reports, links, seen);
    }

    /// Prefetches what its word as a witness needs, but for the start, which its map does.
    #[inline(always)]
    pub(super) fn warm_as_witness(&self) {
        prefetch_fields!(self => sensitivity, reports);
    }
}

//! A region as format 1 stored it, when radio was taken for a disc.

use geocert_schemas::{Position, Timestamp};
use serde::Deserialize;

use super::device::{self, Filed};
use super::log::Log;
use super::parameters::{JUMPER, LEAST_DOUBT, NEWCOMER, UNPROVEN};
use super::report::{ShortKey, Waypoint};
use super::track::{self, Backing, Tracks};
use super::witness_map::WitnessMap;

#[derive(Deserialize)]
pub(super) struct Witnessed {
    pub(super) origin: Option<(Position, f64)>,
    pub(super) devices: Vec<(ShortKey, Device)>,
    pub(super) log: Log,
    pub(super) map: WitnessMap,
}

#[derive(Deserialize)]
pub(super) struct Device {
    tracks: Vec<Track>,
    _slander: f32,
    _early_witnesses: Vec<(ShortKey, Timestamp, Timestamp)>,
    reports: Vec<Filed>,
    pub(super) seen: Timestamp,
}

#[derive(Deserialize)]
struct Track {
    began: Timestamp,
    last: Waypoint,
    /// The chance that it is true, from 0.001 to 0.995.
    belief: f32,
    unseen_m: f32,
    /// [`Timestamp::MIN`] if no chain of sightings ever reached it.
    anchored: Timestamp,
    weighed_to: Timestamp,
    jumped: bool,
    _companions: [u64; 2],
}

impl From<Device> for device::Device {
    fn from(Device { tracks, reports, seen, .. }: Device) -> Self {
        let tracks: Tracks = tracks.into_iter().map(track::Track::from).collect();
        let seen_at = tracks.latest().map_or([0.0; 2], |track| track.last.at);
        Self { tracks, reports: reports.into(), seen, seen_at, ..Self::default() }
    }
}

impl From<Track> for track::Track {
    fn from(old: Track) -> Self {
        let (least, backing) = if old.anchored > Timestamp::MIN {
            (LEAST_DOUBT, Backing::Several)
        } else {
            (NEWCOMER, Backing::Nobody)
        };
        // The disc refuted many honest devices, so only a jump stays refuted.
        let most = if old.jumped { JUMPER } else { UNPROVEN };
        Self {
            began: old.began,
            old_doubt: ((1.0 - old.belief) / old.belief).max(least).min(most),
            unheard_m: old.unseen_m,
            weighed_to: old.weighed_to,
            backing,
            has_jumped: old.jumped,
            ..Self::new(old.last)
        }
    }
}

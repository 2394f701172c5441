//! A run of claims that one device could have made on its way, and how far it is believed.

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::model::{Model, NEWCOMER, UNKNOWN};
use super::report::{ShortKey, Waypoint, distance_m};

/// One wild fix must not cost a device its record, so it may have a few tracks at once.
const MAX_TRACKS: usize = 3;
/// The chance that a true track turns false in one interval.
const TURNS_FALSE: f32 = 0.005;
/// The chance that a false one turns true.
const TURNS_TRUE: f32 = 0.01;
/// The odds that a track has slid off the truth once it has gone one tolerance unseen.
const SLIDES_OFF: f32 = 0.1;
/// While it moves at all, a track may be sliding at this share of the top speed.
const SLIDE_SPEED_SHARE: f32 = 0.3;
/// Being left takes a track down to this, which is short of refuting it.
const ABANDONED: f32 = 0.1;
/// The belief in a claim that a recently witnessed device cannot have reached.
const JUMPER: f32 = 0.01;

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Track {
    /// The time of its first claim, which also tells it from the device's other tracks.
    pub(super) began: Timestamp,
    pub(super) last: Waypoint,
    /// The chance that it is true.
    pub(super) belief: f32,
    /// How far it has gone since anyone bore it out.
    pub(super) unseen_m: f32,
    /// When an anchor heard the first device in a chain of sightings that ends here.
    pub(super) anchored: Timestamp,
    /// Witnesses' reports up to this time have been weighed.
    pub(super) weighed_to: Timestamp,
    /// Whether it began with an impossible jump, and is not believed yet.
    pub(super) jumped: bool,
    pub(super) companions: Companions,
}

impl Track {
    /// The track taken on to a new claim, before any evidence on it.
    #[inline(always)]
    fn continued(&self, place: &Waypoint, model: &Model) -> Self {
        let (gap_s, moved_m) = (self.last.seconds_to(place.time), distance_m(self.last.at, place.at));
        let is_moving = (2.0 * moved_m / place.slack_m - 1.0).clamp(0.0, 1.0);
        let unseen_m = self.unseen_m + is_moving * moved_m.max(SLIDE_SPEED_SHARE * model.speed_mps * gap_s);
        let slid = SLIDES_OFF * (unseen_m * unseen_m - self.unseen_m * self.unseen_m)
            / (model.tolerance_m * model.tolerance_m);
        // The area that a gap leaves open grows with its square.
        let intervals = gap_s / model.interval_s;
        let belief = if self.belief > UNKNOWN {
            (self.belief / (1.0 + slid + TURNS_FALSE * intervals * intervals.max(1.0))).max(UNKNOWN)
        } else {
            (self.belief + TURNS_TRUE * intervals).min(UNKNOWN)
        };
        Self { last: *place, belief, unseen_m, ..*self }
    }

    pub(super) fn is_anchored(&self, time: Timestamp, model: &Model) -> bool {
        time.micros().saturating_sub(self.anchored.micros()) <= model.chain_micros
    }

    fn is_live(&self, time: Timestamp, model: &Model) -> bool {
        self.last.seconds_to(time) <= model.track_s
    }

    /// How well it explains a claim at this place; zero if it cannot reach it.
    fn fit(&self, place: &Waypoint, model: &Model) -> f32 {
        let (reach_m, away_m) = (self.last.reach_m(place, model), distance_m(self.last.at, place.at));
        if away_m > reach_m || !self.is_live(place.time, model) {
            return 0.0;
        }
        self.pull() / (reach_m * reach_m + 4.0 * away_m * away_m)
    }

    /// A liar keeps to a false track too, so one that has been followed draws claims even if doubted.
    fn pull(&self) -> f32 {
        self.belief + if self.last.time > self.began { 0.1 } else { 0.02 }
    }
}

/// The witnesses that have spoken for a track, as a Bloom filter that starts afresh when it fills.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Companions([u64; 2]);

impl Companions {
    const FULL_BITS: u32 = 24;

    fn bits(device: ShortKey) -> [u64; 2] {
        [1 << (device.0 & 63), 1 << (device.0 >> 6 & 63)]
    }

    /// There are at least this many.
    pub(super) fn count(self) -> u32 {
        self.0[0].count_ones().max(self.0[1].count_ones())
    }

    pub(super) fn contains(self, device: ShortKey) -> bool {
        let bits = Self::bits(device);
        self.0[0] & bits[0] != 0 && self.0[1] & bits[1] != 0
    }

    pub(super) fn insert(&mut self, device: ShortKey) {
        let (kept, bits) = (if self.count() < Self::FULL_BITS { self.0 } else { [0; 2] }, Self::bits(device));
        self.0 = [kept[0] | bits[0], kept[1] | bits[1]];
    }
}

/// One device's tracks.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Tracks(SmallVec<[Track; 1]>);

impl Tracks {
    /// The track that a claim most likely continues, or else the one that it begins.
    #[inline(always)]
    pub(super) fn prior(&self, place: &Waypoint, model: &Model) -> Track {
        let mut best = (0.0, None);
        for track in &self.0 {
            let fit = track.fit(place, model);
            if fit > best.0 {
                best = (fit, Some(track));
            }
        }
        if let Some(track) = best.1 {
            return track.continued(place, model);
        }
        let is_placed =
            |track: &Track| track.is_anchored(place.time, model) && track.unseen_m < model.tolerance_m;
        let jumped = self.live(place.time, model).any(is_placed);
        Track {
            began: place.time,
            last: *place,
            belief: if jumped { JUMPER } else { NEWCOMER },
            unseen_m: 0.0,
            anchored: Timestamp::MIN,
            weighed_to: Timestamp::MIN,
            jumped,
            companions: Companions::default(),
        }
    }

    pub(super) fn live(&self, time: Timestamp, model: &Model) -> impl Iterator<Item = &Track> {
        self.0.iter().filter(move |track| track.is_live(time, model))
    }

    /// Stores a track whose last claim has been judged, from a belief of `prior`.
    pub(super) fn keep(&mut self, mut track: Track, prior: f32, model: &Model) {
        let now = track.last.time;
        self.0.retain(|old| old.is_live(now, model));
        if let Some(slot) = self.0.iter().position(|old| old.began == track.began) {
            let before = self.0[slot].last;
            // From a device that has been jumping about, a contradicted claim may be one more wild
            // fix, so the track is kept as it was and the claim branches off it.
            if self.0.len() == 1 || prior <= UNKNOWN || track.belief >= 0.7 * prior {
                if self.0.iter().all(|other| other.last.time <= before.time) {
                    // The longer a device keeps to this track, the less its others say of it.
                    let intervals = (before.seconds_to(now) / model.interval_s).min(1.0);
                    let abandon = |belief: f32| (belief / (1.0 + intervals / 2.0)).max(belief.min(ABANDONED));
                    self.0.iter_mut().for_each(|other| other.belief = abandon(other.belief));
                }
                self.0[slot] = track;
                return;
            }
            self.0[slot].belief *= 0.9;
            track.began = now;
        }
        if self.0.len() == MAX_TRACKS {
            let worth = |track: &Track| track.pull() / (model.interval_s + track.last.seconds_to(now));
            self.0.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
            self.0.pop();
        }
        self.0.push(track);
    }
}

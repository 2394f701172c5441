//! A run of claims that one device could have made on its way, and how far it is doubted.

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::habits::Habits;
use super::model::{Model, standing};
use super::parameters::{
    ABANDONED, ERRATIC, HEALING_INTERVALS, JUMP_INTERVALS, JUMPER, LEAST_SLIDE, MOST_SLIDE, NEWCOMER,
    SLIDES_OFF,
};
use super::report::{ShortKey, Waypoint};

/// One wild fix must not cost a device its record, so it may have a few tracks at once.
const MAX_TRACKS: usize = 3;

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Track {
    /// The time of its first claim, which also tells it from the device's other tracks.
    pub(super) began: Timestamp,
    pub(super) last: Waypoint,
    /// The odds that it is false and its witnesses so far are in on it. It takes new ones to clear this.
    pub(super) old_doubt: f32,
    /// The odds that it has turned false since it was last heard. Any credible witness clears this.
    pub(super) new_doubt: f32,
    /// The doubt of its last claim alone, which is not carried on.
    pub(super) passing_doubt: f32,
    /// What the gateways' word on it divides its doubt by.
    pub(super) gateways_ratio: f32,
    /// How far it has gone since it was last heard, but for its one sponsor's repeats.
    pub(super) unheard_m: f32,
    /// Witnesses' reports up to this time have been weighed.
    pub(super) weighed_to: Timestamp,
    pub(super) backing: Backing,
    /// Whether it began with an impossible jump, and has not been believed since.
    pub(super) has_jumped: bool,
}

/// To whom a track owes its standing.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(super) enum Backing {
    Nobody,
    /// One device, by its own word or through others that it backs, with so much weight.
    Sponsor(ShortKey, f32),
    /// Two that owe each other nothing.
    Several,
}

impl Track {
    pub(super) fn new(place: Waypoint) -> Self {
        Self {
            began: place.time,
            last: place,
            old_doubt: 0.0,
            new_doubt: 0.0,
            passing_doubt: 0.0,
            gateways_ratio: 1.0,
            unheard_m: 0.0,
            weighed_to: Timestamp::MIN,
            backing: Backing::Nobody,
            has_jumped: false,
        }
    }

    /// The doubt that is carried from claim to claim.
    #[inline]
    pub(super) fn doubt(&self) -> f32 {
        (self.old_doubt + self.new_doubt) / self.gateways_ratio
    }

    /// The track taken on to a new claim, before any evidence on it.
    #[inline(always)]
    fn continued(&self, place: &Waypoint, model: &Model) -> Self {
        let intervals = self.last.seconds_to(place.time) / model.interval_s;
        let [least_m, most_m] =
            [LEAST_SLIDE, MOST_SLIDE].map(|tolerances| tolerances * model.tolerance_m * intervals);
        let unheard_m = self.unheard_m + self.last.travel_m(place).max(least_m).min(most_m);
        let slid = |metres: f32| metres * metres.sqrt();
        let hazard = SLIDES_OFF * (slid(unheard_m) - slid(self.unheard_m)) / slid(model.tolerance_m);
        let has_jumped = self.has_jumped && place.seconds_to(self.began) < JUMP_INTERVALS * model.interval_s;
        let (doubt, healed) = (self.old_doubt + self.new_doubt, if has_jumped { ERRATIC } else { NEWCOMER });
        let kept = healing(healed / doubt, intervals / (intervals + HEALING_INTERVALS));
        Self {
            last: *place,
            old_doubt: kept * self.old_doubt,
            // Time alone leaves a track unknown, and never makes it a liar.
            new_doubt: kept * self.new_doubt + hazard.min(1.0 - doubt).max(0.0),
            unheard_m,
            has_jumped,
            ..*self
        }
    }

    fn is_live(&self, time: Timestamp, model: &Model) -> bool {
        self.last.seconds_to(time) <= model.track_s
    }

    /// A liar keeps to a false track too, so one that has been followed draws claims even if doubted.
    fn pull(&self) -> f32 {
        1.0 / (1.0 + self.doubt()) + if self.last.time > self.began { 0.1 } else { 0.02 }
    }
}

/// `ratio` to the power of `share`, or 1 if that is more. Near 1, where most tracks are, a line does as well.
#[inline(always)]
fn healing(ratio: f32, share: f32) -> f32 {
    if ratio < 0.6 { libm::powf(ratio, share) } else { 1.0 - share * (1.0 - ratio.min(1.0)) }
}

/// A claim on the track that it most likely continues, or on the one that it begins, before any evidence.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prior {
    pub(super) track: Track,
    /// The claim before it on that track.
    pub(super) from: Option<Waypoint>,
    /// The odds that the step is a wild fix, and no part of the track.
    pub(super) wildness: f32,
    /// Whether the device has tracks, and none of them can reach the claim at the speed that was set.
    pub(super) is_leap: bool,
}

impl Prior {
    #[inline]
    pub(super) fn doubt(&self) -> f32 {
        self.track.doubt() + self.track.passing_doubt + self.wildness
    }
}

/// One device's tracks.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Tracks(SmallVec<[Track; 1]>);

impl Tracks {
    #[inline(always)]
    pub(super) fn prior(&self, place: &Waypoint, habits: &Habits, model: &Model) -> Prior {
        let (mut best, mut least_doubt) = (None::<(f32, &Track, f32)>, f32::INFINITY);
        for track in self.0.iter().filter(|track| track.is_live(place.time, model)) {
            least_doubt = least_doubt.min(track.doubt());
            let Some(wildness) = habits.wildness(&track.last, place, model) else { continue };
            let fit = if self.0.len() > 1 { track.pull() / (wildness + 0.01) } else { 1.0 };
            if best.is_none_or(|(best_fit, ..)| fit > best_fit) {
                best = Some((fit, track, wildness));
            }
        }
        // Leaving a track tells against a claim only as far as that track was borne out.
        let jump_doubt = || JUMPER * standing(least_doubt.min(NEWCOMER));
        if let Some((_, track, wildness)) = best {
            let wildness = if wildness > 1.0 { wildness.min(1.0 + jump_doubt() / 4.0) } else { wildness };
            return Prior {
                track: track.continued(place, model),
                from: Some(track.last),
                wildness,
                is_leap: false,
            };
        }
        // Unless the user has said how fast devices go, it is for the device half to judge a leap.
        let is_leap = model.speed_limit_mps.is_some() && least_doubt.is_finite();
        // The device's usual witnesses can say which of its tracks is the true one, but not that it exists.
        let (old_doubt, new_doubt) = if is_leap { (0.0, NEWCOMER + jump_doubt()) } else { (NEWCOMER, 0.0) };
        let track = Track { old_doubt, new_doubt, has_jumped: new_doubt > ERRATIC, ..Track::new(*place) };
        Prior { track, from: None, wildness: if is_leap { habits.erratic() } else { 0.0 }, is_leap }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether none has been borne out.
    #[inline]
    pub(super) fn are_all_unknown(&self) -> bool {
        self.0.iter().all(|track| track.old_doubt + track.new_doubt >= NEWCOMER * track.gateways_ratio)
    }

    pub(super) fn latest(&self) -> Option<&Track> {
        self.0.iter().max_by_key(|track| track.last.time)
    }

    /// What it backed stays backed by one device, which is now nobody in particular.
    pub(super) fn erase_sponsor(&mut self, erased: ShortKey) {
        for track in &mut self.0 {
            if let Backing::Sponsor(sponsor, _) = &mut track.backing
                && *sponsor == erased
            {
                *sponsor = ShortKey::NOBODY;
            }
        }
    }

    /// Stores a track whose last claim has been judged.
    pub(super) fn keep(&mut self, track: Track, model: &Model) {
        let now = track.last.time;
        let is_kept_to = self.latest().is_some_and(|latest| latest.began == track.began);
        self.0.retain(|old| old.is_live(now, model) && old.began != track.began);
        if is_kept_to {
            self.0.iter_mut().for_each(|other| other.new_doubt += ABANDONED);
        }
        if self.0.len() >= MAX_TRACKS {
            let worth = |track: &Track| track.pull() / (model.interval_s + track.last.seconds_to(now));
            self.0.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
            self.0.pop();
        }
        self.0.push(track);
        if self.0.len() == 1 {
            self.0.shrink_to_fit();
        }
    }
}

impl FromIterator<Track> for Tracks {
    fn from_iter<I: IntoIterator<Item = Track>>(tracks: I) -> Self {
        Self(tracks.into_iter().collect())
    }
}

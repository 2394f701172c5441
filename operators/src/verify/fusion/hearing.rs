//! Finding and weighing the witnesses of one claim.

use std::ops::ControlFlow;

use geocert_schemas::Timestamp;
use smallvec::SmallVec;

use super::device::{Device, EarlyWitness, Filed};
use super::evidence::Evidence;
use super::model::{CERTIFIED, CREDIBLE, GPS_SLACK_M, Model};
use super::path::Path;
use super::region::Witnessed;
use super::report::{List, Listed, Report, ShortKey, distance_m};
use super::track::Track;
use super::witness_map::Pin;

/// Of a claim's own list, this many entries are followed up.
const MAX_FOLLOWED_UP: usize = 48;
/// A believed track that this many new witnesses have heard needs no more.
const CONCLUSIVE_WITNESSES: usize = 2;
const BELIEVED: f32 = 0.95;
/// Even so, one list in this many is followed up, which keeps its sender's record of slander.
const AUDIT_ONE_IN: u64 = 4;
/// Witnesses are fetched this many at a time, so that the waits for memory overlap.
const LOOKUPS_AT_ONCE: usize = 6;
const MAX_EARLY_WITNESSES: usize = 12;
const EARLY_WITNESS_INTERVALS: f32 = 20.0;
/// The chance that a false claim is borne out by an honest witness whose range spans the tolerance.
const FITS_BY_CHANCE: f32 = 0.15;
/// The chance that a false claim is borne out by a witness that lies too.
const COLLUDES: f32 = 0.5;
/// The chance that two honest devices hear each other from beyond their range.
const FREAK_CONTACT: f32 = 0.05;
/// The ratio for hearing, and being heard by, a device at a place that it cannot have reached.
const VOUCHES_FOR_JUMP: f32 = 0.3;

/// One report of another device, and how much its word is worth.
struct Witness<'a> {
    key: ShortKey,
    report: &'a Report<'a>,
    credibility: f32,
    anchored: Timestamp,
    jumped: bool,
}

type Near = SmallVec<[ShortKey; 32]>;
type Silent<'a> = SmallVec<[Asked<'a>; 8]>;

/// A pin, with how far it stands from the path and how far off the path may be then.
#[derive(Clone, Copy)]
struct Asked<'a> {
    pin: &'a Pin,
    away_m: f32,
    slack_m: f32,
}

impl Asked<'_> {
    /// As [`Hearing::distance_and_slack_m`] gives them for the pin's report.
    fn distance_and_slack_m(&self, report: &Report) -> (f32, f32) {
        (self.away_m, self.slack_m + report.place.slack_m - GPS_SLACK_M)
    }
}

pub(super) struct Hearing<'a> {
    model: &'a Model,
    region: &'a Witnessed,
    sender: ShortKey,
    device: &'a Device,
    own_list: List<'a>,
    track: &'a Track,
    path: Path,
    /// No report up to this time is looked at, so it does not matter whether it has expired.
    horizon: Timestamp,
    /// Reports up to this time were weighed for an earlier claim.
    after: Timestamp,
    evidence: Evidence,
}

impl<'a> Hearing<'a> {
    /// The evidence on the last claim of `track`.
    pub(super) fn hold(
        model: &'a Model,
        region: &'a Witnessed,
        sender: ShortKey,
        device: &'a Device,
        track: &'a Track,
    ) -> Evidence {
        let time = track.last.time;
        let horizon = time.minus_s(model.hold_s);
        let reports = device.reports_after(horizon);
        let own = reports.iter().find(|report| report.time == time);
        let read = |report: Option<&Filed>| report?.read(&region.log);
        let ends = [read(reports.first()), read(reports.last())].map(|report| Some(report?.place));
        let mut hearing = Self {
            model,
            region,
            sender,
            device,
            own_list: read(own).map_or(List::default(), |report| report.heard),
            track,
            path: Path::new(track.last, ends, model),
            horizon,
            after: track.weighed_to.max(time.minus_s(model.interval_s.into())),
            evidence: Evidence { companions: track.companions, ..Evidence::default() },
        };
        hearing.recall_early_witnesses();
        let mut near = Near::new();
        let is_crowded = hearing.ask_around(&mut near);
        let is_audited = || {
            (time.floor_s(model.interval_s.into()).micros() as u64 / 1000)
                .wrapping_add(sender.0)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                < u64::MAX / AUDIT_ONE_IN
        };
        if own.is_some_and(|report| report.is_pinned)
            && (!hearing.is_conclusive(hearing.evidence.unheard.witnesses.into()) || is_audited())
        {
            hearing.follow_up_own_list(&near, is_crowded);
        }
        let surplus = hearing.evidence.early_witnesses.len().saturating_sub(MAX_EARLY_WITNESSES);
        hearing.evidence.early_witnesses.drain(..surplus);
        hearing.evidence
    }

    /// Each witness that is silent calls for one more that is not.
    fn is_conclusive(&self, silent: usize) -> bool {
        let Evidence { new_witnesses, jumpers, .. } = &self.evidence;
        usize::from(*new_witnesses) >= CONCLUSIVE_WITNESSES + silent
            && jumpers.witnesses == 0
            && self.track.belief >= BELIEVED
    }

    /// Weighs those who reported from within range, and notes them. Returns whether the place is crowded.
    fn ask_around(&mut self, near: &mut Near) -> bool {
        let Self { model, region, after, .. } = *self;
        let (surroundings, claim) = (self.path.surroundings(after, model), self.path.claim);
        let squares = region.map.search(surroundings, claim.at, after, model);
        // Silence is weighed last, since that takes the size of the crowd.
        let mut silent = Silent::new();
        let (mut fetched, mut count) = ([None; LOOKUPS_AT_ONCE], 0);
        squares.each_pin(|pin| {
            let (at, slack_m) = self.path.at(pin.time, model);
            let away_m = distance_m(at, pin.at);
            region.log.warm(pin.report);
            region.devices.guess_from(pin.seat).into_iter().for_each(Device::warm_tracks);
            // A pin that is out of range is overwritten, which saves a branch on a slow square root.
            fetched[count] = Some(Asked { pin, away_m, slack_m });
            count += usize::from((away_m <= model.range_m + slack_m) & (pin.device != self.sender));
            if count < LOOKUPS_AT_ONCE {
                return ControlFlow::Continue(());
            }
            self.ask(&fetched[..std::mem::take(&mut count)], near, &mut silent)
        });
        let _ = self.ask(&fetched[..count], near, &mut silent);
        let is_crowded = squares.is_crowded();
        let intervals = claim.time.plus_s(model.hold_s).seconds_since(after) as f32 / model.interval_s;
        for asked @ Asked { pin, .. } in silent.into_iter().filter(|_| !is_crowded) {
            if let Some(report) = region.log.read(pin.time, pin.report)
                && let Some(device) = region.devices.get_from(pin.seat, pin.device)
            {
                self.weigh_silence(
                    &self.witness(pin.device, device, &report),
                    asked,
                    near.len() as f32 / intervals,
                );
            }
        }
        is_crowded
    }

    /// Weighs these witnesses, and breaks off once no more are needed.
    fn ask(
        &mut self,
        witnesses: &[Option<Asked<'a>>],
        near: &mut Near,
        silent: &mut Silent<'a>,
    ) -> ControlFlow<()> {
        for &asked @ Asked { pin, .. } in witnesses.iter().flatten() {
            near.push(pin.device);
            let Some(report) = self.region.log.read(pin.time, pin.report) else { continue };
            match self.sighting(&report) {
                Some(listed) => {
                    if let Some(device) = self.region.devices.get_from(pin.seat, pin.device) {
                        self.weigh_sighting(&self.witness(pin.device, device, &report), listed, asked);
                    }
                }
                None if report.listened && asked.away_m < self.model.range_m => silent.push(asked),
                None => {}
            }
            if self.is_conclusive(silent.len()) {
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    }

    #[inline(always)]
    fn witness<'r>(&self, key: ShortKey, device: &Device, report: &'r Report<'r>) -> Witness<'r> {
        let (model, time) = (self.model, report.place.time);
        if report.is_anchor {
            return Witness { key, report, credibility: 1.0, anchored: time, jumped: false };
        }
        let track = device.tracks.prior(&report.place, model);
        let anchored = if model.has_anchors { track.anchored } else { time };
        let counts = !model.has_anchors || track.is_anchored(time, model);
        Witness {
            key,
            report,
            credibility: if counts { track.belief } else { 0.0 },
            anchored,
            jumped: track.jumped,
        }
    }

    /// How far a report was made from the path, and how far off that distance may be.
    #[inline(always)]
    fn distance_and_slack_m(&self, report: &Report) -> (f32, f32) {
        let (at, slack_m) = self.path.at(report.place.time, self.model);
        (distance_m(at, report.place.at), slack_m + report.place.slack_m - GPS_SLACK_M)
    }

    /// The report's word that it heard the sender, unless the nonce shows an old or invented beacon.
    #[inline(always)]
    fn sighting(&self, report: &Report) -> Option<Listed> {
        let is_stale = |listed: &Listed| {
            self.device.owns(listed.nonce(), report.place.time, self.horizon, &self.region.log) == Some(false)
        };
        report.heard.find(self.sender).filter(|listed| !is_stale(listed))
    }

    fn weigh_sighting(&mut self, witness: &Witness<'_>, listed: Listed, asked: Asked<'_>) {
        let (model, key) = (self.model, witness.key);
        let (away_m, slack_m) = asked.distance_and_slack_m(witness.report);
        let must_be_mutual = witness.jumped || !model.has_anchors;
        if away_m > model.reach_m(listed.weakness_db()) + slack_m
            || must_be_mutual && self.own_list.find(key).is_none()
        {
            return;
        }
        if witness.jumped {
            self.evidence.jumpers.add(VOUCHES_FOR_JUMP);
        } else if let Some(ratio) = self.support(witness, slack_m) {
            self.evidence.heard_near.add(ratio);
        } else if witness.credibility == 0.0 && !self.track.is_anchored(self.track.last.time, model) {
            let early = &mut self.evidence.early_witnesses;
            early.retain(|known| known.device != key);
            early.push(EarlyWitness {
                device: key,
                time: witness.report.place.time,
                track: self.track.began,
            });
        }
    }

    /// `crowd` is how many devices report from within range in an interval.
    fn weigh_silence(&mut self, witness: &Witness<'_>, asked: Asked<'_>, crowd: f32) {
        let (away_m, slack_m) = asked.distance_and_slack_m(witness.report);
        let in_range = ((self.model.range_m - away_m) / slack_m).min(1.0);
        // A witness that lists far fewer than are around is deaf, or its list was cut.
        let thoroughness = (2.0 * (witness.report.heard.len() + 1) as f32 / crowd).min(1.0);
        let ratio = 1.0 - witness.credibility * self.model.hearing * in_range * thoroughness;
        if ratio < 0.9 {
            let Evidence { unheard, of_companions, unheard_by_strangers, .. } = &mut self.evidence;
            unheard.add(ratio);
            if self.track.companions.contains(witness.key) { of_companions } else { unheard_by_strangers }
                .add(ratio);
        }
    }

    /// The ratio for having been within range of this witness, if its word counts.
    fn support(&mut self, witness: &Witness<'_>, slack_m: f32) -> Option<f32> {
        let Witness { key, credibility, report, anchored, .. } = *witness;
        if credibility < CREDIBLE {
            return None;
        }
        let spread = (self.model.range_m + slack_m) / self.model.tolerance_m;
        let by_chance = (FITS_BY_CHANCE * spread * spread).clamp(0.01, 1.0);
        let ratio = 1.0 / (credibility * by_chance + (1.0 - credibility) * COLLUDES.max(by_chance));
        self.evidence.is_heard_by_anchor |= report.is_anchor;
        self.evidence.anchored = self.evidence.anchored.max(Some(anchored));
        if self.track.companions.contains(key) && !report.is_anchor {
            self.evidence.of_companions.add(ratio);
        } else {
            self.evidence.new_witnesses += 1;
            self.evidence.companions.insert(key);
        }
        Some(ratio)
    }

    fn follow_up_own_list(&mut self, near: &Near, is_crowded: bool) {
        self.evidence.slanders = Some(false);
        let Self { region, horizon, .. } = *self;
        let mut wanted = SmallVec::<[(Listed, bool); 16]>::new();
        // The keys are hashes, so starting from the sender's own gives each device another sample.
        for listed in self.own_list.round_from(self.sender).take(MAX_FOLLOWED_UP) {
            let is_weighed = near.iter().fold(false, |any, &key| any | (key == listed.device()));
            if (!is_weighed || listed.nonce().is_some())
                && let Some(device) = region.devices.guess(listed.device())
            {
                device.warm();
                wanted.push((listed, is_crowded && !is_weighed));
            }
        }
        for device in wanted.iter().filter_map(|(listed, _)| region.devices.guess(listed.device())) {
            device.reports_after(horizon).iter().take(3).for_each(|report| region.log.warm(report.spot));
        }
        for (listed, was_crowded_out) in wanted {
            if let Some(device) = region.devices.get(listed.device()) {
                self.follow_up(listed, device, was_crowded_out);
            }
        }
    }

    /// Checks one entry of the sender's own list against that neighbour's reports before and after.
    fn follow_up(&mut self, listed: Listed, device: &'a Device, was_crowded_out: bool) {
        let (model, claim) = (self.model, self.path.claim);
        let recent = device.reports_after(self.horizon);
        let next = recent.partition_point(|report| report.time <= claim.time);
        let (mut against, mut nearest) = (1.0_f32, None::<(Report<'_>, f32)>);
        for filed in &recent[next.saturating_sub(1)..recent.len().min(next + 1)] {
            let Some(report) = &filed.read(&self.region.log) else { continue };
            let (away_m, slack_m) = self.distance_and_slack_m(report);
            let own_slack_m = claim.slack_m + model.speed_mps * claim.seconds_to(report.place.time);
            let is_in_reach = distance_m(report.place.at, claim.at) <= model.range_m + own_slack_m;
            match self.sighting(report).map(|back| away_m - model.reach_m(back.weakness_db()) - slack_m) {
                Some(excess_m) if excess_m > 0.0 => {
                    let weight =
                        self.witness(listed.device(), device, report).credibility * (1.0 - device.slander);
                    against =
                        against.min(1.0 - (1.0 - FREAK_CONTACT) * weight * (excess_m / slack_m).min(1.0));
                }
                Some(_) if was_crowded_out && report.place.time > self.after => {
                    if let Some(ratio) = self.support(&self.witness(listed.device(), device, report), slack_m)
                    {
                        self.evidence.heard_near.add(ratio);
                    }
                }
                None if !is_in_reach
                    && self.witness(listed.device(), device, report).credibility > CERTIFIED =>
                {
                    self.evidence.slanders = Some(true);
                }
                _ => {}
            }
            if is_in_reach && nearest.is_none_or(|(_, least_m)| own_slack_m < least_m) {
                nearest = Some((*report, own_slack_m));
            }
        }
        if against < 0.9 {
            self.evidence.heard_far.add(against);
        } else if device.owns(listed.nonce(), claim.time, self.horizon, &self.region.log) == Some(true)
            && let Some((ref report, slack_m)) = nearest
            && let Some(ratio) = self.support(&self.witness(listed.device(), device, report), slack_m)
        {
            self.evidence.nonces.add(ratio);
        }
    }

    /// Counts the word of those who heard it earlier and have since become credible.
    fn recall_early_witnesses(&mut self) {
        let (model, now) = (self.model, self.track.last.time);
        let witnesses =
            self.device.early_witnesses.iter().filter_map(|early| self.region.devices.guess(early.device));
        witnesses.for_each(|device| device.warm_tracks());
        for &early in &self.device.early_witnesses {
            let age_intervals = self.track.last.seconds_to(early.time) / model.interval_s;
            let witness = self.region.devices.get(early.device).filter(|_| early.track == self.track.began);
            let mut tracks = witness.into_iter().flat_map(|device| device.tracks.live(now, model));
            match tracks.find(|track| {
                track.began <= early.time && track.is_anchored(now, model) && track.belief >= CREDIBLE
            }) {
                _ if age_intervals > EARLY_WITNESS_INTERVALS => {}
                Some(track) => {
                    self.evidence.anchored = self.evidence.anchored.max(Some(track.anchored));
                    self.evidence.companions.insert(early.device);
                    // A fifth of a fresh sighting's worth at most, and less as it ages.
                    self.evidence.heard_near.add(1.0 + 16.0 / (4.0 + age_intervals));
                }
                None => self.evidence.early_witnesses.push(early),
            }
        }
    }
}

//! Finds the witnesses of one claim in a region's storage.

use geocert_schemas::Timestamp;
use smallvec::SmallVec;

use super::device::{Device, Filed};
use super::links::LONGEST_PATIENCE;
use super::model::Model;
use super::parameters::{BELIEVED, CERTIFIED, FULLY_CREDIBLE, ORDINARY_STEP, SUSPECT};
use super::path::{MAX_LATER_REPORTS, Path};
use super::radio::Curve;
use super::region::Witnessed;
use super::report::{List, Point, Report, ShortKey, distance_m};
use super::track::{Backing, Prior};
use super::witness::{Found, Witness};
use super::witness_map::Pin;
use crate::containers::dense::Seat;

/// Of the reports near a claim, at most this many are read.
const MAX_READ: usize = 64;
/// A track that is fully credible needs no more credible witnesses than this.
const ENOUGH_WITNESSES: usize = 14;
/// So many whom it lists, and who have not spoken for it yet, are asked first. One can settle a
/// believed track's claim, and then nobody else is sought.
const MAX_ASKED_FIRST: usize = 4;
/// Of the claims that may be settled so, one in this many is searched for all the same, since lessons must not be chosen by their result.
const AUDIT_ONE_IN: u8 = 12;
/// Of a claim's own list, at most this many others are looked up.
const MAX_FOLLOWED_UP: usize = 16;

pub(super) type Witnesses = SmallVec<[Witness; 32]>;

pub(super) struct Hearing<'a> {
    model: &'a Model,
    region: &'a Witnessed,
    sender: ShortKey,
    device: &'a Device,
    prior: &'a Prior,
    /// The claim's list, and then those of the reports that follow it.
    lists: SmallVec<[List<'a>; MAX_LATER_REPORTS + 1]>,
    has_nonces: bool,
    path: Path,
    /// No report up to this time is looked at, so it does not matter whether it has expired.
    horizon: Timestamp,
    /// Reports up to this time were weighed for an earlier claim.
    after: Timestamp,
    /// How many devices report from within reach in an interval.
    crowd: f32,
}

impl<'a> Hearing<'a> {
    pub(super) fn new(
        model: &'a Model,
        region: &'a Witnessed,
        sender: ShortKey,
        device: &'a Device,
        prior: &'a Prior,
    ) -> Self {
        let time = prior.track.last.time;
        let horizon = time.minus_s(model.hold_s);
        let read = |filed: &Filed| filed.read(&region.log);
        let own = device.reports_after(horizon).iter().find(|filed| filed.time == time).and_then(read);
        let later = device.reports_after(time);
        let step = later.len().div_ceil(MAX_LATER_REPORTS).max(1);
        let later: SmallVec<[Report; MAX_LATER_REPORTS]> =
            later.iter().rev().step_by(step).rev().filter_map(read).collect();
        let own_list = own.map_or(List::default(), |report| report.heard);
        Self {
            model,
            region,
            sender,
            device,
            prior,
            lists: [own_list].into_iter().chain(later.iter().map(|report| report.heard)).collect(),
            has_nonces: own_list.has_nonces(),
            path: Path::new(prior, later.iter().map(|report| report.place), &device.habits, model),
            horizon,
            after: if prior.wildness > ORDINARY_STEP { horizon } else { horizon.max(prior.track.weighed_to) },
            crowd: 1.0,
        }
    }

    pub(super) fn find(&mut self, curve: &Curve, witnesses: &mut Witnesses) {
        let is_new = |key: &ShortKey| self.device.links.get(*key).is_none_or(|link| link.counted() <= 0.0);
        let first: SmallVec<[_; MAX_ASKED_FIRST]> =
            self.listed().filter(is_new).take(MAX_ASKED_FIRST).collect();
        let (reach_m, stands_for) = match () {
            () if first.is_empty() || self.prior.doubt() > BELIEVED => (curve.reach_m, 1),
            () if self.is_audited() => (curve.reach_m, AUDIT_ONE_IN),
            () if self.settle(&first, witnesses) => return,
            () => (curve.close_m, 0),
        };
        let mut read = SmallVec::<[ShortKey; MAX_READ]>::new();
        self.ask_around(reach_m, stands_for, &mut read, witnesses);
        if witnesses.iter().filter(|witness| self.is_close(witness)).count() < 2
            || self.prior.wildness > ORDINARY_STEP / 2.0
        {
            for key in self.listed().filter(|key| !read.contains(key)) {
                self.follow_up(key, witnesses);
            }
        }
        if is_stranger(self.prior.doubt()) {
            self.recall(witnesses);
        }
    }

    fn is_close(&self, witness: &Witness) -> bool {
        witness.has_heard && witness.credibility > 0.5 && witness.away_m < self.model.tolerance_m / 2.0
    }

    fn is_audited(&self) -> bool {
        let interval = self.prior.track.last.time.floor_s(self.model.interval_s.into()).micros() as u64;
        lot(interval, self.sender) < u64::MAX / u64::from(AUDIT_ONE_IN)
    }

    /// The keys are hashes, so starting from the sender's own gives each device another sample.
    fn listed(&self) -> impl Iterator<Item = ShortKey> {
        self.lists[0].round_from(self.sender).map(|listed| listed.device()).take(MAX_FOLLOWED_UP)
    }

    /// Asks these, whom it lists, until one settles the claim. Leaves no witnesses if none does.
    fn settle(&self, keys: &[ShortKey], witnesses: &mut Witnesses) -> bool {
        keys.iter().filter_map(|&key| self.region.devices.guess(key)).for_each(Device::warm_as_witness);
        keys.iter().any(|&key| {
            self.follow_up(key, witnesses);
            let is_settled =
                witnesses.iter().any(|it| self.is_close(it) && it.credibility > 0.9 && it.sponsor == it.key);
            witnesses.retain(|_| is_settled);
            is_settled
        })
    }

    /// Asks those who reported from within reach.
    fn ask_around(
        &mut self,
        reach_m: f32,
        stands_for: u8,
        read: &mut SmallVec<[ShortKey; MAX_READ]>,
        witnesses: &mut Witnesses,
    ) {
        let Self { model, region, after, sender, .. } = *self;
        let claim = self.prior.track.last;
        let search = region.map.search(self.path.surroundings(after, reach_m), claim.at, after, model);
        let mut near = SmallVec::<[(&Pin, (Point, f32)); 32]>::new();
        search.each_pin(|pin| {
            let then @ (at, _) = self.path.at(pin.time);
            if distance_m(at, pin.at) <= reach_m && pin.device != sender {
                near.push((pin, then));
            }
        });
        // A link follows its reports in the order of their times.
        near.reverse();
        let intervals = claim.time.plus_s(model.hold_s).seconds_since(after) as f32 / model.interval_s;
        self.crowd = (near.len() as f32 / intervals.max(1.0)).max(1.0);
        let enough = if self.prior.doubt() <= FULLY_CREDIBLE { ENOUGH_WITNESSES } else { MAX_READ };
        if near.len() > enough {
            // The same ones are chosen each time, and neither by their distance nor by what they say.
            let lot = |(pin, _): &(&Pin, _)| (lot(pin.device.0, sender), pin.time);
            if near.len() > MAX_READ {
                near.select_nth_unstable_by_key(MAX_READ, lot);
                near.truncate(MAX_READ);
            }
            near.sort_unstable_by_key(lot);
        }
        near.iter().take(enough).for_each(|(pin, _)| region.warm_witness(pin));
        let (found, mut credible) =
            (if search.is_crowded() { Found::Listed } else { Found::Nearby { stands_for } }, 0);
        for &(pin, then) in &near {
            read.push(pin.device);
            if let Some(report) = region.log.read(pin.time, pin.report)
                && let Some(device) = region.devices.get_from(pin.seat, pin.device)
                && let Some(witness) = self.ask((pin.device, pin.seat, device), &report, then, found)
            {
                witnesses.push(witness);
                credible += usize::from(witness.credibility > 0.0);
                if credible == enough {
                    break;
                }
            }
        }
    }

    /// Asks one whom the sender lists, wherever it is.
    fn follow_up(&self, key: ShortKey, witnesses: &mut Witnesses) {
        let Some((seat, device)) = self.region.devices.get_seated(key) else { return };
        for filed in device.reports_after(self.after).iter().filter(|filed| filed.is_witness) {
            if let Some(report) = filed.read(&self.region.log)
                && let Some(witness) =
                    self.ask((key, seat, device), &report, self.path.at(filed.time), Found::Listed)
            {
                witnesses.push(witness);
            }
        }
    }

    /// Recalls those who heard it when neither was credible, and who are now.
    fn recall(&self, witnesses: &mut Witnesses) {
        let (model, claim) = (self.model, self.prior.track.last);
        let links = || self.device.links.iter().filter(|link| link.is_uncounted());
        links()
            .filter_map(|link| self.region.devices.guess(link.witness()))
            .for_each(Device::warm_as_witness);
        for link in links() {
            let key = link.witness();
            let Some((seat, device)) = self.region.devices.get_seated(key) else { continue };
            let Some(track) = device.tracks.latest() else { continue };
            let doubt = track.doubt() + track.passing_doubt;
            let freshness = f32::from(link.patience) / f32::from(LONGEST_PATIENCE - 2);
            let credibility = model.credibility(doubt) * freshness.min(1.0);
            let is_speaking =
                witnesses.iter().any(|it| it.key == key && it.has_heard && it.credibility > 0.0);
            if model.has_anchors && credibility > 0.0 && !is_speaking {
                witnesses.push(Witness {
                    key,
                    seat,
                    found: Found::Recalled,
                    away_m: link.heard_from_m(model),
                    slack_m: 2.0 * claim.slack_m,
                    has_heard: true,
                    is_proved: false,
                    is_listed: false,
                    is_listed_soon: false,
                    doubt,
                    credibility,
                    sponsor: sponsor(track.backing, key),
                    sensitivity: 1.0,
                    most_listed_share: 1.0,
                    pace_mps: 0.0,
                });
            }
        }
    }

    /// What one report says, unless it is not worth weighing or remembering. `at` is the sender's place then.
    #[inline(always)]
    fn ask(
        &self,
        (key, seat, device): (ShortKey, Seat, &Device),
        report: &Report,
        (at, slack_m): (Point, f32),
        found: Found,
    ) -> Option<Witness> {
        let Self { model, horizon, region: Witnessed { log, .. }, .. } = *self;
        let (place, claimed) = (&report.place, self.prior.track.last.time);
        // A beacon with the wrong nonce was an old or an invented one.
        let sighting = report.heard.find(self.sender);
        let has_heard =
            sighting.is_some_and(|it| self.device.owns(it.nonce(), place.time, horizon, log) != Some(false));
        // This spares most of the work in a region that has only begun.
        if !(has_heard || report.is_anchor) && model.has_anchors && device.tracks.are_all_unknown() {
            return None;
        }
        let (doubt, backing) = if report.is_anchor {
            (0.0, Backing::Several)
        } else {
            let prior = device.tracks.prior(place, &device.habits, model);
            (prior.doubt(), prior.track.backing)
        };
        let credibility = model.credibility(doubt);
        let may_count_later = has_heard && is_stranger(doubt) && is_stranger(self.prior.doubt());
        if credibility == 0.0 && !may_count_later || model.is_vague(place) {
            return None;
        }
        let listed = self.lists[0].find(key);
        let is_proved = self.has_nonces
            && listed.is_some_and(|listed| device.owns(listed.nonce(), claimed, horizon, log) == Some(true));
        if !(report.listened || has_heard || is_proved) {
            return None;
        }
        Some(Witness {
            key,
            seat,
            found: if report.listened { found } else { Found::Listed },
            away_m: distance_m(at, place.at),
            slack_m: (slack_m * slack_m + place.slack_m * place.slack_m).sqrt(),
            has_heard,
            is_proved,
            is_listed: listed.is_some(),
            is_listed_soon: listed.is_some() || self.lists[1..].iter().any(|list| list.find(key).is_some()),
            doubt,
            credibility,
            sponsor: sponsor(backing, key),
            sensitivity: device.sensitivity.factor(),
            // A list that is short for the crowd may have been cut, but none is cut to under ten.
            most_listed_share: 2.0 * (report.heard.len() + 10) as f32 / self.crowd,
            pace_mps: device.habits.pace_mps(model),
        })
    }
}

/// A number that is as good as random, and the same in every run.
fn lot(of: u64, sender: ShortKey) -> u64 {
    (of ^ sender.0).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Whether a claim is neither borne out nor spoken against.
fn is_stranger(doubt: f32) -> bool {
    (CERTIFIED..SUSPECT).contains(&doubt)
}

fn sponsor(backing: Backing, own: ShortKey) -> ShortKey {
    if let Backing::Sponsor(sponsor, _) = backing { sponsor } else { own }
}

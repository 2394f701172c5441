//! The `msr` strategy: the devices that heard a claimant verify it, and the majority decides.

use geocert_schemas::settings::MsrMode;
use geocert_schemas::{DeviceKey, Reason, Settings, Timestamp, Verdict, Witnesses};
use smallvec::SmallVec;

use super::reports::{Hearing, MAX_VERIFIERS, MAX_WITNESSES, Report, Reports};
use super::rules::{Decision, Rules, Span};
use crate::verify::finding::Finding;
use crate::verify::strategy::Strategy;
use crate::{Claim, Heard};

/// A device that claims to have heard the claimant from further than so many ranges is no verifier.
/// Either could be the liar, and a far one may stand in another region.
const REACH_IN_RANGES: f64 = 2.0;
const SLOTS_AN_INTERVAL: f64 = 4.0;
/// A nonce may be quoted for so many intervals after it was published.
const NONCE_INTERVALS: f64 = 2.0;
/// Noise fails a lone verifier too often for its word to refute a claim.
const MIN_TO_REFUTE: u16 = 2;

#[derive(Debug)]
pub(in crate::verify) struct Msr {
    rules: Rules,
    interval_s: f64,
    max_speed_mps: f64,
    reach_m: f64,
}

/// A third device, as the verifier and the claimant list it.
struct Witness {
    to_verifier: Span,
    to_claimant: Span,
    /// Whether the verifier really heard it, and it passes the verifier's D-filter.
    verifier_counts_it: bool,
    /// The claimant's entry, if its nonce shows that the claimant really heard it.
    claimants: Option<Heard>,
}

impl Msr {
    fn span(&self, report: &Report, other: &Report) -> Span {
        let moved_m = self.max_speed_mps * report.time.seconds_since(other.time).abs();
        self.rules.span(report.position, other.position, moved_m)
    }

    /// The decisions of the verifiers whose reports are nearest in time, one a device.
    fn decisions(&self, reports: &Reports, sender: DeviceKey, claimant: &Claimant<'_>) -> Vec<Decision> {
        let time = claimant.report.time;
        let mut hearings: SmallVec<[&Hearing; 32]> = (reports.hearings(sender).iter())
            .filter(|hearing| hearing.time.seconds_since(time).abs() <= self.interval_s)
            .collect();
        hearings.sort_by_key(|hearing| hearing.time.micros().abs_diff(time.micros()));
        let (mut asked, mut decisions) = (SmallVec::<[DeviceKey; MAX_VERIFIERS]>::new(), Vec::new());
        for hearing in hearings {
            if asked.len() == MAX_VERIFIERS || asked.contains(&hearing.by) {
                continue;
            }
            let verifier = reports.track(hearing.by).and_then(|track| track.nearest(hearing.time, 0.0));
            let Some(verifier) = verifier else { continue };
            if verifier.position.distance_m(claimant.report.position) > self.reach_m {
                continue;
            }
            asked.push(hearing.by);
            decisions.push(if self.rules.fits(self.span(verifier, &claimant.report), hearing.rssi) {
                self.compare_tokens(reports, [hearing.by, sender], verifier, claimant)
            } else {
                Decision::MISPLACED
            });
        }
        decisions
    }

    /// Both tables are at hand, so their entries are compared and nothing is hashed.
    fn compare_tokens(
        &self,
        reports: &Reports,
        pair: [DeviceKey; 2],
        verifier: &Report,
        claimant: &Claimant<'_>,
    ) -> Decision {
        let witness = |heard: &Heard| {
            (!pair.contains(&heard.device))
                .then(|| self.witness(reports, heard.device, verifier, claimant))?
        };
        if self.rules.mode == MsrMode::Tolerant {
            let expected = (verifier.heard.iter().filter_map(witness))
                .filter(|witness| witness.verifier_counts_it && self.rules.reaches(witness.to_claimant));
            return self.rules.judge_tolerant(expected.map(|it| (it.to_claimant, it.claimants.is_some())));
        }
        // Past the end of the verifier's sample, nothing is known of whom it heard.
        let last = verifier.heard.get(MAX_WITNESSES - 1).map_or(DeviceKey(u64::MAX), |heard| heard.device);
        let sampled = claimant.list.iter().take(MAX_WITNESSES).take_while(|heard| heard.device <= last);
        let (mut are_equal, mut is_empty) = (true, true);
        for witness in verifier.heard.iter().chain(sampled).filter_map(witness) {
            if self.rules.reaches(witness.to_verifier) && self.rules.reaches(witness.to_claimant) {
                let fits = |heard: Heard| self.rules.fits(witness.to_claimant, heard.rssi);
                are_equal &= witness.verifier_counts_it == witness.claimants.is_some_and(fits);
                is_empty &= !witness.verifier_counts_it;
            }
        }
        self.rules.judge_exact(are_equal, is_empty)
    }

    /// `None` for a device that has not said where it is.
    fn witness(
        &self,
        reports: &Reports,
        device: DeviceKey,
        verifier: &Report,
        claimant: &Claimant<'_>,
    ) -> Option<Witness> {
        let track = reports.track(device)?;
        let to_claimant = self.span(track.nearest(claimant.report.time, self.interval_s)?, &claimant.report);
        let to_verifier = self.span(track.nearest(verifier.time, self.interval_s)?, verifier);
        let [verifiers, claimants] = [&verifier.heard[..], claimant.list].map(|list| {
            list.binary_search_by_key(&device, |heard| heard.device).ok().map(|index| list[index])
        });
        // The two may have heard different beacons of it, so a nonce that it published is as good
        // as the verifier's.
        let published = |heard: &Heard, time: Timestamp| {
            track.published(heard.nonce, time.minus_s(NONCE_INTERVALS * self.interval_s))
        };
        let verifiers_nonce = verifiers.and_then(|heard| heard.nonce);
        let is_proven = |heard: &Heard| match published(heard, claimant.report.time) {
            Some(is_published) => is_published || (heard.nonce.is_some() && heard.nonce == verifiers_nonce),
            None => verifiers_nonce.is_none() || heard.nonce == verifiers_nonce,
        };
        let claimants = claimants.filter(is_proven);
        let verifier_counts_it = verifiers.is_some_and(|heard| {
            self.rules.fits(to_verifier, heard.rssi)
                && (claimants.is_some() || published(&heard, verifier.time) != Some(false))
        });
        Some(Witness { to_verifier, to_claimant, verifier_counts_it, claimants })
    }
}

/// The claim under test, with its whole list.
struct Claimant<'a> {
    report: Report,
    list: &'a [Heard],
}

fn majority(decisions: &[Decision]) -> Finding {
    let count = |verdict| decisions.iter().filter(|decision| decision.verdict == verdict).count() as u16;
    let (supporting, opposing) = (count(Verdict::Certified), count(Verdict::Refuted));
    let verdict = if supporting > opposing {
        Verdict::Certified
    } else if opposing > supporting && opposing >= MIN_TO_REFUTE {
        Verdict::Refuted
    } else {
        Verdict::Unverified
    };
    let is_given = |reason: &Reason| {
        let bears_it_out = |it: &Decision| verdict == Verdict::Unverified || it.verdict == verdict;
        decisions.iter().any(|decision| decision.reason == *reason && bears_it_out(decision))
    };
    let reasons =
        [Reason::DistanceMismatch, Reason::TokenMismatch, Reason::TokenMatches, Reason::SharedRegionEmpty];
    Finding {
        verdict,
        reasons: reasons.into_iter().filter(is_given).collect(),
        witnesses: Some(Witnesses { supporting, opposing }),
        ..Finding::default()
    }
}

impl Strategy for Msr {
    type State = Reports;

    fn new(settings: &Settings) -> Self {
        let (interval_s, max_speed_mps) =
            (settings.devices.report_interval_s, settings.devices.max_speed_mps);
        let reach_m = REACH_IN_RANGES * settings.radio.range_m;
        Self { rules: Rules::new(settings), interval_s, max_speed_mps, reach_m }
    }

    fn hold_s(&self) -> f64 {
        self.interval_s
    }

    /// A witness stands in range of the claimant, and may move for two intervals.
    fn border_m(&self) -> f64 {
        self.reach_m.max(self.reach_m / REACH_IN_RANGES + 2.0 * self.max_speed_mps * self.interval_s)
    }

    fn memory_s(&self) -> f64 {
        (1.0 + NONCE_INTERVALS) * self.interval_s
    }

    fn observe(&self, reports: &mut Reports, claim: &mut Claim, known: Option<Verdict>) {
        if known != Some(Verdict::Refuted) {
            reports.note(claim, self.interval_s / SLOTS_AN_INTERVAL);
        }
    }

    fn decide(&self, reports: &mut Reports, claim: &Claim, _known: Option<Verdict>) -> Finding {
        let Some(list) = &claim.neighbors else { return Finding::lacking(claim, Reason::NoNeighborList) };
        let report = Report { time: claim.time, position: claim.position, heard: Vec::new() };
        match &self.decisions(reports, claim.sender, &Claimant { report, list })[..] {
            [] => Finding::new(Verdict::Unverified, Reason::NoVerifier),
            decisions => majority(decisions),
        }
    }

    fn erase(&self, reports: &mut Reports, device: DeviceKey) {
        reports.erase(device);
    }

    fn expire(&self, reports: &mut Reports, now: Timestamp) {
        reports.expire(now.minus_s(self.hold_s() + self.memory_s()));
    }
}

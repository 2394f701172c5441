//! Gateway ranging: a position from the signal strengths at fixed receivers.
//!
//! `gateways` makes a link of each reception, `vote` drops those that no place can explain, and
//! `search` weighs the ground by the rest and by `fingerprints`. `coverage` is what a region learns.
//! `docs/ranging.md` explains the model.

mod coverage;
mod fingerprints;
mod fit;
mod gateways;
mod likelihood;
mod link;
mod posterior;
mod quadtree;
mod rings;
mod search;
mod signal;
#[cfg(test)]
mod tests;
mod trend;
mod vote;

use geocert_schemas::{DeviceKey, Position, Settings};

pub(crate) use self::coverage::Coverage;
use self::coverage::{Lesson, Reading};
use self::fingerprints::{Likest, Mark, Surveyed, loudest, short};
pub use self::gateways::PLAUSIBLE_RSSI;
use self::gateways::{Gateways, kind, strength};
use self::search::Claimed;
pub use self::signal::Signal;
use self::vote::Vote;
pub use crate::claim::Fix;
use crate::{Claim, Reception};

/// A stated accuracy holds about two fixes in three, and twice that nearly all.
const EXCUSE_IN_ACCURACIES: f64 = 2.0;

/// Places devices from their gateway receptions.
#[derive(Debug)]
pub struct Ranger {
    gateways: Gateways,
    surveyed: Option<Surveyed>,
    correlation: f64,
    tolerance_m: f64,
}

impl Ranger {
    /// A ranger for the gateways in these settings.
    pub fn new(settings: &Settings) -> Self {
        Self {
            gateways: Gateways::new(settings),
            surveyed: settings.fingerprints.as_ref().map(Surveyed::new),
            correlation: settings.radio.gateway_correlation,
            tolerance_m: settings.verify.tolerance_m,
        }
    }

    /// The fix from these receptions, if there are any. One without a signal strength says only
    /// that the device was in range. The claim bears on nothing but [`Fix::claim_log_ratio`].
    pub fn fix(&self, receptions: &[Reception], claimed: Option<Position>) -> Option<Fix> {
        let claimed =
            claimed.map(|position| Claimed { position, tolerance_m: self.tolerance_m, excuse_m: 0.0 });
        self.search(&Coverage::default(), receptions, None, claimed)
    }

    /// The claim's [`Ranger::fix`] again, with what its region has learned and with its stated accuracy.
    pub(crate) fn refine(&self, coverage: &Coverage, claim: &Claim) -> Option<Fix> {
        let rare = claim.rare.as_deref()?;
        let first = rare.fix?;
        let excuse_m = EXCUSE_IN_ACCURACIES * f64::from(claim.accuracy_m.unwrap_or(0.0));
        let needs_excuse = excuse_m > 0.0 && first.claim_log_ratio < 0.0;
        if !needs_excuse && (coverage.fit().is_none() || self.gateways.are_all_calibrated(&rare.gateways)) {
            return Some(first);
        }
        let claimed = Claimed { position: claim.position, tolerance_m: self.tolerance_m, excuse_m };
        self.search(
            coverage,
            &rare.gateways,
            Some(claim.sender),
            (!rare.placed_by_gateways).then_some(claimed),
        )
    }

    /// Remembers a claim that has been refined and decided.
    pub(crate) fn learn(&self, coverage: &mut Coverage, claim: &Claim, is_certified: bool) {
        let Some(rare) = claim.rare.as_deref().filter(|rare| !rare.placed_by_gateways) else { return };
        let is_vague = claim.accuracy_m.is_some_and(|radius_m| f64::from(radius_m) > self.tolerance_m / 2.0);
        if is_vague || self.gateways.are_all_calibrated(&rare.gateways) {
            return;
        }
        let readings = marks(&rare.gateways).into_iter().filter_map(|mark| {
            let reception = rare.gateways.iter().find(|it| short(it.gateway) == mark.gateway)?;
            Some(Reading::new(mark, kind(reception), reception.position.distance_m(claim.position)))
        });
        // Certified claims alone would only teach it what it believes already. So the rest count
        // too, by their chance of being true at even odds.
        let ratio = libm::exp(rare.fix.map_or(0.0, |fix| fix.claim_log_ratio));
        let lesson = Lesson {
            teacher: short(claim.sender),
            place: [claim.position.lat as f32, claim.position.lon as f32],
            is_certified,
            credit: if is_certified { 1.0 } else { (ratio / (1.0 + ratio)) as f32 },
            readings: readings.collect(),
        };
        if !lesson.readings.is_empty() {
            coverage.add(lesson, &self.gateways.start);
        }
    }

    /// The gateways of this claim that do not stand where they are said to, by the others' word.
    pub(crate) fn outvoted(&self, coverage: &Coverage, claim: &Claim) -> impl Iterator<Item = DeviceKey> {
        Vote::hold(self.gateways.links(coverage.fit(), claim.gateways())).clear_losers()
    }

    fn search(
        &self,
        coverage: &Coverage,
        receptions: &[Reception],
        sender: Option<DeviceKey>,
        claimed: Option<Claimed>,
    ) -> Option<Fix> {
        let Vote { kept, doubt, .. } = Vote::hold(self.gateways.links(coverage.fit(), receptions));
        match &kept[..] {
            [] => None,
            [link] => Some(search::alone(link, doubt, claimed)),
            links => {
                // Fingerprints need no gateway's position, so the outvoted count in them.
                let marks = marks(receptions);
                let likest = (self.surveyed.as_ref().map(|surveyed| surveyed.likest(&marks)))
                    .filter(Likest::has_any)
                    .or_else(|| coverage.likest(&marks, sender.map(short)));
                Some(search::together(links, doubt, self.correlation, likest, claimed))
            }
        }
    }
}

fn marks(receptions: &[Reception]) -> Vec<Mark> {
    loudest(receptions.iter().filter_map(|it| Some(Mark::new(it.gateway, strength(it)?))).collect())
}

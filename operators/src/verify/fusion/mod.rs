//! Fusion: one doubt for each claimed track, moved by whatever evidence there is.
//!
//! `trial` takes a claim through it: `hearing` finds its witnesses, `weighing` sums their `evidence`,
//! `belief` moves the `track`, and `verdict` says what follows. `radio`, `links` and `habits` are what is
//! learned, and `parameters` what is not. `course` is the device half, which `crowds` tells of
//! spoofed areas. The rest is storage. `docs/fusion.md` explains the model.

mod belief;
pub(crate) mod course;
mod crowds;
mod device;
mod evidence;
mod habits;
mod hearing;
mod links;
mod log;
mod model;
mod parameters;
mod path;
mod radio;
mod region;
mod report;
#[cfg(test)]
mod tests;
mod track;
mod trial;
mod v1;
mod verdict;
mod weighing;
mod witness;
mod witness_map;

use geocert_schemas::{DeviceKey, Reason, Settings, Timestamp, Verdict};

use self::model::Model;
use self::parameters::BORDER_RANGES;
use self::region::Witnessed;
use super::checked::Company;
use super::finding::Finding;
use super::strategy::Strategy;
use crate::ranging::Ranger;
use crate::{Claim, Lessons, Warming};

#[derive(Debug)]
pub(super) struct Fusion {
    model: Model,
    /// The same, for claims that came while the registry trusted someone.
    anchored: Model,
    ranger: Ranger,
}

impl Strategy for Fusion {
    type State = Witnessed;

    fn new(settings: &Settings) -> Self {
        let anchored = Model { has_anchors: true, ..Model::new(settings) };
        Self { model: Model::new(settings), anchored, ranger: Ranger::new(settings) }
    }

    fn hold_s(&self) -> f64 {
        self.model.hold_s
    }

    fn border_m(&self) -> f64 {
        f64::from(BORDER_RANGES * self.model.range_m + self.model.speed_mps * self.model.interval_s)
    }

    fn memory_s(&self) -> f64 {
        self.model.hold_s + f64::from(self.model.track_s)
    }

    fn observe(&self, region: &mut Witnessed, claim: &mut Claim, known: Option<Verdict>) {
        if let (Some(fix), Some(rare)) = (self.ranger.refine(&region.coverage, claim), &mut claim.rare) {
            rare.fix = Some(fix);
        }
        region.record(claim, is_anchor(claim, known), &self.model);
    }

    fn decide(&self, region: &mut Witnessed, claim: &Claim, known: Option<Verdict>) -> Finding {
        let model = if claim.credentials.has_anchors { &self.anchored } else { &self.model };
        let finding = trial::hold(region, claim, is_anchor(claim, known), model)
            .unwrap_or_else(|| Finding::lacking(claim, Reason::NoWitness));
        self.ranger.learn(
            &mut region.coverage,
            claim,
            known.unwrap_or(finding.verdict) == Verdict::Certified,
        );
        finding
    }

    fn company(&self, region: &Witnessed, claim: &Claim) -> Company {
        region.company(claim, &self.model)
    }

    fn tell(&self, region: &Witnessed, claim: &Claim, lessons: &mut Lessons) {
        let model = &self.model;
        if claim.neighbors.is_some() {
            let curve = region.radio.curve(model);
            // Of a witness that stands anywhere within half the tolerance.
            let is_useless = evidence::heard_if_false(0.0, model.tolerance_m / 2.0, curve, model) == 1.0;
            lessons.note_radio(region.radio.has_learned().then(|| curve.half_range_m()), is_useless);
        }
        if claim.gateways().len() > 1 {
            for outvoted in self.ranger.outvoted(&region.coverage, claim) {
                let receptions = claim.gateways().iter().filter(|it| it.gateway == outvoted);
                receptions.for_each(|it| lessons.note_outvoted(outvoted, it.position));
            }
        }
    }

    fn has_learned(&self, region: &Witnessed) -> bool {
        region.has_learned()
    }

    fn warm(&self, region: &Witnessed, claim: &Claim, warming: Warming) {
        region.warm(claim, warming, &self.model);
    }

    fn erase(&self, region: &mut Witnessed, device: DeviceKey) {
        region.erase(device);
    }

    fn expire(&self, region: &mut Witnessed, now: Timestamp) {
        region.expire(now, &self.model);
    }
}

fn is_anchor(claim: &Claim, known: Option<Verdict>) -> bool {
    claim.trusted && known == Some(Verdict::Certified)
}

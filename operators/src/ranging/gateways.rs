//! What is known of each gateway: from a survey, from the region's claims, or from the settings alone.

use geocert_schemas::settings::PathLoss;
use geocert_schemas::{DeviceKey, Position, Settings, names};

use super::fingerprints::short;
use super::fit::{Fit, Kind};
use super::link::{Curve, Link, MAX_LINKS};
use super::signal::Shadows;
use super::trend::Trend;
use crate::{Map, Reception};

/// A reading outside this is no signal strength in dBm, and counts as none.
pub const PLAUSIBLE_RSSI: std::ops::RangeInclusive<f32> = -200.0..=50.0;
/// The chance that a gateway is misplaced, if the operator listed it. Alone, it can refute a claim.
const LISTED_DOUBT: f64 = 0.005;
/// And if its position is only what its owner once typed in. Alone, it cannot until others bear it out.
const STRANGER_DOUBT: f64 = 0.05;
/// Huber's constant for a curve from the settings, which may be far out where no survey went.
const SET_LOUD_SPREADS: f64 = 2.0;

#[derive(Debug)]
pub(super) struct Gateways {
    calibrated: Map<DeviceKey, (PathLoss, Option<Shadows>)>,
    power_spread_db: f64,
    /// For those that are not calibrated, before anything is learned.
    pub(super) start: Fit,
}

impl Gateways {
    pub(super) fn new(settings: &Settings) -> Self {
        let calibrated = (settings.gateways.iter())
            .filter(|gateway| gateway.path_loss.is_some() || gateway.shadow_map.is_some())
            .map(|gateway| {
                let path_loss = gateway.path_loss.unwrap_or(settings.radio.path_loss());
                (names::key(&gateway.id), (path_loss, gateway.shadow_map.as_ref().map(Shadows::new)))
            })
            .collect();
        let start = Fit::start(Trend::of(&settings.radio), Trend::WIDE_AREA);
        Self { calibrated, power_spread_db: settings.radio.power_spread_db, start }
    }

    pub(super) fn are_all_calibrated(&self, receptions: &[Reception]) -> bool {
        receptions.iter().all(|reception| self.calibrated.contains_key(&reception.gateway))
    }

    /// Nearest first.
    pub(super) fn links(&self, fit: Option<&Fit>, receptions: &[Reception]) -> Vec<Link<'_>> {
        let mut links: Vec<_> = receptions.iter().map(|reception| self.link(fit, reception)).collect();
        links.sort_by(|a, b| a.rough_m.total_cmp(&b.rough_m).then(a.gateway.cmp(&b.gateway)));
        links.truncate(MAX_LINKS);
        links
    }

    fn link(&self, fit: Option<&Fit>, reception: &Reception) -> Link<'_> {
        let &Reception { gateway, position, range_m, .. } = reception;
        let (rssi, kind) = (strength(reception), kind(reception));
        let (trend, site) = fit.unwrap_or(&self.start).of(short(gateway), kind);
        let calibrated = self.calibrated.get(&gateway);
        let mut curve = trend.curve(rssi);
        // A stated range stands until the usual link proves longer.
        let is_outgrown = |range_m| calibrated.is_none() && fit.is_some() && trend.usual_m() > range_m;
        if let Some(range_m) = range_m.filter(|&range_m| !is_outgrown(range_m)) {
            curve = Curve { range_m: range_m.max(1.0), loud_spreads: SET_LOUD_SPREADS, ..curve };
        }
        if let Some(&(path_loss, _)) = calibrated {
            curve = Curve { path_loss, shared_db: self.power_spread_db, ..curve };
        }
        let doubt = match kind {
            _ if position == Position::default() => 1.0,
            Kind::Listed => site.doubt(LISTED_DOUBT),
            Kind::Stranger => site.doubt(STRANGER_DOUBT),
        };
        let shadows = calibrated.and_then(|(_, shadows)| shadows.as_ref());
        Link { gateway, position, rssi, curve, shadows, doubt, rough_m: curve.rough_m(rssi) }
    }
}

pub(super) fn kind(reception: &Reception) -> Kind {
    if reception.range_m.is_some() { Kind::Listed } else { Kind::Stranger }
}

pub(super) fn strength(reception: &Reception) -> Option<f64> {
    reception.rssi.filter(|rssi| PLAUSIBLE_RSSI.contains(rssi)).map(f64::from)
}

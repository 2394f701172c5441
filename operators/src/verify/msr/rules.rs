//! The D-filter, the shared region, and the judgement of a token.

use std::f64::consts::{LN_10, SQRT_2};

use geocert_schemas::settings::{EmptyRegion, MsrMode, PathLoss};
use geocert_schemas::{Position, Reason, Settings, Verdict};
use smallvec::{SmallVec, smallvec};

use crate::ranging::Signal;

/// What rounding alone does to a signal strength and to a distance, even in an ideal radio.
const ROUNDING_DB: f64 = 0.001;
const ROUNDING_M: f64 = 0.001;

/// One verifier's answer on one claimant.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// The verdict.
    pub verdict: Verdict,
    /// Why.
    pub reason: Reason,
}

impl Decision {
    pub(super) const MATCH: Self = Self { verdict: Verdict::Certified, reason: Reason::TokenMatches };
    pub(super) const MISMATCH: Self = Self { verdict: Verdict::Refuted, reason: Reason::TokenMismatch };
    pub(super) const MISPLACED: Self = Self { verdict: Verdict::Refuted, reason: Reason::DistanceMismatch };
    pub(super) const UNHEARD: Self = Self { verdict: Verdict::Unverified, reason: Reason::NoVerifier };
}

/// The least and the most that two devices can be apart, if both tell the truth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    near_m: f64,
    far_m: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Rules {
    pub(super) mode: MsrMode,
    empty_region: EmptyRegion,
    path_loss: PathLoss,
    range_m: f64,
    position_error_m: f64,
    beacon_loss: f64,
    /// The chance that an honest claimant's tolerant token is refused.
    token_risk: f64,
    /// How much weaker and how much louder than its claim predicts a beacon may be.
    weaker_db: f64,
    louder_db: f64,
}

impl Rules {
    pub(super) fn new(Settings { radio, msr, .. }: &Settings) -> Self {
        let spread_db = radio.shadowing_db;
        let weaker_db = ROUNDING_DB + spread_db * deviations_beyond(msr.false_rejection / 4.0);
        // Far sensors outnumber near ones and are heard only when shadowing favours them, so the
        // links that exist are louder than the path loss says, by this much on average.
        let selection_db = spread_db * spread_db * LN_10 / (5.0 * radio.path_loss_exponent);
        Self {
            mode: msr.mode,
            empty_region: msr.empty_region,
            path_loss: radio.path_loss(),
            range_m: radio.range_m,
            position_error_m: msr.position_error_m,
            beacon_loss: msr.beacon_loss,
            token_risk: msr.false_rejection / 2.0,
            weaker_db,
            louder_db: weaker_db + selection_db,
        }
    }

    /// Between two claimed positions, one of which may have moved by `moved_m` since.
    pub(super) fn span(&self, a: Position, b: Position, moved_m: f64) -> Span {
        let (distance_m, slack_m) = (a.distance_m(b), self.position_error_m + moved_m);
        Span { near_m: (distance_m - slack_m).max(0.0), far_m: distance_m + slack_m }
    }

    /// The D-filter: whether the ranged distance fits the claimed one. Without a signal strength,
    /// being heard says only that the sender was in range.
    pub(super) fn fits(&self, span: Span, rssi: Option<f32>) -> bool {
        rssi.map_or(span.near_m <= self.range_m + ROUNDING_M, |rssi| {
            let (weakest, loudest) = (self.rssi_at(span.far_m), self.rssi_at(span.near_m));
            (weakest - self.weaker_db..=loudest + self.louder_db).contains(&f64::from(rssi))
        })
    }

    /// Whether the two are surely in range of each other.
    pub(super) fn reaches(&self, span: Span) -> bool {
        span.far_m <= self.range_m + ROUNDING_M
    }

    /// The decision on exact tokens.
    pub(super) fn judge_exact(&self, are_equal: bool, is_empty: bool) -> Decision {
        match (are_equal, is_empty) {
            (false, _) => Decision::MISMATCH,
            (true, true) => self.on_empty_region(),
            (true, false) => Decision::MATCH,
        }
    }

    /// The decision on a tolerant token, from each witness's span to the claimant and whether the
    /// claimant knew its nonce. It is refused if an honest one would seldom miss so many.
    pub(super) fn judge_tolerant(&self, witnesses: impl Iterator<Item = (Span, bool)>) -> Decision {
        // The Poisson binomial law: the chance of each number of misses.
        let mut chances: SmallVec<[f64; 32]> = smallvec![1.0];
        let mut misses = 0;
        for (span, is_known) in witnesses {
            let heard = self.chance_to_hear(span);
            chances.push(0.0);
            for count in (1..chances.len()).rev() {
                chances[count] = chances[count] * heard + chances[count - 1] * (1.0 - heard);
            }
            chances[0] *= heard;
            misses += usize::from(!is_known);
        }
        if chances[misses..].iter().sum::<f64>() < self.token_risk {
            Decision::MISMATCH
        } else if misses + 1 == chances.len() {
            // Too few were missed to refute it, yet it proved nothing.
            self.on_empty_region()
        } else {
            Decision::MATCH
        }
    }

    fn on_empty_region(&self) -> Decision {
        let verdict = match self.empty_region {
            EmptyRegion::Accept => Verdict::Certified,
            EmptyRegion::Reject => Verdict::Unverified,
        };
        Decision { verdict, reason: Reason::SharedRegionEmpty }
    }

    /// For a sender in range. The range is where shadowing hides half of the links.
    fn chance_to_hear(&self, span: Span) -> f64 {
        let margin_db = (self.rssi_at(span.far_m) - self.rssi_at(self.range_m)).max(ROUNDING_DB);
        (1.0 - self.beacon_loss) * (1.0 - normal_tail(margin_db / self.path_loss.shadowing_db.abs()))
    }

    fn rssi_at(&self, distance_m: f64) -> f64 {
        Signal::at(&self.path_loss, distance_m).rssi
    }
}

fn normal_tail(deviations: f64) -> f64 {
    libm::erfc(deviations / SQRT_2) / 2.0
}

/// The inverse of [`normal_tail`], by bisection.
fn deviations_beyond(tail: f64) -> f64 {
    (0..20).fold(0.0, |found, halvings| {
        let tried = found + libm::scalbn(4.0, -halvings);
        if normal_tail(tried) > tail { tried } else { found }
    })
}

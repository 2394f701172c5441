//! What the lessons add up to: a trend for each kind of gateway, and how each gateway departs from it.

use serde::{Deserialize, Serialize};

use super::fingerprints::{Mark, ShortKey};
use super::trend::{Moments, Sample, Trend};

/// A gateway is like the others until this many devices say otherwise.
const SITE_WEIGHT: f64 = 5.0;
/// A gateway's position is judged by its loudest readings, since only they must come from nearby:
/// this share of them, and those of this many devices at the least.
const LOUDEST_SHARE: f64 = 0.1;
const MIN_LOUDEST_WEIGHT: f64 = 15.0;
/// A link that is this many standard deviations too long speaks against its gateway's position.
const WILD_SPREADS: f64 = 3.0;
/// The mean square of those deviations that a tall mast explains. Beyond it a gateway counts less.
const USUAL_MISFIT: f64 = 2.0;

/// Gateways of one kind share a trend.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub(super) enum Kind {
    /// In the settings, with no path loss of its own.
    Listed,
    /// Described by the messages alone.
    Stranger,
}

/// One reading of one lesson.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) mark: Mark,
    pub(super) kind: Kind,
    pub(super) sample: Sample,
    /// In devices, for its gateway's own trend. Only certified claims have any.
    pub(super) site_weight: f64,
    /// In devices, for whether its gateway stands where it is said to.
    pub(super) position_weight: f64,
    /// In devices, for the trend. The readings of one message share it.
    pub(super) trend_weight: f64,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Fit {
    /// By [`Kind`].
    trends: [Trend; 2],
    /// In order of key.
    sites: Vec<(ShortKey, Site)>,
}

/// What claims say of one gateway.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub(super) struct Site {
    /// How many standard deviations longer its links are than the trend says.
    excess: f32,
    /// The weight of its loudest readings.
    loudest: f32,
    /// That of those which it cannot have had where it is said to stand.
    wild: f32,
}

impl Fit {
    /// Before any lesson.
    pub(super) fn start(listed: Trend, stranger: Trend) -> Self {
        Self { trends: [listed, stranger], sites: Vec::new() }
    }

    /// A gateway's own trend, and what is known of its position.
    pub(super) fn of(&self, gateway: ShortKey, kind: Kind) -> (Trend, Site) {
        let found = self.sites.binary_search_by_key(&gateway, |&(key, _)| key);
        let site = found.map_or_else(|_| Site::default(), |index| self.sites[index].1);
        (self.trends[kind as usize].shifted(site.excess.into()), site)
    }

    /// One step of a robust fit, from this one.
    pub(super) fn renewed(&self, start: &Self, mut rows: Vec<Row>) -> Self {
        rows.sort_by_key(|row| (row.mark.gateway, row.kind, row.mark.weakness()));
        let gateways = rows.chunk_by(|a, b| (a.mark.gateway, a.kind) == (b.mark.gateway, b.kind));
        let mut gateways: Vec<_> = gateways.map(|rows| (rows, self.moments(start, rows))).collect();
        // A misplaced gateway would bend the trend its way, so each is held against the others' alone.
        let all = totals(&gateways);
        for (rows, moments) in &mut gateways {
            let kind = rows[0].kind as usize;
            let others = all[kind].plus(moments, -1.0);
            if others.weight() > moments.weight() {
                *moments = Moments::default().plus(moments, trust(rows, &start.trends[kind].fitted(&others)));
            }
        }
        let all = totals(&gateways);
        let trends = [0, 1].map(|kind| start.trends[kind].fitted(&all[kind]));
        let site = |(rows, moments): &(&[Row], Moments)| {
            let kind = rows[0].kind as usize;
            let of_others = start.trends[kind].fitted(&all[kind].plus(moments, -1.0));
            (rows[0].mark.gateway, Site::new(rows, &trends[kind], &of_others))
        };
        Self { trends, sites: gateways.iter().map(site).filter(|(_, site)| site.loudest > 0.0).collect() }
    }

    /// What one gateway's rows add to the trend.
    fn moments(&self, start: &Self, rows: &[Row]) -> Moments {
        let (now, start) = (&self.trends[rows[0].kind as usize], &start.trends[rows[0].kind as usize]);
        let add =
            |sum: Moments, row: &Row| sum.plus(&start.moments(now.clipped(row.sample)), row.trend_weight);
        rows.iter().fold(Moments::default(), add)
    }
}

/// By [`Kind`].
fn totals(gateways: &[(&[Row], Moments)]) -> [Moments; 2] {
    [Kind::Listed, Kind::Stranger].map(|kind| {
        let of_kind = gateways.iter().filter(|(rows, _)| rows[0].kind == kind);
        of_kind.fold(Moments::default(), |sum, (_, moments)| sum.plus(moments, 1.0))
    })
}

/// How much a gateway's rows count in the trend, from 0 to 1, given the trend of the others.
fn trust(rows: &[Row], of_others: &Trend) -> f64 {
    let square = |row: &Row| of_others.excess(row.sample).clamp(0.0, 2.0 * WILD_SPREADS).powi(2);
    let misfit: f64 = rows.iter().map(|row| row.trend_weight * square(row)).sum();
    let allowed: f64 = rows.iter().map(|row| row.trend_weight * USUAL_MISFIT).sum();
    if misfit > allowed { (allowed / misfit).powi(2) } else { 1.0 }
}

impl Site {
    /// `rows` come loudest first.
    fn new(rows: &[Row], trend: &Trend, of_others: &Trend) -> Self {
        let weight: f64 = rows.iter().map(|row| row.site_weight).sum();
        let excess: f64 =
            rows.iter().map(|row| row.site_weight * trend.excess(trend.clipped(row.sample))).sum();
        let (mut loudest, mut wild) = (0.0, 0.0);
        for row in rows {
            if loudest >= MIN_LOUDEST_WEIGHT.max(LOUDEST_SHARE * weight) {
                break;
            }
            loudest += row.position_weight;
            if of_others.excess(row.sample) > WILD_SPREADS {
                wild += row.position_weight;
            }
        }
        Self { excess: (excess / (weight + SITE_WEIGHT)) as f32, loudest: loudest as f32, wild: wild as f32 }
    }

    /// The chance that it is misplaced, if that was `at_first` before any claim.
    pub(super) fn doubt(&self, at_first: f64) -> f64 {
        (SITE_WEIGHT * at_first + f64::from(self.wild)) / (SITE_WEIGHT + f64::from(self.loudest))
    }
}

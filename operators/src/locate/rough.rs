//! A rough fit of several sources on distances alone. A monitor's time is the least over the sources.
//!
//! It adds one at a time, near a monitor that saw the flood too early for those so far.

use geocert_schemas::graph::Node;

use super::delay::DelayPrior;
use super::distances::{Network, Table};
use super::incident::Receipt;
use super::screen::Line;

const MAX_SOURCES: usize = 8;
/// Fewer early monitors may as well have wrong clocks.
const MIN_MONITORS: usize = 3;
/// The fit uses this many of the earliest receipts, and as many of the rest, evenly spread.
const EARLIEST: usize = 96;
/// A source is sought among so many nodes around the first monitor that it reached.
const MAX_CANDIDATES: usize = 400;
/// The hop delays that are tried, as shares of a first guess.
const DELAY_SHARES: [f64; 3] = [1.25, 0.95, 1.65];
/// The rough fit's jitter, as a share of the delay.
const SPREAD: f32 = 0.2;
/// What a time costs that is too early, beside one that is spread evenly: another source may yet explain it.
const EARLY_COST: f32 = 0.5;
/// And one that is too late, which only a wrong clock explains.
const LATE_COST: f32 = 15.0;
/// A time that is early by this cost, some two standard deviations, may be of another source.
const TOO_EARLY_COST: f32 = 2.5;
const ROUNDS: usize = 2;
/// A further source must make the times likelier by this logarithm.
pub(super) const MIN_GAIN: f32 = 5.0;

#[derive(Clone, Copy)]
pub(super) struct Source {
    pub node: Node,
    pub start_ms: f32,
}

#[derive(Clone)]
pub(super) struct Guess {
    pub sources: Vec<Source>,
    pub delay_ms: f32,
    cost: f32,
}

/// When a receipt is expected, and from how far.
#[derive(Clone, Copy)]
pub(super) struct Expected {
    pub ms: f32,
    pub hops: f32,
    pub source: usize,
}

const NEVER: Expected = Expected { ms: f32::INFINITY, hops: 0.0, source: usize::MAX };

pub(super) struct Rough<'a> {
    network: &'a Network<'a>,
    pub receipts: Vec<Receipt>,
    pub times_ms: Vec<f32>,
    tables: Vec<Table>,
    prior: &'a DelayPrior,
    /// Of the period that the times cover.
    pub log_span: f32,
}

impl Guess {
    /// With this node as its only source.
    pub(super) fn moved_to(&self, node: Node) -> Self {
        Self { sources: vec![Source { node, start_ms: 0.0 }], ..*self }
    }

    /// From the source that gets there first, but for one that is left out.
    pub(super) fn expected(&self, hops_from: impl Fn(usize) -> f32, but: Option<usize>) -> Expected {
        let each =
            self.sources.iter().enumerate().filter(|&(source, _)| Some(source) != but).map(|(source, it)| {
                let hops = hops_from(source);
                Expected { ms: it.start_ms + self.delay_ms * hops, hops, source }
            });
        each.min_by(|a, b| a.ms.total_cmp(&b.ms)).unwrap_or(NEVER)
    }
}

/// The square of an error in standard deviations.
#[inline]
fn surprise(error_ms: f32, hops: f32, delay_ms: f32) -> f32 {
    error_ms * error_ms / (SPREAD * SPREAD * delay_ms * delay_ms * (hops + 1.0))
}

impl<'a> Rough<'a> {
    pub(super) fn new(network: &'a Network<'a>, all: &[Receipt], prior: &'a DelayPrior) -> Option<Self> {
        let (early, late) = all.split_at(all.len().min(EARLIEST));
        let receipts: Vec<Receipt> =
            early.iter().chain(late.iter().step_by(late.len().div_ceil(EARLIEST).max(1))).copied().collect();
        let times_ms: Vec<f32> = receipts.iter().map(|receipt| receipt.ms_since(all[0]) as f32).collect();
        let span_ms = *times_ms.last().filter(|&&ms| ms > 0.0 && receipts.len() >= 3 * MIN_MONITORS)?;
        let tables = receipts.iter().map(|receipt| network.table(receipt.monitor)).collect();
        Some(Self { network, receipts, times_ms, tables, prior, log_span: libm::logf(span_ms) })
    }

    /// The best guess with one source, with two, and so on for as long as one more helps.
    pub(super) fn guesses(&self) -> Vec<Guess> {
        let delays_ms = match self.prior.delay_ms {
            Some(delay_ms) => vec![delay_ms],
            None => DELAY_SHARES.map(|share| share * self.delay_ms()).into(),
        };
        let mut best: Vec<Guess> = Vec::new();
        for delay_ms in delays_ms.into_iter().filter(|&ms| ms > 0.0) {
            let none = Guess { sources: Vec::new(), delay_ms: delay_ms as f32, cost: f32::INFINITY };
            for (place, guess) in
                std::iter::successors(self.extended(&none), |it| self.extended(it)).enumerate()
            {
                match best.get_mut(place) {
                    Some(other) if other.cost <= guess.cost => {}
                    Some(other) => *other = guess,
                    None => best.push(guess),
                }
            }
            // Most floods have one source, and the likeliest delay shows that.
            if best.len() == 1 {
                break;
            }
        }
        best
    }

    /// However many sources there are, no two times differ by much more than the way between their monitors, and
    /// along a flood's path they differ by just that.
    fn delay_ms(&self) -> f64 {
        let steepest = |later: usize| {
            let slope = |earlier: usize| {
                let hops = self.tables[earlier][self.receipts[later].monitor as usize];
                (self.times_ms[later] - self.times_ms[earlier]) / (hops + 0.5)
            };
            (0..later).map(slope).fold(0.0, f32::max)
        };
        let mut slopes: Vec<f32> = (1..self.receipts.len()).map(steepest).collect();
        let place = slopes.len() * 2 / 3;
        (*slopes.select_nth_unstable_by(place, f32::total_cmp).1).into()
    }

    pub(super) fn expected(&self, guess: &Guess, but: Option<usize>) -> Vec<Expected> {
        let of = |table: &Table| guess.expected(|source| table[guess.sources[source].node as usize], but);
        self.tables.iter().map(of).collect()
    }

    /// What a time costs that is too early and one that is too late, beside one that is just as expected.
    fn caps(&self, delay_ms: f32) -> [f32; 2] {
        let spread_out = (self.log_span - libm::logf(5.0 * SPREAD * delay_ms)).max(0.0);
        [spread_out + EARLY_COST, spread_out + LATE_COST]
    }

    #[inline]
    fn cost(error_ms: f32, hops: f32, delay_ms: f32, [early, late]: [f32; 2]) -> f32 {
        (0.5 * surprise(error_ms, hops, delay_ms)).min(if error_ms < 0.0 { early } else { late })
    }

    /// With one more source, if that is any better.
    fn extended(&self, guess: &Guess) -> Option<Guess> {
        let expected = self.expected(guess, None);
        let is_too_early = |&place: &usize| {
            let error_ms = self.times_ms[place] - expected[place].ms;
            error_ms < 0.0 && 0.5 * surprise(error_ms, expected[place].hops, guess.delay_ms) > TOO_EARLY_COST
        };
        let too_early: Vec<usize> = (0..expected.len()).filter(is_too_early).collect();
        if too_early.len() < MIN_MONITORS || guess.sources.len() == MAX_SOURCES {
            return None;
        }
        // The first of them may have a wrong clock.
        let seeded = too_early[..MIN_MONITORS]
            .iter()
            .filter_map(|&seed| self.best_near(seed, &expected, guess.delay_ms));
        let mut next = guess.clone();
        next.sources.push(seeded.min_by(|a, b| a.1.total_cmp(&b.1))?.0);
        for _ in 0..ROUNDS {
            self.refine(&mut next)?;
        }
        let (expected, caps) = (self.expected(&next, None), self.caps(next.delay_ms));
        let costs = expected
            .iter()
            .zip(&self.times_ms)
            .map(|(it, ms)| Self::cost(ms - it.ms, it.hops, next.delay_ms, caps));
        next.cost = costs.sum::<f32>() + expected.len() as f32 * libm::logf(next.delay_ms);
        (next.cost < guess.cost - MIN_GAIN).then_some(next)
    }

    /// Fits the delay, and then moves each source in turn. `None` if one is left with too few monitors.
    fn refine(&self, guess: &mut Guess) -> Option<()> {
        let (expected, early_cap) = (self.expected(guess, None), self.caps(guess.delay_ms)[0]);
        let mut lines = vec![Line::default(); guess.sources.len()];
        let mut own = vec![Vec::new(); guess.sources.len()];
        for (place, (it, &ms)) in expected.iter().zip(&self.times_ms).enumerate() {
            if 0.5 * surprise(ms - it.ms, it.hops, guess.delay_ms) < early_cap + 1.0 {
                lines[it.source].add(ms.into(), it.hops);
                own[it.source].push(place);
            }
        }
        if own.iter().any(|places| places.len() < MIN_MONITORS) {
            return None;
        }
        let fitted_ms = Line::common_delay_ms(&lines, self.prior) as f32;
        // Other sources' monitors flatten the slope, so it may not fall far.
        guess.delay_ms = fitted_ms.clamp(0.9 * guess.delay_ms, 1.4 * guess.delay_ms);
        for (source, line) in guess.sources.iter_mut().zip(&lines) {
            source.start_ms = line.start_ms(guess.delay_ms.into()) as f32;
        }
        for (source, places) in own.iter().enumerate() {
            guess.sources[source] =
                self.best_near(places[0], &self.expected(guess, Some(source)), guess.delay_ms)?.0;
        }
        Some(())
    }

    /// The source that reached this monitor and does best beside the others, with its cost.
    fn best_near(&self, seed: usize, others: &[Expected], delay_ms: f32) -> Option<(Source, f32)> {
        let (from_seed, caps) = (&self.tables[seed], self.caps(delay_ms));
        let mut nodes: Vec<Node> =
            self.network.graph.relays().filter(|&it| from_seed[it as usize].is_finite()).collect();
        if nodes.len() > MAX_CANDIDATES {
            nodes.select_nth_unstable_by_key(MAX_CANDIDATES, |&it| (from_seed[it as usize].to_bits(), it));
            nodes.truncate(MAX_CANDIDATES);
            nodes.sort_unstable();
        }
        let hops: Vec<f32> =
            self.tables.iter().flat_map(|table| nodes.iter().map(|&it| table[it as usize])).collect();
        let rows = || hops.chunks(nodes.len().max(1)).zip(&self.times_ms).zip(others);
        let mut starts_ms: Vec<f32> =
            nodes.iter().map(|&it| self.times_ms[seed] - delay_ms * from_seed[it as usize]).collect();
        // The seed's own time is noisy, so the start is moved to suit the times that are near to fitting.
        let (mut errors_ms, mut weights) = (vec![0.0; nodes.len()], vec![1e-9; nodes.len()]);
        for ((row, &ms), other) in rows() {
            for (((&hops, &start_ms), sum_ms), weight) in
                row.iter().zip(&starts_ms).zip(&mut errors_ms).zip(&mut weights)
            {
                let own_ms = start_ms + delay_ms * hops;
                let counts = own_ms < other.ms && surprise(ms - own_ms, hops, delay_ms) < 9.0;
                let share = if counts { 1.0 / (hops + 1.0) } else { 0.0 };
                (*sum_ms, *weight) = (*sum_ms + share * (ms - own_ms), *weight + share);
            }
        }
        starts_ms
            .iter_mut()
            .zip(errors_ms.iter().zip(&weights))
            .for_each(|(ms, (sum_ms, weight))| *ms += sum_ms / weight);
        let mut costs = vec![0.0; nodes.len()];
        for ((row, &ms), other) in rows() {
            let otherwise = Self::cost(ms - other.ms, other.hops, delay_ms, caps);
            for ((&hops, &start_ms), cost) in row.iter().zip(&starts_ms).zip(&mut costs) {
                let own_ms = start_ms + delay_ms * hops;
                *cost +=
                    if own_ms < other.ms { Self::cost(ms - own_ms, hops, delay_ms, caps) } else { otherwise };
            }
        }
        let best = (0..nodes.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b]))?;
        Some((Source { node: nodes[best], start_ms: starts_ms[best] }, costs[best]))
    }
}

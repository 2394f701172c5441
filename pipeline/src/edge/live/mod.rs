//! The recent past as the live page shows it, in bounded memory, and the feed of the event streams.

pub(crate) mod feed;
pub(crate) mod follow;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use dashmap::DashMap;
use geocert_operators::{Cell, Claim, Grid};
use geocert_schemas::report::rounded;
use geocert_schemas::{
    Carried, Name, Notification, Outcome, Reading, Reason, Rejection, Settings, SourceReport, Timestamp,
    Verdict,
};
use serde_json::{Value, json};

use self::feed::Feed;

const MAX_CELLS: usize = 20_000;
const MAX_SUSPECTS: usize = 10_000;
const SHOWN_SUSPECTS: usize = 25;
const SHOWN_SOURCES: usize = 10;
const SHOWN_SECONDS: usize = 120;
/// Counts fade by a factor of e in this many report intervals.
const FADE_INTERVALS: f64 = 5.0;
/// What has faded below this much of one report is forgotten.
const FORGOTTEN: f64 = 0.1;

/// What has come out of the pipeline lately. Any thread may add to it.
pub struct Live {
    grid: Grid,
    reading: String,
    is_decibels: bool,
    fade_s: f64,
    started: Instant,
    cells: DashMap<Cell, CellView>,
    suspects: DashMap<Name, Suspect>,
    sources: Mutex<VecDeque<Carried<SourceReport>>>,
    flow: Mutex<Flow>,
    pub(crate) feed: Arc<Feed>,
}

/// A notification that has been stored, and has no outcome yet.
pub(crate) struct Arrival {}

impl Arrival {
    pub(crate) fn new(_sent: &Notification, _claim: &Claim) -> Self {
        Self {}
    }
}

/// Sums that fade.
struct Fading<const N: usize> {
    sums: [f64; N],
    at: Timestamp,
}

impl<const N: usize> Fading<N> {
    fn new(now: Timestamp) -> Self {
        Self { sums: [0.0; N], at: now }
    }

    fn at(&mut self, now: Timestamp, fade_s: f64) -> &mut [f64; N] {
        let kept = (-now.seconds_since(self.at).max(0.0) / fade_s).exp();
        self.sums.iter_mut().for_each(|sum| *sum *= kept);
        self.at = self.at.max(now);
        &mut self.sums
    }
}

struct CellView {
    /// Outcomes of each verdict; then the count and the sum of the believed numbers.
    counts: Fading<5>,
    /// The last believed category.
    category: Option<Name>,
}

struct Suspect {
    /// Refuted locations, and readings not believed.
    counts: Fading<2>,
    /// The codes of its last refuted claim.
    reasons: Vec<Name>,
    trust: f64,
}

#[derive(Default)]
struct Flow {
    totals: [u64; 3],
    /// For each second since the start that had outcomes: its number, their count and their summed delay.
    seconds: VecDeque<(u64, u64, f64)>,
}

impl Live {
    /// An empty view, on the grid of these settings.
    pub fn new(settings: &Settings) -> Self {
        Self {
            grid: Grid::new(&settings.area),
            is_decibels: is_decibels(&settings.trust.reading),
            reading: settings.trust.reading.clone(),
            fade_s: FADE_INTERVALS * settings.devices.report_interval_s,
            started: Instant::now(),
            cells: DashMap::new(),
            suspects: DashMap::new(),
            sources: Mutex::default(),
            flow: Mutex::default(),
            feed: Arc::default(),
        }
    }

    /// Adds an outcome that came out at `now`, and passes it to the subscribers.
    pub fn add_outcome(&self, outcome: Outcome, now: Timestamp) {
        self.add_carried_outcome(outcome.into(), now);
    }

    pub(crate) fn add_carried_outcome(&self, carried: Carried<Outcome>, now: Timestamp) {
        let outcome = carried.known();
        self.count(outcome, now);
        self.map(outcome, now);
        if outcome.verdict == Verdict::Refuted || !outcome.reliable {
            self.suspect(&carried, now);
        }
        self.feed.publish(carried);
    }

    pub(crate) fn add_arrivals(&self, _arrivals: &[Arrival]) {}

    /// For rejections that their sender was told of, which reach no topic.
    pub(crate) fn add_rejections(&self, _rejections: &[Rejection]) {}

    /// Says how a feed or a connection fares: `fault` is why it fails, if it does. `kind` is a word such as `feed`.
    pub(crate) fn report_channel(&self, _kind: &'static str, _name: &str, _fault: Option<&str>) {}

    /// Adds the answer on an incident, in place of any earlier one.
    pub fn add_source(&self, report: SourceReport) {
        self.add_carried_source(report.into());
    }

    pub(crate) fn add_carried_source(&self, report: Carried<SourceReport>) {
        let mut sources = self.sources.lock().unwrap_or_else(PoisonError::into_inner);
        sources.retain(|shown| shown.known().incident != report.known().incident);
        sources.truncate(SHOWN_SOURCES - 1);
        sources.push_front(report);
    }

    fn count(&self, outcome: &Outcome, now: Timestamp) {
        let second = self.started.elapsed().as_secs();
        let mut flow = self.flow.lock().unwrap_or_else(PoisonError::into_inner);
        flow.totals[outcome.verdict as usize] += 1;
        let (_, count, delay_s) = flow.seconds.pop_front_if(|latest| latest.0 == second).unwrap_or_default();
        flow.seconds.truncate(SHOWN_SECONDS);
        flow.seconds.push_front((second, count + 1, delay_s + now.seconds_since(outcome.time)));
        drop(flow);
        // The page may never be opened, so room is made here too.
        if count == 0 {
            self.forget(now);
        }
    }

    fn map(&self, outcome: &Outcome, now: Timestamp) {
        let cell = self.grid.cell(outcome.position());
        if !self.cells.contains_key(&cell) && self.cells.len() >= MAX_CELLS {
            return;
        }
        let view = &mut *self
            .cells
            .entry(cell)
            .or_insert_with(|| CellView { counts: Fading::new(now), category: None });
        let counts = view.counts.at(now, self.fade_s);
        counts[outcome.verdict as usize] += 1.0;
        match outcome.readings.get(&self.reading).filter(|_| outcome.is_certified_and_reliable()) {
            Some(&Reading::Number(number)) => {
                counts[3] += 1.0;
                counts[4] += if self.is_decibels { 10f64.powf(number.min(300.0) / 10.0) } else { number };
            }
            Some(Reading::Text(text)) => view.category = Some(text[..text.floor_char_boundary(64)].into()),
            Some(Reading::Flag(flag)) => view.category = Some(flag.to_string().into()),
            None => {}
        }
    }

    fn suspect(&self, carried: &Carried<Outcome>, now: Timestamp) {
        let outcome = carried.known();
        if !self.suspects.contains_key(&outcome.device) && self.suspects.len() >= MAX_SUSPECTS {
            return;
        }
        let new = || Suspect { counts: Fading::new(now), reasons: Vec::new(), trust: 0.0 };
        let suspect = &mut *self.suspects.entry(outcome.device.clone()).or_insert_with(new);
        let [refuted, unreliable] = suspect.counts.at(now, self.fade_s);
        *unreliable += f64::from(!outcome.reliable);
        suspect.trust = outcome.trust;
        if outcome.verdict == Verdict::Refuted {
            *refuted += 1.0;
            suspect.reasons = match carried.codes("reasons") {
                Some(codes) => codes.iter().map(Name::new).collect(),
                None => outcome.reasons.iter().map(|reason| Name::const_new(reason.code())).collect(),
            };
        }
    }

    fn forget(&self, now: Timestamp) {
        self.cells.retain(|_, view| view.counts.at(now, self.fade_s)[..3].iter().sum::<f64>() >= FORGOTTEN);
        self.suspects
            .retain(|_, suspect| suspect.counts.at(now, self.fade_s).iter().sum::<f64>() >= FORGOTTEN);
    }

    /// All that the page shows.
    pub(crate) fn snapshot(&self) -> Value {
        let (totals, seconds) = self.flow();
        let [cell_lat, cell_lon] = self.grid.cell_degrees();
        json!({
            "totals": {"certified": totals[0], "refuted": totals[1], "unverified": totals[2]},
            "seconds": seconds,
            "reading": self.reading,
            "cell_degrees": {"lat": cell_lat, "lon": cell_lon},
            "cells": self.cells.iter().map(|entry| self.cell_json(*entry.key(), entry.value())).collect::<Value>(),
            "suspects": self.worst_suspects(),
            "sources": *self.sources.lock().unwrap_or_else(PoisonError::into_inner),
        })
    }

    /// The totals, and each whole second up to the last, oldest first.
    fn flow(&self) -> ([u64; 3], Value) {
        let flow = self.flow.lock().unwrap_or_else(PoisonError::into_inner);
        let present = self.started.elapsed().as_secs();
        let second = |number| match flow.seconds.iter().find(|known| known.0 == number) {
            Some(&(_, count, delay_s)) => {
                json!({"outcomes": count, "lag_s": rounded(delay_s / count as f64, 1)})
            }
            None => json!({"outcomes": 0, "lag_s": null}),
        };
        (flow.totals, (present.saturating_sub(SHOWN_SECONDS as u64)..present).map(second).collect())
    }

    fn cell_json(&self, cell: Cell, view: &CellView) -> Value {
        let [certified, refuted, unverified, count, sum] = view.counts.sums;
        let (centre, mean) = (self.grid.centre(cell), sum / count);
        json!({
            "cell": self.grid.name(cell),
            "lat": rounded(centre.lat, 6),
            "lon": rounded(centre.lon, 6),
            "certified": rounded(certified, 1),
            "refuted": rounded(refuted, 1),
            "unverified": rounded(unverified, 1),
            "value": view.category.as_deref().map_or_else(|| rounded(if self.is_decibels { 10.0 * mean.log10() } else { mean }, 1), Value::from),
        })
    }

    fn worst_suspects(&self) -> Value {
        // Honest devices have a reading doubted now and then, but are almost never refuted.
        let score = |suspect: &Suspect| 2.0 * suspect.counts.sums[0] + suspect.counts.sums[1];
        let mut ranked: Vec<(f64, Name)> =
            self.suspects.iter().map(|entry| (score(entry.value()), entry.key().clone())).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.cmp(&b.1)));
        let row = |(_, device): (f64, Name)| {
            let suspect = self.suspects.get(&device)?;
            let reasons: Value =
                suspect.reasons.iter().map(|code| json!({"code": code, "meaning": meaning(code)})).collect();
            let [refuted, unreliable] = suspect.counts.sums.map(|count| rounded(count, 1));
            Some(
                json!({"device": device, "refuted": refuted, "unreliable": unreliable, "trust": suspect.trust, "reasons": reasons}),
            )
        };
        ranked.into_iter().take(SHOWN_SUSPECTS).filter_map(row).collect()
    }
}

fn meaning(code: &str) -> &'static str {
    let reason = Reason::ALL.iter().find(|reason| reason.code() == code);
    reason.map_or("A reason that a later release gave.", |reason| reason.meaning())
}

/// The `readings` view of the tables has the same rule.
fn is_decibels(name: &str) -> bool {
    const WORDS: [&str; 14] = [
        "db", "dba", "dbc", "dbz", "dbm", "leq", "laeq", "lceq", "lzeq", "lden", "lamax", "lamin", "la_max",
        "la_min",
    ];
    let spaced = format!("_{}_", name.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
    WORDS.iter().any(|word| spaced.contains(&format!("_{word}_")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(device: &str, lat: f64, verdict: Verdict, noise_db: f64) -> Outcome {
        let readings = [("noise_db", Reading::Number(noise_db))].into_iter().collect();
        Outcome {
            device: device.into(),
            lat,
            lon: 8.0,
            readings,
            verdict,
            certified: verdict == Verdict::Certified,
            reliable: true,
            ..Outcome::default()
        }
    }

    #[test]
    fn a_cell_averages_certified_decibels_as_energy_and_a_liar_is_listed() {
        let live = Live::new(&Settings::default());
        for (device, verdict, noise_db) in [
            ("a", Verdict::Certified, 50.0),
            ("b", Verdict::Certified, 70.0),
            ("liar", Verdict::Refuted, 120.0),
        ] {
            live.add_outcome(outcome(device, 42.0, verdict, noise_db), Timestamp::default());
        }
        let view = live.snapshot();
        assert_eq!((&view["cells"][0]["value"], &view["cells"][0]["refuted"]), (&json!(67.0), &json!(1.0)));
        assert_eq!(
            view["suspects"].as_array().unwrap().iter().map(|suspect| &suspect["device"]).collect::<Vec<_>>(),
            ["liar"]
        );
    }

    #[test]
    fn invented_devices_and_places_fill_it_only_to_its_limits_and_then_fade() {
        let live = Live::new(&Settings::default());
        for number in 0..25_000 {
            live.add_outcome(
                outcome(&number.to_string(), f64::from(number) / 500.0, Verdict::Refuted, 0.0),
                Timestamp::default(),
            );
        }
        assert_eq!((live.cells.len(), live.suspects.len()), (MAX_CELLS, MAX_SUSPECTS));
        live.forget(Timestamp::from_seconds(3600));
        assert_eq!((live.cells.len(), live.suspects.len()), (0, 0));
    }
}

//! The third stage: holds each device's history, drops its repeats, checks each claim against the device's own
//! track, and gives the trust verdict.

mod history;

use geocert_schemas::settings::StrategyName;
use geocert_schemas::{Doubt, Outcome, Reason, Settings, Timestamp, Verdict};

pub use self::history::History;
use crate::containers::earlier_ids::Timing;
use crate::containers::prefetch::prefetch_fields;
use crate::containers::print::Likeness;
use crate::containers::recent_ids::RecentIds;
use crate::containers::report_count::FloodLimit;
use crate::grid::outcome_geohash;
use crate::trust::{Reputation, Trust};
use crate::verify::Finding;
pub use crate::verify::checked::Checked;
use crate::verify::course::{Course, CourseCheck};
use crate::{Emitted, Grid, Operator, Warming};

const REMEMBERED_IDS: std::ops::RangeInclusive<f64> = 8.0..=256.0;

/// The classify stage. Its key is the device.
#[derive(Debug)]
pub struct Classify {
    grid: Grid,
    trust: Trust,
    course_check: CourseCheck,
    hold_s: f64,
    flood_limit: FloodLimit,
    report_interval_s: f64,
    repeat_window_s: f64,
    remembered_ids: usize,
}

impl Classify {
    /// The stage for these settings.
    pub fn new(settings: &Settings) -> Self {
        let repeat_window_s = settings.stream.repeat_window_s;
        let reports = (repeat_window_s / settings.devices.report_interval_s).ceil();
        let course_check = CourseCheck::new(settings);
        Self {
            grid: Grid::new(&settings.area),
            trust: Trust::new(settings),
            hold_s: if settings.verify.strategy == StrategyName::Fusion {
                course_check.hold_s()
            } else {
                0.0
            },
            course_check,
            flood_limit: FloodLimit::new(&settings.devices),
            report_interval_s: settings.devices.report_interval_s,
            repeat_window_s,
            remembered_ids: reports.clamp(*REMEMBERED_IDS.start(), *REMEMBERED_IDS.end()) as usize,
        }
    }

    /// Notes the record, and gives it an id of its own if another has used its id. Returns false for a repeat.
    fn admit(
        &self,
        history: &mut History,
        checked: &mut Checked,
        timing: Timing,
        out: &mut Emitted<Outcome>,
    ) -> bool {
        let (print, is_latest) = (checked.print(), history.last_time.is_some_and(|last| checked.time > last));
        match history.earlier_ids.admit(
            &mut history.recent_ids,
            (print, ()),
            self.remembered_ids,
            timing,
            is_latest,
        ) {
            Likeness::New => {}
            Likeness::UsedId => {
                checked.id = print.set_apart(&checked.id);
                out.lessons.reused_ids += 1;
            }
            Likeness::Repeat => {
                out.repeats += 1;
                return false;
            }
        }
        history.last_time = history.last_time.max(Some(checked.time));
        true
    }

    #[allow(clippy::boxed_local)]
    fn conclude(
        &self,
        history: &mut History,
        mut checked: Box<Checked>,
        next: Option<&Checked>,
        out: &mut Emitted<Outcome>,
    ) {
        history.awaited.take_if(|time| *time == checked.time);
        self.course_check.review(&mut history.course, &mut checked, next);
        out.records.push(self.outcome(*checked, &mut history.reputation));
    }

    #[inline(always)]
    fn outcome(&self, checked: Checked, reputation: &mut Reputation) -> Outcome {
        let is_barred = checked.is_barred();
        let Checked {
            time,
            device,
            id,
            position,
            readings,
            attributes,
            estimate,
            strategy,
            finding,
            reading,
            is_authenticated,
            ..
        } = checked;
        let (has_passed, trust) = self.trust.judge(reputation, time, reading.check);
        let mut doubts = reading.standing_doubts(has_passed);
        if is_barred || (!has_passed && doubts.is_empty()) {
            doubts =
                self.trust.doubt_all(&readings, if is_barred { Doubt::Barred } else { Doubt::PoorRecord });
        }
        let place = finding.moved_to.unwrap_or(position);
        Outcome {
            id,
            device,
            time,
            lat: place.lat,
            lon: place.lon,
            readings,
            attributes,
            cell: self.grid.name(self.grid.cell(place)),
            geohash: outcome_geohash(place),
            claimed: finding.moved_to.map(|_| position),
            certified: finding.verdict == Verdict::Certified,
            verdict: finding.verdict,
            strategy,
            reasons: finding.reasons,
            confidence: finding.confidence.map(|confidence| four_places(confidence.into())),
            witnesses: finding.witnesses,
            estimate,
            reliable: has_passed && !is_barred && doubts.is_empty(),
            trust: four_places(trust),
            authenticated: is_authenticated,
            doubts,
        }
    }
}

impl Operator for Classify {
    type Input = Box<Checked>;
    type State = History;
    type Output = Outcome;

    fn hold_s(&self) -> f64 {
        self.hold_s
    }

    fn observe(
        &self,
        history: &mut History,
        mut checked: Box<Checked>,
        out: &mut Emitted<Outcome>,
    ) -> Option<Box<Checked>> {
        if checked.is_opinion() {
            history.note_opinion(&checked);
            return None;
        }
        history.pass_opinion_to(&mut checked);
        let last = history.last_time.unwrap_or(Timestamp::MIN);
        // This stage's watermark trails that of verify, so it gives some late records their turn.
        let timing = match checked.finding.reasons[..] {
            [Reason::Late, ..] | [Reason::Banned | Reason::Quarantined, Reason::Late] => Timing::Late,
            _ => Timing::of(checked.time, history.last_time, self.report_interval_s),
        };
        if !self.admit(history, &mut checked, timing, out) {
            return None;
        }
        if history.reports_in_interval.floods(last, checked.time, self.flood_limit) && !checked.is_barred() {
            checked.finding = Finding::new(Verdict::Unverified, Reason::Flooding);
            checked.reading = checked.reading.check.unchecked().into();
        }
        Some(checked)
    }

    fn waits(&self, history: &mut History, checked: &Box<Checked>) -> bool {
        history.awaited = self.course_check.needs_next(&history.course, checked).then_some(checked.time);
        history.awaited.is_some()
    }

    fn awaited(&self, history: &History) -> Option<Timestamp> {
        history.awaited
    }

    fn decide(&self, history: &mut History, checked: Box<Checked>, out: &mut Emitted<Outcome>) {
        self.conclude(history, checked, None, out);
    }

    fn decide_before(
        &self,
        history: &mut History,
        checked: Box<Checked>,
        next: &Box<Checked>,
        out: &mut Emitted<Outcome>,
    ) {
        self.conclude(history, checked, Some(next), out);
    }

    /// The location was judged upstream, so its verdict stands. Out of its turn, the reading is
    /// judged by the device's record but does not add to it.
    fn pass(
        &self,
        history: &mut History,
        mut checked: Box<Checked>,
        _why: Reason,
        out: &mut Emitted<Outcome>,
    ) {
        if !checked.is_opinion() && self.admit(history, &mut checked, Timing::Late, out) {
            out.records.push(self.outcome(*checked, &mut history.reputation.clone()));
        }
    }

    fn expiry_period_s(&self) -> f64 {
        self.repeat_window_s.max(60.0)
    }

    fn expire(&self, history: &mut History, now: Timestamp) {
        let has_backlog = history.earlier_ids.expire(now, self.repeat_window_s);
        let silent_s = history.last_time.map_or(f64::INFINITY, |last| now.seconds_since(last));
        if silent_s > self.repeat_window_s && !has_backlog {
            history.recent_ids = RecentIds::default();
        }
        if silent_s > self.repeat_window_s.max(self.course_check.memory_s()) {
            history.course = Course::default();
            if silent_s > self.trust.reputation_memory_s(&history.reputation) {
                history.reputation = Reputation::default();
                if !has_backlog {
                    *history = History::default();
                }
            }
        }
    }

    fn devices(&self, history: &History) -> usize {
        usize::from(history.last_time.is_some())
    }

    fn knows(&self, history: &History, _: &Box<Checked>) -> bool {
        history.last_time.is_some()
    }

    fn warm(&self, history: &History, _: &Box<Checked>, warming: Warming) {
        match warming {
            Warming::Arrival => prefetch_fields!(history => reputation, course, recent_ids),
            Warming::Decision => history.recent_ids.warm(),
            Warming::Detail => {}
        }
    }
}

fn four_places(share: f64) -> f64 {
    (share * 1e4).round() / 1e4
}

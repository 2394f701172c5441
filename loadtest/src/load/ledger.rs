//! Which notifications have come out, how often, and how late.

use hdrhistogram::Histogram;

const MAX_LATENCY_MS: u64 = 3_600_000;

pub(super) struct Ledger {
    /// What this run's outcomes start with.
    start: String,
    rate: f64,
    hold_s: f64,
    /// The first notifications are timed. The rest keep the stream going until those are out.
    timed: u64,
    total: u64,
    seen: Vec<u64>,
    pub(super) once: u64,
    pub(super) repeated: u64,
    /// Delivered `late`, `overloaded` or `flooding`.
    pub(super) unchecked: u64,
    /// From the instant at which each was due to be sent, so that a stalled sender hides nothing.
    pub(super) beyond_hold_ms: Histogram<u64>,
    /// When the first and the last timed outcome came.
    span_s: Option<(f64, f64)>,
}

impl Ledger {
    pub(super) fn new(run: &str, rate: f64, hold_s: f64, timed: u64, total: u64) -> Self {
        Self {
            start: format!(r#"{{"id":"{run}"#),
            rate,
            hold_s,
            timed,
            total,
            seen: vec![0; total.div_ceil(64) as usize],
            once: 0,
            repeated: 0,
            unchecked: 0,
            beyond_hold_ms: Histogram::new_with_max(MAX_LATENCY_MS, 3).expect("the bounds are valid"),
            span_s: None,
        }
    }

    /// Takes a record of the outcomes topic that came `now_s` after the start. Others' are ignored.
    pub(super) fn take(&mut self, outcome: &[u8], now_s: f64) {
        let rest = outcome.strip_prefix(self.start.as_bytes()).and_then(|rest| str::from_utf8(rest).ok());
        let Some((number, rest)) = rest.and_then(|rest| rest.split_once('"')) else { return };
        let Some(number) = number.parse::<u64>().ok().filter(|&number| number < self.total) else { return };
        let (word, bit) = (&mut self.seen[(number / 64) as usize], 1 << (number % 64));
        if *word & bit != 0 {
            self.repeated += 1;
            return;
        }
        *word |= bit;
        self.once += 1;
        let is_unchecked = || {
            [r#"["late""#, r#"["overloaded""#, r#"["flooding""#].iter().any(|reason| rest.contains(reason))
        };
        self.unchecked += u64::from(!rest.contains(r#""certified":true"#) && is_unchecked());
        if number < self.timed {
            self.beyond_hold_ms
                .saturating_record(((now_s - number as f64 / self.rate - self.hold_s) * 1e3) as u64);
            self.span_s = Some((self.span_s.map_or(now_s, |span| span.0), now_s));
        }
    }

    pub(super) fn missing(&self) -> u64 {
        self.total - self.once
    }

    /// The rate at which the timed outcomes came out.
    pub(super) fn sustained_rate(&self) -> f64 {
        self.span_s.map_or(0.0, |(first_s, last_s)| self.beyond_hold_ms.len() as f64 / (last_s - first_s))
    }

    /// How many are due by now and have not come.
    pub(super) fn overdue(&self, now_s: f64) -> u64 {
        (((now_s - self.hold_s) * self.rate) as u64).min(self.timed).saturating_sub(self.once)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_repeats_and_gaps_and_times_from_the_schedule() {
        let mut ledger = Ledger::new("r-", 2.0, 10.0, 3, 4);
        for (id, reason, now_s) in [
            ("r-0", "x", 10.25),
            ("r-0", "x", 11.0),
            ("other-1", "x", 11.0),
            ("r-9", "x", 11.0),
            ("r-2", "late", 12.25),
        ] {
            ledger.take(format!(r#"{{"id":"{id}","reasons":["{reason}"]}}"#).as_bytes(), now_s);
        }
        assert_eq!(
            (ledger.once, ledger.repeated, ledger.missing(), ledger.unchecked, ledger.overdue(60.0)),
            (2, 1, 2, 1, 1)
        );
        assert_eq!(
            (ledger.beyond_hold_ms.min(), ledger.beyond_hold_ms.max(), ledger.sustained_rate()),
            (250, 1250, 1.0)
        );
    }
}

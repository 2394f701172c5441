//! How many outcomes came out in each of the last seconds, and how late.

use std::collections::VecDeque;
use std::time::Instant;

use geocert_schemas::report::rounded;
use serde_json::{Value, json};

const SHOWN_SECONDS: usize = 120;

pub(super) struct Flow {
    started: Instant,
    /// For each second since the start that had outcomes: its number, their count and their summed delay.
    seconds: VecDeque<(u64, u64, f64)>,
}

impl Flow {
    pub(super) fn new() -> Self {
        Self { started: Instant::now(), seconds: VecDeque::new() }
    }

    /// Counts an outcome, and says whether it is the first of its second.
    pub(super) fn count(&mut self, lag_s: f64) -> bool {
        let second = self.started.elapsed().as_secs();
        let (_, count, delay_s) = self.seconds.pop_front_if(|latest| latest.0 == second).unwrap_or_default();
        self.seconds.truncate(SHOWN_SECONDS);
        self.seconds.push_front((second, count + 1, delay_s + lag_s));
        count == 0
    }

    /// Each whole second up to the last, oldest first.
    pub(super) fn json(&self) -> Value {
        let present = self.started.elapsed().as_secs();
        let second = |number| match self.seconds.iter().find(|known| known.0 == number) {
            Some(&(_, count, delay_s)) => {
                json!({"outcomes": count, "lag_s": rounded(delay_s / count as f64, 1)})
            }
            None => json!({"outcomes": 0, "lag_s": null}),
        };
        (present.saturating_sub(SHOWN_SECONDS as u64)..present).map(second).collect()
    }
}

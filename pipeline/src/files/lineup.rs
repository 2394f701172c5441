//! Puts the outcomes that waited for their device's next fix back in event order.

use std::collections::{BTreeMap, VecDeque};

use geocert_schemas::{Name, Outcome, Timestamp};

/// The outcomes that an earlier one may still have to go before.
#[derive(Default)]
pub(super) struct Lineup {
    in_order: VecDeque<Outcome>,
    /// Those that came behind a later one. The count keeps apart two with the same names.
    overtaken: BTreeMap<(Timestamp, Name, Name, u64), Outcome>,
    count: u64,
}

fn place(outcome: &Outcome) -> (Timestamp, &str, &str) {
    (outcome.time, &outcome.device, &outcome.id)
}

impl Lineup {
    /// Takes `outcomes`, and leaves there all that are dated before the oldest record that is still held.
    pub(super) fn sort(&mut self, outcomes: &mut Vec<Outcome>, held_from: Option<Timestamp>) {
        let is_idle = held_from.is_none() && self.in_order.is_empty() && self.overtaken.is_empty();
        if is_idle && outcomes.is_sorted_by(|a, b| place(a) <= place(b)) {
            return;
        }
        for outcome in outcomes.drain(..) {
            if self.in_order.back().is_none_or(|last| place(last) <= place(&outcome)) {
                self.in_order.push_back(outcome);
            } else {
                self.count += 1;
                let key = (outcome.time, outcome.device.clone(), outcome.id.clone(), self.count);
                self.overtaken.insert(key, outcome);
            }
        }
        // Each that was overtaken goes before one that is in order, so none is left at the end.
        while let Some(next) = self.in_order.front() {
            let early = self.overtaken.first_entry().filter(|entry| place(entry.get()) < place(next));
            let outcome = early.as_ref().map_or(next, |entry| entry.get());
            if held_from.is_some_and(|time| outcome.time >= time) {
                break;
            }
            outcomes.extend(early.map(|entry| entry.remove()).or_else(|| self.in_order.pop_front()));
        }
    }
}

//! Event-time order: the one place where records meet their operator, for files and Kafka alike.

mod waiting;

#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use geocert_operators::{Emitted, Event, Operator};
use geocert_schemas::{Reason, Timestamp};
use serde::{Deserialize, Serialize};

use self::waiting::{Entry, Waiting};
use crate::codec;

/// More states than this would not stay in the cache until their turn.
const MAX_WARMED_RECORDS: usize = 4096;

/// The order in which records are handled: by time, device and id.
pub(crate) fn event_order<E: Event>(a: &E, b: &E) -> Ordering {
    a.time().cmp(&b.time()).then_with(|| a.names().cmp(&b.names()))
}

/// Settles which of two records with the same names comes first, whatever order they came in.
pub(crate) fn content_order<E: Event>(a: &E, b: &E) -> Ordering {
    codec::encode(a).cmp(&codec::encode(b))
}

/// The memory that one [`Ordered`] may use.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Devices with state. Beyond it, new devices are passed as `overloaded`.
    pub devices: usize,
    /// Bytes of records that wait for the watermark, and again of those held for evidence.
    pub bytes: usize,
}

/// An operator with its keys' state and the records that await their turn.
pub struct Ordered<O: Operator> {
    operator: O,
    limits: Limits,
    stored: Stored<O>,
    discarded: Emitted<O::Output>,
}

/// All that must be kept for an [`Ordered`] to carry on.
#[derive(Deserialize, Serialize)]
#[serde(bound = "")]
pub struct Stored<O: Operator> {
    /// Every record before this has had its turn.
    watermark: Timestamp,
    /// Every record before this has been answered.
    answered_to: Timestamp,
    expired_to: Timestamp,
    waiting: Waiting<O::Input>,
    held: VecDeque<Entry<O::Input>>,
    held_bytes: usize,
    states: HashMap<u64, O::State>,
    devices: usize,
}

impl<O: Operator> Default for Stored<O> {
    fn default() -> Self {
        Self {
            watermark: Timestamp::MIN,
            answered_to: Timestamp::MIN,
            expired_to: Timestamp::MIN,
            waiting: Waiting::default(),
            held: VecDeque::new(),
            held_bytes: 0,
            states: HashMap::default(),
            devices: 0,
        }
    }
}

impl<O: Operator> Ordered<O> {
    /// An operator that has seen nothing.
    pub fn new(operator: O, limits: Limits) -> Self {
        Self::resume(operator, limits, Stored::default())
    }

    /// An operator that carries on from what was stored.
    pub fn resume(operator: O, limits: Limits, stored: Stored<O>) -> Self {
        Self { operator, limits, stored, discarded: Emitted::default() }
    }

    /// What must be kept.
    pub fn stored(&self) -> &Stored<O> {
        &self.stored
    }

    /// Carries on under other settings.
    pub fn switch(&mut self, operator: O, limits: Limits) {
        (self.operator, self.limits) = (operator, limits);
    }

    pub(crate) fn set_limits(&mut self, limits: Limits) {
        self.limits = limits;
    }

    /// Records dated before this are late.
    pub fn watermark(&self) -> Timestamp {
        self.stored.watermark
    }

    /// The next stage's watermark: only late records can still give output dated before this.
    pub fn answered_to(&self) -> Timestamp {
        self.stored.answered_to
    }

    /// How many devices have state.
    pub fn devices(&self) -> usize {
        self.stored.devices
    }

    /// Bytes of records that are waiting or held.
    pub fn pending_bytes(&self) -> usize {
        self.stored.waiting.bytes() + self.stored.held_bytes
    }

    /// Takes a record in any order. A late one is answered at once.
    pub fn push(&mut self, input: O::Input, out: &mut Emitted<O::Output>) {
        let entry = Entry { input, answered: false };
        if entry.input.time() < self.stored.watermark {
            return self.pass(entry, Reason::Late, out);
        }
        self.stored.waiting.push(entry);
        if self.stored.waiting.bytes() > self.limits.bytes {
            let (operator, states) = (&self.operator, &self.stored.states);
            let is_known =
                |input: &O::Input| states.get(&input.key()).is_some_and(|state| operator.knows(state, input));
            for entry in self.stored.waiting.shed(self.limits.bytes / 4 * 3, is_known) {
                self.pass(entry, Reason::Overloaded, out);
            }
        }
    }

    /// Takes a record from a stream that is already in order, so that it need not wait.
    pub fn push_in_order(&mut self, input: O::Input, out: &mut Emitted<O::Output>) {
        self.take_turn(Entry { input, answered: false }, out);
    }

    /// Gives every record before `watermark` its turn.
    pub fn advance(&mut self, watermark: Timestamp, out: &mut Emitted<O::Output>) {
        while self.step(watermark, out) {}
    }

    /// Does a little of [`Ordered::advance`], and says whether there is more to do.
    pub(crate) fn step(&mut self, watermark: Timestamp, out: &mut Emitted<O::Output>) -> bool {
        let Some(due) = self.stored.waiting.pop_before(watermark) else {
            self.move_to(watermark, out);
            return false;
        };
        // These lookups do not depend on one another, so their cache misses overlap.
        let is_known = |entry: &&Entry<O::Input>| {
            self.stored
                .states
                .get(&entry.input.key())
                .is_some_and(|state| self.operator.knows(state, &entry.input))
        };
        std::hint::black_box(due.iter().take(MAX_WARMED_RECORDS).filter(is_known).count());
        due.into_iter().for_each(|entry| self.take_turn(entry, out));
        true
    }

    /// Answers every pending record as if the input ended here, but on a copy of the state.
    ///
    /// The watermark stays, so nothing that comes afterwards is made late, and the answered records
    /// stay too: in their real turn they teach the real state, and their output is discarded.
    pub fn answer_early(&mut self, out: &mut Emitted<O::Output>) {
        let real = &mut self.stored;
        let pending = real.held.iter().chain(real.waiting.iter());
        let keys: HashSet<u64> =
            pending.filter(|entry| !entry.answered).map(|entry| entry.input.key()).collect();
        let is_needed = |entry: &&Entry<O::Input>| keys.contains(&entry.input.key());
        let copy = Stored {
            waiting: real.waiting.iter().filter(is_needed).cloned().collect(),
            held: real.held.iter().filter(is_needed).cloned().collect(),
            states: keys.iter().filter_map(|key| Some((*key, real.states.get(key)?.clone()))).collect(),
            ..*real
        };
        real.held.iter_mut().chain(real.waiting.iter_mut()).for_each(|entry| entry.answered = true);
        let real = std::mem::replace(&mut self.stored, copy);
        self.advance(Timestamp::MAX, out);
        self.stored = real;
    }

    fn take_turn(&mut self, entry: Entry<O::Input>, out: &mut Emitted<O::Output>) {
        self.move_to(entry.input.time(), out);
        if !self.has_room_for(&entry.input) {
            return self.pass(entry, Reason::Overloaded, out);
        }
        let Entry { input, answered } = entry;
        let is_held = self.operator.hold_s() > 0.0 || !self.stored.held.is_empty();
        let held = self.with_state(input.key(), answered, out, |operator, state, out| {
            let input = operator.observe(state, input, out)?;
            if is_held {
                return Some(input);
            }
            operator.decide(state, input, out);
            None
        });
        if let Some(input) = held {
            let entry = Entry { input, answered };
            self.stored.held_bytes += entry.bytes();
            let held = &mut self.stored.held;
            // A ring touches all of its room in time, so doubling it would cost real memory.
            held.reserve_exact(if held.len() == held.capacity() { held.len() / 8 + 4 } else { 0 });
            held.push_back(entry);
        }
    }

    /// Under pressure, known devices keep their place; at twice the limit nobody does.
    fn has_room_for(&self, input: &O::Input) -> bool {
        let Stored { devices, held_bytes, states, .. } = &self.stored;
        let is_known = || match states.get(&input.key()) {
            Some(state) => self.operator.knows(state, input),
            None => self.operator.knows(&O::State::default(), input),
        };
        (*devices < self.limits.devices && *held_bytes < self.limits.bytes)
            || (*held_bytes / 2 < self.limits.bytes && is_known())
    }

    /// Decides the records whose hold ended before `now`.
    fn move_to(&mut self, now: Timestamp, out: &mut Emitted<O::Output>) {
        if now <= self.stored.watermark {
            return;
        }
        let hold_s = self.operator.hold_s();
        let answered_to = now.minus_s(hold_s);
        while let Some(entry) = self.stored.held.pop_front_if(|entry| entry.input.time() < answered_to) {
            self.stored.held_bytes = self.stored.held_bytes.saturating_sub(entry.bytes());
            self.expire(entry.input.time().plus_s(hold_s));
            let Entry { input, answered } = entry;
            self.with_state(input.key(), answered, out, |operator, state, out| {
                operator.decide(state, input, out)
            });
        }
        if now < Timestamp::MAX {
            self.expire(now);
        }
        self.stored.watermark = now;
        self.stored.answered_to = self.stored.answered_to.max(answered_to);
    }

    /// Expiry runs at fixed instants of event time, so that every run sees the same state.
    fn expire(&mut self, now: Timestamp) {
        let instant = now.floor_s(self.operator.expiry_period_s());
        let Stored { expired_to, states, devices, .. } = &mut self.stored;
        if instant <= *expired_to {
            return;
        }
        *expired_to = instant;
        states.retain(|_, state| {
            *devices -= self.operator.devices(state);
            self.operator.expire(state, instant);
            *devices += self.operator.devices(state);
            self.operator.devices(state) > 0
        });
        states.shrink_to(2 * states.len());
    }

    fn pass(&mut self, entry: Entry<O::Input>, why: Reason, out: &mut Emitted<O::Output>) {
        let Entry { input, answered } = entry;
        let key = input.key();
        let was_there = self.stored.states.contains_key(&key);
        self.with_state(key, answered, out, |operator, state, out| operator.pass(state, input, why, out));
        let devices = self.operator.devices(&self.stored.states[&key]);
        if !was_there && (devices == 0 || self.stored.devices > self.limits.devices) {
            self.stored.states.remove(&key);
            self.stored.devices -= devices;
        }
    }

    fn with_state<T>(
        &mut self,
        key: u64,
        answered: bool,
        out: &mut Emitted<O::Output>,
        step: impl FnOnce(&O, &mut O::State, &mut Emitted<O::Output>) -> T,
    ) -> T {
        let state = self.stored.states.entry(key).or_default();
        self.stored.devices -= self.operator.devices(state);
        let result = step(&self.operator, state, if answered { &mut self.discarded } else { out });
        self.stored.devices += self.operator.devices(state);
        self.discarded.records.clear();
        result
    }
}

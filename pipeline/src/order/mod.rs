//! Event-time order: the one place where records meet their operator, for files and Kafka alike.

mod compare;
mod held;
mod limits;
mod outlet;
mod queue;
mod state;
mod turns;
mod waiting;

#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashSet;
use geocert_operators::{Emitted, Event, Operator};
use geocert_schemas::{DeviceKey, Reason, Timestamp, names};

pub(crate) use self::compare::content_order;
#[cfg(test)]
pub(crate) use self::compare::event_order;
pub use self::limits::Limits;
pub(crate) use self::outlet::{Outlet, Piped};
use self::queue::Queue;
pub(crate) use self::queue::WARMED_TURNS;
pub use self::state::Stored;
use self::waiting::Entry;

/// An operator with its keys' state and the records that await their turn.
pub struct Ordered<O: Operator> {
    operator: Arc<O>,
    hold_s: f64,
    limits: Limits,
    stored: Stored<O>,
    discarded: Emitted<O::Output>,
    queue: Queue<O::Input>,
}

impl<O: Operator> Ordered<O> {
    /// An operator that has seen nothing.
    pub fn new(operator: O, limits: Limits) -> Self {
        Self::sharing(Arc::new(operator), limits)
    }

    /// The same, with an operator that other keys' runners use too.
    pub(crate) fn sharing(operator: Arc<O>, limits: Limits) -> Self {
        Self {
            hold_s: operator.hold_s(),
            operator,
            limits,
            stored: Stored::default(),
            discarded: Emitted::default(),
            queue: Queue::default(),
        }
    }

    /// An operator that carries on from what was stored.
    pub fn resume(operator: O, limits: Limits, stored: Stored<O>) -> Self {
        Self { stored, ..Self::new(operator, limits) }
    }

    /// Holds records for this long, whatever the operator asks, until the next [`Ordered::switch`].
    pub(crate) fn holding_s(self, hold_s: f64) -> Self {
        Self { hold_s, ..self }
    }

    /// What must be kept.
    pub fn stored(&self) -> &Stored<O> {
        &self.stored
    }

    /// Carries on under other settings.
    pub fn switch(&mut self, operator: O, limits: Limits) {
        (self.hold_s, self.operator, self.limits) = (operator.hold_s(), Arc::new(operator), limits);
    }

    /// Records dated before this are late.
    pub fn watermark(&self) -> Timestamp {
        self.stored.watermark
    }

    /// The next stage's watermark: only late records can still give output dated before this.
    pub fn answered_to(&self) -> Timestamp {
        self.stored.answered_to
    }

    /// The time of the oldest record that is held.
    pub(crate) fn held_from(&self) -> Option<Timestamp> {
        self.stored.held.front().map(|entry| entry.input.time())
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
                |input: &O::Input| states.get(input.key()).is_some_and(|state| operator.knows(state, input));
            for entry in self.stored.waiting.shed(self.limits.bytes / 4 * 3, is_known) {
                self.pass(entry, Reason::Overloaded, out);
            }
        }
    }

    /// Takes records from a stream that is already in order, so that they need not wait.
    pub(crate) fn push_in_order(&mut self, inputs: &mut Vec<O::Input>, out: &mut Emitted<O::Output>) {
        inputs.drain(..).for_each(|input| self.queue(Entry { input, answered: false }, out));
        self.take_turns(out);
    }

    /// Gives every record before `watermark` its turn.
    pub fn advance(&mut self, watermark: Timestamp, out: &mut Emitted<O::Output>) {
        self.advance_into(watermark, out);
    }

    pub(crate) fn advance_into(&mut self, watermark: Timestamp, out: &mut dyn Outlet<O::Output>) {
        while let Some(due) = self.stored.waiting.pop_before(watermark) {
            due.into_iter().for_each(|entry| self.queue(entry, out));
        }
        self.move_to(watermark, out);
        self.take_turns(out);
    }

    /// Answers every pending record as if the input ended here, but on a copy of the state.
    ///
    /// The watermark stays, so nothing that comes afterwards is made late, and the answered records
    /// stay too: in their real turn they teach the real state, and their output is discarded.
    pub fn answer_early(&mut self, out: &mut Emitted<O::Output>) {
        self.answer_early_into(out);
    }

    pub(crate) fn answer_early_into(&mut self, out: &mut dyn Outlet<O::Output>) {
        let mut real = std::mem::take(&mut self.stored);
        let pending = || {
            let waiting = real.waiting.iter().map(|entry| (1, Cow::Borrowed(entry)));
            real.held.iter().map(|entry| (0, entry)).chain(waiting)
        };
        let keys: HashSet<u64> =
            pending().filter(|(_, entry)| !entry.answered).map(|(_, entry)| entry.input.key()).collect();
        // Where the order of the output allows, one key is copied at a time, and memory does not double.
        let mut groups = BTreeMap::<u64, [Vec<Cow<'_, Entry<O::Input>>>; 2]>::new();
        for (list, entry) in pending().filter(|(_, entry)| keys.contains(&entry.input.key())) {
            groups.entry(if O::IS_BATCHED_BY_KEY { entry.input.key() } else { 0 }).or_default()[list]
                .push(entry);
        }
        for [held, waiting] in groups.into_values() {
            let keys: HashSet<u64> = held.iter().chain(&waiting).map(|entry| entry.input.key()).collect();
            self.stored = Stored {
                waiting: waiting.into_iter().map(Cow::into_owned).collect(),
                held: held.into_iter().map(Cow::into_owned).collect(),
                states: keys
                    .into_iter()
                    .filter_map(|key| Some((key, real.states.get(key)?.clone())))
                    .collect(),
                ..real
            };
            self.advance_into(Timestamp::MAX, out);
        }
        real.held.mark_answered();
        real.waiting.iter_mut().for_each(|entry| entry.answered = true);
        self.stored = real;
    }

    /// Drops the state and the pending records of these devices, whose keys are in order.
    pub(crate) fn erase(&mut self, keys: &[DeviceKey]) {
        let Stored { waiting, held, held_bytes, states, devices, .. } = &mut self.stored;
        let is_kept =
            |entry: &Entry<O::Input>| keys.binary_search(&names::key(entry.input.names().0)).is_err();
        waiting.retain(is_kept);
        held.retain(is_kept);
        *held_bytes = held.iter().map(|entry| entry.bytes()).sum();
        if !O::IS_BATCHED_BY_KEY {
            for key in keys {
                *devices -= states.get(key.0).map_or(0, |state| self.operator.devices(state));
                states.remove(key.0);
            }
            return;
        }
        states.retain(|state| {
            *devices -= self.operator.devices(state);
            keys.iter().for_each(|&key| self.operator.erase(state, key));
            *devices += self.operator.devices(state);
            self.operator.devices(state) > 0
        });
    }

    fn pass(&mut self, entry: Entry<O::Input>, why: Reason, out: &mut Emitted<O::Output>) {
        let Entry { input, answered } = entry;
        let key = input.key();
        let was_there = self.stored.states.get(key).is_some();
        self.with_state(key, answered, out, |operator, state, out| operator.pass(state, input, why, out));
        let devices = self.stored.states.get(key).map_or(0, |state| self.operator.devices(state));
        if !was_there && (devices == 0 || self.stored.devices > self.limits.devices) {
            self.stored.states.remove(key);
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
        let state = self.stored.states.or_default(key);
        self.stored.devices -= self.operator.devices(state);
        let result = step(&self.operator, state, if answered { &mut self.discarded } else { out });
        self.stored.devices += self.operator.devices(state);
        self.discarded.records.clear();
        self.discarded.neighborhoods.clear();
        result
    }
}

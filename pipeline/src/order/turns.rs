//! Giving records their turns. These are queued in event order, and then taken in batches.
//!
//! Keys share nothing, so a batch may be taken key by key, which keeps each one's state in the cache.

use geocert_operators::{Emitted, Event, Operator, Warming};
use geocert_schemas::{Reason, Timestamp};

use super::Ordered;
use super::outlet::Outlet;
use super::queue::{MAX_QUEUED_TURNS, Queue, Turn, WARMED_TURNS};
use super::state::Stored;
use super::waiting::Entry;

impl<O: Operator> Ordered<O> {
    /// Queues the next record in event order.
    pub(super) fn queue(&mut self, entry: Entry<O::Input>, out: &mut dyn Outlet<O::Output>) {
        let time = entry.input.time();
        self.move_to(time, out);
        let is_held = self.hold_s > 0.0 || !self.stored.held.is_empty() || self.queue.first_to_hold.is_some();
        self.queue.first_to_hold = self.queue.first_to_hold.or(is_held.then_some(time));
        self.add(if is_held { Turn::Observe } else { Turn::Both }, entry, out);
    }

    /// Queues the records whose hold ended before `now`.
    pub(super) fn move_to(&mut self, now: Timestamp, out: &mut dyn Outlet<O::Output>) {
        if now <= self.stored.watermark {
            return;
        }
        let hold_s = self.hold_s;
        let answered_to = now.minus_s(hold_s);
        // A queued record may end another's wait, and looks for that among the held.
        let may_be_sought =
            self.stored.held.front().filter(|_| !O::IS_BATCHED_BY_KEY).map(|it| it.input.time());
        if self.queue.first_to_hold.into_iter().chain(may_be_sought).any(|time| time < answered_to) {
            self.take_turns(out);
        }
        while let Some(entry) = self.stored.held.pop_front_if(|entry| entry.input.time() < answered_to) {
            self.expire(entry.input.time().plus_s(hold_s), out);
            self.add(Turn::Decide, entry, out);
        }
        if now < Timestamp::MAX {
            self.expire(now, out);
        }
        self.stored.watermark = now;
        self.stored.answered_to = self.stored.answered_to.max(answered_to);
    }

    fn add(&mut self, turn: Turn, entry: Entry<O::Input>, out: &mut dyn Outlet<O::Output>) {
        let Queue { entries, turns, .. } = &mut self.queue;
        turns.push((entry.input.key(), entries.len() as u32, turn));
        entries.push(Some(entry));
        if entries.len() == MAX_QUEUED_TURNS {
            self.take_turns(out);
        }
    }

    /// Takes every turn that is queued.
    pub(super) fn take_turns(&mut self, out: &mut dyn Outlet<O::Output>) {
        let Queue { mut entries, mut turns, .. } = std::mem::take(&mut self.queue);
        if O::IS_BATCHED_BY_KEY {
            turns.sort_by_key(|&(key, ..)| key);
        }
        for batch in turns.chunks(WARMED_TURNS) {
            self.warm(batch, &entries);
            let emitted = out.emitted();
            for &(key, place, turn) in batch {
                let slot = &mut entries[place as usize];
                *slot = slot.take().and_then(|entry| self.take_turn(key, turn, entry, emitted));
                // Turns that are taken in event order can be held at once, where the next finds them.
                slot.take_if(|_| !O::IS_BATCHED_BY_KEY)
                    .into_iter()
                    .for_each(|entry| self.stored.held.push_back(entry));
            }
            out.send_on();
        }
        entries.drain(..).flatten().for_each(|entry| self.stored.held.push_back(entry));
        turns.clear();
        self.queue = Queue { entries, turns, first_to_hold: None };
    }

    fn warm(&self, batch: &[(u64, u32, Turn)], entries: &[Option<Entry<O::Input>>]) {
        let mut met = [None; WARMED_TURNS];
        for (slot, &(key, place, turn)) in met.iter_mut().zip(batch) {
            *slot = self.stored.states.guess(key).zip(entries[place as usize].as_ref()).zip(Some(turn));
        }
        for (warming, skipped) in [
            (Warming::Arrival, Turn::Decide),
            (Warming::Decision, Turn::Observe),
            (Warming::Detail, Turn::Observe),
        ] {
            for &((state, entry), _) in met.iter().flatten().filter(|(_, turn)| *turn != skipped) {
                self.operator.warm(state, &entry.input, warming);
            }
        }
    }

    /// Returns the record if it is to be held.
    fn take_turn(
        &mut self,
        key: u64,
        turn: Turn,
        entry: Entry<O::Input>,
        out: &mut Emitted<O::Output>,
    ) -> Option<Entry<O::Input>> {
        if turn == Turn::Decide {
            self.stored.held_bytes = self.stored.held_bytes.saturating_sub(entry.bytes());
        } else if !self.has_room_for(&entry.input) {
            self.pass(entry, Reason::Overloaded, out);
            return None;
        }
        let Entry { input, answered } = entry;
        let (mut input, awaited) = self.with_state(key, answered, out, |operator, state, out| {
            let input = if turn == Turn::Decide { input } else { operator.observe(state, input, out)? };
            let awaited = operator.awaited(state).filter(|_| turn == Turn::Observe);
            if awaited.is_some() {
                return Some((input, awaited));
            }
            Some((decide_unless_held(operator, state, turn, input, out)?, None))
        })?;
        if let Some(time) = awaited {
            self.end_wait(time, &input, out);
            input = self.with_state(key, answered, out, |operator, state, out| {
                decide_unless_held(operator, state, turn, input, out)
            })?;
        }
        let entry = Entry { input, answered };
        self.stored.held_bytes += entry.bytes();
        Some(entry)
    }

    /// Decides the held record of this time that waits for `next`.
    fn end_wait(&mut self, time: Timestamp, next: &O::Input, out: &mut Emitted<O::Output>) {
        let sought = (time, next.names().0);
        let found = self.stored.held.remove(|entry| (entry.input.time(), entry.input.names().0).cmp(&sought));
        let Some(entry) = found else { return };
        self.stored.held_bytes = self.stored.held_bytes.saturating_sub(entry.bytes());
        self.with_state(next.key(), entry.answered, out, |operator, state, out| {
            operator.decide_before(state, entry.input, next, out);
        });
    }

    /// Under pressure, known devices keep their place; at twice the limit nobody does.
    fn has_room_for(&self, input: &O::Input) -> bool {
        let Stored { devices, held_bytes, states, .. } = &self.stored;
        let is_known = || match states.get(input.key()) {
            Some(state) => self.operator.knows(state, input),
            None => self.operator.knows(&O::State::default(), input),
        };
        (*devices < self.limits.devices && *held_bytes < self.limits.bytes)
            || (*held_bytes / 2 < self.limits.bytes && is_known())
    }

    /// Expiry runs at fixed instants of event time, so that every run sees the same state.
    #[inline]
    fn expire(&mut self, now: Timestamp, out: &mut dyn Outlet<O::Output>) {
        let instant = now.floor_s(self.operator.expiry_period_s());
        if instant <= self.stored.expired_to {
            return;
        }
        self.take_turns(out);
        let Stored { expired_to, states, devices, .. } = &mut self.stored;
        *expired_to = instant;
        states.retain(|state| {
            *devices -= self.operator.devices(state);
            self.operator.expire(state, instant);
            *devices += self.operator.devices(state);
            self.operator.devices(state) > 0
        });
    }
}

/// Returns the record if it is to be held.
#[inline(always)]
fn decide_unless_held<O: Operator>(
    operator: &O,
    state: &mut O::State,
    turn: Turn,
    input: O::Input,
    out: &mut Emitted<O::Output>,
) -> Option<O::Input> {
    if turn == Turn::Observe && operator.waits(state, &input) {
        return Some(input);
    }
    operator.decide(state, input, out);
    None
}

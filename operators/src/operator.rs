//! The contract between a stateful operator and whatever runs it.

use geocert_schemas::{DeviceKey, Reason, Timestamp};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Lessons, Neighborhood};

/// A record that is handled in event-time order.
pub trait Event: Clone + Serialize + DeserializeOwned + Send + 'static {
    /// What it counts for in memory, beside its heap. Stored counts hold this, so it must not change.
    #[doc(hidden)]
    const COUNTED_BYTES: usize = size_of::<Self>();

    /// Whose state it meets: a region or a device.
    fn key(&self) -> u64;

    /// When it happened.
    fn time(&self) -> Timestamp;

    /// Its device and id, which order the records of one instant.
    fn names(&self) -> (&str, &str);

    /// Roughly the heap memory that it owns.
    fn heap_bytes(&self) -> usize;
}

/// A large record is boxed, since it is moved far more often than it is read.
impl<E: Event> Event for Box<E> {
    fn key(&self) -> u64 {
        E::key(self)
    }

    fn time(&self) -> Timestamp {
        E::time(self)
    }

    fn names(&self) -> (&str, &str) {
        E::names(self)
    }

    fn heap_bytes(&self) -> usize {
        E::COUNTED_BYTES + E::heap_bytes(self)
    }
}

/// What an operator gives out.
#[derive(Debug)]
pub struct Emitted<T> {
    /// Records for the next stage. None may be dated before the input that caused it.
    pub records: Vec<T>,
    /// Inputs dropped because their device had sent the same id and content before.
    pub repeats: u64,
    /// What it has to tell of what it learned.
    pub lessons: Lessons,
    /// Whom the devices that stay put hear, if the graph is to be learned.
    pub neighborhoods: Vec<Neighborhood>,
}

impl<T> Default for Emitted<T> {
    fn default() -> Self {
        Self { records: Vec::new(), repeats: 0, lessons: Lessons::default(), neighborhoods: Vec::new() }
    }
}

/// The two functions of [`Pack`](crate::Pack).
pub(crate) type Packing<T> = (fn(&T, &mut Vec<u8>), fn(&mut &[u8]) -> Option<T>);

/// A deterministic function of one key's records, taken in `(time, device, id)` order.
///
/// The runner owns the state. It stores it, restores it, and runs ahead on a copy of it when the
/// stream goes quiet, so a restored or cloned state must behave exactly like the original.
pub trait Operator: Send + 'static {
    /// What it reads.
    type Input: Event;
    /// What it keeps for one key.
    type State: Clone + Default + Serialize + DeserializeOwned + Send;
    /// What it writes.
    type Output;

    /// Whether a key has many records and much state, and the output may leave event order across keys.
    const IS_BATCHED_BY_KEY: bool = false;

    /// How to keep a held record small. That is for an operator that is batched by key.
    #[doc(hidden)]
    const PACKING: Option<Packing<Self::Input>> = None;

    /// How long after a record's time it is decided, so that later records can bear on it.
    fn hold_s(&self) -> f64;

    /// Learns from a record at its own time. Returns it if it is to be decided after the hold.
    fn observe(
        &self,
        state: &mut Self::State,
        input: Self::Input,
        out: &mut Emitted<Self::Output>,
    ) -> Option<Self::Input>;

    /// Answers a record, once everything up to the end of its hold has been observed.
    fn decide(&self, state: &mut Self::State, input: Self::Input, out: &mut Emitted<Self::Output>);

    /// Whether a record that was just observed needs the hold. A runner may decide any other at once.
    #[doc(hidden)]
    fn waits(&self, _state: &mut Self::State, _input: &Self::Input) -> bool {
        true
    }

    /// The time of the key's held record, if it waits only for the same device's next one.
    /// That is for an operator that is not batched by key.
    #[doc(hidden)]
    fn awaited(&self, _state: &Self::State) -> Option<Timestamp> {
        None
    }

    /// Answers that record before its hold has ended, since the next one has been observed.
    #[doc(hidden)]
    fn decide_before(
        &self,
        state: &mut Self::State,
        input: Self::Input,
        _next: &Self::Input,
        out: &mut Emitted<Self::Output>,
    ) {
        self.decide(state, input, out);
    }

    /// Answers a record that cannot take its turn, because it is late or memory is full.
    fn pass(&self, state: &mut Self::State, input: Self::Input, why: Reason, out: &mut Emitted<Self::Output>);

    /// How often, in event time, [`Operator::expire`] is called.
    fn expiry_period_s(&self) -> f64;

    /// Forgets what is too old at `now`. Calls may be skipped while a key has no records, so
    /// expiring at two instants must equal expiring at the later one.
    fn expire(&self, state: &mut Self::State, now: Timestamp);

    /// Takes a device out of a state that holds many. The runner drops a state that is the device's own.
    #[doc(hidden)]
    fn erase(&self, _state: &mut Self::State, _device: DeviceKey) {}

    /// How many devices the state remembers. At zero the runner drops it.
    fn devices(&self, state: &Self::State) -> usize;

    /// Whether the state remembers the record's device. Only these are taken when memory is full.
    fn knows(&self, state: &Self::State, input: &Self::Input) -> bool;

    /// Prefetches what a record will soon need of the state. It changes nothing.
    fn warm(&self, _state: &Self::State, _input: &Self::Input, _warming: Warming) {}
}

/// What an operator is asked to prefetch. The runner makes one pass over several records for each,
/// so that their cache misses overlap.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Warming {
    /// What [`Operator::observe`] reads.
    Arrival,
    /// What [`Operator::decide`] reads first.
    Decision,
    /// What that points to.
    Detail,
}

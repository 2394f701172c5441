//! What a world's workers run on: the model broker, or the embedded backend.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use geocert_schemas::{Settings, Timestamp};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::broker::{Broker, Promises};
use super::link::SimulatedLink;
use crate::backend::link::Link;
use crate::stream::changelog::Cadence;
use crate::topic::{Inner, Partition, Step, Topic, Topology};

/// A link, with the time until which a quota keeps it waiting.
pub(super) type Joined = (Box<dyn Link>, Rc<Cell<Timestamp>>);

pub(super) trait Ground {
    const MAX_PROCESSES: usize;
    const CADENCE: Cadence;

    fn new(now: Timestamp, settings: &Settings, rng: &mut ChaCha8Rng) -> Self;

    fn now(&self) -> Timestamp;

    fn pass(&mut self, seconds: f64);

    /// The chance that any one call fails.
    fn set_fault_rate(&mut self, rate: f64);

    /// A process has died.
    fn bury(&mut self) {}

    fn topology(&self) -> Topology;

    /// `None` while that cannot be told.
    fn end(&self, partition: Partition) -> Option<i64>;

    fn join(&mut self, step: Step) -> Option<Joined>;

    fn append(&mut self, to: Partition, value: Vec<u8>);

    /// All that a reader of an output topic has seen, sorted.
    fn values(&self, topic: Topic) -> Vec<String>;
}

pub(super) type Cluster = Rc<RefCell<Broker>>;

impl Ground for Cluster {
    const MAX_PROCESSES: usize = 3;
    const CADENCE: Cadence = Cadence::CLUSTER;

    fn new(now: Timestamp, settings: &Settings, rng: &mut ChaCha8Rng) -> Self {
        let steps = Step::ALL.into_iter().filter(|step| step.is_configured(settings));
        let topics = steps
            .flat_map(|step| step.inputs().iter().copied().chain([step.changelog()]))
            .chain([Topic::Certified, Topic::Exposure]);
        let count =
            |topic| (topic, if topic == Topic::Inner(Inner::Progress) { 1 } else { rng.random_range(1..=3) });
        let topology = Topology(topics.map(count).collect());
        Rc::new(RefCell::new(Broker::new(now, ChaCha8Rng::from_rng(rng), Promises::SOUND, topology)))
    }

    fn now(&self) -> Timestamp {
        self.borrow().now
    }

    fn pass(&mut self, seconds: f64) {
        self.borrow_mut().pass(seconds);
    }

    fn set_fault_rate(&mut self, rate: f64) {
        self.borrow_mut().fault_rate = rate;
    }

    fn topology(&self) -> Topology {
        self.borrow().topology.clone()
    }

    fn end(&self, partition: Partition) -> Option<i64> {
        let broker = self.borrow();
        broker.is_available(partition).then(|| broker.logs[&partition].end)
    }

    fn join(&mut self, step: Step) -> Option<Joined> {
        let link = SimulatedLink::new(self, step);
        let busy_until = link.busy_until();
        Some((Box::new(link), busy_until))
    }

    fn append(&mut self, to: Partition, value: Vec<u8>) {
        self.borrow_mut().append(to, Vec::new(), Some(value), None);
    }

    fn values(&self, topic: Topic) -> Vec<String> {
        self.borrow().values(topic)
    }
}

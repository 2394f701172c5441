//! The same storms on the embedded backend, whose disk fails, and loses power whenever the process dies.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use futures::executor::block_on;
use geocert_schemas::{Settings, Timestamp};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::ground::{Ground, Joined};
use super::{Trial, checks, seeds};
use crate::backend::contract::{Backend, Connection, Identity, Inlet, Tap};
use crate::backend::embedded::Embedded;
use crate::backend::embedded::testing::Disk;
use crate::backend::link::Delivery;
use crate::stream::changelog::Cadence;
use crate::topic::{Inner, Partition, Step, Topic, Topology};

const OUTPUTS: [Topic; 4] = [Topic::Outcomes, Topic::Certified, Topic::Rejected, Topic::Sources];
/// A commit is dozens of writes.
const WRITES_A_CALL: f64 = 4.0;
/// Each seed runs a real store, so only one in so many does.
const SEED_STRIDE: usize = 10;

struct Machine {
    disk: Disk,
    settings: Settings,
    backend: Embedded,
    taps: Vec<Box<dyn Tap>>,
    seen: BTreeMap<Topic, Vec<String>>,
}

impl Machine {
    fn boot(disk: Disk, settings: Settings, seen: BTreeMap<Topic, Vec<String>>) -> Self {
        disk.platter().fault_rate = 0.0;
        let backend = disk.open(&settings).unwrap();
        let taps = OUTPUTS.iter().map(|&topic| backend.tap("test", topic).unwrap()).collect();
        Self { disk, settings, backend, taps, seen }
    }

    /// The trial's own writes do not fail, so that it knows what they did.
    fn calmly(&mut self, work: impl FnOnce(&mut Self)) {
        let rate = std::mem::take(&mut self.disk.platter().fault_rate);
        if self.end(Topic::Raw.partition(0)).is_none() {
            // A write that comes a second after the last try has the file opened again. The writer may have read
            // the clock just before.
            let is_opened = (0..2).any(|_| {
                let later = self.now().plus_s(1.0);
                self.disk.platter().now = later;
                self.backend.sync().is_ok()
            });
            assert!(is_opened, "a sound disk is not written to");
        }
        work(self);
        self.disk.platter().fault_rate = rate;
    }
}

impl Ground for Machine {
    const MAX_PROCESSES: usize = 1;
    const CADENCE: Cadence = Cadence::LOCAL;

    fn new(now: Timestamp, settings: &Settings, rng: &mut ChaCha8Rng) -> Self {
        Self::boot(Disk::new(now, ChaCha8Rng::from_rng(rng)), settings.clone(), BTreeMap::new())
    }

    fn now(&self) -> Timestamp {
        self.disk.platter().now
    }

    fn pass(&mut self, seconds: f64) {
        let later = self.now().plus_s(seconds);
        self.disk.platter().now = later;
        self.calmly(|Self { taps, seen, .. }| {
            for (tap, topic) in taps.iter_mut().zip(OUTPUTS) {
                let mut keep =
                    |value: &[u8]| seen.entry(topic).or_default().push(String::from_utf8_lossy(value).into());
                tap.take(Duration::ZERO, usize::MAX, &mut keep).and_then(|()| tap.commit()).unwrap();
            }
        });
    }

    fn set_fault_rate(&mut self, rate: f64) {
        self.disk.platter().fault_rate = rate / WRITES_A_CALL;
    }

    fn bury(&mut self) {
        self.disk.lose_power();
        *self = Self::boot(self.disk.clone(), self.settings.clone(), std::mem::take(&mut self.seen));
    }

    fn topology(&self) -> Topology {
        self.backend.survey(&Topic::wanted(&self.settings)).unwrap()
    }

    fn end(&self, partition: Partition) -> Option<i64> {
        Some(self.backend.end_offsets(&[partition], Duration::ZERO).ok()?[0].1)
    }

    fn join(&mut self, step: Step) -> Option<Joined> {
        let identity = Identity { name: String::new(), is_static: true };
        let link = self.backend.join(step, Delivery::ExactlyOnce, &identity, &self.topology()).ok()?;
        Some((link, Rc::new(Timestamp::MIN.into())))
    }

    fn append(&mut self, to: Partition, value: Vec<u8>) {
        self.calmly(|machine| {
            block_on(machine.backend.deliver(to.topic, &[(String::new(), value)])).unwrap()
        });
    }

    fn values(&self, topic: Topic) -> Vec<String> {
        let mut values = self.seen.get(&topic).cloned().unwrap_or_default();
        values.sort();
        values
    }
}

#[test]
fn power_cuts_and_failed_writes_change_no_outcome_and_the_logs_are_trimmed() {
    let mut faults = 0;
    for seed in seeds().step_by(SEED_STRIDE) {
        let mut trial = Trial::<Machine>::usual(seed);
        assert_eq!(trial.run().and_then(|()| trial.check_exactly_once()), Ok(()), "seed {seed}");
        assert_eq!(trial.world.stop_all(), Ok(()), "seed {seed}");
        let Machine { backend, disk, .. } = &trial.world.broker;
        backend.sync().unwrap();
        for topic in [Topic::Raw, Topic::Inner(Inner::Claims), Topic::Outcomes, Topic::Certified] {
            assert_eq!(
                backend.tail(topic.partition(0), 0).unwrap().records.len(),
                0,
                "seed {seed}: {topic:?}"
            );
        }
        faults += disk.platter().faults;
    }
    assert!(faults > 0);
}

#[test]
fn drains_new_settings_and_incidents_fare_as_on_a_cluster() {
    for seed in (0..checks::SEEDS).step_by(SEED_STRIDE) {
        checks::drained_and_started_again::<Machine>(seed);
        checks::new_settings_after_a_crash::<Machine>(seed);
        checks::incidents::<Machine>(seed);
    }
}

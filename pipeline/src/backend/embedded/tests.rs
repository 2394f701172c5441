use std::time::Duration;

use futures::executor::block_on;
use geocert_schemas::Settings;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Embedded;
use super::testing::Disk;
use crate::backend::contract::{Backend, Connection, Identity, Inlet, Tap};
use crate::backend::link::{Delivery, Link, Outgoing};
use crate::testing::START;
use crate::topic::{Step, Topic, Topology};

fn disk(seed: u64) -> (Disk, Embedded) {
    let disk = Disk::new(START, ChaCha8Rng::seed_from_u64(seed));
    let backend = disk.open(&Settings::default()).unwrap();
    (disk, backend)
}

fn deliver(backend: &Embedded, topic: Topic, values: &[&str]) -> bool {
    let records: Vec<_> = values.iter().map(|value| (String::new(), value.as_bytes().to_vec())).collect();
    block_on(backend.deliver(topic, &records)).is_ok()
}

fn values(backend: &Embedded, topic: Topic) -> Vec<String> {
    let records = backend.tail(topic.partition(0), i64::MAX).unwrap().records;
    records.into_iter().map(|(_, value)| String::from_utf8(value.unwrap()).unwrap()).collect()
}

fn join(backend: &Embedded, step: Step) -> Box<dyn Link> {
    let identity = Identity { name: String::new(), is_static: true };
    backend.join(step, Delivery::ExactlyOnce, &identity, &Topology::default()).unwrap()
}

fn take(tap: &mut dyn Tap) -> Vec<String> {
    let mut taken = Vec::new();
    tap.take(Duration::ZERO, 2, &mut |value| taken.push(String::from_utf8_lossy(value).into_owned()))
        .unwrap();
    taken
}

#[test]
fn what_was_acknowledged_outlasts_a_power_cut_and_the_rest_is_whole_or_absent() {
    let mut refusals = 0;
    for seed in 0..20 {
        let (disk, backend) = disk(seed);
        disk.platter().fault_rate = 0.02;
        let acknowledged = (0..20).take_while(|_| deliver(&backend, Topic::Raw, &["a", "b"])).count();
        refusals += usize::from(acknowledged < 20);
        disk.lose_power();
        disk.platter().fault_rate = 0.0;
        let found = values(&disk.open(&Settings::default()).unwrap(), Topic::Raw).concat();
        assert!(
            [acknowledged, acknowledged + 1].map(|count| "ab".repeat(count)).contains(&found),
            "seed {seed}"
        );
    }
    assert!(refusals > 0);
}

#[test]
fn a_full_disk_refuses_records_until_there_is_room_and_fences_what_was_read_before() {
    let (disk, backend) = disk(1);
    let mut link = join(&backend, Step::Enrich);
    disk.platter().fault_rate = 1.0;
    assert!(!deliver(&backend, Topic::Raw, &["refused"]));
    disk.platter().fault_rate = 0.0;
    disk.platter().now = START.plus_s(1.0);
    assert!(deliver(&backend, Topic::Raw, &["taken"]));
    assert_eq!(values(&backend, Topic::Raw), ["taken"]);
    assert!(link.commit_offsets(&[(Topic::Raw.partition(0), 1)]).is_err());
}

#[test]
fn a_log_is_trimmed_behind_its_slowest_reader_and_a_tap_keeps_its_place() {
    let (disk, backend) = disk(1);
    let mut tap = backend.tap("out", Topic::Outcomes).unwrap();
    ["a", "b", "c"].iter().for_each(|value| assert!(deliver(&backend, Topic::Outcomes, &[value])));
    join(&backend, Step::Tables).pass(Topic::Outcomes.partition(0), 3);
    assert_eq!(take(&mut *tap), ["a", "b"]);
    tap.commit().unwrap();
    assert_eq!(take(&mut *tap), ["c"]);
    assert!(deliver(&backend, Topic::Outcomes, &["d"]));
    assert_eq!(values(&backend, Topic::Outcomes), ["c", "d"]);
    disk.lose_power();
    let backend = disk.open(&Settings::default()).unwrap();
    assert_eq!(take(&mut *backend.tap("out", Topic::Outcomes).unwrap()), ["c", "d"]);
}

#[test]
fn only_what_no_step_reads_expires() {
    let (disk, backend) = disk(1);
    for (days, value) in [(0.0, "old"), (2.0, "kept"), (8.0, "new")] {
        disk.platter().now = START.plus_s(days * 86_400.0);
        assert!(deliver(&backend, Topic::Sightings, &[value]) && deliver(&backend, Topic::Raw, &[value]));
    }
    assert_eq!(values(&backend, Topic::Sightings), ["kept", "new"]);
    assert_eq!(values(&backend, Topic::Raw), ["old", "kept", "new"]);
}

/// `GEOCERT_BLESS=1` writes the sample if it is missing. A released one is never rewritten.
#[test]
fn a_file_of_format_1_opens_whole() {
    let sample = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("stored/topics-1.redb");
    let (raw, state) = (Topic::Raw.partition(0), Step::Verify.changelog().partition(0));
    if !sample.exists() && std::env::var_os("GEOCERT_BLESS").is_some() {
        let (disk, backend) = disk(1);
        assert!(deliver(&backend, Topic::Raw, &["a", "b"]));
        let mut link = join(&backend, Step::Enrich);
        link.send(Outgoing { topic: state.topic, partition: Some(0), key: Some(b"k"), value: Some(b"v") })
            .unwrap();
        link.commit_offsets(&[(raw, 1)]).unwrap();
        drop((link, backend));
        std::fs::write(&sample, &disk.platter().bytes).unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(sample, folder.path().join("topics.redb")).unwrap();
    let backend = Embedded::open(folder.path(), &Settings::default()).unwrap();
    assert_eq!(values(&backend, Topic::Raw), ["a", "b"]);
    assert_eq!(backend.tail(state, 1).unwrap().records, [(b"k".to_vec(), Some(b"v".to_vec()))]);
    assert_eq!(join(&backend, Step::Enrich).offsets(&[raw]).unwrap()[0].committed, Some(1));
}

#[test]
fn a_file_of_a_later_format_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let database = redb::Database::create(folder.path().join("topics.redb")).unwrap();
    let transaction = database.begin_write().unwrap();
    transaction
        .open_table(redb::TableDefinition::<&str, u64>::new("about"))
        .unwrap()
        .insert("format", 2)
        .unwrap();
    transaction.commit().unwrap();
    drop(database);
    let refusal = Embedded::open(folder.path(), &Settings::default()).err().unwrap().to_string();
    assert!(refusal.contains("format 2, from a later release"), "{refusal}");
}

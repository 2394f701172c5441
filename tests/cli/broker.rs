//! A Kafka-protocol broker for a test: `GEOCERT_TEST_BROKERS`, else Apache Kafka in Docker, else a
//! stand-in that is sound for what the test asserts.

use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use geocert_pipeline::kafka::{Cluster, Feeder, Topic};
use geocert_schemas::{Settings, Timestamp};
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::KafkaError;
use rdkafka::message::OwnedMessage;
use rdkafka::{Message, Offset, TopicPartitionList};
use serde_json::Value;
use testcontainers::core::{IntoContainerPort, WaitFor};
use testcontainers::runners::SyncRunner;
use testcontainers::{Container, GenericImage, ImageExt};

use crate::harness::{announce, free_ports};

/// Generous, since it only bounds a test that has already failed.
pub const PATIENCE: Duration = Duration::from_secs(240);

/// What a test relies on. Apache Kafka has all of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Need {
    /// Transactions that commit. `noida-db` has them, but is unsound once one is aborted.
    Transactions,
    /// A group that evicts a killed member. Tansu has that, but no sound transactions.
    Eviction,
    /// Both, through crashes.
    ApacheKafka,
}

enum Server {
    External,
    Docker(#[expect(dead_code, reason = "dropping it removes the container")] Box<Container<GenericImage>>),
    Process(Child, #[expect(dead_code, reason = "dropping it removes the data")] tempfile::TempDir),
}

/// A broker, and a topic prefix that no other test has.
pub struct Broker {
    pub address: String,
    pub prefix: String,
    server: Server,
}

impl Broker {
    /// Returns `None`, and says so, where no broker meets the need. In CI only Apache Kafka may be missing.
    pub fn start(need: Need) -> Option<Self> {
        static STARTED: AtomicU32 = AtomicU32::new(0);

        let found = external().or_else(in_docker).or_else(|| stand_in(need));

        let said =
            found.as_ref().map_or(format!("SKIPPED, for want of a broker with {need:?}"), |(name, ..)| {
                format!("on {name}")
            });
        announce(&said);
        assert!(
            found.is_some() || need == Need::ApacheKafka || std::env::var_os("CI").is_none(),
            "scripts/test installs the brokers"
        );
        let prefix =
            format!("test{:x}-{}", Timestamp::now().micros(), STARTED.fetch_add(1, Ordering::Relaxed));
        found.map(|(_, address, server)| Self { address, prefix, server })
    }

    /// `--brokers` and `--prefix`.
    pub fn flags(&self) -> String {
        format!("--brokers {} --prefix {}", self.address, self.prefix)
    }

    pub fn cluster(&self) -> Cluster {
        Cluster::new(&self.address, &self.prefix, &Settings::default(), []).unwrap()
    }

    /// Writes each value to its topic under its key, and waits for the broker.
    pub fn produce<V: AsRef<[u8]>>(&self, records: impl IntoIterator<Item = (Topic, String, V)>) {
        let records: Vec<_> = records.into_iter().collect();
        // A restart of the broker can outlast a feeder. Sending again is safe, since repeats are dropped.
        eventually("the broker to take the records", || {
            let mut feeder = Feeder::new(&self.cluster()).unwrap();
            let sent =
                records.iter().try_for_each(|(topic, key, value)| feeder.send(*topic, key, value.as_ref()));
            sent.and_then(|()| feeder.flush()).map_err(|cause| announce(&cause.to_string())).ok()
        });
    }

    /// The committed records, with their keys, of the topic with this name after the prefix.
    pub fn keyed_records(&self, name: &str) -> Vec<(String, Value)> {
        let keyed = |message: OwnedMessage| {
            let key = String::from_utf8_lossy(message.key().unwrap_or_default()).into_owned();
            (key, serde_json::from_slice(message.payload().unwrap()).unwrap())
        };
        self.messages(name).into_iter().map(keyed).collect()
    }

    pub fn messages(&self, name: &str) -> Vec<OwnedMessage> {
        let topic = format!("{}.{name}", self.prefix);
        let mut config = self.cluster().reader_config();
        let consumer: BaseConsumer =
            config.set("enable.partition.eof", "true").set("fetch.wait.max.ms", "20").create().unwrap();
        let partitions =
            consumer.fetch_metadata(Some(&topic), PATIENCE).unwrap().topics()[0].partitions().len() as i32;
        assert!(partitions > 0, "there is no topic {topic}");
        let mut assignment = TopicPartitionList::new();
        (0..partitions)
            .for_each(|number| assignment.add_partition_offset(&topic, number, Offset::Beginning).unwrap());
        consumer.assign(&assignment).unwrap();
        let (mut records, mut unread) = (Vec::new(), (0..partitions).collect::<Vec<_>>());
        while !unread.is_empty() {
            match consumer.poll(PATIENCE).expect("the broker stopped answering") {
                Ok(message) => records.push(message.detach()),
                Err(KafkaError::PartitionEOF(ended)) => unread.retain(|&number| number != ended),
                Err(cause) => panic!("cannot read {topic}: {cause}"),
            }
        }
        records
    }

    pub fn records(&self, name: &str) -> Vec<Value> {
        self.keyed_records(name).into_iter().map(|(_, value)| value).collect()
    }

    /// A broker that the test has set up itself.
    pub fn at(address: String) -> Self {
        Self { address, prefix: "test".to_owned(), server: Server::External }
    }

    /// Stops the broker, unless it is not the test's own.
    pub fn stop(&mut self) -> bool {
        match std::mem::replace(&mut self.server, Server::External) {
            Server::External => false,
            Server::Docker(_) => true,
            Server::Process(mut child, _) => child.kill().and_then(|()| child.wait()).is_ok(),
        }
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Polls until `attempt` gives something.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(100));
    }
}

pub fn free_port() -> u16 {
    free_ports::<1>()[0]
}

type Found = (String, String, Server);

fn external() -> Option<Found> {
    let address = std::env::var("GEOCERT_TEST_BROKERS").ok().filter(|address| !address.is_empty())?;
    Some((format!("GEOCERT_TEST_BROKERS={address}, taken to be Apache Kafka"), address, Server::External))
}

fn in_docker() -> Option<Found> {
    const VERSION: &str = "4.0.0";
    let engine = Command::new("docker").arg("info").stdout(Stdio::null()).stderr(Stdio::null()).status();
    engine.ok().filter(std::process::ExitStatus::success)?;
    let port = free_port();
    let address = format!("127.0.0.1:{port}");
    let image = GenericImage::new("apache/kafka", VERSION)
        .with_wait_for(WaitFor::message_on_stdout("Kafka Server started"));
    let settings = [
        ("NODE_ID", "1"),
        ("PROCESS_ROLES", "broker,controller"),
        ("LISTENERS", "HOST://:9092,CONTROLLER://localhost:9093,INNER://localhost:9094"),
        ("ADVERTISED_LISTENERS", &format!("HOST://{address},INNER://localhost:9094")),
        ("LISTENER_SECURITY_PROTOCOL_MAP", "HOST:PLAINTEXT,CONTROLLER:PLAINTEXT,INNER:PLAINTEXT"),
        ("INTER_BROKER_LISTENER_NAME", "INNER"),
        ("CONTROLLER_LISTENER_NAMES", "CONTROLLER"),
        ("CONTROLLER_QUORUM_VOTERS", "1@localhost:9093"),
        ("OFFSETS_TOPIC_REPLICATION_FACTOR", "1"),
        ("TRANSACTION_STATE_LOG_REPLICATION_FACTOR", "1"),
        ("TRANSACTION_STATE_LOG_MIN_ISR", "1"),
        ("GROUP_INITIAL_REBALANCE_DELAY_MS", "0"),
    ];
    let on_loopback = image.with_mapped_port(port, 9092.tcp()).with_host_config_modifier(|host| {
        let bindings = host.port_bindings.iter_mut().flat_map(|ports| ports.values_mut().flatten().flatten());
        bindings.for_each(|binding| binding.host_ip = Some("127.0.0.1".to_owned()));
    });
    let request = settings
        .into_iter()
        .fold(on_loopback, |request, (name, value)| request.with_env_var(format!("KAFKA_{name}"), value));
    Some((
        format!("Apache Kafka {VERSION} in Docker"),
        address,
        Server::Docker(Box::new(request.start().ok()?)),
    ))
}

fn stand_in(need: Need) -> Option<Found> {
    let (port, data) = (free_port(), tempfile::tempdir().unwrap());
    let (name, arguments) = match need {
        Need::Transactions => {
            ("noida-db", format!("start --only kafka --host 127.0.0.1 --kafka-port {port} --data-dir data"))
        }
        Need::Eviction => {
            let url = format!("tcp://127.0.0.1:{port}");
            (
                "tansu",
                format!(
                    "broker --listener-url {url} --advertised-listener-url {url} --storage-engine memory://tansu/"
                ),
            )
        }
        Need::ApacheKafka => return None,
    };
    let mut command = Command::new(crate::harness::in_repository("target/test-tools/bin").join(name));
    let child = command
        .args(arguments.split(' '))
        .current_dir(data.path())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .ok()?;
    let server = Server::Process(child, data);
    let address = format!("127.0.0.1:{port}");
    eventually(name, || TcpStream::connect(&address).ok());
    Some((name.to_owned(), address, server))
}

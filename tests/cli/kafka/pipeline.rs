//! A simulated city, a broker and the workers between them.

use std::collections::BTreeSet;
use std::process::Command;

use geocert_pipeline::kafka::Topic;
use geocert_schemas::Settings;
use serde_json::Value;

use crate::broker::{Broker, Need};
use crate::harness::{Finished, Scratch, json_lines};
use crate::service::Server;

pub struct Pipeline {
    pub broker: Broker,
    pub scratch: Scratch,
    /// In time order.
    pub notifications: Vec<Value>,
    trusted: BTreeSet<String>,
}

impl Pipeline {
    /// `city` holds flags of `geocert simulate`, and `settings` more tables for its configuration.
    pub fn start(need: Need, city: &str, settings: &str) -> Option<Self> {
        Some(Self::on(Broker::start(need)?, city, settings))
    }

    pub fn on(broker: Broker, city: &str, settings: &str) -> Self {
        let scratch = Scratch::new();
        let notifications = scratch.run(&format!("simulate {city}")).records();
        scratch.write_lines("in.jsonl", &notifications);
        scratch.run(&format!("simulate {city} --out city")).succeeded();
        // Small regions put borders through the city.
        let config = scratch.read("city/geocert.toml").replacen("[area]", "[area]\nregion_precision = 6", 1)
            + "\n"
            + settings;
        scratch.write("geocert.toml", &config);
        scratch
            .run(&format!("topics create {} --config geocert.toml --partitions 3", broker.flags()))
            .succeeded();
        Self {
            broker,
            scratch,
            notifications,
            trusted: Settings::parse(&config).unwrap().devices.trusted.into_iter().collect(),
        }
    }

    /// The notifications, cut between two times.
    pub fn halves(&self) -> (&[Value], &[Value]) {
        let middle = self.notifications[self.notifications.len() / 2]["time"].as_str();
        self.notifications.split_at(self.notifications.partition_point(|sent| sent["time"].as_str() < middle))
    }

    pub fn feed(&self, notifications: &[Value]) {
        self.broker.produce(notifications.iter().map(|notification| {
            let device = notification["device"].as_str().unwrap().to_owned();
            let is_trusted = self.trusted.contains(&device) || notification.get("gateways").is_some();
            (if is_trusted { Topic::Trusted } else { Topic::Raw }, device, notification.to_string())
        }));
    }

    pub fn command(&self, flags: &str) -> Command {
        self.scratch.command(&format!("run {} --config geocert.toml {flags}", self.broker.flags()))
    }

    pub fn drain(&self, flags: &str) -> Finished {
        Finished::of(&mut self.command(&format!("--drain {flags}")))
    }

    pub fn worker(&self, flags: &str) -> Server {
        Server::start(self.command(flags), &self.scratch)
    }

    pub fn file_run(&self, flags: &str) -> Vec<Value> {
        self.scratch.run(&format!("certify in.jsonl --config geocert.toml {flags}")).records()
    }

    pub fn sql(&self, tables: &str, query: &str) -> Vec<Value> {
        let run =
            Finished::of(self.scratch.command(&format!("sql --tables {tables} --format json")).arg(query))
                .succeeded();
        json_lines(&run.stdout.replace('\n', "")).remove(0).as_array().unwrap().clone()
    }

    /// Asserts that the topics, and the table in `tables`, hold the file run's outcomes once each.
    #[track_caller]
    pub fn assert_file_run(&self) {
        let expected = self.file_run("");
        assert_same(self.broker.records("outcomes"), &expected);
        let certified: Vec<_> = expected
            .into_iter()
            .filter(|outcome| outcome["certified"] == true && outcome["reliable"] == true)
            .collect();
        assert!(!certified.is_empty());
        assert_same(self.broker.records("certified"), &certified);
        self.scratch.run("certify in.jsonl --config geocert.toml --tables file-tables").succeeded();
        let rows = "select device, id, time, verdict, reasons, reliable, trust from outcomes";
        assert_same(self.sql("tables", rows), &self.sql("file-tables", rows));
    }
}

/// Asserts that two lists hold the same records, as often, in any order.
#[track_caller]
pub fn assert_same(found: Vec<Value>, expected: &[Value]) {
    let sorted = |records: &[Value]| {
        let mut lines: Vec<_> = records.iter().map(Value::to_string).collect();
        lines.sort();
        lines
    };
    let (found, expected) = (sorted(&found), sorted(expected));
    assert_eq!((found.len(), found.iter().zip(&expected).find(|(a, b)| a != b)), (expected.len(), None));
}

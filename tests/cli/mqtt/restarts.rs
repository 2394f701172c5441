//! A city's traffic in and out, while either side is stopped.

use std::collections::BTreeSet;

use geocert_schemas::{Settings, Timestamp};
use serde_json::{Value, json};

use super::mosquitto::{Message, Mosquitto, Subscriber};
use super::serving::{await_metric, command, message, rows, serve};
use crate::broker::Need;
use crate::harness::Scratch;
use crate::kafka::pipeline::{Pipeline, assert_same};
use crate::service::Server;
use crate::town::{assert_file_run, simulate};

const BOTH_WAYS: &str =
    "publish = 'out'\nsubscriptions = [{ topic = 'raw/+' }, { topic = 'trusted/+', trusted = true }]\n";

/// Each on its device's topic.
fn messages(scratch: &Scratch, notifications: &[Value]) -> Vec<Message> {
    let trusted = Settings::parse(&scratch.read("geocert.toml")).unwrap().devices.trusted;
    let message = |sent: &Value| {
        let device = sent["device"].as_str().unwrap();
        let is_trusted = trusted.iter().any(|it| it == device) || sent.get("gateways").is_some();
        message(&format!("{}/{device}", if is_trusted { "trusted" } else { "raw" }), sent)
    };
    notifications.iter().map(message).collect()
}

fn certified(outcomes: &[Value]) -> Vec<Value> {
    outcomes.iter().filter(|it| it["certified"] == true && it["reliable"] == true).cloned().collect()
}

fn topic_of(geohash: &str) -> String {
    geohash.chars().fold("out".to_owned(), |topic, character| format!("{topic}/{character}"))
}

/// QoS 1 may repeat an outcome.
#[track_caller]
fn assert_hears(subscriber: &mut Subscriber, expected: &[Value]) {
    let (mut heard, mut seen) = (Vec::new(), BTreeSet::new());
    while heard.len() < expected.len() {
        let (topic, outcome) = subscriber.next().unwrap();
        assert_eq!(topic, topic_of(outcome["geohash"].as_str().unwrap()));
        heard.extend(seen.insert(outcome.to_string()).then_some(outcome));
    }
    assert_same(heard, expected);
}

#[test]
fn through_kills_and_restarts_of_the_broker_the_outcomes_are_the_file_runs_once_each() {
    const CITY: &str = "--devices 500 --minutes 12 --attack mixed --trusted 0.1";
    let Some(mut mosquitto) = Mosquitto::find() else { return };
    mosquitto.start("");
    let scratch = Scratch::new();
    // No pause may pass for the end of the stream. Devices that report an hour later end it instead.
    let stream = "[stream]\nquiet_s = 3600\nidle_s = 1\nlateness_s = 60\n[tables]\nmax_age_s = 0.5\n";
    let sent = simulate(&scratch, CITY, &format!("{stream}{}{BOTH_WAYS}", mosquitto.settings()));
    let end: Timestamp = sent.last().unwrap()["time"].as_str().unwrap().parse().unwrap();
    let later = |n| json!({"device": format!("later{n}"), "time": end.plus_s(3600.0), "lat": -30, "lon": 20});
    let outcomes = scratch.run("certify in.jsonl --config geocert.toml").records();
    let certified = certified(&outcomes);
    let area = &certified[0]["geohash"].as_str().unwrap()[..7];
    let in_area = |outcome: &&Value| outcome["geohash"].as_str().unwrap().starts_with(area);
    let local: Vec<_> = certified.iter().filter(in_area).cloned().collect();
    assert!(local.len() < certified.len() / 2);
    let (mut all, mut nearby) = (mosquitto.subscribe("out/#"), mosquitto.subscribe(&(topic_of(area) + "/#")));

    let mut server = serve(&scratch, "trusted/+");
    let sent = messages(&scratch, &sent);
    for (round, part) in sent.chunks(sent.len().div_ceil(6)).enumerate() {
        let before = server.metric("mqtt_received_total") as usize;
        // The backlog makes sure that the fault meets messages on their way.
        server.signal("STOP");
        mosquitto.publish(part);
        server.signal("CONT");
        await_metric(&server, "mqtt_received_total", before + part.len() / 10);
        if round % 3 == 1 {
            mosquitto.stop();
            mosquitto.start("");
        } else {
            drop(server);
            server = Server::start(command(&scratch), &scratch);
        }
    }
    mosquitto.publish(&messages(&scratch, &Vec::from_iter((0..50).map(later))));
    assert_hears(&mut all, &certified);
    assert_hears(&mut nearby, &local);
    rows(&server, &format!("select 1 from outcomes having count(*) >= {}", outcomes.len()), 1);
    server.terminate();
    assert_file_run(&scratch);
}

/// A limit on the size of its files stands in for the disk.
#[cfg(target_os = "linux")]
#[test]
fn what_cannot_be_stored_is_not_acknowledged() {
    use super::serving::{PROMPT, fix, received};

    let Some(mut mosquitto) = Mosquitto::find() else { return };
    mosquitto.start("");
    let scratch = Scratch::new();
    let subscription = "subscriptions = [{ topic = 'in/+', device_levels = [2] }]";
    scratch.write("geocert.toml", format!("{PROMPT}{}{subscription}", mosquitto.settings()));
    let server = serve(&scratch, "in/+");
    server.await_ready();
    let hold_up = |mosquitto: &Mosquitto, messages: &[Message]| {
        mosquitto.run(&format!("prlimit --pid={} --fsize=0:", server.id()));
        mosquitto.publish(messages);
        crate::broker::eventually("the store to fail", || {
            (server.metric("mqtt_working") == 0.0).then_some(())
        });
    };
    // It holds on to the message, and the broker sends it again too.
    hold_up(&mosquitto, &[message("in/ann", "unreadable")]);
    mosquitto.stop();
    mosquitto.start("");
    assert_eq!(received(&server), [0.0; 4]);
    mosquitto.run(&format!("prlimit --pid={} --fsize=unlimited:", server.id()));
    await_metric(&server, "mqtt_received_total", 2);
    assert_eq!((received(&server), server.metric("mqtt_working")), ([0.0, 1.0, 1.0, 0.0], 1.0));

    hold_up(&mosquitto, &[message("in/bob", fix("1"))]);
    drop(server);
    assert_eq!(rows(&serve(&scratch, "in/+"), "select device from outcomes", 1), json!([["bob"]]));
}

#[test]
fn on_kafka_what_is_certified_while_no_service_runs_goes_out_later_and_once() {
    const CITY: &str = "--devices 40 --minutes 10 --trusted 0.1";
    let Some(mut mosquitto) = Mosquitto::find() else { return };
    mosquitto.start("");
    let settings = format!("[output]\nenvelope = 'cloudevents'\n{}{BOTH_WAYS}", mosquitto.settings());
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, &settings) else { return };
    let serve = || {
        let command = format!("serve {} --config geocert.toml", pipeline.broker.flags());
        Server::start(pipeline.scratch.command(&command), &pipeline.scratch)
    };
    let (mut subscriber, mut heard, mut server) = (mosquitto.subscribe("out/#"), Vec::new(), serve());
    server.await_log("subscribed to trusted/+");
    let (first, second) = pipeline.halves();
    for half in [first, second] {
        mosquitto.publish(&messages(&pipeline.scratch, half));
        await_metric(&server, "mqtt_received_total", half.len());
        server.terminate();
        pipeline.drain("--strategy nls").succeeded();
        server = serve();
        let count = pipeline.broker.records("certified").len() - heard.len();
        assert!(count > 0);
        for (topic, mut event) in subscriber.by_ref().take(count) {
            assert_eq!(topic, topic_of(event["subject"].as_str().unwrap()));
            heard.push(event["data"].take());
        }
    }
    assert_same(heard, &certified(&pipeline.file_run("--strategy nls")));
}

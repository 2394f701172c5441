//! The registry under running workers and services.

use std::process::Command;

use geocert_pipeline::kafka::Topic;
use serde_json::{Value, json};

use super::{PROMPT, fix, make_key, sign};
use crate::broker::{Broker, Need, eventually};
use crate::harness::{Finished, Scratch};
use crate::service::Server;

const SENSOR: &str = "[[sensors]]\ndevice = 'lamp'\nlat = 42.2382\nlon = -8.7208\n";

/// Each id's first reason, once there are so many.
fn reasons(broker: &Broker, count: usize) -> Value {
    eventually("the outcomes", || {
        let reason = |it: &Value| (it["id"].as_str().unwrap().to_owned(), it["reasons"][0].clone());
        let reasons: std::collections::BTreeMap<_, _> =
            broker.records("outcomes").iter().map(reason).collect();
        (reasons.len() >= count).then(|| json!(reasons))
    })
}

/// A ban that holds for the very next record is in force within any time that could be asked.
#[test]
fn a_ban_holds_from_the_next_record_on_and_outlasts_the_workers() {
    let Some(broker) = Broker::start(Need::Eviction) else { return };
    let scratch = Scratch::new();
    scratch.write("geocert.toml", format!("{PROMPT}{SENSOR}"));
    scratch.run(&format!("topics create {} --partitions 2", broker.flags())).succeeded();
    let start = || {
        let flags = "--config geocert.toml --delivery at-least-once -X session.timeout.ms=6000";
        Server::start(scratch.command(&format!("run {} {flags}", broker.flags())), &scratch)
    };
    let send = |id: &str| broker.produce([(Topic::Raw, id.to_owned(), fix("lamp", id).to_string())]);
    let change = |command| scratch.run(&format!("devices {command} lamp {}", broker.flags())).succeeded();
    let worker = start();
    send("1");
    assert_eq!(reasons(&broker, 1), json!({"1": "at_registered_position"}));
    change("ban");
    send("2");
    assert_eq!(reasons(&broker, 2)["2"], "banned");
    drop(worker);
    send("3");
    let _successor = start();
    assert_eq!(reasons(&broker, 3)["3"], "banned");
    change("unban");
    send("4");
    assert_eq!(reasons(&broker, 4)["4"], "at_registered_position");
}

/// The stand-ins do not keep the broker's time.
#[test]
fn a_backlog_meets_the_registry_as_it_stood_when_each_record_came() {
    let Some(broker) = Broker::start(Need::ApacheKafka) else { return };
    let scratch = Scratch::new();
    scratch.write("geocert.toml", SENSOR);
    scratch.run(&format!("topics create {} --partitions 2", broker.flags())).succeeded();
    for (id, command) in [("1", "ban"), ("2", "remove"), ("3", "ban")] {
        broker.produce([(Topic::Raw, id.to_owned(), fix("lamp", id).to_string())]);
        scratch.run(&format!("devices {command} lamp {}", broker.flags())).succeeded();
    }
    scratch.run(&format!("run {} --config geocert.toml --drain", broker.flags())).succeeded();
    assert_eq!(
        reasons(&broker, 3),
        json!({"1": "at_registered_position", "2": "banned", "3": "at_registered_position"})
    );
}

#[test]
fn on_kafka_a_signed_participant_may_use_raw_and_platforms_get_pseudonyms() {
    const SECRET: &str = "0123456789abcdef0123456789abcdef";
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let scratch = Scratch::new();
    let output = "[output]\npseudonym_key_file = 'secret'\n[[output.subscriptions]]\nname = 'all'\nenvelope = 'ngsi-ld'";
    scratch.write("geocert.toml", format!("devices.registered_only = true\n{output}"));
    scratch.write("secret", format!("{SECRET}\n"));
    make_key(&scratch, "warden", "ES256");
    scratch
        .run(&format!("topics create {} --config geocert.toml --partitions 2", broker.flags()))
        .succeeded();
    // The key is in the file and the role in the topic, which anyone with the ACL may write.
    scratch.run("devices add warden --key warden.jwk --devices devices.jsonl").succeeded();
    broker.produce(
        ["{", r#"{"device":"warden","role":"trusted"}"#]
            .map(|json| (Topic::Devices, "warden".to_owned(), json)),
    );
    let signed = sign(&scratch, "warden", &fix("warden", "warden-1"));
    let messages =
        [signed.clone(), signed, fix("warden", "forged").to_string(), fix("invented", "1").to_string()];
    broker.produce(messages.map(|message| (Topic::Raw, String::new(), message)));

    let log = scratch
        .run(&format!("run {} --config geocert.toml --devices devices.jsonl --drain", broker.flags()))
        .succeeded()
        .stderr;
    assert!(log.contains("1 outcomes, 2 rejected, 1 repeats") && log.contains("is passed over"), "{log}");
    assert!(broker.records("rejected").iter().all(|it| it["reason"] == "impersonation"));
    let outcome = broker.records("outcomes").remove(0);
    assert_eq!(
        json!([outcome["device"], outcome["authenticated"], outcome["reasons"]]),
        json!(["warden", true, ["trusted_participant"]])
    );
    scratch.write("name", "warden");
    let hmac = Finished::of(
        Command::new("openssl").args(["dgst", "-r", "-sha256", "-hmac", SECRET]).arg(scratch.path("name")),
    );
    let [certified, entity] =
        ["certified", "subscription.all"].map(|topic| broker.keyed_records(topic).remove(0));
    assert_eq!([&certified.1["device"], &json!(entity.0)], [&hmac.stdout[..32]; 2]);
    assert!(!format!("{certified:?}{entity:?}").contains("warden"));
}

/// Whether the service took it, and if not the reason.
fn post(server: &Server, body: impl ToString) -> Value {
    let answer = server.post("/v1/notifications", None, body.to_string().trim_matches('"')).json();
    if answer["accepted"] == 1 { "taken".into() } else { answer["rejections"][0]["reason"].clone() }
}

#[test]
fn a_served_folder_follows_its_registry_and_its_file_with_no_restart() {
    let scratch = Scratch::new();
    scratch.write("geocert.toml", format!("{PROMPT}{SENSOR}[output]\npseudonym_key_file = 'secret'"));
    scratch.write("secret", "x".repeat(32));
    scratch.write("devices.jsonl", "");
    ["van", "thief"].iter().for_each(|name| make_key(&scratch, name, "EdDSA"));
    let server = Server::start(
        scratch.command("serve --data data --config geocert.toml --devices devices.jsonl"),
        &scratch,
    );
    let mut events = server.events("/v1/outcomes?certified=false");
    let mut next = || {
        let outcome = events.next().unwrap();
        assert_eq!(outcome["device"].as_str().unwrap().len(), 32);
        json!([outcome["reasons"][0], outcome["authenticated"]])
    };
    let signed = |signer, id| sign(&scratch, signer, &fix("van", id));

    scratch.run("devices trust van --data data").succeeded();
    scratch.run("devices add van --key van.jwk --data data").succeeded();
    assert_eq!(
        (post(&server, signed("van", "1")), next()),
        ("taken".into(), json!(["trusted_participant", true]))
    );
    assert_eq!([post(&server, fix("van", "2")), post(&server, signed("thief", "3"))], ["impersonation"; 2]);
    scratch.run("devices ban van --data data").succeeded();
    assert_eq!((post(&server, signed("van", "4")), next()), ("taken".into(), json!(["banned", true])));

    scratch.run("devices ban lamp --devices devices.jsonl").succeeded();
    server.await_log("was read again");
    scratch.write("devices.jsonl", "{");
    server.await_log("its earlier entries stand");
    assert_eq!((post(&server, fix("lamp", "5")), next()), ("taken".into(), json!(["banned", false])));
    eventually("the table", || {
        let rows =
            server.post("/v1/sql", None, "select id from outcomes where authenticated order by id").json();
        (rows["rows"] == json!([["1"], ["4"]])).then_some(())
    });
}

#[test]
fn a_service_beside_kafka_passes_a_signed_record_on_as_it_came() {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let scratch = Scratch::new();
    scratch.write("geocert.toml", "devices.trusted = ['van']");
    make_key(&scratch, "van", "EdDSA");
    let server =
        Server::start(scratch.command(&format!("serve {} --config geocert.toml", broker.flags())), &scratch);
    let token = sign(&scratch, "van", &fix("van", "1"));
    // It cannot read the registry yet, so the signature is for the workers to judge.
    server.await_log("only the workers check signatures");
    assert_eq!([post(&server, &token), post(&server, fix("van", "2"))], ["taken", "impersonation"]);
    scratch.run(&format!("devices add van --key van.jwk {}", broker.flags())).succeeded();
    eventually("the service to check", || {
        (post(&server, format!("{token}AA")) == "impersonation").then_some(())
    });
    assert_eq!(post(&server, &token), "taken");
    let stored = broker.messages("raw");
    assert_eq!(
        stored.iter().filter(|it| rdkafka::Message::payload(*it) == Some(token.as_bytes())).count(),
        2
    );
}

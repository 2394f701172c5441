//! From a simulated city's neighbour lists to its flooding attackers, with no graph file.

use std::collections::BTreeMap;

use geocert_pipeline::kafka::Topic;
use geocert_research::demo::Demo;
use geocert_schemas::{Reason, Settings};
use serde_json::{Value, json};

use crate::broker::{Broker, Need, eventually};
use crate::harness::{Scratch, json_lines};
use crate::readings::ask;
use crate::service::Server;

const FLOODS: usize = 8;

/// A town with 8 by 8 lamps, and each incident's true source.
fn town(settings: &str) -> (Scratch, BTreeMap<String, String>) {
    let scratch = Scratch::new();
    scratch.write("base.toml", format!("locate.quarantine_s = 3600\n{settings}"));
    scratch
        .run(&format!("simulate --config base.toml --out . --devices 24 --minutes 20 --floods {FLOODS}"))
        .succeeded();
    let truth = scratch.read("floods.csv");
    let truth = truth.lines().skip(1).map(|line| line.split_once(',').unwrap());
    (scratch, truth.map(|(incident, source)| (incident.to_owned(), source.to_owned())).collect())
}

#[test]
fn files_of_notifications_give_the_graph_for_locating_and_planning() {
    let (scratch, truth) = town("");
    let learned = "--config geocert.toml --notifications notifications.jsonl";
    let reports = scratch.run(&format!("locate sightings.jsonl {learned}")).records();
    let has_truth = |report: &&Value| {
        report["credible_set"]
            .as_array()
            .unwrap()
            .contains(&json!(truth[report["incident"].as_str().unwrap()]))
    };
    assert!(reports.len() == FLOODS && reports.iter().filter(has_truth).count() >= FLOODS - 1, "{reports:?}");
    let plan = scratch.run(&format!("plan monitors --count 4 --format geojson {learned}")).succeeded();
    assert!(
        plan.stdout.contains("lamp-") && plan.stderr.contains("a network of 64 devices"),
        "{}",
        plan.stderr
    );

    scratch.run(&format!("locate sightings.jsonl {learned} --tables tables")).succeeded();
    scratch.run("certify notifications.jsonl --config geocert.toml --tables tables").succeeded();
    let blamed =
        ask(&scratch, "select device, floods from standings where device like 'lamp%' and standing < 0.3");
    let is_attacker =
        |row: &Value| row["floods"] != 0 && truth.values().any(|source| row["device"] == *source);
    assert!(!blamed.is_empty() && blamed.iter().all(is_attacker), "{blamed:?}");

    scratch.write("walk.jsonl", scratch.read("notifications.jsonl").lines().next().unwrap());
    scratch.run("locate sightings.jsonl --notifications walk.jsonl").failed(1, "no network to learn");
    scratch.run("locate sightings.jsonl --config geocert.toml").failed(2, "--notifications");
    scratch.run("simulate --floods 1").failed(2, "--out or --brokers");
    scratch.run("simulate --floods 1 --minutes 5 --out other").failed(2, "must run for longer");
}

#[test]
fn through_a_broker_a_flooding_attacker_ends_up_out_of_certified() {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let (scratch, truth) = town("");
    let flags = format!("{} --config geocert.toml", broker.flags());
    scratch.run(&format!("topics create {flags} --partitions 2")).succeeded();
    let trusted = Settings::parse(&scratch.read("geocert.toml")).unwrap().devices.trusted;
    let message = |sent: &Value| {
        let topic =
            if trusted.iter().any(|name| sent["device"] == *name) { Topic::Trusted } else { Topic::Raw };
        (topic, sent["device"].to_string(), sent.to_string())
    };
    let notifications = json_lines(&scratch.read("notifications.jsonl"));
    let (before, after) = notifications.split_at(notifications.len() * 4 / 5);
    broker.produce(before.iter().map(message));
    broker.produce(
        scratch
            .read("sightings.jsonl")
            .lines()
            .map(|line| (Topic::Sightings, String::new(), line.to_owned())),
    );
    scratch.run(&format!("run {flags} --drain")).succeeded();

    let mut quarantined = Vec::new();
    for report in broker.records("sources").iter().filter(|report| report["quarantined"] != json!([])) {
        let source = &truth[report["incident"].as_str().unwrap()];
        assert_eq!(report["quarantined"], json!([source]));
        quarantined.extend((!quarantined.contains(source)).then(|| source.clone()));
    }
    let [released, flooder, ..] = &quarantined[..] else { panic!("only {quarantined:?} are in quarantine") };
    scratch.run(&format!("devices unban {released} {}", broker.flags())).succeeded();
    let listed = scratch.run(&format!("devices list {} --format json", broker.flags())).records().remove(0);
    let is_listed = |device: &str| {
        listed
            .as_array()
            .unwrap()
            .iter()
            .any(|row| row["device"] == device && row["quarantined_until"].is_string())
    };
    assert!(is_listed(flooder) && !is_listed(released), "{listed}");

    broker.produce(after.iter().map(message));
    scratch.run(&format!("run {flags} --drain")).succeeded();
    let (certified, outcomes) = (broker.records("certified"), broker.records("outcomes"));
    let is_among = |part: &[Value], device: &str, it: &Value| {
        it["device"] == device && part.iter().any(|sent| sent["id"] == it["id"])
    };
    let count = |part, device| certified.iter().filter(|it| is_among(part, device, it)).count();
    assert!(count(before, flooder) > 0 && count(after, released) > 0);
    assert_eq!(count(after, flooder), 0);
    let reasons: Vec<_> =
        outcomes.iter().filter(|it| is_among(after, flooder, it)).map(|it| &it["reasons"][0]).collect();
    assert_eq!(json!(reasons), json!(vec!["quarantined"; 4]));
}

#[test]
fn a_served_town_answers_floods_without_a_drain_and_the_console_recalls_them() {
    let (scratch, truth) = town("locate.quiet_s = 0.5\nstream.quiet_s = 0.5\nhttp.max_body_bytes = 8000000");
    let serve = || Server::start(scratch.command("serve --data town --config geocert.toml"), &scratch);
    let server = serve();
    for (route, file) in [("/v1/trusted", "notifications.jsonl"), ("/v1/sightings", "sightings.jsonl")] {
        assert_eq!(server.post(route, None, scratch.read(file)).json()["rejected"], 0);
    }
    let reports = eventually("every flood's answer", || {
        let reports = server.get("/v1/live", None).json()["sources"].as_array()?.clone();
        (reports.len() == FLOODS).then_some(reports)
    });
    let report = reports.iter().find(|report| report["quarantined"] != json!([])).expect("a quarantine");
    let flooder = &truth[report["incident"].as_str().unwrap()];
    assert_eq!(report["quarantined"], json!([flooder]));
    assert!(scratch.run("devices list --data town").succeeded().stdout.contains(flooder));
    server.terminate();

    // Only the tables know of it now.
    let server = serve();
    let always = "from=2000-01-01T00:00:00Z&to=2100-01-01T00:00:00Z";
    let track = server.get(&format!("/v1/console/device?name={flooder}&{always}"), None).json();
    assert!(track["floods"].as_array().unwrap().iter().any(|it| it["incident"] == report["incident"]));
    let period = server.get(&format!("/v1/console/period?{always}"), None).json();
    let recalled =
        period["sources"].as_array().unwrap().iter().find(|it| it["incident"] == report["incident"]);
    assert_eq!(
        recalled.map(|it| [&it["sources"], &it["quarantined"]]),
        Some([&report["sources"], &report["quarantined"]])
    );
}

#[test]
fn the_demo_takes_a_flood_from_its_first_sighting_to_a_quarantine_that_ends() {
    let mut demo = Demo::new(60, 1).unwrap();
    let (mut flooder, mut states) = (None, Vec::new());
    for _ in 0..80 {
        let (outcomes, sources) = demo.advance(15.0);
        flooder = flooder.or_else(|| sources.iter().find_map(|report| report.quarantined.first().cloned()));
        let own = outcomes.iter().filter(|outcome| Some(outcome.device.as_str()) == flooder.as_deref());
        states.extend(own.map(|outcome| outcome.reasons.contains(&Reason::Quarantined)));
    }
    states.dedup();
    assert!(states.starts_with(&[false, true, false]), "{flooder:?}: {states:?}");
}

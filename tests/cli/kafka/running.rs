//! Workers that are left alone.

use geocert_pipeline::kafka::Topic;
use geocert_schemas::Timestamp;
use rdkafka::Message;
use rdkafka::message::Headers;
use serde_json::json;

use super::pipeline::{Pipeline, assert_same};
use crate::broker::{Broker, Need, eventually, free_port};
use crate::harness::Scratch;
use crate::service::Server;

const CITY: &str = "--devices 60 --minutes 10 --attack mixed --trusted 0.1 --nonces";

#[test]
fn kafka_and_files_give_the_same_outcomes_and_tables() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, "") else { return };
    pipeline.feed(&pipeline.notifications);
    pipeline.feed(&pipeline.notifications[..7]);
    let count = pipeline.notifications.len();
    let summary = pipeline.drain("--tables tables").succeeded().stderr;
    assert!(
        summary.contains(&format!("{} records: {count} outcomes, 0 rejected, 7 repeats", count + 7)),
        "{summary}"
    );
    pipeline.assert_file_run();
    for (topic, field) in [("outcomes", "device"), ("certified", "geohash")] {
        assert!(pipeline.broker.keyed_records(topic).iter().all(|(key, record)| record[field] == **key));
    }
}

#[test]
fn a_drained_pipeline_carries_on_and_its_stages_run_apart() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, "") else { return };
    let (first, second) = pipeline.halves();
    pipeline.feed(first);
    pipeline.drain("--strategy nls").succeeded();
    assert_eq!(pipeline.broker.records("outcomes").len(), first.len());
    pipeline.feed(second);
    for stages in ["enrich", "verify,classify"] {
        pipeline.drain(&format!("--strategy nls --stages {stages}")).succeeded();
    }
    assert_same(pipeline.broker.records("outcomes"), &pipeline.file_run("--strategy nls"));
}

#[test]
fn a_quiet_stream_gets_its_last_outcomes_and_a_late_record_its_reason() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, "[stream]\nidle_s = 1\nquiet_s = 2")
    else {
        return;
    };
    pipeline.feed(&pipeline.notifications);
    let worker = pipeline.worker("--tables tables");
    worker.await_ready();
    let count = pipeline.notifications.len() as f64;
    eventually("the last outcomes", || (worker.metric("outcomes_total") == count).then_some(()));
    // Kafka answers a commit before it has marked the records as committed.
    let all = || Some(pipeline.broker.records("outcomes")).filter(|outcomes| outcomes.len() as f64 >= count);
    assert_same(eventually("the commit's markers", all), &pipeline.file_run(""));
    assert_eq!((worker.metric("input_records_total"), worker.get("/healthz", None).status), (count, 200));
    for gauge in ["state_devices", "watermark_age_seconds", "restore_seconds"] {
        assert!(worker.metric(&format!("{gauge}{{step=\"verify\"}}")) > 0.0, "{gauge}");
    }
    let half_range_m = worker.metric("radio_half_range_meters");
    assert!((80.0..120.0).contains(&half_range_m), "{half_range_m} m for a disc of 100 m");

    let mut queued = pipeline.notifications[0].clone();
    queued["id"] = "queued".into();
    pipeline.feed(&[queued]);
    eventually("the late record", || (worker.metric("late_records_total") == 1.0).then_some(()));
    worker.terminate();
    pipeline.drain("--tables tables").succeeded();
    let late =
        pipeline.sql("tables", "select verdict, reasons[1] as reason from outcomes where id = 'queued'");
    assert_eq!(late, [json!({"verdict": "unverified", "reason": "late"})]);
}

#[test]
fn a_late_backlog_that_is_sent_again_is_answered_once() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, "[exposure]\nenabled = true") else {
        return;
    };
    let last = pipeline.notifications.last().unwrap();
    let end: Timestamp = last["time"].as_str().unwrap().parse().unwrap();
    // Some are late for verify and not for classify.
    let fix = |age_s| json!({"device": "van", "time": end.minus_s(f64::from(age_s)), "lat": last["lat"], "lon": last["lon"]});
    let backlog: Vec<_> = (0..400).rev().map(fix).collect();
    for part in [&pipeline.notifications, &backlog, &backlog] {
        pipeline.feed(part);
        pipeline.drain("").succeeded();
    }
    for topic in ["outcomes", "exposure"] {
        assert_eq!(
            pipeline.broker.records(topic).iter().filter(|it| it["device"] == "van").count(),
            400,
            "{topic}"
        );
    }
}

#[test]
fn brokers_without_the_consumer_group_protocol_are_served_with_the_classic_one() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, "") else { return };
    pipeline.feed(&pipeline.notifications);
    pipeline.drain("--tables tables -X group.protocol=consumer").succeeded();
    pipeline.assert_file_run();
}

#[test]
fn bad_messages_are_rejected_alone_with_their_bytes_and_offset() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, "") else { return };
    let changed = |field: &str, value: serde_json::Value| {
        let mut notification = pipeline.notifications[0].clone();
        (notification["device"], notification[field]) = ("intruder".into(), value);
        notification.to_string().into_bytes()
    };
    let trusted = geocert_schemas::Settings::parse(&pipeline.scratch.read("geocert.toml"))
        .unwrap()
        .devices
        .trusted
        .remove(0);
    let bad = [
        ("malformed", b"{\"device\":\xff".to_vec()),
        ("impossible_position", changed("lat", 95.into())),
        ("wild_clock", changed("time", "2999-01-01T00:00:00Z".into())),
        ("impersonation", changed("device", trusted.into())),
        ("oversized", changed("attributes", json!({"padding": "x".repeat(200_000)}))),
    ];
    pipeline.broker.produce(bad.iter().map(|(_, bytes)| (Topic::Raw, "one partition".to_owned(), bytes)));
    pipeline.feed(&pipeline.notifications);
    pipeline.drain("--tables tables").succeeded();
    pipeline.assert_file_run();

    let read = |record| serde_json::from_value::<geocert_schemas::Rejection>(record).unwrap();
    let mut rejections: Vec<_> = pipeline.broker.records("rejected").into_iter().map(read).collect();
    rejections.sort_by_key(|rejection| rejection.origin.offset);
    let found: Vec<_> =
        rejections.iter().map(|rejection| (rejection.reason.code(), rejection.original_bytes())).collect();
    assert!(found == bad, "{:?}", found.iter().map(|(reason, _)| reason).collect::<Vec<_>>());
    assert_eq!(
        (&rejections[4].origin.source, rejections[4].origin.offset),
        (&format!("{}.raw", pipeline.broker.prefix), Some(4))
    );
    assert_eq!(pipeline.sql("tables", "select count(*) as n from rejected"), [json!({"n": 5})]);
}

#[test]
fn wrong_calls_and_absent_brokers_are_explained() {
    let (scratch, brokers) = (Scratch::new(), format!("--brokers 127.0.0.1:{}", free_port()));
    scratch.run(&format!("run {brokers} --stages tables")).failed(2, "needs --tables");
    scratch.run(&format!("run {brokers} --prefix a/b")).failed(2, "a prefix is");
    scratch
        .run(&format!("run {brokers} -X isolation.level=read_uncommitted"))
        .failed(2, "sets the Kafka property `isolation.level` itself");
    let mistyped = crate::harness::Finished::of(
        scratch.command(&format!("run {brokers}")).env("GEOCERT_KAFKA_SASL_PASWORD", "hunter2"),
    );
    assert!(!mistyped.stderr.contains("hunter2"));
    mistyped.failed(2, "sasl.pasword");
    // These are refused at once by a librdkafka that was built without TLS, SCRAM or zstd.
    let secure = "-X security.protocol=sasl_ssl -X sasl.mechanism=SCRAM-SHA-512 -X sasl.username=u -X sasl.password=p -X compression.type=zstd";
    scratch.run(&format!("run {brokers} --drain {secure}")).failed(1, "cannot reach Kafka");
}

#[test]
fn a_subscription_has_its_own_topic_and_envelope() {
    let settings = "[output]\nenvelope = 'ngsi-ld'\n[[output.subscriptions]]\nname = 'south'\ngeohash = 'ez9b1'\ncertified = false\nenvelope = 'cloudevents'";
    let Some(pipeline) = Pipeline::start(Need::Transactions, CITY, settings) else { return };
    pipeline.feed(&pipeline.notifications);
    pipeline.drain("").succeeded();
    let mut expected = pipeline.file_run("--envelope cloudevents");
    expected.retain(|event| event["data"]["geohash"].as_str().unwrap().starts_with("ez9b1"));
    assert!((1..pipeline.notifications.len()).contains(&expected.len()));
    assert_same(pipeline.broker.records("subscription.south"), &expected);
    let certified = pipeline.broker.keyed_records("certified");
    assert!(
        !certified.is_empty() && certified.iter().all(|(key, entity)| entity["device"]["value"] == **key)
    );
    for (topic, expected) in
        [("subscription.south", Some("application/cloudevents+json; charset=UTF-8")), ("certified", None)]
    {
        let message = pipeline.broker.messages(topic).remove(0);
        let header =
            message.headers().and_then(|headers| headers.iter().find(|it| it.key == "content-type")?.value);
        assert_eq!(header, expected.map(str::as_bytes));
    }
}

#[test]
fn a_load_test_counts_every_outcome_and_fails_without_a_worker() {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let scratch = Scratch::new();
    scratch.write("geocert.toml", "[devices]\nreport_interval_s = 1\n[stream]\nlateness_s = 1\nidle_s = 1");
    let flags = format!("{} --config geocert.toml", broker.flags());
    scratch.run(&format!("loadtest {flags} --rate 1000000 --seconds 86400")).failed(2, "the limit is");
    scratch
        .run(&format!("loadtest {flags} --rate 10 --seconds 1 --patience-s 0"))
        .failed(1, "notifications had no outcome");

    let worker = Server::start(scratch.command(&format!("run {flags}")), &scratch);
    worker.await_ready();
    let address = worker.url.trim_start_matches("http://");
    let rows = scratch
        .run(&format!("loadtest {flags} --rate 100 --seconds 3 --worker {address} --format json"))
        .records()
        .remove(0);
    let figure = |name: &str| {
        rows.as_array().unwrap().iter().find(|row| row["figure"] == name).unwrap()["value"].as_f64().unwrap()
    };
    assert!((819.0..=820.0).contains(&figure("came_out")));
    assert_eq!(["missing", "repeated"].map(figure), [0.0; 2]);
    assert!(figure("worker_1_outcomes") >= figure("came_out") && figure("worker_1_peak_mib") > 0.0);
    // The lateness is part of the wait, so nothing can come sooner.
    assert!(figure("beyond_hold_p50_ms") >= 1000.0);
}

//! Two releases on one pipeline.

use std::process::Command;

use geocert_pipeline::kafka::Topic;
use serde_json::{Value, json};

use super::pipeline::{Pipeline, assert_same};
use crate::broker::{Need, eventually};
use crate::harness::{Finished, announce};
use crate::service::Server;

#[test]
fn what_a_later_release_added_reaches_the_tables_and_the_live_view() {
    let Some(pipeline) = Pipeline::start(Need::Transactions, "--devices 20 --minutes 2", "") else { return };
    let (scratch, mut later) = (&pipeline.scratch, pipeline.file_run("").remove(0));
    (later["verdict"], later["certified"]) = (json!("refuted"), json!(false));
    (later["reasons"], later["new_field"]) = (json!(["new_code", "not_heard"]), json!({"a": 1}));
    let service = Server::start(scratch.command(&format!("serve {}", pipeline.broker.flags())), scratch);
    let mut events = service.events("/v1/outcomes?certified=false");
    pipeline
        .broker
        .produce([later.to_string(), "{}".to_owned()].map(|json| (Topic::Outcomes, "key".to_owned(), json)));

    assert_eq!(events.next(), Some(later));
    assert_eq!(service.get("/v1/live", None).json()["suspects"][0]["reasons"][0]["code"], "new_code");
    pipeline.drain("--tables tables").succeeded();
    assert_eq!(
        pipeline.sql("tables", "select reasons, unknown_fields from outcomes"),
        [json!({"reasons": ["new_code", "not_heard"], "unknown_fields": r#"{"new_field":{"a":1}}"#})]
    );
}

/// The binary in `GEOCERT_TEST_RELEASE` runs half a city and is ended. This one carries on.
fn take_over(end: impl FnOnce(Server)) {
    let Some(release) = std::env::var_os("GEOCERT_TEST_RELEASE") else {
        return announce("SKIPPED, since GEOCERT_TEST_RELEASE names no earlier release's binary");
    };
    let settings = "[stream]\nquiet_s = 3600\nidle_s = 1\n[tables]\nmax_rows = 500";
    let city = "--devices 2000 --minutes 20 --attack mixed --nonces";
    let Some(pipeline) = Pipeline::start(Need::ApacheKafka, city, settings) else { return };
    let earlier = |flags: &str| {
        let mut command = Command::new(&release);
        command.args(pipeline.command(flags).get_args()).current_dir(pipeline.scratch.path(""));
        command
    };
    let (first, second) = pipeline.notifications.split_at(pipeline.notifications.len() / 2);
    let old = Server::start(earlier("--tables tables"), &pipeline.scratch);
    old.await_ready();
    pipeline.feed(&first[..first.len() / 2]);

    let new = pipeline.worker("--tables tables");
    eventually("the new worker to wait", || {
        new.log().contains("workers of an earlier release").then_some(())
    });
    assert_eq!((new.get("/readyz", None).status, new.metric("partitions")), (503, 0.0));

    pipeline.feed(&first[first.len() / 2..]);
    eventually("the release to get on", || {
        (old.metric("outcomes_total") > first.len() as f64 / 2.0).then_some(())
    });
    end(old);
    pipeline.feed(second);
    new.await_ready();
    Finished::of(&mut earlier("--drain")).failed(1, "format version");
    pipeline.drain("--tables tables").succeeded();
    new.terminate();

    // The releases' models differ, so neither's file run gives all the verdicts.
    let (found, expected) = (pipeline.broker.records("outcomes"), pipeline.file_run(""));
    let ids = |outcomes: &[Value]| outcomes.iter().map(|outcome| outcome["id"].clone()).collect::<Vec<_>>();
    assert_same(ids(&found), &ids(&expected));
    assert_same(ids(&pipeline.sql("tables", "select id from outcomes")), &ids(&expected));
    // Tracks that were lost in the hand-over would leave a minute with few certificates.
    for minute in 5..20 {
        let [found, expected] = [&found, &expected].map(|outcomes| {
            let is_then = |it: &&Value| it["time"].as_str().unwrap()[14..16] == format!("{minute:02}");
            outcomes.iter().filter(is_then).filter(|outcome| outcome["certified"] == true).count() as f64
        });
        assert!((0.93..1.07).contains(&(found / expected)), "minute {minute}: {found}, not {expected}");
    }
}

#[test]
fn it_carries_on_from_a_release_that_was_stopped() {
    take_over(Server::terminate);
}

#[test]
fn it_carries_on_from_a_release_that_was_killed() {
    take_over(drop);
}

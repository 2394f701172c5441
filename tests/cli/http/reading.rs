//! Subscriptions and SQL, on the demo.

use serde_json::json;

use crate::broker::eventually;
use crate::harness::Scratch;
use crate::service::{Server, call};

#[test]
fn a_subscription_gets_only_its_area_in_its_envelope() {
    let scratch = Scratch::new();
    let demo = Server::start(scratch.command("demo"), &scratch);
    let all: Vec<_> = demo.events("/v1/outcomes?certified=false").take(400).collect();
    let area =
        &all.iter().find(|outcome| outcome["certified"] == true).unwrap()["geohash"].as_str().unwrap()[..6];
    assert!(all.iter().any(|outcome| outcome["certified"] == false));
    assert!(all.iter().any(|outcome| !outcome["geohash"].as_str().unwrap().starts_with(area)));
    for event in demo.events(&format!("/v1/outcomes?geohash={area}&envelope=cloudevents")).take(10) {
        assert_eq!((&event["specversion"], &event["data"]["certified"]), (&json!("1.0"), &json!(true)));
        assert!(event["data"]["geohash"].as_str().unwrap().starts_with(area));
    }
    for wrong in ["geohash=aaa", "polygon=1,2", "certified=maybe", "envelope=xml", "geohsh=ez"] {
        assert_eq!(demo.get(&format!("/v1/outcomes?{wrong}"), None).status, 400, "{wrong}");
    }
    // An open stream must not keep it from stopping.
    let _open = demo.events("/v1/outcomes");
    demo.terminate();
}

#[test]
fn sql_is_read_only_and_its_csv_is_safe_in_a_spreadsheet() {
    let scratch = Scratch::new();
    scratch.write("secret.csv", "word\nhidden\n");
    let demo = Server::start(scratch.command("demo"), &scratch);
    eventually("rows", || {
        (demo.post("/v1/sql", None, "select count(*) > 0 as any from outcomes").json()["rows"]
            == json!([[true]]))
        .then_some(())
    });
    assert_eq!(demo.post("/v1/sql?format=csv", None, "select '=1+1' as device").body, "device\n'=1+1\n");
    for sql in [
        "select * from 'secret.csv'",
        "create external table t stored as csv location 'secret.csv'",
        "copy (select 1) to 'out.csv'",
        "selct",
    ] {
        let answer = demo.post("/v1/sql", None, sql);
        assert!(answer.status == 400 && !answer.body.contains("hidden"), "{sql}: {answer:?}");
    }
    assert!(!scratch.path("out.csv").exists());
}

#[test]
fn other_web_pages_cannot_use_a_service_without_tokens() {
    let scratch = Scratch::new();
    let demo = Server::start(scratch.command("demo"), &scratch);
    let status = |header| call("GET", &format!("{}/v1/live", demo.url), &[header], &[]).status;
    assert_eq!(
        [("origin", &*demo.url), ("origin", "http://other.example"), ("host", "other.example")].map(status),
        [200, 403, 403]
    );
}

#[test]
fn every_described_route_is_there_and_answers_as_described() {
    let scratch = Scratch::new();
    let demo = Server::start(scratch.command("demo"), &scratch);
    let description = demo.get("/openapi.json", None).json();
    let paths = description["paths"].as_object().unwrap();
    assert_eq!(paths.len(), 16);
    for (path, operations) in paths {
        let (method, operation) = operations.as_object().unwrap().iter().next().unwrap();
        // The unknown parameter keeps the event stream from running for ever.
        let status = call(
            &method.to_uppercase(),
            &format!("{}{}?unknown", demo.url, path.replace(['{', '}'], "")),
            &[],
            b"",
        )
        .status;
        assert!(operation["responses"].get(status.to_string()).is_some(), "{path} answered {status}");
    }
}

//! `geocert devices`, wherever the registry is kept.

use serde_json::{Value, json};

use super::{fix, make_key, sign};
use crate::broker::{Broker, Need};
use crate::harness::Scratch;

fn check_every_change(place: &str) {
    let scratch = Scratch::new();
    let run = |command: &str| scratch.run(&format!("devices {command} {place}"));
    let list = || {
        let rows: Vec<Value> = serde_json::from_str(&run("list --format json").succeeded().stdout).unwrap();
        rows.iter()
            .map(|it| json!([it["device"], it["role"], it["curve"], it["old_keys_until"].is_string()]))
            .collect::<Value>()
    };
    make_key(&scratch, "first", "EdDSA");
    make_key(&scratch, "second", "ES256");
    scratch
        .write("more.jsonl", "{\"device\":\"a\"}\n{\"device\":\"AA:BB:CC:00:00:01\",\"role\":\"trusted\"}");
    for command in [
        "add van --key first.jwk",
        "trust van",
        "add van --key second.jwk",
        "import more.jsonl",
        "ban cheat a",
    ] {
        run(command).succeeded();
    }
    assert_eq!(
        list(),
        json!([
            ["a", "banned", null, false],
            ["AA:BB:CC:00:00:01", "trusted", null, false],
            ["cheat", "banned", null, false],
            ["van", "trusted", "P-256", true]
        ])
    );
    run("remove a nobody").failed(1, "`nobody` is not in the registry");
    run("unban van").failed(1, "`van` is not banned");
    run("add van --key first.pem").failed(2, "must stay on its device");
    run(&format!("ban {}", "x".repeat(257))).failed(2, "1 to 256 bytes");
    for command in
        ["unban a", "untrust van", "remove cheat aa:bb:cc:00:00:01", "add van --key first.jwk --overlap-s 0"]
    {
        run(command).succeeded();
    }
    assert_eq!(list(), json!([["a", null, null, false], ["van", null, "Ed25519", false]]));
}

#[test]
fn a_file_and_a_folder_take_every_change() {
    check_every_change("--devices devices.jsonl");
    check_every_change("--data data");
}

#[test]
fn a_topic_takes_every_change() {
    Broker::start(Need::Transactions).inspect(|broker| check_every_change(&broker.flags()));
}

#[test]
fn both_keys_are_good_during_an_overlap_and_only_the_new_one_after() {
    let scratch = Scratch::new();
    for key in ["old", "new"] {
        make_key(&scratch, key, "EdDSA");
        scratch
            .run(&format!("devices add van --key {key}.jwk --devices devices.jsonl --overlap-s 300"))
            .succeeded();
    }
    let mut after = fix("van", "old, after");
    after["time"] = json!(geocert_schemas::Timestamp::now().plus_s(400.0));
    let lines = [("old", fix("van", "old")), ("new", fix("van", "new")), ("old", after)];
    scratch.write("in.jsonl", lines.map(|(key, sent)| sign(&scratch, key, &sent)).join("\n"));
    let outcomes = scratch.run("certify in.jsonl --devices devices.jsonl").records();
    assert_eq!(outcomes.iter().map(|it| &it["id"]).collect::<Vec<_>>(), ["old", "new"]);
}

#[test]
fn a_registry_or_a_key_that_cannot_be_used_is_a_wrong_call() {
    let scratch = Scratch::new();
    let bad = "{\"device\":\"a\"}\n{\"device\":\"b\",\"role\":\"baned\"}\n";
    scratch.write("bad.jsonl", bad);
    scratch.write_lines("in.jsonl", [&fix("a", "1")]);
    for command in [
        "certify in.jsonl",
        "devices ban c",
        "serve --data data --listen 127.0.0.1:0",
        "serve --data data --drain",
    ] {
        scratch
            .run(&format!("{command} --devices bad.jsonl"))
            .failed(2, "bad.jsonl: line 2: unknown variant `baned`");
    }
    assert_eq!(scratch.read("bad.jsonl"), bad);
    scratch.run("devices list").failed(2, "--devices, --data or --brokers");
    scratch.run("devices list --data typo").failed(2, "there is no folder typo");
    scratch.run("devices keygen in.jsonl").failed(1, "cannot write in.jsonl");
    scratch.write("geocert.toml", "output.pseudonym_key_file = 'short'");
    scratch.write("short", "hunter2");
    scratch
        .run("serve --data data --config geocert.toml --listen 127.0.0.1:0")
        .failed(2, "32 characters or more");
}

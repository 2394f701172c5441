//! Signed notifications and roles in files.

use serde_json::{Value, json};

use super::{fix, make_key, sign};
use crate::harness::{Finished, Scratch, json_lines, python_with};
use crate::town::simulate;

const CITY: &str = "--devices 60 --minutes 8 --attack offset --trusted 0.1";

#[test]
fn what_pyjwt_and_openssl_sign_is_taken_and_each_forgery_is_refused() {
    let Some(mut python) = python_with("jwt, cryptography") else { return };
    let scratch = Scratch::new();
    for algorithm in ["EdDSA", "ES256"] {
        make_key(&scratch, algorithm, algorithm);
        scratch.write(&format!("{algorithm}.jws"), sign(&scratch, algorithm, &fix("own", "1")));
    }
    Finished::of(python.args(["-c", include_str!("sign.py")]).current_dir(scratch.path(""))).succeeded();
    let mut plain = format!("{}\n", fix("unregistered", "1"));
    for name in ["openssl-EdDSA", "openssl-ES256"] {
        scratch.run(&format!("devices add {name} --key {name}.pub --devices devices.jsonl")).succeeded();
        plain += &(sign(&scratch, name, &fix(name, "with its private key")) + "\n");
    }
    scratch.write("mixed.jsonl", plain + &scratch.read("signed.jsonl"));

    let outcomes = scratch
        .run("certify mixed.jsonl forged.jsonl --devices devices.jsonl --rejected out.jsonl")
        .records();
    assert_eq!(outcomes.len(), 7);
    assert!(
        outcomes.iter().all(|it| it["authenticated"] == (it["device"] != "unregistered")),
        "{outcomes:?}"
    );
    let rejected = json_lines(&scratch.read("out.jsonl"));
    let originals: Vec<_> =
        rejected.iter().filter(|it| it["reason"] == "impersonation").map(|it| &it["original"]).collect();
    assert_eq!((json!(originals), rejected.len()), (scratch.read("forged.jsonl").lines().collect(), 15));
    let unchecked = scratch.run("certify signed.jsonl").records();
    assert!(unchecked.len() == 4 && unchecked.iter().all(|it| it["authenticated"] == false));
}

#[test]
fn a_participant_is_trusted_by_the_registry_just_as_by_the_settings() {
    let scratch = Scratch::new();
    simulate(&scratch, CITY, "");
    let mut settings = geocert_schemas::Settings::parse(&scratch.read("geocert.toml")).unwrap();
    let trusted = std::mem::take(&mut settings.devices.trusted).join(" ");
    scratch.write("nobody.toml", settings.to_toml().unwrap());
    scratch.run(&format!("devices trust {trusted} --devices devices.jsonl")).succeeded();
    let [by_settings, by_registry, by_neither] =
        ["geocert.toml", "nobody.toml --devices devices.jsonl", "nobody.toml"]
            .map(|flags| scratch.run(&format!("certify in.jsonl --config {flags}")).records());
    assert!(by_registry == by_settings && by_neither != by_settings);
}

#[test]
fn the_banned_are_not_certified_and_others_fare_as_if_they_had_sent_nothing() {
    let scratch = Scratch::new();
    let city = simulate(&scratch, CITY, "");
    let trusted = geocert_schemas::Settings::parse(&scratch.read("geocert.toml")).unwrap().devices.trusted;
    let banned: Vec<_> =
        city[..12].iter().map(|it| it["device"].as_str().unwrap()).chain([&*trusted[0]]).collect();
    let is_banned = |record: &Value| banned.iter().any(|name| record["device"] == *name);
    scratch.run(&format!("devices ban {} --devices devices.jsonl", banned.join(" "))).succeeded();
    scratch.write_lines("without.jsonl", city.iter().filter(|sent| !is_banned(sent)));
    for strategy in ["fusion", "nls", "msr"] {
        let run = |input| {
            scratch.run(&format!("certify {input} --config geocert.toml --strategy {strategy}")).records()
        };
        let (own, others): (Vec<_>, Vec<_>) =
            run("in.jsonl --devices devices.jsonl").into_iter().partition(is_banned);
        assert_eq!(own.len(), city.iter().filter(|sent| is_banned(sent)).count());
        assert!(
            own.iter().all(|it| json!([it["certified"], it["reliable"], it["reasons"]])
                == json!([false, false, ["banned"]]))
        );
        assert!(
            others == run("without.jsonl") && !run("in.jsonl").iter().filter(|it| !is_banned(it)).eq(&others),
            "{strategy}"
        );
    }
}

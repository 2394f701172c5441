//! Fusion on whole simulated cities.

use serde_json::Value;

use crate::harness::Scratch;

/// The score's rows for true and for false claims.
fn score(scratch: &Scratch, strategy: &str) -> (Value, Value) {
    let certify =
        format!("certify city/notifications.jsonl --config city/geocert.toml --strategy {strategy}");
    scratch.write("outcomes.jsonl", scratch.run(&certify).succeeded().stdout);
    let rows = scratch.run("score outcomes.jsonl --labels city/truth.csv --format json").records().remove(0);
    (rows[0].clone(), rows[2].clone())
}

fn percent(row: &Value, verdict: &str) -> f64 {
    row[format!("{verdict}_percent")].as_f64().unwrap_or(0.0)
}

#[test]
fn it_certifies_nearly_every_true_claim_and_almost_no_lie_under_each_attack() {
    for attack in ["none", "random", "offset", "drift", "forged", "sybil", "sleeper", "slander"] {
        let scratch = Scratch::new();
        scratch.run(&format!("simulate --attack {attack} --out city")).succeeded();
        let (honest, lies) = score(&scratch, "fusion");
        assert!(
            percent(&honest, "certified") >= 96.0 && percent(&honest, "refuted") <= 1.0,
            "{attack}: {honest}"
        );
        assert!(percent(&lies, "certified") <= 1.0, "{attack}: {lies}");
        assert!(
            !["random", "offset"].contains(&attack) || percent(&lies, "refuted") >= 50.0,
            "{attack}: {lies}"
        );
        if attack == "sybil" {
            assert!(percent(&score(&scratch, "nls").1, "certified") > 50.0, "the attack must fool nls");
        }
    }
}

#[test]
fn an_outcome_explains_itself_and_names_no_witness() {
    let scratch = Scratch::new();
    scratch.run("simulate --attack mixed --nonces --polls --minutes 15 --out city").succeeded();
    let outcomes = scratch.run("certify city/notifications.jsonl --config city/geocert.toml").records();
    let devices: std::collections::BTreeSet<_> =
        outcomes.iter().map(|outcome| outcome["device"].to_string()).collect();
    for outcome in &outcomes {
        assert!(outcome["reasons"][0].is_string(), "{outcome}");
        let is_weighed = outcome["confidence"].is_number() && outcome["witnesses"]["opposing"].is_u64();
        assert!(is_weighed || outcome["reasons"][0] == "trusted_participant", "{outcome}");
        let text = outcome.to_string();
        assert_eq!(devices.iter().filter(|device| text.contains(*device)).count(), 1, "{outcome}");
    }
}

//! Fusion on whole simulated cities.

use serde_json::{Value, json};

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

#[test]
fn on_an_untidy_radio_it_spares_the_honest_and_no_sponsor_or_teacher_gets_many_lies_through() {
    for attack in ["accomplice", "mole", "shun", "stretch", "muffle"] {
        let scratch = Scratch::new();
        let city = "--radio untidy --devices 200 --density 140 --minutes 25";
        scratch.run(&format!("simulate {city} --attack {attack} --out city")).succeeded();
        let (honest, lies) = score(&scratch, "fusion");
        // Stretchers tell the truth about their place at first, and their far links count against them.
        let most_refuted = if attack == "stretch" { 5.0 } else { 0.5 };
        assert!(
            percent(&honest, "certified") >= 85.0 && percent(&honest, "refuted") <= most_refuted,
            "{attack}: {honest}"
        );
        assert!(percent(&lies, "certified") <= 5.0, "{attack}: {lies}");
    }
}

#[test]
fn the_summary_gives_the_learned_range_and_warns_of_settings_that_certify_little() {
    let scratch = Scratch::new();
    scratch.run("simulate --minutes 15 --out city").succeeded();
    let summary = |from: &str, to: &str| {
        let settings = scratch.read("city/geocert.toml");
        assert!(settings.contains(from), "{settings}");
        scratch.write("changed.toml", settings.replace(from, to));
        scratch.run("certify city/notifications.jsonl --config changed.toml").succeeded().stderr
    };
    // The simulated radio is a disc of 100 m.
    for range_m in [70, 250] {
        let summary = summary("[devices]", &format!("[radio]\nrange_m = {range_m}\n[devices]"));
        let (_, learned) = summary.split_once("half of the beacons are heard at ").unwrap();
        let learned_m: f64 = learned.trim_end().trim_end_matches(" m").parse().unwrap();
        assert!((85.0..115.0).contains(&learned_m), "{summary}");
    }
    let too_tight = summary("[devices]", "[verify]\ntolerance_m = 20\n[devices]");
    assert!(too_tight.contains("warning: for 1500 claims, the radio carries too far"), "{too_tight}");
    let misspelt = summary("\"d", "\"x");
    assert!(misspelt.contains("warning: no trusted participant reported"), "{misspelt}");
}

#[test]
fn the_summary_names_a_gateway_that_is_outvoted() {
    let scratch = Scratch::new();
    let gateway = |id: &str, lat: f64, lon: f64| json!({"id": id, "rssi": -105, "lat": lat, "lon": lon});
    let gateways = [
        gateway("a", 48.21, 16.37),
        gateway("b", 48.195, 16.385),
        gateway("c", 48.195, 16.355),
        gateway("roof\n7", 14.0, 25.0),
    ];
    let uplink = json!({"device": "d", "time": "2026-03-02T09:00:00Z", "lat": 48.2, "lon": 16.37, "gateways": gateways});
    scratch.write_lines("uplink.jsonl", [&uplink]);
    scratch.write("lora.toml", "verify.tolerance_m = 2000");
    let run = scratch.run("certify uplink.jsonl --config lora.toml").succeeded();
    let warnings: Vec<_> = run.stderr.lines().filter(|line| line.starts_with("warning")).collect();
    assert_eq!(
        warnings,
        [r"warning: gateway `roof\n7` was outvoted in 1 message: it is probably not at 14, 25"]
    );
    assert_eq!(run.records()[0]["verdict"], "certified");
}

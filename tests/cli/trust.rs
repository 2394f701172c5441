//! The trust models, `plan trusted` and `reproduce first`.

use serde_json::{Value, json};

use crate::harness::{Scratch, json_lines};

/// The second sensing area of the FIRST paper's Figure 4.
const UNEVEN: &str = "sector,weight\ns1,1\ns2,0\ns3,1\ns4,0\ns5,1\ns6,0\ns7,2\ns8,3\n";
const SETTINGS: &str = "[area]\norigin = { lat = 42.0, lon = -8.0 }\n[devices]\ntrusted = ['t']\n";

fn report(device: &str, second: u32, column: u32, decibels: f64) -> Value {
    let (time, lon) = (format!("2026-03-01T10:00:{second:02}Z"), -7.9995 + 0.00121 * f64::from(column));
    json!({"device": device, "time": time, "lat": 42.0005, "lon": lon, "readings": {"noise_db": decibels}})
}

/// A trusted 60.1, and then in its sector 59.9, 65, 65 and 85.
fn street() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("geocert.toml", SETTINGS);
    let readings = [("t", 60.1), ("near", 59.9), ("a", 65.0), ("b", 65.0), ("liar", 85.0)];
    let reports: Vec<_> =
        (0..).zip(readings).map(|(at, (device, value))| report(device, at, 0, value)).collect();
    scratch.write_lines("in.jsonl", &reports);
    scratch
}

fn plan(scratch: &Scratch, arguments: &str) -> Value {
    scratch.run(&format!("plan trusted --format json {arguments}")).records().remove(0)
}

#[track_caller]
fn assert_near(value: &Value, expected: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() < 5e-4, "{value} is not {expected}");
}

#[test]
fn only_first_punishes_a_near_miss_and_both_catch_a_lie() {
    let scratch = street();
    for (flag, near) in [("", true), ("--trust-model first", false)] {
        let outcomes = scratch.run(&format!("certify in.jsonl --config geocert.toml {flag}")).records();
        let reliable: Vec<_> = outcomes.iter().map(|outcome| outcome["reliable"] == true).collect();
        assert_eq!(reliable, [true, near, true, true, false]);
    }
}

#[test]
fn the_papers_example_needs_four_participants_and_is_drawn() {
    let scratch = Scratch::new();
    scratch.write("l.csv", UNEVEN);
    let goal = "--likelihood l.csv --false-rate 0.01 --max-error 0.1 --max 8";
    let plan = plan(&scratch, &format!("{goal} --map-svg map.svg --curve-svg curve.svg"));
    assert_eq!(plan["participants"], 4);
    assert_near(&plan["error"], 0.068);
    assert_near(&plan["validation"], 0.644);
    assert!(scratch.read("map.svg").contains("8 sectors"));
    assert!(scratch.read("curve.svg").contains("4: error 0.068"));
}

#[test]
fn an_unreachable_goal_fails_with_what_is_attainable() {
    let scratch = Scratch::new();
    scratch.write("l.csv", UNEVEN);
    let run = scratch
        .run("plan trusted --likelihood l.csv --false-rate 0.01 --max-error 0.1 --max 2 --format json");
    let plan = &json_lines(&run.stdout)[0];
    assert_eq!((&plan["participants"], &plan["feasible"]), (&Value::Null, &json!(false)));
    assert_near(&plan["error"], 0.170);
    run.failed(1, "the goal needs 4");

    scratch.write("p.csv", "sector,weight\ns8,1\n");
    let apart = "plan trusted --likelihood l.csv --participant-likelihood p.csv --max-error 0.1 --max 9";
    scratch.run(apart).failed(1, "no number brings it under 0.3125");
}

#[test]
fn a_table_an_image_and_traces_of_one_distribution_give_one_plan() {
    let scratch = Scratch::new();
    scratch.write("l.csv", "sector,weight\n0:0,3\n1:0,1\n");
    scratch.write("map.pbm", "P1 4 2 1110 1000");
    scratch.write("geocert.toml", SETTINGS);
    scratch.write_lines("fixes.jsonl", &[0, 0, 0, 1].map(|column| report("u", 0, column, 50.0)));
    for source in ["--likelihood l.csv", "--map map.pbm", "--traces fixes.jsonl"] {
        for participants in ["", "--participant-likelihood l.csv"] {
            let goal = "--grid 2x1 --config geocert.toml --max-error 0.1 --max 99";
            let plan = plan(&scratch, &format!("{source} {participants} {goal}"));
            assert_eq!(plan["participants"], 2, "{source}");
            assert_near(&plan["validation"], 1.0 - 0.75 * 0.25 * 0.25 - 0.25 * 0.75 * 0.75);
        }
    }
}

#[test]
fn trusted_devices_in_the_traces_give_the_participants_distribution() {
    let scratch = Scratch::new();
    scratch.write("geocert.toml", SETTINGS);
    let fixes = [("u", 0), ("u", 0), ("u", 0), ("u", 1), ("t", 0)];
    scratch.write_lines("fixes.jsonl", &fixes.map(|(device, column)| report(device, 0, column, 50.0)));
    let plan = plan(&scratch, "--traces fixes.jsonl --config geocert.toml --max-error 0.2 --max 9");
    assert_eq!((&plan["participants"], &plan["validation"]), (&json!(1), &json!(0.75)));
}

#[test]
fn the_false_rate_can_come_from_the_tables() {
    let scratch = street();
    scratch.write("l.csv", UNEVEN);
    scratch.run("certify in.jsonl --config geocert.toml --tables tables").succeeded();
    let again = "--likelihood l.csv --tables tables --max-error 0.1 --max 99";
    assert_eq!(plan(&scratch, again)["false_rate"], 0.25);
    scratch.write("other.toml", "[trust]\nreading = \"it's\"");
    scratch.run(&format!("plan trusted {again} --config other.toml")).failed(1, "with the reading `it's`");
}

#[test]
fn the_false_rate_counts_only_readings_that_a_trusted_one_could_check() {
    let scratch = Scratch::new();
    scratch.write("geocert.toml", SETTINGS);
    scratch.write("l.csv", UNEVEN);
    // Three in ten lie in each of two sectors, and the participant visits one.
    let users = (0..40).map(|user| {
        report(&format!("u{user}"), 1 + user, 5 * (user / 20), if user % 10 < 3 { 85.0 } else { 65.0 })
    });
    scratch.write_lines("in.jsonl", &[report("t", 0, 0, 65.0)].into_iter().chain(users).collect::<Vec<_>>());
    scratch.run("certify in.jsonl --config geocert.toml --trust-model first --tables tables").succeeded();
    assert_eq!(
        plan(&scratch, "--likelihood l.csv --tables tables --max-error 0.1 --max 99")["false_rate"],
        0.3
    );
}

#[test]
fn bad_calls_and_files_are_explained() {
    let scratch = Scratch::new();
    scratch.write("l.csv", UNEVEN);
    scratch.write("negative.csv", "sector,weight\na,1\nb,-2\n");
    scratch.write("total.csv", "Sector;Weight\na;0,5\nb;1\nTotal;1,5\n");
    scratch.write("zero.csv", "sector,weight\na,0\n");
    scratch.write("other.csv", "sector,weight\na,1\n");
    scratch.write("white.pbm", "P1 1 1 0");
    scratch.write("huge.pgm", "P5 99999 99999 255\n");
    for (arguments, status, words) in [
        ("", 2, "--likelihood"),
        ("--likelihood l.csv --map white.pbm", 2, "cannot be used with"),
        ("--likelihood l.csv --false-rate NaN", 2, "from 0 to 1"),
        ("--likelihood l.csv --false-rate -0.1", 2, "from 0 to 1"),
        ("--likelihood l.csv --map-svg ./l.csv", 2, "overwrite"),
        ("--likelihood absent.csv", 1, "absent.csv"),
        ("--likelihood negative.csv", 1, "line 3"),
        ("--likelihood total.csv", 1, "line 4: `Total` looks like a sum"),
        ("--likelihood zero.csv", 1, "above zero"),
        ("--likelihood l.csv --participant-likelihood other.csv", 1, "share no sector"),
        ("--map l.csv", 1, "not a PNG"),
        ("--map white.pbm", 1, "no black pixel"),
        ("--map huge.pgm", 1, "99999 by 99999"),
        ("--traces white.pbm", 1, "white.pbm"),
    ] {
        scratch.run(&format!("plan trusted --max-error 0.1 --max 9 {arguments}")).failed(status, words);
    }
}

#[test]
fn the_reproduction_gives_the_mean_and_the_spread_of_its_seeds() {
    let scratch = Scratch::new();
    let run = |seeds: &str| {
        scratch.run(&format!("reproduce first --users 10 {seeds} --format json")).records().remove(0)
    };
    let [third, fourth, both] = ["--seed 3 --seeds 1", "--seed 4 --seeds 1", "--seed 3 --seeds 2"].map(run);
    for (row, attack) in ["corruption", "on-off", "collusion"].into_iter().enumerate() {
        let mut each = [&third, &fourth].map(|rows| rows[row]["adaptive"].as_f64().unwrap());
        each.sort_by(f64::total_cmp);
        assert!(both[row]["attack"].as_str().unwrap().starts_with(attack) && each[0] < each[1]);
        assert_eq!(json!([both[row]["adaptive_low"], both[row]["adaptive_high"]]), json!(each));
        assert!((both[row]["adaptive"].as_f64().unwrap() - (each[0] + each[1]) / 2.0).abs() < 0.06);
    }
    assert!(both.as_array().unwrap().last().unwrap()["by_map"].is_number());
}

#[test]
fn more_attackers_defeat_the_vote_and_more_participants_help_first() {
    let run = Scratch::new()
        .run("reproduce first --experiment sweeps --users 100 --seeds 1 --format json")
        .succeeded();
    let rows = json_lines(&run.stdout).remove(0);
    let error = |attack: &str, model: &str| {
        rows.as_array().unwrap().iter().find(|row| row["attack"] == attack).unwrap()[model].as_f64().unwrap()
    };
    assert!(
        error("corruption 0.8, 80 attackers", "majority")
            > 2.0 * error("corruption 0.8, 20 attackers", "majority")
    );
    assert!(error("corruption 0.8, 40 trusted", "first") < 0.8 * error("corruption 0.8, 5 trusted", "first"));
    // So few participants cannot cover the city.
    assert!(run.stderr.contains("does not hold: under collusion"), "{}", run.stderr);
}

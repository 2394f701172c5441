//! `simulate`, `score` and `reproduce fog`.

use crate::harness::Scratch;

#[test]
fn a_replayed_trace_keeps_its_places() {
    let scratch = Scratch::new();
    let fixes = (0..40).map(|step| {
        format!("bus,{},52.2,{:.4}\n", 1_708_093_000 + step * 15, 21.0 + 0.0001 * f64::from(step))
    });
    scratch.write("trace.csv", format!("device,time,lat,lon\n{}", fixes.collect::<String>()));
    let sent = scratch.run("simulate --trace trace.csv --gps-error-m 0").records();
    assert!((9..=10).contains(&sent.len()));
    assert!(
        sent.iter()
            .all(|sent| sent["lat"] == 52.2 && (21.0..21.004).contains(&sent["lon"].as_f64().unwrap()))
    );
    scratch.write("bad.movements", "0 1 1 5 2 2\n0 1\n");
    scratch.run("simulate --trace bad.movements").failed(1, "line 2");
    scratch.run("simulate --loss 2").failed(2, "the loss is 2");
}

#[test]
fn score_needs_exactly_one_outcome_a_label() {
    let scratch = Scratch::new();
    scratch.write("truth.csv", "id,claim\na,true\nb,true\nc,false\nd,skip\n");
    let score = |verdicts: &[(&str, &str)]| {
        let outcomes: Vec<_> =
            verdicts.iter().map(|(id, verdict)| serde_json::json!({"id": id, "verdict": verdict})).collect();
        scratch.write_lines("outcomes.jsonl", &outcomes);
        scratch.run("score outcomes.jsonl --labels truth.csv --format csv")
    };
    let all =
        [("a", "certified"), ("b", "unverified"), ("c", "refuted"), ("d", "certified"), ("a", "certified")];
    assert!(
        score(&all[..4])
            .succeeded()
            .stdout
            .ends_with("true,2,50.0,0.0,50.0\nnear,0,,,\nfalse,1,0.0,100.0,0.0\n")
    );
    score(&all[..3]).failed(1, "1 labelled notifications have no outcome");
    score(&all).failed(1, "`a` has no label, or came twice");
}

#[test]
fn score_tells_how_often_each_confidence_was_right() {
    let scratch = Scratch::new();
    scratch.write("truth.csv", "id,claim\na,true\nb,false\nc,true\nd,false\ne,near\nf,skip\ng,true\n");
    let score = |confidences: [Option<f64>; 7], flags: &str| {
        let outcome = |(id, confidence)| serde_json::json!({"id": id, "verdict": "unverified", "confidence": confidence});
        let outcomes: Vec<_> = ('a'..).zip(confidences).map(outcome).collect();
        scratch.write_lines("outcomes.jsonl", &outcomes);
        scratch.run(&format!("score outcomes.jsonl --labels truth.csv {flags}"))
    };
    let given = [Some(0.9), Some(0.94), Some(1.0), Some(0.0), Some(0.5), Some(0.5), None];
    assert_eq!(
        score(given, "--calibration --format csv").succeeded().stdout,
        "confidence_from,confidence_to,count,mean_confidence,true_share\n\
         0.0,0.01,1,0.0,0.0\n0.9,0.99,2,0.92,0.5\n0.99,1.0,1,1.0,1.0\n"
    );
    let lines = |confidences, flags| score(confidences, flags).succeeded().stdout.lines().count();
    assert_eq!([lines(given, "--format csv"), lines(given, "--format table")], [4, 9]);
    assert_eq!(lines([None; 7], "--format table"), 4);
    score([Some(90.0); 7], "--calibration").failed(1, "`a` is not from 0 to 1");
}

#[test]
fn an_untidy_city_comes_with_settings_that_accept_all_of_it() {
    let scratch = Scratch::new();
    scratch.run("simulate --radio untidy --attack mole --devices 40 --minutes 8 --out city").succeeded();
    assert!(scratch.read("city/geocert.toml").contains("max_speed_mps = 14"));
    let outcomes = scratch.run("certify city/notifications.jsonl --config city/geocert.toml").succeeded();
    scratch.write("outcomes.jsonl", outcomes.stdout);
    scratch.run("score outcomes.jsonl --labels city/truth.csv").succeeded();
    scratch.run("simulate --attack mole --trusted 0").failed(2, "a mole is a trusted participant");
}

#[test]
fn the_fog_experiment_shows_the_papers_findings() {
    let rows = Scratch::new()
        .run("reproduce fog --traces 1 --seeds 1 --minutes 12 --format json")
        .records()
        .remove(0);
    let ours = |strategy: &str, figure: &str| {
        let is_it = |row: &&serde_json::Value| {
            row["strategy"] == strategy && row["liar_rate"] == 0.3 && row["figure"] == figure
        };
        rows.as_array().unwrap().iter().find(is_it).unwrap()["ours"].as_f64().unwrap()
    };
    assert!(ours("fixed", "false certified %") < 2.0 && ours("fixed", "true certified %") > 70.0);
    assert!(ours("poll", "false corrected") > ours("poll", "certified but still false"));
    // Against the paper.
    assert!(ours("cls", "true certified %") < ours("nls", "true certified %"));
    assert!(ours("fusion", "true certified %") > ours("nls", "true certified %"));
}

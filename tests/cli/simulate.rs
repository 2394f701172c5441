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
fn the_fog_experiment_shows_the_papers_findings() {
    let rows = Scratch::new().run("reproduce fog --traces 1 --minutes 6 --format json").records().remove(0);
    let ours = |strategy: &str, figure: &str| {
        let is_it = |row: &&serde_json::Value| {
            row["strategy"] == strategy && row["liar_rate"] == 0.3 && row["figure"] == figure
        };
        rows.as_array().unwrap().iter().find(is_it).unwrap()["ours"].as_f64().unwrap()
    };
    assert!(ours("fixed", "false certified %") < 2.0 && ours("fixed", "true certified %") > 70.0);
    assert!(ours("poll", "false corrected") > ours("poll", "certified but still false"));
    assert!(ours("fusion", "true certified %") > ours("nls", "true certified %"));
}

//! `locate`, `plan monitors` and `reproduce gar`.

use serde_json::{Value, json};

use crate::harness::{Finished, Scratch, json_lines};

/// Four arms of three nodes around a hub.
fn spider_links() -> Vec<[String; 2]> {
    let arm = |name: char| {
        let node = move |hops| if hops == 0 { "hub".to_owned() } else { format!("{name}{hops}") };
        (0..3).map(move |hops| [node(hops), node(hops + 1)])
    };
    "abcd".chars().flat_map(arm).collect()
}

fn spider() -> Scratch {
    let scratch = Scratch::new();
    let rows: String = spider_links().iter().map(|[one, other]| format!("{one},{other}\n")).collect();
    scratch.write("g.csv", format!("source,target\n{rows}"));
    scratch
}

fn seen(incident: &str, monitors: &[(&str, u32)]) -> Vec<Value> {
    let sighting = |&(monitor, ms): &(&str, u32)| {
        let time = format!("2026-03-01T10:00:{:02}.{:03}Z", ms / 1000, ms % 1000);
        json!({"incident": incident, "monitor": monitor, "time": time})
    };
    monitors.iter().map(sighting).collect()
}

/// A flood from `a1` at 40 ms a hop.
const FROM_A1: [(&str, u32); 5] = [("a3", 80), ("b3", 160), ("c2", 120), ("d3", 160), ("b1", 80)];

#[test]
fn interleaved_incidents_are_located_by_either_estimator() {
    let scratch = spider();
    let from_d2 = seen("later", &[("a3", 1200), ("b3", 1200), ("c2", 1160), ("d3", 1040), ("b1", 1120)]);
    let mixed = from_d2.into_iter().zip(seen("sooner", &FROM_A1)).flat_map(<[Value; 2]>::from);
    scratch.write_lines("s.jsonl", &mixed.collect::<Vec<_>>());
    for flags in ["", "--estimator pinto", "--hop-delay-ms 40 --jitter-ms 10"] {
        let reports = scratch.run(&format!("locate s.jsonl --graph g.csv {flags}")).records();
        let answers: Value =
            reports.iter().map(|report| json!([report["incident"], report["source"]])).collect();
        assert_eq!(answers, json!([["sooner", "a1"], ["later", "d2"]]), "{flags}");
        assert!(reports[0]["candidates"][0]["probability"].as_f64().unwrap() > 0.5, "{flags}");
        assert!((reports[0]["hop_delay_ms"].as_f64().unwrap() - 40.0).abs() < 1.0, "{flags}");
    }
}

#[test]
fn hard_incidents_get_a_status_and_a_bad_line_loses_nothing_else() {
    let scratch = spider();
    scratch.write("g.csv", scratch.read("g.csv") + "x,y\n");
    let incidents = [
        seen("alone", &[("a3", 0)]),
        seen("strangers", &[("p", 1), ("q", 9)]),
        seen("apart", &[("a3", 2), ("x", 9)]),
        seen("tie", &[("a3", 123), ("b3", 123), ("c3", 123), ("c1", 43)]),
        seen("clock", &[FROM_A1.as_slice(), &[("c3", 59_000)]].concat()),
        vec![json!({"incident": "clock", "monitor": "d1"})],
    ];
    scratch.write_lines("s.jsonl", incidents.iter().flatten());
    let run = scratch.run("locate s.jsonl --graph g.csv --rejected bad.jsonl").succeeded();
    let reports = json_lines(&run.stdout);
    let answers: Value = reports.iter().map(|report| json!([report["status"], report["source"]])).collect();
    let expected = json!([
        ["too_few_sightings", null],
        ["unknown_monitors", null],
        ["split_graph", null],
        ["tied", "hub"],
        ["located", "a1"],
    ]);
    assert_eq!(answers, expected);
    assert_eq!(reports[3]["tied"], json!(["d1", "d2", "d3"]));
    assert_eq!(reports[4]["suspect_monitors"], json!(["c3"]));
    assert!(scratch.read("bad.jsonl").contains("`time` is missing"));
    scratch.run("locate s.jsonl --graph g.csv --strict").failed(1, "`time` is missing");
}

#[test]
fn answers_and_rejections_go_to_the_tables_once() {
    let scratch = spider();
    scratch.write_lines("s.jsonl", seen("i", &FROM_A1).iter().chain([&json!({"incident": "i"})]));
    for _ in 0..2 {
        assert_eq!(scratch.run("locate s.jsonl --graph g.csv --tables t").succeeded().stdout, "");
    }
    let sql =
        "select source, candidates[1]['node'] as best, (select line from rejected) as line from sources";
    let rows = Finished::of(scratch.command("sql --tables t --format json").arg(sql)).records();
    assert_eq!(rows, [json!([{"source": "a1", "best": "a1", "line": 6}])]);
}

#[test]
fn every_form_of_a_network_gives_one_answer() {
    let scratch = spider();
    scratch.write_lines("s.jsonl", &seen("i", &FROM_A1));
    let mut places = vec![("hub".to_owned(), [0.0, 0.0])];
    for (arm, [east, north]) in "abcd".chars().zip([[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]]) {
        places.extend(
            [1.0, 2.0, 3.0].map(|hops| (format!("{arm}{hops}"), [90.0 * hops * east, 90.0 * hops * north])),
        );
    }
    let nodes = |write: fn(&str, f64, f64) -> String| -> String {
        places.iter().map(|(name, [x, y])| write(name, *x, *y)).collect()
    };
    let links = |write: fn(&str, &str) -> String| -> String {
        spider_links().iter().map(|[one, other]| write(one, other)).collect()
    };
    let gml = nodes(|name, _, _| format!("node [ id \"{name}\" ]\n"))
        + &links(|one, other| format!("edge [ source \"{one}\" target \"{other}\" ]\n"));
    let graphml = nodes(|name, _, _| format!("<node id='{name}'/>"))
        + &links(|one, other| format!("<edge source='{one}' target='{other}'/>"));
    let sheet = links(|one, other| format!("1,5;{other};{one}\r\n"));
    let degrees = nodes(|name, x, y| format!("{},{},{name}\n", 25.0 + x / 55_597.0, 60.0 + y / 111_195.0));
    let expected = scratch.run("locate s.jsonl --graph g.csv").records();
    for (flag, content) in [
        ("--graph", format!("graph [\n{gml}]")),
        ("--graph", format!("<graphml><graph edgedefault='undirected'>{graphml}</graph></graphml>")),
        ("--graph", format!("\u{feff}Pipes\r\n\r\nLength;Target;Source\r\n{sheet}")),
        ("--range-m 100 --nodes", format!("node,x,y\n{}", nodes(|name, x, y| format!("{name},{x},{y}\n")))),
        ("--range-m 100 --nodes", format!("lon,lat,node\n{degrees}")),
    ] {
        scratch.write("network", &content);
        assert_eq!(scratch.run(&format!("locate s.jsonl {flag} network")).records(), expected, "{content}");
    }
}

#[test]
fn monitors_are_planned_by_every_method_and_drawn() {
    let scratch = spider();
    let plan = |flags: &str| scratch.run(&format!("plan monitors --graph g.csv {flags}")).records().remove(0);
    let expected =
        json!({"monitors": [{"node": "hub"}], "max_hops": 3, "mean_hops": 1.846154, "lower_bound": 3});
    assert_eq!(plan("--count 1"), expected);
    assert_eq!(
        plan("--count 1 --method genetic --population 30 --generations 10")["monitors"],
        expected["monitors"]
    );
    assert_eq!(plan("--count 5")["max_hops"], 1);
    // A source beyond an arm's monitor cannot be told from that monitor, so the tips are best.
    let accurate = plan("--count 4 --objective accuracy --incidents 20");
    assert_eq!(accurate["monitors"], json!([{"node": "a3"}, {"node": "b3"}, {"node": "c3"}, {"node": "d3"}]));
    assert_eq!(accurate["accuracy"]["in_top_5"], 1.0);
    let picture = scratch.run("plan monitors --graph g.csv --count 1 --format svg").succeeded().stdout;
    assert!(picture.contains("<svg") && picture.contains("at most 3"));
}

#[test]
fn a_monitor_between_nodes_is_mapped_and_can_join_the_network() {
    let scratch = Scratch::new();
    let nodes = "node,lat,lon\na,60.0000,25\nb,60.0008,25\nc,60.0022,25\nd,60.0030,25\n";
    scratch.write("n.csv", nodes);
    let plan = "plan monitors --nodes n.csv --range-m 100 --count 1";
    let monitor = scratch.run(plan).records()[0]["monitors"][0].take();
    assert_eq!(monitor["hears"], json!(["b", "c"]));
    let map = scratch.run(&format!("{plan} --format geojson")).records().remove(0);
    assert_eq!(map["features"][0]["geometry"]["coordinates"], json!([monitor["lon"], monitor["lat"]]));
    assert!((monitor["lat"].as_f64().unwrap() - 60.0015).abs() < 1e-6, "{monitor}");
    scratch.run(&format!("{plan} --on-nodes")).failed(1, "2 unconnected parts");

    let table = scratch.run(&format!("{plan} --format csv")).succeeded().stdout;
    scratch
        .write("all.csv", table + &nodes.lines().skip(1).map(|row| format!("{row},\n")).collect::<String>());
    scratch.write_lines("s.jsonl", &seen("i", &[("region-1", 80), ("b", 40)]));
    let report = scratch.run("locate s.jsonl --nodes all.csv --range-m 100").records().remove(0);
    assert_eq!((&report["source"], &report["sightings"]), (&json!("a"), &json!(2)));
    // It carries nothing across the gap, so the two nodes beyond it are no candidates.
    assert_eq!(report["candidates"].as_array().unwrap().len(), 2);
}

#[test]
fn bad_calls_and_networks_are_explained() {
    let scratch = spider();
    scratch.write("names.csv", "pipe,length\na,b\n");
    scratch.write("gap.csv", "source,target\na,b\nc,\n");
    scratch.write("twice.csv", "node,x,y\na,0,0\na,5,5\n");
    scratch.write("nan.csv", "node,x,y\na,0,0\nb,NaN,5\n");
    scratch.write("pole.csv", "node,lat,lon\na,91,0\n");
    scratch.write("deaf.csv", "node,lat,lon,listen_only\na,1,0,TRUE\n");
    scratch.write("role.csv", "node,x,y,listen_only\na,1,0,maybe\n");
    for (arguments, status, words) in [
        ("--count 1", 2, "--graph"),
        ("--count 0 --graph g.csv", 2, "--count"),
        ("--count 14 --graph g.csv", 2, "13 nodes"),
        ("--count 1 --graph g.csv --format geojson", 2, "lat and lon"),
        ("--count 1 --nodes twice.csv --range-m -1", 2, "range_m"),
        ("--count 1 --graph absent.csv", 1, "absent.csv"),
        ("--count 1 --graph names.csv", 1, "source"),
        ("--count 1 --graph gap.csv", 1, "line 3"),
        ("--count 1 --nodes twice.csv", 1, "line 3"),
        ("--count 1 --nodes nan.csv", 1, "line 3"),
        ("--count 1 --nodes pole.csv", 1, "line 2"),
        ("--count 1 --nodes deaf.csv", 1, "none passes traffic on"),
        ("--count 1 --nodes role.csv", 1, "true or false"),
    ] {
        scratch.run(&format!("plan monitors {arguments}")).failed(status, words);
    }
}

#[test]
fn the_reproduction_has_every_scheme_and_repeats_with_its_seed() {
    let scratch = Scratch::new();
    let small = "--graphs mesh --nodes 40 --monitor-percent 10 --incidents 4 --fields 0 --population 8 --generations 3";
    let run =
        |seed| scratch.run(&format!("reproduce gar {small} --seed {seed} --seeds 1 --format json")).records();
    let first = run(1);
    let schemes: Vec<_> =
        first[0].as_array().unwrap().iter().map(|row| row["scheme"].as_str().unwrap()).collect();
    let expected = "random degree betweenness k-means genetic cover accuracy rumour-centrality";
    assert_eq!(schemes.join(" "), expected);
    assert_eq!(run(1), first);
    assert_ne!(run(2), first);
}

fn reproduced(flags: &str, column: &str) -> Vec<f64> {
    let command = format!("reproduce gar --population 30 --generations 30 --seeds 1 --format json {flags}");
    let rows = Scratch::new().run(&command).records().remove(0);
    rows.as_array().unwrap().iter().map(|row| row[column].as_f64().unwrap_or(f64::NAN)).collect()
}

#[test]
fn the_genetic_search_improves_as_it_runs_and_the_cover_search_does_better() {
    let hops = reproduced("--experiment convergence --fields 2", "max_hops");
    let [k_means, ref genetic @ .., cover] = hops[..] else { panic!("{hops:?}") };
    assert!(genetic.is_sorted_by(|a, b| a >= b) && genetic[4] <= k_means && cover < genetic[4], "{hops:?}");
    let deviations = reproduced("--experiment balance --fields 2", "mean_deviation");
    assert!(deviations.iter().all(|deviation| (0.02..0.4).contains(deviation)), "{deviations:?}");
    assert_eq!(reproduced("--experiment balance --fields 1", "paper_mean_deviation")[1], 0.14);
}

#[test]
fn of_two_sources_the_papers_estimator_finds_one_at_most_and_ours_more() {
    let flags = "--experiment sources --graphs regular --nodes 200 --monitor-percent 25 --incidents 8";
    let [paper, ours] = ["paper_found_pct", "our_found_pct"].map(|column| reproduced(flags, column));
    assert!(paper[0] > 70.0 && ours[0] > 70.0 && paper[1] <= 50.0 && ours[1] > 60.0, "{paper:?} {ours:?}");
}

mod learned_graph;
mod real_floods;

use geocert_schemas::graph::{GraphBuilder, Node, UNREACHED};
use geocert_schemas::{SourceStatus, Timestamp};
use nalgebra::{DMatrix, DVector};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal};

use super::incident::Receipt;
use super::*;

const START_S: i64 = 1_800_000_000;

fn sighting(monitor: &str, ms: f64) -> Sighting {
    let time = Timestamp::from_seconds(START_S).plus_s(ms / 1e3);
    Sighting { incident: "i".to_owned(), monitor: monitor.to_owned(), time }
}

/// A graph from links such as `a-b b-c-d`.
fn graph(paths: &str) -> Graph {
    let links = paths.split(' ').flat_map(|path| path.split('-').zip(path.split('-').skip(1)));
    Graph::from_links(links).unwrap()
}

fn locate(paths: &str, seen: &[(&str, f64)]) -> SourceReport {
    let sightings: Vec<_> = seen.iter().map(|&(monitor, ms)| sighting(monitor, ms)).collect();
    Locator::new(graph(paths), &LocateSettings::default()).locate("i", &sightings)
}

/// A random tree with `extra` more links.
fn random_graph(nodes: u32, extra: u32, rng: &mut ChaCha8Rng) -> Graph {
    let mut links: Vec<_> = (1..nodes).map(|node| (node, rng.random_range(0..node))).collect();
    links.extend((0..extra).map(|_| (rng.random_range(0..nodes), rng.random_range(0..nodes))));
    Graph::from_links(links.iter().map(|(a, b)| (a.to_string(), b.to_string()))).unwrap()
}

fn lattice(side: u32) -> Graph {
    let right = (0..side * side).filter(|node| (node + 1) % side != 0).map(|node| (node, node + 1));
    let down = (0..side * (side - 1)).map(|node| (node, node + side));
    Graph::from_links(right.chain(down).map(|(a, b)| (a.to_string(), b.to_string()))).unwrap()
}

/// A flood with hops of 40 ± 10 ms from a random node, seen by `count` others.
fn incident(graph: &Graph, count: usize, rng: &mut ChaCha8Rng) -> (String, Vec<Sighting>) {
    let mut nodes: Vec<Node> = graph.relays().collect();
    nodes.shuffle(rng);
    let arrivals = flood(graph, nodes[0], || Normal::new(40.0, 10.0).unwrap().sample(rng));
    let sightings = nodes[1..=count].iter().map(|&node| sighting(graph.name(node), arrivals[node as usize]));
    (graph.name(nodes[0]).to_owned(), sightings.collect())
}

fn receipts(graph: &Graph, sightings: &[Sighting]) -> Vec<Receipt> {
    sightings
        .iter()
        .map(|seen| Receipt { time: seen.time, monitor: graph.node(&seen.monitor).unwrap() })
        .collect()
}

const SPIDER: &str = "hub-a1-a2-a3 hub-b1-b2-b3 hub-c1-c2-c3 hub-d1-d2-d3";

#[test]
fn exact_times_give_the_source_and_the_hop_delay() {
    let report = locate(SPIDER, &[("a3", 80.0), ("b3", 160.0), ("c2", 120.0), ("d3", 160.0)]);
    assert_eq!((report.status, report.source.as_deref()), (SourceStatus::Located, Some("a1")));
    assert!((report.hop_delay_ms.unwrap() - 40.0).abs() < 0.5, "{report:?}");
}

#[test]
fn monitors_that_see_it_at_one_instant_point_to_their_middle() {
    assert_eq!(locate(SPIDER, &[("a3", 0.0), ("b3", 0.0), ("c3", 0.0)]).source.unwrap(), "hub");
    assert_eq!(locate("a-b-c-d-e", &[("a", 5.0), ("e", 5.0)]).source.unwrap(), "c");
}

#[test]
fn a_branch_without_monitors_ties_with_the_node_that_it_hangs_from() {
    let report = locate(SPIDER, &[("a3", 121.0), ("b3", 118.0), ("c3", 120.0), ("c1", 40.0)]);
    assert_eq!((report.status, report.source.unwrap()), (SourceStatus::Tied, "hub".to_owned()));
    assert_eq!(report.tied, ["d1", "d2", "d3"]);
    let best = &report.candidates[0];
    assert!(report.candidates[..4].iter().all(|tied| (tied.rank, tied.probability) == (1, best.probability)));
}

#[test]
fn twins_tie() {
    let report = locate("a-b-x-c-d b-y-c", &[("a", 80.0), ("b", 40.0), ("c", 40.0), ("d", 80.0)]);
    assert_eq!((report.source.unwrap(), report.tied), ("x".to_owned(), vec!["y".to_owned()]));
}

#[test]
fn sightings_that_cannot_name_a_source_say_why() {
    let cases: [(&[(&str, f64)], _); 5] = [
        (&[], SourceStatus::TooFewSightings),
        (&[("a", 0.0), ("a", 9.0)], SourceStatus::TooFewSightings),
        (&[("a", 0.0), ("nobody", 9.0)], SourceStatus::TooFewSightings),
        (&[("nobody", 0.0), ("none", 9.0)], SourceStatus::UnknownMonitors),
        (&[("a", 0.0), ("c", 9.0), ("x", 5.0)], SourceStatus::SplitGraph),
    ];
    for (seen, status) in cases {
        let report = locate("a-b-c x-y", seen);
        assert_eq!((report.status, report.source, report.candidates), (status, None, vec![]));
    }
}

#[test]
fn a_stray_or_unknown_monitor_is_named_and_the_rest_are_used() {
    let seen = [("a3", 0.0), ("b3", 0.0), ("c3", 0.0), ("d3", 0.0), ("x", 1.0), ("nobody", 2.0)];
    let report = locate(&format!("{SPIDER} x-y"), &seen);
    assert_eq!((report.source.unwrap(), report.sightings), ("hub".to_owned(), 4));
    assert_eq!([report.suspect_monitors, report.unknown_monitors], [["x"], ["nobody"]]);
}

#[test]
fn a_listener_is_a_monitor_but_no_route_and_no_source() {
    let mut builder = GraphBuilder::default();
    builder.listener("ear").unwrap();
    for (one, other) in [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e"), ("ear", "a"), ("ear", "e")] {
        builder.link(one, other).unwrap();
    }
    let seen = [("a", 40.0), ("ear", 80.0), ("c", 40.0), ("e", 120.0)].map(|(name, ms)| sighting(name, ms));
    for estimator in EstimatorName::ALL {
        let settings = LocateSettings { estimator, ..LocateSettings::default() };
        let report = Locator::new(builder.clone().build().unwrap(), &settings).locate("i", &seen);
        assert_eq!((report.source.as_deref(), report.candidates.len()), (Some("b"), 5));
    }
}

#[test]
fn the_answer_ignores_order_repeats_and_earlier_incidents() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let graph = random_graph(120, 60, rng);
    let mut used = Locator::new(graph.clone(), &LocateSettings::default());
    for _ in 0..5 {
        let (_, mut sightings) = incident(&graph, 15, rng);
        let expected = Locator::new(graph.clone(), &LocateSettings::default()).locate("i", &sightings);
        sightings.push(Sighting { time: sightings[0].time.plus_s(3.0), ..sightings[0].clone() });
        sightings.shuffle(rng);
        assert_eq!(used.locate("i", &sightings), expected);
    }
}

#[test]
fn wrong_clocks_are_named_and_leave_the_answer_standing() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let graph = random_graph(150, 150, rng);
    let mut locator = Locator::new(graph.clone(), &LocateSettings::default());
    for error_s in [-3e8, -3600.0, -1.0, -0.25, 0.25, 1.0, 3600.0, 3e9] {
        let (_, mut sightings) = incident(&graph, 30, rng);
        let expected = locator.locate("i", &sightings[2..]);
        sightings[..2].iter_mut().for_each(|seen| seen.time = seen.time.plus_s(error_s));
        let report = locator.locate("i", &sightings);
        assert_eq!((&report.source, report.time), (&expected.source, expected.time), "{error_s} s");
        assert!(
            sightings[..2].iter().all(|seen| report.suspect_monitors.contains(&seen.monitor)),
            "{error_s} s"
        );
    }
}

#[test]
fn the_90_percent_set_holds_the_source_about_nine_times_in_ten() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    for graph in [random_graph(60, 6, rng), lattice(7)] {
        let mut locator = Locator::new(graph.clone(), &LocateSettings::default());
        let (mut held, mut sizes) = (0, 0);
        for _ in 0..60 {
            let (source, sightings) = incident(&graph, 8, rng);
            let report = locator.locate("i", &sightings);
            held += u32::from(report.credible_set.contains(&source));
            sizes += report.credible_set_size;
        }
        assert!(held >= 50 && sizes < 60 * 15, "{held} of 60, in sets of {sizes} nodes in all");
    }
}

#[test]
fn many_monitors_among_hubs_are_all_heard() {
    let rng = &mut ChaCha8Rng::seed_from_u64(8);
    let links = (1..260).flat_map(|node| [(node, node % 4), (node, rng.random_range(0..node))]);
    let graph = Graph::from_links(links.map(|(a, b)| (a.to_string(), b.to_string()))).unwrap();
    let (_, sightings) = incident(&graph, 220, rng);
    let [default, by_tree] = EstimatorName::ALL.map(|estimator| {
        let settings = LocateSettings { estimator, ..LocateSettings::default() };
        Locator::new(graph.clone(), &settings).locate("i", &sightings)
    });
    // Only the default owns to a misfit, which leaves the order as it is.
    let leaders = |report: &SourceReport| {
        report.candidates.iter().take(3).map(|it| it.node.clone()).collect::<Vec<_>>()
    };
    assert_eq!((leaders(&default), default.jitter_ms), (leaders(&by_tree), by_tree.jitter_ms));
}

#[test]
fn any_times_under_any_settings_give_probabilities() {
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    let times = [i64::MIN, i64::MAX, 0, 1, 40_000, 80_000, 81_000, START_S * 1_000_000];
    for _ in 0..300 {
        let graph = random_graph(rng.random_range(2..14), rng.random_range(0..8), rng);
        let settings = LocateSettings {
            estimator: EstimatorName::ALL[rng.random_range(0..2)],
            hop_delay_ms: [None, None, Some(0.001), Some(40.0), Some(1e9)][rng.random_range(0..5)],
            jitter_ms: [None, None, Some(0.0), Some(1e-300), Some(10.0), Some(1e9)][rng.random_range(0..6)],
            ..LocateSettings::default()
        };
        let sightings: Vec<Sighting> = (graph.relays().take(rng.random_range(2..9)))
            .map(|node| Sighting {
                time: Timestamp::from_micros(times[rng.random_range(0..times.len())]),
                ..sighting(graph.name(node), 0.0)
            })
            .collect();
        let report = Locator::new(graph, &settings).locate("i", &sightings);
        let total: f64 = report.candidates.iter().map(|candidate| candidate.probability).sum();
        assert!((0.899..=1.0 + 1e-9).contains(&total), "{settings:?} {sightings:?} {report:?}");
        assert!(report.candidates.is_sorted_by(|a, b| a.probability >= b.probability));
    }
}

#[test]
fn a_node_is_anchored_exactly_when_one_other_cuts_it_off_from_every_monitor() {
    let rng = &mut ChaCha8Rng::seed_from_u64(5);
    for _ in 0..40 {
        let graph = random_graph(16, 4, rng);
        let receipts = receipts(&graph, &incident(&graph, 3, rng).1);
        let cuts_off = |cut: Node, node: Node| {
            let links = graph.relays().flat_map(|a| graph.neighbors(a).iter().map(move |&b| (a, b)));
            let kept =
                links.map(|(a, b)| (graph.name(a), graph.name(if a == cut || b == cut { a } else { b })));
            let hops = Graph::from_links(kept).unwrap().hops_from(&[node]);
            cut != node && receipts.iter().all(|receipt| hops[receipt.monitor as usize] == UNREACHED)
        };
        for (node, anchor) in graph.relays().zip(pendant::anchors(&graph, &receipts)) {
            assert!(anchor == node || cuts_off(anchor, node));
            assert!(graph.relays().all(|cut| !cuts_off(cut, anchor)));
        }
    }
}

#[test]
fn the_pass_over_the_tree_equals_equation_2() {
    let rng = &mut ChaCha8Rng::seed_from_u64(6);
    let graph = random_graph(40, 15, rng);
    let receipts = receipts(&graph, &incident(&graph, 7, rng).1);
    let (paces, cache) = (Paces::given(&graph, None), Distances::default());
    let network = Network::new(&graph, &paces, &cache);
    for source in graph.relays() {
        let (tree, depths) = paces.tree(&graph, source);
        let parent =
            |node: &Node| tree[1..].iter().find(|branch| branch.node == *node).map(|branch| branch.parent);
        // A link is named by its lower end, and a path between monitors is where their ways up differ.
        let way_up = |index: usize| -> std::collections::BTreeSet<Node> {
            std::iter::successors(Some(receipts[index].monitor), parent).collect()
        };
        let path = |index: usize| &way_up(0) ^ &way_up(index + 1);
        let covariance = DMatrix::from_fn(6, 6, |i, j| 100.0 * (&path(i) & &path(j)).len() as f64);
        let depth = |index: usize| f64::from(depths[receipts[index].monitor as usize]);
        let error = DVector::from_fn(6, |i, _| {
            receipts[i + 1].ms_since(receipts[0]) - 40.0 * (depth(i + 1) - depth(0))
        });
        let misfit = error.dot(&covariance.clone().lu().solve(&error).unwrap());
        let expected = -0.5 * (misfit + covariance.determinant().ln() + 6.0 * std::f64::consts::TAU.ln());
        let evidence =
            DelayPrior::new(Some(40.0), Some(10.0)).evidence(&pinto::moments(&network, source, &receipts));
        assert!((evidence.log_likelihood - expected).abs() < 1e-6, "{evidence:?} is not {expected}");
    }
}

#[test]
fn predicted_arrivals_on_a_lattice_match_simulated_floods() {
    let rng = &mut ChaCha8Rng::seed_from_u64(7);
    let graph = lattice(6);
    let monitors = ["35", "34", "5"].map(|name| graph.node(name).unwrap());
    let (paces, cache) = (Paces::given(&graph, None), Distances::default());
    let network = Network::new(&graph, &paces, &cache);
    let prediction = arrival::Predictor::new(&network, monitors.to_vec()).predict(0, 0.25).unwrap();
    let floods: Vec<_> =
        (0..2000).map(|_| flood(&graph, 0, || Normal::new(1.0, 0.25).unwrap().sample(rng))).collect();
    let times = DMatrix::from_fn(3, floods.len(), |row, column| floods[column][monitors[row] as usize]);
    let means = times.column_mean();
    let covariance = (&times * times.transpose() / floods.len() as f64 - &means * means.transpose()) / 0.0625;
    // Hop counts would say 10, 9 and 5, with variances to match.
    assert!((means - DVector::from_vec(prediction.hops)).amax() < 0.1);
    assert!((covariance - DMatrix::from_vec(3, 3, prediction.covariance)).amax() < 0.6);
}

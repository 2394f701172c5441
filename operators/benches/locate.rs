//! Locating an incident on 10,000 nodes with 500 monitors, which must take under 100 ms on average after
//! set-up, in under 1 GiB. One with three sources may take a second. The time includes learning from it.

use std::time::Instant;

use geocert_operators::locate::{Locator, flood};
use geocert_schemas::graph::{Graph, Layout, Node};
use geocert_schemas::settings::LocateSettings;
use geocert_schemas::{Sighting, Timestamp};
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Normal};

const NODES: u32 = 10_000;
const MONITORS: usize = 500;
const INCIDENTS: usize = 100;

fn main() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    println!(
        "graph        sources  set-up ms  mean ms  slowest ms  mean CPU ms  slowest CPU ms  in 90% set  named"
    );
    let graphs = [
        ("random", tree_and_shortcuts(NODES, 15_000, rng)),
        ("utility", tree_and_shortcuts(30, 100, rng)),
        ("mesh", mesh(8.0, rng)),
        ("dense mesh", mesh(30.0, rng)),
        ("hubs", hubs(rng)),
    ];
    for source_count in [1, 3] {
        graphs.iter().for_each(|(name, graph)| measure(name, graph, source_count, rng));
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    println!("peak memory: {}", peak.map_or("unknown", str::trim));
}

fn measure(name: &str, graph: &Graph, source_count: usize, rng: &mut ChaCha8Rng) {
    let monitors = graph.relays().sample(rng, MONITORS);
    let sources: Vec<Node> = graph.relays().filter(|node| !monitors.contains(node)).collect();
    let mut incident = || {
        let chosen: Vec<Node> = sources.sample(rng, source_count).copied().collect();
        let floods = chosen
            .iter()
            .map(|&source| flood(graph, source, || Normal::new(0.04, 0.01).unwrap().sample(rng)));
        let arrivals_s = floods.reduce(|a, b| a.into_iter().zip(b).map(|(a, b)| a.min(b)).collect()).unwrap();
        let reached = monitors.iter().filter(|&&monitor| arrivals_s[monitor as usize].is_finite());
        let sightings = reached.map(|&monitor| Sighting {
            incident: "i".to_owned(),
            monitor: graph.name(monitor).to_owned(),
            time: Timestamp::from_seconds(1_800_000_000).plus_s(arrivals_s[monitor as usize]),
        });
        (chosen, sightings.collect::<Vec<_>>())
    };
    // The first incident fills the cache of distances from the monitors.
    let (_, first) = incident();
    let (mut locator, set_up) = timed(|| {
        let mut locator = Locator::new(graph.clone(), &LocateSettings::default());
        locator.locate("i", &first);
        locator
    });
    let (mut times, mut exact, mut in_set) = (Vec::new(), 0, 0);
    for _ in 0..INCIDENTS {
        let (chosen, sightings) = incident();
        let (report, time) = timed(|| locator.locate_and_learn("i", &sightings));
        exact += chosen
            .iter()
            .filter(|&&source| report.sources.iter().any(|name| name == graph.name(source)))
            .count();
        in_set += usize::from(
            chosen.iter().any(|&source| report.credible_set.iter().any(|name| name == graph.name(source))),
        );
        times.push(time);
    }
    let [(mean, slowest), (cpu_mean, cpu_slowest)] = [0, 1].map(|clock| {
        let each = || times.iter().map(|time| time[clock]);
        (each().sum::<f64>() / INCIDENTS as f64, each().fold(f64::NAN, f64::max))
    });
    println!(
        "{name:12} {source_count:7} {:10.0} {mean:8.1} {slowest:11.1} {cpu_mean:12.1} {cpu_slowest:15.1} {in_set:7}/{INCIDENTS}  {exact}/{}",
        set_up[0],
        INCIDENTS * source_count
    );
}

/// Milliseconds by the clock and of CPU. Only Linux gives the second.
fn timed<T>(work: impl FnOnce() -> T) -> (T, [f64; 2]) {
    let cpu_ms = || {
        let line = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
        line.split(' ').next().and_then(|ns| ns.parse().ok()).unwrap_or(f64::NAN) / 1e6
    };
    let (start, start_cpu_ms) = (Instant::now(), cpu_ms());
    let result = work();
    (result, [start.elapsed().as_secs_f64() * 1e3, cpu_ms() - start_cpu_ms])
}

/// Each node hangs from one of the `reach` before it, so a short reach makes long strings of pipe.
fn tree_and_shortcuts(reach: u32, shortcuts: u32, rng: &mut ChaCha8Rng) -> Graph {
    let mut links: Vec<_> =
        (1..NODES).map(|node| [node, rng.random_range(node.saturating_sub(reach)..node)]).collect();
    links.extend((0..shortcuts).map(|_| [(); 2].map(|()| rng.random_range(0..NODES))));
    Graph::from_links(links.iter().map(|[one, other]| (one.to_string(), other.to_string()))).unwrap()
}

/// Barabási–Albert: a random end of a random link is a node drawn in proportion to its degree.
fn hubs(rng: &mut ChaCha8Rng) -> Graph {
    let mut links = vec![[0, 1]];
    for node in 2..NODES {
        let targets = [(); 3].map(|()| *links.as_flattened().choose(rng).unwrap());
        links.extend(targets.map(|target| [node, target]));
    }
    Graph::from_links(links.iter().map(|[one, other]| (one.to_string(), other.to_string()))).unwrap()
}

/// Nodes scattered over a square, with `degree` others in range on average.
fn mesh(degree: f64, rng: &mut ChaCha8Rng) -> Graph {
    let side = (f64::from(NODES) * std::f64::consts::PI / degree).sqrt();
    let nodes =
        (0..NODES).map(|node| (node.to_string().into(), [(); 2].map(|()| rng.random_range(0.0..side))));
    Layout { nodes: nodes.collect(), ..Layout::default() }.graph(1.0).unwrap()
}

//! Links of unlike pace, several sources, and links that the graph lacks.

use geocert_schemas::graph::Layout;

use super::*;

const SIDE: u32 = 12;

/// A lattice whose links each have a mean delay of their own, from 15 to 135 ms.
fn uneven_links(rng: &mut ChaCha8Rng) -> Vec<(Node, Node, f64)> {
    let graph = lattice(SIDE);
    let links = graph.relays().flat_map(|a| graph.neighbors(a).iter().map(move |&b| (a, b)));
    let number = |node| graph.name(node).parse().unwrap();
    let links = links.filter(|(a, b)| a < b);
    links.map(|(a, b)| (number(a), number(b), 45.0 * 3_f64.powf(rng.random_range(-1.0..1.0)))).collect()
}

fn timed_graph(links: &[(Node, Node, f64)], is_known: bool) -> Graph {
    let mut builder = GraphBuilder::default();
    for &(a, b, ms) in links {
        builder.timed_link(&a.to_string(), &b.to_string(), is_known.then_some(ms)).unwrap();
    }
    builder.build().unwrap()
}

/// What every fifth node sees of a flood from these, whose hops vary by a fifth.
fn seen(links: &[(Node, Node, f64)], sources: &[Node], rng: &mut ChaCha8Rng) -> Vec<Sighting> {
    let nodes = links.iter().map(|link| link.0.max(link.1)).max().unwrap() as usize + 1;
    let mut arrivals_ms = vec![f64::INFINITY; nodes];
    sources.iter().for_each(|&source| arrivals_ms[source as usize] = 0.0);
    let hops: Vec<_> = links
        .iter()
        .map(|&(a, b, ms)| (a as usize, b as usize, Normal::new(ms, ms / 5.0).unwrap().sample(rng).abs()))
        .collect();
    for &(a, b, ms) in hops.iter().cycle().take(hops.len() * 60) {
        arrivals_ms[a] = arrivals_ms[a].min(arrivals_ms[b] + ms);
        arrivals_ms[b] = arrivals_ms[b].min(arrivals_ms[a] + ms);
    }
    let monitors = (0..nodes).step_by(5).filter(|&node| arrivals_ms[node].is_finite());
    monitors.map(|node| sighting(&node.to_string(), arrivals_ms[node])).collect()
}

/// Of so many floods: how many were named exactly, and how many were in the 90% set.
fn trial(
    links: &[(Node, Node, f64)],
    floods: u32,
    mut answer: impl FnMut(&[Sighting]) -> SourceReport,
) -> [u32; 2] {
    let (rng, mut counts) = (&mut ChaCha8Rng::seed_from_u64(floods.into()), [0; 2]);
    for _ in 0..floods {
        let source = 5 * rng.random_range(0..SIDE * SIDE / 5) + rng.random_range(1..5);
        let (report, name) = (answer(&seen(links, &[source], rng)), source.to_string());
        counts[0] += u32::from(report.source.as_ref() == Some(&name));
        counts[1] += u32::from(report.credible_set.contains(&name) || report.credible_set_size > 100);
    }
    counts
}

fn locator(graph: Graph) -> Locator {
    Locator::new(graph, &LocateSettings::default())
}

#[test]
fn known_delays_are_used_and_unknown_ones_are_allowed_for() {
    let links = uneven_links(&mut ChaCha8Rng::seed_from_u64(1));
    let [known, unknown] = [true, false].map(|is_known| {
        let mut locator = locator(timed_graph(&links, is_known));
        trial(&links, 60, |sightings| locator.locate("i", sightings))
    });
    assert!(known[0] >= unknown[0] + 10, "{known:?} {unknown:?}");
    assert!(known[1] >= 50 && unknown[1] >= 48, "{known:?} {unknown:?}");
}

#[test]
fn past_incidents_teach_the_paces_and_the_lesson_outlasts_the_locator() {
    let links = uneven_links(&mut ChaCha8Rng::seed_from_u64(2));
    let (graph, settings) = (timed_graph(&links, false), LocateSettings::default());
    let (mut naive, mut taught) = (locator(graph.clone()), locator(graph.clone()));
    trial(&links, 250, |sightings| taught.locate_and_learn("i", sightings));
    let mut heir = Locator::with_experience(graph, &settings, &taught.experience());
    let [before, after, inherited] =
        [&mut naive, &mut taught, &mut heir].map(|it| trial(&links, 80, |seen| it.locate("i", seen)));
    assert!(after[0] > before[0] && after[1] >= 64, "{before:?} {after:?}");
    assert_eq!(after, inherited);
}

#[test]
fn far_sources_are_each_named_and_one_is_not_split() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    let links: Vec<_> = uneven_links(rng).into_iter().map(|(a, b, _)| (a, b, 40.0)).collect();
    let mut locator = locator(timed_graph(&links, false));
    for sources in [&[67][..], &[26, 117], &[26, 33, 114]] {
        let is_near = |name: &String, source: u32| {
            let node: u32 = name.parse().unwrap();
            (node % SIDE).abs_diff(source % SIDE) + (node / SIDE).abs_diff(source / SIDE) <= 2
        };
        let is_right = |_: &u32| {
            let report = locator.locate("i", &seen(&links, sources, rng));
            assert_eq!(
                (report.sources.first(), report.sources.len()),
                (report.source.as_ref(), report.source_probabilities.len())
            );
            report.sources.len() == sources.len()
                && sources.iter().all(|&it| report.sources.iter().any(|name| is_near(name, it)))
        };
        let right = (0..20).filter(is_right).count();
        assert!(right >= 16, "{right} of 20 for {sources:?}");
    }
}

#[test]
fn the_probabilities_own_to_links_that_the_graph_lacks() {
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    let mut links: Vec<_> = (1..SIDE * SIDE).map(|node| (node, rng.random_range(0..node), 40.0)).collect();
    links.extend((0..200).map(|_| (rng.random_range(0..72), rng.random_range(72..SIDE * SIDE), 40.0)));
    let mut locator = locator(timed_graph(&links[..links.len() * 4 / 5], false));
    let [exact, in_set] = trial(&links, 60, |sightings| locator.locate("i", sightings));
    assert!(exact < 48 && in_set >= 48, "{exact} exact, {in_set} in the set");
}

/// Of 20 incidents with 100 monitors: how many 90% sets held the source, and their sizes in all.
fn credible_sets(graph: &Graph, rng: &mut ChaCha8Rng) -> (u32, u32) {
    let mut locator = locator(graph.clone());
    let reports = (0..20).map(|_| incident(graph, 100, rng)).map(|(source, sightings)| {
        let report = locator.locate("i", &sightings);
        (u32::from(report.credible_set.contains(&source)), report.credible_set_size)
    });
    reports.fold((0, 0), |sums, each| (sums.0 + each.0, sums.1 + each.1))
}

#[test]
fn a_search_that_runs_out_of_work_does_not_rule_out_what_it_left() {
    let rng = &mut ChaCha8Rng::seed_from_u64(5);
    let nodes =
        (0..3_000).map(|node| (node.to_string().into(), [(); 2].map(|()| rng.random_range(0.0..16.0))));
    let dense_mesh = Layout { nodes: nodes.collect(), ..Layout::default() }.graph(1.0).unwrap();
    let (in_set, sizes) = credible_sets(&dense_mesh, rng);
    assert!(in_set >= 17 && sizes < 20 * 20, "{in_set} in sets of {sizes} in all");
}

#[test]
fn the_set_does_not_take_in_a_hubs_many_neighbours() {
    let rng = &mut ChaCha8Rng::seed_from_u64(5);
    let links = (1..1_000).flat_map(|node| [(node, node % 10), (node, rng.random_range(0..node))]);
    let hubs = Graph::from_links(links.map(|(a, b)| (a.to_string(), b.to_string()))).unwrap();
    let (in_set, sizes) = credible_sets(&hubs, rng);
    assert!(in_set >= 17 && sizes < 20 * 5, "{in_set} in sets of {sizes} in all");
}

//! The graph from neighbour lists, and whom an answer on it puts in quarantine.

use geocert_schemas::{Position, Settings, names};

use super::*;
use crate::Neighborhood;

fn told(device: &str, east_m: f64, heard: &[&str], second: i64) -> Neighborhood {
    let mut heard: Vec<_> = heard.iter().map(|name| names::key(name)).collect();
    heard.sort_unstable();
    let at = Position { lat: 42.0, lon: 8.0 }.moved_m([east_m, 0.0]);
    Neighborhood {
        key: names::key(device),
        device: device.into(),
        time: Timestamp::from_seconds(START_S + second),
        at,
        heard,
    }
}

fn links(mesh: &Mesh) -> Vec<String> {
    let graph = &mesh.graph(&Settings::default()).unwrap();
    let pairs =
        graph.relays().flat_map(|a| graph.neighbors(a).iter().map(move |&b| (graph.name(a), graph.name(b))));
    let mut links: Vec<_> = pairs.filter(|(a, b)| a < b).map(|(a, b)| format!("{a}-{b}")).collect();
    links.sort();
    links
}

#[test]
fn a_liar_can_neither_make_a_shortcut_nor_hide() {
    let mut mesh = Mesh::default();
    assert!(mesh.graph(&Settings::default()).is_none());
    for word in [
        told("a", 0.0, &["b", "d", "walker"], 0),
        told("b", 80.0, &[], 0),
        told("c", 160.0, &["b", "d"], 0),
        told("d", 400.0, &["c"], 0),
        told("d", 400.0, &["a"], -5),
    ] {
        mesh.add(word);
    }
    assert_eq!(links(&mesh), ["a-b", "b-c", "c-d"]);
    mesh.erase(&[names::key("d")]);
    assert_eq!(links(&mesh), ["a-b", "b-c"]);
}

#[test]
fn a_silent_device_stays_for_as_long_as_others_hear_it() {
    let mut mesh = Mesh::default();
    [
        told("a", 0.0, &["b"], 0),
        told("b", 80.0, &["a", "c"], 0),
        told("c", 160.0, &["b"], 0),
        told("a", 0.0, &["b"], 9000),
    ]
    .into_iter()
    .for_each(|word| mesh.add(word));
    mesh.prune(&Settings::default());
    assert_eq!(links(&mesh), ["a-b"]);
}

#[test]
fn only_a_sure_answer_on_a_graph_that_has_its_monitors_puts_a_source_in_quarantine() {
    let (mut settings, mut tracer) = (Settings::default(), Tracer::default());
    settings.locate.quarantine_s = 60.0;
    let mut seen: Vec<_> =
        (0..8).map(|leg| sighting(&format!("{leg}.3"), if leg == 0 { 80.0 } else { 160.0 })).collect();
    seen.extend((0..8).map(|leg| sighting(&format!("{leg}.2"), if leg == 0 { 40.0 } else { 120.0 })));
    assert_eq!(tracer.answer(None, &settings, "i", &seen, false).status, SourceStatus::UnknownMonitors);
    tracer.hear(told("hub", 0.0, &[], 0), &settings);
    for (leg, step) in (0..8).flat_map(|leg| (1..4).map(move |step| (leg, step))) {
        let inner = if step == 1 { "hub".to_owned() } else { format!("{leg}.{}", step - 1) };
        tracer.hear(told(&format!("{leg}.{step}"), 0.0, &[&inner], 0), &settings);
    }
    let mut quarantined =
        |settings: &Settings, seen: &[Sighting]| tracer.answer(None, settings, "i", seen, false).quarantined;
    assert_eq!(quarantined(&settings, &seen), ["0.1"]);
    assert!(quarantined(&Settings::default(), &seen).is_empty(), "by default it is only shown");
    assert!(quarantined(&settings, &seen[..2]).is_empty(), "two monitors leave it in doubt");
    seen.extend(["x", "y"].map(|stranger| sighting(stranger, 10.0)));
    assert!(quarantined(&settings, &seen).is_empty(), "the source may be among what the graph lacks");
}

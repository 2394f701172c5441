//! One incident's sightings, checked against the graph.

use std::collections::BTreeMap;

use geocert_schemas::graph::{Graph, Node};
use geocert_schemas::{Sighting, SourceReport, SourceStatus, Timestamp};

use super::listed::names;

/// A monitor's first receipt.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(super) struct Receipt {
    pub time: Timestamp,
    pub monitor: Node,
}

impl Receipt {
    pub(super) fn ms_since(self, other: Self) -> f64 {
        self.time.seconds_since(other.time) * 1e3
    }
}

/// Sightings that one flood can explain.
pub(super) struct Incident {
    /// At least two, earliest first, all within reach of every candidate.
    pub receipts: Vec<Receipt>,
    /// The relays of the part of the graph in which it was seen.
    pub candidates: Vec<Node>,
    /// Monitors that saw it in other parts.
    pub strays: Vec<Node>,
}

impl Incident {
    /// Notes in `report` what the sightings are. Where there is nothing to locate, its status says why.
    pub(super) fn gather(
        graph: &Graph,
        parts: &[u32],
        sightings: &[Sighting],
        report: &mut SourceReport,
    ) -> Option<Self> {
        let (mut receipts, mut unknown) = (Vec::new(), Vec::new());
        for (time, name) in first_receipts(sightings) {
            match graph.node(name) {
                Some(monitor) => receipts.push(Receipt { time, monitor }),
                None => unknown.push(name),
            }
        }
        report.time = sightings.iter().map(|sighting| sighting.time).min().unwrap_or_default();
        report.sightings = receipts.len() as u32;
        report.unknown_monitors = names(unknown.iter().copied());
        if receipts.len() < 2 {
            let knows_none = receipts.is_empty() && !unknown.is_empty();
            report.status =
                if knows_none { SourceStatus::UnknownMonitors } else { SourceStatus::TooFewSightings };
            return None;
        }
        let incident = Self::in_one_part(graph, parts, &receipts);
        if incident.is_none() {
            report.status = SourceStatus::SplitGraph;
        }
        incident
    }

    /// The incident in the part that three quarters of the monitors hear, if there is such a part.
    fn in_one_part(graph: &Graph, parts: &[u32], receipts: &[Receipt]) -> Option<Self> {
        let parts_heard = |monitor: Node| {
            let relays = if graph.is_relay(monitor) { &[monitor] } else { graph.neighbors(monitor) };
            let mut heard: Vec<u32> = relays.iter().map(|&relay| parts[relay as usize]).collect();
            heard.sort_unstable();
            heard.dedup();
            heard
        };
        let mut counts = BTreeMap::<u32, usize>::new();
        for part in receipts.iter().flat_map(|receipt| parts_heard(receipt.monitor)) {
            *counts.entry(part).or_default() += 1;
        }
        let (&part, &count) = counts.iter().max_by_key(|&(_, count)| count)?;
        if 4 * count < 3 * receipts.len() || counts.values().filter(|&&other| other == count).count() > 1 {
            return None;
        }
        let (receipts, strays): (Vec<Receipt>, Vec<Receipt>) =
            receipts.iter().partition(|receipt| parts_heard(receipt.monitor).contains(&part));
        Some(Self {
            receipts,
            candidates: graph.relays().filter(|&relay| parts[relay as usize] == part).collect(),
            strays: strays.iter().map(|receipt| receipt.monitor).collect(),
        })
    }
}

/// The answer while no graph has been learned.
pub(super) fn without_graph(incident: &str, sightings: &[Sighting]) -> SourceReport {
    let firsts = first_receipts(sightings);
    SourceReport {
        incident: incident.to_owned(),
        time: firsts.first().map(|&(time, _)| time).unwrap_or_default(),
        status: SourceStatus::UnknownMonitors,
        unknown_monitors: names(firsts.iter().map(|&(_, monitor)| monitor)),
        ..SourceReport::default()
    }
}

/// Each monitor's earliest time, earliest first.
fn first_receipts(sightings: &[Sighting]) -> Vec<(Timestamp, &str)> {
    let mut firsts: Vec<_> =
        sightings.iter().map(|sighting| (sighting.time, sighting.monitor.as_str())).collect();
    firsts.sort_unstable_by_key(|&(time, monitor)| (monitor, time));
    firsts.dedup_by_key(|&mut (_, monitor)| monitor);
    firsts.sort_unstable();
    firsts.truncate(Sighting::MAX_PER_INCIDENT);
    firsts
}

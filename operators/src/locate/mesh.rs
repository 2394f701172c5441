//! The graph of the certified devices that stay put, from their own neighbour lists.

use std::collections::{BTreeMap, BTreeSet};

use geocert_schemas::graph::{Graph, GraphBuilder, Layout, MAX_NODES};
use geocert_schemas::{DeviceKey, Settings, Timestamp};
use serde::{Deserialize, Serialize};

use crate::verify::LISTS_A_TELLING;
use crate::{Neighborhood, versioned};

/// A device's own word counts until it has failed to tell this many times, or for this long if that is longer.
const MISSED_TELLINGS: f64 = 4.0;
const MIN_MEMORY_S: f64 = 3600.0;

/// What each device last told.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(remote = "Self")]
pub struct Mesh {
    nodes: BTreeMap<DeviceKey, Neighborhood>,
    /// The time of the latest.
    now: Timestamp,
    /// When those that had gone were last dropped.
    pruned: Timestamp,
}

versioned!(Mesh = 1);

fn memory_s(settings: &Settings) -> f64 {
    (MISSED_TELLINGS * f64::from(LISTS_A_TELLING) * settings.devices.report_interval_s).max(MIN_MEMORY_S)
}

impl Mesh {
    /// Takes a device's word, in any order.
    pub fn add(&mut self, told: Neighborhood) {
        self.now = self.now.max(told.time);
        let is_news =
            self.nodes.get(&told.key).map_or(self.nodes.len() < MAX_NODES, |known| known.time <= told.time);
        if is_news {
            self.nodes.insert(told.key, told);
        }
    }

    /// Takes all that another has been told.
    pub fn join(&mut self, other: Self) {
        other.nodes.into_values().for_each(|told| self.add(told));
    }

    /// Now and then, drops those that have gone.
    pub(super) fn prune(&mut self, settings: &Settings) {
        if self.now.seconds_since(self.pruned) > memory_s(settings) {
            let present = self.present(settings);
            self.nodes.retain(|key, _| present.contains(key));
            self.pruned = self.now;
        }
    }

    /// Forgets these devices, whose keys are in order.
    pub(super) fn erase(&mut self, keys: &[DeviceKey]) {
        self.nodes.retain(|key, _| keys.binary_search(key).is_err());
        self.nodes.values_mut().for_each(|node| node.heard.retain(|key| keys.binary_search(key).is_err()));
    }

    fn speaking(&self, settings: &Settings) -> impl Iterator<Item = &Neighborhood> {
        let oldest = self.now.minus_s(memory_s(settings));
        self.nodes.values().filter(move |node| node.time >= oldest)
    }

    /// One that has fallen silent, as in quarantine, still passes floods on for as long as others hear it.
    fn present(&self, settings: &Settings) -> BTreeSet<DeviceKey> {
        let heard = self.speaking(settings).flat_map(|node| node.heard.iter().chain([&node.key]));
        heard.filter(|key| self.nodes.contains_key(key)).copied().collect()
    }

    /// `None` if no device has told anything. Two are linked if each hears the other, or one does and they are in
    /// range. So a liar can neither make a shortcut nor hide by listing nobody.
    pub fn graph(&self, settings: &Settings) -> Option<Graph> {
        let (mut builder, range_m) = (GraphBuilder::default(), settings.link_range_m());
        for node in self.speaking(settings) {
            builder.node(&node.device).ok()?;
            for other in node.heard.iter().filter_map(|key| self.nodes.get(key)) {
                if other.heard.binary_search(&node.key).is_ok() || other.at.distance_m(node.at) <= range_m {
                    let _beyond_the_limit = builder.link(&node.device, &other.device);
                }
            }
        }
        builder.build().ok()
    }

    /// Where the nodes of one of its graphs stand.
    pub fn layout(&self, graph: &Graph) -> Layout {
        let nodes = || self.nodes.values().filter(|node| graph.node(&node.device).is_some());
        let origin = nodes().next().map(|node| node.at);
        let place = |node: &Neighborhood| Some((node.device.clone(), origin?.offset_m(node.at)));
        Layout { nodes: nodes().filter_map(place).collect(), listeners: Vec::new(), origin }
    }
}

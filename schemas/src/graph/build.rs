//! Putting a graph together from named nodes and links.

use foldhash::HashMap;

use super::{Graph, GraphError, MAX_LINKS, MAX_NODES, Node};
use crate::Name;
use crate::limits::MAX_NAME_BYTES;

/// Collects nodes and links in any order, and refuses them as soon as a limit is passed.
#[derive(Clone, Debug, Default)]
pub struct GraphBuilder {
    /// Whether each node is a listener, and its name: the order in which nodes are finally numbered.
    nodes: Vec<(bool, Name)>,
    numbers: HashMap<Name, Node>,
    /// Each with its delay, or NaN.
    links: Vec<([Node; 2], f32)>,
}

/// From a timestamp's tick to a day.
const DELAYS_MS: std::ops::RangeInclusive<f64> = 0.001..=86_400_000.0;

impl GraphBuilder {
    /// Adds a node if it is new. It is a relay unless [`GraphBuilder::listener`] names it.
    pub fn node(&mut self, name: &str) -> Result<(), GraphError> {
        self.number(name).map(drop)
    }

    /// Adds a node that hears its neighbours and passes nothing on.
    pub fn listener(&mut self, name: &str) -> Result<(), GraphError> {
        let node = self.number(name)?;
        self.nodes[node as usize].0 = true;
        Ok(())
    }

    /// Links two nodes both ways, adding them if they are new.
    pub fn link(&mut self, one: &str, other: &str) -> Result<(), GraphError> {
        self.timed_link(one, other, None)
    }

    /// The same, with the link's mean delay if that is known. Of a repeated link's delays the least counts.
    pub fn timed_link(&mut self, one: &str, other: &str, delay_ms: Option<f64>) -> Result<(), GraphError> {
        if let Some(delay_ms) = delay_ms.filter(|ms| !(0.0..=*DELAYS_MS.end()).contains(ms)) {
            return Err(GraphError::invalid(format_args!(
                "`delay_ms` is {delay_ms}, but must be from 0 to {}; leave it empty where it is not known",
                DELAYS_MS.end()
            )));
        }
        if self.links.len() == MAX_LINKS {
            return Err(GraphError::invalid(format_args!("the graph has more than {MAX_LINKS} links")));
        }
        let link = [self.number(one)?, self.number(other)?];
        self.links.push((link, delay_ms.map_or(f32::NAN, |ms| ms.max(*DELAYS_MS.start()) as f32)));
        Ok(())
    }

    /// The graph. It must have a relay.
    pub fn build(mut self) -> Result<Graph, GraphError> {
        let relay_count = self.nodes.iter().filter(|(is_listener, _)| !is_listener).count();
        if relay_count == 0 {
            return Err(GraphError::invalid("the graph has no node that passes traffic on"));
        }
        self.nodes.sort_unstable();
        let mut renumbered = vec![0; self.nodes.len()];
        for (node, (_, name)) in (0..).zip(&self.nodes) {
            if let Some(number) = self.numbers.get_mut(name) {
                renumbered[std::mem::replace(number, node) as usize] = node;
            }
        }
        let mut arcs: Vec<([Node; 2], f32)> = (self.links.into_iter())
            .map(|(link, delay_ms)| (link.map(|node| renumbered[node as usize]), delay_ms))
            .filter(|&([one, other], _)| one != other && (one.min(other) as usize) < relay_count)
            .flat_map(|([one, other], delay_ms)| [([one, other], delay_ms), ([other, one], delay_ms)])
            .collect();
        // NaN sorts last.
        arcs.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        arcs.dedup_by_key(|(arc, _)| *arc);
        let has_delays = arcs.iter().any(|(_, delay_ms)| !delay_ms.is_nan());
        Ok(Graph {
            starts: (0..=self.nodes.len() as Node)
                .map(|node| arcs.partition_point(|&([from, _], _)| from < node) as u32)
                .collect(),
            neighbors: arcs.iter().map(|&([_, to], _)| to).collect(),
            delays_ms: arcs.iter().filter(|_| has_delays).map(|&(_, delay_ms)| delay_ms).collect(),
            names: self.nodes.into_iter().map(|(_, name)| name).collect(),
            numbers: self.numbers,
            other: None,
            relay_count,
        })
    }

    fn number(&mut self, name: &str) -> Result<Node, GraphError> {
        if let Some(&node) = self.numbers.get(name) {
            return Ok(node);
        }
        if name.is_empty() || name.len() > MAX_NAME_BYTES {
            return Err(GraphError::invalid(format_args!(
                "a node's name has {} bytes, but must have from 1 to {MAX_NAME_BYTES}",
                name.len()
            )));
        }
        if self.nodes.len() == MAX_NODES {
            return Err(GraphError::invalid(format_args!("the graph has more than {MAX_NODES} nodes")));
        }
        let node = self.nodes.len() as Node;
        self.nodes.push((false, name.into()));
        self.numbers.insert(name.into(), node);
        Ok(node)
    }
}

impl Graph {
    /// The graph of these links between relays.
    pub fn from_links<S: AsRef<str>>(links: impl IntoIterator<Item = (S, S)>) -> Result<Self, GraphError> {
        let mut builder = GraphBuilder::default();
        for (one, other) in links {
            builder.link(one.as_ref(), other.as_ref())?;
        }
        builder.build()
    }
}

/// A delay as GML and GraphML spell it.
pub(super) fn delay_ms(text: &str) -> Result<Option<f64>, GraphError> {
    let wrong = |_| GraphError::invalid(format_args!("`delay_ms` is `{text:.40}`, which is not a number"));
    let text = Some(text.trim()).filter(|text| !is_no_value(text));
    text.map(str::parse).transpose().map_err(wrong)
}

/// What programs write for a value that they lack.
pub(super) fn is_no_value(text: &str) -> bool {
    ["", "-", "na", "n/a", "nan", "null", "none"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

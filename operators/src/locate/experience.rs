//! What past incidents tell of the links' paces.
//!
//! Each link's lasting delay has a mean and a variance, which a Kalman filter without cross terms moves towards
//! what an incident's times ask for. The learned paces are used only while they predict better than the given ones.

use geocert_schemas::DeviceKey;
use geocert_schemas::graph::{Graph, Node};
use serde::{Deserialize, Serialize};

use super::arrival::Predictor;
use super::delay::DelayPrior;
use super::distances::Network;
use super::fit::{fit, pulls};
use super::incident::Receipt;
use super::paces::{Pace, Paces};
use crate::versioned;

/// Of the variance of a link whose delay is not given, this share is taken to last from one flood to the next.
const LASTING_SHARE: f32 = 0.75;
/// And of one whose delay is given.
const LASTING_SHARE_OF_TIMED: f32 = 0.2;
/// Links change, so one is never taken to be known better than this.
const MIN_UNCERTAINTY: f32 = 0.03;
/// The least and the greatest mean that is learned, in hops.
const MEANS: [f32; 2] = [0.1, 1e3];
/// The source may be a node or two off, so links this near to it learn nothing.
const UNSURE_HOPS: f32 = 1.5;
/// The learned paces are used while they lead by this logarithm of a likelihood.
const MIN_LEAD: f32 = 20.0;
/// The lead is that of about this many of the latest incidents.
const LEAD_INCIDENTS: f32 = 50.0;
/// New paces need new distances, so they are taken up after so many incidents, and later less often.
const PERIODS: [u32; 2] = [4, 64];
/// On a large graph they wait for one incident for so many nodes.
const NODES_AN_INCIDENT: u32 = 300;
/// Fewer times tell nothing beyond the source, the start and the delay.
const MIN_RECEIPTS: usize = 6;
/// A larger graph learns nothing, since its state would be too large to store often.
const MAX_LINKS: usize = 500_000;

/// A flood with one source.
pub(super) struct Lesson {
    pub source: Node,
    pub receipts: Vec<Receipt>,
    pub spread: f64,
}

/// What a locator has learned, in a form that outlasts a change of its graph. It holds no names.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(remote = "Self")]
pub(super) struct Experience {
    /// In the order of their keys, each as it stands and as it was last taken up.
    links: Vec<(u64, [Link; 2])>,
    is_adopted: bool,
    progress: Progress,
}

versioned!(Experience = 1);

/// Each arc's number, with a key for its link. A link whose given delay changes is a new one.
fn keyed_arcs(graph: &Graph) -> impl Iterator<Item = (usize, u64)> + '_ {
    let key = |node| DeviceKey::of(graph.name(node)).0;
    (0..graph.node_count() as Node).flat_map(move |node| {
        graph.arcs(node).zip(graph.neighbors(node)).map(move |(arc, &next)| {
            let delay = graph.delay_ms(arc).map_or(0, f32::to_bits);
            (arc, key(node).wrapping_add(key(next)) ^ u64::from(delay))
        })
    })
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
struct Link {
    mean: f32,
    /// The variance of that mean, in the units of a pace's.
    uncertainty: f32,
}

/// What a locator has learned, arc by arc.
#[derive(Clone, Debug, Default)]
pub(super) struct Learned {
    links: Vec<Link>,
    /// As they stood when they were last taken up. Empty while the given paces are used.
    adopted: Vec<Link>,
    progress: Progress,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
struct Progress {
    incidents: u32,
    adopted_after: u32,
    lead: f32,
}

fn lasting_share(graph: &Graph, arc: usize) -> f32 {
    if graph.delay_ms(arc).is_some() { LASTING_SHARE_OF_TIMED } else { LASTING_SHARE }
}

fn unlearned(graph: &Graph, given: &Paces) -> Vec<Link> {
    let link = |arc| Link {
        mean: given.of(arc).mean,
        uncertainty: lasting_share(graph, arc) * given.of(arc).variance,
    };
    (0..2 * graph.link_count()).map(link).collect()
}

fn paces(links: &[Link], graph: &Graph, given: &Paces) -> Paces {
    let pace = |(arc, link): (usize, &Link)| {
        let jitter = (1.0 - lasting_share(graph, arc)) * given.of(arc).variance;
        Pace { mean: link.mean, variance: jitter + link.uncertainty }
    };
    Paces(links.iter().enumerate().map(pace).collect())
}

impl Learned {
    /// What is known of links that the graph lacks is dropped.
    pub(super) fn from_experience(experience: &Experience, graph: &Graph, given: &Paces) -> Self {
        if experience.progress.incidents == 0 || graph.link_count() > MAX_LINKS {
            return Self::default();
        }
        let (mut links, mut adopted) = (unlearned(graph, given), unlearned(graph, given));
        for (arc, key) in keyed_arcs(graph) {
            if let Ok(place) = experience.links.binary_search_by_key(&key, |&(key, _)| key) {
                [links[arc], adopted[arc]] = experience.links[place].1;
            }
        }
        Self {
            links,
            adopted: if experience.is_adopted { adopted } else { Vec::new() },
            progress: experience.progress,
        }
    }

    pub(super) fn experience(&self, graph: &Graph, given: &Paces) -> Experience {
        let mut links = Vec::new();
        if !self.links.is_empty() {
            let fresh = unlearned(graph, given);
            let changed = keyed_arcs(graph).filter(|&(arc, _)| self.links[arc] != fresh[arc]);
            links.extend(
                changed.map(|(arc, key)| {
                    (key, [self.links[arc], *self.adopted.get(arc).unwrap_or(&fresh[arc])])
                }),
            );
        }
        links.sort_by_key(|&(key, _)| key);
        links.dedup_by_key(|&mut (key, _)| key);
        Experience { links, is_adopted: !self.adopted.is_empty(), progress: self.progress }
    }

    /// The paces to locate by, unless those are the given ones.
    pub(super) fn paces(&self, graph: &Graph, given: &Paces) -> Option<Paces> {
        (!self.adopted.is_empty()).then(|| paces(&self.adopted, graph, given))
    }

    /// Says whether the paces to locate by have changed.
    pub(super) fn learn(&mut self, network: &Network<'_>, given: &Paces, lesson: &Lesson) -> bool {
        let is_telling = lesson.receipts.len() >= MIN_RECEIPTS && network.graph.link_count() <= MAX_LINKS;
        let Some(gain) = is_telling.then(|| self.update(network, given, lesson)).flatten() else {
            return false;
        };
        let Progress { incidents, adopted_after, lead } = &mut self.progress;
        *lead += gain.clamp(-MIN_LEAD, MIN_LEAD) - *lead / LEAD_INCIDENTS;
        *incidents = incidents.saturating_add(1);
        let period = (*incidents / 8).max(network.graph.node_count() as u32 / NODES_AN_INCIDENT);
        let is_due = *incidents - *adopted_after >= period.clamp(PERIODS[0], PERIODS[1]);
        if !is_due || (*lead < MIN_LEAD && self.adopted.is_empty()) {
            return false;
        }
        *adopted_after = *incidents;
        self.adopted = if *lead < MIN_LEAD { Vec::new() } else { self.links.clone() };
        true
    }

    /// Returns how much better than the given paces its own had predicted the flood, as a log likelihood.
    fn update(&mut self, network: &Network<'_>, given: &Paces, lesson: &Lesson) -> Option<f32> {
        let (&Lesson { source, ref receipts, spread }, graph) = (lesson, network.graph);
        if self.links.is_empty() {
            self.links = unlearned(graph, given);
        }
        let times_ms: Vec<f64> = receipts.iter().map(|receipt| receipt.ms_since(receipts[0])).collect();
        let fit = |prediction| fit(prediction, &times_ms, &DelayPrior::new(None, None));
        let mut predictor = Predictor::new(network, receipts.iter().map(|receipt| receipt.monitor).collect());
        let by_given = predictor.predict_by(given, source, spread, false)?;
        let prediction = predictor.predict_by(&paces(&self.links, graph, given), source, spread, true)?;
        let fitted = fit(&prediction);
        let gain = (fitted.evidence.log_likelihood - fit(&by_given).evidence.log_likelihood) as f32;
        let pulls = gain.is_finite().then(|| pulls(&prediction, &times_ms, &fitted))?;
        predictor.each_inflow(|inflow| {
            let (pull, information) = pulls.along(inflow.reach);
            for &(from, arc, chance) in
                inflow.arcs.iter().filter(|_| inflow.hops > UNSURE_HOPS && pull.is_finite())
            {
                let link = self.links[arc].pulled(chance * pull as f32, chance * chance * information as f32);
                let back = graph
                    .neighbors(from)
                    .binary_search(&inflow.node)
                    .map(|place| graph.arcs(from).start + place);
                back.into_iter().chain([arc]).for_each(|arc| self.links[arc] = link);
            }
        });
        Some(gain)
    }
}

impl Link {
    /// By the slope and the curvature of a log likelihood. One flood can at most halve or double it.
    fn pulled(self, pull: f32, information: f32) -> Self {
        let Self { mean, uncertainty } = self;
        Self {
            mean: (mean + (uncertainty * pull).clamp(-0.5 * mean, mean)).clamp(MEANS[0].min(mean), MEANS[1]),
            uncertainty: (uncertainty * (1.0 - uncertainty * information)).max(MIN_UNCERTAINTY),
        }
    }
}

//! From likelihoods to the answer: probabilities, ties and the 90% set.

use std::collections::{BTreeMap, BTreeSet};

use geocert_schemas::graph::{Graph, Node};
use geocert_schemas::{Candidate, SourceReport, SourceStatus};
use libm::{exp, log};

use super::clocks::Screened;
use super::delay::{Evidence, log_sum_exp};
use super::incident::Incident;
use super::listed::{MAX_LISTED, names};
use super::screen;

/// This many candidates are listed even if fewer make up the 90% set.
const MIN_CANDIDATES: usize = 10;
const CREDIBLE_PROBABILITY: f64 = 0.9;
/// Log likelihoods this close are equal but for the approximations in them.
const TIE_MARGIN: f64 = 0.01;

/// An estimator's result.
pub(super) struct Posterior {
    /// For each candidate that was fitted in full, the fit and the monitors that it disbelieves.
    pub fits: BTreeMap<Node, (Evidence, Vec<Node>)>,
    /// Those that it would have fitted next, had its work not run out.
    pub unreached: BTreeSet<Node>,
    /// What its log likelihoods are worth, from 0 to 1.
    pub weight: f64,
}

/// What is known of an incident before an estimator runs.
pub(super) struct Scene<'a> {
    pub graph: &'a Graph,
    pub incident: &'a Incident,
    pub screened: &'a Screened,
    pub anchors: &'a [Node],
}

impl Scene<'_> {
    pub(super) fn describe(&self, posterior: &Posterior, monitor_weight: f64, report: &mut SourceReport) {
        let scores = self.scores(posterior, monitor_weight);
        let total = log_sum_exp(scores.iter().map(|&(_, score)| score));
        let (mut ranked, mut rest, mut covered) = (Vec::new(), scores.as_slice(), 0.0);
        while let Some(&(_, top)) =
            rest.first().filter(|_| covered < CREDIBLE_PROBABILITY || ranked.len() < MIN_CANDIDATES)
        {
            let (tie, later) =
                rest.split_at(rest.partition_point(|&(_, score)| score >= top - TIE_MARGIN).max(1));
            let probability =
                tie.iter().map(|&(_, score)| exp(score - total)).sum::<f64>() / tie.len() as f64;
            let rank = ranked.len() as u32 + 1;
            for &(node, _) in tie {
                report.credible_set_size += u32::from(covered < CREDIBLE_PROBABILITY);
                covered += probability;
                ranked.push((node, probability, rank));
            }
            rest = later;
        }
        report.candidates = (ranked.iter().take(MAX_LISTED))
            .map(|&(node, probability, rank)| Candidate {
                node: self.graph.name(node).to_owned(),
                probability: cut(probability, 1e6),
                rank,
            })
            .collect();
        let nodes = || ranked.iter().map(|&(node, ..)| self.graph.name(node));
        report.source = nodes().next().map(str::to_owned);
        report.sources = names(nodes().take(1));
        report.source_probabilities = report.candidates.iter().take(1).map(|it| it.probability).collect();
        report.credible_set = names(nodes().take(report.credible_set_size as usize));
        report.tied = names(nodes().take(ranked.partition_point(|&(.., rank)| rank == 1)).skip(1));
        report.status = if report.tied.is_empty() { SourceStatus::Located } else { SourceStatus::Tied };
        self.describe_fit(posterior.fits.get(&self.anchors[scores[0].0 as usize]), report);
    }

    /// Every candidate's log posterior but for a constant, best first.
    fn scores(&self, posterior: &Posterior, monitor_weight: f64) -> Vec<(Node, f64)> {
        let mut scores = vec![f64::NEG_INFINITY; self.graph.node_count()];
        self.screened.ranked.iter().for_each(|&(node, score)| scores[node as usize] = score);
        // The screen speaks for the candidates that were not fitted, on a scale on which it agrees
        // with the fits about the total of those that were.
        if !posterior.fits.is_empty() {
            let fitted = posterior.fits.values().map(|(evidence, _)| evidence.log_likelihood);
            let best = fitted.clone().fold(f64::NEG_INFINITY, f64::max);
            let shift = log_sum_exp(posterior.fits.keys().map(|&node| scores[node as usize]))
                - log_sum_exp(fitted.map(|score| score - best));
            let top =
                posterior.fits.keys().map(|&node| scores[node as usize]).fold(f64::NEG_INFINITY, f64::max);
            let worth = screen::worth(self.screened.trusted.len());
            for &node in &posterior.unreached {
                scores[node as usize] = top + worth * (scores[node as usize] - top);
            }
            for (&node, (evidence, _)) in &posterior.fits {
                scores[node as usize] = (evidence.log_likelihood - best) + shift;
            }
        }
        scores.iter_mut().for_each(|score| *score *= posterior.weight);
        let mut log_priors = vec![0.0; self.graph.node_count()];
        self.incident
            .receipts
            .iter()
            .for_each(|receipt| log_priors[receipt.monitor as usize] = log(monitor_weight));
        let anchor = |node: Node| self.anchors[node as usize];
        let mut scores: Vec<(Node, f64)> = (self.incident.candidates.iter())
            .map(|&node| (node, scores[anchor(node) as usize] + log_priors[node as usize]))
            .collect();
        // Of equals, the node that the others hang from is the place to start looking.
        scores.sort_by(|a, b| b.1.total_cmp(&a.1).then((anchor(a.0) != a.0).cmp(&(anchor(b.0) != b.0))));
        scores
    }

    fn describe_fit(&self, fit: Option<&(Evidence, Vec<Node>)>, report: &mut SourceReport) {
        let mut believed: BTreeSet<Node> =
            self.screened.trusted.iter().map(|receipt| receipt.monitor).collect();
        if let Some((evidence, disbelieved)) = fit {
            believed.retain(|monitor| !disbelieved.contains(monitor));
            report.hop_delay_ms = Some((evidence.delay_ms * 1e3).round() / 1e3);
            report.jitter_ms = Some((evidence.delay_ms * evidence.spread * 1e3).round() / 1e3);
        }
        let receipts = &self.incident.receipts;
        let monitors =
            receipts.iter().map(|receipt| receipt.monitor).chain(self.incident.strays.iter().copied());
        report.suspect_monitors = names(
            monitors.filter(|monitor| !believed.contains(monitor)).map(|monitor| self.graph.name(monitor)),
        );
        report.sightings = believed.len() as u32;
        if let Some(first) = receipts.iter().find(|receipt| believed.contains(&receipt.monitor)) {
            report.time = first.time;
        }
    }
}

/// Adds a further source's own report to that of the first. `share` is how much of its probability stands.
pub(super) fn join(report: &mut SourceReport, other: SourceReport, share: f64) {
    for (node, probability) in other.sources.into_iter().zip(other.source_probabilities) {
        if !report.sources.contains(&node) {
            report.sources.push(node);
            report.source_probabilities.push(cut(share * probability, 1e6));
        }
    }
    (report.time, report.sightings) = (report.time.min(other.time), report.sightings + other.sightings);
    report.suspect_monitors.extend(other.suspect_monitors);
    report.suspect_monitors.truncate(MAX_LISTED);
}

/// Rounds down, so that probabilities never add up to more than one.
fn cut(number: f64, scale: f64) -> f64 {
    (number * scale).floor() / scale
}

//! From an incident's receipts to its report, whether it has one source or several.

use geocert_schemas::SourceReport;
use geocert_schemas::settings::EstimatorName;

use super::delay::DelayPrior;
use super::distances::Network;
use super::experience::Lesson;
use super::incident::Incident;
use super::misfit::Misfit;
use super::report::{self, Scene};
use super::{clocks, pendant, pinto, search, several};

/// A source with fewer monitors of its own goes by the delays that suit all the sources.
const MONITORS_FOR_OWN_DELAYS: usize = 16;
/// A source that starts late keeps this share of its probability, since a link that the graph lacks looks the same.
const SHARE_OF_LATECOMER: f64 = 0.5;

pub(super) struct Inquiry<'a> {
    pub network: &'a Network<'a>,
    pub estimator: EstimatorName,
    pub prior: &'a DelayPrior,
    pub misfit: Misfit,
    pub monitor_weight: f64,
}

impl Inquiry<'_> {
    /// Fills in the report. Returns what there is to learn from it.
    pub(super) fn answer(&self, incident: &Incident, report: &mut SourceReport) -> Option<Lesson> {
        let mut alone = report.clone();
        let lesson = self.one_source(incident, self.prior, &mut alone);
        let (is_arrival, crowd) = (
            self.estimator == EstimatorName::Arrival,
            clocks::near_the_crowd(&incident.receipts, self.prior),
        );
        let split = || several::split(self.network, &crowd, lesson.as_ref().map(|it| it.source), self.prior);
        let Some((shares, evidence)) = is_arrival.then(split).flatten() else {
            *report = alone;
            return lesson.filter(|_| is_arrival);
        };
        let common = DelayPrior::new(Some(evidence.delay_ms), Some(evidence.delay_ms * evidence.spread));
        let wild = incident.receipts.iter().filter(|receipt| crowd.binary_search(receipt).is_err());
        let mut strays: Vec<_> = wild.map(|receipt| receipt.monitor).chain(incident.strays.clone()).collect();
        for (place, several::Share { receipts, is_late }) in shares.into_iter().enumerate() {
            let prior = if receipts.len() < MONITORS_FOR_OWN_DELAYS { &common } else { self.prior };
            let own = Incident {
                receipts,
                candidates: incident.candidates.clone(),
                strays: std::mem::take(&mut strays),
            };
            let mut other = SourceReport::default();
            self.one_source(&own, prior, if place == 0 { report } else { &mut other });
            if place > 0 {
                report::join(report, other, if is_late { SHARE_OF_LATECOMER } else { 1.0 });
            }
        }
        None
    }

    fn one_source(
        &self,
        incident: &Incident,
        prior: &DelayPrior,
        report: &mut SourceReport,
    ) -> Option<Lesson> {
        let (network, graph) = (self.network, self.network.graph);
        let screened = clocks::screen_without_wild_clocks(network, incident, prior);
        let anchors = pendant::anchors(graph, &screened.trusted);
        let posterior = match self.estimator {
            EstimatorName::Arrival => search::posterior(network, &screened, &anchors, prior, self.misfit),
            EstimatorName::Pinto => pinto::posterior(network, &screened, &anchors, prior, pinto::MAX_STEPS),
        };
        Scene { graph, incident, screened: &screened, anchors: &anchors }.describe(
            &posterior,
            self.monitor_weight,
            report,
        );
        let source = anchors[graph.node(report.source.as_ref()?)? as usize];
        let spread = posterior.fits.get(&source)?.0.spread;
        Some(Lesson { source, receipts: search::witnesses(graph, &screened), spread })
    }
}

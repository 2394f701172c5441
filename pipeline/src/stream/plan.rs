//! What a worker's tasks are given.

use std::sync::Arc;

use geocert_operators::enrich::Enricher;
use geocert_operators::identity::Pseudonyms;
use geocert_schemas::Settings;
use geocert_schemas::graph::Graph;
use geocert_schemas::input::Options;

use super::changelog::Cadence;
use super::sink::TableSink;
use crate::backend::link::Delivery;
use crate::registry::live::LiveRegistry;
use crate::registry::quarantine::Warden;
use crate::topic::Topology;

/// How many records one partition may run ahead of the slowest. It bounds what waits downstream.
const LEAD_RECORDS: i64 = 50_000;

/// All that the tasks of one worker share.
pub(crate) struct Plan {
    pub(crate) settings: Settings,
    pub(crate) topology: Topology,
    /// The topics' prefix.
    pub(crate) prefix: String,
    pub(crate) delivery: Delivery,
    pub(crate) input: Options,
    pub(crate) tables: Option<Arc<dyn TableSink>>,
    /// Unless it is learned.
    pub(crate) graph: Option<Arc<Graph>>,
    pub(crate) warden: Option<Arc<Warden>>,
    pub(crate) cadence: Cadence,
    pub(crate) lead_records: i64,
    pub(crate) enricher: Arc<Enricher>,
    pub(crate) registry: Arc<LiveRegistry>,
    pub(crate) pseudonyms: Option<Pseudonyms>,
}

impl Plan {
    pub(crate) fn new(settings: Settings, topology: Topology, prefix: &str, delivery: Delivery) -> Self {
        Self {
            enricher: Arc::new(Enricher::new(&settings)),
            settings,
            topology,
            prefix: prefix.to_owned(),
            delivery,
            input: Options::default(),
            tables: None,
            graph: None,
            warden: None,
            cadence: Cadence::CLUSTER,
            lead_records: LEAD_RECORDS,
            registry: Arc::default(),
            pseudonyms: None,
        }
    }
}

//! The last located sources, and where their nodes stand.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::OnceLock;

use foldhash::HashMap;
use geocert_schemas::graph::Layout;
use geocert_schemas::{Carried, Name, Position, Settings, SourceReport};
use serde_json::{Value, json};

use super::fix::Point;

pub(crate) const SHOWN_SOURCES: usize = 10;
const PLACED_CANDIDATES: usize = 5;

/// The newest first.
#[derive(Clone, Default)]
pub(super) struct Sources(pub(super) VecDeque<Carried<SourceReport>>);

impl Sources {
    pub(super) fn add(&mut self, report: Carried<SourceReport>) {
        self.0.retain(|shown| shown.known().incident != report.known().incident);
        self.0.truncate(SHOWN_SOURCES - 1);
        self.0.push_front(report);
    }

    pub(super) fn erase(&mut self, is_erased: &dyn Fn(&str) -> bool) {
        self.0.retain(|report| {
            let SourceReport {
                source,
                sources,
                candidates,
                tied,
                credible_set,
                suspect_monitors,
                unknown_monitors,
                ..
            } = report.known();
            let listed =
                [sources, tied, credible_set, suspect_monitors, unknown_monitors].into_iter().flatten();
            !listed.chain(source).chain(candidates.iter().map(|it| &it.node)).any(|node| is_erased(node))
        });
    }

    /// The sources and best candidates that have a place on the Earth, each with it.
    pub(super) fn places(&self, place: impl Fn(&str) -> Option<Position>) -> Value {
        let nodes = self.0.iter().map(Carried::known).flat_map(|report| {
            let candidates = report.candidates.iter().take(PLACED_CANDIDATES).map(|it| &it.node);
            candidates.chain(report.sources.iter().skip(1))
        });
        nodes.filter_map(|node| Some(json!({"node": node, "at": place(node)?}))).collect()
    }
}

/// The nodes of `locate.nodes`, if it gives latitudes and longitudes. It is read when a source is first shown.
pub(super) struct NodePlaces {
    path: Option<PathBuf>,
    places: OnceLock<HashMap<Name, Point>>,
}

impl NodePlaces {
    pub(super) fn new(settings: &Settings) -> Self {
        Self { path: settings.locate.nodes.clone(), places: OnceLock::new() }
    }

    pub(super) fn place(&self, node: &str) -> Option<Position> {
        let read = || {
            let layout = Layout::read(self.path.as_ref()?)
                .inspect_err(|cause| tracing::warn!("the console cannot put sources on its map: {cause}"));
            let Layout { nodes, origin, .. } = layout.ok()?;
            let origin = origin?;
            Some(nodes.into_iter().map(|(name, offset_m)| (name, origin.moved_m(offset_m).into())).collect())
        };
        self.places.get_or_init(|| read().unwrap_or_default()).get(node).map(|&point| point.into())
    }
}

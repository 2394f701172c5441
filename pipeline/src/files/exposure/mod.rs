//! The exposure stage over files, and the routes drawn from its reports.

mod geojson;
mod picture;
mod route;

use std::io;

use geocert_operators::Emitted;
use geocert_operators::enrich::{Channel, Enricher};
use geocert_operators::exposure::{Exposure, Input};
use geocert_schemas::{ExposureReport, Fault, FaultKind, Notification, Settings, Timestamp};

pub use self::geojson::write_geojson;
pub use self::picture::draw_svg;
use super::sort::{SORT_BYTES, STORE_MEMORY_BYTES, Sorter, Store, merge};
use crate::order::{Limits, Ordered, WARMED_TURNS};

/// A run over a finite input in any order, which counts as trusted.
pub struct ExposureRun {
    enricher: Enricher,
    exposure: Exposure,
    limits: Limits,
    sorter: Sorter<Input>,
    store: Store,
}

impl ExposureRun {
    /// A run that has read nothing.
    pub fn new(settings: &Settings) -> Self {
        Self {
            enricher: Enricher::new(settings),
            exposure: Exposure::new(settings),
            limits: Limits::of_partition(settings, 1),
            sorter: Sorter::new(1, SORT_BYTES),
            store: Store::new(STORE_MEMORY_BYTES),
        }
    }

    /// Takes one notification. The inner error rejects it alone; the outer one is a temporary file's.
    pub fn push(&mut self, notification: Notification) -> io::Result<Result<(), Fault>> {
        let Some(ranges) = self.exposure.listen(&notification) else {
            let detail = "exposure is measured from the device's own `lat` and `lon`, and it lacks them";
            return Ok(Err(Fault::new(FaultKind::MissingField, detail)));
        };
        let arrived = super::arrival::arrival(&notification, Timestamp::now());
        match self.enricher.enrich(notification, Channel::Trusted, arrived) {
            Ok(claim) => self.sorter.push(0, &ranges.at(&claim), &self.store).map(Ok),
            Err(fault) => Ok(Err(fault)),
        }
    }

    /// Ends the input and gives every report, in event order. Returns the count of repeats.
    pub fn finish<E: From<io::Error>>(
        self,
        mut each: impl FnMut(ExposureReport) -> Result<(), E>,
    ) -> Result<u64, E> {
        let (mut stage, mut out) = (Ordered::new(self.exposure, self.limits), Emitted::default());
        let segments = self.sorter.finish(&self.store)?.flatten().collect();
        merge(&self.store, segments, WARMED_TURNS, |inputs| {
            stage.push_in_order(inputs, &mut out);
            out.records.drain(..).try_for_each(&mut each)
        })?;
        stage.advance(Timestamp::MAX, &mut out);
        out.records.into_iter().try_for_each(each)?;
        Ok(out.repeats)
    }
}

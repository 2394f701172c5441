//! What the console draws: of the present, of a past period or of a file.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use geocert_operators::Claim;
use geocert_schemas::{
    Carried, DeviceKey, Name, Notification, Outcome, Position, Reading, Settings, SourceReport, Timestamp,
    Verdict, names,
};
use serde::Serialize;
use serde_json::{Value, json};

use super::cells::Cells;
use super::devices::{Changes, Devices};
use super::fix::Fix;
use super::gateways::Gateways;
use super::rejections::Rejections;
use super::shared::locked;
use super::sources::{NodePlaces, Sources};
use super::spoofed::Spoofed;
use super::suspects::{Doubts, Suspects};

/// A spoofed area leaves the live map this long after its last fix.
const SPOOFED_MEMORY_S: f64 = 3600.0;

/// Every part is bounded, and any thread may add to it.
pub(crate) struct Scene {
    reading: String,
    totals: [AtomicU64; 3],
    pub(crate) cells: Cells,
    pub(crate) suspects: Suspects,
    devices: Mutex<Devices>,
    spoofed: Mutex<Spoofed>,
    rejections: Mutex<Rejections>,
    sources: Mutex<Sources>,
    gateways: Arc<Mutex<Gateways>>,
    nodes: Arc<NodePlaces>,
}

/// A scene as the page gets it.
#[derive(Serialize)]
pub(crate) struct View {
    #[serde(flatten)]
    pub(crate) fields: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    devices: Option<Changes>,
}

/// The gateways that a claim's own message has placed.
pub(crate) fn described_gateways(sent: &Notification, claim: &Claim) -> Vec<(Name, Position)> {
    let described = claim.gateways().iter().filter(|heard| heard.range_m.is_none()).filter_map(|heard| {
        let named = sent.gateways.iter().find(|it| names::key(&it.id) == heard.gateway)?;
        Some((named.id.clone(), heard.position))
    });
    described.collect()
}

impl Scene {
    /// Its counts fade by a factor of e in `fade_s`, which may be infinite.
    pub(crate) fn new(settings: &Settings, fade_s: f64) -> Self {
        Self {
            reading: settings.trust.reading.clone(),
            totals: Default::default(),
            cells: Cells::new(settings, fade_s),
            suspects: Suspects::new(fade_s),
            devices: Mutex::default(),
            spoofed: Mutex::new(Spoofed::new(settings)),
            rejections: Mutex::default(),
            sources: Mutex::default(),
            gateways: Arc::new(Mutex::new(Gateways::new(settings))),
            nodes: Arc::new(NodePlaces::new(settings)),
        }
    }

    /// An empty scene that does not fade, with the same gateways and network.
    pub(crate) fn for_period(&self, settings: &Settings) -> Self {
        let (gateways, nodes) = (Arc::clone(&self.gateways), Arc::clone(&self.nodes));
        Self { gateways, nodes, ..Self::new(settings, f64::INFINITY) }
    }

    pub(crate) fn devices(&self) -> MutexGuard<'_, Devices> {
        locked(&self.devices)
    }

    pub(crate) fn spoofed(&self) -> MutexGuard<'_, Spoofed> {
        locked(&self.spoofed)
    }

    pub(crate) fn rejections(&self) -> MutexGuard<'_, Rejections> {
        locked(&self.rejections)
    }

    pub(crate) fn add_outcome(&self, carried: &Carried<Outcome>, now: Timestamp) -> Fix {
        let (outcome, fix) = (carried.known(), Fix::new(carried, &self.reading));
        let category = match outcome.readings.get(&self.reading) {
            Some(Reading::Text(text)) => Some(text.as_str()),
            Some(&Reading::Flag(flag)) => Some(if flag { "true" } else { "false" }),
            Some(Reading::Number(_)) | None => None,
        };
        self.count(fix.verdict, 1);
        self.draw(&outcome.device, &fix, category, carried.codes("reasons"), now);
        fix
    }

    /// Shows a fix, and leaves it out of the totals.
    pub(crate) fn add_fix(&self, device: &Name, fix: &Fix, now: Timestamp) {
        self.draw(device, fix, None, None, now);
    }

    fn draw(
        &self,
        device: &Name,
        fix: &Fix,
        category: Option<&str>,
        codes: Option<&[String]>,
        now: Timestamp,
    ) {
        self.devices().add_fix(device, fix);
        self.cells.add_fix(fix, category, now);
        let is_refuted = fix.verdict == Verdict::Refuted;
        let reasons = || codes.map_or_else(|| fix.codes(), |codes| codes.iter().map(Name::new).collect());
        let counts = [is_refuted, !fix.reliable].map(f64::from);
        self.suspects.add(
            device,
            Doubts { counts, reasons: (is_refuted || fix.is_barred()).then(reasons), trust: fix.trust },
            now,
        );
        if fix.is_spoofed() {
            self.spoofed().add(device, fix.point.into(), [fix.time; 2]);
        }
    }

    pub(crate) fn count(&self, verdict: Verdict, outcomes: u64) {
        self.totals[verdict as usize].fetch_add(outcomes, Ordering::Relaxed);
    }

    pub(crate) fn add_source(&self, report: Carried<SourceReport>) {
        locked(&self.sources).add(report);
    }

    /// The oldest first.
    pub(crate) fn sources(&self) -> Vec<Carried<SourceReport>> {
        locked(&self.sources).0.iter().rev().cloned().collect()
    }

    pub(crate) fn learn_gateways<'a>(&self, described: impl Iterator<Item = &'a (Name, Position)>) {
        let mut gateways = locked(&self.gateways);
        described.for_each(|(id, at)| gateways.learn(id, *at));
    }

    /// The latest time that any device has reported. The devices' clocks need not be this machine's.
    pub(crate) fn newest(&self) -> Option<Timestamp> {
        self.devices().newest
    }

    /// Returns the keys of the devices that it drew.
    pub(super) fn erase(&self, is_erased: &dyn Fn(&str) -> bool) -> Vec<DeviceKey> {
        self.suspects.erase(is_erased);
        locked(&self.sources).erase(is_erased);
        // Any cause may quote a name.
        self.rejections().clear_causes();
        self.devices().erase(is_erased)
    }

    pub(super) fn forget(&self, now: Timestamp) {
        self.cells.forget(now);
        self.suspects.forget(now);
        self.newest().inspect(|newest| self.spoofed().forget(newest.minus_s(SPOOFED_MEMORY_S)));
    }

    /// With a cursor it has the devices that changed since. A brief one lacks the cells and the gateways.
    /// It may read the network's file.
    pub(crate) fn view(&self, cursor: Option<&str>, is_brief: bool) -> View {
        let [certified, refuted, unverified] = self.totals.each_ref().map(|it| it.load(Ordering::Relaxed));
        let sources = locked(&self.sources).clone();
        let mut fields = json!({
            "totals": {"certified": certified, "refuted": refuted, "unverified": unverified},
            "reading": self.reading,
            "cell_degrees": self.cells.degrees(),
            "suspects": self.suspects.json(),
            "sources": sources.0,
            "nodes": sources.places(|node| self.nodes.place(node).or_else(|| Some(self.devices().last(node)?.point.into()))),
        });
        fields["newest"] = json!(self.newest());
        fields["spoofed"] = self.spoofed().json();
        fields["rejections"] = self.rejections().json();
        if !is_brief {
            fields["cells"] = self.cells.json();
            fields["gateways"] = locked(&self.gateways).json();
        }
        View { fields, devices: cursor.map(|cursor| self.devices().since(cursor)) }
    }
}

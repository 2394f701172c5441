//! The devices whose locations are refuted, or whose readings are doubted, most often.

use dashmap::DashMap;
use geocert_schemas::report::rounded;
use geocert_schemas::{Name, Reason, Timestamp};
use serde_json::{Value, json};

use super::shared::{FORGOTTEN, Fading};

const MAX_SUSPECTS: usize = 10_000;
const SHOWN_SUSPECTS: usize = 25;

pub(crate) struct Suspects {
    fade_s: f64,
    devices: DashMap<Name, Suspect>,
}

/// What has been held against a device.
pub(crate) struct Doubts {
    /// Refuted locations, and readings not believed.
    pub(crate) counts: [f64; 2],
    /// The codes of its last refuted or barred claim, if it has one.
    pub(crate) reasons: Option<Vec<Name>>,
    pub(crate) trust: f32,
}

struct Suspect {
    counts: Fading<2>,
    reasons: Vec<Name>,
    trust: f32,
}

impl Suspects {
    pub(super) fn new(fade_s: f64) -> Self {
        Self { fade_s, devices: DashMap::new() }
    }

    pub(crate) fn add(&self, device: &Name, Doubts { counts, reasons, trust }: Doubts, now: Timestamp) {
        if counts == [0.0; 2] || !self.devices.contains_key(device) && self.devices.len() >= MAX_SUSPECTS {
            return;
        }
        let new = || Suspect { counts: Fading::new(now), reasons: Vec::new(), trust };
        let suspect = &mut *self.devices.entry(device.clone()).or_insert_with(new);
        suspect.counts.add(counts, now, self.fade_s);
        suspect.trust = trust;
        if let Some(reasons) = reasons {
            suspect.reasons = reasons;
        }
    }

    pub(super) fn erase(&self, is_erased: &dyn Fn(&str) -> bool) {
        self.devices.retain(|device, _| !is_erased(device));
    }

    pub(super) fn forget(&self, now: Timestamp) {
        self.devices
            .retain(|_, suspect| suspect.counts.at(now, self.fade_s).iter().sum::<f64>() >= FORGOTTEN);
    }

    /// The worst of them.
    pub(super) fn json(&self) -> Value {
        // Honest devices have a reading doubted now and then, but are almost never refuted.
        let score = |suspect: &Suspect| 2.0 * suspect.counts.sums[0] + suspect.counts.sums[1];
        let mut ranked: Vec<(f64, Name)> =
            self.devices.iter().map(|entry| (score(entry.value()), entry.key().clone())).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.cmp(&b.1)));
        let row = |(_, device): (f64, Name)| {
            let suspect = self.devices.get(&device)?;
            let reasons: Value =
                suspect.reasons.iter().map(|code| json!({"code": code, "meaning": meaning(code)})).collect();
            let [refuted, unreliable] = suspect.counts.sums.map(|count| rounded(count, 1));
            let trust = rounded(suspect.trust.into(), 4);
            Some(
                json!({"device": device, "refuted": refuted, "unreliable": unreliable, "trust": trust, "reasons": reasons}),
            )
        };
        ranked.into_iter().take(SHOWN_SUSPECTS).filter_map(row).collect()
    }
}

fn meaning(code: &str) -> &'static str {
    let reason = Reason::ALL.iter().find(|reason| reason.code() == code);
    reason.map_or("A reason that a later release gave.", |reason| reason.meaning())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn invented_devices_fill_it_only_to_its_limit_and_then_fade() {
        let suspects = Suspects::new(300.0);
        for number in 0..2 * MAX_SUSPECTS {
            let doubts = Doubts { counts: [1.0, 0.0], reasons: None, trust: 0.0 };
            suspects.add(&number.to_string().into(), doubts, Timestamp::default());
        }
        assert_eq!(suspects.devices.len(), MAX_SUSPECTS);
        suspects.forget(Timestamp::from_seconds(3600));
        assert_eq!(suspects.devices.len(), 0);
    }
}

//! Limits on records a second, in all and for each client, in fixed memory.

use std::hash::{BuildHasher, RandomState};
use std::net::IpAddr;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use geocert_schemas::settings::HttpSettings;

use crate::server::network;

/// Clients are hashed onto this many allowances, so a few share one.
const CLIENT_SLOTS: usize = 16_384;
/// An allowance saves up for this long.
const BURST_S: f64 = 1.0;

pub(super) struct RateLimit {
    started: Instant,
    hasher: RandomState,
    /// Seconds that one record costs: everyone, and one client.
    cost_s: [f64; 2],
    /// When each allowance is whole again, in seconds from the start. The last is everyone's.
    paid_until_s: Mutex<Vec<f64>>,
}

impl RateLimit {
    pub(super) fn new(settings: &HttpSettings) -> Self {
        Self {
            started: Instant::now(),
            hasher: RandomState::new(),
            cost_s: [1.0 / settings.max_records_per_s, 1.0 / settings.max_client_records_per_s],
            paid_until_s: Mutex::new(vec![0.0; CLIENT_SLOTS + 1]),
        }
    }

    /// Whether a client may send now, or else how many seconds it is to wait.
    pub(super) fn check(&self, client: IpAddr, now: Instant) -> Result<(), f64> {
        self.admit(client, 0, 0.0, now)
    }

    /// The same, and if it may, charges for its records. A large batch runs into debt, which later
    /// requests wait out. Checking and charging are one step, or one client's batches could all pass at once
    /// and put everyone into debt. A client pays at least the seconds that reading its body took.
    pub(super) fn admit(&self, client: IpAddr, records: usize, work_s: f64, now: Instant) -> Result<(), f64> {
        let (now_s, own) = (now.saturating_duration_since(self.started).as_secs_f64(), self.slot(client));
        let mut paid_until_s = self.paid_until_s.lock().unwrap_or_else(PoisonError::into_inner);
        let wait_s = paid_until_s[CLIENT_SLOTS].max(paid_until_s[own]) - now_s - BURST_S;
        if wait_s >= 0.0 {
            return Err(wait_s.max(f64::MIN_POSITIVE));
        }
        let [all_s, own_s] = self.cost_s.map(|cost_s| records as f64 * cost_s);
        for (slot, cost_s) in [(CLIENT_SLOTS, all_s), (own, own_s.max(work_s))] {
            paid_until_s[slot] = paid_until_s[slot].max(now_s) + cost_s;
        }
        Ok(())
    }

    fn slot(&self, client: IpAddr) -> usize {
        self.hasher.hash_one(network(client)) as usize % CLIENT_SLOTS
    }
}

/// The part of all that the service has which one address may take.
pub(super) fn client_share(settings: &HttpSettings) -> f64 {
    (settings.max_client_records_per_s / settings.max_records_per_s).min(1.0)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_greedy_client_waits_out_its_debt_while_others_go_on() {
        let limit = RateLimit::new(&HttpSettings {
            max_records_per_s: 1000.0,
            max_client_records_per_s: 4.0,
            ..HttpSettings::default()
        });
        let (greedy, at) =
            (IpAddr::from([127, 0, 0, 1]), |seconds| limit.started + Duration::from_secs(seconds));
        let other = (2..255)
            .map(|last| IpAddr::from([127, 0, 0, last]))
            .find(|&other| limit.slot(other) != limit.slot(greedy))
            .unwrap();
        assert_eq!((0..50).filter(|_| limit.admit(greedy, 44, 0.0, at(0)).is_ok()).count(), 1);
        assert_eq!((limit.check(greedy, at(0)), limit.check(other, at(0))), (Err(10.0), Ok(())));
        assert_eq!((0..10).filter(|_| limit.admit(greedy, 1, 0.0, at(11)).is_ok()).count(), 4);
        assert_eq!((limit.admit(other, 1, 3.0, at(11)), limit.check(other, at(11))), (Ok(()), Err(2.0)));
    }
}

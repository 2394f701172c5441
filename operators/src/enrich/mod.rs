//! The first stage: validates a notification, places it, and addresses it to regions.

mod channel;
mod checks;
mod id;
mod lists;
mod region;
mod roster;
mod vetting;

use geocert_schemas::input::tidy_readings;
use geocert_schemas::limits::EARLIEST_EPOCH_S;
use geocert_schemas::{
    DeviceKey, Fault, FaultKind, GatewayReception, Notification, Position, Settings, Timestamp,
};

pub use self::channel::Channel;
use self::checks::{check_sizes, claimed_position, signal, usable};
use self::id::derived_id;
use self::lists::{heard, poll_replies};
use self::region::Regions;
use self::roster::Roster;
use self::vetting::{Sender, Vetting};
use crate::identity::Lookup;
use crate::ranging::Ranger;
use crate::trust::Trust;
use crate::verify::Verify;
use crate::{Claim, Grid, RareEvidence, Reception};

/// A GPS receiver counts weeks in ten bits.
const GPS_ROLLOVER_S: f64 = 1024.0 * 7.0 * 86_400.0;
const ROLLOVER_SLACK_S: f64 = 3600.0;

/// Turns notifications into claims. It keeps no state.
#[derive(Debug)]
pub struct Enricher {
    grid: Grid,
    regions: Regions,
    areas: Regions,
    trust: Trust,
    vetting: Vetting,
    gateways: Roster<(Position, f64)>,
    ranger: Ranger,
    max_clock_ahead_s: f64,
    judged_readings: Vec<String>,
}

impl Enricher {
    /// An enricher for these settings.
    pub fn new(settings: &Settings) -> Self {
        let trust = Trust::new(settings);
        Self {
            areas: Regions::areas(settings, trust.neighbor_range_m()),
            trust,
            grid: Grid::new(&settings.area),
            regions: Regions::new(settings, Verify::new(settings).border_m()),
            vetting: Vetting::new(settings),
            gateways: (settings.gateways.iter())
                .map(|it| (&it.id, (it.position(), it.range_m.unwrap_or(settings.radio.range_m))))
                .collect(),
            ranger: Ranger::new(settings),
            max_clock_ahead_s: settings.stream.max_clock_ahead_s,
            judged_readings: settings.trust.judged().into_iter().map(|reading| reading.name).collect(),
        }
    }

    /// Characters in a region's geohash under these settings.
    pub fn region_precision(settings: &Settings) -> u8 {
        region::precision(settings)
    }

    /// The claim for the region that owns the notification's cell, or why there can be none. It knows no
    /// registry, so it checks no signature.
    pub fn enrich(
        &self,
        notification: Notification,
        channel: Channel,
        arrived: Timestamp,
    ) -> Result<Claim, Fault> {
        self.claim(notification, channel, arrived, None)
    }

    /// The same, with the keys, roles and bans of a registry.
    #[doc(hidden)]
    pub fn enrich_against(
        &self,
        notification: Notification,
        channel: Channel,
        arrived: Timestamp,
        registry: Lookup<'_>,
    ) -> Result<Claim, Fault> {
        self.claim(notification, channel, arrived, Some(registry))
    }

    fn claim(
        &self,
        mut notification: Notification,
        channel: Channel,
        arrived: Timestamp,
        registry: Option<Lookup<'_>>,
    ) -> Result<Claim, Fault> {
        let registry = registry.map(|registry| registry.for_arrival(arrived));
        check_sizes(&notification)?;
        self.check_clock(notification.time, arrived)?;
        let Sender { key: sender, is_trusted: trusted, credentials } =
            self.vetting.sender(&notification, channel, arrived, registry)?;
        let id =
            notification.id.take().filter(|id| !id.is_empty()).unwrap_or_else(|| derived_id(&notification));
        // After the id, which is derived from what was sent.
        tidy_readings(&mut notification.readings, &self.judged_readings);
        registry.inspect(|&registry| self.vetting.silence_banned(&mut notification, registry));
        if channel == Channel::Raw {
            notification.gateways.clear();
            notification.poll_decided = None;
        }
        let claimed = claimed_position(&notification)?;
        let rare = self.rare_evidence(&notification, sender, claimed);
        let position = claimed.or_else(|| rare.as_deref().and_then(gateways_position)).ok_or_else(|| {
            Fault::new(
                FaultKind::MissingField,
                "it has no `lat` and `lon`, and no known gateway on trusted input to place it",
            )
        })?;
        let cell = self.grid.cell(position);
        Ok(Claim {
            time: notification.time,
            device: notification.device,
            id,
            sender,
            trusted,
            position,
            cell,
            accuracy_m: notification.accuracy_m.filter(|radius| radius.is_finite() && *radius >= 0.0),
            readings: notification.readings,
            attributes: notification.attributes,
            nonce: notification.nonce,
            neighbors: notification.neighbors.map(|list| heard(&list, sender)),
            rare,
            credentials,
            region: self.regions.owner(cell),
            owned: true,
        })
    }

    /// Shows `each` the claim as every region needs it: the border copies, and then its owner's.
    pub fn address(&self, claim: &mut Claim, mut each: impl FnMut(&Claim)) {
        if claim.needs_area() && claim.credentials.bar().is_none() {
            self.address_to_areas(claim, &mut each);
        }
        let (owner, attributes) = (claim.region, claim.attributes.take());
        for region in self.regions.bordering(claim.cell) {
            (claim.region, claim.owned) = (region, false);
            each(claim);
        }
        (claim.region, claim.owned, claim.attributes) = (owner, true, attributes);
        each(claim);
    }

    fn address_to_areas(&self, claim: &Claim, each: &mut impl FnMut(&Claim)) {
        let &Claim { time, sender, trusted, position, cell, .. } = claim;
        let readings = self.trust.station_readings(claim);
        if readings.is_empty() {
            return;
        }
        let (device, id, owner) = (claim.device.clone(), claim.id.clone(), self.areas.owner(cell));
        let mut copy =
            Claim { time, device, id, sender, trusted, position, cell, readings, ..Claim::default() };
        for area in self.areas.bordering(cell).into_iter().chain([owner]) {
            (copy.region, copy.owned) = (area | Claim::AREA, area == owner);
            each(&copy);
        }
    }

    fn check_clock(&self, time: Timestamp, arrived: Timestamp) -> Result<(), Fault> {
        if (arrived.seconds_since(time) - GPS_ROLLOVER_S).abs() < ROLLOVER_SLACK_S {
            let detail =
                format!("its time, {time}, is 1,024 weeks slow: its GPS receiver has missed a rollover");
            return Err(Fault::new(FaultKind::WildClock, detail));
        }
        if time < Timestamp::from_seconds(EARLIEST_EPOCH_S) {
            return Err(Fault::new(FaultKind::WildClock, format!("its time, {time}, is before 2000")));
        }
        if time > arrived.plus_s(self.max_clock_ahead_s) {
            let detail = format!(
                "its time, {time}, is over {} s ahead of its arrival (stream.max_clock_ahead_s)",
                self.max_clock_ahead_s
            );
            return Err(Fault::new(FaultKind::WildClock, detail));
        }
        Ok(())
    }

    fn rare_evidence(
        &self,
        notification: &Notification,
        sender: DeviceKey,
        claimed: Option<Position>,
    ) -> Option<Box<RareEvidence>> {
        if notification.gateways.is_empty()
            && notification.poll.is_empty()
            && notification.poll_decided.is_none()
        {
            return None;
        }
        let mut gateways: Vec<Reception> = Vec::new();
        for reception in notification.gateways.iter().filter_map(|receipt| self.reception(receipt)) {
            if gateways.iter().all(|known| known.gateway != reception.gateway) {
                gateways.push(reception);
            }
        }
        let poll = poll_replies(&notification.poll, sender);
        // Gateways in unknown places are no evidence, but the outcome says that they are what is lacking.
        if notification.gateways.is_empty() && poll.is_empty() && notification.poll_decided.is_none() {
            return None;
        }
        Some(Box::new(RareEvidence {
            access_known: notification.gateways.first().and_then(|receipt| self.reception(receipt)).is_some(),
            fix: self.ranger.fix(&gateways, claimed),
            placed_by_gateways: claimed.is_none(),
            gateways,
            poll,
            poll_decided: notification.poll_decided,
        }))
    }

    /// The settings' word on a gateway outranks the message's.
    fn reception(&self, receipt: &GatewayReception) -> Option<Reception> {
        let (gateway, listed) = self.gateways.look_up(&receipt.id);
        let (position, range_m) = match listed {
            Some(&(position, range_m)) => (position, Some(range_m)),
            None => (usable(Position { lat: receipt.lat?, lon: receipt.lon? }).ok()?, None),
        };
        Some(Reception { gateway, position, range_m, rssi: signal(receipt.rssi) })
    }
}

fn gateways_position(rare: &RareEvidence) -> Option<Position> {
    rare.fix.as_ref().map(|fix| fix.position).or_else(|| Some(rare.gateways.first()?.position))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::Heard;

    fn enrich(changes: Value, channel: Channel) -> Result<Claim, Fault> {
        let settings =
            Settings::parse("[devices]\ntrusted = ['t']\n[[gateways]]\nid = 'g'\nlat = 42.0\nlon = -8.0")
                .unwrap();
        let mut record = json!({"device": "d", "time": "2026-03-01T10:00:00Z", "lat": 42.2, "lon": -8.7});
        record.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        let notification = serde_json::from_str(&record.to_string()).unwrap();
        Enricher::new(&settings).enrich(notification, channel, "2026-03-01T10:00:01Z".parse().unwrap())
    }

    #[test]
    fn each_kind_of_bad_notification_gets_its_own_reason() {
        for (changes, kind) in [
            (json!({"device": ""}), FaultKind::MissingField),
            (json!({"lon": null}), FaultKind::MissingField),
            (json!({"lat": null, "lon": null, "gateways": [{"id": "g"}]}), FaultKind::MissingField),
            (json!({"lat": 90.1}), FaultKind::ImpossiblePosition),
            (json!({"lat": 0, "lon": -0.0}), FaultKind::ZeroPosition),
            (json!({"time": "1970-01-01T00:00:00Z"}), FaultKind::WildClock),
            (json!({"time": "2026-03-02T10:00:00Z"}), FaultKind::WildClock),
            (json!({"time": "2006-07-16T09:59:00Z"}), FaultKind::WildClock),
            (json!({"id": "x".repeat(257)}), FaultKind::Oversized),
            (json!({"neighbors": vec![json!({"device": "n"}); 1025]}), FaultKind::ListTooLong),
            (json!({"device": "t"}), FaultKind::Impersonation),
        ] {
            assert_eq!(enrich(changes.clone(), Channel::Raw).unwrap_err().kind, kind, "{changes}");
        }
    }

    #[test]
    fn gateways_and_the_poll_flag_count_only_on_trusted_input() {
        let evidence = json!({"gateways": [{"id": "g"}, {"id": "unknown"}], "poll_decided": true});
        assert!(enrich(evidence.clone(), Channel::Raw).unwrap().is_bare());
        assert_eq!(enrich(evidence, Channel::Trusted).unwrap().gateways().len(), 1);
    }

    #[test]
    fn a_gateway_places_a_device_that_claims_no_position() {
        let claim =
            enrich(json!({"lat": null, "lon": null, "gateways": [{"id": "g"}]}), Channel::Trusted).unwrap();
        assert!(claim.position.distance_m(Position { lat: 42.0, lon: -8.0 }) < 100.0);
    }

    #[test]
    fn a_list_holds_each_neighbour_once_and_never_the_sender() {
        let list = json!({"neighbors": [{"device": "a", "rssi": -70}, {"device": "d"}, {"device": "a", "rssi": -10}]});
        let expected = Heard { device: DeviceKey::of("a"), rssi: Some(-70.0), nonce: None };
        assert_eq!(enrich(list, Channel::Raw).unwrap().neighbors, Some(vec![expected]));
    }

    fn claims(settings: &str, records: &[Value], channel: Channel) -> Vec<Result<Claim, Fault>> {
        let enricher = Enricher::new(&Settings::parse(settings).unwrap());
        let claim = |changes: &Value| {
            let mut record = json!({"time": "2026-03-01T10:00:00Z", "lat": 42.2, "lon": -8.7});
            record.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
            enricher.enrich(serde_json::from_str(&record.to_string()).unwrap(), channel, Timestamp::MAX)
        };
        records.iter().map(claim).collect()
    }

    #[test]
    fn a_name_with_the_hash_of_a_listed_one_gets_nothing_of_it() {
        let (listed, twin) = ("warden-31877", "DP5VNON8");
        assert_eq!(DeviceKey::of(listed), DeviceKey::of(twin));
        let record = [json!({"device": twin, "gateways": [{"id": twin}]})];
        for settings in [
            format!(
                "devices.trusted = ['{listed}']\ngateways = [{{ id = '{listed}', lat = 42.2, lon = -8.7 }}]"
            ),
            format!("sensors = [{{ device = '{listed}', lat = 42.2, lon = -8.7 }}]"),
        ] {
            for channel in [Channel::Raw, Channel::Trusted] {
                let claim = claims(&settings, &record, channel).remove(0).unwrap();
                assert!(!claim.trusted && claim.is_bare() && claim.history_key() != DeviceKey::of(listed));
            }
        }
    }

    #[test]
    fn an_address_is_the_same_in_either_case_but_keeps_its_history() {
        let (upper, lower) = ("AA:BB:CC:00:00:01", "aa:bb:cc:00:00:01");
        for (listed, sent) in [(upper, lower), (lower, upper)] {
            let settings = format!(
                "devices.trusted = ['{listed}']\ngateways = [{{ id = '{listed}', lat = 42.2, lon = -8.7 }}]"
            );
            let reply = json!({"device": sent, "lat": 42.2, "lon": -8.7});
            let records = [
                json!({"device": sent, "neighbors": [{"device": listed}]}),
                json!({"device": "d", "neighbors": [{"device": sent}, {"device": listed}], "poll": [reply], "gateways": [{"id": sent}]}),
            ];
            let [own, other] = claims(&settings, &records, Channel::Trusted).try_into().unwrap();
            let (own, other) = (own.unwrap(), other.unwrap());
            assert!(own.trusted && own.neighbors == Some(Vec::new()));
            assert_eq!(own.history_key(), DeviceKey::of(sent));
            let heard = other.neighbors.iter().flatten().map(|heard| heard.device);
            let keys: Vec<_> = heard.chain([other.poll()[0].0, other.gateways()[0].gateway]).collect();
            assert_eq!(keys, [own.sender; 3]);
            assert_eq!(
                claims(&settings, &records, Channel::Raw).remove(0).unwrap_err().kind,
                FaultKind::Impersonation
            );
        }
    }

    #[test]
    fn placeholders_go_and_quoted_numbers_become_numbers_but_the_id_is_of_what_was_sent() {
        let sent = json!({"noise_db": "55,5 dB", "pm": -999, "uv_index": -999, "count": 9999, "t": "-9999", "rh": "41.50", "o3": "NaN", "acc_z": -999,
            "line": "007", "firmware": "1.10", "state": "jam"});
        let claim =
            enrich(json!({"readings": sent, "neighbors": [{"device": "n", "rssi": -999}]}), Channel::Raw)
                .unwrap();
        let tidy = json!({"noise_db": 55.5, "count": 9999.0, "rh": 41.5, "acc_z": -999.0, "line": "007", "firmware": "1.10", "state": "jam"});
        assert_eq!((json!(claim.readings), claim.neighbors.unwrap()[0].rssi), (tidy.clone(), None));
        assert_ne!(claim.id, enrich(json!({"readings": tidy}), Channel::Raw).unwrap().id);
    }

    #[test]
    fn a_derived_id_follows_the_content_and_not_its_order() {
        let id = |readings| enrich(json!({"readings": readings}), Channel::Raw).unwrap().id;
        assert_eq!(id(json!({"a": 1, "b": "x"})), id(json!({"b": "x", "a": 1.0})));
        assert_ne!(id(json!({"a": 1})), id(json!({"a": 2})));
    }
}

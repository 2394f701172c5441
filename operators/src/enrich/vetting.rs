//! Whether a notification may speak in its name, and what that name is worth.

use geocert_schemas::settings::StrategyName;
use geocert_schemas::{DeviceKey, DeviceRole, Fault, FaultKind, Notification, Settings, Timestamp, names};

use super::channel::Channel;
use super::roster::Roster;
use crate::Credentials;
use crate::identity::{Lookup, jws};

#[derive(Debug)]
pub(super) struct Vetting {
    /// Fixed sensors and trusted participants, and whether each is one of the latter.
    devices: Roster<bool>,
    registered_only: bool,
    /// `cls` holds a neighbour that is registered nowhere against whoever lists it.
    minds_strangers: bool,
}

/// A notification's sender, once vetted.
pub(super) struct Sender {
    pub(super) key: DeviceKey,
    pub(super) is_trusted: bool,
    pub(super) credentials: Credentials,
}

fn impersonation(notification: &Notification, why: impl std::fmt::Display) -> Fault {
    Fault::new(FaultKind::Impersonation, format_args!("`{}` {why}", notification.device))
}

impl Vetting {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            devices: (settings.sensors.iter().map(|sensor| (&sensor.device, false)))
                .chain(settings.devices.trusted.iter().map(|name| (name, true)))
                .collect(),
            registered_only: settings.devices.registered_only,
            minds_strangers: settings.verify.strategy == StrategyName::Cls,
        }
    }

    /// With no registry at hand, only the settings are asked.
    #[inline]
    pub(super) fn sender(
        &self,
        notification: &Notification,
        channel: Channel,
        arrived: Timestamp,
        registry: Option<Lookup<'_>>,
    ) -> Result<Sender, Fault> {
        let (key, listed) = self.devices.look_up(&notification.device);
        let mut sender =
            Sender { key, is_trusted: listed == Some(&true), credentials: Credentials::default() };
        if let Some(registry) = registry.filter(|registry| self.registered_only || !registry.is_empty()) {
            self.look_up(&mut sender, notification, (channel, arrived), listed.is_some(), registry)?;
        }
        if sender.is_trusted && channel == Channel::Raw && !sender.credentials.is_authenticated {
            return Err(impersonation(
                notification,
                "is a trusted participant, but this input is not trusted",
            ));
        }
        sender.is_trusted &= !sender.credentials.is_quarantined;
        Ok(sender)
    }

    fn look_up(
        &self,
        sender: &mut Sender,
        notification: &Notification,
        (channel, arrived): (Channel, Timestamp),
        is_in_settings: bool,
        registry: Lookup<'_>,
    ) -> Result<(), Fault> {
        let key = names::key(&notification.device);
        let entry = registry.entry(&notification.device, key);
        if !(entry.is_listed || is_in_settings) {
            if self.registered_only {
                return Err(impersonation(notification, "is not registered (devices.registered_only)"));
            }
            if entry.has_lookalike {
                sender.key = DeviceKey(!key.0);
            }
        }
        // A signature in a name with no key proves nothing, and takes nothing away.
        let is_authenticated = match notification.token() {
            _ if entry.keys.is_empty() => false,
            Some(token) => {
                let used = notification.time.max(arrived);
                let keys = entry.keys.iter().filter(|(_, until)| used < *until).map(|(key, _)| key);
                jws::verify(token, keys)
                    .map_err(|why| impersonation(notification, format_args!("must sign, and {why}")))?;
                true
            }
            None if channel == Channel::Trusted && !registry.is_for_file => false,
            None => return Err(impersonation(notification, "must sign, and this record is not signed")),
        };
        let (is_banned, is_quarantined) = (entry.role == Some(DeviceRole::Banned), entry.is_quarantined);
        sender.credentials =
            Credentials { is_authenticated, is_banned, is_quarantined, has_anchors: registry.has_trusted() };
        sender.is_trusted = !is_banned && (sender.is_trusted || entry.role == Some(DeviceRole::Trusted));
        Ok(())
    }

    /// Takes out what the banned and the quarantined say through another's notification.
    #[inline]
    pub(super) fn silence_banned(&self, notification: &mut Notification, registry: Lookup<'_>) {
        if registry.is_empty() {
            return;
        }
        notification.poll.retain(|reply| !registry.bars(&reply.device));
        notification.gateways.retain(|receipt| !registry.bars(&receipt.id));
        if let Some(neighbors) = notification.neighbors.as_mut().filter(|_| self.minds_strangers) {
            neighbors.retain(|neighbor| !registry.bars(&neighbor.device));
        }
    }
}

#[cfg(test)]
mod tests {
    use base64::Engine as _;
    use base64::engine::general_purpose::URL_SAFE_NO_PAD;
    use geocert_schemas::input::decode_message;
    use geocert_schemas::{Registration, Timestamp};
    use serde_json::{Value, json};

    use super::*;
    use crate::Claim;
    use crate::device::{Algorithm, SigningKey};
    use crate::enrich::Enricher;
    use crate::identity::Registry;

    const NOW: Timestamp = Timestamp::from_seconds(1_772_359_200);

    fn record(device: &str) -> Value {
        json!({"device": device, "time": NOW, "lat": 42.2, "lon": -8.7})
    }

    fn signed(key: &SigningKey, device: &str) -> String {
        key.sign(&serde_json::from_value(record(device)).unwrap()).unwrap()
    }

    fn registry(entries: &[Value]) -> Registry {
        let mut registry = Registry::default();
        entries
            .iter()
            .for_each(|it| registry.file.list(&Registration::decode(it.to_string().as_bytes()).unwrap()));
        registry
    }

    fn enrich(
        settings: &str,
        message: impl ToString,
        channel: Channel,
        registry: Lookup<'_>,
    ) -> Result<Claim, Fault> {
        let (enricher, mut claim) = (Enricher::new(&Settings::parse(settings).unwrap()), None);
        decode_message(message.to_string().trim_matches('"').as_bytes(), &Default::default(), &mut |read| {
            claim = Some(read.and_then(|sent| enricher.enrich_against(sent, channel, NOW, registry)));
        });
        claim.unwrap()
    }

    /// Whether it is authenticated on raw input, on trusted input and in a file. `None` is an impersonation.
    fn fates(settings: &str, message: &str, registry: &Registry) -> [Option<bool>; 3] {
        let ways = [
            (Channel::Raw, registry.at(NOW)),
            (Channel::Trusted, registry.at(NOW)),
            (Channel::Trusted, registry.for_file()),
        ];
        ways.map(|(channel, registry)| match enrich(settings, message, channel, registry) {
            Ok(claim) => Some(claim.credentials.is_authenticated),
            Err(fault) => {
                assert_eq!(fault.kind, FaultKind::Impersonation, "{fault}");
                None
            }
        })
    }

    #[test]
    fn a_name_with_a_key_takes_only_its_own_signature() {
        for algorithm in [Algorithm::EdDsa, Algorithm::Es256] {
            let [own, other] = [(); 2].map(|()| SigningKey::generate(algorithm).unwrap());
            let registry = registry(&[
                json!({"device": "van", "key": own.public_key()}),
                json!({"device": "car", "key": other.public_key()}),
            ]);
            let token = signed(&own, "van");
            let [header, payload, signature]: [&str; 3] =
                token.split('.').collect::<Vec<_>>().try_into().unwrap();
            let encode = |json: Value| URL_SAFE_NO_PAD.encode(json.to_string());
            let mut moved = record("van");
            moved["lat"] = 43.0.into();
            assert_eq!(fates("", &token, &registry), [Some(true); 3]);
            assert_eq!(fates("", &record("van").to_string(), &registry), [None, Some(false), None]);
            assert_eq!(fates("", &signed(&own, "keyless"), &registry), [Some(false); 3]);
            for forged in [
                signed(&other, "van"),
                format!("{header}.{}.{signature}", encode(moved)),
                format!("{header}.{payload}."),
                format!("{}.{payload}.", encode(json!({"alg": "none"}))),
                format!("{}.{payload}.{signature}", encode(json!({"alg": "none"}))),
                format!("{}.{payload}.{signature}", encode(json!({"alg": "HS256"}))),
                format!("{}.{payload}.{signature}", encode(json!({"typ": "no algorithm"}))),
            ] {
                assert_eq!(fates("", &forged, &registry), [None; 3], "{forged}");
            }
        }
    }

    #[test]
    fn an_old_key_is_good_until_its_overlap_ends() {
        let keys = [Algorithm::Es256, Algorithm::EdDsa, Algorithm::EdDsa]
            .map(|it| SigningKey::generate(it).unwrap());
        let old =
            |index: usize, left_s| json!({"key": keys[index].public_key(), "until": NOW.plus_s(left_s)});
        let registry = registry(&[
            json!({"device": "van", "key": keys[2].public_key(), "old_keys": [old(0, 1.0), old(1, 0.0)]}),
        ]);
        assert_eq!(
            keys.each_ref().map(|key| fates("", &signed(key, "van"), &registry)[0]),
            [Some(true), None, Some(true)]
        );
        let backdated =
            Notification { time: NOW.minus_s(60.0), ..serde_json::from_value(record("van")).unwrap() };
        assert_eq!(fates("", &keys[1].sign(&backdated).unwrap(), &registry)[0], None);
    }

    #[test]
    fn a_trusted_participant_may_use_raw_input_only_by_signing_and_not_once_banned() {
        let key = SigningKey::generate(Algorithm::EdDsa).unwrap();
        let (entry, token) = (json!({"device": "t", "key": key.public_key()}), signed(&key, "t"));
        let role = |role| json!({"device": "t", "role": role});
        for (settings, entries, is_trusted) in [
            ("devices.trusted = ['t']", vec![entry.clone()], true),
            ("", vec![entry.clone(), role("trusted")], true),
            ("devices.trusted = ['t']", vec![role("banned"), entry], false),
        ] {
            let claim = enrich(settings, &token, Channel::Raw, registry(&entries).at(NOW)).unwrap();
            assert_eq!((claim.trusted, claim.credentials.is_banned), (is_trusted, !is_trusted));
        }
        assert_eq!(fates("", &token, &registry(&[role("trusted")])), [None, Some(false), Some(false)]);
    }

    #[test]
    fn a_setting_refuses_every_name_that_nothing_lists() {
        let settings =
            "devices.registered_only = true\nsensors = [{ device = 'lamp', lat = 42.2, lon = -8.7 }]";
        let listed = registry(&[json!({"device": "van"})]);
        let fate = |name, registry| fates(settings, &record(name).to_string(), registry);
        assert_eq!(
            ["van", "lamp", "invented"].map(|name| fate(name, &listed)),
            [[Some(false); 3], [Some(false); 3], [None; 3]]
        );
        assert_eq!(fate("van", &Registry::default()), [None; 3]);
    }

    #[test]
    fn a_name_with_the_hash_of_a_registered_one_gets_nothing_of_it() {
        let registry = registry(&[json!({"device": "warden-31877", "role": "trusted"})]);
        let claim = enrich("", record("DP5VNON8"), Channel::Raw, registry.at(NOW)).unwrap();
        assert!(!claim.trusted && claim.sender != DeviceKey::of("warden-31877"));
    }

    #[test]
    fn the_banned_say_nothing_through_another_and_cost_it_nothing() {
        let registry = registry(&[json!({"device": "cheat", "role": "banned"})]);
        let mut sent = record("van");
        let both =
            |key: &str| json!(["cheat", "honest"].map(|name| json!({key: name, "lat": 42.2, "lon": -8.7})));
        (sent["poll"], sent["gateways"]) = (both("device"), both("id"));
        sent["neighbors"] = json!([{"device": "cheat"}, {"device": "honest"}]);
        let claim = enrich("verify.strategy = 'cls'", sent, Channel::Trusted, registry.at(NOW)).unwrap();
        assert_eq!([claim.poll().len(), claim.gateways().len(), claim.neighbors.unwrap().len()], [1; 3]);
    }
}

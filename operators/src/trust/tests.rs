use geocert_schemas::{DeviceKey, Reading};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::Map;

const ORIGIN: Position = Position { lat: 42.0, lon: -8.0 };

/// One region and its devices. Names that start with `t` are trusted; sectors lie in a row.
struct Town {
    trust: Trust,
    sectors: Knowledge,
    reputations: Map<String, Reputation>,
    now: Timestamp,
    location: Verdict,
}

impl Town {
    fn new(trust_settings: &str) -> Self {
        Self {
            trust: model(trust_settings),
            sectors: Knowledge::default(),
            reputations: Map::default(),
            now: Timestamp::from_seconds(1_800_000_000),
            location: Verdict::Unverified,
        }
    }

    fn wait(&mut self, seconds: f64) {
        self.now = self.now.plus_s(seconds);
        self.trust.expire(&mut self.sectors, self.now);
    }

    fn claim(&self, device: &str, sector: u32, reading: Reading) -> Claim {
        Claim {
            time: self.now,
            sender: DeviceKey::of(device),
            trusted: device.starts_with('t'),
            position: ORIGIN.moved_m([f64::from(sector) * 100.0 + 50.0, 50.0]),
            readings: [("noise_db", reading)].into_iter().collect(),
            ..Claim::default()
        }
    }

    /// A trusted reading that has arrived, but whose turn is still `ahead_s` away.
    fn foresee(&mut self, sector: u32, decibels: f64, ahead_s: f64) {
        let claim =
            Claim { time: self.now.plus_s(ahead_s), ..self.claim("t", sector, Reading::Number(decibels)) };
        self.trust.foresee(&mut self.sectors, &claim, Some(Verdict::Certified));
    }

    fn send(&mut self, device: &str, sector: u32, reading: Reading) -> (bool, f64) {
        let claim = self.claim(device, sector, reading);
        let check = self.trust.check(&mut self.sectors, &claim, claim.position, self.location).check;
        self.trust.judge(self.reputations.entry(device.to_owned()).or_default(), self.now, check)
    }

    fn believes(&mut self, device: &str, sector: u32, decibels: f64) -> bool {
        self.send(device, sector, Reading::Number(decibels)).0
    }

    /// Ten periods in which the devices agree with twenty trusted participants in sector 0.
    fn prove(&mut self, devices: &[String]) {
        for _ in 0..10 {
            for device in names("t", 20).iter().chain(devices) {
                assert!(self.believes(device, 0, 55.0));
            }
            self.wait(300.0);
        }
    }

    fn state_bytes(&self) -> usize {
        bincode::serde::encode_to_vec(&self.sectors, bincode::config::standard()).unwrap().len()
    }
}

fn model(trust_settings: &str) -> Trust {
    let text = format!("[area]\norigin = {{ lat = 42.0, lon = -8.0 }}\n[trust]\n{trust_settings}");
    Trust::new(&Settings::parse(&text).unwrap())
}

fn names(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|number| format!("{prefix}{number}")).collect()
}

#[test]
fn first_follows_algorithm_4_and_equation_11() {
    let mut town = Town::new("model = 'first'");
    let send = |town: &mut Town, sector, decibels| town.send("u", sector, Reading::Number(decibels));
    assert_eq!(send(&mut town, 0, 55.0), (true, 0.5));
    town.believes("t", 0, 60.1);
    assert_eq!(send(&mut town, 0, 59.9), (false, 0.25));
    assert!(!send(&mut town, 1, 65.0).0);
    town.wait(300.0);
    assert_eq!(send(&mut town, 0, 65.0), (true, 0.5));
    town.wait(1.0);
    assert_eq!(send(&mut town, 0, 20.0), (true, 0.5));
}

#[test]
fn near_numbers_agree_across_a_border() {
    for (settings, near, far) in
        [("", 59.9, 55.0), ("bins = [60]", 59.9, 55.0), ("bins = []\ntolerance = 1", 61.0, 62.0)]
    {
        let mut town = Town::new(settings);
        town.believes("t", 0, 60.1);
        assert!(town.believes("near", 0, near) && !town.believes("far", 0, far), "{settings}");
    }
}

#[test]
fn text_and_flags_are_their_own_categories() {
    for settings in ["model = 'first'", "model = 'adaptive'"] {
        let mut town = Town::new(settings);
        town.send("t", 0, Reading::Text("jam".into()));
        assert!(town.send("a", 0, Reading::Text("jam".into())).0);
        assert!(!town.send("b", 0, Reading::Text("clear".into())).0);
        assert!(!town.send("c", 0, Reading::Flag(true)).0);
    }
}

#[test]
fn without_evidence_a_device_is_believed_at_one_half() {
    let mut town = Town::new("");
    for _ in 0..5_000 {
        let (reliable, trust) = town.send("u", 0, Reading::Number(55.0));
        assert!(reliable && (trust - 0.5).abs() < 5e-5, "{trust}");
        town.wait(60.0);
    }
}

#[test]
fn a_refuted_report_teaches_the_sector_nothing() {
    for settings in ["model = 'first'", "model = 'adaptive'"] {
        let mut town = Town::new(settings);
        town.prove(&names("h", 1));
        town.location = Verdict::Refuted;
        town.believes("t0", 5, 80.0);
        town.believes("h0", 5, 80.0);
        town.location = Verdict::Unverified;
        assert_eq!(town.send("new", 5, Reading::Number(40.0)).1 as f32, 0.5);
    }
}

#[test]
fn proven_devices_carry_a_change_that_no_trusted_participant_has_seen() {
    let mut town = Town::new("");
    town.prove(&names("h", 3));
    town.believes("t0", 0, 55.0);
    town.wait(200.0);
    for device in names("h", 3) {
        town.believes(&device, 0, 75.0);
    }
    assert!(town.believes("new", 0, 75.0) && !town.believes("stale", 0, 55.0));
}

#[test]
fn a_held_claim_is_checked_against_the_next_trusted_reading_too() {
    let mut town = Town::new("");
    town.foresee(0, 55.0, 30.0);
    town.wait(1.0);
    assert!(town.believes("a", 0, 55.0) && !town.believes("b", 0, 80.0));
}

#[test]
fn witnesses_cannot_overturn_trusted_readings_on_both_sides() {
    let mut town = Town::new("");
    town.prove(&names("c", 10));
    town.believes("t", 5, 55.0);
    town.foresee(5, 55.0, 60.0);
    town.wait(30.0);
    assert!(names("c", 10).iter().all(|device| !town.believes(device, 5, 80.0)));
}

#[test]
fn evidence_fades_faster_where_trusted_readings_change_often() {
    let believed = |swing: f64| {
        let mut town = Town::new("");
        for step in 0..100 {
            town.believes("t", 1, 55.0 + swing * f64::from(step % 2));
            town.wait(300.0);
        }
        town.prove(&names("h", 1));
        town.believes("t", 5, 55.0);
        town.wait(200.0);
        town.believes("h0", 5, 80.0)
    };
    assert!(believed(20.0) && !believed(0.0));
}

#[test]
fn a_device_is_not_its_own_witness() {
    let mut town = Town::new("");
    town.prove(&names("h", 1));
    let mut last_trust = 1.0;
    for decibels in [40.0, 40.0, 40.0, 80.0] {
        let (reliable, trust) = town.send("h0", 5, Reading::Number(decibels));
        assert!(reliable && trust < last_trust);
        last_trust = trust;
        town.wait(60.0);
    }
}

#[test]
fn an_on_off_attacker_loses_its_good_record_at_once_and_can_earn_it_back() {
    let mut town = Town::new("");
    town.prove(&names("a", 1));
    for (decibels, believed) in [(80.0, false), (55.0, true)] {
        for _ in 0..3 {
            town.believes("t0", 0, 55.0);
            assert_eq!(town.believes("a0", 0, decibels), believed);
            town.wait(60.0);
        }
        assert_eq!(town.believes("a0", 9, decibels), believed);
    }
}

#[test]
fn fresh_identities_cannot_outvote_one_proven_device() {
    for flood in [30, 1_000] {
        let mut town = Town::new("");
        town.prove(&names("h", 1));
        for _ in 0..5 {
            assert!(town.believes("h0", 5, 45.0));
            assert!(names("fresh", flood).iter().all(|device| !town.believes(device, 5, 80.0)));
            town.wait(60.0);
        }
    }
}

#[test]
fn proven_colluders_are_doubted_where_no_trusted_participant_goes() {
    let believed = |settings: &str, location, escorts| {
        let mut town = Town::new(settings);
        let crowd = names("c", 100);
        town.prove(&crowd);
        town.location = location;
        for escort in names("t", escorts) {
            town.believes(&escort, 5, 80.0);
        }
        town.wait(301.0);
        assert!(names("t", 20).iter().all(|device| town.believes(device, 0, 55.0)));
        crowd.iter().filter(|device| town.believes(device, 5, 80.0)).count()
    };
    assert!(believed("", Verdict::Unverified, 0) <= 40);
    assert_eq!(believed("", Verdict::Unverified, 30), 100);
    assert_eq!(believed("", Verdict::Certified, 0), 100);
    assert_eq!(believed("doubt_crowds = false", Verdict::Unverified, 0), 100);
}

#[test]
fn a_crowd_is_not_doubted_if_it_was_always_there_or_few_devices_are_trusted() {
    for (trusted, arrival) in [(20, 0), (2, 5)] {
        let mut town = Town::new("");
        for period in 0..12 {
            assert!(names("t", trusted).iter().all(|device| town.believes(device, 0, 55.0)));
            assert!(period < arrival || names("u", 100).iter().all(|device| town.believes(device, 5, 80.0)));
            town.wait(300.0);
        }
    }
}

#[test]
fn invented_identities_and_categories_are_soon_forgotten() {
    let mut town = Town::new("");
    town.prove(&names("h", 1));
    let before = town.state_bytes();
    for device in names("fresh", 1_000) {
        town.send(&device, 0, Reading::Text(device.as_str().into()));
    }
    assert!(town.state_bytes() < before + 64 * 1_000);
    town.prove(&names("h", 1));
    assert!(town.state_bytes() < before + 64);
    let memory_s = |device: &str| town.trust.reputation_memory_s(&town.reputations[device]);
    assert_eq!((memory_s("fresh0"), memory_s("h0")), (3_600.0, 360_000.0));
}

#[test]
fn a_block_of_cells_is_one_sector_and_the_border_covers_it() {
    let mut town = Town::new("sector_cells = 3");
    town.believes("t", 3, 55.0);
    assert!(!town.believes("a", 5, 80.0) && town.believes("b", 6, 80.0) && town.believes("c", 2, 80.0));
    assert!((town.trust.border_m() - 200.0).abs() < 1e-6);
}

#[test]
fn the_state_of_the_other_model_is_started_afresh() {
    for (before, after) in [("model = 'first'", ""), ("", "model = 'first'")] {
        let mut town = Town::new(before);
        town.believes("t", 0, 55.0);
        assert!(!town.believes("u", 0, 80.0));
        town.trust = model(after);
        assert!(town.believes("u", 0, 80.0));
    }
}

#[test]
fn a_restored_state_gives_the_same_answers_and_trust_stays_in_range() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (mut original, mut restored) = (Town::new(""), Town::new(""));
    let devices = [names("t", 3), names("u", 30)].concat();
    let config = bincode::config::standard();
    for step in 0..4_000 {
        let device = &devices[random.random_range(0..devices.len())];
        let value = [55.0, 55.0, 55.0, 59.0, 80.0, f64::MAX, f64::MIN][random.random_range(0..7)];
        let (sector, wait_s) = (random.random_range(0..4), if step % 997 == 0 { 1e4 } else { 7.0 });
        let answer = original.send(device, sector, Reading::Number(value));
        assert_eq!(restored.send(device, sector, Reading::Number(value)), answer);
        assert!((0.0..=1.0).contains(&answer.1));
        original.wait(wait_s);
        restored.wait(wait_s);
        if step % 50 == 0 {
            let bytes =
                bincode::serde::encode_to_vec((&restored.sectors, &restored.reputations), config).unwrap();
            (restored.sectors, restored.reputations) =
                bincode::serde::decode_from_slice(&bytes, config).unwrap().0;
        }
    }
}

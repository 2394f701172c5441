//! What to simulate.

use std::sync::Arc;

use geocert_schemas::{Settings, Timestamp};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{Attack, Tactic, Trace};

/// The most devices in one city, invented ones aside.
const MAX_DEVICES: u32 = 5_000_000;
/// The most gateways, one a cell.
pub(super) const MAX_GATEWAYS: f64 = 100_000.0;
/// The fog paper's 100 pedestrians on 1.46 km².
const PAPER_DEVICES_PER_KM2: f64 = 100.0 / 1.46;
/// 2026-03-01T10:00:00Z. A fixed start lets a seed give the same bytes on any day.
const DEFAULT_START: Timestamp = Timestamp::from_seconds(1_772_359_200);

/// The city cannot be made.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct PlanError(pub(super) String);

/// How well a city's devices and their links keep to the settings.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum Radio {
    /// The radio is a disc, and all devices are alike and punctual.
    #[default]
    Tidy,
    /// The settings are only a data sheet. Links are shadowed, handsets, clocks and intervals differ,
    /// GPS wanders, and a fifth of the devices drive.
    Untidy,
}

impl Radio {
    /// Every one.
    pub const ALL: &[Self] = &[Self::Tidy, Self::Untidy];

    /// Its name in flags and tables.
    pub const fn code(self) -> &'static str {
        match self {
            Self::Tidy => "tidy",
            Self::Untidy => "untidy",
        }
    }
}

/// What differs between untidy devices.
#[derive(Clone, Copy, Debug)]
pub(super) enum Quirk {
    Links = 1,
    Clocks,
    Gps,
}

/// A city's population, radio conditions and attackers.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The area, radio, report interval, speed and tolerance. Trusted devices and gateways are replaced.
    pub settings: Settings,
    /// The same seed gives the same city, and the same movement under every attack.
    pub seed: u64,
    /// When it starts.
    pub start: Timestamp,
    /// How long it lasts; a trace may end sooner.
    pub duration_s: f64,
    /// Pedestrians, unless there is a trace.
    pub devices: u32,
    /// Sets the size of the pedestrians' square.
    pub devices_per_km2: f64,
    /// Movement to replay in place of pedestrians.
    pub trace: Option<Arc<Trace>>,
    /// The share of devices that are trusted participants.
    pub trusted_share: f64,
    /// What the attackers do, unless there is a `tactic`.
    pub attack: Attack,
    /// What the attackers do, in place of `attack`.
    pub tactic: Option<Tactic>,
    /// The share of devices that attack; for [`Attack::Random`], the share of reports.
    pub attacker_share: f64,
    /// Attackers who begin honest turn within this time; half of the duration if left out.
    pub turn_within_s: Option<f64>,
    /// How well devices and links keep to the settings.
    pub radio: Radio,
    /// The share of beacons that are lost.
    pub loss: f64,
    /// The standard deviation of GPS error on each axis.
    pub gps_error_m: f64,
    /// Whether beacons carry nonces.
    pub nonces: bool,
    /// Whether devices poll their neighbours.
    pub polls: bool,
    /// If set, every cell has a gateway of this range, and devices publish only through them.
    pub gateway_range_m: Option<f64>,
    /// If there are any, the city has a mesh of street lamps, and they start at the attackers among those.
    pub floods: u32,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            seed: 1,
            start: DEFAULT_START,
            duration_s: 3600.0,
            devices: 100,
            devices_per_km2: PAPER_DEVICES_PER_KM2,
            trace: None,
            trusted_share: 0.05,
            attack: Attack::None,
            tactic: None,
            attacker_share: 0.2,
            turn_within_s: None,
            radio: Radio::Tidy,
            loss: 0.1,
            gps_error_m: 5.0,
            nonces: false,
            polls: false,
            gateway_range_m: None,
            floods: 0,
        }
    }
}

impl Plan {
    pub(super) fn chosen_tactic(&self) -> Tactic {
        self.tactic.unwrap_or(self.attack.into())
    }

    /// `None` in a tidy city. Each quirk has its own stream, so a device is the same under every attack.
    pub(super) fn quirks(&self, quirk: Quirk) -> Option<ChaCha8Rng> {
        (self.radio == Radio::Untidy).then(|| {
            let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
            rng.set_stream(quirk as u64);
            rng
        })
    }

    pub(super) fn check(&self) -> Result<(), PlanError> {
        for (what, value, low, high) in [
            ("the number of devices", self.devices.into(), 1.0, MAX_DEVICES.into()),
            ("the duration in seconds", self.duration_s, 0.0, 31e6),
            ("the density", self.devices_per_km2, 1.0, 1e6),
            ("the trusted share", self.trusted_share, 0.0, 1.0),
            ("the attackers' share", self.attacker_share, 0.0, 1.0),
            ("the number of floods", self.floods.into(), 0.0, 1e6),
            ("the loss", self.loss, 0.0, 1.0),
            ("the GPS error in metres", self.gps_error_m, 0.0, 1e4),
            ("the gateways' range in metres", self.gateway_range_m.unwrap_or(1.0), 1.0, 1e4),
        ] {
            if !(low..=high).contains(&value) {
                return Err(PlanError(format!("{what} is {value}, but must be from {low} to {high}")));
            }
        }
        Ok(())
    }
}

//! `[trust]`: how readings are judged.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};

/// A way to judge readings.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum TrustModelName {
    /// FIRST as published: Algorithm 4 with equation 11.
    First,
    /// A fading belief for each sector, and a reliability that forgets for each device.
    #[default]
    Adaptive,
}

impl TrustModelName {
    /// Every model.
    pub const ALL: [Self; 2] = [Self::First, Self::Adaptive];

    /// The name in settings and flags.
    pub const fn code(self) -> &'static str {
        match self {
            Self::First => "first",
            Self::Adaptive => "adaptive",
        }
    }
}

/// The check of readings.
#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct TrustSettings {
    /// The model that decides.
    pub model: TrustModelName,
    /// The reading that is judged.
    pub reading: String,
    /// The borders between the categories of a number, rising. Text readings are their own categories.
    pub bins: Vec<f64>,
    /// How long a trusted participant's reading stands for its sector.
    pub validity_s: f64,
    /// A sector is a square block of this many cells each way.
    pub sector_cells: u8,
    /// For `adaptive`: numbers this close agree even across a border. Left out, it is 0.3 of the narrowest bin.
    pub tolerance: Option<f64>,
    /// For `adaptive`: doubt a sudden crowd that has too few trusted participants in it to be chance.
    pub doubt_crowds: bool,
}

impl Default for TrustSettings {
    fn default() -> Self {
        Self {
            model: TrustModelName::default(),
            reading: "noise_db".to_owned(),
            bins: vec![50.0, 60.0, 70.0],
            validity_s: 300.0,
            sector_cells: 1,
            tolerance: None,
            doubt_crowds: true,
        }
    }
}

impl TrustSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        if !self.bins.iter().all(|border| border.is_finite()) || !self.bins.is_sorted_by(|a, b| a < b) {
            return Err(SettingsError::new("trust.bins must be finite numbers in rising order"));
        }
        if self.tolerance.is_some_and(|tolerance| !(0.0..f64::INFINITY).contains(&tolerance)) {
            return Err(SettingsError::new("trust.tolerance must be a finite number, zero or more"));
        }
        within("trust.sector_cells", self.sector_cells, 1..=16)?;
        within("trust.validity_s", self.validity_s, 1.0..=604_800.0)
    }
}

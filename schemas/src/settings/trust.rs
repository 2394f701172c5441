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
}

impl Default for TrustSettings {
    fn default() -> Self {
        Self {
            model: TrustModelName::default(),
            reading: "noise_db".to_owned(),
            bins: vec![50.0, 60.0, 70.0],
            validity_s: 300.0,
        }
    }
}

impl TrustSettings {
    pub(super) fn check(&self) -> Result<(), SettingsError> {
        if !self.bins.iter().all(|border| border.is_finite()) || !self.bins.is_sorted_by(|a, b| a < b) {
            return Err(SettingsError::new("trust.bins must be finite numbers in rising order"));
        }
        within("trust.validity_s", self.validity_s, 1.0..=604_800.0)
    }
}

//! `[trust]`: how readings are judged.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};
use super::judged::JudgedReading;

const MAX_READINGS: usize = 16;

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
    /// Further ones that are judged, each a name or a table with its own `bins` and `tolerance`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub readings: Vec<JudgedReading>,
    /// The borders between the categories of `reading`, rising. Text readings are their own categories.
    pub bins: Vec<f64>,
    /// How long a trusted participant's reading stands for its sector.
    pub validity_s: f64,
    /// A sector is a square block of this many cells each way.
    pub sector_cells: u8,
    /// For `adaptive`: numbers this close agree even across a border. Left out, it is 0.3 of the narrowest bin.
    pub tolerance: Option<f64>,
    /// For `adaptive`: doubt a sudden crowd that has too few trusted participants in it to be chance.
    pub doubt_crowds: bool,
    /// For `adaptive`: a station's numbers are held against those of stations this near. Zero turns that off.
    pub neighbor_range_m: f64,
}

impl Default for TrustSettings {
    fn default() -> Self {
        Self {
            model: TrustModelName::default(),
            reading: "noise_db".to_owned(),
            readings: Vec::new(),
            bins: vec![50.0, 60.0, 70.0],
            validity_s: 300.0,
            sector_cells: 1,
            tolerance: None,
            doubt_crowds: true,
            neighbor_range_m: 20_000.0,
        }
    }
}

impl TrustSettings {
    /// Every reading that is judged, `reading` first. An entry of `readings` with that name may give it other bins.
    #[doc(hidden)]
    pub fn judged(&self) -> Vec<JudgedReading> {
        let mut all = vec![JudgedReading {
            name: self.reading.clone(),
            bins: self.bins.clone(),
            tolerance: self.tolerance,
        }];
        for listed in &self.readings {
            if listed.name != self.reading {
                all.push(listed.clone());
            } else if !listed.bins.is_empty() || listed.tolerance.is_some() {
                all[0] = listed.clone();
            }
        }
        all
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        JudgedReading::check(&self.bins, self.tolerance, "trust")?;
        within("the number of trust.readings", self.readings.len(), 0..=MAX_READINGS)?;
        for (index, JudgedReading { name, bins, tolerance }) in self.readings.iter().enumerate() {
            JudgedReading::check(bins, *tolerance, &format!("trust.readings[{index}]"))?;
            if name.is_empty() || self.readings[..index].iter().any(|earlier| earlier.name == *name) {
                return Err(SettingsError::new(format!(
                    "trust.readings[{index}] needs a name that no other has"
                )));
            }
        }
        within("trust.neighbor_range_m", self.neighbor_range_m, 0.0..=50_000.0)?;
        within("trust.sector_cells", self.sector_cells, 1..=16)?;
        within("trust.validity_s", self.validity_s, 1.0..=604_800.0)
    }
}

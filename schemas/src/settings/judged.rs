//! An entry of `trust.readings`.

use std::fmt;

use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::check::SettingsError;

/// A reading that is judged. In settings, its name alone may stand for it.
#[derive(Clone, Debug, Default, JsonSchema, PartialEq, Serialize)]
#[schemars(with = "Spelling")]
#[non_exhaustive]
pub struct JudgedReading {
    /// Its name in notifications.
    pub name: String,
    /// As `trust.bins`. It has none by default.
    pub bins: Vec<f64>,
    /// As `trust.tolerance`.
    pub tolerance: Option<f64>,
}

/// A reading's name, or a table.
#[derive(JsonSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes the schema")]
enum Spelling {
    Name(String),
    Table(ReadingTable),
}

/// A reading with its own terms.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ReadingTable {
    /// Its name in notifications.
    name: String,
    /// As `trust.bins`. It has none by default.
    #[serde(default)]
    bins: Vec<f64>,
    /// As `trust.tolerance`.
    tolerance: Option<f64>,
}

// An untagged enum would not say which key of a table is wrong.
impl<'de> Deserialize<'de> for JudgedReading {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        struct Either;
        impl<'de> Visitor<'de> for Either {
            type Value = JudgedReading;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a reading's name, or a table with its `name`")
            }

            fn visit_str<E>(self, name: &str) -> Result<JudgedReading, E> {
                Ok(JudgedReading { name: name.to_owned(), ..JudgedReading::default() })
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<JudgedReading, A::Error> {
                let ReadingTable { name, bins, tolerance } =
                    Deserialize::deserialize(MapAccessDeserializer::new(map))?;
                Ok(JudgedReading { name, bins, tolerance })
            }
        }
        from.deserialize_any(Either)
    }
}

impl JudgedReading {
    pub(super) fn check(bins: &[f64], tolerance: Option<f64>, place: &str) -> Result<(), SettingsError> {
        if !bins.iter().all(|border| border.is_finite()) || !bins.is_sorted_by(|a, b| a < b) {
            return Err(SettingsError::new(format!("{place}.bins must be finite numbers in rising order")));
        }
        if tolerance.is_some_and(|tolerance| !(0.0..f64::INFINITY).contains(&tolerance)) {
            return Err(SettingsError::new(format!(
                "{place}.tolerance must be a finite number, zero or more"
            )));
        }
        Ok(())
    }
}

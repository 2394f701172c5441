//! `[fingerprints]`: what the gateways heard from each place of a survey.

use std::fmt::Write;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::check::{SettingsError, within};
use crate::Position;

/// The ids of gateways, each with its reading in dBm.
type Heard<'a> = Vec<(&'a str, f32)>;

/// Surveyed places, each with its signal strengths. `geocert calibrate` writes them.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Fingerprints {
    /// The ids of the gateways that `points` numbers, from 0.
    pub gateways: Vec<String>,
    /// One place a line: its latitude, its longitude, and `gateway:dBm` for each gateway that heard
    /// it, as in `42.2385 -8.7211 0:-97 3:-112`.
    pub points: String,
}

impl Fingerprints {
    /// The most points. Every message is held against them all.
    pub const MAX_POINTS: usize = 4096;
    /// The most readings of one point.
    pub const MAX_READINGS: usize = 10;

    /// Adds a place, with the id of each gateway that heard it and the strength in dBm.
    pub fn push<'a>(&mut self, place: Position, heard: impl IntoIterator<Item = (&'a str, f32)>) {
        // Writing to a string cannot fail. Five decimals are about a metre.
        let _ = write!(self.points, "{:.5} {:.5}", place.lat, place.lon);
        for (id, rssi) in heard {
            let number = self.gateways.iter().position(|known| known == id).unwrap_or_else(|| {
                self.gateways.push(id.to_owned());
                self.gateways.len() - 1
            });
            let _ = write!(self.points, " {number}:{rssi:.0}");
        }
        self.points.push('\n');
    }

    /// The points as they were pushed. A line that [`Settings::check`](super::Settings::check)
    /// would refuse is left out.
    pub fn iter(&self) -> impl Iterator<Item = (Position, Vec<(&str, f32)>)> {
        self.lines().take(Self::MAX_POINTS).filter_map(|(_, line)| self.point(line).ok())
    }

    fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        (1..).zip(self.points.lines()).filter(|(_, line)| !line.trim().is_empty())
    }

    fn point(&self, line: &str) -> Result<(Position, Heard<'_>), String> {
        let mut words = line.split_ascii_whitespace();
        let mut degrees = || words.next()?.parse().ok();
        let place = (degrees().zip(degrees()).map(|(lat, lon)| Position { lat, lon }))
            .filter(|place| place.is_on_earth())
            .ok_or("it must start with a latitude and a longitude")?;
        let mut heard = Vec::new();
        for word in words {
            let (id, rssi) = self.reading(word)?;
            if heard.iter().any(|&(known, _)| known == id) {
                return Err(format!("it has gateway `{id}` twice"));
            }
            if heard.len() == Self::MAX_READINGS {
                return Err(format!("it has over {} readings", Self::MAX_READINGS));
            }
            heard.push((id, rssi));
        }
        if heard.is_empty() { Err("it has no reading, such as `0:-97`".into()) } else { Ok((place, heard)) }
    }

    fn reading(&self, word: &str) -> Result<(&str, f32), String> {
        let (number, rssi): (usize, f32) = (word.split_once(':'))
            .and_then(|(number, rssi)| number.parse().ok().zip(rssi.parse().ok()))
            .ok_or_else(|| format!("`{word}` is not a gateway's number and a strength, such as `0:-97`"))?;
        let id = self.gateways.get(number).ok_or_else(|| {
            format!("fingerprints.gateways has no number {number}; it lists {}, from 0", self.gateways.len())
        })?;
        within("a strength in dBm", rssi, -200.0..=50.0).map_err(|error| error.to_string())?;
        Ok((id, rssi))
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        within("the number of fingerprints.points", self.lines().count(), 0..=Self::MAX_POINTS)?;
        self.lines().try_for_each(|(number, line)| {
            let refuse =
                |why| SettingsError::new(format_args!("line {number} of fingerprints.points: {why}"));
            self.point(line).map(drop).map_err(refuse)
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::Settings;

    fn parsed(points: &str) -> Result<Settings, SettingsError> {
        let ids: Vec<_> = (0..12).map(|number| format!("g{number}")).collect();
        Settings::parse(&format!("[fingerprints]\ngateways = {ids:?}\npoints = {points:?}"))
    }

    #[test]
    fn points_survive_toml_to_a_metre_and_a_decibel() {
        let mut fingerprints = Fingerprints::default();
        fingerprints.push(Position { lat: 42.238_512, lon: -8.7211 }, [("a b", -97.4), ("c", -112.0)]);
        fingerprints.push(Position { lat: 42.0, lon: -8.0 }, [("c", -150.0)]);
        assert_eq!(fingerprints.points, "42.23851 -8.72110 0:-97 1:-112\n42.00000 -8.00000 1:-150\n");
        let settings = Settings { fingerprints: Some(fingerprints), ..Settings::default() };
        let read = Settings::parse(&settings.to_toml().unwrap()).unwrap().fingerprints.unwrap();
        let heard: Vec<_> = read.iter().map(|(_, heard)| heard).collect();
        assert_eq!(heard, [vec![("a b", -97.0), ("c", -112.0)], vec![("c", -150.0)]]);
    }

    #[test]
    fn a_broken_point_names_its_line_and_its_fault() {
        let eleven: String = (0..11).map(|number| format!(" {number}:-90")).collect();
        for (line, fault) in [
            ("91 0 0:-90", "a latitude and a longitude"),
            ("nan 0 0:-90", "a latitude and a longitude"),
            ("42 -8", "no reading"),
            ("42 -8 g0:-90", "`g0:-90` is not"),
            ("42 -8 12:-90", "no number 12"),
            ("42 -8 0:900", "dBm is 900"),
            ("42 -8 0:-90 0:-91", "`g0` twice"),
            (&format!("42 -8{eleven}"), "over 10 readings"),
        ] {
            let error = parsed(&format!("42 -8 0:-90\r\n\n{line}")).unwrap_err().to_string();
            assert!(error.starts_with("line 3 of fingerprints.points") && error.contains(fault), "{error}");
        }
        assert!(parsed(&"42 -8 0:-90\n".repeat(4097)).unwrap_err().to_string().contains("to 4096"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_line_is_either_refused_or_read(line in "-?[0-9]{1,2} [-0-9.e]{1,3}( [0-9é]{1,2}:?-?[0-9]{0,3}){0,2}") {
            let unchecked = Fingerprints { gateways: vec!["a".into()], points: line };
            prop_assert_eq!(unchecked.iter().count(), usize::from(unchecked.check().is_ok()));
        }
    }
}

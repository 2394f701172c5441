//! What a column's name says of its values: a unit, a hemisphere, a scale or a time zone.

use super::degrees::Hemisphere;
use super::names::{last_key, plain, unit, words};
use super::zone::Zone;

/// FIT files count 2^31 to 180 degrees.
const SEMICIRCLES_PER_DEGREE: f64 = 2_147_483_648.0 / 180.0;

/// All of that, worked out once for a table's rows.
pub(super) struct Heading {
    pub metres: f64,
    pub hemisphere: Option<Hemisphere>,
    pub scale: Scale,
    pub zone: Option<Zone>,
    pub is_local: bool,
}

impl Heading {
    pub fn of(name: &str) -> Self {
        Self {
            metres: metres(name),
            hemisphere: hemisphere(name),
            scale: Scale::of(name),
            zone: Zone::in_name(name),
            is_local: is_local(name),
        }
    }
}

/// In one of its unit of length.
pub(super) fn metres(name: &str) -> f64 {
    let (unit, units) =
        (unit(name), [("km", 1e3), ("cm", 0.01), ("mm", 0.001), ("ft", 0.3048), ("feet", 0.3048)]);
    units.into_iter().find(|(name, _)| unit.eq_ignore_ascii_case(name)).map_or(1.0, |(_, metres)| metres)
}

pub(super) fn hemisphere(name: &str) -> Option<Hemisphere> {
    let unit = Some(unit(name)).filter(|unit| !unit.is_empty())?;
    Hemisphere::parse(unit.trim_start_matches("deg").trim_matches(['°', ' ']))
}

pub(super) fn is_local(name: &str) -> bool {
    words(name).contains(&"local".into())
}

/// What a name such as `latitudeE7` says of a whole number.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    may_be_semicircles: bool,
    divisor: Option<f64>,
}

impl Scale {
    pub fn of(name: &str) -> Self {
        let (key, scales) = (plain(last_key(name)), [("e7", 1e7), ("e6", 1e6), ("e5", 1e5), ("itudei", 1e7)]);
        Self {
            may_be_semicircles: key.starts_with("position"),
            divisor: scales.into_iter().find(|(suffix, _)| key.ends_with(suffix)).map(|(_, divisor)| divisor),
        }
    }

    pub fn divisor(self, whole: f64) -> Option<f64> {
        if self.may_be_semicircles && whole.abs() > 180.0 {
            Some(SEMICIRCLES_PER_DEGREE)
        } else {
            self.divisor
        }
    }
}

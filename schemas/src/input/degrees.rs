//! Degrees with minutes, seconds or a hemisphere.

use super::number;

const MAX_BYTES: usize = 48;

/// One coordinate as it was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Degrees {
    /// With its own sign, but not yet the hemisphere's.
    pub number: f64,
    pub hemisphere: Option<Hemisphere>,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Hemisphere {
    North,
    South,
    East,
    West,
}

impl Hemisphere {
    pub fn parse(text: &str) -> Option<Self> {
        let names =
            [("north", Self::North), ("south", Self::South), ("east", Self::East), ("west", Self::West)];
        let is_named = |name: &str| text.eq_ignore_ascii_case(name) || text.eq_ignore_ascii_case(&name[..1]);
        names.into_iter().find(|(name, _)| is_named(name)).map(|(_, hemisphere)| hemisphere)
    }

    pub fn is_of_latitude(self) -> bool {
        matches!(self, Self::North | Self::South)
    }
}

impl Degrees {
    /// `48.2`, `33.45 S`, `N48 12.5`, `48°12'30"N`, `-48:12:30` or `48d12m30s`.
    pub fn parse(text: &str) -> Option<Self> {
        if let Some(number) = number::small(text) {
            return Some(Self { number, hemisphere: None });
        }
        let text = Some(text.trim()).filter(|text| text.len() <= MAX_BYTES)?;
        let start = text.find(|c: char| !c.is_ascii_alphabetic())?;
        let end = text.trim_end_matches(|c: char| c.is_ascii_alphabetic()).len();
        let (before, numbers, after) = (&text[..start], text.get(start..end)?, &text[end..]);
        // In `48d12m30s` the last letter is no hemisphere.
        let after = if numbers.contains('m') { after.strip_prefix('s').unwrap_or(after) } else { after };
        let hemisphere = match (before, after) {
            ("", "") => None,
            (letter, "") | ("", letter) => Some(Hemisphere::parse(letter)?),
            _ => return None,
        };
        Some(Self { number: sexagesimal(numbers.trim())?, hemisphere })
    }

    /// South and west are negative, whether or not the number says so too.
    pub fn signed(self) -> f64 {
        match self.hemisphere {
            Some(Hemisphere::South | Hemisphere::West) => -self.number.abs(),
            _ => self.number,
        }
    }

    /// Reads the number as NMEA's `ddmm.mmmm`.
    pub fn unpacked(self) -> Option<Self> {
        let (degrees, minutes) = ((self.number / 100.0).trunc(), self.number % 100.0);
        (minutes.abs() < 60.0).then(|| Self { number: nanodegrees(degrees + minutes / 60.0), ..self })
    }
}

fn sexagesimal(text: &str) -> Option<f64> {
    let (sign, text) = text.strip_prefix(['-', '−']).map_or((1.0, text), |rest| (-1.0, rest));
    let mut parts = text.split(|c| " °º˚'′’\"″”:dms".contains(c)).filter(|part| !part.is_empty()).peekable();
    let mut total = None;
    for per_degree in [1.0, 60.0, 3600.0] {
        let Some(part) = parts.next() else { break };
        let is_last = parts.peek().is_none();
        let is_plain = part.bytes().all(|byte| byte.is_ascii_digit() || (is_last && b".,".contains(&byte)));
        // Seconds that were rounded up may read 60.
        let number =
            number::small(part).filter(|&number| is_plain && (per_degree == 1.0 || number <= 60.0))?;
        total = Some(total.map_or(number, |total: f64| nanodegrees(total + number / per_degree)));
    }
    total.filter(|_| parts.next().is_none()).map(|total| sign * total)
}

/// Rounds off what dividing by 60 adds, which no receiver measured.
fn nanodegrees(degrees: f64) -> f64 {
    (degrees * 1e9).round() / 1e9
}

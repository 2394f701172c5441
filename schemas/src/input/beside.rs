//! Columns that say something about another. Each stays a reading or an attribute as well.

/// What a column may say, by its name. Its value decides whether it does.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Beside {
    /// N, S, E or W.
    Hemisphere,
    Year,
    Month,
    Day,
    /// The hour, or the whole time of day.
    Hour,
    Minute,
    Second,
    Zone,
    /// False, or zero, if the receiver had no fix.
    HasFix,
    /// True if it had none.
    LacksFix,
    Accuracy,
    /// Another name of the sender, which no other sender has.
    Identity,
}

const COORDINATES: [&str; 10] =
    ["gpslatitude", "gpslongitude", "latitude", "longitude", "long", "lat", "lon", "lng", "ns", "ew"];
const SIDES: [&str; 8] = ["dir", "direction", "hem", "hemisphere", "ref", "ns", "ew", "indicator"];
const RECEIVERS: [&str; 6] = ["gps", "gnss", "position", "pos", "location", "fix"];

impl Beside {
    /// By a name without its case and punctuation.
    pub fn named(plain: &str) -> Option<Self> {
        Some(match plain {
            "ns" | "ew" | "nors" | "eorw" | "northsouth" | "eastwest" | "hemisphere" => Self::Hemisphere,
            "year" | "yyyy" | "yr" => Self::Year,
            "month" | "mo" => Self::Month,
            "day" | "dd" | "dayofmonth" => Self::Day,
            "hour" | "hr" | "hh" | "hourofday" | "hourutc" | "hourlocal" | "timeofday" | "hhmm"
            | "hhmmss" | "heure" | "hora" | "ora" | "stunde" | "uur" | "uhrzeit" => Self::Hour,
            "minute" | "min" | "mn" => Self::Minute,
            "second" | "sec" | "ss" => Self::Second,
            "timezone" | "tz" | "utcoffset" | "gmtoffset" | "tzoffset" | "timezoneoffset" => Self::Zone,
            "valid" | "fix" | "hasfix" | "validfix" | "hasgps" | "haslocation" | "fixtype" | "fixquality" => {
                Self::HasFix
            }
            "nofix" | "nogps" | "cached" => Self::LacksFix,
            "accuracymeters"
            | "accuracymetres"
            | "accuracyinmeters"
            | "horizontalaccuracym"
            | "horizontalacc"
            | "horizontalaccuracymeters"
            | "gpsaccuracym"
            | "gpsacc"
            | "locationaccuracy"
            | "positionaccuracym" => Self::Accuracy,
            "mmsi" | "imei" | "deveui" | "deviceid" | "vehicleid" | "trackerid" | "uniqueid"
            | "serialnumber" | "icao24" | "vin" => Self::Identity,
            _ => return Self::of_parts(plain),
        })
    }

    fn of_parts(plain: &str) -> Option<Self> {
        let mut sides = COORDINATES.iter().filter_map(|coordinate| plain.strip_prefix(coordinate));
        if sides.any(|side| SIDES.contains(&side)) {
            return Some(Self::Hemisphere);
        }
        match RECEIVERS.iter().find_map(|receiver| plain.strip_prefix(receiver))? {
            "valid" | "validity" | "ok" | "fix" | "fixok" | "fixtype" | "lock" | "status" => {
                Some(Self::HasFix)
            }
            "failed" | "fixfailed" | "invalid" | "timeout" | "cached" => Some(Self::LacksFix),
            _ => None,
        }
    }

    pub const fn label(self) -> &'static str {
        match self {
            Self::Hemisphere => "(hemisphere)",
            Self::Year | Self::Month | Self::Day => "(date, if there is no other)",
            Self::Hour | Self::Minute | Self::Second => "(time of day, if there is no other)",
            Self::Zone => "(time zone, if there is no other)",
            Self::HasFix | Self::LacksFix => "(whether the fix failed)",
            Self::Accuracy => "accuracy_m",
            Self::Identity => "(second name of the device)",
        }
    }

    /// Whether this value of the column says that there was no fix.
    pub fn denies_fix(self, column_plain: &str, value: &str) -> bool {
        let is = |words: &[&str]| words.iter().any(|word| value.eq_ignore_ascii_case(word));
        match self {
            // As a status, zero is as often success as failure.
            Self::HasFix if value == "0" => !column_plain.ends_with("status"),
            Self::HasFix => {
                is(&["false", "no", "v", "void", "none", "invalid", "failed", "nofix", "no fix", "no_fix"])
            }
            Self::LacksFix => is(&["true", "yes", "1"]),
            _ => false,
        }
    }
}

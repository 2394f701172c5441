//! What a column or a key is, by its name.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::beside::Beside;
use crate::Name;

/// A part of a notification that a column can hold.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Field {
    Id,
    Device,
    Time,
    /// The day, where `time` holds only the time of day.
    Date,
    Lat,
    Lon,
    /// Both coordinates in one value.
    Position,
    Accuracy,
    Readings,
    Attributes,
    Nonce,
    Neighbors,
    Gateways,
    Poll,
    PollDecided,
}

impl Field {
    pub const ALL: [Self; 15] = {
        use Field::*;
        [
            Id,
            Device,
            Time,
            Date,
            Lat,
            Lon,
            Position,
            Accuracy,
            Readings,
            Attributes,
            Nonce,
            Neighbors,
            Gateways,
            Poll,
            PollDecided,
        ]
    };

    /// Its own name, and the other usual ones as [`plain`] gives them, best first.
    const fn names(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Id => ("id", &["id", "notificationid", "messageid", "msgid", "eventid"]),
            Self::Device => (
                "device",
                &[
                    "device",
                    "deviceid",
                    "devid",
                    "deveui",
                    "sensorid",
                    "sensor",
                    "vehicleid",
                    "vehicle",
                    "trackerid",
                    "nodeid",
                    "node",
                    "nodeaddr",
                    "stationid",
                    "station",
                    "userid",
                    "user",
                    "participantid",
                    "participant",
                    "devicename",
                    "imei",
                    "mmsi",
                    "taxiid",
                    "busid",
                    "unitid",
                ],
            ),
            Self::Time => (
                "time",
                &[
                    "time",
                    "timestamp",
                    "datetime",
                    "timeutc",
                    "timestamputc",
                    "datetimeutc",
                    "utctime",
                    "utc",
                    "ts",
                    "epoch",
                    "unixtime",
                    "timems",
                    "timestampms",
                    "epochms",
                    "gpstime",
                    "eventtime",
                    "observedat",
                    "recordedat",
                    "measuredat",
                    "localtime",
                    "createdat",
                    "receivedat",
                ],
            ),
            Self::Date => ("date", &["date", "dateutc"]),
            Self::Lat => ("lat", &["lat", "latitude", "latdeg", "latitudedeg", "gpslat", "gpslatitude"]),
            Self::Lon => (
                "lon",
                &[
                    "lon",
                    "longitude",
                    "lng",
                    "long",
                    "londeg",
                    "longitudedeg",
                    "gpslon",
                    "gpslng",
                    "gpslongitude",
                ],
            ),
            Self::Position => (
                "position",
                &[
                    "position",
                    "geometry",
                    "geom",
                    "wkt",
                    "coordinates",
                    "coords",
                    "latlon",
                    "latlng",
                    "location",
                    "gps",
                ],
            ),
            Self::Accuracy => {
                ("accuracy_m", &["accuracym", "accuracy", "horizontalaccuracy", "gpsaccuracy", "hacc"])
            }
            Self::Readings => ("readings", &["readings"]),
            Self::Attributes => ("attributes", &["attributes"]),
            Self::Nonce => ("nonce", &["nonce"]),
            Self::Neighbors => ("neighbors", &["neighbors", "neighbours"]),
            Self::Gateways => ("gateways", &["gateways"]),
            Self::Poll => ("poll", &["poll"]),
            Self::PollDecided => ("poll_decided", &["polldecided"]),
        }
    }

    pub const fn name(self) -> &'static str {
        self.names().0
    }

    /// The field that goes by this name, and how far down its list the name stands.
    pub fn named(name: &str) -> Option<(Self, usize)> {
        Self::of(name, &plain(name))
    }

    /// The same, where the [`plain`] name is at hand.
    pub fn of(name: &str, plain: &str) -> Option<(Self, usize)> {
        static RANKS: LazyLock<HashMap<&str, (Field, usize)>> = LazyLock::new(|| {
            let ranks = |field: Field| {
                field.names().1.iter().zip(1..).map(move |(name, rank)| (*name, (field, rank)))
            };
            Field::ALL.into_iter().flat_map(ranks).collect()
        });
        RANKS.get(plain).map(|&(field, rank)| (field, if name == field.name() { 0 } else { rank }))
    }

    /// The field that a less usual [`plain`] name may stand for, and its rank.
    pub fn hinted(plain: &str) -> Option<(Self, usize)> {
        let listed =
            HINTS.iter().find_map(|(field, names)| Some((*field, names.iter().position(|it| *it == plain)?)));
        let zoned = || {
            let name = plain.trim_end_matches(|c: char| c.is_ascii_digit());
            let name =
                ["utc", "gmt", "local", "cet", "iso"].iter().find_map(|zone| name.strip_suffix(zone))?;
            Self::of("", name)
                .filter(|(field, _)| matches!(field, Self::Time | Self::Date))
                .map(|it| (it.0, 0))
        };
        listed.or_else(zoned).or_else(|| {
            let (rank, name) =
                (OWNERS.iter().enumerate().find_map(|(rank, it)| Some((rank + 1, plain.strip_prefix(it)?))))
                    .unwrap_or((0, plain));
            let name = SCALES.iter().find_map(|scale| name.strip_suffix(scale)).unwrap_or(name);
            Self::of("", name)
                .filter(|(field, _)| matches!(field, Self::Lat | Self::Lon))
                .map(|it| (it.0, rank))
        })
    }

    /// By its usual names or its hints.
    pub fn of_any(name: &str) -> Option<Self> {
        let plain = plain(name);
        Self::of(name, &plain).or_else(|| Self::hinted(&plain)).map(|(field, _)| field)
    }
}

/// Whether a key gives a record's time or its day.
pub fn names_a_time(key: &str) -> bool {
    matches!(Field::of_any(key), Some(Field::Time | Field::Date))
}

/// Names that serve where a record has none of the usual ones, best first.
const HINTS: [(Field, &[&str]); 4] = [
    (Field::Device, &["uniqueid", "vehicleref", "bikeid", "sensorindex", "icao24", "serialnumber"]),
    (
        Field::Time,
        &[
            "fixtime",
            "devicetime",
            "recordedattime",
            "basedatetime",
            "tst",
            "lastreported",
            "reportedat",
            "lastseen",
            "firstseen",
            "rxtime",
            "lastupdated",
            "updatedat",
        ],
    ),
    (Field::Position, &["latlong", "lonlat", "lnglat", "longlat", "geolocation", "geopoint", "thegeom"]),
    (Field::Gateways, &["hotspots", "gws", "rxinfo", "rxmetadata"]),
];
/// What may stand before a coordinate's name and leave it the sender's own, unlike `home` or `gateway`.
const OWNERS: [&str; 11] = [
    "current", "gps", "gnss", "position", "location", "geo", "decimal", "device", "vehicle", "sensor", "site",
];
/// What may stand after it.
const SCALES: [&str; 7] = ["e7", "e6", "e5", "i", "degrees", "dd", "wgs84"];

/// A name without its case, its punctuation, or a unit in brackets: `Latitude (°)` is `latitude`.
pub(crate) fn plain(name: &str) -> Name {
    if name.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit()) {
        return name.into();
    }
    let before_unit = name.split(BRACKETS).next().unwrap_or(name);
    let letters = before_unit.chars().filter(|c| c.is_alphanumeric());
    if name.is_ascii() {
        letters.map(|c| c.to_ascii_lowercase()).collect()
    } else {
        letters.flat_map(char::to_lowercase).collect()
    }
}

const BRACKETS: [char; 3] = ['(', '[', '（'];

/// What stands in brackets after a name.
pub(super) fn unit(name: &str) -> &str {
    name.split_once(BRACKETS).map_or("", |(_, unit)| unit.trim_matches([')', ']', '）', ' ']))
}

/// The end of a path of keys.
pub(super) fn last_key(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

/// Its words in lower case: `gpsLat_E7` has `gps`, `lat` and `e7`.
pub(super) fn words(name: &str) -> Vec<Name> {
    let (mut words, mut last) = (Vec::<Name>::new(), ' ');
    for c in name.chars() {
        if c.is_alphanumeric() {
            if !last.is_alphanumeric() || (last.is_lowercase() && c.is_uppercase()) {
                words.push(Name::default());
            }
            words.last_mut().into_iter().for_each(|word| word.extend(c.to_lowercase()));
        }
        last = c;
    }
    words
}

pub(super) fn may_be_position(name: &str) -> bool {
    let words = words(name);
    let is_latitude =
        |word: &Name| word == "lat" || ["latit", "latl"].iter().any(|start| word.starts_with(start));
    let is_place =
        |word: &Name| ["pos", "position", "location", "coords", "coordinates"].contains(&word.as_str());
    words.iter().any(is_latitude) || matches!(&words[..], [place, axis] if is_place(place) && axis.len() == 1)
}

/// Whether a position or a time under this key is not the sender's present one.
pub(super) fn is_anothers(key: &str) -> bool {
    const OTHERS: [&str; 24] = [
        "gateway",
        "gateways",
        "gw",
        "hotspot",
        "hotspots",
        "receiver",
        "rx",
        "neighbors",
        "neighbours",
        "poll",
        "home",
        "origin",
        "destination",
        "target",
        "start",
        "end",
        "stop",
        "next",
        "cached",
        "last",
        "prev",
        "previous",
        "history",
        "geofence",
    ];
    words(key).iter().any(|word| OTHERS.contains(&word.as_str()))
}

/// What becomes of a column.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Role {
    Field(Field),
    Reading(Name),
    Attribute(Name),
    /// A reading where it holds a number, true or false, and an attribute elsewhere.
    Other(Name),
    Beside(Beside),
}

impl Role {
    pub fn name(&self) -> &str {
        match self {
            Self::Field(field) => field.name(),
            Self::Reading(name) | Self::Attribute(name) | Self::Other(name) => name,
            Self::Beside(beside) => beside.label(),
        }
    }

    /// The role of `readings.NAME` or `attributes.NAME`.
    pub fn prefixed(name: &str) -> Option<Self> {
        let (prefix, rest) = name.split_once('.').filter(|(_, rest)| !rest.is_empty())?;
        match prefix.to_ascii_lowercase().as_str() {
            "readings" | "reading" => Some(Self::Reading(rest.into())),
            "attributes" | "attribute" => Some(Self::Attribute(rest.into())),
            _ => None,
        }
    }
}

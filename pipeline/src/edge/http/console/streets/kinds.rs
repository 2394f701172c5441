//! Which of an extract's ways and areas are drawn, and as what.

use serde::Serialize;

/// In the order of their worth: where there is too much, the last ones go.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Highway,
    Road,
    Coast,
    Street,
    Rail,
    Water,
    River,
    Park,
    Square,
    Path,
    Building,
}

impl Kind {
    pub(super) const COUNT: usize = Self::Building as usize + 1;

    pub(super) fn of<'a>(tags: impl Iterator<Item = (&'a str, &'a str)> + Clone) -> Option<Self> {
        let is_hidden = |tag| matches!(tag, ("tunnel" | "indoor", "yes") | ("location", "underground"));
        let is_surface = |tag| matches!(tag, ("area", "yes") | ("type", "multipolygon"));
        match tags.clone().filter_map(Self::of_tag).min().filter(|_| !tags.clone().any(is_hidden))? {
            Self::Street | Self::Path if tags.clone().any(is_surface) => Some(Self::Square),
            kind => Some(kind),
        }
    }

    fn of_tag((key, value): (&str, &str)) -> Option<Self> {
        Some(match (key, value.trim_end_matches("_link")) {
            ("highway", "motorway" | "trunk" | "primary") => Self::Highway,
            ("highway", "secondary" | "tertiary") => Self::Road,
            (
                "highway",
                "residential" | "unclassified" | "living_street" | "pedestrian" | "busway" | "road",
            ) => Self::Street,
            ("highway", "service" | "footway" | "cycleway" | "path" | "track") => Self::Path,
            ("railway", "rail" | "light_rail" | "subway") => Self::Rail,
            ("natural", "coastline") => Self::Coast,
            ("natural", "water") | ("landuse", "reservoir" | "basin") | ("waterway", "riverbank") => {
                Self::Water
            }
            ("waterway", "river" | "canal") => Self::River,
            ("leisure", "park" | "garden" | "pitch")
            | ("landuse", "forest" | "grass" | "meadow" | "cemetery")
            | ("natural", "wood") => Self::Park,
            ("building", kind) if kind != "no" => Self::Building,
            _ => return None,
        })
    }

    pub(super) fn is_area(self) -> bool {
        matches!(self, Self::Water | Self::Park | Self::Square | Self::Building)
    }

    pub(super) fn is_named(self) -> bool {
        matches!(self, Self::Highway | Self::Road | Self::Street | Self::Water | Self::Park)
    }
}

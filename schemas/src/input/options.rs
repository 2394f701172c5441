//! What the user can say about how to read the input.

use std::str::FromStr;

use super::names::{Field, Role};
use super::zone::Zone;
use crate::text::encoding::Encoding;
use crate::{Name, Position, Settings};

/// What the user said about how to read the input. By default, whatever is ambiguous is rejected.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Where fields stand whose names are not recognised.
    pub map: Vec<Mapping>,
    /// The sender of records that name none.
    pub device: Option<Name>,
    /// The zone of times that state none.
    pub timezone: Option<Zone>,
    /// How to read `01/02/2024`.
    pub date_order: Option<DateOrder>,
    /// How to read `1,234`.
    pub decimal: Option<DecimalMark>,
    /// Whether latitude and longitude have changed places.
    pub coordinates: Option<Coordinates>,
    /// The encoding of files with no byte-order mark.
    pub encoding: Option<Encoding>,
    /// A place in the city, against which swapped coordinates show.
    pub near: Option<Position>,
    /// A column that is a reading even where it holds text.
    pub reading: Option<Name>,
    /// What a stream, and each archive in it, may unpack to. Beyond that, reading fails with [`std::io::ErrorKind::FileTooLarge`].
    pub max_unpacked_bytes: Option<usize>,
    /// Told of each assumption that is made about a file.
    pub on_note: Option<fn(&str)>,
}

impl Options {
    /// Adds what the settings tell about the input: where the city is, and which reading is judged.
    #[must_use]
    pub fn with_settings(self, settings: &Settings) -> Self {
        Self {
            near: settings.area.origin.or_else(|| Some(settings.gateways.first()?.position())),
            reading: Some(settings.trust.reading.as_str().into()),
            ..self
        }
    }

    /// For a format whose specification says that its times are UTC.
    pub(super) fn in_utc(&self) -> Self {
        Self { timezone: Some(Zone::UTC), ..self.clone() }
    }
}

/// One `FIELD=COLUMN`. In JSON the column is a key, or a path of keys with dots between them.
#[derive(Clone, Debug)]
pub struct Mapping {
    pub(super) role: Role,
    pub(super) column: String,
}

impl Mapping {
    /// A field that two of these mappings both give.
    pub fn repeated_field(mappings: &[Self]) -> Option<&str> {
        let mut indexed = mappings.iter().enumerate();
        let (_, repeat) = indexed
            .find(|&(index, mapping)| mappings[..index].iter().any(|other| other.role == mapping.role))?;
        Some(match &repeat.role {
            Role::Field(field) => field.name(),
            Role::Reading(name) | Role::Attribute(name) | Role::Other(name) => name,
        })
    }
}

impl FromStr for Mapping {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (field, column) = (text.split_once('='))
            .filter(|(_, column)| !column.trim().is_empty())
            .ok_or("write it as FIELD=COLUMN, such as device=VehicleNumber")?;
        let role = Role::prefixed(field.trim()).or_else(|| Some(Role::Field(Field::named(field)?.0)));
        let role = role.ok_or_else(|| {
            let fields = Field::ALL.map(Field::name).join(", ");
            format!("`{field}` is no field; the fields are {fields}, readings.NAME and attributes.NAME")
        })?;
        Ok(Self { role, column: column.trim().to_owned() })
    }
}

/// Which comes first in a date that ends with its year.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum DateOrder {
    /// `01/02/2024` is the first of February.
    DayFirst,
    /// `01/02/2024` is the second of January.
    MonthFirst,
}

/// What stands before the fraction of a number.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum DecimalMark {
    /// `1,234.5`.
    Point,
    /// `1.234,5`.
    Comma,
}

/// Whether latitude and longitude stand where their format says.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Coordinates {
    /// They do, however odd the place.
    AsWritten,
    /// Each stands in the other's place.
    Swapped,
}

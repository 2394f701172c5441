//! What the user can say about how to read the input.

use std::fmt::Display;
use std::io::Read;
use std::ops::ControlFlow;

use super::mapping::Mapping;
use super::names::{Field, Role};
use super::notes::{Kind, Notes};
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
    /// Further such columns.
    pub more_readings: Vec<Name>,
    /// What a stream, and each archive in it, may unpack to. Beyond that, reading fails with [`std::io::ErrorKind::FileTooLarge`].
    pub max_unpacked_bytes: Option<usize>,
    /// Told once of each assumption that is made about a file, and of what is left unread.
    pub on_note: Option<fn(&str)>,
    /// Where those are counted, across files and messages.
    pub notes: Option<Notes>,
    /// Reads Parquet files and Excel workbooks, which takes more code than a device should carry. `geocert_sheets::with_sheets` sets it.
    pub sheet_reader: Option<SheetReader>,
}

/// Gives each table in a file to `each` as text, with its name. Its error is the cause, for a person.
type SheetReader = fn(
    file: &mut dyn Read,
    options: &Options,
    each: &mut dyn FnMut(&str, &mut dyn Read) -> ControlFlow<()>,
) -> Result<(), String>;

impl Options {
    /// Adds what the settings tell about the input: where the city is, and which readings are judged.
    #[must_use]
    pub fn with_settings(self, settings: &Settings) -> Self {
        Self {
            near: settings.area.origin.or_else(|| Some(settings.gateways.first()?.position())),
            reading: Some(settings.trust.reading.as_str().into()),
            more_readings: settings.trust.readings.iter().map(|it| it.name.as_str().into()).collect(),
            ..self
        }
    }

    pub(super) fn judged(&self) -> impl Iterator<Item = &Name> {
        self.reading.iter().chain(&self.more_readings)
    }

    /// For a format whose specification says that its times are UTC.
    pub(super) fn in_utc(&self) -> Self {
        Self { timezone: Some(Zone::UTC), ..self.clone() }
    }

    /// What `--map` divides a coordinate by.
    pub(super) fn divisor(&self, field: Field) -> Option<f64> {
        self.map.iter().find(|mapping| mapping.role == Role::Field(field))?.divisor
    }

    pub(super) fn tell(&self, kind: Kind, key: [&str; 2], count: u64, text: impl Display) {
        let new = self.notes.as_ref().and_then(|notes| notes.book().add(kind, key, count, text));
        match (self.on_note.zip(new), kind) {
            (Some((tell, name)), Kind::Unread) => tell(&format!("left unread: {name}")),
            (Some((tell, text)), Kind::File | Kind::Record) => tell(&text),
            _ => {}
        }
    }

    /// Counts a record under a note. The first `text` for each `key` is the one that is kept.
    pub(super) fn note(&self, key: [&str; 2], text: impl Display) {
        self.tell(Kind::Record, key, 1, text);
    }

    pub(super) fn unmatched(&self, Mapping { role, column, .. }: &Mapping) {
        self.note(["unmatched", column], format_args!("--map finds no `{column}` for `{}`", role.name()));
    }

    /// Counts a key or a column whose value is in no notification.
    pub(super) fn unread(&self, name: &str) {
        self.tell(Kind::Unread, [name, "key"], 1, format_args!("`{name:.60}`"));
    }

    /// Counts something that is no record, such as `trip updates`.
    pub(super) fn skipped(&self, what: &str) {
        self.tell(Kind::Unread, [what, ""], 1, what);
    }

    #[inline]
    pub(super) fn keeps_sources(&self) -> bool {
        self.notes.as_ref().is_some_and(|notes| notes.keeps_sources)
    }

    /// Counts a field under where it came from.
    pub(super) fn source(&self, field: &str, column: &str) {
        if self.keeps_sources() {
            self.tell(
                Kind::Source,
                [field, column],
                1,
                format_args!("{}\t{column}", field.replace('\t', " ")),
            );
        }
    }

    /// As [`Namesakes::clash`](super::namesakes::Namesakes::clash).
    pub(super) fn clash(&self, relation: [&str; 2], key: &str, value: &str) -> Option<Name> {
        self.notes.as_ref()?.book().namesakes.clash(relation, key, value)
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

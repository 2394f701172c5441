//! The flags that say how to read notifications.

use geocert_schemas::input::{Coordinates, DateOrder, DecimalMark, Encoding, Mapping, Notes, Options, Zone};
use geocert_schemas::report::printable;

use super::choice::one_of;
use crate::failure::{say, usage};

/// `--map`, `--timezone` and their kin.
#[derive(clap::Args, Debug)]
pub struct InputFlags {
    /// Read a field from this column or JSON path, such as device=VehicleNumber or readings.noise_db=LAeq; A+B joins columns
    #[arg(long, value_name = "FIELD=COLUMN", help_heading = HEADING)]
    map: Vec<Mapping>,
    /// The sender of records that name none
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    default_device: Option<String>,
    /// The zone of times that state none, such as Europe/Warsaw, UTC or +01:00
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true, help_heading = HEADING)]
    timezone: Option<Zone>,
    /// Whether 01/02/2024 has the day or the month first
    #[arg(long, value_name = "ORDER", help_heading = HEADING,
        value_parser = one_of(&[DateOrder::DayFirst, DateOrder::MonthFirst], date_order_name))]
    date_order: Option<DateOrder>,
    /// The decimal mark, which settles what 1,234 is
    #[arg(long, value_name = "MARK", help_heading = HEADING,
        value_parser = one_of(&[DecimalMark::Point, DecimalMark::Comma], decimal_name))]
    decimal: Option<DecimalMark>,
    /// Whether latitude and longitude stand in each other's place
    #[arg(long, value_name = "ORDER", help_heading = HEADING,
        value_parser = one_of(&[Coordinates::AsWritten, Coordinates::Swapped], coordinates_name))]
    coordinates: Option<Coordinates>,
    /// The encoding of files that are not UTF-8, UTF-16 or Windows-1252, such as windows-1250
    #[arg(long, value_name = "LABEL", help_heading = HEADING)]
    encoding: Option<Encoding>,
}

const HEADING: &str = "Reading the input";

/// Says its notes as it is dropped, so that they end the output whether or not the command fails.
pub struct Footnotes(Notes);

impl Drop for Footnotes {
    fn drop(&mut self) {
        self.0.lines().iter().for_each(|note| say(format_args!("note: {}", printable(note))));
    }
}

impl InputFlags {
    pub fn for_files(&self) -> anyhow::Result<(Options, Footnotes)> {
        let notes = Notes::default();
        Ok((self.for_files_with(notes.clone())?, Footnotes(notes)))
    }

    pub fn for_files_with(&self, notes: Notes) -> anyhow::Result<Options> {
        Ok(geocert_sheets::with_sheets(self.options(notes)?))
    }

    /// Each note is logged when it is first made.
    pub fn for_messages(&self) -> anyhow::Result<Options> {
        let on_note = |note: &str| tracing::warn!("in the input: {}", printable(note));
        Ok(Options { on_note: Some(on_note), ..self.options(Notes::default())? })
    }

    fn options(&self, notes: Notes) -> anyhow::Result<Options> {
        if let Some(field) = Mapping::repeated_field(&self.map) {
            return Err(usage(format!("--map names `{field}` twice")));
        }
        Ok(Options {
            map: self.map.clone(),
            device: self.default_device.as_deref().map(Into::into),
            timezone: self.timezone.clone(),
            date_order: self.date_order,
            decimal: self.decimal,
            coordinates: self.coordinates,
            encoding: self.encoding,
            notes: Some(notes),
            ..Options::default()
        })
    }
}

fn date_order_name(order: DateOrder) -> &'static str {
    match order {
        DateOrder::DayFirst => "dmy",
        DateOrder::MonthFirst => "mdy",
    }
}

fn decimal_name(mark: DecimalMark) -> &'static str {
    match mark {
        DecimalMark::Point => "point",
        DecimalMark::Comma => "comma",
    }
}

fn coordinates_name(coordinates: Coordinates) -> &'static str {
    match coordinates {
        Coordinates::AsWritten => "as-written",
        Coordinates::Swapped => "swapped",
    }
}

//! How a feed's records are read.

use geocert_schemas::input::{Coordinates, DateOrder, DecimalMark, Mapping, Notes, Options};
use geocert_schemas::settings::FeedSettings;

/// The feed's own word, and that of the command line where it has none.
pub(super) fn of_feed(feed: &FeedSettings, flags: &Options) -> Result<Options, String> {
    let map = feed.map.iter().map(|text| parsed("map", text, str::parse));
    let map: Vec<Mapping> = map.collect::<Result<_, _>>()?;
    if let Some(field) = Mapping::repeated_field(&map) {
        return Err(format!("`map` names `{field}` twice"));
    }
    let flags = flags.clone();
    let date_order = one_of([("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst)]);
    let decimal = one_of([("point", DecimalMark::Point), ("comma", DecimalMark::Comma)]);
    let coordinates = one_of([("as-written", Coordinates::AsWritten), ("swapped", Coordinates::Swapped)]);
    Ok(Options {
        map: if map.is_empty() { flags.map } else { map },
        device: feed.default_device.as_deref().map(Into::into).or(flags.device),
        timezone: given("timezone", &feed.timezone, str::parse)?.or(flags.timezone),
        date_order: given("date_order", &feed.date_order, date_order)?.or(flags.date_order),
        decimal: given("decimal", &feed.decimal, decimal)?.or(flags.decimal),
        coordinates: given("coordinates", &feed.coordinates, coordinates)?.or(flags.coordinates),
        encoding: given("encoding", &feed.encoding, str::parse)?.or(flags.encoding),
        max_unpacked_bytes: Some(feed.max_bytes),
        notes: Some(Notes::default()),
        ..flags
    })
}

fn parsed<T>(key: &str, text: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<T, String> {
    parse(text).map_err(|advice| format!("`{key}` cannot be {text:?}: {advice}"))
}

fn given<T>(
    key: &str,
    text: &Option<String>,
    parse: impl Fn(&str) -> Result<T, String>,
) -> Result<Option<T>, String> {
    text.as_ref().map(|text| parsed(key, text, parse)).transpose()
}

fn one_of<T: Copy>(choices: [(&'static str, T); 2]) -> impl Fn(&str) -> Result<T, String> {
    move |text| {
        let chosen = choices.iter().find(|(name, _)| *name == text).map(|&(_, value)| value);
        chosen.ok_or_else(|| format!("give {} or {}", choices[0].0, choices[1].0))
    }
}

//! JSON objects whose records stand in lists somewhere inside them.

use serde_json::Value;

use super::outer::Outer;
use crate::Fault;
use crate::input::Options;
use crate::input::json::{LIST_KEYS, items, members};
use crate::input::names::{Field, Role, is_anothers};
use crate::input::object::Object;
use crate::input::table::MAX_COLUMNS;
use crate::records::malformed;
use crate::text::Step;

/// Objects and lists around a record.
pub(super) const MAX_DEPTH: u8 = 8;
/// Keys of one document that are looked at.
const MAX_KEYS: usize = 10_000;
/// What a document says of its records is short, since each of them repeats it.
const MAX_SAID_BYTES: usize = 512;
/// The start of a list, which is searched for the names of a position and a time.
const PROBED_BYTES: usize = 16 * 1024;
/// Of the name of a column, which each row repeats, and of all the names.
const MAX_NAME_BYTES: usize = 64;
const MAX_NAMES_BYTES: usize = 16 * 1024;
/// Above that of any list of objects.
const ROWS_RANK: u8 = 7;

/// Where GTFS Realtime, GBFS, MDS and SIRI put their records.
const FEED_KEYS: [&str; 7] = [
    "entity",
    "bikes",
    "vehicles",
    "telemetry",
    "VehicleMonitoringDelivery",
    "VehicleActivity",
    "vehicleActivity",
];
const NAMES_KEYS: [&str; 5] = ["fields", "columns", "cols", "header", "headers"];

/// Takes a record's own bytes, the object that they make if they are a row, and what is said around them.
type Each<'e> = dyn FnMut(&[u8], Option<Result<Vec<u8>, Fault>>, &Outer) -> Step + 'e;

pub(super) struct Document<'a> {
    said: Value,
    parts: Vec<Part<'a>>,
}

struct Part<'a> {
    key: &'a str,
    /// How surely it holds the records. Odd if its key is a well-known one.
    rank: u8,
    holder: Holder<'a>,
}

enum Holder<'a> {
    /// With the names of the cells, if its items are rows.
    List(&'a [u8], Option<Header>),
    Object(Document<'a>),
}

struct Header {
    /// Each as a JSON string.
    names: Vec<String>,
    is_first_row: bool,
}

/// Whether it has any list that could hold records.
pub(super) fn may_be(value: &Value) -> bool {
    match value {
        Value::Array(list) => list.first().is_none_or(|item| item.is_object() || item.is_array()),
        Value::Object(object) => {
            object.iter().any(|(key, value)| may_be(value) && key != "neighbors" && key != "gateways")
        }
        _ => false,
    }
}

/// Whether any of these keys gives a time, and whether any gives a place.
fn gives<'k>(keys: impl Iterator<Item = &'k str>, options: &Options) -> (bool, bool) {
    let (mut has_time, mut has_place) = (false, false);
    for key in keys {
        let mapped =
            options.map.iter().filter(|it| it.parts().any(|path| path.split('.').next() == Some(key)));
        let mapped =
            mapped.filter_map(|it| if let Role::Field(field) = it.role { Some(field) } else { None });
        for field in mapped.chain(Field::of_any(key)) {
            has_time |= matches!(field, Field::Time | Field::Date);
            has_place |= matches!(field, Field::Lat | Field::Position | Field::Gateways);
        }
    }
    (has_time, has_place)
}

impl<'a> Document<'a> {
    /// `None` if the JSON is itself a record, or holds none.
    pub fn open(json: &'a [u8], outer: &Outer, options: &Options) -> Option<Self> {
        if first_item(json.trim_ascii_start()) == Some(b'[') {
            let holder = Holder::List(
                json.trim_ascii_start(),
                Some(Header::of(json.trim_ascii_start(), &[], options)?),
            );
            let parts = vec![Part { key: "", rank: ROWS_RANK, holder }];
            return (outer.depth == 0).then_some(Self { said: Value::Null, parts });
        }
        let own = members(json).take(MAX_KEYS).filter(|(key, value)| !is_list_of_records(key, value));
        let (has_time, has_place) = gives(own.map(|(key, _)| key), options);
        if has_place && (has_time || outer.stated.iter().any(|(field, ..)| *field == Field::Time)) {
            return None;
        }
        let is_placed = has_place || outer.has_place();
        let document =
            Self::of(json, MAX_DEPTH.checked_sub(outer.depth + 1)?, is_placed, &mut { MAX_KEYS }, options);
        (document.rank() > 0).then_some(document)
    }

    fn of(json: &'a [u8], depth_left: u8, is_placed: bool, keys_left: &mut usize, options: &Options) -> Self {
        let (mut said, mut names, mut parts) = (Object::new(), Vec::new(), Vec::new());
        for (key, value) in members(json) {
            let Some(left) = keys_left.checked_sub(1) else {
                options.skipped("the keys of a document after its first 10,000");
                break;
            };
            *keys_left = left;
            let is_evidence = is_anothers(key) && key != "history"
                || matches!(Field::of_any(key), Some(Field::Attributes | Field::Gateways));
            match value.first() {
                _ if is_evidence => {}
                Some(b'[') if NAMES_KEYS.contains(&key) && names.is_empty() => names = column_names(value),
                Some(b'[') => parts.push(Part { key, rank: 0, holder: Holder::List(value, None) }),
                Some(b'{') if depth_left > 0 && value.contains(&b'[') => {
                    let inner = Self::of(value, depth_left - 1, is_placed, keys_left, options);
                    parts.push(Part { key, rank: inner.rank(), holder: Holder::Object(inner) });
                }
                _ => {}
            }
            if value.len() <= MAX_SAID_BYTES && !value.starts_with(b"[") {
                said.extend(serde_json::from_slice(value).ok().map(|value| (key.to_owned(), value)));
            }
        }
        for Part { key, rank, holder } in &mut parts {
            if let Holder::List(list, header) = holder {
                *header = Header::of(list, &names, options);
                *rank = if header.is_some() { ROWS_RANK } else { rank_of(key, list, is_placed, options) };
            }
        }
        Self { said: said.into(), parts }
    }

    fn rank(&self) -> u8 {
        self.parts.iter().map(|part| part.rank).max().unwrap_or(0)
    }

    pub fn is_well_known(&self) -> bool {
        self.rank() % 2 == 1
    }

    /// Gives `each` the items of its best lists, and notes the other lists as unread.
    pub fn each_record(&self, outer: &Outer, options: &Options, each: &mut Each<'_>) -> Step {
        let (inner, best) = (outer.within(&self.said, options), self.rank());
        self.parts.iter().try_for_each(|Part { key, rank, holder }| match holder {
            Holder::List(list, header) if *rank == best => {
                options.source("(list of records)", key);
                let mut items = items(list).skip(header.as_ref().map_or(0, |it| it.is_first_row.into()));
                items.try_for_each(|item| each(item, header.as_ref().map(|it| it.object(item)), &inner))
            }
            Holder::Object(document) if *rank == best => document.each_record(&inner, options, each),
            Holder::Object(_) if self.said.get(key).is_some() => Ok(()),
            _ => {
                options.unread(key);
                Ok(())
            }
        })
    }
}

impl Header {
    /// For a list of rows: the `names` beside it, else its first row, else the numbers that `--map` uses.
    fn of(list: &[u8], names: &[String], options: &Options) -> Option<Self> {
        let first = items(list).next().filter(|row| row.starts_with(b"["))?;
        let in_first_row = column_names(first);
        let is_by_number = options.map.iter().any(|mapping| mapping.column.parse::<u16>().is_ok());
        Some(if !names.is_empty() {
            Self { names: names.to_vec(), is_first_row: false }
        } else if gives(in_first_row.iter().map(|name| name.trim_matches('"')), options).1 {
            Self { names: in_first_row, is_first_row: true }
        } else {
            let numbers =
                (1..).zip(items(first).take(MAX_COLUMNS)).map(|(number, _)| format!("\"{number}\""));
            is_by_number.then(|| Self { names: numbers.collect(), is_first_row: false })?
        })
    }

    fn object(&self, row: &[u8]) -> Result<Vec<u8>, Fault> {
        let cells: Vec<_> = items(row).take(self.names.len() + 1).collect();
        if cells.len() != self.names.len() {
            return Err(malformed(format_args!("the row must be a list of {} values", self.names.len())));
        }
        let pairs = self.names.iter().zip(cells).map(|(name, cell)| [name.as_bytes(), cell].join(&b':'));
        Ok([b"{", &pairs.collect::<Vec<_>>().join(&b',')[..], b"}"].concat())
    }
}

/// Such as `positions`, or `position` with a list of fixes in it, and unlike `gateways`.
fn is_list_of_records(key: &str, value: &[u8]) -> bool {
    first_item(value) == Some(b'{') && Field::of_any(key) != Some(Field::Gateways)
}

fn first_item(list: &[u8]) -> Option<u8> {
    list.strip_prefix(b"[")?.trim_ascii_start().first().copied()
}

fn column_names(list: &[u8]) -> Vec<String> {
    let name = |column: &Value| {
        let name = [column, &column["name"], &column["id"]].into_iter().find(|name| name.is_string());
        name.map(Value::to_string).filter(|name| name.len() <= MAX_NAME_BYTES)
    };
    let columns = (list.len() <= MAX_NAMES_BYTES).then(|| serde_json::from_slice::<Vec<Value>>(list).ok());
    columns.flatten().and_then(|columns| columns.iter().map(name).collect()).unwrap_or_default()
}

fn rank_of(key: &str, list: &[u8], is_placed: bool, options: &Options) -> u8 {
    let is_known = LIST_KEYS.contains(&key) || FEED_KEYS.contains(&key);
    let (has_time, has_place) = match first_item(list) {
        Some(b']') => (false, false),
        Some(b'{') => {
            let strings = list[..list.len().min(PROBED_BYTES)].split(|&byte| byte == b'"').skip(1).step_by(2);
            gives(
                strings.filter(|text| text.len() <= 40).filter_map(|text| str::from_utf8(text).ok()),
                options,
            )
        }
        _ => return 0,
    };
    let fitness = if has_place { 1 + u8::from(has_time) } else { u8::from(has_time && is_placed) };
    // A feed's first entries may all be of another kind, such as trip updates.
    if FEED_KEYS.contains(&key) { 5 } else { 2 * fitness + u8::from(is_known) }
}

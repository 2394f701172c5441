//! The kinds of JSON record. A new one is a module with a [`Shape`], and a line in [`SHAPES`].

mod chirpstack;
mod document;
mod flat;
mod gbfs;
mod geojson;
mod gtfs;
mod helium;
mod lorawan;
mod nested;
mod ngsi;
mod outer;
mod owntracks;
mod payload;
mod sensor_community;
mod signed;
mod siri;
mod things_stack;
mod traccar;
mod wrappers;

use serde_json::Value;

use self::document::Document;
pub(super) use self::flat::Flat;
pub(super) use self::outer::Outer;
use super::json::{self, native};
use super::sink::Sink;
use super::{Options, jws};
use crate::limits::{MAX_DOCUMENT_BYTES, MAX_RECORD_BYTES};
use crate::records::malformed;
use crate::text::{Record, Step, encoding};
use crate::{Fault, FaultKind};

/// Says where the fields of a record of its kind stand, and gives `None` for any other kind.
type Shape = fn(&Value, &Options) -> Option<Result<Flat, Fault>>;

/// The first that knows a record reads it. What none knows is read by the names of its keys.
const SHAPES: &[Shape] = &[
    things_stack::flatten,
    chirpstack::flatten,
    helium::flatten,
    owntracks::flatten,
    traccar::flatten,
    gtfs::flatten,
    gbfs::flatten,
    siri::flatten,
    sensor_community::flatten,
    geojson::flatten,
    ngsi::flatten,
];

/// Puts the notifications of one record in the sink: one, unless it is a wrapper around several.
pub(super) fn read(
    record: &Record<'_>,
    json: Result<&[u8], Fault>,
    options: &Options,
    sink: &mut Sink<'_>,
) -> Step {
    read_within(record, json, &Outer::default(), options, sink)
}

fn read_within(
    record: &Record<'_>,
    json: Result<&[u8], Fault>,
    outer: &Outer,
    options: &Options,
    sink: &mut Sink<'_>,
) -> Step {
    match json {
        Ok(json) => match native::scan(json, options).filter(|it| it.lat.is_some() || !outer.has_place()) {
            Some(notification) => sink.put(record, Ok(notification)),
            None => read_slowly(record, json, outer, options, sink),
        },
        Err(fault) if fault.kind != FaultKind::Oversized => sink.put(record, Err(fault)),
        Err(_) if record.size_bytes > MAX_DOCUMENT_BYTES as u64 => {
            let detail = format_args!(
                "it is {} bytes long; the limit is {MAX_RECORD_BYTES} for a record, and {MAX_DOCUMENT_BYTES} \
                 for a document with records nested in it",
                record.size_bytes
            );
            sink.put(record, Err(Fault::new(FaultKind::Oversized, detail)))
        }
        Err(_) if outer.depth == 0 && json::is_too_deep(record.bytes) => sink.put(
            record,
            Err(malformed(format_args!("it is nested deeper than the limit of {}", json::MAX_DEPTH))),
        ),
        Err(fault) => match record.whole().and_then(|json| Document::open(json, outer, options)) {
            Some(document) => read_document(record, &document, outer, options, sink),
            None => sink.put(record, Err(fault)),
        },
    }
}

/// The same without the fast path.
pub(super) fn read_slowly(
    record: &Record<'_>,
    bytes: &[u8],
    outer: &Outer,
    options: &Options,
    sink: &mut Sink<'_>,
) -> Step {
    if jws::is_token(bytes) {
        return sink.put(record, signed::read(bytes));
    }
    let json = match encoding::decode(bytes) {
        Ok(json) => json,
        Err(fault) => return sink.put(record, Err(fault)),
    };
    // Lines cut from an array keep their commas.
    let json = json.trim_ascii_end().strip_suffix(',').unwrap_or(&json);
    let value = match serde_json::from_str::<Value>(json) {
        Ok(value @ Value::Object(_)) => value,
        Ok(Value::Array(list)) if list.is_empty() => {
            return sink.put(record, Err(malformed("the list is empty")));
        }
        Ok(_) => {
            return match Document::open(bytes, outer, options) {
                Some(rows) => read_document(record, &rows, outer, options, sink),
                None => sink.put(record, Err(malformed("a notification must be a JSON object"))),
            };
        }
        Err(error) => {
            let document = (!error.is_eof()).then(|| Document::open(bytes, outer, options)).flatten();
            return match document.filter(Document::is_well_known) {
                Some(document) => read_document(record, &document, outer, options, sink),
                None => sink.put(record, Err(malformed(format_args!("it is not valid JSON: {error}")))),
            };
        }
    };
    match wrappers::unwrap(json, &value, outer) {
        Some(Ok((said, inner))) => {
            return inner
                .iter()
                .try_for_each(|json| read_slowly(record, json.as_bytes(), &said, options, sink));
        }
        Some(Err(fault)) => return sink.put(record, Err(fault)),
        None => {}
    }
    if let Some(read) = read_shape(record, &value, outer, options, sink) {
        return read;
    }
    if let Some(document) = document::may_be(&value).then(|| Document::open(bytes, outer, options)).flatten()
    {
        return read_document(record, &document, outer, options, sink);
    }
    sink.put(record, Flat::by_keys(json, &value, outer, options))
}

/// `None` if no shape knows it.
pub(super) fn read_shape(
    record: &Record<'_>,
    value: &Value,
    outer: &Outer,
    options: &Options,
    sink: &mut Sink<'_>,
) -> Option<Step> {
    Some(match SHAPES.iter().find_map(|shape| shape(value, options))? {
        Ok(Flat { skipped: Some(what), .. }) => {
            options.skipped(what);
            Ok(())
        }
        flat => sink.put(record, flat.and_then(|flat| flat.notification(value, outer, options))),
    })
}

fn read_document(
    record: &Record<'_>,
    document: &Document<'_>,
    outer: &Outer,
    options: &Options,
    sink: &mut Sink<'_>,
) -> Step {
    let mut parts = record.parts();
    document.each_record(outer, options, &mut |item, object, outer| {
        let part = parts.next(item);
        match object {
            Some(object) => match part.checked().and(object) {
                Ok(object) => read_within(&part, Ok(&object), outer, options, sink),
                Err(fault) => sink.put(&part, Err(fault)),
            },
            None => read_within(&part, part.checked(), outer, options, sink),
        }
    })
}

//! GTFS Realtime as Protobuf. Each entity is decoded alone, and then read as its JSON would be.

use prost::Message;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::format::Format;
use crate::input::Options;
use crate::input::shapes::{self, Outer};
use crate::input::sink::Sink;
use crate::records::malformed;
use crate::text::encoding::is_gtfs_realtime;
use crate::text::{Record, Step, Text};

pub(super) const FORMAT: Format =
    Format::new("GTFS Realtime", |text, _| is_gtfs_realtime(text.head()), read).binary().in_messages_too();

const HEADER: usize = 1;
const ENTITY: usize = 2;

/// Feeds that were joined are one feed, in which each header dates the entities after it.
fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    sink.is_binary = true;
    let (mut outer, mut entities) = (Outer::default(), 0);
    while !text.rest().is_empty() {
        let Some((field, start, length)) = frame(text.rest()) else {
            let fault = malformed("the feed is damaged here, so the rest of it cannot be read");
            return sink.put(&Record::of(text.head(), entities + 1), Err(fault));
        };
        text.advance(start);
        entities += u64::from(field == ENTITY);
        let bytes = &text.head()[..length.min(text.head().len())];
        let mut record = Record::of(bytes, entities.max(1));
        record.size_bytes = length as u64;
        let bytes = record.checked().and_then(|bytes| {
            if bytes.len() == length { Ok(bytes) } else { Err(malformed("the feed breaks off here")) }
        });
        match field {
            HEADER => match bytes.and_then(|bytes| Header::decode(bytes).map_err(malformed)) {
                Ok(Header { timestamp }) => {
                    let header = json!({"header": {"timestamp": timestamp.filter(|&time| time > 0)}});
                    outer = Outer::default().within(&header, options);
                }
                Err(fault) => {
                    outer = Outer::default();
                    sink.put(&record, Err(fault))?;
                }
            },
            ENTITY => match bytes.and_then(|bytes| Entity::decode(bytes).map_err(malformed)) {
                Ok(entity) => {
                    let read = shapes::read_shape(&record, &json!(entity), &outer, options, sink);
                    read.unwrap_or_else(|| {
                        options.skipped("entities of other kinds");
                        Ok(())
                    })?;
                }
                Err(fault) => sink.put(&record, Err(fault))?,
            },
            _ => options.skipped("extensions of the feed"),
        }
        let mut left = length;
        text.skip(|piece| {
            (left <= piece.len()).then_some(left).or_else(|| {
                left -= piece.len();
                None
            })
        });
    }
    Ok(())
}

/// The next field's number, where its value starts, and how long that is.
fn frame(bytes: &[u8]) -> Option<(usize, usize, usize)> {
    let mut rest = bytes;
    let key = prost::decode_length_delimiter(&mut rest).ok().filter(|key| key >> 3 > 0)?;
    let length = match key & 7 {
        0 => prost::decode_length_delimiter(&mut rest).ok().map(|_| 0)?,
        1 => 8,
        2 => prost::decode_length_delimiter(&mut rest).ok()?,
        5 => 4,
        _ => return None,
    };
    Some((key >> 3, bytes.len() - rest.len(), length))
}

#[derive(Message)]
struct Header {
    #[prost(uint64, optional, tag = "3")]
    timestamp: Option<u64>,
}

#[derive(Message, Serialize)]
struct Entity {
    #[prost(string, optional, tag = "1")]
    id: Option<String>,
    #[prost(bool, optional, tag = "2")]
    is_deleted: Option<bool>,
    #[prost(message, optional, tag = "3")]
    trip_update: Option<Unread>,
    #[prost(message, optional, tag = "4")]
    vehicle: Option<VehiclePosition>,
    #[prost(message, optional, tag = "5")]
    alert: Option<Unread>,
}

#[derive(Message, Serialize)]
struct Unread {}

#[derive(Message, Serialize)]
struct VehiclePosition {
    #[prost(message, optional, tag = "1")]
    trip: Option<Trip>,
    #[prost(message, optional, tag = "2")]
    position: Option<Position>,
    #[prost(uint32, optional, tag = "3")]
    current_stop_sequence: Option<u32>,
    #[prost(uint32, optional, tag = "4")]
    #[serde(serialize_with = "named::<_, 0>")]
    current_status: Option<u32>,
    #[prost(uint64, optional, tag = "5")]
    timestamp: Option<u64>,
    #[prost(uint32, optional, tag = "6")]
    #[serde(serialize_with = "named::<_, 1>")]
    congestion_level: Option<u32>,
    #[prost(string, optional, tag = "7")]
    stop_id: Option<String>,
    #[prost(message, optional, tag = "8")]
    vehicle: Option<Vehicle>,
    #[prost(uint32, optional, tag = "9")]
    #[serde(serialize_with = "named::<_, 2>")]
    occupancy_status: Option<u32>,
    #[prost(uint32, optional, tag = "10")]
    occupancy_percentage: Option<u32>,
}

#[derive(Message, Serialize)]
struct Trip {
    #[prost(string, optional, tag = "1")]
    trip_id: Option<String>,
    #[prost(string, optional, tag = "5")]
    route_id: Option<String>,
    #[prost(uint32, optional, tag = "6")]
    direction_id: Option<u32>,
}

#[derive(Message, Serialize)]
struct Position {
    #[prost(float, optional, tag = "1")]
    #[serde(serialize_with = "shortest")]
    latitude: Option<f32>,
    #[prost(float, optional, tag = "2")]
    #[serde(serialize_with = "shortest")]
    longitude: Option<f32>,
    #[prost(float, optional, tag = "3")]
    #[serde(serialize_with = "shortest")]
    bearing: Option<f32>,
    #[prost(double, optional, tag = "4")]
    odometer: Option<f64>,
    #[prost(float, optional, tag = "5")]
    #[serde(serialize_with = "shortest")]
    speed: Option<f32>,
}

#[derive(Message, Serialize)]
struct Vehicle {
    #[prost(string, optional, tag = "1")]
    id: Option<String>,
    #[prost(string, optional, tag = "2")]
    label: Option<String>,
    #[prost(string, optional, tag = "3")]
    license_plate: Option<String>,
}

/// The names of the stop statuses, the congestion levels and the occupancies, by their numbers.
const NAMES: [&[&str]; 3] = [
    &["INCOMING_AT", "STOPPED_AT", "IN_TRANSIT_TO"],
    &["UNKNOWN_CONGESTION_LEVEL", "RUNNING_SMOOTHLY", "STOP_AND_GO", "CONGESTION", "SEVERE_CONGESTION"],
    &[
        "EMPTY",
        "MANY_SEATS_AVAILABLE",
        "FEW_SEATS_AVAILABLE",
        "STANDING_ROOM_ONLY",
        "CRUSHED_STANDING_ROOM_ONLY",
        "FULL",
        "NOT_ACCEPTING_PASSENGERS",
        "NO_DATA_AVAILABLE",
        "NOT_BOARDABLE",
    ],
];

fn named<S: Serializer, const LIST: usize>(number: &Option<u32>, to: S) -> Result<S::Ok, S::Error> {
    match number.and_then(|number| NAMES[LIST].get(number as usize)) {
        Some(name) => name.serialize(to),
        None => number.serialize(to),
    }
}

/// 48.2 and not 48.200000763, as the feed's JSON has it.
fn shortest<S: Serializer>(number: &Option<f32>, to: S) -> Result<S::Ok, S::Error> {
    number.and_then(|number| number.to_string().parse::<f64>().ok()).serialize(to)
}

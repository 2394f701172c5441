//! The `outcomes` table.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, BinaryBuilder};
use geocert_schemas::{Attributes, Carried, Name, Outcome, Position, Reading, Timestamp, Witnesses};
use serde_json::value::RawValue;

use super::arrays::{
    Column, flags, integers, lists, maps, numbers, optional, required, structs, texts, times,
};
use super::columns::{Columns, code};
use crate::TableName;

impl Columns for Outcome {
    const TABLE: TableName = TableName::Outcomes;
    const FIRST_COLUMNS: usize = 22;
    const FIRST_SIZE_BYTES: usize = 304;

    fn time(&self) -> Timestamp {
        self.time
    }

    fn heap_bytes(&self) -> usize {
        let attributes = self.attributes.as_ref().map_or(0, |attributes| attributes.json().len());
        self.id.len() + self.device.len() + self.readings.heap_bytes() + attributes
    }

    fn parse(json: &[u8]) -> serde_json::Result<Carried<Self>> {
        geocert_schemas::input::read_outcome(json)
    }

    fn columns(rows: &[Carried<Self>], window_s: f64) -> Vec<Column> {
        let each = || rows.iter().map(Carried::known);
        let reasons = lists(
            rows.iter().map(|row| reason_codes(row).count()),
            texts(rows.iter().flat_map(reason_codes)),
        );
        let attributes = each().map(|row| row.attributes.as_ref().map(members).unwrap_or_default());
        vec![
            required("id", texts(each().map(|row| row.id.as_str()))),
            required("device", texts(each().map(|row| row.device.as_str()))),
            required("time", times(each().map(|row| row.time))),
            required("lat", numbers(each().map(|row| row.lat))),
            required("lon", numbers(each().map(|row| row.lon))),
            required("readings", maps(each().map(number_readings), |all| numbers(all.into_iter()))),
            required("text_readings", maps(each().map(text_readings), |all| texts(all.into_iter()))),
            required("attributes", maps(attributes, |all| texts(all.iter().map(Option::as_deref)))),
            required("cell", texts(each().map(|row| row.cell.as_str()))),
            required("geohash", texts(each().map(|row| row.geohash.as_str()))),
            optional("claimed", positions(each().map(|row| row.claimed))),
            required("certified", flags(each().map(|row| row.certified))),
            required(
                "verdict",
                texts(rows.iter().map(|row| code(row, "verdict", row.known().verdict.code()))),
            ),
            required(
                "strategy",
                texts(rows.iter().map(|row| code(row, "strategy", row.known().strategy.code()))),
            ),
            required("reasons", reasons),
            optional("confidence", numbers(each().map(|row| row.confidence))),
            optional("witnesses", witnesses(each().map(|row| row.witnesses))),
            optional("estimate", positions(each().map(|row| row.estimate))),
            required("reliable", flags(each().map(|row| row.reliable))),
            required("trust", numbers(each().map(|row| row.trust))),
            required("window_start", times(each().map(|row| row.time.floor_s(window_s)))),
            required("geometry", points(rows)),
            optional("authenticated", flags(each().map(|row| row.authenticated))),
            optional("doubts", maps(each().map(doubts), |all| texts(all.into_iter()))),
        ]
    }
}

fn reason_codes(row: &Carried<Outcome>) -> impl Iterator<Item = &str> {
    let written = row.codes("reasons");
    let known = if written.is_some() { &[][..] } else { &row.known().reasons };
    written.into_iter().flatten().map(String::as_str).chain(known.iter().map(|reason| reason.code()))
}

fn doubts(outcome: &Outcome) -> impl Iterator<Item = (&str, &str)> {
    outcome.doubts.iter().map(|(name, doubt)| (name.as_str(), doubt.code()))
}

fn number_readings(outcome: &Outcome) -> impl Iterator<Item = (&str, f64)> {
    outcome.readings.iter().filter_map(|(name, reading)| match reading {
        Reading::Number(number) => Some((name, *number)),
        Reading::Text(_) | Reading::Flag(_) => None,
    })
}

fn text_readings(outcome: &Outcome) -> impl Iterator<Item = (&str, &str)> {
    outcome.readings.iter().filter_map(|(name, reading)| match reading {
        Reading::Number(_) => None,
        Reading::Text(text) => Some((name, text.as_str())),
        Reading::Flag(flag) => Some((name, if *flag { "true" } else { "false" })),
    })
}

/// An object's members: text as it is, and any other value as its JSON. A map's keys must be unique.
fn members(attributes: &Attributes) -> BTreeMap<Name, Option<Cow<'_, str>>> {
    let Ok(members) = serde_json::from_str::<BTreeMap<Name, &RawValue>>(attributes.json()) else {
        // JSON allows half a surrogate pair in a key, and UTF-8 does not. Keep the whole text.
        return [(Name::default(), Some(attributes.json().into()))].into();
    };
    members.into_iter().map(|(key, value)| (key, member_text(value.get()))).collect()
}

fn member_text(json: &str) -> Option<Cow<'_, str>> {
    match json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(text) if !text.contains('\\') => Some(text.into()),
        Some(escaped) => Some(serde_json::from_str::<String>(json).map_or(escaped.into(), Cow::Owned)),
        None => (json != "null").then_some(json.into()),
    }
}

fn positions(values: impl Iterator<Item = Option<Position>> + Clone) -> ArrayRef {
    let members = vec![
        optional("lat", numbers(values.clone().map(|at| Some(at?.lat)))),
        optional("lon", numbers(values.clone().map(|at| Some(at?.lon)))),
    ];
    structs(members, Some(values.map(|at| at.is_some()).collect()))
}

fn witnesses(values: impl Iterator<Item = Option<Witnesses>> + Clone) -> ArrayRef {
    let members = vec![
        optional("supporting", integers(values.clone().map(|counts| Some(counts?.supporting)))),
        optional("opposing", integers(values.clone().map(|counts| Some(counts?.opposing)))),
    ];
    structs(members, Some(values.map(|counts| counts.is_some()).collect()))
}

/// Well-known binary: little-endian, type 1 (a point), longitude, latitude.
fn points(rows: &[Carried<Outcome>]) -> ArrayRef {
    let mut point = [0; 21];
    point[..5].copy_from_slice(&[1, 1, 0, 0, 0]);
    let mut builder = BinaryBuilder::with_capacity(rows.len(), rows.len() * point.len());
    for row in rows.iter().map(Carried::known) {
        point[5..13].copy_from_slice(&row.lon.to_le_bytes());
        point[13..].copy_from_slice(&row.lat.to_le_bytes());
        builder.append_value(point);
    }
    Arc::new(builder.finish())
}

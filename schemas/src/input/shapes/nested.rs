//! Fields that stand in an object within a record.

use serde_json::Value;

use crate::input::names::{Field, is_anothers};
use crate::input::object::{Members, Object, fits};

const MAX_DEPTH: u8 = 4;

/// The paths and the values that could give a field, in the objects below this one.
/// `attributes` are the sender's own affair, and are searched only as a `last_resort`.
pub(super) fn find(object: &Object, field: Field, last_resort: bool) -> Vec<(String, &Value)> {
    let mut found = Vec::new();
    search(object, "", field, MAX_DEPTH, &mut found);
    if let Some(attributes) = object.get("attributes").filter(|_| last_resort && found.is_empty()) {
        look_in("attributes".to_owned(), attributes, field, 1, &mut found);
    }
    found
}

fn search<'a>(
    object: &'a Object,
    path: &str,
    field: Field,
    depth_left: u8,
    found: &mut Vec<(String, &'a Value)>,
) {
    for (key, value) in object.iter().filter(|(_, value)| depth_left > 0 && value.is_object()) {
        if !is_anothers(key) && !matches!(Field::of_any(key), Some(Field::Readings | Field::Attributes)) {
            look_in(format!("{path}{key:.60}"), value, field, depth_left, found);
        }
    }
}

fn look_in<'a>(
    path: String,
    value: &'a Value,
    field: Field,
    depth_left: u8,
    found: &mut Vec<(String, &'a Value)>,
) {
    let Some(object) = value.as_object() else { return };
    let members = Members::of(object);
    match members.roles().column(field).filter(|&index| fits(members.values[index], field)) {
        _ if field == Field::Position && holds_position(value) => found.push((path, value)),
        Some(index) if field != Field::Position => {
            found.push((format!("{path}.{}", members.names[index]), members.values[index]))
        }
        _ => search(object, &format!("{path}."), field, depth_left - 1, found),
    }
}

fn holds_position(value: &Value) -> bool {
    let Some(object) = value.as_object() else { return fits(value, Field::Position) };
    let members = Members::of(object);
    let roles = members.roles();
    let value = |field| roles.column(field).map(|index| members.values[index]);
    let has = |field| value(field).is_some_and(|value| fits(value, field));
    (has(Field::Lat) && has(Field::Lon)) || value(Field::Position).is_some_and(holds_position)
}

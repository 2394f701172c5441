//! Fields that stand in an object within a record.

use serde_json::Value;

use crate::input::names::{Field, is_anothers};
use crate::input::object::{Members, Object, fits};

const MAX_DEPTH: u8 = 4;

/// The paths and the values that could give a field, in the objects below this one.
pub(super) fn find(object: &Object, field: Field) -> Vec<(String, &Value)> {
    let mut found = Vec::new();
    search(object, "", field, MAX_DEPTH, &mut found);
    found
}

fn search<'a>(
    object: &'a Object,
    path: &str,
    field: Field,
    depth_left: u8,
    found: &mut Vec<(String, &'a Value)>,
) {
    for (key, value) in object {
        let is_own =
            || !is_anothers(key) && !matches!(Field::of_any(key), Some(Field::Readings | Field::Attributes));
        let Some(inner) = value.as_object().filter(|_| depth_left > 0 && is_own()) else { continue };
        let (path, members) = (format!("{path}{key:.60}"), Members::of(inner));
        let column = members.roles().column(field).filter(|&index| fits(members.values[index], field));
        match column {
            _ if field == Field::Position && holds_position(value) => found.push((path, value)),
            Some(index) if field != Field::Position => {
                found.push((format!("{path}.{}", members.names[index]), members.values[index]))
            }
            _ => search(inner, &format!("{path}."), field, depth_left - 1, found),
        }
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

//! What a device sent, as a decoder gives it: values at any depth, with perhaps a position among them.

use serde_json::Value;

use crate::input::claim::Claim;
use crate::input::given::{Given, Values};
use crate::input::names::{Field, Role, is_anothers, plain};
use crate::input::object::{Members, Object, fits};
use crate::input::{Options, claim, number, placeholders};
use crate::limits::MAX_NAME_BYTES;
use crate::records::missing;
use crate::{Fault, Position};

const NAME_KEYS: [&str; 6] = ["value_type", "name", "type", "variable", "key", "n"];
const VALUE_KEYS: [&str; 3] = ["value", "measurementValue", "v"];

#[derive(Default)]
pub(super) struct Payload {
    /// Nested values go by their paths.
    pub readings: Object,
    /// The lists that are no readings.
    pub lists: Object,
    /// The path of the first object with a position, and its keys that belong to that.
    place: Option<(String, Object)>,
    /// A key that says that the fix failed.
    failed_by: Option<String>,
}

impl Payload {
    pub fn of(value: &Value, options: &Options) -> Self {
        let mut payload = Self::default();
        payload.collect("", value, options);
        payload
    }

    fn collect(&mut self, path: &str, value: &Value, options: &Options) {
        match value {
            Value::Object(object) => self.collect_members(path, object, options),
            Value::Array(list) if list.is_empty() => {}
            Value::Array(list) if list.len() == 1 && has_latitude(&list[0]) => {
                self.collect(path, &list[0], options)
            }
            Value::Array(_) => match named_values(value) {
                Some(object) => {
                    options.note(
                        ["pairs", path],
                        format_args!("the list `{path:.60}` is read as names and values"),
                    );
                    self.collect_members("", &object, options);
                }
                None => {
                    let text = format_args!("the list `{path:.60}` is kept as an attribute, but not read");
                    options.note(["list", path], text);
                    self.lists.insert(path.to_owned(), value.clone());
                }
            },
            _ if path.is_empty() => {}
            _ => drop(self.readings.insert(path.to_owned(), value.clone())),
        }
    }

    fn collect_members(&mut self, path: &str, object: &Object, options: &Options) {
        // A name past the limit is rejected anyway, and a long one must not be copied for each of its leaves.
        let path = &path[..path.floor_char_boundary(2 * MAX_NAME_BYTES)];
        let path_of = |key: &str| if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") };
        let members = Members::of(object);
        let roles = members.roles();
        let mut taken = Object::new();
        // A flag beside a later position is not about the first.
        let is_about_place = self.place.as_ref().is_none_or(|(known, _)| path.starts_with(known.as_str()));
        if let Some(flag) = members.named(&roles).iter().find(|it| is_about_place && claim::denies_fix(it)) {
            self.failed_by.get_or_insert_with(|| path_of(flag.name));
        }
        if self.place.is_none() && !is_anothers(path) {
            let is_place = |(index, role): &(usize, &Role)| {
                let (name, value) = (members.names[*index], members.values[*index]);
                let is_fine = || value.to_string().contains(['.', '°']);
                match role {
                    Role::Field(Field::Lat) => true,
                    // Alone, `LON` and `long` are as likely a lamp or a button.
                    Role::Field(Field::Lon) => {
                        roles.has(Field::Lat) || (fits(value, Field::Lon) && (name.len() > 4 || is_fine()))
                    }
                    // A valve's `position` of `1,5` or `[1, 2]` is no place.
                    Role::Field(Field::Position) => {
                        (!value.is_object() || value["coordinates"].is_array())
                            && fits(value, Field::Position)
                            && is_fine()
                    }
                    _ => false,
                }
            };
            if roles.columns().any(|column| is_place(&column)) {
                let is_part = |column: &(usize, &Role)| {
                    let copied = Field::named(members.names[column.0])
                        .map(|(field, _)| field)
                        .filter(|it| fits(members.values[column.0], *it));
                    is_place(column) || matches!(copied, Some(Field::Lat | Field::Lon | Field::Accuracy))
                };
                let pair =
                    |(index, _): (usize, _)| (members.names[index].to_owned(), members.values[index].clone());
                taken = roles.columns().filter(is_part).map(pair).collect();
                let beside = roles.columns().filter(|(_, role)| matches!(role, Role::Beside(_))).map(pair);
                self.place = Some((path.to_owned(), taken.clone().into_iter().chain(beside).collect()));
            }
        }
        for (key, inner) in object.iter().filter(|(key, _)| !taken.contains_key(*key)) {
            self.collect(&path_of(key), inner, options);
        }
    }

    /// Where its position stands, and what that is. What is no claim is noted.
    pub fn claim(&self, options: &Options) -> Result<Option<(&str, Claim)>, Fault> {
        let no_claim = |key: &str, cause: &str| {
            options.note(["payload", key], format_args!("no position is claimed, since the payload{cause}"));
            Ok(None)
        };
        if let Some(flag) = &self.failed_by {
            return no_claim(flag, &format!("'s `{flag:.60}` says that the fix failed"));
        }
        let Some((path, object)) = &self.place else { return Ok(None) };
        let members = Members::of(object);
        let roles = members.roles();
        let mut values = members.named(&roles);
        values
            .retain(|it| !matches!(it.given, Given::Json(Value::String(text)) if number::is_no_value(text)));
        let claim = claim::read(Values(&values), options)?;
        match (claim.lat, claim.lon) {
            (Some(lat), Some(lon))
                if (lat, lon) != (0.0, 0.0) && !placeholders::is_no_position(Position { lat, lon }) =>
            {
                Ok(Some((path, claim)))
            }
            (Some(_), None) | (None, Some(_)) => {
                let names: Vec<_> = members.names.iter().map(|name| plain(name)).collect();
                Err(missing(format_args!(
                    "the payload has half a position ({:.100}); give --map lat=COLUMN --map lon=COLUMN",
                    names.join(", ")
                )))
            }
            _ => no_claim("", " has a placeholder for one, such as 0, 0"),
        }
    }
}

fn has_latitude(value: &Value) -> bool {
    value.as_object().is_some_and(|object| object.keys().any(|key| Field::of_any(key) == Some(Field::Lat)))
}

/// `[{"name": "t", "value": 9}]` as `{"t": 9}`, unless a name comes twice, as in a device's history.
fn named_values(list: &Value) -> Option<Object> {
    let entries =
        list.as_array()?.iter().flat_map(|it| it.as_array().map_or(std::slice::from_ref(it), Vec::as_slice));
    let mut object = Object::new();
    for entry in entries {
        let name = NAME_KEYS.iter().find_map(|key| entry[key].as_str())?;
        let value = VALUE_KEYS.iter().find_map(|key| entry.get(key))?;
        object.insert(name.to_owned(), value.clone()).is_none().then_some(())?;
    }
    Some(object)
}

//! A JSON object as columns.

use serde_json::{Map, Value};

use super::degrees::Degrees;
use super::given::{Given, Named};
use super::names::Field;
use super::place;
use super::roles::Roles;
use crate::Name;

pub(super) type Object = Map<String, Value>;

/// The keys that have a value.
pub(super) struct Members<'a> {
    pub names: Vec<&'a str>,
    pub values: Vec<&'a Value>,
}

impl<'a> Members<'a> {
    pub fn of(object: &'a Object) -> Self {
        let present = object.iter().filter(|(_, value)| !value.is_null());
        let (names, values) = present.map(|(key, value)| (key.as_str(), value)).unzip();
        Self { names, values }
    }

    /// Their roles by their names alone.
    pub fn roles(&self) -> Roles<'a> {
        self.complete(Roles::default(), None, &[])
    }

    /// As [`Roles::and_by_name`].
    pub fn complete<'r, 'n>(
        &self,
        roles: Roles<'r>,
        judged: impl IntoIterator<Item = &'n Name>,
        known: &[Field],
    ) -> Roles<'r> {
        roles.and_by_name(&self.names, judged, known, |index, field| fits(self.values[index], field))
    }

    pub fn named<'r>(&'r self, roles: &'r Roles<'r>) -> Vec<Named<'r>> {
        roles.values(&self.names, |index| Given::Json(self.values[index]))
    }
}

/// Whether the value is of a kind that the field can have.
pub(super) fn fits(value: &Value, field: Field) -> bool {
    match field {
        Field::Device => value != "",
        Field::Lat | Field::Lon => value.is_number() || value.as_str().and_then(Degrees::parse).is_some(),
        Field::Position => value.is_object() || place::from_json(value).is_ok(),
        Field::Gateways => value[0].is_object(),
        _ => true,
    }
}

/// What stands under a key, or at a path of keys and numbers with dots between them.
pub(super) fn at<'a>(value: &'a Value, path: &str) -> &'a Value {
    let step = |value: &'a Value, key: &str| value.get(key).or_else(|| value.get(key.parse::<usize>().ok()?));
    value.get(path).or_else(|| path.split('.').try_fold(value, step)).unwrap_or(&Value::Null)
}

/// The first of these values that is there.
pub(super) fn first<'a>(values: impl IntoIterator<Item = &'a Value>) -> &'a Value {
    values.into_iter().find(|value| !value.is_null()).unwrap_or(&Value::Null)
}

//! What the wrappers around a record say of it.

use serde_json::Value;

use crate::Name;
use crate::input::Options;
use crate::input::names::Field;
use crate::input::object::{Members, Object, at};

/// A field, the key that gave it, and its value.
pub(super) type Said = (Field, Name, Value);

#[derive(Clone, Default)]
pub(in crate::input) struct Outer {
    /// By events, which speak for their records.
    pub(super) stated: Vec<Said>,
    /// By documents, whose time may be no more than that of their making.
    pub(super) around: Vec<Said>,
    /// The columns of `--map` that the documents have.
    pub(super) mapped: Object,
    /// How many wrappers there are.
    pub(super) depth: u8,
}

impl Outer {
    /// What holds within a document that has these plain members.
    pub fn within(&self, document: &Value, options: &Options) -> Self {
        let mut inner = Self { depth: self.depth + 1, ..self.clone() };
        let mut said = Vec::new();
        for key in ["", "header", "Header", "meta", "metadata", "tags"] {
            let Some(object) = (if key.is_empty() { document } else { &document[key] }).as_object() else {
                continue;
            };
            let members = Members::of(object);
            let roles = members.roles();
            // In a list of devices, each with its own list, `id` is the device.
            let id = roles.column(Field::Id).filter(|_| self.depth > 0 && key.is_empty());
            for field in [Field::Device, Field::Time, Field::Lat, Field::Lon, Field::Position] {
                let index = roles.column(field).or(id.filter(|_| field == Field::Device));
                if let Some(index) = index.filter(|_| said.iter().all(|(known, ..): &Said| *known != field)) {
                    let name = format!("{key}.{}", members.names[index]);
                    said.push((field, name.trim_start_matches('.').into(), members.values[index].clone()));
                }
            }
        }
        let is_place = |field| matches!(field, Field::Lat | Field::Lon | Field::Position);
        let is_replaced = |old| said.iter().any(|&(new, ..)| new == old || (is_place(new) && is_place(old)));
        inner.around.retain(|(field, ..)| !is_replaced(*field));
        inner.around.extend(said);
        for column in options.map.iter().flat_map(|mapping| mapping.parts()) {
            if let value @ (Value::Bool(_) | Value::Number(_) | Value::String(_) | Value::Object(_)) =
                at(document, column)
            {
                inner.mapped.insert(column.to_owned(), value.clone());
            }
        }
        inner
    }

    pub(super) fn has_place(&self) -> bool {
        self.around.iter().any(|(field, ..)| matches!(field, Field::Lat | Field::Position))
    }
}

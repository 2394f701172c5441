//! A JSON record, read by what its shape says and by the names of its keys.

use serde_json::Value;

use super::nested;
use super::outer::{Outer, Said};
use crate::input::given::Given;
use crate::input::names::{Field, Role};
use crate::input::object::{Members, Object, at, first};
use crate::input::roles::{Roles, Source};
use crate::input::{Options, fields, json, sender};
use crate::records::ambiguous;
use crate::{Fault, Name, Notification};

/// Where the fields of a record stand. By default, all are found by their names.
#[derive(Default)]
pub(in crate::input) struct Flat {
    /// The name of its shape.
    pub(super) kind: Option<&'static str>,
    /// The keys that are read by their names.
    pub(super) fields: Object,
    /// Only `--map` outranks these.
    pub(super) picked: Vec<(Role, Name, Value)>,
    /// For what no key gives.
    pub(super) fallbacks: Vec<Said>,
    /// The path of a value that senders with one name do not share, and the columns that tell them apart.
    pub(super) identity: Option<(&'static str, &'static str)>,
    /// What it is, if it is no record and no fault.
    pub(super) skipped: Option<&'static str>,
}

impl Flat {
    pub fn of(kind: &'static str) -> Self {
        Self { kind: Some(kind), ..Self::default() }
    }

    pub(super) fn skipped(what: &'static str) -> Self {
        Self { skipped: Some(what), ..Self::default() }
    }

    /// Gives a field this value, unless that is null. `source` says where it came from.
    pub fn with(mut self, field: Field, source: &str, value: impl Into<Value>) -> Self {
        let value = value.into();
        if !value.is_null() {
            self.picked.retain(|(role, ..)| *role != Role::Field(field));
            self.picked.push((Role::Field(field), source.into(), value));
        }
        self
    }

    /// Gives a field the value at the first of these paths that has one.
    pub(super) fn pick(self, field: Field, record: &Value, paths: &[&str]) -> Self {
        match paths
            .iter()
            .map(|path| (path, at(record, path)))
            .find(|(_, value)| !value.is_null() && *value != "")
        {
            Some((path, value)) => self.with(field, path, value.clone()),
            None => self,
        }
    }

    pub(super) fn or_else(mut self, field: Field, source: &str, value: Value) -> Self {
        self.fallbacks.extend((!value.is_null()).then(|| (field, source.into(), value)));
        self
    }

    pub(super) fn get(&self, field: Field) -> Option<&Value> {
        self.picked.iter().find(|(role, ..)| *role == Role::Field(field)).map(|(.., value)| value)
    }

    /// The notification in a record of no known shape. `json` is its text.
    pub(super) fn by_keys(
        json: &str,
        record: &Value,
        outer: &Outer,
        options: &Options,
    ) -> Result<Notification, Fault> {
        Self::default()
            .notification(record, outer, options)
            .map(|read| with_exact_attributes(read, json, record))
    }

    /// `record` is the JSON as it came, into which `--map` may reach.
    pub fn notification(
        &self,
        record: &Value,
        outer: &Outer,
        options: &Options,
    ) -> Result<Notification, Fault> {
        options.source("(kind of record)", self.kind.unwrap_or("keys and values"));
        let fields = record.as_object().filter(|_| self.kind.is_none()).unwrap_or(&self.fields);
        let members = Members::of(fields);
        // The Things Stack's console and storage put one more key around a message.
        let at = |path: &str| first([record, &record["result"], &record["data"]].map(|root| at(root, path)));
        let elsewhere = |column: &str| {
            let picked =
                Field::ALL.into_iter().find(|field| field.name() == column).and_then(|it| self.get(it));
            let readings =
                fields.get("readings").or(self.get(Field::Readings)).and_then(|all| all.get(column));
            let found = [picked, Some(at(column)), readings, outer.mapped.get(column)].into_iter().flatten();
            Some(first(found)).filter(|value| !value.is_null()).map(Given::Json)
        };
        let mut roles = Roles::mapped(&members.names, &options.map, elsewhere, |it| options.unmatched(it));
        let is_device_mapped = roles.has(Field::Device);
        self.add_picked(&mut roles);
        let stated = || self.fallbacks.iter().chain(&outer.stated);
        let default = options.device.as_ref().map(|_| Field::Device);
        let known: Vec<_> = stated().map(|(field, ..)| *field).chain(default).collect();
        let mut roles = members.complete(roles, options.judged(), &known);
        roles.0.retain(|(source, role)| match (source, role) {
            (Source::Column(index), Role::Field(Field::Device)) => members.values[*index] != "",
            // A record that has `readings` has said what it measured, and keys of later releases must not add to that.
            (_, Role::Other(name)) if fields.contains_key("readings") => {
                options.unread(name);
                false
            }
            _ => true,
        });
        stated().for_each(|said| _ = add(&mut roles, said));
        add_nested(&mut roles, fields, options)?;
        let has_place =
            [Field::Lat, Field::Lon, Field::Position, Field::Gateways].iter().any(|it| roles.has(*it));
        let mut is_time_lent = false;
        for said @ (field, name, _) in &outer.around {
            if (!has_place || matches!(field, Field::Device | Field::Time)) && add(&mut roles, said) {
                let text =
                    format_args!("`{}` is taken from the `{name:.60}` around the record", field.name());
                options.note(["around", name], text);
                is_time_lent |= *field == Field::Time;
            }
        }
        let notification = fields::notification(&members.named(&roles), false, options)?;
        if let Some(notes) = options.notes.as_ref().filter(|_| is_time_lent) {
            notes.book().lent_time = Some(notification.time);
        }
        if let Some((path, columns)) = self.identity.filter(|_| !is_device_mapped)
            && let Some(value) = Given::Json(at(path)).text()
        {
            sender::compare(&notification.device, (path, &value), columns, options);
        }
        Ok(notification)
    }

    fn add_picked<'a>(&'a self, roles: &mut Roles<'a>) {
        let is_placed = roles.has(Field::Lat) && roles.has(Field::Lon);
        for (role, name, value) in &self.picked {
            let role = match role {
                Role::Field(Field::Position) if is_placed => continue,
                Role::Field(field) if roles.has(*field) => Role::Attribute(field.name().into()),
                _ => role.clone(),
            };
            roles.0.push((Source::Apart(name.clone(), Given::Json(value)), role));
        }
    }
}

/// Says whether the field was still missing.
fn add<'a>(roles: &mut Roles<'a>, (field, name, value): &'a Said) -> bool {
    let is_missing = !(roles.settles(*field) || (*field == Field::Time && roles.has_time()));
    if is_missing {
        roles.0.push((Source::Apart(name.clone(), Given::Json(value)), Role::Field(*field)));
    }
    is_missing
}

/// Looks further in for each field that is missing, and takes it where there is no doubt.
fn add_nested<'a>(roles: &mut Roles<'a>, fields: &'a Object, options: &Options) -> Result<(), Fault> {
    if !fields.values().any(Value::is_object) {
        return Ok(());
    }
    for field in [Field::Device, Field::Time, Field::Gateways, Field::Position] {
        let is_given = match field {
            Field::Device => roles.has(field) || options.device.is_some(),
            Field::Time => roles.has_time(),
            Field::Position => roles.settles(Field::Lat) || roles.has(Field::Lon),
            _ => roles.has(field),
        };
        // Gateways can place a record, and none needs them.
        let (name, is_needed) = (
            field.name(),
            field != Field::Gateways && !(field == Field::Position && roles.has(Field::Gateways)),
        );
        match &(if is_given { Vec::new() } else { nested::find(fields, field, is_needed) })[..] {
            [] => {}
            [(path, value)] => {
                options.note(["nested", path], format_args!("`{name}` is read from `{path}`"));
                roles.0.push((Source::Apart(path.into(), Given::Json(value)), Role::Field(field)));
            }
            [(one, _), (other, _), ..] => {
                let doubt = format!("`{name}` may be `{one}` or `{other}`; give --map {name}=COLUMN");
                if field != Field::Gateways {
                    return Err(ambiguous(doubt));
                }
                options.note(["nested", name], doubt);
            }
        }
    }
    Ok(())
}

/// Attributes to which nothing was added are taken again from the text, which rounds no number.
fn with_exact_attributes(mut notification: Notification, json: &str, record: &Value) -> Notification {
    #[derive(serde::Deserialize)]
    struct Written<'a> {
        #[serde(borrow)]
        attributes: &'a serde_json::value::RawValue,
    }
    if let (Some(read), Some(given)) = (&mut notification.attributes, record.get("attributes"))
        && serde_json::from_str::<Value>(read.json()).is_ok_and(|read| read == *given)
        && let Ok(written) = serde_json::from_str::<Written<'_>>(json)
        && let Some(exact) = json::attributes(written.attributes.get())
    {
        *read = exact;
    }
    notification
}

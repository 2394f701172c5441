//! From named values, a table's or a JSON object's, to a notification.

use std::borrow::Cow;

use serde_json::Value;

use super::evidence::{gateway, list, neighbor, poll_reply};
use super::given::{Given, Named, Values};
use super::names::{Field, Role, is_anothers, may_be_position};
use super::object::Object;
use super::roles::Roles;
use super::{DecimalMark, Options, claim, instant, number, sender};
use crate::limits::MAX_READINGS;
use crate::records::missing;
use crate::{Fault, FaultKind, Notification, Reading, Readings};

/// The notification that a few names with their texts make.
pub(super) fn of_pairs(pairs: &[(String, String)], options: &Options) -> Result<Notification, Fault> {
    let names: Vec<_> = pairs.iter().map(|(name, _)| name.as_str()).collect();
    let roles = Roles::of_cells(&names, options, |mapping| options.unmatched(mapping));
    notification(&roles.values(&names, |index| Given::Cell(&pairs[index].1)), false, options)
}

/// The notification that these values make. If it `is_heard`, the caller will add gateways.
pub(super) fn notification(
    all: &[Named<'_>],
    is_heard: bool,
    options: &Options,
) -> Result<Notification, Fault> {
    let joined = if options.map.is_empty() { Vec::new() } else { joined(all) };
    let mut present: Vec<Named<'_>> = all.iter().filter(|it| !it.given.is_absent(it.role)).copied().collect();
    for (role, name, text) in &joined {
        present.retain(|value| value.role != *role);
        present.extend(text.as_deref().map(|text| Named::new(name, role, Given::Cell(text))));
    }
    let values = Values(&present);
    if options.keeps_sources() {
        tell_sources(values, options);
    }
    let lacks = |field: &str, advice: &str| {
        let mut names: Vec<_> = all.iter().take(100).map(|value| value.name).collect();
        names.dedup();
        names.extend(all.is_empty().then_some("nothing"));
        let is_placed = is_heard
            || all
                .iter()
                .any(|it| matches!(it.role, Role::Field(Field::Lat | Field::Position | Field::Gateways)));
        let also = if is_placed { "" } else { ", and no position was found in it" };
        missing(format_args!("`{field}` is missing{also}; give {advice} (it has {:.250})", names.join(", ")))
    };
    let get = |field| values.field(field).map(|value| value.given);
    let id = get(Field::Id).map(|given| given.name("id")).transpose()?;
    let device = (sender::read(values, options)?.or_else(|| options.device.clone()))
        .ok_or_else(|| lacks("device", "--map device=COLUMN or --default-device NAME"))?;
    let time = instant::read(values, options).ok_or_else(|| lacks("time", "--map time=COLUMN"))??;
    instant::check_rollover(time, values, options);
    let claim = claim::read(values, options)?;
    let has_comma = |field| matches!(get(field), Some(Given::Cell(text)) if text.contains(','));
    let nearby =
        if has_comma(Field::Lat) || has_comma(Field::Lon) { DecimalMark::Comma } else { DecimalMark::Point };
    let (readings, mut attributes) = payload(values, options, nearby)?;
    if let Some(position) = values.field(Field::Position).filter(|_| !claim.rest.is_empty()) {
        let attributes = attributes.get_or_insert_default();
        if !position
            .name
            .split('.')
            .next()
            .is_some_and(|root| root == "attributes" || attributes.contains_key(root))
        {
            attributes.insert(position.name.to_owned(), claim.rest.into());
        }
    }
    let notification = Notification {
        id,
        device,
        time,
        lat: claim.lat,
        lon: claim.lon,
        accuracy_m: claim.accuracy_m.map(|metres| metres as f32),
        readings,
        attributes: attributes.map(Into::into),
        nonce: get(Field::Nonce).map(Given::nonce).transpose()?,
        neighbors: list(get(Field::Neighbors), "neighbors", neighbor)?,
        gateways: list(get(Field::Gateways), "gateways", gateway)?.unwrap_or_default(),
        poll: list(get(Field::Poll), "poll", poll_reply)?.unwrap_or_default(),
        poll_decided: get(Field::PollDecided)
            .map(|given| given.flag().ok_or_else(|| given.wrong("poll_decided", "true or false")))
            .transpose()?,
        signed: None,
    };
    if claim.lat.or(claim.lon).is_none() {
        explain_no_claim(&notification, is_heard, claim.failed_by, values, options)?;
    }
    Ok(notification)
}

/// Each field that has several columns, with their names and their text. It has none if one is empty.
fn joined<'a>(values: &[Named<'a>]) -> Vec<(&'a Role, String, Option<String>)> {
    let join = |field| {
        let parts: Vec<_> = values.iter().filter(|value| *value.role == Role::Field(field)).collect();
        let between = match field {
            Field::Device | Field::Id => "/",
            Field::Position => ";",
            _ => " ",
        };
        let text = |part: &&Named<'a>| part.given.text().filter(|_| !part.given.is_absent(part.role));
        let role = parts.get(1)?.role;
        let texts: Option<Vec<Cow<'_, str>>> = parts.iter().map(text).collect();
        let names: Vec<_> = parts.iter().map(|part| part.name).collect();
        Some((role, names.join("+"), texts.map(|texts| texts.join(between))))
    };
    Field::ALL.into_iter().filter_map(join).collect()
}

/// The gateways' estimate must not take the place of a claim unseen.
fn explain_no_claim(
    notification: &Notification,
    is_heard: bool,
    failed_by: Option<String>,
    values: Values<'_>,
    options: &Options,
) -> Result<(), Fault> {
    let readings = notification.readings.iter().map(|(name, _)| name);
    let others = values.0.iter().filter(|it| !matches!(it.role, Role::Field(_))).map(|value| value.name);
    let suspect =
        readings.chain(others).find(|name| may_be_position(name) && !(is_heard && is_anothers(name)));
    let (name, cause) = match (&failed_by, suspect) {
        (Some(flag), _) => (flag.as_str(), "says that the fix failed, so there is no position"),
        (None, Some(name)) => {
            (name, "is not read as the position; if it is, give --map lat=COLUMN --map lon=COLUMN")
        }
        (None, None) => return Ok(()),
    };
    if notification.gateways.is_empty() && !is_heard {
        return Err(missing(format_args!("`{name:.60}` {cause}")));
    }
    options
        .note(["no claim", name], format_args!("the gateways place the device, since `{name:.60}` {cause}"));
    Ok(())
}

fn tell_sources(values: Values<'_>, options: &Options) {
    for Named { name, role, given, .. } in values.0 {
        match role {
            Role::Field(field) => options.source(field.name(), name),
            Role::Beside(beside) => options.source(beside.label(), name),
            Role::Reading(reading) => options.source(&format!("readings.{reading}"), name),
            Role::Other(other) if !matches!(given.measured(options, DecimalMark::Point), Ok(None)) => {
                options.source(&format!("readings.{other}"), name)
            }
            Role::Other(other) | Role::Attribute(other) => {
                options.source(&format!("attributes.{other}"), name)
            }
        }
    }
}

fn payload(
    values: Values<'_>,
    options: &Options,
    nearby: DecimalMark,
) -> Result<(Readings, Option<Object>), Fault> {
    let (mut readings, mut attributes) = (Readings::default(), None::<Object>);
    let mut add_reading = |name: &str, given: Given<'_>| {
        let text = || given.text().map(|text| Reading::Text(text.into()));
        let reading = given.measured(options, nearby)?.or_else(text);
        readings.insert(name, reading.ok_or_else(|| given.wrong(name, "a number, text, true or false"))?);
        if readings.iter().len() > MAX_READINGS {
            let detail = format!("`readings` has more entries than the limit of {MAX_READINGS}");
            return Err(Fault::new(FaultKind::ListTooLong, detail));
        }
        Ok(())
    };
    // Some services quote every value. Elsewhere a whole number in quotes is a name, such as that of a bus line.
    let is_all_text =
        values.field(Field::Lat).is_some_and(|lat| matches!(lat.given, Given::Json(Value::String(_))));
    for &Named { name: column, role, given, .. } in values.0 {
        match role {
            Role::Field(field @ (Field::Readings | Field::Attributes)) => {
                let nested = given.nested(field.name())?;
                let object = nested.as_object().ok_or_else(|| given.wrong(field.name(), "an object"))?;
                if *field == Field::Attributes {
                    attributes.get_or_insert_default().extend(object.clone());
                } else {
                    let mut present = object.iter().filter(|(_, value)| !value.is_null());
                    present.try_for_each(|(name, value)| add_reading(name, Given::Json(value)))?;
                }
            }
            // In AIS it says whether the fix is good to 10 m.
            Role::Field(Field::Accuracy) if given.flag().is_some() => add_reading(column, given)?,
            Role::Field(_) | Role::Beside(_) => {}
            // What the user calls a reading is a number wherever it can be one, even in quotes or with its unit.
            Role::Reading(name) => match given {
                Given::Cell(text) => add_reading(name, Given::Cell(number::without_unit(text)))?,
                Given::Json(Value::String(text)) => {
                    add_reading(name, Given::Cell(number::without_unit(text.trim())))?
                }
                Given::Json(_) => add_reading(name, given)?,
            },
            Role::Other(name) if given.measured(options, nearby)?.is_some() => add_reading(name, given)?,
            Role::Other(name) | Role::Attribute(name) => {
                if let (Role::Other(_), Given::Json(Value::String(text))) = (role, given)
                    && (is_all_text || text.contains('.'))
                    && number::small(text).is_some()
                {
                    let text = format_args!(
                        "`{name:.60}` is a number in quotes, and so an attribute; --map readings.{name:.60}={name:.60} reads it"
                    );
                    options.note(["quoted", name], text);
                }
                attributes.get_or_insert_default().insert(name.to_string(), given.to_json());
            }
        }
    }
    Ok((readings, attributes))
}

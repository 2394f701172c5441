//! From named values, a table's or a JSON object's, to a notification.

use std::borrow::Cow;

use serde_json::{Map, Value};

use super::names::{Field, Role};
use super::{DecimalMark, Options, malformed, missing, number, place, time};
use crate::limits::MAX_READINGS;
use crate::{
    Attributes, Fault, FaultKind, GatewayReception, Name, Neighbor, Notification, PollReply, Reading,
    Readings, Timestamp,
};

/// A value as it came.
#[derive(Clone, Copy)]
pub(super) enum Given<'a> {
    /// Trimmed text, whose type is for the reader to find.
    Cell(&'a str),
    Json(&'a Value),
}

impl<'a> Given<'a> {
    fn is_absent(self, role: &Role) -> bool {
        match (self, role) {
            // A device may well be called `NA`.
            (Self::Cell(text), Role::Field(Field::Device | Field::Id) | Role::Attribute(_)) => {
                text.is_empty()
            }
            (Self::Cell(text), _) => number::is_no_value(text),
            (Self::Json(value), _) => value.is_null(),
        }
    }

    fn text(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Cell(text) => Some(text.into()),
            Self::Json(Value::String(text)) => Some(text.into()),
            Self::Json(Value::Number(number)) => Some(number.to_string().into()),
            Self::Json(_) => None,
        }
    }

    fn wrong(self, field: &str, wanted: &str) -> Fault {
        malformed(format_args!("`{field}` must be {wanted}, not {:.60}", self.to_json().to_string()))
    }

    fn to_json(self) -> Value {
        match self {
            Self::Cell(text) => text.into(),
            Self::Json(value) => value.clone(),
        }
    }

    fn name(self, field: &str) -> Result<Name, Fault> {
        self.text().map(Name::from).ok_or_else(|| self.wrong(field, "text"))
    }

    fn number(self, field: &str) -> Result<f64, Fault> {
        match self {
            Self::Json(Value::Number(number)) => number.as_f64(),
            _ => self.text().and_then(|text| number::small(&text)),
        }
        .ok_or_else(|| self.wrong(field, "a number"))
    }

    fn nonce(self) -> Result<u64, Fault> {
        let is_exact = |number: &f64| number.fract() == 0.0 && (0.0..9e15).contains(number);
        let whole = |text: Cow<str>| {
            text.parse().ok().or_else(|| Some(number::small(&text).filter(is_exact)? as u64))
        };
        self.text().and_then(whole).ok_or_else(|| self.wrong("nonce", "a whole number from 0"))
    }

    fn flag(self) -> Option<bool> {
        match self {
            Self::Cell(text) => [true, false]
                .into_iter()
                .find(|&flag| text.eq_ignore_ascii_case(if flag { "true" } else { "false" })),
            Self::Json(value) => value.as_bool(),
        }
    }

    /// A list or an object, which a table holds as JSON in a cell.
    fn nested(self, field: &str) -> Result<Cow<'a, Value>, Fault> {
        match self {
            Self::Cell(text) => {
                serde_json::from_str(text).map(Cow::Owned).map_err(|_| self.wrong(field, "JSON"))
            }
            Self::Json(value) => Ok(Cow::Borrowed(value)),
        }
    }

    /// A number, true or false. JSON's text is text, and so is a cell such as `007`.
    fn measured(self, options: &Options, nearby: DecimalMark) -> Result<Option<Reading>, Fault> {
        let number = match self {
            Self::Cell(text)
                if matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..]) && !text.contains(['.', ',']) =>
            {
                None
            }
            Self::Cell(text) => number::any(text, options.decimal, nearby)?,
            Self::Json(value) => value.as_f64(),
        };
        Ok(number.map(Reading::Number).or_else(|| self.flag().map(Reading::Flag)))
    }
}

/// The notification that these values make.
pub(super) fn notification<'a>(
    values: impl Iterator<Item = (&'a Role, Given<'a>)> + Clone,
    options: &Options,
) -> Result<Notification, Fault> {
    let values = values.filter(|(role, given)| !given.is_absent(role));
    let mut fields = [None; Field::ALL.len()];
    for (role, given) in values.clone() {
        if let Role::Field(field) = role {
            fields[*field as usize] = Some(given);
        }
    }
    let get = |field: Field| fields[field as usize];
    let number = |field: Field| get(field).map(|given| given.number(field.name())).transpose();
    let device =
        get(Field::Device).map(|given| given.name("device")).transpose()?.or_else(|| options.device.clone());
    let mut notification = Notification {
        id: get(Field::Id).map(|given| given.name("id")).transpose()?,
        device: device.ok_or_else(|| {
            missing("`device` is missing; give --map device=COLUMN or --default-device NAME")
        })?,
        time: instant(get(Field::Date), get(Field::Time), options)?,
        lat: number(Field::Lat)?,
        lon: number(Field::Lon)?,
        accuracy_m: number(Field::Accuracy)?.map(|metres| metres as f32),
        nonce: get(Field::Nonce).map(Given::nonce).transpose()?,
        neighbors: list(get(Field::Neighbors), "neighbors", neighbor)?,
        gateways: list(get(Field::Gateways), "gateways", gateway)?.unwrap_or_default(),
        poll: list(get(Field::Poll), "poll", poll_reply)?.unwrap_or_default(),
        poll_decided: get(Field::PollDecided)
            .map(|given| given.flag().ok_or_else(|| given.wrong("poll_decided", "true or false")))
            .transpose()?,
        ..Notification::default()
    };
    if let Some(given) = get(Field::Position) {
        let position = match given {
            Given::Cell(text) => place::from_text(text)?,
            Given::Json(value) => place::from_json(value)?,
        };
        (notification.lat, notification.lon) = (Some(position.lat), Some(position.lon));
    }
    let has_comma = |field| matches!(get(field), Some(Given::Cell(text)) if text.contains(','));
    let nearby =
        if has_comma(Field::Lat) || has_comma(Field::Lon) { DecimalMark::Comma } else { DecimalMark::Point };
    (notification.readings, notification.attributes) = payload(values, options, nearby)?;
    Ok(notification)
}

fn instant(date: Option<Given<'_>>, time: Option<Given<'_>>, options: &Options) -> Result<Timestamp, Fault> {
    let given = time.or(date).ok_or_else(|| missing("`time` is missing; give --map time=COLUMN"))?;
    let text = given.text().ok_or_else(|| given.wrong("time", "text or a number"))?;
    let is_time_of_day = || text.find(':').is_some_and(|colon| colon <= 2);
    match (date.and_then(Given::text), given) {
        (Some(date), _) if time.is_some() && is_time_of_day() => {
            time::parse(&format!("{date} {text}"), options)
        }
        (_, Given::Cell(_)) => time::parse_cell(&text, options),
        (_, Given::Json(_)) => time::parse(&text, options),
    }
}

fn payload<'a>(
    values: impl Iterator<Item = (&'a Role, Given<'a>)>,
    options: &Options,
    nearby: DecimalMark,
) -> Result<(Readings, Option<Attributes>), Fault> {
    let (mut readings, mut attributes) = (Readings::default(), None::<Map<String, Value>>);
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
    for (role, given) in values {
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
            Role::Field(_) => {}
            Role::Reading(name) => add_reading(name, given)?,
            Role::Other(name) if given.measured(options, nearby)?.is_some() => add_reading(name, given)?,
            Role::Other(name) | Role::Attribute(name) => {
                attributes.get_or_insert_default().insert(name.to_string(), given.to_json());
            }
        }
    }
    Ok((readings, attributes.map(Attributes::from)))
}

fn list<T>(
    given: Option<Given<'_>>,
    field: &str,
    entry: fn(&Value) -> Result<T, Fault>,
) -> Result<Option<Vec<T>>, Fault> {
    let Some(given) = given else { return Ok(None) };
    let nested = given.nested(field)?;
    let entries = nested.as_array().ok_or_else(|| given.wrong(field, "a list"))?;
    let entries: Result<_, Fault> = entries.iter().map(entry).collect();
    entries.map(Some).map_err(|fault| Fault::new(fault.kind, format_args!("in `{field}`, {fault}")))
}

fn member<'a>(entry: &'a Value, key: &str) -> Option<Given<'a>> {
    entry.get(key).filter(|value| !value.is_null()).map(Given::Json)
}

fn required<'a>(entry: &'a Value, key: &str) -> Result<Given<'a>, Fault> {
    member(entry, key).ok_or_else(|| malformed(format_args!("each entry must be an object with `{key}`")))
}

fn optional_number(entry: &Value, key: &str) -> Result<Option<f64>, Fault> {
    member(entry, key).map(|given| given.number(key)).transpose()
}

fn neighbor(entry: &Value) -> Result<Neighbor, Fault> {
    Ok(Neighbor {
        device: required(entry, "device")?.name("device")?,
        rssi: optional_number(entry, "rssi")?.map(|dbm| dbm as f32),
        nonce: member(entry, "nonce").map(Given::nonce).transpose()?,
    })
}

fn gateway(entry: &Value) -> Result<GatewayReception, Fault> {
    Ok(GatewayReception {
        id: required(entry, "id")?.name("id")?,
        rssi: optional_number(entry, "rssi")?.map(|dbm| dbm as f32),
        lat: optional_number(entry, "lat")?,
        lon: optional_number(entry, "lon")?,
    })
}

fn poll_reply(entry: &Value) -> Result<PollReply, Fault> {
    Ok(PollReply {
        device: required(entry, "device")?.name("device")?,
        lat: required(entry, "lat")?.number("lat")?,
        lon: required(entry, "lon")?.number("lon")?,
    })
}

//! The values of a record, each read as whatever its field needs.

use std::borrow::Cow;

use serde_json::Value;

use super::beside::Beside;
use super::degrees::Hemisphere;
use super::heading::{self, Heading, Scale};
use super::names::{Field, Role};
use super::zone::Zone;
use super::{DecimalMark, Options, number};
use crate::records::malformed;
use crate::{Fault, Name, Reading};

/// A value as it came.
#[derive(Clone, Copy)]
pub(super) enum Given<'a> {
    /// Trimmed text, whose type is for the reader to find.
    Cell(&'a str),
    Json(&'a Value),
}

/// A value with its role, and the name of its column.
#[derive(Clone, Copy)]
pub(super) struct Named<'a> {
    pub name: &'a str,
    pub role: &'a Role,
    pub given: Given<'a>,
    /// Outside a table a name comes only once, so just what is asked of it is worked out.
    pub heading: Option<&'a Heading>,
}

impl<'a> Named<'a> {
    pub fn new(name: &'a str, role: &'a Role, given: Given<'a>) -> Self {
        Self { name, role, given, heading: None }
    }

    pub fn metres(self) -> f64 {
        self.heading.map_or_else(|| heading::metres(self.name), |it| it.metres)
    }

    pub fn hemisphere(self) -> Option<Hemisphere> {
        self.heading.map_or_else(|| heading::hemisphere(self.name), |it| it.hemisphere)
    }

    pub fn scale(self) -> Scale {
        self.heading.map_or_else(|| Scale::of(self.name), |it| it.scale)
    }

    pub fn zone(self) -> Option<Zone> {
        self.heading.map_or_else(|| Zone::in_name(self.name), |it| it.zone.clone())
    }

    pub fn is_local(self) -> bool {
        self.heading.map_or_else(|| heading::is_local(self.name), |it| it.is_local)
    }
}

/// All that one record has.
#[derive(Clone, Copy)]
pub(super) struct Values<'a>(pub &'a [Named<'a>]);

impl<'a> Values<'a> {
    pub fn field(self, field: Field) -> Option<Named<'a>> {
        self.0.iter().find(|value| matches!(value.role, Role::Field(it) if *it == field)).copied()
    }

    pub fn beside(self, beside: Beside) -> impl Iterator<Item = Named<'a>> {
        self.0.iter().filter(move |value| matches!(value.role, Role::Beside(it) if *it == beside)).copied()
    }
}

impl<'a> Given<'a> {
    pub fn is_absent(self, role: &Role) -> bool {
        match (self, role) {
            // A device may well be called `NA`.
            (Self::Cell(text), Role::Field(Field::Device | Field::Id) | Role::Attribute(_)) => {
                text.is_empty()
            }
            (Self::Cell(text), _) => number::is_no_value(text),
            (
                Self::Json(Value::String(text)),
                Role::Field(Field::Device | Field::Lat | Field::Lon | Field::Accuracy),
            ) => text.is_empty(),
            (Self::Json(value), _) => value.is_null(),
        }
    }

    pub fn text(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Cell(text) => Some(text.into()),
            Self::Json(Value::String(text)) => Some(text.into()),
            Self::Json(Value::Number(number)) => Some(number.to_string().into()),
            Self::Json(_) => None,
        }
    }

    pub fn wrong(self, field: &str, wanted: &str) -> Fault {
        malformed(format_args!("`{field}` must be {wanted}, not {:.60}", self.to_json().to_string()))
    }

    pub fn to_json(self) -> Value {
        match self {
            Self::Cell(text) => text.into(),
            Self::Json(value) => value.clone(),
        }
    }

    pub fn name(self, field: &str) -> Result<Name, Fault> {
        self.text().map(Name::from).ok_or_else(|| self.wrong(field, "text"))
    }

    pub fn number(self, field: &str) -> Result<f64, Fault> {
        match self {
            Self::Json(Value::Number(number)) => number.as_f64(),
            _ => self.text().and_then(|text| number::small(&text)),
        }
        .ok_or_else(|| self.wrong(field, "a number"))
    }

    pub fn nonce(self) -> Result<u64, Fault> {
        let is_exact = |number: &f64| number.fract() == 0.0 && (0.0..9e15).contains(number);
        let whole = |text: Cow<str>| {
            text.parse().ok().or_else(|| Some(number::small(&text).filter(is_exact)? as u64))
        };
        self.text().and_then(whole).ok_or_else(|| self.wrong("nonce", "a whole number from 0"))
    }

    pub fn flag(self) -> Option<bool> {
        match self {
            Self::Cell(text) => [true, false]
                .into_iter()
                .find(|&flag| text.eq_ignore_ascii_case(if flag { "true" } else { "false" })),
            Self::Json(value) => value.as_bool(),
        }
    }

    /// A list or an object, which a table holds as JSON in a cell.
    pub fn nested(self, field: &str) -> Result<Cow<'a, Value>, Fault> {
        match self {
            Self::Cell(text) => {
                serde_json::from_str(text).map(Cow::Owned).map_err(|_| self.wrong(field, "JSON"))
            }
            Self::Json(value) => Ok(Cow::Borrowed(value)),
        }
    }

    /// A number, true or false. JSON's text is text, and so is a cell such as `007`.
    pub fn measured(self, options: &Options, nearby: DecimalMark) -> Result<Option<Reading>, Fault> {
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

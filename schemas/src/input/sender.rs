//! Who sent a record, and doubts about that.

use serde_json::Value;

use super::beside::Beside;
use super::given::{Given, Values};
use super::names::Field;
use super::object::first;
use super::{Options, namesakes};
use crate::records::malformed;
use crate::{Fault, Name};

/// `None` if the record names none.
pub(super) fn read(values: Values<'_>, options: &Options) -> Result<Option<Name>, Fault> {
    let Some(column) = values.field(Field::Device) else { return Ok(None) };
    let given = match column.given {
        Given::Json(object @ Value::Object(_)) => {
            let inner = first(["uniqueId", "id", "value", "name"].map(|key| &object[key]));
            Given::Json(first([inner, object]))
        }
        given => given,
    };
    let device = given.name("device")?;
    if matches!(given, Given::Json(Value::Number(number)) if number.as_f64() > Some(u64::MAX as f64)) {
        return Err(malformed("`device` is a number too long to be read exactly; put it in quotes"));
    }
    if namesakes::is_rounded(&device) {
        options.note(
            ["rounded", ""],
            format_args!(
                "the name `{device:.60}` looks like a number that a spreadsheet has rounded, so several senders may \
                 share it; export that column as text, or give --map device=COLUMN"
            ),
        );
    }
    if device.strip_suffix(".0").is_some_and(|whole| whole.parse::<u64>().is_ok()) {
        let text = format_args!(
            "the name `{device:.60}` keeps its `.0`, so settings and neighbours must spell it so too"
        );
        options.note(["point", ""], text);
    }
    if let Some(other) = options.clash(["spelling", ""], &namesakes::worn(&device), &device) {
        options.note(
            ["spelling", ""],
            format_args!(
                "`{other:.60}` and `{device:.60}` are taken for two senders; if they are one, spell them alike, \
                 or give --map device=COLUMN"
            ),
        );
    }
    for identity in values.beside(Beside::Identity) {
        let Some(value) = identity.given.text() else { continue };
        compare(&device, (identity.name, &value), identity.name, options);
        if let Some(other) = options.clash(["split", identity.name], &value, &device) {
            options.note(
                ["split", identity.name],
                format_args!(
                    "`{other:.60}` and `{device:.60}` have the same `{0:.60}`, but are taken for two senders; \
                     --map device={0:.60} joins them",
                    identity.name
                ),
            );
        }
    }
    Ok(Some(device))
}

/// Notes it if the device has come with another value in this column. `columns` would tell the two apart.
pub(super) fn compare(device: &str, (column, value): (&str, &str), columns: &str, options: &Options) {
    if let Some(other) = options.clash(["merge", column], device, value) {
        options.note(
            ["merge", column],
            format_args!(
                "`{device:.60}` is taken for one sender, but its `{column:.60}` is both `{other:.60}` and \
                 `{value:.60}`; if they are several, give --map device={columns:.200}"
            ),
        );
    }
}

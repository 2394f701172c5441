//! Taking devices out of a table's rows.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, ListArray, RecordBatch, StringArray, StructArray,
};
use arrow::compute::filter_record_batch;
use arrow::datatypes::DataType;
use arrow::error::ArrowError;
use geocert_schemas::mention::{holds_name, mentions};
use geocert_schemas::{Rejection, names};

use crate::TableName;

/// What stands for a name in `sources`, whose rows are about an incident and stay.
const FORGOTTEN: &str = "(forgotten)";
/// In `outcomes`, what a device may write of another.
const FREE_TEXT: [&str; 2] = ["attributes", "text_readings"];

/// What scrubbing found.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Forgotten {
    /// The rows that went, or in `sources` lost the name.
    pub rows: usize,
    /// Other devices' outcomes that give the name in their own attributes or readings. They stay as they are.
    pub mentions: usize,
}

impl Forgotten {
    /// Both together.
    #[must_use]
    pub fn and(self, more: Self) -> Self {
        Self { rows: self.rows + more.rows, mentions: self.mentions + more.mentions }
    }
}

pub(crate) struct Scrub<'a> {
    pub(crate) table: TableName,
    pub(crate) devices: &'a [String],
}

fn texts<'a>(rows: &'a RecordBatch, column: &str) -> Result<&'a StringArray, ArrowError> {
    let texts = rows.column_by_name(column).and_then(|values| values.as_string_opt());
    texts.ok_or_else(|| ArrowError::SchemaError(format!("it has no text column `{column}`")))
}

fn text(texts: &StringArray, row: usize) -> Option<&str> {
    texts.is_valid(row).then(|| texts.value(row))
}

impl Scrub<'_> {
    /// Whether [`Scrub::rows`] needs this column to tell what it would do.
    pub(crate) fn reads(&self, column: &str) -> bool {
        self.table != TableName::Outcomes || column == "device" || FREE_TEXT.contains(&column)
    }

    pub(crate) fn rows(&self, rows: &RecordBatch) -> Result<(RecordBatch, Forgotten), ArrowError> {
        let (goes, mentions) = match self.table {
            TableName::Outcomes => self.outcomes(rows)?,
            TableName::Rejected => (self.rejections(rows)?, 0),
            TableName::Sources => return self.sources(rows),
        };
        let kept = filter_record_batch(rows, &goes.iter().map(|goes| Some(!goes)).collect::<BooleanArray>())?;
        let found = Forgotten { rows: rows.num_rows() - kept.num_rows(), mentions };
        Ok((kept, found))
    }

    fn is_name(&self, text: &str) -> bool {
        let text = names::plain(text);
        self.devices.iter().any(|device| names::plain(device) == text)
    }

    fn is_mentioned(&self, text: &str) -> bool {
        self.devices.iter().any(|device| !mentions(text, device).is_empty())
    }

    fn outcomes(&self, rows: &RecordBatch) -> Result<(Vec<bool>, usize), ArrowError> {
        let goes: Vec<bool> =
            texts(rows, "device")?.iter().map(|it| it.is_some_and(|it| self.is_name(it))).collect();
        let maps = FREE_TEXT.map(|column| rows.column_by_name(column)?.as_map_opt());
        let mentions = |row: usize| {
            maps.iter().flatten().any(|map| {
                let mut entries = map.value_offsets()[row] as usize..map.value_offsets()[row + 1] as usize;
                let values = map.values().as_string_opt();
                entries.any(|entry| {
                    values.and_then(|it| text(it, entry)).is_some_and(|it| self.is_mentioned(it))
                })
            })
        };
        let mentions = (0..goes.len()).filter(|&row| !goes[row] && mentions(row)).count();
        Ok((goes, mentions))
    }

    /// Nothing says whose a broken record is, so each goes that holds the name anywhere.
    fn rejections(&self, rows: &RecordBatch) -> Result<Vec<bool>, ArrowError> {
        let [detail, source, original, base64] =
            ["detail", "source", "original", "original_base64"].map(|it| texts(rows, it));
        let (detail, source, original, base64) = (detail?, source?, original?, base64?);
        let unknown = texts(rows, "unknown_fields").ok();
        let goes = |row| {
            let (source, original) =
                (source.value(row), Rejection::bytes_of(text(original, row), text(base64, row)));
            // A file may be named after its device.
            let stem = source.rsplit_once('.').map_or("", |(stem, _)| stem);
            let unknown = unknown.and_then(|it| text(it, row)).unwrap_or_default();
            let places = [
                detail.value(row).as_bytes(),
                source.as_bytes(),
                stem.as_bytes(),
                unknown.as_bytes(),
                &original,
            ];
            let holds = |name: &str| places.iter().any(|bytes| holds_name(bytes, name));
            // A feed's prefix, and columns that were joined, stand apart in the record.
            self.devices.iter().any(|name| holds(name) || (name.contains('/') && name.split('/').all(holds)))
        };
        Ok((0..rows.num_rows()).map(goes).collect())
    }

    fn sources(&self, rows: &RecordBatch) -> Result<(RecordBatch, Forgotten), ArrowError> {
        let mut columns = Vec::new();
        for (field, values) in rows.schema_ref().fields().iter().zip(rows.columns()) {
            columns.push(match field.name().as_str() {
                "status" => Arc::clone(values),
                "incident" => replaced(values, &|text| Some(self.without_mentions(text)))?,
                "unknown_fields" => {
                    replaced(values, &|json| (!self.is_mentioned(json)).then(|| json.to_owned()))?
                }
                _ => replaced(values, &|node| {
                    Some(if self.is_name(node) { FORGOTTEN } else { node }.to_owned())
                })?,
            });
        }
        let scrubbed = RecordBatch::try_new(rows.schema(), columns)?;
        let changed =
            (0..rows.num_rows()).filter(|&row| scrubbed.slice(row, 1) != rows.slice(row, 1)).count();
        Ok((scrubbed, Forgotten { rows: changed, mentions: 0 }))
    }

    fn without_mentions(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for device in self.devices.iter().filter(|device| mentions(FORGOTTEN, device).is_empty()) {
            mentions(&text, device).into_iter().rev().for_each(|at| text.replace_range(at, FORGOTTEN));
        }
        text
    }
}

/// The same values, with each text in them replaced.
fn replaced(values: &ArrayRef, new: &dyn Fn(&str) -> Option<String>) -> Result<ArrayRef, ArrowError> {
    Ok(match values.data_type() {
        DataType::Utf8 => {
            Arc::new(values.as_string::<i32>().iter().map(|text| new(text?)).collect::<StringArray>())
        }
        DataType::List(_) => {
            let (field, offsets, items, nulls) = values.as_list::<i32>().clone().into_parts();
            Arc::new(ListArray::try_new(field, offsets, replaced(&items, new)?, nulls)?)
        }
        DataType::Struct(_) => {
            let (fields, members, nulls) = values.as_struct().clone().into_parts();
            let members = members.iter().map(|member| replaced(member, new)).collect::<Result<_, _>>()?;
            Arc::new(StructArray::try_new(fields, members, nulls)?)
        }
        _ => Arc::clone(values),
    })
}

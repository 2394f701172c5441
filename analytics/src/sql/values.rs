//! Arrow results as the JSON values of a report.

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Float64Type, Int64Type};
use arrow::error::ArrowError;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::common::DFSchema;
use serde_json::Value;

type Result<T> = std::result::Result<T, ArrowError>;

/// A join can give two columns one name, and a JSON object would lose one: the second `id` is `id_2`.
pub(super) fn column_names(schema: &DFSchema) -> Vec<String> {
    let mut names = Vec::new();
    for field in schema.fields() {
        let numbered = (2..).map(|number| format!("{}_{number}", field.name()));
        let name = std::iter::once(field.name().clone()).chain(numbered).find(|name| !names.contains(name));
        names.extend(name);
    }
    names
}

pub(super) fn rows(batch: &RecordBatch) -> Result<Vec<Vec<Value>>> {
    transposed(batch.columns(), batch.num_rows())
}

fn transposed(columns: &[ArrayRef], length: usize) -> Result<Vec<Vec<Value>>> {
    let mut rows: Vec<_> = (0..length).map(|_| Vec::with_capacity(columns.len())).collect();
    for column in columns {
        rows.iter_mut().zip(values(column)?).for_each(|(row, value)| row.push(value));
    }
    Ok(rows)
}

fn values(array: &dyn Array) -> Result<Vec<Value>> {
    let mut values: Vec<Value> = match array.data_type() {
        DataType::Boolean => array.as_boolean().iter().map(Value::from).collect(),
        DataType::Int64 => array.as_primitive::<Int64Type>().iter().map(Value::from).collect(),
        DataType::Float64 => array.as_primitive::<Float64Type>().values().iter().map(|&x| float(x)).collect(),
        DataType::Dictionary(_, inner) => values(&cast(array, inner)?)?,
        DataType::List(_) => each(array.as_list::<i32>().iter(), |items| Ok(values(&items)?.into()))?,
        DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            values(&cast(array, &DataType::List(item.clone()))?)?
        }
        DataType::Map(..) => each(array.as_map().iter(), |entries| {
            Ok(texts(entries.column(0))?.into_iter().zip(values(entries.column(1))?).collect())
        })?,
        DataType::Struct(fields) => {
            let object = |row| fields.iter().map(|field| field.name().clone()).zip(row).collect();
            transposed(array.as_struct().columns(), array.len())?.into_iter().map(object).collect()
        }
        other if other.is_numeric() => texts(array)?
            .into_iter()
            .map(|text| text.parse().map_or_else(|_| text.into(), Value::Number))
            .collect(),
        _ => texts(array)?.into_iter().map(Value::from).collect(),
    };
    if let Some(nulls) = array.logical_nulls() {
        values
            .iter_mut()
            .zip(&nulls)
            .filter(|(_, is_valid)| !is_valid)
            .for_each(|(value, _)| *value = Value::Null);
    }
    Ok(values)
}

fn each<T>(
    items: impl Iterator<Item = Option<T>>,
    convert: impl Fn(T) -> Result<Value>,
) -> Result<Vec<Value>> {
    items.map(|item| item.map_or(Ok(Value::Null), &convert)).collect()
}

/// JSON has no NaN or infinity, and null would hide them.
fn float(number: f64) -> Value {
    if number.is_finite() { number.into() } else { number.to_string().into() }
}

/// Times are RFC 3339, and bytes hexadecimal.
fn texts(array: &dyn Array) -> Result<Vec<String>> {
    let formatter = ArrayFormatter::try_new(array, &FormatOptions::new())?;
    (0..array.len()).map(|row| formatter.value(row).try_to_string()).collect()
}

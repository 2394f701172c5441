//! Parquet files. A flat one becomes CSV, and one with lists or structs becomes JSON Lines.

use std::fs::File;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, StringArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, FieldRef, Schema};
use arrow::error::ArrowError;
use arrow::json::LineDelimitedWriter;
use arrow::util::display::{ArrayFormatter, FormatOptions};
use geocert_schemas::input::Options;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::errors::ParquetError;

use crate::pieces::{Pieces, push_row, with_decimal_mark};
use crate::{Each, guarded};

const BATCH_ROWS: usize = 64;
const MAX_COLUMNS: usize = 1024;
/// On average, once unpacked. A row group of larger rows is refused before it is unpacked.
const MAX_ROW_BYTES: i64 = 1 << 20;

pub(crate) fn read(file: File, options: &Options, each: &mut Each<'_>) -> Result<(), String> {
    let damaged = |cause: String| format!("the Parquet file is cut short or damaged: {cause}");
    let builder = guarded(|| open(file)).map_err(damaged)?;
    if builder.parquet_schema().num_columns() > MAX_COLUMNS {
        return Err(format!("it has more columns than the limit of {MAX_COLUMNS}"));
    }
    if builder
        .metadata()
        .row_groups()
        .iter()
        .any(|it| it.total_byte_size() / it.num_rows().max(1) > MAX_ROW_BYTES)
    {
        return Err(format!("its rows are larger than the limit of {} MiB", MAX_ROW_BYTES >> 20));
    }
    let fields = builder.schema().fields().clone();
    let is_flat = fields.iter().all(|field| !field.data_type().is_nested());
    let mut batches = guarded(|| builder.with_batch_size(BATCH_ROWS).build()).map_err(damaged)?;
    let mut header = is_flat.then(|| {
        let mut text = Vec::new();
        push_row(fields.iter().map(|field| field.name()), &mut text);
        text
    });
    let mut table = Pieces::new(|| {
        let write =
            |batch| if is_flat { as_csv(&legible(batch)?, options) } else { as_json(&legible(batch)?) };
        let piece = header.take().map(Ok).or_else(|| Some(batches.next()?.and_then(write)));
        piece.transpose().map_err(|cause| cause.to_string())
    });
    let _ = each("", &mut table);
    Ok(())
}

/// Texts are read as views, so that a long one in a dictionary is not copied for each row before it is measured.
fn open(file: File) -> Result<ParquetRecordBatchReaderBuilder<File>, ParquetError> {
    let found = ArrowReaderMetadata::load(&file, ArrowReaderOptions::new())?;
    let viewed = |field: &FieldRef| match field.data_type() {
        DataType::Utf8 | DataType::LargeUtf8 => Field::clone(field).with_data_type(DataType::Utf8View),
        DataType::Binary | DataType::LargeBinary => Field::clone(field).with_data_type(DataType::BinaryView),
        _ => Field::clone(field),
    };
    let schema = Schema::new(found.schema().fields().iter().map(viewed).collect::<Vec<_>>());
    let options = ArrowReaderOptions::new().with_schema(schema.into());
    let metadata = ArrowReaderMetadata::try_new(Arc::clone(found.metadata()), options)?;
    Ok(ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata))
}

fn has_long_value(column: &ArrayRef) -> bool {
    let views =
        column.as_string_view_opt().map(|it| it.views()).or(column.as_binary_view_opt().map(|it| it.views()));
    views.is_some_and(|views| views.iter().any(|&view| i64::from(view as u32) > MAX_ROW_BYTES))
}

/// Gives times in UTC, and bytes as text: in hexadecimal if they are none, as with GeoParquet's points.
fn legible(batch: RecordBatch) -> Result<RecordBatch, ArrowError> {
    let as_text = |bytes: &[u8]| match str::from_utf8(bytes) {
        Ok(text) if !text.contains('\0') => text.to_owned(),
        _ => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
    };
    let column = |column: &ArrayRef| match column.data_type() {
        _ if has_long_value(column) => {
            Err(ArrowError::ParseError(format!("a value is over the limit of {} MiB", MAX_ROW_BYTES >> 20)))
        }
        DataType::Timestamp(unit, Some(_)) => {
            cast(column, &DataType::Timestamp(*unit, Some("+00:00".into())))
        }
        DataType::BinaryView => {
            Ok(Arc::new(column.as_binary_view().iter().map(|it| it.map(as_text)).collect::<StringArray>())
                as ArrayRef)
        }
        _ => Ok(Arc::clone(column)),
    };
    let named = batch.schema_ref().fields().iter().zip(batch.columns());
    RecordBatch::try_from_iter(
        named.map(|(field, it)| Ok((field.name(), column(it)?))).collect::<Result<Vec<_>, ArrowError>>()?,
    )
}

fn as_csv(batch: &RecordBatch, options: &Options) -> Result<Vec<u8>, ArrowError> {
    let (format, mut text) = (FormatOptions::new(), Vec::new());
    let columns = batch
        .columns()
        .iter()
        .map(|it| Ok((ArrayFormatter::try_new(it, &format)?, it.data_type().is_numeric())));
    let columns = columns.collect::<Result<Vec<_>, ArrowError>>()?;
    for row in 0..batch.num_rows() {
        let cell = |(column, is_number): &(ArrayFormatter<'_>, bool)| {
            let cell = column.value(row).try_to_string()?;
            Ok(if *is_number { with_decimal_mark(cell, options) } else { cell })
        };
        push_row(columns.iter().map(cell).collect::<Result<Vec<_>, ArrowError>>()?, &mut text);
    }
    Ok(text)
}

fn as_json(batch: &RecordBatch) -> Result<Vec<u8>, ArrowError> {
    let mut writer = LineDelimitedWriter::new(Vec::new());
    writer.write(batch)?;
    writer.finish()?;
    Ok(writer.into_inner())
}

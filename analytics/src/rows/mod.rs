//! The columns of each table. One function gives both a table's schema and its values.
//!
//! Stored files must stay readable: add a column at the end and optional, and never change one.

mod arrays;
mod outcome;
mod rejection;
mod source;

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::{Field, Schema, SchemaRef};
use geocert_schemas::{Outcome, Rejection, SourceReport, Timestamp};

use crate::TableName;

/// A record that has a table: [`Outcome`], [`Rejection`] or [`SourceReport`].
pub trait Row: Columns + Clone + Send + 'static {}

impl<R: Columns + Clone + Send + 'static> Row for R {}

/// How a record is stored. It is not exported, which seals [`Row`].
pub trait Columns: Sized {
    const TABLE: TableName;

    /// The instant whose day the row is filed under.
    fn time(&self) -> Timestamp;

    /// Roughly the heap memory that the record owns.
    fn heap_bytes(&self) -> usize;

    fn columns(rows: &[Self], window_s: f64) -> Vec<Column>;
}

pub struct Column(Field, ArrayRef);

fn required(name: &str, values: ArrayRef) -> Column {
    Column(Field::new(name, values.data_type().clone(), false), values)
}

fn optional(name: &str, values: ArrayRef) -> Column {
    Column(Field::new(name, values.data_type().clone(), true), values)
}

fn split(columns: Vec<Column>) -> (Vec<Field>, Vec<ArrayRef>) {
    columns.into_iter().map(|Column(field, values)| (field, values)).unzip()
}

pub(crate) fn record_batch<R: Columns>(rows: &[R], window_s: f64) -> RecordBatch {
    let (fields, arrays) = split(R::columns(rows, window_s));
    RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays).expect("each column has one value a row")
}

/// The columns in a table's files. The `date` column is in their paths.
pub(crate) fn schema(table: TableName) -> SchemaRef {
    match table {
        TableName::Outcomes => record_batch::<Outcome>(&[], 1.0),
        TableName::Rejected => record_batch::<Rejection>(&[], 1.0),
        TableName::Sources => record_batch::<SourceReport>(&[], 1.0),
    }
    .schema()
}

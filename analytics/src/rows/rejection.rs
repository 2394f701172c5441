//! The `rejected` table.

use geocert_schemas::{Rejection, Timestamp};

use super::arrays::{integers, texts, times};
use super::{Column, Columns, optional, required};
use crate::TableName;

impl Columns for Rejection {
    const TABLE: TableName = TableName::Rejected;

    fn time(&self) -> Timestamp {
        self.time
    }

    fn heap_bytes(&self) -> usize {
        let original: usize = self.original.iter().chain(&self.original_base64).map(String::len).sum();
        self.detail.len() + self.origin.source.len() + original
    }

    fn columns(rows: &[Self], _window_s: f64) -> Vec<Column> {
        let each = || rows.iter();
        vec![
            required("reason", texts(each().map(|row| row.reason.code()))),
            required("detail", texts(each().map(|row| row.detail.as_str()))),
            required("source", texts(each().map(|row| row.origin.source.as_str()))),
            optional("line", integers(each().map(|row| row.origin.line))),
            optional("partition", integers(each().map(|row| row.origin.partition))),
            optional("offset", integers(each().map(|row| row.origin.offset))),
            required("time", times(each().map(|row| row.time))),
            optional("original", texts(each().map(|row| row.original.as_deref()))),
            optional("original_base64", texts(each().map(|row| row.original_base64.as_deref()))),
            required("size_bytes", integers(each().map(|row| Some(row.size_bytes)))),
        ]
    }
}

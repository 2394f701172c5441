//! The `sources` table.

use geocert_schemas::{Candidate, SourceReport, Timestamp};

use super::arrays::{integers, lists, numbers, structs, texts, times};
use super::{Column, Columns, optional, required};
use crate::TableName;

impl Columns for SourceReport {
    const TABLE: TableName = TableName::Sources;

    fn time(&self) -> Timestamp {
        self.time
    }

    fn heap_bytes(&self) -> usize {
        let candidates =
            self.candidates.iter().map(|candidate| size_of::<Candidate>() + candidate.node.len());
        self.incident.len() + candidates.sum::<usize>()
    }

    fn columns(rows: &[Self], _window_s: f64) -> Vec<Column> {
        let each = || rows.iter();
        let candidates = || each().flat_map(|row| &row.candidates);
        let members = vec![
            optional("node", texts(candidates().map(|candidate| candidate.node.as_str()))),
            optional("probability", numbers(candidates().map(|candidate| candidate.probability))),
        ];
        vec![
            required("incident", texts(each().map(|row| row.incident.as_str()))),
            required("time", times(each().map(|row| row.time))),
            optional("source", texts(each().map(|row| row.source.as_deref()))),
            required("candidates", lists(each().map(|row| row.candidates.len()), structs(members, None))),
            required("sightings", integers(each().map(|row| Some(row.sightings)))),
        ]
    }
}

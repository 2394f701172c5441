//! The `sources` table.

use geocert_schemas::{Candidate, Carried, SourceReport, Timestamp};

use super::arrays::{Column, integers, lists, numbers, optional, required, structs, texts, times};
use super::columns::{Columns, code};
use crate::TableName;

impl Columns for SourceReport {
    const TABLE: TableName = TableName::Sources;
    const FIRST_COLUMNS: usize = 13;
    const FIRST_SIZE_BYTES: usize = 224;

    fn time(&self) -> Timestamp {
        self.time
    }

    fn heap_bytes(&self) -> usize {
        let lists = [&self.tied, &self.credible_set, &self.suspect_monitors, &self.unknown_monitors];
        let nodes =
            lists.into_iter().flatten().chain(self.candidates.iter().map(|candidate| &candidate.node));
        self.incident.len() + nodes.map(|node| size_of::<Candidate>() + node.len()).sum::<usize>()
    }

    fn parse(json: &[u8]) -> serde_json::Result<Carried<Self>> {
        Carried::parse(json)
    }

    fn columns(rows: &[Carried<Self>], _window_s: f64) -> Vec<Column> {
        let each = || rows.iter().map(Carried::known);
        let candidates = || each().flat_map(|row| &row.candidates);
        let nodes = |list: fn(&Self) -> &Vec<String>| {
            lists(each().map(list).map(Vec::len), texts(each().flat_map(list).map(String::as_str)))
        };
        let probabilities = || each().map(|row| &row.source_probabilities);
        let members = vec![
            optional("node", texts(candidates().map(|candidate| candidate.node.as_str()))),
            optional("probability", numbers(candidates().map(|candidate| candidate.probability))),
            optional("rank", integers(candidates().map(|candidate| Some(candidate.rank)))),
        ];
        vec![
            required("incident", texts(each().map(|row| row.incident.as_str()))),
            required("time", times(each().map(|row| row.time))),
            optional("source", texts(each().map(|row| row.source.as_deref()))),
            required("candidates", lists(each().map(|row| row.candidates.len()), structs(members, None))),
            required("sightings", integers(each().map(|row| Some(row.sightings)))),
            required("status", texts(rows.iter().map(|row| code(row, "status", row.known().status.code())))),
            required("tied", nodes(|row| &row.tied)),
            required("credible_set", nodes(|row| &row.credible_set)),
            required("credible_set_size", integers(each().map(|row| Some(row.credible_set_size)))),
            required("suspect_monitors", nodes(|row| &row.suspect_monitors)),
            required("unknown_monitors", nodes(|row| &row.unknown_monitors)),
            optional("hop_delay_ms", numbers(each().map(|row| row.hop_delay_ms))),
            optional("jitter_ms", numbers(each().map(|row| row.jitter_ms))),
            optional("sources", nodes(|row| &row.sources)),
            optional(
                "source_probabilities",
                lists(probabilities().map(Vec::len), numbers(probabilities().flatten().copied())),
            ),
            optional("quarantined", nodes(|row| &row.quarantined)),
        ]
    }
}

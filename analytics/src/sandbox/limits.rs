//! The limits on a sandboxed query.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// What one sandboxed query may use. Start from [`Limits::default`].
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Limits {
    /// From its turn to the answer. It waits up to half as long for its turn. 10 s by default.
    pub time: Duration,
    /// The memory of the query's process. 512 MiB by default.
    pub memory_bytes: usize,
    /// Further rows are left out. 10,000 by default.
    pub rows: usize,
    /// Rows that take the answer's JSON over this size are left out. 8 MiB by default.
    pub answer_bytes: usize,
    /// The length of the SQL. 64 KiB by default.
    pub sql_bytes: usize,
    /// The queries that run at once. 2 by default.
    pub concurrent_queries: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            time: Duration::from_secs(10),
            memory_bytes: 512 << 20,
            rows: 10_000,
            answer_bytes: 8 << 20,
            sql_bytes: 64 << 10,
            concurrent_queries: 2,
        }
    }
}

impl Limits {
    pub(super) fn time_message(&self) -> String {
        format!("the query was stopped at its time limit of {} s", self.time.as_secs_f64())
    }

    pub(super) fn memory_message(&self) -> String {
        format!("the query was stopped at its memory limit of {} MiB", self.memory_bytes >> 20)
    }
}

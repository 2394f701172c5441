//! Records and stores that the tests share.

use std::path::{Path, PathBuf};

use geocert_analytics::{Batch, Row, Session, Tables};
use geocert_schemas::settings::StrategyName;
use geocert_schemas::{
    Candidate, FaultKind, Origin, Outcome, Position, Reason, Rejection, Settings, SourceReport, SourceStatus,
    Timestamp, Verdict, Witnesses,
};
use serde_json::{Value, json};

/// Tables in a temporary folder.
pub struct Folder {
    root: tempfile::TempDir,
    pub tables: Tables,
}

impl Folder {
    pub fn new() -> Self {
        let root = tempfile::tempdir().unwrap();
        Self { tables: Tables::open(root.path().to_str().unwrap()).unwrap(), root }
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root.path().join(name)
    }

    /// Everything in a folder, hidden or not.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = self.path(folder).read_dir().unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

pub fn write<R: Row>(tables: &Tables, stem: &str, rows: &[R]) {
    let mut batch = Batch::new(&Settings::default());
    rows.iter().for_each(|row| batch.push(row));
    batch.write(tables, stem).unwrap();
}

pub fn session(tables: &Tables) -> Session {
    Session::new(tables, 256 << 20).unwrap()
}

/// The rows of a query, as an array of arrays.
#[track_caller]
pub fn rows(session: &Session, sql: &str) -> Value {
    session.query(sql).unwrap().into_table().unwrap().rows.into()
}

/// Outcome `number`, so many days after 1970-01-01.
pub fn numbered(number: usize, day: i64) -> Outcome {
    Outcome {
        id: number.to_string().into(),
        time: Timestamp::from_seconds(day * 86_400),
        ..Outcome::default()
    }
}

/// A certified, reliable outcome, with these fields changed.
pub fn outcome(changes: Value) -> Outcome {
    let mut record = json!({
        "id": "n", "device": "d", "time": "2024-02-16T10:00:00Z", "lat": 52.25, "lon": 21.0, "cell": "0:0",
        "geohash": "u3qcnuzb7", "certified": true, "verdict": "certified", "strategy": "nls",
        "reasons": ["neighbor_in_cell"], "reliable": true, "trust": 1.0,
    });
    record.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    serde_json::from_str(&record.to_string()).unwrap()
}

// The next three name every field, so a field added to a record stops them compiling. Give it a
// value here, and the tests in `columns` then fail until its table has it too.

pub fn full_outcome() -> Outcome {
    Outcome {
        id: "n17".into(),
        device: "d5".into(),
        time: "2024-02-16T10:07:03.125Z".parse().unwrap(),
        lat: 52.25,
        lon: 21.5,
        readings: serde_json::from_str(r#"{"noise_db": 64.5}"#).unwrap(),
        attributes: Some(serde_json::from_str(r#"{"line": "N21"}"#).unwrap()),
        cell: "3:-4".into(),
        geohash: "u3r1vkqe3".into(),
        claimed: Some(Position { lat: 52.5, lon: 21.25 }),
        certified: true,
        verdict: Verdict::Certified,
        strategy: StrategyName::Poll,
        reasons: [Reason::PollMoved, Reason::Late].into_iter().collect(),
        confidence: Some(0.75),
        witnesses: Some(Witnesses { supporting: 3, opposing: 1 }),
        estimate: Some(Position { lat: 52.125, lon: 21.125 }),
        reliable: false,
        trust: 0.25,
        authenticated: true,
        doubts: serde_json::from_str(r#"{"noise_db": "stuck"}"#).unwrap(),
    }
}

pub fn full_rejection() -> Rejection {
    Rejection {
        reason: FaultKind::Malformed,
        detail: "expected a value".into(),
        origin: Origin { source: "raw".into(), line: Some(7), partition: Some(3), offset: Some(1 << 40) },
        time: "2024-02-16T10:00:00Z".parse().unwrap(),
        original: Some("{\"a\":".into()),
        original_base64: Some("eyJhIjo=".into()),
        size_bytes: 5,
    }
}

pub fn full_source() -> SourceReport {
    SourceReport {
        incident: "i7".into(),
        time: "2024-02-16T10:00:00Z".parse().unwrap(),
        source: Some("s12".into()),
        sources: vec!["s12".into(), "s90".into()],
        source_probabilities: vec![0.75, 0.625],
        quarantined: vec!["s12".into()],
        candidates: vec![Candidate { node: "s12".into(), probability: 0.75, rank: 1 }],
        sightings: 4,
        status: SourceStatus::Tied,
        tied: vec!["s13".into()],
        credible_set: vec!["s12".into(), "s13".into()],
        credible_set_size: 2,
        suspect_monitors: vec!["s40".into()],
        unknown_monitors: vec!["x1".into()],
        hop_delay_ms: Some(40.5),
        jitter_ms: Some(10.5),
    }
}

//! The last causes for which records were rejected. A record's bytes can name its neighbours, so they are not kept.

use std::collections::VecDeque;

use geocert_schemas::{Carried, Name, Rejection, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub(crate) const SHOWN_CAUSES: usize = 50;
const MAX_TEXT_BYTES: usize = 400;

/// The newest first.
#[derive(Default)]
pub(crate) struct Rejections {
    causes: VecDeque<Cause>,
    total: u64,
}

/// Records from one source that were rejected in the same words.
#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct Cause {
    reason: Name,
    detail: String,
    source: String,
    /// Of the last of them.
    line: Option<u64>,
    pub(crate) time: Timestamp,
    pub(crate) records: u64,
}

impl Cause {
    pub(crate) fn new(rejection: &Rejection) -> Self {
        let cut = |text: &str| text[..text.floor_char_boundary(MAX_TEXT_BYTES)].to_owned();
        Self {
            reason: Name::const_new(rejection.reason.code()),
            detail: cut(&rejection.detail),
            source: cut(&rejection.origin.source),
            line: rejection.origin.line,
            time: rejection.time,
            records: 1,
        }
    }

    pub(super) fn carried(rejection: &Carried<Rejection>) -> Self {
        let known = Self::new(rejection.known());
        let later = rejection.codes("reason").and_then(<[String]>::first);
        Self { reason: later.map_or(known.reason, Name::new), ..known }
    }
}

impl Rejections {
    pub(crate) fn add(&mut self, mut cause: Cause) {
        self.total += cause.records;
        cause.detail.truncate(without_quoted_names(&cause.detail).len());
        if let Some(same) = self.place_of(&cause).and_then(|place| self.causes.remove(place)) {
            let records = cause.records + same.records;
            cause = Cause { records, ..if same.time > cause.time { same } else { cause } };
        }
        self.causes.insert(self.causes.partition_point(|it| it.time > cause.time), cause);
        self.causes.truncate(SHOWN_CAUSES);
    }

    /// For a cause whose records may have been counted already.
    pub(crate) fn add_unless_listed(&mut self, cause: Cause) {
        if self.place_of(&cause).is_none() {
            self.add(cause);
        }
    }

    fn place_of(&self, cause: &Cause) -> Option<usize> {
        self.causes.iter().position(|it| it.detail == cause.detail && it.source == cause.source)
    }

    pub(super) fn clear_causes(&mut self) {
        self.causes.clear();
    }

    /// Counts records whose causes are not shown.
    pub(crate) fn add_unlisted(&mut self, records: u64) {
        self.total += records;
    }

    pub(crate) fn causes(&self) -> impl DoubleEndedIterator<Item = &Cause> {
        self.causes.iter()
    }

    pub(super) fn json(&self) -> Value {
        json!({"total": self.total, "causes": self.causes})
    }
}

/// A detail ends by quoting the value that is wrong. That may be a list of neighbours, in its field or in another.
fn without_quoted_names(detail: &str) -> &str {
    let may_name = |field: &str, value: &str| {
        field.contains("`neighbors`") || field.contains("`poll`") || value.contains(['[', '{'])
    };
    detail
        .split_once(", not ")
        .filter(|(field, value)| may_name(field, value))
        .map_or(detail, |(field, _)| field)
}

#[cfg(test)]
mod tests {
    use geocert_schemas::Origin;
    use geocert_schemas::input::{Options, read_notifications};

    use super::*;

    #[test]
    fn no_cause_names_a_neighbour_and_like_ones_are_counted_together() {
        let mut rejections = Rejections::default();
        let start = r#""device":"d","time":"2026-03-01T10:00:00Z","lon":8"#;
        for rest in [
            r#""lat":42,"neighbors":"alice bob""#,
            r#""lat":42,"neighbors":"bob alice""#,
            r#""lat":42,"neighbors":[{"device":["alice"]}]"#,
            r#""lat":42,"poll":"alice""#,
            r#""lat":[{"device":"alice"}]"#,
            r#""lat":"north","neighbors":[{"device":"alice"}]"#,
        ] {
            let record = format!("{{{start},{rest}}}");
            let read = read_notifications("f", record.as_bytes(), &Options::default(), &mut |entry| {
                let (fault, origin) = (entry.parsed.unwrap_err(), Origin::line("f", 1));
                rejections.add(Cause::new(&Rejection::new(
                    fault,
                    origin,
                    Timestamp::default(),
                    entry.original,
                    0,
                )));
                std::ops::ControlFlow::Continue(())
            });
            read.unwrap();
        }
        let shown = rejections.json().to_string();
        assert!(!shown.contains("alice") && shown.contains("north"), "{shown}");
        assert_eq!((rejections.total, rejections.causes.back().unwrap().records), (6, 2));
    }
}

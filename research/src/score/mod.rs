//! Compares outcomes with a simulated city's labels.

mod calibration;

use std::collections::HashMap;
use std::io::{self, Write};

use geocert_schemas::input::{Columns, Row};
use geocert_schemas::report::{Table, rounded};
use geocert_schemas::{Name, Position, Verdict};
use serde::{Deserialize, Serialize};

use self::calibration::Calibration;

/// The truth about a claimed position.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Label {
    /// The device said where it was.
    True,
    /// It lied, but within the tolerance, so any verdict will do.
    Near,
    /// It was further off than the tolerance, or does not exist.
    False,
    /// Not scored: a trusted participant, or the warm-up.
    Skip,
}

impl Label {
    const ALL: [Self; 4] = [Self::True, Self::Near, Self::False, Self::Skip];

    const fn code(self) -> &'static str {
        match self {
            Self::True => "true",
            Self::Near => "near",
            Self::False => "false",
            Self::Skip => "skip",
        }
    }
}

/// The first line of a label file.
pub const LABELS_HEADER: &str = "id,claim,true_lat,true_lon";

/// Writes one row of a label file.
pub fn write_label(id: &str, label: Label, truth: Option<Position>, out: &mut impl Write) -> io::Result<()> {
    match truth {
        Some(Position { lat, lon }) => writeln!(out, "{id},{},{lat:.6},{lon:.6}", label.code()),
        None => writeln!(out, "{id},{},,", label.code()),
    }
}

/// The labels and the outcomes cannot be compared.
#[derive(Debug, thiserror::Error)]
pub enum ScoreError {
    /// The label file lacks a column, or one of its rows is wrong.
    #[error("cannot use the labels: {0}")]
    Labels(String),
    /// An outcome has no label, or its label was used up.
    #[error("the outcome `{0}` has no label, or came twice")]
    Unlabelled(Name),
    /// Some labels have no outcome.
    #[error("{0} labelled notifications have no outcome")]
    Missing(usize),
}

/// How many claims of each kind got each verdict, and each confidence.
#[derive(Clone, Copy, Debug, Default)]
pub struct Score {
    verdicts: [[u64; Verdict::ALL.len()]; Label::ALL.len()],
    calibration: Calibration,
}

impl Score {
    /// Counts one outcome.
    pub fn count(&mut self, label: Label, verdict: Verdict) {
        self.verdicts[label as usize][verdict as usize] += 1;
    }

    /// How many claims have this label.
    pub fn claims(&self, label: Label) -> u64 {
        self.verdicts[label as usize].iter().sum()
    }

    /// The percentage of them that got this verdict; not a number if there are none.
    pub fn percent(&self, label: Label, verdict: Verdict) -> f64 {
        100.0 * self.verdicts[label as usize][verdict as usize] as f64 / self.claims(label) as f64
    }

    /// A row for each scored label.
    pub fn table(&self) -> Table {
        let mut table =
            Table::new(["claim", "count", "certified_percent", "refuted_percent", "unverified_percent"]);
        for label in [Label::True, Label::Near, Label::False] {
            let shares = Verdict::ALL.map(|verdict| rounded(self.percent(label, verdict), 2));
            table.push([label.code().into(), self.claims(label).into()].into_iter().chain(shares));
        }
        table
    }

    /// A row for each band of confidence that true or false claims had: how many, their mean confidence,
    /// and the share of them that were true.
    pub fn calibration_table(&self) -> Table {
        self.calibration.table()
    }
}

/// Pairs each label with exactly one outcome.
#[derive(Debug)]
pub struct Scorer {
    labels: HashMap<Name, Label>,
    score: Score,
}

impl Scorer {
    /// A scorer for the text of a label file.
    pub fn new(labels: &str) -> Result<Self, ScoreError> {
        let columns = Columns::named(labels, [&["id"], &["claim"]])
            .ok_or_else(|| ScoreError::Labels("they need the columns `id` and `claim`".to_owned()))?;
        let mut labels = HashMap::new();
        let read = columns.each_row(|Row { cells: [id, claim], .. }| {
            let label = Label::ALL.into_iter().find(|label| label.code().eq_ignore_ascii_case(claim));
            let label = label.ok_or_else(|| format!("`{claim:.40}` is not true, near, false or skip"))?;
            labels.insert(id.into(), label).map_or(Ok(()), |_| Err(format!("`{id:.40}` is labelled twice")))
        });
        read.map_err(ScoreError::Labels)?;
        Ok(Self { labels, score: Score::default() })
    }

    /// Counts one outcome.
    pub fn count(&mut self, id: Name, verdict: Verdict) -> Result<(), ScoreError> {
        self.count_with_confidence(id, verdict, None)
    }

    /// Counts one outcome, and its confidence if that is from 0 to 1.
    pub fn count_with_confidence(
        &mut self,
        id: Name,
        verdict: Verdict,
        confidence: Option<f64>,
    ) -> Result<(), ScoreError> {
        let label = self.labels.remove(&id).ok_or(ScoreError::Unlabelled(id))?;
        self.score.count(label, verdict);
        if let (Label::True | Label::False, Some(confidence)) = (label, confidence) {
            self.score.calibration.count(confidence, label == Label::True);
        }
        Ok(())
    }

    /// The score, if every label had its outcome.
    pub fn finish(self) -> Result<Score, ScoreError> {
        if self.labels.is_empty() { Ok(self.score) } else { Err(ScoreError::Missing(self.labels.len())) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_read_as_a_spreadsheet_saves_them() {
        let mut scorer =
            Scorer::new("Run 7\r\n\r\n\"Claim\";\"ID\"\r\nTRUE;n1\r\nFalse ;\"n;2\"\r\n").unwrap();
        scorer.count("n1".into(), Verdict::Certified).unwrap();
        scorer.count("n;2".into(), Verdict::Refuted).unwrap();
        let score = scorer.finish().unwrap();
        assert_eq!(score.percent(Label::True, Verdict::Certified), 100.0);
        assert_eq!(score.percent(Label::False, Verdict::Refuted), 100.0);
    }

    #[test]
    fn a_wrong_or_repeated_label_is_refused_with_its_line() {
        for rows in ["n1,true\nn2,maybe", "n1,true\nn1,false"] {
            let error = Scorer::new(&format!("id,claim\n{rows}")).unwrap_err().to_string();
            assert!(error.contains("line 3"), "{error}");
        }
    }
}

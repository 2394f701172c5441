//! What holds a step up, in words. A worker's log and `geocert status` both take it from here.

use geocert_schemas::{Settings, Timestamp};

use super::board::{Board, Heard};
use crate::topic::{Partition, Step};

/// More partitions than this are only counted.
const MAX_NAMED: usize = 4;

/// Explains a board, for one pipeline.
pub(super) struct Hindrances<'a> {
    pub(super) board: &'a Board,
    pub(super) prefix: &'a str,
    pub(super) settings: &'a Settings,
    pub(super) now: Timestamp,
    /// How long something must have lasted to count.
    pub(super) patience_s: f64,
}

impl Hindrances<'_> {
    /// Why a step makes no progress, or `None` if it does or has nothing to do.
    pub(super) fn stall(&self, step: Step) -> Option<String> {
        let board = self.board;
        if self.has_lasted(board.ends.asked) {
            return Some(board.fault.clone().unwrap_or_else(|| "the brokers do not answer".to_owned()));
        }
        let mut conditions = board.conditions(step, self.now);
        let mut failures = conditions.clone().filter_map(|condition| condition.failing.as_ref());
        if let Some((_, cause)) = failures.find(|(since, _)| self.has_lasted(*since)) {
            return Some(format!("it keeps failing: {cause}"));
        }
        if let Some(silent) =
            self.named(step, |heard| self.has_lasted(heard.map_or(Timestamp::MIN, |it| it.at)))
        {
            return Some(match conditions.clone().next() {
                None => format!("no worker runs the {} stage", step.stage().code()),
                Some(_) if conditions.any(|it| it.stretch.is_some()) => {
                    "a large commit is under way, and the broker takes it slowly, as under a quota".to_owned()
                }
                Some(_) => format!(
                    "no worker has committed on {silent}: the group is rebalancing, or a worker is stuck"
                ),
            });
        }
        let is_stuck = |heard: &Heard| self.has_lasted(heard.moved) && !heard.pace.is_paused;
        let stuck = self.named(step, |heard| heard.is_some_and(is_stuck))?;
        Some(format!(
            "{stuck} cannot be read further: a transaction is still open there, or its leader is away"
        ))
    }

    /// Why a step that does make progress is behind, if it is.
    pub(super) fn delay(&self, step: Step) -> Option<String> {
        if let Some(restoring) = self.named(step, |heard| heard.is_some_and(|it| it.pace.is_restoring)) {
            return Some(format!("it is restoring the state of {restoring}"));
        }
        let is_behind = |partition: &Partition| {
            let position = self.board.tasks.get(partition).map(|heard| heard.pace.position);
            self.board.ends.offsets.get(partition).copied() > position
        };
        self.board.topology.partitions(step.inputs()).iter().any(is_behind).then_some(())?;
        if self.board.conditions(step, self.now).any(|condition| condition.is_slowed) {
            return Some(
                "it is behind, since the broker takes its output slowly, as under a quota".to_owned(),
            );
        }
        Some(match self.named(step, |heard| heard.is_some_and(|it| it.pace.is_paused)) {
            Some(paused) => format!("it is behind, and {paused} must wait for slower partitions"),
            None => "it is working through a backlog".to_owned(),
        })
    }

    fn has_lasted(&self, since: Timestamp) -> bool {
        self.now.seconds_since(since.max(self.board.opened)) >= self.patience_s
    }

    /// The step's partitions of which this holds, if there are any.
    fn named(&self, step: Step, holds: impl Fn(Option<&Heard>) -> bool) -> Option<String> {
        let mut partitions = self.board.topology.partitions(step.inputs());
        partitions.retain(|partition| holds(self.board.tasks.get(partition)));
        let names: Vec<_> =
            partitions.iter().take(MAX_NAMED).map(|it| it.name(self.prefix, self.settings)).collect();
        match partitions.len() - names.len() {
            0 => (!names.is_empty()).then(|| names.join(", ")),
            more => Some(format!("{} and {more} more", names.join(", "))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stored::records::{Condition, Notice, Pace};
    use crate::topic::{Topic, Topology};

    /// The stall after a minute in which `each_second` is given the board. Both partitions end at 1,000.
    fn stall(each_second: impl Fn(&mut Board, i64, Timestamp)) -> Option<String> {
        let mut board = Board::new(Topology([(Topic::Raw, 2)].into()), Timestamp::default());
        for second in 0..=60 {
            let now = Timestamp::from_seconds(second);
            board.note_ends(Ok([0, 1].map(|number| (Topic::Raw.partition(number), 1000)).into()), now, now);
            each_second(&mut board, second, now);
        }
        let (settings, now) = (Settings::default(), Timestamp::from_seconds(60));
        Hindrances { board: &board, prefix: "p", settings: &settings, now, patience_s: 30.0 }
            .stall(Step::Enrich)
    }

    fn hear(board: &mut Board, positions: &[i64], condition: Condition, now: Timestamp) {
        for (number, &position) in (0..).zip(positions) {
            board.note(Notice::Pace(Topic::Raw.partition(number), Pace { position, ..Pace::default() }), now);
        }
        board.note(Notice::Worker("w".to_owned(), [(Step::Enrich, condition)].into()), now);
    }

    #[test]
    fn a_step_that_moves_or_has_nothing_to_read_is_not_stalled() {
        assert_eq!(stall(|board, second, now| hear(board, &[second, 1000], Condition::default(), now)), None);
        let failing = |second| Condition {
            failing: Some((Timestamp::from_seconds(second), String::new())),
            ..Condition::default()
        };
        assert_eq!(stall(|board, _, now| hear(board, &[1000, 1000], failing(45), now)), None, "not for long");
    }

    #[test]
    fn each_stall_has_its_cause() {
        let failing = Condition {
            failing: Some((Timestamp::default(), "disk full".to_owned())),
            ..Condition::default()
        };
        let causes = [
            (stall(|_, _, _| {}), "no worker runs the enrich stage"),
            (stall(|board, _, now| hear(board, &[], failing.clone(), now)), "it keeps failing: disk full"),
            (
                stall(|board, _, now| hear(board, &[1000], Condition::default(), now)),
                "no worker has committed on p.raw[1]:",
            ),
            (
                stall(|board, _, now| hear(board, &[7, 1000], Condition::default(), now)),
                "p.raw[0] cannot be read further",
            ),
        ];
        for (found, expected) in causes {
            assert!(found.as_ref().is_some_and(|found| found.starts_with(expected)), "{found:?}");
        }
    }
}

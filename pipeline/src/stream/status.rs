//! Where each step of a pipeline stands, seen from outside.

use std::time::Duration;

use geocert_schemas::Timestamp;
use geocert_schemas::report::Table;
use serde_json::Value;

use super::board::Board;
use super::changelog::find_bookmark;
use super::hindrance::Hindrances;
use crate::backend::contract::{Backend, Inspection};
use crate::backend::error::Error;
use crate::backend::link::{Failure, Offsets};
use crate::stored::codec;
use crate::topic::{Inner, Partition, Step, Topic};

/// Every task sends a notice each second, or with each commit if those are rarer.
const LISTEN_S: f64 = 3.0;

/// What `geocert status` prints.
#[derive(Debug)]
#[non_exhaustive]
pub struct Status {
    /// One row a step.
    pub steps: Table,
    /// What holds the pipeline back, in one sentence.
    pub summary: String,
    /// What is amiss besides.
    pub warnings: Vec<String>,
}

pub(crate) fn take(backend: &dyn Backend) -> Result<Status, Error> {
    let (topology, inspection) = backend.inspect()?;
    let exists = |topic| topology.count(topic) > 0;
    let is_set_up = |step: &Step| match step {
        Step::Intake | Step::Locate => exists(Topic::Inner(Inner::Incidents)),
        Step::Exposure => exists(Topic::Inner(Inner::Fixes)),
        _ => true,
    };
    let mut steps = Vec::new();
    for step in Step::ALL.into_iter().filter(is_set_up) {
        let partitions = topology.partitions(step.inputs());
        let offsets = inspection.offsets(step, &partitions).map_err(|cause| cause.to_string());
        steps.push((step, offsets.map(|offsets| partitions.into_iter().zip(offsets).collect::<Vec<_>>())));
    }
    // The ends are older than the notices, so a task that is short of its end is seconds behind.
    let mut board = Board::new(topology.clone(), Timestamp::now());
    let found = steps.iter().flat_map(|(_, offsets)| offsets).flatten();
    let ends = found.map(|(partition, offsets)| (*partition, offsets.end)).collect();
    let listen_s = LISTEN_S + 2.0 * backend.settings().stream.commit_interval_ms as f64 / 1e3;
    board.note_ends(Ok(ends), board.opened.plus_s(listen_s), board.opened);
    let mut has_other_release = false;
    inspection.connection().listen(
        Duration::from_secs_f64(listen_s),
        &mut |bytes| match codec::decode(bytes) {
            Ok(notice) => board.note(notice, Timestamp::now()),
            Err(_) => has_other_release = true,
        },
    );

    let (prefix, settings, now) = (backend.prefix(), backend.settings(), Timestamp::now());
    let hindrances = Hindrances { board: &board, prefix, settings, now, patience_s: listen_s * 2.0 / 3.0 };
    let mut status = Status {
        steps: Table::new(["step", "workers", "partitions", "lag", "watermark", "state"]),
        summary: String::new(),
        warnings: inspection.audit(),
    };
    let (mut first_stall, mut first_delay) = (None, None);
    for (step, offsets) in steps {
        let conditions = board.conditions(step, now);
        let standing = offsets.and_then(|offsets| standing(&*inspection, &board, step, &offsets));
        let workers = conditions.clone().count();
        status.warnings.extend(conditions.filter_map(|it| it.untrimmed.clone()).take(1));
        let missing = step.inputs().iter().find(|&&topic| !exists(topic));
        let state = if step == Step::Tables && workers == 0 && standing.as_ref().is_ok_and(|it| !it.has_begun)
        {
            "not in use".to_owned()
        } else if has_other_release {
            "workers of another release are running, whose notices cannot be read".to_owned()
        } else if let Some(why) = (missing
            .map(|topic| format!("topic {} is missing", topic.name(prefix, settings))))
        .or_else(|| standing.as_ref().err().cloned())
        .or_else(|| hindrances.stall(step))
        {
            first_stall.get_or_insert(format!("held up at {}: {why}", step.code()));
            why
        } else if let Some(why) = hindrances.delay(step) {
            first_delay.get_or_insert(format!("held back by {}: {why}", step.code()));
            why
        } else {
            "up to date".to_owned()
        };
        let standing = standing.ok();
        status.steps.push([
            step.code().into(),
            workers.into(),
            topology.partitions(step.inputs()).len().into(),
            standing.map(|it| it.lag).into(),
            standing.and_then(|it| it.watermark).map_or(Value::Null, |time| time.to_string().into()),
            state.into(),
        ]);
    }
    status.summary = first_stall.or(first_delay).unwrap_or_else(|| {
        let known = if has_other_release { "that can be seen " } else { "" };
        format!(
            "nothing {known}holds the pipeline back; an outcome waits only for the watermark and its evidence"
        )
    });
    Ok(status)
}

#[derive(Clone, Copy, Default)]
struct Standing {
    lag: i64,
    /// The oldest.
    watermark: Option<Timestamp>,
    has_begun: bool,
}

/// From the tasks' own word, and where they are silent from what they last committed.
fn standing(
    inspection: &dyn Inspection,
    board: &Board,
    step: Step,
    offsets: &[(Partition, Offsets)],
) -> Result<Standing, String> {
    let mut standing = Standing::default();
    for &(partition, Offsets { first, end, committed }) in offsets {
        let (position, watermark) = match board.tasks.get(&partition) {
            Some(heard) => (Some(heard.pace.position), heard.pace.watermark),
            None if board.topology.count(step.changelog()) == 0 => (committed, None),
            None => {
                let changelog = board.topology.changelog(step, partition);
                let tail = |span| {
                    inspection
                        .connection()
                        .tail(changelog, span)
                        .map_err(|cause| Failure::Restart(cause.to_string()))
                };
                let bookmark = find_bookmark(tail, partition).map_err(|failure| failure.to_string())?;
                let bookmarked = bookmark.map(|it| it.offset).filter(|&offset| offset <= end);
                (committed.or(bookmarked), bookmark.and_then(|it| it.watermark))
            }
        };
        standing.lag += (end - position.unwrap_or(first).max(first)).max(0);
        standing.watermark = standing.watermark.into_iter().chain(watermark).min();
        standing.has_begun |= position.is_some();
    }
    Ok(standing)
}

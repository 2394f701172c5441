//! Follows erasures through the pipeline, until the tables hold all that came before them.

use std::time::{Duration, Instant};

use geocert_schemas::Timestamp;

use super::board::Board;
use super::drain::Drainer;
use crate::backend::contract::Backend;
use crate::backend::error::Error;
use crate::stored::codec;
use crate::stored::records::Notice;
use crate::topic::{Inner, Step, Topic};

/// Every worker sends a notice each second.
const ROLL_CALL: Duration = Duration::from_secs(3);
const TICK: Duration = Duration::from_millis(100);
/// A drain of these only waits, and closes the table files. One of `enrich` would have the pipeline answer early.
const STEPS: [Step; 6] =
    [Step::Clock, Step::Verify, Step::Classify, Step::Exposure, Step::Locate, Step::Tables];

/// How far an erasure has got.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Erased {
    /// Every stage has dropped its state, and the tables have all that came before.
    Done,
    /// The request waits for the workers' next start.
    Unattended,
    /// They run, but had not got there in time.
    Behind,
}

pub(crate) struct Passage {
    steps: Vec<Step>,
    /// The time of the latest request that has passed them all.
    passed: Timestamp,
    under_way: Option<(Timestamp, Drainer)>,
}

/// The time of the latest request that the clock has sent on.
pub(super) fn sent_to(board: &Board) -> Timestamp {
    board
        .tasks
        .get(&Topic::Inner(Inner::Progress).partition(0))
        .map_or(Timestamp::MIN, |it| it.pace.erased_to)
}

impl Passage {
    pub(crate) fn new(is_run: impl Fn(&Step) -> bool) -> Self {
        Self { steps: STEPS.into_iter().filter(is_run).collect(), passed: Timestamp::MIN, under_way: None }
    }

    /// Moves it along, and gives the time of the latest request that has passed.
    pub(crate) fn advance(
        &mut self,
        now: Timestamp,
        board: &Board,
        announce: impl FnOnce(Notice),
    ) -> Timestamp {
        if self.under_way.is_none() && sent_to(board) > self.passed {
            self.under_way = Some((sent_to(board), Drainer::new(&self.steps, now)));
        }
        if let Some((_, drainer)) = &mut self.under_way {
            drainer.advance(now, board, announce);
        }
        if let Some((sent_to, _)) = self.under_way.take_if(|(_, drainer)| drainer.awaited().is_none()) {
            self.passed = sent_to;
        }
        self.passed
    }
}

/// Waits, from outside the workers, for the request of this time.
pub(crate) fn wait(backend: &dyn Backend, asked: Timestamp, patience: Duration) -> Result<Erased, Error> {
    let (topology, inspection) = backend.inspect()?;
    let (connection, mut board) = (inspection.connection(), Board::new(topology, Timestamp::now()));
    let listen = |period, board: &mut Board| {
        let mut note =
            |bytes: &[u8]| codec::decode(bytes).into_iter().for_each(|it| board.note(it, Timestamp::now()));
        connection.listen(period, &mut note);
    };
    listen(ROLL_CALL, &mut board);
    let is_run = |step: &Step| board.conditions(*step, Timestamp::now()).next().is_some();
    if !Step::ALL.iter().any(is_run) {
        return Ok(Erased::Unattended);
    }
    // A pipeline may do without the other three.
    let mut passage =
        Passage::new(|step| is_run(step) || !matches!(step, Step::Exposure | Step::Locate | Step::Tables));
    let inputs: Vec<Topic> = passage.steps.iter().flat_map(|step| step.inputs()).copied().collect();
    let (partitions, started) = (board.topology.partitions(&inputs), Instant::now());
    while started.elapsed() < patience {
        let began = Timestamp::now();
        let ends = connection.end_offsets(&partitions, Duration::ZERO).map_err(|cause| cause.to_string());
        board.note_ends(ends.map(FromIterator::from_iter), began, Timestamp::now());
        let announce = |notice| connection.announce(&codec::encode(&notice));
        if passage.advance(Timestamp::now(), &board, announce) >= asked {
            return Ok(Erased::Done);
        }
        listen(TICK, &mut board);
    }
    Ok(Erased::Behind)
}

//! Keeps a worker's board up to date, and sends its notices.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use geocert_schemas::Timestamp;

use super::board::{Board, Bulletin};
use super::plan::Plan;
use crate::backend::contract::Connection;
use crate::stored::codec;
use crate::stored::records::Notice;
use crate::topic::{Partition, Topic};

pub(super) struct Watch {
    pub(super) connection: Box<dyn Connection>,
    plan: Arc<Plan>,
    board: Mutex<Arc<Board>>,
}

impl Watch {
    pub(super) fn new(connection: Box<dyn Connection>, plan: Arc<Plan>) -> Self {
        let board = Board::new(plan.topology.clone(), Timestamp::now());
        Self { connection, plan, board: Mutex::new(Arc::new(board)) }
    }

    fn update<T>(&self, change: impl FnOnce(&mut Board) -> T) -> T {
        change(Arc::make_mut(&mut self.board.lock().unwrap_or_else(PoisonError::into_inner)))
    }

    /// Asks how many partitions the `surveyed` topics have, and then where those of `inputs` end.
    /// Returns whether it was told.
    pub(super) fn probe(&self, surveyed: &[Topic], inputs: &[Topic]) -> bool {
        let asked = Timestamp::now();
        let ends = self.survey(surveyed).and_then(|()| self.ends(inputs));
        let is_told = ends.is_ok();
        self.update(|board| board.note_ends(ends, asked, Timestamp::now()));
        is_told
    }

    fn survey(&self, topics: &[Topic]) -> Result<(), String> {
        let found = self.connection.survey(topics).map_err(|cause| cause.to_string())?;
        topics.iter().try_for_each(|&topic| {
            let (name, count) = (topic.name(&self.plan.prefix, &self.plan.settings), found.count(topic));
            if count == 0 {
                return Err(format!("topic {name} is missing; `geocert topics create` makes it again"));
            }
            if self.update(|board| board.topology.0.insert(topic, count)) != Some(count) {
                tracing::info!("{name} now has {count} partitions");
            }
            Ok(())
        })
    }

    fn ends(&self, topics: &[Topic]) -> Result<BTreeMap<Partition, i64>, String> {
        let partitions = self.update(|board| board.topology.partitions(topics));
        let ends = self.connection.end_offsets(&partitions, Duration::ZERO);
        ends.map(BTreeMap::from_iter).map_err(|cause| cause.to_string())
    }

    /// Takes notices for a while. Those of another release are passed over.
    pub(super) fn listen(&self, period: Duration) {
        self.connection.listen(period, &mut |bytes| {
            if let Ok(notice) = codec::decode(bytes) {
                self.update(|board| board.note(notice, Timestamp::now()));
            }
        });
    }
}

impl Bulletin for Arc<Watch> {
    fn board(&self) -> Arc<Board> {
        Arc::clone(&self.board.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn announce(&self, notice: Notice) {
        self.connection.announce(&codec::encode(&notice));
    }
}

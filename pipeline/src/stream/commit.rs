//! The two ways to commit.

use crate::backend::link::{Delivery, Failure, Link, Outgoing};
use crate::topic::Partition;

/// One commit's worth of work.
#[derive(Default)]
pub(super) struct Commit<'a> {
    pub(super) records: Vec<Outgoing<'a>>,
    pub(super) reports: Vec<Outgoing<'a>>,
    /// Parts of snapshots, and bookmarks.
    pub(super) state: Vec<Outgoing<'a>>,
    /// Every partition that has a part in the commit, moved or not: they are what fences a zombie.
    pub(super) offsets: Vec<(Partition, i64)>,
}

impl Commit<'_> {
    fn all(&self) -> impl Iterator<Item = &Outgoing<'_>> {
        self.records.iter().chain(&self.reports).chain(&self.state)
    }

    pub(super) fn bytes(&self) -> usize {
        self.all().map(|record| record.value.map_or(0, <[u8]>::len)).sum()
    }

    pub(super) fn send(&self, link: &mut dyn Link, delivery: Delivery) -> Result<(), Failure> {
        match delivery {
            Delivery::ExactlyOnce => match self.send_in_transaction(link) {
                Err(Failure::Aborted(cause)) => link.abort_transaction().and(Err(Failure::Aborted(cause))),
                result => result,
            },
            Delivery::AtLeastOnce => self.send_in_order(link),
        }
    }

    fn send_in_transaction(&self, link: &mut dyn Link) -> Result<(), Failure> {
        link.begin_transaction()?;
        self.all().try_for_each(|&record| link.send(record))?;
        link.stage_offsets(&self.offsets)?;
        link.commit_transaction()
    }

    /// Each part is safe to stop after: output comes before the progress and offsets that cover
    /// it, and state never runs ahead of the offsets.
    fn send_in_order(&self, link: &mut dyn Link) -> Result<(), Failure> {
        send_all(link, &self.records)?;
        send_all(link, &self.reports)?;
        link.commit_offsets(&self.offsets)?;
        send_all(link, &self.state)
    }
}

fn send_all(link: &mut dyn Link, records: &[Outgoing<'_>]) -> Result<(), Failure> {
    records.iter().try_for_each(|&record| link.send(record))?;
    link.flush()
}

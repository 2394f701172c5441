//! Reading a stretch of one partition, outside any group.

use std::ops::Range;
use std::time::{Duration, Instant};

use geocert_schemas::Timestamp;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset};

use super::bounded::Abandonable;
use super::cluster::{Cluster, Complaints, unusable_properties};
use super::reader::{Names, REQUEST_PATIENCE, TRANSACTION_PATIENCE, ends_consumer, incoming, is_forbidden};
use crate::backend::error::Error;
use crate::backend::link::{Peek, Tail};
use crate::topic::Partition;

/// Its methods take a consumer that sees where partitions end beyond open transactions.
pub(super) struct TailReader {
    names: Names,
    records: Abandonable<BaseConsumer<Complaints>>,
}

impl TailReader {
    pub(super) fn new(cluster: &Cluster, names: &Names) -> Result<Self, Error> {
        Self::with(cluster, names, ("fetch.message.max.bytes", "8388608"))
    }

    /// For many small records. It fetches only a little ahead, since each takes the client some 300 bytes more.
    pub(super) fn frugal(cluster: &Cluster, names: &Names) -> Result<Self, Error> {
        Self::with(cluster, names, ("queued.min.messages", "1000"))
    }

    fn with(cluster: &Cluster, names: &Names, (property, value): (&str, &str)) -> Result<Self, Error> {
        let mut config = cluster.reader_config();
        config
            .set("auto.offset.reset", "error")
            .set("fetch.wait.max.ms", "10")
            .set(property, value)
            .set("fetch.queue.backoff.ms", "10");
        let records = config.create_with_context(cluster.complaints.clone()).map_err(unusable_properties)?;
        Ok(Self { names: names.clone(), records: Abandonable::new(records) })
    }

    /// The committed records among the last `span` offsets, once every transaction there has ended.
    pub(super) fn tail(
        &self,
        ends: &BaseConsumer<Complaints>,
        partition: Partition,
        span: i64,
    ) -> KafkaResult<Tail> {
        let Range { start: first, end } = self.bounds(ends, partition)?;
        let start = end.saturating_sub(span).max(first);
        let mut tail = Tail { records: Vec::new(), is_whole: start == first };
        self.read(partition, start..end, TRANSACTION_PATIENCE, |message| {
            tail.records
                .push((message.key().unwrap_or_default().to_vec(), message.payload().map(<[u8]>::to_vec)));
        })?;
        Ok(tail)
    }

    pub(super) fn peek(
        &self,
        ends: &BaseConsumer<Complaints>,
        partition: Partition,
        offset: i64,
    ) -> KafkaResult<Peek> {
        let bounds = self.bounds(ends, partition)?;
        if offset < bounds.start {
            return Ok(Peek::Trimmed);
        }
        // The end may have moved on since, so only a failure to read shows that there is nothing.
        let is_within = offset < bounds.end;
        let (mut found, patience) =
            (Peek::Nothing, if is_within { TRANSACTION_PATIENCE } else { REQUEST_PATIENCE });
        let read = self.read(partition, offset..offset + 1, patience, |message| {
            let record = incoming(message, partition, Timestamp::MIN);
            found = Peek::Record { digest: record.digest(), stamp: record.stamp };
        });
        read.map(|()| found).or_else(|cause| if is_within { Err(cause) } else { Ok(Peek::Beyond) })
    }

    fn bounds(&self, ends: &BaseConsumer<Complaints>, partition: Partition) -> KafkaResult<Range<i64>> {
        let bound =
            |which| self.names.bounds(ends, &[partition], which, REQUEST_PATIENCE).map(|it| it[&partition]);
        Ok(bound(Offset::Beginning)?..bound(Offset::End)?)
    }

    /// Gives `each` the committed records at these offsets. `patience` is for each of them.
    pub(super) fn read(
        &self,
        partition: Partition,
        offsets: Range<i64>,
        patience: Duration,
        each: impl FnMut(&BorrowedMessage<'_>),
    ) -> KafkaResult<()> {
        if offsets.is_empty() {
            return Ok(());
        }
        self.records.assign(&self.names.list_at(&[(partition, offsets.start)])?)?;
        let read = self.read_to(partition, offsets.end, patience, each);
        self.records.unassign().and(read)
    }

    fn read_to(
        &self,
        partition: Partition,
        end: i64,
        patience: Duration,
        mut each: impl FnMut(&BorrowedMessage<'_>),
    ) -> KafkaResult<()> {
        let (mut last_record, mut failure) =
            (Instant::now(), KafkaError::MessageConsumption(RDKafkaErrorCode::OperationTimedOut));
        while last_record.elapsed() < patience {
            let next = match self.records.poll(Duration::from_millis(5)) {
                Some(Ok(message)) => {
                    last_record = Instant::now();
                    if message.offset() < end {
                        each(&message);
                    }
                    Some(message.offset() + 1)
                }
                Some(Err(cause)) if ends_consumer(&cause) || is_forbidden(&cause) => return Err(cause),
                Some(Err(cause)) => {
                    failure = cause;
                    None
                }
                // The position moves over the markers that end a transaction.
                None => self.names.offsets(&self.records.position()?)?.get(&partition).copied(),
            };
            if next.is_some_and(|next| next >= end) {
                return Ok(());
            }
        }
        Err(failure)
    }
}

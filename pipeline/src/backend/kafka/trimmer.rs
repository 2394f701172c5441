//! Deletes the start of inner partitions without waiting, and hears what came of it.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::future::BoxFuture;
use rdkafka::TopicPartitionList;
use rdkafka::admin::{AdminClient, AdminOptions};
use rdkafka::error::{KafkaResult, RDKafkaErrorCode};

use super::cluster::Complaints;
use super::reader::{Names, REQUEST_PATIENCE};
use crate::topic::Partition;

/// The requests that have yet to be answered, each with its topic.
#[derive(Default)]
pub(super) struct Trimmer(VecDeque<(String, BoxFuture<'static, KafkaResult<TopicPartitionList>>)>);

impl Trimmer {
    pub(super) fn trim(
        &mut self,
        admin: &AdminClient<Complaints>,
        names: &Names,
        partition: Partition,
        before: i64,
    ) {
        let Ok(list) = names.list_at(&[(partition, before)]) else { return };
        let options = AdminOptions::new()
            .request_timeout(Some(REQUEST_PATIENCE))
            .operation_timeout(Some(Duration::from_millis(1)));
        self.0
            .push_back((names.of(partition.topic).to_owned(), admin.delete_records(&list, &options).boxed()));
    }

    pub(super) fn next_answer(&mut self, wait: Duration) -> Option<Result<(), String>> {
        let started = Instant::now();
        let answer = loop {
            match (&mut self.0.front_mut()?.1).now_or_never() {
                Some(answer) => break answer,
                None if started.elapsed() >= wait => return None,
                None => std::thread::sleep(Duration::from_millis(5)),
            }
        };
        let (topic, _) = self.0.pop_front()?;
        let Err(cause) = answer.and_then(|list| list.elements().iter().try_for_each(|entry| entry.error()))
        else {
            return Some(Ok(()));
        };
        let advice = match cause.rdkafka_error_code() {
            // The leader has done it, and was not left to wait for its followers.
            Some(RDKafkaErrorCode::RequestTimedOut) => return Some(Ok(())),
            Some(RDKafkaErrorCode::TopicAuthorizationFailed) => {
                "the workers need the Delete ACL on the inner topics"
            }
            Some(RDKafkaErrorCode::PolicyViolation) => "the topic needs cleanup.policy=delete",
            _ => "it is asked again at the next snapshot",
        };
        Some(Err(format!("{topic} was not trimmed, and keeps location data until it is: {cause}; {advice}")))
    }
}

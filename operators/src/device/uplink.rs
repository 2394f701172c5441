//! A device's connection to its access broker, and its queue while it has none.

use std::collections::VecDeque;

use geocert_schemas::Timestamp;

/// What became of a message.
#[derive(Clone, Debug, PartialEq)]
pub enum Published<Broker, Message> {
    /// Send it to this broker.
    Send(Broker, Message),
    /// It waits for a connection.
    Queued {
        /// The oldest message, if the queue was full.
        dropped: Option<Message>,
    },
}

/// Stays with one broker for as long as its beacons keep coming.
#[derive(Clone, Debug)]
pub struct Uplink<Broker, Message> {
    timeout_s: f64,
    max_queued: usize,
    last_beacon: Option<(Broker, Timestamp)>,
    queue: VecDeque<Message>,
}

impl<Broker: Clone + PartialEq, Message> Uplink<Broker, Message> {
    /// An uplink that gives a broker up `timeout_s` after its last beacon. The paper found the
    /// beacon interval, 2 s for pedestrians, to be best.
    pub fn new(timeout_s: f64, max_queued: usize) -> Self {
        Self { timeout_s, max_queued, last_beacon: None, queue: VecDeque::new() }
    }

    /// The broker that it believes to be in reach.
    pub fn broker(&self, now: Timestamp) -> Option<&Broker> {
        let (broker, heard) = self.last_beacon.as_ref()?;
        (now.seconds_since(*heard) < self.timeout_s).then_some(broker)
    }

    /// How many messages wait.
    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    /// Takes a broker's beacon, and gives the queued messages that should now be sent to it.
    pub fn hear_broker(&mut self, broker: Broker, now: Timestamp) -> Vec<Message> {
        if self.broker(now).is_none_or(|connected| *connected == broker) {
            self.last_beacon = Some((broker, now));
        }
        self.queue.drain(..).collect()
    }

    /// Sends or queues a message.
    pub fn publish(&mut self, message: Message, now: Timestamp) -> Published<Broker, Message> {
        if let Some(broker) = self.broker(now) {
            return Published::Send(broker.clone(), message);
        }
        self.queue.push_back(message);
        Published::Queued {
            dropped: (self.queue.len() > self.max_queued).then(|| self.queue.pop_front()).flatten(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_changes_broker_only_after_the_timeout_and_queues_in_between() {
        let at = Timestamp::from_millis;
        let mut uplink = Uplink::new(2.0, 2);
        uplink.hear_broker('a', at(0));
        uplink.hear_broker('b', at(1000));
        assert_eq!(uplink.publish(1, at(1900)), Published::Send('a', 1));
        let dropped = [2, 3, 4].map(|message| uplink.publish(message, at(2000)));
        assert_eq!(dropped, [None, None, Some(2)].map(|dropped| Published::Queued { dropped }));
        assert_eq!(uplink.hear_broker('b', at(3000)), [3, 4]);
        assert_eq!(uplink.publish(5, at(3001)), Published::Send('b', 5));
    }
}

//! The device's side of the fog paper: gather evidence, publish, or queue while offline. And sign, and
//! measure its own exposure.
//!
//! The caller owns the radio and the clock, and tells a [`Producer`] what it heard and when.

mod exposure;
mod pem;
mod signing;
mod uplink;

use geocert_schemas::limits::MAX_NEIGHBORS;
use geocert_schemas::{Name, Neighbor, Notification, PollReply, Timestamp};

pub use self::exposure::ExposureMeter;
#[doc(hidden)]
pub use self::signing::read_public_key;
pub use self::signing::{Algorithm, KeyError, SigningKey, sign_with};
pub use self::uplink::{Published, Uplink};
use crate::Grid;
use crate::verify::{PollResult, tally_poll};

/// A device that publishes notifications with their evidence (Algorithm 1).
#[derive(Clone, Debug)]
pub struct Producer {
    uplink: Uplink<Name, Notification>,
    neighbor_timeout_s: f64,
    /// Oldest first.
    heard: Vec<(Timestamp, Neighbor)>,
}

impl Producer {
    /// A producer that lists a neighbour for `neighbor_timeout_s` after its last beacon.
    pub fn new(uplink: Uplink<Name, Notification>, neighbor_timeout_s: f64) -> Self {
        Self { uplink, neighbor_timeout_s, heard: Vec::new() }
    }

    /// Takes a neighbour's beacon. A full list drops the neighbour that has been silent longest.
    pub fn hear_neighbor(&mut self, neighbor: Neighbor, now: Timestamp) {
        self.heard.retain(|(_, known)| known.device != neighbor.device);
        if self.heard.len() == MAX_NEIGHBORS {
            self.heard.remove(0);
        }
        self.heard.push((now, neighbor));
    }

    /// Takes a broker's beacon, and gives the queued notifications that should now be sent to it.
    pub fn hear_broker(&mut self, broker: Name, now: Timestamp) -> Vec<Notification> {
        self.uplink.hear_broker(broker, now)
    }

    /// Adds the neighbour list as of the notification's time, and says where it goes.
    pub fn publish(&mut self, mut notification: Notification) -> Published<Name, Notification> {
        let now = notification.time;
        notification.neighbors = Some(self.neighbors(now));
        self.uplink.publish(notification, now)
    }

    /// The neighbour list that a notification of this time gets.
    pub fn neighbors(&mut self, now: Timestamp) -> Vec<Neighbor> {
        self.heard.retain(|(time, _)| now.seconds_since(*time) <= self.neighbor_timeout_s);
        self.heard.iter().map(|(_, neighbor)| neighbor.clone()).collect()
    }
}

/// Algorithm 8: moves the notification to the centre of the cell that its neighbours chose, if that
/// is another, and flags whether they chose one. Each neighbour's first reply counts.
///
/// The flag counts only on trusted input. Other devices send the replies themselves, in `poll`.
pub fn decide_by_poll(notification: &mut Notification, replies: &[PollReply], grid: &Grid) -> PollResult {
    let mut votes: Vec<_> = replies.iter().filter(|reply| reply.device != notification.device).collect();
    votes.sort_by_key(|reply| &reply.device);
    votes.dedup_by_key(|reply| &reply.device);
    let places = votes.iter().map(|reply| geocert_schemas::Position { lat: reply.lat, lon: reply.lon });
    let cells = places.filter(|place| place.is_on_earth()).map(|place| grid.cell(place));
    let own = notification.position().map(|position| grid.cell(position));
    let result = own.map_or(PollResult::Unanswered, |own| tally_poll(own, cells));
    notification.poll_decided = Some(matches!(result, PollResult::Decided(_)));
    if let PollResult::Decided(cell) = result
        && own != Some(cell)
    {
        let centre = grid.centre(cell);
        (notification.lat, notification.lon) = (Some(centre.lat), Some(centre.lon));
    }
    result
}

#[cfg(test)]
mod tests {
    use geocert_schemas::Position;

    use super::*;

    const ORIGIN: Position = Position { lat: 42.0, lon: -8.0 };

    fn notification(second: i64) -> Notification {
        let Position { lat, lon } = ORIGIN.moved_m([50.0, 50.0]);
        let time = Timestamp::from_seconds(second);
        Notification { device: "me".into(), time, lat: Some(lat), lon: Some(lon), ..Default::default() }
    }

    #[test]
    fn a_queued_notification_keeps_the_neighbours_of_its_own_time() {
        let mut producer = Producer::new(Uplink::new(2.0, 10), 5.0);
        for (second, name) in [(0, "gone"), (7, "near"), (8, "near")] {
            let neighbor = Neighbor { device: name.into(), ..Default::default() };
            producer.hear_neighbor(neighbor, Timestamp::from_seconds(second));
        }
        assert_eq!(producer.publish(notification(10)), Published::Queued { dropped: None });
        let sent = producer.hear_broker("g1".into(), Timestamp::from_seconds(100));
        let names: Vec<_> = sent[0].neighbors.iter().flatten().map(|heard| heard.device.as_str()).collect();
        assert_eq!(names, ["near"]);
    }

    #[test]
    fn a_poll_needs_a_single_winner_and_counts_each_neighbour_once() {
        let grid = Grid::square(ORIGIN, 100.0);
        let Position { lat, lon } = ORIGIN.moved_m([120.0, 10.0]);
        let poll = |names: &[&str]| {
            let replies: Vec<_> =
                names.iter().map(|&name| PollReply { device: name.into(), lat, lon }).collect();
            let mut sent = notification(0);
            decide_by_poll(&mut sent, &replies, &grid);
            (sent.poll_decided, ORIGIN.offset_m(sent.position().unwrap())[0].round())
        };
        assert_eq!(poll(&[]), (Some(false), 50.0));
        assert_eq!(poll(&["a", "a", "me"]), (Some(false), 50.0));
        assert_eq!(poll(&["a", "b"]), (Some(true), 150.0));
    }
}

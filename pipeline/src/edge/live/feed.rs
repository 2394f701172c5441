//! The latest outcomes, which every subscriber reads at its own pace. One that stalls holds on to nothing.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use geocert_schemas::output::Envelope;
use geocert_schemas::{Carried, Outcome};
use tokio::sync::watch;

/// A subscriber that falls this far behind, in outcomes or in their JSON, is told of a gap.
const MAX_OUTCOMES: usize = 16_384;
const MAX_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(crate) struct Feed {
    ring: Mutex<Ring>,
    news: watch::Sender<()>,
}

#[derive(Default)]
struct Ring {
    /// Each with its size.
    outcomes: VecDeque<(Arc<Carried<Outcome>>, usize)>,
    /// How many have left it.
    first: u64,
    bytes: usize,
}

pub(crate) struct Subscriber {
    feed: Arc<Feed>,
    news: watch::Receiver<()>,
    next: u64,
}

pub(crate) enum Next {
    Outcome(Arc<Carried<Outcome>>),
    Missed(u64),
}

impl Feed {
    fn ring(&self) -> MutexGuard<'_, Ring> {
        self.ring.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn publish(&self, outcome: Carried<Outcome>) {
        if self.news.is_closed() {
            return;
        }
        let mut json = Vec::new();
        Envelope::Json.write_carried(&outcome, &mut json);
        let mut ring = self.ring();
        ring.outcomes.push_back((Arc::new(outcome), json.len()));
        ring.bytes += json.len();
        while ring.outcomes.len() > MAX_OUTCOMES || ring.bytes > MAX_BYTES {
            ring.bytes -= ring.outcomes.pop_front().map_or(0, |(_, bytes)| bytes);
            ring.first += 1;
        }
        drop(ring);
        self.news.send_replace(());
    }

    /// It gets what is published from now on.
    pub(crate) fn subscribe(self: &Arc<Self>) -> Subscriber {
        let (news, ring) = (self.news.subscribe(), self.ring());
        Subscriber { feed: Arc::clone(self), news, next: ring.first + ring.outcomes.len() as u64 }
    }
}

impl Subscriber {
    pub(crate) async fn next(&mut self) -> Next {
        loop {
            if let Some(next) = self.take() {
                return next;
            }
            let _the_feed_outlives_it = self.news.changed().await;
        }
    }

    fn take(&mut self) -> Option<Next> {
        let ring = self.feed.ring();
        if self.next < ring.first {
            return Some(Next::Missed(ring.first - std::mem::replace(&mut self.next, ring.first)));
        }
        let (outcome, _) = ring.outcomes.get((self.next - ring.first) as usize)?;
        self.next += 1;
        Some(Next::Outcome(Arc::clone(outcome)))
    }
}

#[cfg(test)]
mod tests {
    use geocert_schemas::Attributes;

    use super::*;

    #[test]
    fn a_stalled_subscriber_pins_only_so_many_bytes_and_is_told_what_it_missed() {
        let feed = Arc::new(Feed::default());
        let mut stalled = feed.subscribe();
        let attributes = Attributes::parse(&format!("{{\"a\":\"{}\"}}", "x".repeat(100_000))).ok();
        (0..400).for_each(|_| {
            feed.publish(Outcome { attributes: attributes.clone(), ..Outcome::default() }.into())
        });
        let Some(Next::Missed(missed)) = stalled.take() else { panic!("it kept 40 MB") };
        let kept = std::iter::from_fn(|| stalled.take()).count();
        assert_eq!((missed as usize + kept, kept), (400, MAX_BYTES / 100_200));
    }
}

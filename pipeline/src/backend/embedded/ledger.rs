//! What each log holds, and how much of that its readers still need.

use std::collections::BTreeMap;

use super::file::Bounds;
use crate::topic::{Inner, Step, Topic};

/// Whoever holds a log's records back from being trimmed.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(super) enum Holder {
    Step(Step),
    Tap(String),
    Follower(u64),
}

#[derive(Default)]
pub(super) struct Ledger {
    pub(super) bounds: Bounds,
    /// The first offset that each holder needs.
    pub(super) needs: BTreeMap<(Topic, Holder), i64>,
    /// What lies before these offsets is too old to keep for anything but a step.
    pub(super) expired: BTreeMap<Topic, i64>,
    /// How often the file has failed. Each time, it may have gone back to its last durable commit.
    pub(super) era: u64,
    /// Why the file is closed, while it is.
    pub(super) fault: Option<String>,
    pub(super) followers_ever: u64,
}

impl Ledger {
    /// Starts on a file that has just been opened. A step needs all until it says otherwise.
    pub(super) fn begin(&mut self, bounds: Bounds, steps: &[Step]) {
        for &step in steps {
            self.needs.extend(step.inputs().iter().map(|&topic| ((topic, Holder::Step(step)), 0)));
        }
        (self.bounds, self.fault) = (bounds, None);
    }

    fn holders(&self, topic: Topic) -> impl Iterator<Item = (&Holder, i64)> {
        self.needs.iter().filter(move |((of, _), _)| *of == topic).map(|((_, holder), &need)| (holder, need))
    }

    /// Whether records for this topic are worth storing. Nothing outside the process can read them.
    pub(super) fn is_kept(&self, topic: Topic) -> bool {
        matches!(topic, Topic::Inner(_) | Topic::Sightings) || self.holders(topic).next().is_some()
    }

    /// The public logs that no step reads.
    pub(super) fn expiring(&self) -> Vec<Topic> {
        let has_step = |topic| self.holders(topic).any(|(holder, _)| matches!(holder, Holder::Step(_)));
        self.bounds
            .keys()
            .copied()
            .filter(|&topic| !matches!(topic, Topic::Inner(_)) && !has_step(topic))
            .collect()
    }

    /// The bounds, less what nobody needs.
    pub(super) fn wanted(&self) -> Bounds {
        let mut wanted = self.bounds.clone();
        for (&topic, offsets) in wanted.iter_mut().filter(|(topic, _)| **topic != Topic::Inner(Inner::Layout))
        {
            let needed = self.holders(topic).map(|(_, need)| need).min().unwrap_or(0);
            let expired = self.expired.get(&topic).copied().unwrap_or(0);
            offsets.start = needed.max(expired).clamp(offsets.start, offsets.end);
        }
        wanted
    }
}

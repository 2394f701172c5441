//! Fits a step's commits to what the broker takes in time, as under a quota or on a slow link.
//!
//! A commit that outlasts its transaction is aborted, and would be sent again for ever. So slow commits make
//! the next ones smaller. One record can release any amount of output, so a commit that cannot be made
//! smaller is given more time instead. That is the last resort: if its worker dies, readers wait as long.

/// Commits should take less than this, which leaves most of a transaction's 10 s in hand.
const SLOW_S: f64 = 2.0;
/// The smallest commit that reading stops at. The sizes below are in times this.
const LEAST_BYTES: usize = 64 << 10;
const FIRST_COMMIT: usize = 64;
const LARGEST_COMMIT: usize = 4096;
/// A smaller commit that fails once has more likely met a broker's failover.
const LARGE_COMMIT: usize = 64;
/// Kafka allows a transaction 15 minutes unless told otherwise, and a group its member five.
const MAX_STRETCH: u32 = 32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Throughput {
    least_bytes: usize,
    commit_bytes: usize,
    /// What can be sent in a commit's usual time, as far as is known.
    timely_bytes: usize,
    has_timed_out: bool,
    is_limiting: bool,
}

impl Default for Throughput {
    fn default() -> Self {
        Self::new(LEAST_BYTES)
    }
}

impl Throughput {
    pub(super) fn new(least_bytes: usize) -> Self {
        Self {
            least_bytes,
            commit_bytes: FIRST_COMMIT * least_bytes,
            timely_bytes: usize::MAX,
            has_timed_out: false,
            is_limiting: false,
        }
    }

    /// The output at which a step stops reading and commits.
    pub(super) fn commit_bytes(&self) -> usize {
        self.commit_bytes
    }

    /// Whether its commits have been full ever since a slow one.
    pub(super) fn is_limiting(&self) -> bool {
        self.is_limiting
    }

    /// How many times the usual time a commit of this size needs.
    pub(super) fn stretch(&self, bytes: usize) -> u32 {
        bytes.div_ceil(self.timely_bytes).clamp(1, MAX_STRETCH as usize).next_power_of_two() as u32
    }

    pub(super) fn learn(&mut self, bytes: usize, seconds: f64, has_succeeded: bool) {
        let (is_slow, is_full) = (seconds >= SLOW_S, bytes >= self.commit_bytes / 2);
        let is_late = is_slow && bytes >= self.least_bytes;
        self.is_limiting = is_late || (self.is_limiting && is_full);
        if is_late {
            self.commit_bytes = self.commit_bytes.min(bytes) / 2;
        } else if has_succeeded && is_full && seconds < SLOW_S / 4.0 {
            self.commit_bytes += self.commit_bytes / 4;
        }
        self.commit_bytes = self.commit_bytes.clamp(self.least_bytes, LARGEST_COMMIT * self.least_bytes);
        if has_succeeded {
            // A quota lets a burst through, so a quick commit proves only so much.
            let proven_bytes = bytes as f64 * (SLOW_S / seconds.max(0.0)).min(4.0);
            (self.timely_bytes, self.has_timed_out) = (self.timely_bytes.max(proven_bytes as usize), false);
        } else if is_late {
            if self.has_timed_out || bytes >= LARGE_COMMIT * self.least_bytes {
                self.timely_bytes = (bytes / (4 * self.stretch(bytes) as usize)).saturating_add(1);
            }
            self.has_timed_out = true;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sends a commit until it is taken. Returns how often it timed out first.
    fn send(throughput: &mut Throughput, bytes: usize, bytes_per_s: f64) -> usize {
        let is_taken = |_: &usize| {
            let (needed_s, allowed_s) =
                (bytes as f64 / bytes_per_s, 10.0 * f64::from(throughput.stretch(bytes)));
            throughput.learn(bytes, needed_s.min(allowed_s), needed_s < allowed_s);
            needed_s < allowed_s
        };
        (0..10).find(is_taken).expect("it is never taken")
    }

    #[test]
    fn under_a_quota_commits_shrink_and_a_burst_gets_its_time() {
        for bytes_per_s in [5e4, 1e6, 2e7] {
            let mut throughput = Throughput::default();
            let mut timeouts = 0;
            for _ in 0..50 {
                let bytes = throughput.commit_bytes();
                timeouts += send(&mut throughput, bytes, bytes_per_s);
            }
            let commit_s = throughput.commit_bytes() as f64 / bytes_per_s;
            assert!(timeouts <= 2 && (0.4..SLOW_S).contains(&commit_s), "{timeouts}, {commit_s} s");
            let burst_bytes = (100.0 * bytes_per_s) as usize;
            assert!(send(&mut throughput, burst_bytes, bytes_per_s) <= 2);
            assert_eq!(send(&mut throughput, burst_bytes, bytes_per_s), 0, "it has learned");
            assert_eq!(throughput.stretch(throughput.commit_bytes()), 1);
        }
    }

    #[test]
    fn a_failover_stretches_nothing_and_is_soon_forgotten() {
        let mut throughput = Throughput::default();
        throughput.learn(500_000, 10.0, false);
        assert_eq!(throughput.stretch(64 << 20), 1);
        (0..13).for_each(|_| throughput.learn(throughput.commit_bytes(), 0.05, true));
        assert!(throughput.commit_bytes() > Throughput::default().commit_bytes());
    }
}

//! Gateways that cannot all stand where they are said to: the most credible of them stay.

use geocert_schemas::DeviceKey;
use smallvec::SmallVec;

use super::link::Link;

/// A gateway that is doubted this much is taken to be misplaced.
const MISPLACED: f64 = 0.5;
/// A vote that is likelier wrong than this is too close to name a gateway on.
const CLOSE: f64 = 0.25;

#[derive(Debug)]
pub(super) struct Vote<'a> {
    /// The links that one place can explain, in the order given. Empty only if there were none.
    pub(super) kept: Vec<Link<'a>>,
    outvoted: Vec<Link<'a>>,
    /// The chance that it is the kept gateways that are misplaced, all of them.
    pub(super) doubt: f64,
}

impl<'a> Vote<'a> {
    /// `links` come nearest first, and in a tie the nearer stays.
    pub(super) fn hold(links: Vec<Link<'a>>) -> Self {
        let (mut kept, mut outvoted) = (links, Vec::new());
        if kept.iter().all(|link| link.doubt >= MISPLACED) {
            kept.truncate(1);
            return Self { kept, outvoted, doubt: 1.0 };
        }
        outvoted.extend(kept.extract_if(.., |link| link.doubt >= MISPLACED));
        // Reaches that all cover the nearest gateway have a place in common. That is the usual case.
        let covers_nearest = |link: &Link| kept[0].position.distance_m(link.position) <= link.reach_m();
        if !kept.iter().skip(1).all(covers_nearest) {
            while let Some(loser) = most_opposed(&kept) {
                outvoted.push(kept.remove(loser));
            }
        }
        let (if_kept_are_wrong, if_others_are) = (joint_doubt(&kept), joint_doubt(&outvoted));
        let doubt = if_kept_are_wrong / (if_kept_are_wrong + (1.0 - if_kept_are_wrong) * if_others_are);
        Self { kept, outvoted, doubt }
    }

    pub(super) fn clear_losers(self) -> impl Iterator<Item = DeviceKey> {
        let is_clear = self.doubt < CLOSE;
        self.outvoted.into_iter().filter(move |_| is_clear).map(|link| link.gateway)
    }
}

/// The link that the most credible gateways are out of reach of, if any is.
fn most_opposed(links: &[Link]) -> Option<usize> {
    let doubt_of_opponents = |link: &Link| {
        let is_apart =
            |other: &&Link| link.position.distance_m(other.position) > link.reach_m() + other.reach_m();
        joint_doubt(links.iter().filter(is_apart))
    };
    let opposed = links.iter().map(doubt_of_opponents).enumerate().rev().filter(|&(_, doubt)| doubt < 1.0);
    opposed.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}

/// The chance that all are misplaced. Those at one position count once: it may be a default.
fn joint_doubt<'a>(links: impl IntoIterator<Item = &'a Link<'a>>) -> f64 {
    let (mut positions, mut doubt) = (SmallVec::<[_; 8]>::new(), 1.0);
    for link in links {
        if !positions.contains(&link.position) {
            positions.push(link.position);
            doubt *= link.doubt;
        }
    }
    doubt
}

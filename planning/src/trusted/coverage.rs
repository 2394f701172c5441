//! FIRST's validation probability (equations 2 to 4), its error (1 and 6 to 10), and the search for
//! the fewest participants (Algorithms 2 and 3).

use foldhash::HashMap;

use super::{Likelihood, PlanError};

/// How well trusted participants cover the sectors that users report from.
#[derive(Clone, Debug)]
pub struct Coverage {
    /// For each sector that both visit: the users' share, and the logarithm of the chance that one
    /// participant is elsewhere.
    sectors: Vec<(f64, f64)>,
}

/// What a number of trusted participants achieves.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// How many there are.
    pub participants: u64,
    /// The chance that a report is misjudged.
    pub error: f64,
    /// The chance that a report is checked against one of theirs.
    pub validation: f64,
}

impl Coverage {
    /// For participants who move as users do.
    pub fn alike(everyone: &Likelihood) -> Self {
        Self::of_shares(everyone.sectors().map(|(_, share)| (share, share)))
    }

    /// For participants with a distribution of their own. Sectors are matched by name.
    pub fn new(users: &Likelihood, participants: &Likelihood) -> Result<Self, PlanError> {
        let theirs: HashMap<&str, f64> = participants.sectors().collect();
        let coverage =
            Self::of_shares(users.sectors().filter_map(|(name, share)| Some((share, *theirs.get(name)?))));
        if users.sectors().all(|(name, _)| !theirs.contains_key(name)) {
            let example =
                |of: &Likelihood| of.sectors().next().map(|(name, _)| name.into()).unwrap_or_default();
            return Err(PlanError::NoSharedSector {
                user: example(users),
                participant: example(participants),
            });
        }
        Ok(coverage)
    }

    fn of_shares(shares: impl Iterator<Item = (f64, f64)>) -> Self {
        let shared = shares.filter(|&(user, participant)| user > 0.0 && participant > 0.0);
        Self { sectors: shared.map(|(user, participant)| (user, (-participant).ln_1p())).collect() }
    }

    /// What so many participants achieve when the share `false_rate` of reports is false.
    pub fn with(&self, participants: u64, false_rate: f64) -> Plan {
        let validation = self.validation(participants);
        Plan { participants, error: error(validation, false_rate), validation }
    }

    /// The fewest participants, up to `max`, whose error is at most `max_error`. If there is no
    /// such number, the error holds what `max` achieve.
    pub fn fewest(&self, false_rate: f64, max_error: f64, max: u64) -> Result<Plan, Plan> {
        let mut enough = self.with(max, false_rate);
        if enough.error > max_error {
            return Err(enough);
        }
        // The error never rises with the number, so bisection finds the leftmost that is enough.
        let mut least = 0;
        while least < enough.participants {
            let middle = self.with(least.midpoint(enough.participants), false_rate);
            if middle.error <= max_error { enough = middle } else { least = middle.participants + 1 }
        }
        Ok(enough)
    }

    fn validation(&self, participants: u64) -> f64 {
        if participants == 0 {
            return 0.0;
        }
        let covered = |&(user, ln_elsewhere): &(f64, f64)| {
            let ln_all_elsewhere = participants as f64 * ln_elsewhere;
            // Below this the chance is lost in rounding, and skipping it keeps a huge `max` cheap.
            if ln_all_elsewhere < -40.0 { user } else { user * (1.0 - ln_all_elsewhere.exp()) }
        };
        self.sectors.iter().map(covered).fold(0.0, |sum, share| sum + share).min(1.0)
    }
}

/// Equation 1. A validated report is never misjudged (6 to 9), and another is accepted with the
/// chance that equation 10 gives.
fn error(validation: f64, false_rate: f64) -> f64 {
    let (unvalidated, true_rate) = (1.0 - validation, 1.0 - false_rate);
    let accepted = validation * true_rate + unvalidated / 2.0;
    unvalidated * (false_rate * accepted + true_rate * (1.0 - accepted))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// The second sensing area of the paper's Figure 4.
    const UNEVEN: [f64; 8] = [1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 2.0, 3.0];

    fn likelihood(weights: &[f64]) -> Likelihood {
        Likelihood::from_weights((1..).zip(weights).map(|(n, &weight)| (format!("s{n}").into(), weight)))
            .unwrap()
    }

    #[test]
    fn validation_matches_the_papers_example() {
        for (weights, expected) in [([1.0; 8], 0.49), (UNEVEN, 0.71)] {
            assert!((Coverage::alike(&likelihood(&weights)).validation(5) - expected).abs() < 0.005);
        }
    }

    #[test]
    fn errors_and_optimum_match_the_papers_example_3() {
        let coverage = Coverage::alike(&likelihood(&UNEVEN));
        for (participants, expected) in (1..).zip([0.285, 0.170, 0.105, 0.068, 0.045, 0.031, 0.022, 0.016]) {
            assert!((coverage.with(participants, 0.01).error - expected).abs() < 0.0005);
        }
        assert_eq!(coverage.fewest(0.01, 0.1, 8).unwrap().participants, 4);
        assert_eq!(coverage.fewest(0.01, 0.1, u64::MAX).unwrap().participants, 4);
        assert_eq!(coverage.fewest(0.01, 0.01, 8), Err(coverage.with(8, 0.01)));
    }

    #[test]
    fn sectors_that_participants_never_visit_stay_unvalidated() {
        let coverage = Coverage::new(&likelihood(&[3.0, 1.0]), &likelihood(&[1.0])).unwrap();
        assert_eq!([0, 1, u64::MAX].map(|participants| coverage.validation(participants)), [0.0, 0.75, 0.75]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn bisection_finds_what_counting_up_finds(
            weights in prop::collection::vec(0.01..1.0, 1..12), false_rate in 0.0..=1.0, goal in 0.001..0.6, max in 0u64..60,
        ) {
            let coverage = Coverage::alike(&likelihood(&weights));
            let counted = (0..=max).map(|count| coverage.with(count, false_rate)).find(|plan| plan.error <= goal);
            prop_assert_eq!(coverage.fewest(false_rate, goal, max).ok(), counted);
        }
    }
}

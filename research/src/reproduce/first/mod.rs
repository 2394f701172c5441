//! FIRST's experiments (section 5.1) in a simulated city: three attacks, and how well the planner
//! predicts the error.

mod city;
mod trial;

use std::io;

use geocert_planning::trusted::{Coverage, Likelihood};
use geocert_schemas::report::{Table, rounded};
use geocert_schemas::settings::TrustModelName;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use self::city::{City, SECTORS};
use self::trial::{Attack, Reports, Trial};

/// The users in the paper's Table 3.
pub const PAPER_USERS: u32 = 2_000;

const CORRUPTION: Attack = Attack::Corruption { false_rate: 0.8 };
const ON_OFF: Attack = Attack::OnOff { off: 10, on: 10 };
const COLLUSION: Attack = Attack::Collusion { groups: 3, hidden: false };

// The paper gives its results as plots. These are what its text says of them.
const ON_CORRUPTION: &str = "majority and Huang worsen as false reports and attackers grow";
const ON_ON_OFF: &str = "FIRST about 6 at worst";
const ON_COLLUSION: &str = "FIRST under 7; majority and Huang severely affected";

/// Table 3's three attacks come first; the rest vary one parameter each.
const ATTACKS: [(Attack, &str); 9] = [
    (CORRUPTION, ON_CORRUPTION),
    (ON_OFF, ON_ON_OFF),
    (COLLUSION, ON_COLLUSION),
    (Attack::Corruption { false_rate: 0.2 }, ""),
    (Attack::Corruption { false_rate: 0.5 }, ""),
    (Attack::OnOff { off: 15, on: 5 }, ON_ON_OFF),
    (Attack::OnOff { off: 5, on: 15 }, ON_ON_OFF),
    (Attack::Collusion { groups: 10, hidden: false }, ON_COLLUSION),
    (Attack::Collusion { groups: 3, hidden: true }, ""),
];

/// The size of the experiments, and their luck.
#[derive(Clone, Copy, Debug)]
pub struct Setup {
    /// Decides the city, its traffic and everyone's movement.
    pub seed: u64,
    /// Three in five of them attack, and there is a trusted participant for every five.
    pub users: u32,
}

impl Setup {
    fn city(self) -> City {
        // Another stream, so that the city is independent of the trials in it.
        City::new(&mut ChaCha8Rng::seed_from_u64(!self.seed))
    }

    fn trial(self, attack: Attack) -> Trial {
        let users = self.users.max(5) as usize;
        Trial { users, attackers: users * 3 / 5, trusted: users / 5, attack, traffic_changes: true }
    }
}

/// The percentage of reports that majority vote, FIRST and the adaptive model misjudge under each
/// attack. `first_static` is FIRST's where traffic never changes, so that trusted readings stay right.
pub fn attacks(setup: Setup) -> io::Result<Table> {
    errors(setup, ATTACKS.map(|(attack, paper)| (describe(attack), setup.trial(attack), paper)))
}

/// The same for Table 3's attacks with other numbers of attackers and of trusted participants (Figures 11 to 13).
#[doc(hidden)]
pub fn sweeps(setup: Setup) -> io::Result<Table> {
    let trials = ATTACKS[..3].iter().flat_map(|&(attack, paper)| {
        let full = setup.trial(attack);
        let by_attackers = [1, 2, 4].map(|fifths| {
            let attackers = full.users * fifths / 5;
            (format!("{}, {attackers} attackers", describe(attack)), Trial { attackers, ..full }, paper)
        });
        let by_trusted = [1, 2, 8].map(|quarters| {
            let trusted = (full.trusted * quarters).div_ceil(4);
            (format!("{}, {trusted} trusted", describe(attack)), Trial { trusted, ..full }, "")
        });
        by_attackers.into_iter().chain(by_trusted)
    });
    errors(setup, trials)
}

/// Each trial comes with its name and what the paper says of it.
fn errors(
    setup: Setup,
    trials: impl IntoIterator<Item = (String, Trial, &'static str)>,
) -> io::Result<Table> {
    let city = setup.city();
    let mut table = Table::new(["attack", "majority", "first", "adaptive", "first_static", "paper"]);
    for (name, trial, paper) in trials {
        let reports = trial.simulate(&city, setup.seed);
        let unchanging = Trial { traffic_changes: false, ..trial }.simulate(&city, setup.seed);
        table.push([
            name.into(),
            percent(reports.majority_error()),
            percent(reports.error(TrustModelName::First)?),
            percent(reports.error(TrustModelName::Adaptive)?),
            percent(unchanging.error(TrustModelName::First)?),
            paper.into(),
        ]);
    }
    Ok(table)
}

/// The planner's error beside the simulated one, in percent, when every user lies at one rate (the
/// paper's Figure 9). It predicts from the users' traces, from the road map, and from no knowledge.
///
/// Equation 10 accepts an unvalidated report with a chance equal to the trust, which gives
/// `simulated`. Algorithm 4 accepts it whenever the trust reaches one half, which gives `algorithm_4`.
pub fn prediction(setup: Setup) -> io::Result<Table> {
    let city = setup.city();
    let mut table = Table::new([
        "false_rate",
        "trusted",
        "simulated",
        "by_traces",
        "by_map",
        "by_uniform",
        "algorithm_4",
    ]);
    for false_rate in [0.01, 0.5, 0.9] {
        let full = setup.trial(Attack::Corruption { false_rate });
        for trusted in [8, 4, 2, 1].map(|part| full.trusted.div_ceil(part)) {
            let trial = Trial { trusted, attackers: full.users, traffic_changes: false, ..full };
            let reports = trial.simulate(&city, setup.seed);
            let [drawn, decided] = simulated_errors(&reports)?;
            let predict = |weights: &[f64]| {
                let named = weights.iter().enumerate().map(|(sector, &weight)| (city::name(sector), weight));
                let likelihood = Likelihood::from_weights(named).map_err(io::Error::other)?;
                io::Result::Ok(percent(Coverage::alike(&likelihood).with(trusted as u64, false_rate).error))
            };
            table.push([
                false_rate.into(),
                trusted.into(),
                percent(drawn),
                predict(&visits(&reports))?,
                predict(&city.roads)?,
                predict(&[1.0; SECTORS])?,
                percent(decided),
            ]);
        }
    }
    Ok(table)
}

/// FIRST's expected error by equation 10's rule, and its error by Algorithm 4's.
fn simulated_errors(reports: &Reports) -> io::Result<[f64; 2]> {
    let (outcomes, validated) = (reports.certify(TrustModelName::First)?, reports.validated());
    let drawn = reports.mean(|number, report| {
        let outcome = &outcomes[number];
        let accepted = if validated[number] { outcome.reliable.into() } else { outcome.trust };
        if report.is_true { 1.0 - accepted } else { accepted }
    });
    Ok([drawn, reports.mean(|number, report| f64::from(outcomes[number].reliable != report.is_true))])
}

fn visits(reports: &Reports) -> [f64; SECTORS] {
    let mut visits = [0.0; SECTORS];
    reports.all.iter().filter(|report| !report.trusted).for_each(|report| visits[report.sector] += 1.0);
    visits
}

fn describe(attack: Attack) -> String {
    match attack {
        Attack::Corruption { false_rate } => format!("corruption {false_rate}"),
        Attack::OnOff { off, on } => format!("on-off {on} false {off} true"),
        Attack::Collusion { groups, hidden: false } => format!("collusion {groups} groups"),
        Attack::Collusion { groups, hidden: true } => format!("collusion {groups} groups unvisited"),
    }
}

fn percent(share: f64) -> Value {
    rounded(100.0 * share, 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SETUP: Setup = Setup { seed: 7, users: 500 };

    #[test]
    fn adaptive_beats_first_and_the_vote() {
        let city = SETUP.city();
        for attack in [CORRUPTION, ON_OFF, Attack::Collusion { groups: 1, hidden: true }] {
            let reports = SETUP.trial(attack).simulate(&city, SETUP.seed);
            let [first, adaptive] = TrustModelName::ALL.map(|model| reports.error(model).unwrap());
            let majority = reports.majority_error();
            assert!(
                adaptive < 0.8 * first && adaptive < majority,
                "{attack:?}: {adaptive} {first} {majority}"
            );
        }
    }

    #[test]
    fn the_planner_predicts_how_many_reports_are_validated() {
        let reports = SETUP.trial(CORRUPTION).simulate(&SETUP.city(), SETUP.seed);
        let weights = visits(&reports).into_iter().enumerate().map(|(at, count)| (city::name(at), count));
        let predicted =
            Coverage::alike(&Likelihood::from_weights(weights).unwrap()).with(100, 0.5).validation;
        let validated = reports.validated();
        assert!((reports.mean(|number, _| validated[number].into()) - predicted).abs() < 0.03);
    }
}

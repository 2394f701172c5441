//! Floods that began at several nodes: how many the times call for, and which monitors each reached first.

use geocert_schemas::graph::Node;
use libm::log;

use super::arrival::Predictor;
use super::corridor::MAX_MONITORS;
use super::delay::{DelayPrior, Evidence, Moments};
use super::distances::Network;
use super::fit::fit;
use super::incident::Receipt;
use super::rough::{Guess, MIN_GAIN, Rough, Source};

/// The jitter, as a share of the delay, under which guesses are compared.
const SPREAD: f64 = 0.25;
/// Guesses are compared on so many monitors for each source, and on any more that are this near to it.
const WITNESSES_A_SOURCE: usize = 32;
const NEAR_HOPS: f32 = 5.0;
/// A source that starts this much after the first may as well be the far end of a link that the graph lacks,
const MAX_LAG_HOPS: f32 = 1.5;
/// so it must make the times likelier by this logarithm more.
const LATE_PRICE: f64 = 10.0;

/// What one source reached first.
pub(super) struct Share {
    /// At least two, earliest first.
    pub receipts: Vec<Receipt>,
    /// Whether it started well after the first source.
    pub is_late: bool,
}

/// The shares, by their starts, and the delays that suit them all. `None` unless the receipts call for several.
/// `alone` is the likeliest node if there is but one.
pub(super) fn split(
    network: &Network<'_>,
    receipts: &[Receipt],
    alone: Option<Node>,
    prior: &DelayPrior,
) -> Option<(Vec<Share>, Evidence)> {
    let rough = Rough::new(network, receipts, prior)?;
    let mut guesses = Some(rough.guesses()).filter(|guesses| guesses.len() > 1)?;
    let witnesses = witnesses(&rough, guesses.last()?);
    guesses.extend(alone.map(|node| guesses[0].moved_to(node)));
    let (mut guess, evidence) = (guesses.into_iter())
        .filter_map(|guess| {
            evidence(network, &rough, &guess, &witnesses, prior).map(|evidence| (guess, evidence))
        })
        .max_by(|a, b| a.1.log_likelihood.total_cmp(&b.1.log_likelihood))
        .filter(|(guess, _)| guess.sources.len() > 1)?;
    guess.sources.sort_by(|a, b| a.start_ms.total_cmp(&b.start_ms));
    let tables: Vec<Vec<f32>> = guess.sources.iter().map(|source| network.distances(source.node)).collect();
    let share = |source| Share { receipts: Vec::new(), is_late: is_late(source, &guess) };
    let mut shares: Vec<Share> = guess.sources.iter().map(share).collect();
    for &receipt in receipts {
        shares[guess.expected(|source| tables[source][receipt.monitor as usize], None).source]
            .receipts
            .push(receipt);
    }
    shares.iter().all(|share| share.receipts.len() > 1).then_some((shares, evidence))
}

fn is_late(source: &Source, guess: &Guess) -> bool {
    guess.sources.iter().any(|other| source.start_ms - other.start_ms > MAX_LAG_HOPS * guess.delay_ms)
}

/// The places of the receipts on which all guesses are compared: those that each source of one should reach first.
fn witnesses(rough: &Rough<'_>, fullest: &Guess) -> Vec<usize> {
    let (expected, mut counts) = (rough.expected(fullest, None), vec![0; fullest.sources.len()]);
    let mut places: Vec<usize> = (0..expected.len()).collect();
    places.sort_by(|&a, &b| expected[a].ms.total_cmp(&expected[b].ms));
    places.retain(|&place| {
        counts[expected[place].source] += 1;
        counts[expected[place].source] <= WITNESSES_A_SOURCE || expected[place].hops <= NEAR_HOPS
    });
    places
}

/// The full likelihood, less the price of each source's node and start.
fn evidence(
    network: &Network<'_>,
    rough: &Rough<'_>,
    guess: &Guess,
    witnesses: &[usize],
    prior: &DelayPrior,
) -> Option<Evidence> {
    let (expected, mut moments, mut price) = (rough.expected(guess, None), Moments::default(), 0.0);
    for (place, source) in guess.sources.iter().enumerate() {
        let own: Vec<usize> = witnesses.iter().copied().filter(|&it| expected[it].source == place).collect();
        for own in own.chunks(MAX_MONITORS) {
            price += f64::from(rough.log_span);
            if own.len() > 1 {
                let monitors = own.iter().map(|&it| rough.receipts[it].monitor).collect();
                let times_ms: Vec<f64> = own.iter().map(|&it| rough.times_ms[it].into()).collect();
                let fit =
                    fit(&Predictor::new(network, monitors).predict(source.node, SPREAD)?, &times_ms, prior);
                (moments, price) = (moments.and(fit.moments), price + fit.price);
            }
        }
        price += log(network.graph.relay_count() as f64)
            + f64::from(MIN_GAIN)
            + if is_late(source, guess) { LATE_PRICE } else { 0.0 };
    }
    let evidence = prior.evidence(&moments);
    Some(Evidence { log_likelihood: evidence.log_likelihood - price, ..evidence })
        .filter(|it| it.log_likelihood.is_finite())
}

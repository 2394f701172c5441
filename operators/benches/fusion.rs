//! The cost of one claim in a street and in a crowd, through the verify stage.

#![allow(missing_docs, clippy::vec_box)]

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use geocert_operators::enrich::{Channel, Enricher};
use geocert_operators::verify::{Region, Verify};
use geocert_operators::{Claim, Emitted, Operator};
use geocert_schemas::settings::StrategyName;
use geocert_schemas::{Neighbor, Notification, Position, Settings, Timestamp};

const DEVICES: usize = 5_000;
const ROUNDS: usize = 4;

/// Devices on a spiral, `spacing_m` apart, each listing the `listed` next to it in number.
fn claims(settings: &Settings, spacing_m: f64, listed: usize) -> Vec<Box<Claim>> {
    let (enricher, origin) = (Enricher::new(settings), Position { lat: 42.2534, lon: -8.7231 });
    let claim = |turn: usize| {
        let device = turn % DEVICES;
        let along_m = device as f64 * spacing_m;
        let radius_m = (along_m * spacing_m * 10.0 / std::f64::consts::PI).sqrt() + spacing_m;
        let (north, east) = (2.0 * along_m / radius_m).sin_cos();
        let Position { lat, lon } = origin.moved_m([east * radius_m, north * radius_m]);
        let heard = (device.saturating_sub(listed / 2)..=device + listed / 2).map(|other| Neighbor {
            device: format!("d{other}").into(),
            rssi: Some(-90.0),
            nonce: None,
        });
        let notification = Notification {
            id: Some(format!("n{turn}").into()),
            device: format!("d{device}").into(),
            time: Timestamp::from_seconds(1_772_359_200).plus_s(turn as f64 * 60.0 / DEVICES as f64),
            lat: Some(lat),
            lon: Some(lon),
            neighbors: Some(heard.collect()),
            ..Notification::default()
        };
        enricher.enrich(notification, Channel::Trusted, Timestamp::MAX).expect("the claim is valid").into()
    };
    (0..DEVICES * ROUNDS).map(claim).collect()
}

fn verify_all(verify: &Verify, claims: Vec<Box<Claim>>) -> usize {
    let (mut region, mut out, mut held) =
        (Region::default(), Emitted::default(), std::collections::VecDeque::<Box<Claim>>::new());
    for claim in claims {
        let due = claim.time.minus_s(verify.hold_s());
        while let Some(claim) = held.pop_front_if(|claim| claim.time < due) {
            verify.decide(&mut region, claim, &mut out);
        }
        held.extend(verify.observe(&mut region, claim, &mut out));
    }
    held.into_iter().for_each(|claim| verify.decide(&mut region, claim, &mut out));
    out.records.len()
}

fn benchmarks(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("verify");
    group.throughput(Throughput::Elements((DEVICES * ROUNDS) as u64)).sample_size(10);
    for (name, strategy, spacing_m, listed) in [
        ("nls, street", StrategyName::Nls, 20.0, 8),
        ("fusion, street", StrategyName::Fusion, 20.0, 8),
        ("fusion, crowd of 5,000 with lists of 1,000", StrategyName::Fusion, 0.35, 1000),
    ] {
        let mut settings = Settings::default();
        settings.verify.strategy = strategy;
        settings.devices.trusted = (0..DEVICES).step_by(20).map(|device| format!("d{device}")).collect();
        let (verify, claims) = (Verify::new(&settings), claims(&settings, spacing_m, listed));
        group.bench_function(name, |bencher| {
            bencher.iter_batched(
                || claims.clone(),
                |claims| verify_all(&verify, claims),
                BatchSize::PerIteration,
            )
        });
    }
}

criterion_group!(benches, benchmarks);
criterion_main!(benches);

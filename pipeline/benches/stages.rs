//! What one notification costs in each step that every strategy shares.

#![allow(missing_docs)]

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use geocert_operators::Claim;
use geocert_operators::enrich::{Channel, Enricher};
use geocert_pipeline::codec;
use geocert_pipeline::local::certify_all;
use geocert_schemas::input::{Options, decode_message};
use geocert_schemas::output::Envelope;
use geocert_schemas::{Notification, Settings, Timestamp};

fn message() -> String {
    let neighbors: Vec<_> =
        (0..8).map(|number| format!(r#"{{"device":"d0a41f{number}","rssi":-8{number}}}"#)).collect();
    format!(
        r#"{{"id":"n2999","device":"d9a24c1","time":"2026-03-01T10:29:59.125Z","lat":42.229954,"lon":-8.72392,"readings":{{"noise_db":50.5}},"neighbors":[{}]}}"#,
        neighbors.join(",")
    )
}

fn benchmarks(criterion: &mut Criterion) {
    let (settings, options, message) = (Settings::default(), Options::default(), message());
    let enricher = Enricher::new(&settings);
    let notification: Notification = serde_json::from_str(&message).expect("it is valid");
    let enrich =
        |notification| enricher.enrich(notification, Channel::Raw, Timestamp::MAX).expect("it is valid");
    let claim = enrich(notification.clone());
    let outcome = certify_all(&settings, [notification.clone()]).expect("it sorts in memory").remove(0);

    criterion.bench_function("decode", |bencher| {
        bencher.iter(|| {
            decode_message(message.as_bytes(), &options, &mut |parsed| drop(std::hint::black_box(parsed)))
        });
    });
    criterion.bench_function("enrich", |bencher| {
        bencher.iter_batched(|| notification.clone(), enrich, BatchSize::SmallInput)
    });
    criterion.bench_function("inner record, there and back", |bencher| {
        bencher.iter(|| codec::decode::<Claim>(&codec::encode(&claim)))
    });
    let mut json = Vec::new();
    criterion.bench_function("outcome as JSON", |bencher| {
        bencher.iter(|| {
            json.clear();
            Envelope::Json.write(&outcome, &mut json);
        });
    });
}

criterion_group!(benches, benchmarks);
criterion_main!(benches);

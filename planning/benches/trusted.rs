//! Planning for a million sectors, which must take under a second.

use std::fmt::Write as _;
use std::hint::black_box;

use criterion::Criterion;
use geocert_planning::trusted::{Coverage, read_table};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SIDE: u32 = 1_000;

fn main() {
    // Weights over four powers of ten, and all different, so that no two sectors share any work.
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut table = String::from("sector,weight\n");
    for sector in 0..SIDE * SIDE {
        let weight = 10f64.powf(random.random_range(0.0..4.0));
        writeln!(table, "{}:{},{weight:.6}", sector % SIDE, sector / SIDE).unwrap();
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, table).unwrap();

    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("million_sectors");
    group.sampling_mode(criterion::SamplingMode::Flat);
    for max in [1_000_000, u64::MAX] {
        group.bench_function(format!("read_and_plan_up_to_{max}"), |bencher| {
            bencher.iter(|| {
                let likelihood = read_table(file.path()).unwrap();
                Coverage::alike(&likelihood).fewest(0.5, 0.1, black_box(max)).unwrap()
            });
        });
    }
    group.finish();
    criterion.final_summary();
}

//! Grouping 50 million outcomes by cell, which must take under two seconds.
//!
//! `cargo bench -p geocert-analytics --bench group_by_cell -- [FOLDER [ROWS]]` writes simulated
//! outcomes as `certify --tables` does, and times queries on them. A folder that is named is kept,
//! and is not written again if it holds outcomes already.

use std::error::Error;
use std::time::Instant;

use geocert_analytics::{RollingWriter, Session, Tables};
use geocert_schemas::{Outcome, Position, Reading, Reason, Settings, Timestamp, Verdict, Witnesses};

const ROWS: u64 = 50_000_000;
const DAYS: u64 = 5;
const DEVICES: u64 = 300_000;
/// The city is a square of this side, so it has up to 40,000 cells.
const SIDE_M: f64 = 20_000.0;
const CELL_M: f64 = 100.0;
const ORIGIN: Position = Position { lat: 52.15, lon: 20.85 };
const RUNS: usize = 3;

const QUERIES: [(&str, &str); 4] = [
    ("count by cell", "select cell, count(*) from outcomes group by cell"),
    (
        "certified share by cell",
        "select cell, count(*), count(*) filter (where certified) from outcomes group by cell",
    ),
    ("mean trust by cell", "select cell, avg(trust) from outcomes group by cell"),
    ("count by cell, one day", "select cell, count(*) from outcomes where date = '2026-03-03' group by cell"),
];

fn main() -> Result<(), Box<dyn Error>> {
    let (flags, arguments): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|word| word.starts_with("--"));
    // `cargo test --benches` runs this too, without the flag.
    let default_rows = if flags.iter().any(|flag| flag == "--bench") { ROWS } else { 1_000 };
    let rows = arguments.get(1).map_or(Ok(default_rows), |rows| rows.parse())?;
    let scratch = tempfile::tempdir()?;
    let tables = Tables::open(arguments.first().unwrap_or(&scratch.path().display().to_string()))?;

    let stored_rows = || -> Result<u64, Box<dyn Error>> {
        let counts = Session::new(&tables, 1 << 30)?.query("select count(*) from outcomes")?.into_table()?;
        Ok(counts.rows[0][0].as_u64().ok_or("the count is not a number")?)
    };
    if stored_rows()? == 0 {
        let watch = Stopwatch::start();
        let mut writer = RollingWriter::new(&tables, &Settings::default())?;
        (0..rows).try_for_each(|number| writer.push(&outcome(number, rows)))?;
        let files = writer.finish()?.new_files;
        println!("made and wrote {rows} outcomes in {files} files: {}", watch.read());
    }
    println!("{} outcomes, {} threads", stored_rows()?, std::thread::available_parallelism()?);
    for (name, sql) in QUERIES {
        for _ in 0..RUNS {
            // A new session has cached no file's footer, like a new `geocert sql`.
            let watch = Stopwatch::start();
            let cells = Session::new(&tables, 2 << 30)?.query(sql)?.into_table()?.rows.len();
            println!("{name}: {cells} cells, {}", watch.read());
        }
    }
    Ok(())
}

/// Outcomes come in time order from devices all over a city with a busy centre, so that
/// consecutive rows share no cell.
fn outcome(number: u64, rows: u64) -> Outcome {
    let share = |salt: u64| (mix(8 * number + salt) >> 11) as f64 / (1_u64 << 53) as f64;
    let [x_m, y_m] = [0, 2].map(|salt| SIDE_M * (share(salt) + share(salt + 1)) / 2.0);
    let Position { lat, lon } = ORIGIN.moved_m([x_m, y_m]);
    let (verdict, reason) = match share(4) {
        ..0.85 => (Verdict::Certified, Reason::NeighborInCell),
        ..0.95 => (Verdict::Unverified, Reason::NoEvidence),
        _ => (Verdict::Refuted, Reason::NoNeighborInCell),
    };
    let first_day = Timestamp::from_seconds(1_772_323_200);
    Outcome {
        id: format!("{:016x}", mix(!number)).into(),
        device: format!("d{:06}", mix(number) % DEVICES).into(),
        time: first_day.plus_s((DAYS * 86_400) as f64 * number as f64 / rows as f64),
        lat,
        lon,
        readings: [("noise_db", Reading::Number((400.0 + 450.0 * share(5)).round() / 10.0))]
            .into_iter()
            .collect(),
        cell: format!("{}:{}", (x_m / CELL_M) as u32, (y_m / CELL_M) as u32).into(),
        geohash: geohash::encode(geohash::Coord { x: lon, y: lat }, 9).unwrap_or_default().into(),
        certified: verdict == Verdict::Certified,
        verdict,
        reasons: [reason].into_iter().collect(),
        confidence: Some((1e3 * (1.0 - share(4))).round() / 1e3),
        witnesses: Some(Witnesses { supporting: (12.0 * share(6)) as u16, opposing: 0 }),
        reliable: share(7) > 0.1,
        trust: (1e4 * share(7).sqrt()).round() / 1e4,
        ..Outcome::default()
    }
}

/// The finaliser of SplitMix64.
fn mix(number: u64) -> u64 {
    let mut bits = number.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

struct Stopwatch {
    started: Instant,
    cpu_s: Option<f64>,
}

impl Stopwatch {
    fn start() -> Self {
        Self { started: Instant::now(), cpu_s: process_cpu_s() }
    }

    fn read(&self) -> String {
        let cpu = process_cpu_s().zip(self.cpu_s).map(|(now, then)| format!(", {:.2} s of CPU", now - then));
        format!("{:.2} s{}", self.started.elapsed().as_secs_f64(), cpu.unwrap_or_default())
    }
}

/// User and system time of every thread. Linux gives it, in hundredths of a second.
fn process_cpu_s() -> Option<f64> {
    let stat = std::fs::read_to_string("/proc/self/stat").ok()?;
    let ticks = stat.rsplit_once(") ")?.1.split(' ').skip(11).take(2);
    ticks.map(|ticks| Some(ticks.parse::<f64>().ok()? / 100.0)).sum()
}

//! `geocert demo`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::Context;
use geocert_analytics::{Day, TableName};
use geocert_pipeline::http::Service;
use geocert_pipeline::kafka::Topic;
use geocert_research::demo::Scene;
use geocert_schemas::Timestamp;

use crate::failure::say;
use crate::service;
use crate::town::Town;
use crate::web::ListenFlag;

const TICK: Duration = Duration::from_millis(250);
/// The city begins this long ago, so that the page starts full.
const HEAD_START_S: f64 = 300.0;
/// It catches up by this much at a time, so that its topics keep in step.
const STRIDE_S: f64 = 5.0;
/// The tables keep this many days, so that the demo can run for ever.
const KEPT_DAYS: u32 = 2;

#[derive(clap::Args, Debug)]
pub struct Args {
    /// Pedestrians in the city
    #[arg(long, default_value_t = 600, value_parser = clap::value_parser!(u32).range(20..=20_000))]
    devices: u32,
    /// The same seed gives the same city
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Draw the streets of this OpenStreetMap extract; the city lies in the centre of Helsinki
    #[arg(long, value_name = "FILE")]
    streets: Option<PathBuf>,
    #[command(flatten)]
    listen: ListenFlag,
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let ((listener, access), stop) = (args.listen.bind()?, service::stop_flag()?);
    let start = Timestamp::now().minus_s(HEAD_START_S);
    let scene = Scene::new(args.devices, args.seed, start).map_err(anyhow::Error::from_boxed)?;
    let folder =
        tempfile::Builder::new().prefix("geocert-demo-").tempdir().context("cannot make a folder")?;
    let mut settings = scene.settings.clone();
    settings.console.streets = args.streets;
    let town = Town::open(folder.path(), None, &settings)?;
    let caption = format!(
        "A simulated city of {} devices and its street lamps, a fifth of them attackers",
        args.devices
    );
    let service = Service::new(&settings, access, &caption, Arc::clone(&stop));
    say(format_args!("Ctrl-C ends the demo. Its page is at http://{}", listener.local_addr()?));
    service::start_logging();
    let stopping = |result: anyhow::Result<()>| {
        stop.store(true, Ordering::Relaxed);
        result
    };
    std::thread::scope(|scope| {
        let city = scope.spawn(|| stopping(play(scene, start, &town, &stop)));
        stopping(town.serve(service, listener, Default::default(), Arc::clone(&stop)))?;
        city.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn play(mut scene: Scene, mut now: Timestamp, town: &Town, stop: &AtomicBool) -> anyhow::Result<()> {
    while !stop.load(Ordering::Relaxed) {
        let (before, wall) = (now, Timestamp::now());
        now = now.plus_s(STRIDE_S).min(wall);
        let reports = std::iter::from_fn(|| scene.next_report(now));
        let (trusted, raw): (Vec<_>, Vec<_>) = reports.partition(|report| report.is_trusted_input);
        for (topic, reports) in [(Topic::Trusted, trusted), (Topic::Raw, raw)] {
            town.stages.send(topic, reports.iter().map(|report| &report.notification))?;
        }
        town.stages.send(Topic::Sightings, std::iter::from_fn(|| scene.next_flood(now)).flatten())?;
        if Day::of(before) != Day::of(now) {
            for &table in TableName::ALL {
                town.tables.expire(table, Day::of(now).minus_days(KEPT_DAYS), false)?;
            }
        }
        if now == wall {
            std::thread::sleep(TICK);
        }
    }
    Ok(())
}

//! `geocert simulate`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use geocert_pipeline::kafka::{self, Feeder, Topic};
use geocert_research::city::{City, Plan, Radio, Report, Tactic, Trace};
use geocert_research::score::{LABELS_HEADER, write_label};
use geocert_schemas::Timestamp;

use crate::failure::{say, usage};
use crate::files::write_json_line;
use crate::flags::{ConfigFlag, InputFlags, KafkaFlags, one_of};

/// The share of false reports under `random`, as in the fog paper.
const PAPER_LIE_SHARE: f64 = 0.3;

#[derive(clap::Args, Debug)]
#[command(mut_arg("brokers", |brokers| brokers.required(false).env(None).help("Send the notifications to these Kafka brokers")))]
pub struct Args {
    /// Write notifications.jsonl, truth.csv and geocert.toml here, and print nothing
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Pedestrians
    #[arg(long, default_value_t = Plan::default().devices, conflicts_with = "trace")]
    devices: u32,
    /// Pedestrians a square kilometre [default: the fog paper's 68]
    #[arg(long, conflicts_with = "trace")]
    density: Option<f64>,
    /// Replay this movement instead: CSV with device, time, lat and lon; BonnMotion; or ns-2
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// How long the city runs
    #[arg(long, default_value_t = 60.0)]
    minutes: f64,
    /// When it starts
    #[arg(long, value_name = "TIME", default_value_t = Plan::default().start)]
    start: Timestamp,
    /// What the attackers do
    #[arg(long, default_value = "none", value_parser = one_of(Tactic::ALL, Tactic::code))]
    attack: Tactic,
    /// The share of devices that attack [default: 0.2; for `random`, 0.3 of the reports]
    #[arg(long, value_name = "SHARE")]
    attackers: Option<f64>,
    /// The share of devices that are trusted participants
    #[arg(long, value_name = "SHARE", default_value_t = Plan::default().trusted_share)]
    trusted: f64,
    /// A disc and like devices; or shadowed links, unlike handsets, wandering GPS and vehicles
    #[arg(long, default_value = "tidy", value_parser = one_of(Radio::ALL, Radio::code))]
    radio: Radio,
    /// The share of beacons that are lost
    #[arg(long, value_name = "SHARE", default_value_t = Plan::default().loss)]
    loss: f64,
    /// The standard deviation of GPS error
    #[arg(long, value_name = "METRES", default_value_t = Plan::default().gps_error_m)]
    gps_error_m: f64,
    /// Put nonces in the beacons
    #[arg(long)]
    nonces: bool,
    /// Let devices poll their neighbours
    #[arg(long)]
    polls: bool,
    /// Put a gateway of this range in every cell, and publish through them
    #[arg(long, value_name = "METRES")]
    gateway_range_m: Option<f64>,
    /// The same seed gives the same city
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    config: ConfigFlag,
    #[command(flatten)]
    kafka: Option<KafkaFlags>,
    #[command(flatten)]
    input: InputFlags,
}

impl Args {
    fn plan(&self) -> anyhow::Result<Plan> {
        let (options, _footnotes) = self.input.for_files()?;
        let read = |path: &Path| {
            Trace::read(path, &options).with_context(|| format!("cannot replay {}", path.display()))
        };
        let usual = Plan::default();
        let usual_share = if self.attack == Tactic::Random { PAPER_LIE_SHARE } else { usual.attacker_share };
        Ok(Plan {
            settings: self.config.load()?,
            seed: self.seed,
            start: self.start,
            duration_s: self.minutes * 60.0,
            devices: self.devices,
            devices_per_km2: self.density.unwrap_or(usual.devices_per_km2),
            trace: self.trace.as_deref().map(read).transpose()?.map(Arc::new),
            trusted_share: self.trusted,
            tactic: Some(self.attack),
            attacker_share: self.attackers.unwrap_or(usual_share),
            radio: self.radio,
            loss: self.loss,
            gps_error_m: self.gps_error_m,
            nonces: self.nonces,
            polls: self.polls,
            gateway_range_m: self.gateway_range_m,
            ..usual
        })
    }
}

pub fn run(args: Args) -> anyhow::Result<()> {
    let city = City::new(args.plan()?).map_err(usage)?;
    let mut feeder = None;
    if let Some(flags) = &args.kafka {
        let cluster = flags.cluster(city.settings())?;
        kafka::create_topics(&cluster, None)?;
        feeder = Some(Feeder::new(&cluster)?);
    }
    let (notifications, labels): (Box<dyn Write>, Box<dyn Write>) = match &args.out {
        Some(folder) => {
            let unwritable = || format!("cannot write in {}", folder.display());
            fs::create_dir_all(folder).with_context(unwritable)?;
            fs::write(folder.join("geocert.toml"), city.settings().to_short_toml()?)
                .with_context(unwritable)?;
            let create = |name| File::create(folder.join(name)).with_context(unwritable);
            (Box::new(create("notifications.jsonl")?), Box::new(create("truth.csv")?))
        }
        None if feeder.is_some() => (Box::new(io::sink()), Box::new(io::sink())),
        None => (Box::new(io::stdout().lock()), Box::new(io::sink())),
    };
    let (mut notifications, mut labels) =
        (BufWriter::with_capacity(1 << 16, notifications), BufWriter::new(labels));
    writeln!(labels, "{LABELS_HEADER}")?;
    let (mut count, mut line) = (0_u64, Vec::new());
    for Report { notification, label, truth, is_trusted_input } in city {
        line.clear();
        write_json_line(&notification, &mut line)?;
        notifications.write_all(&line)?;
        write_label(notification.id.as_deref().unwrap_or_default(), label, truth, &mut labels)?;
        if let Some(feeder) = &mut feeder {
            let topic = if is_trusted_input { Topic::Trusted } else { Topic::Raw };
            feeder.send(topic, &notification.device, line.trim_ascii_end())?;
        }
        count += 1;
    }
    feeder.as_mut().map(Feeder::flush).transpose()?;
    notifications.flush()?;
    labels.flush()?;
    say(format_args!("{count} simulated notifications"));
    Ok(())
}

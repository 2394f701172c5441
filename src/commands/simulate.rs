//! `geocert simulate`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use geocert_pipeline::kafka::{self, Feeder, Topic};
use geocert_research::city::{City, Flood, Plan, Radio, Report, Tactic, Trace};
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
    /// Add a mesh of street lamps, and start this many floods at the attackers among them; with --out, also write
    /// sightings.jsonl and floods.csv
    #[arg(long, value_name = "N", default_value_t = 0)]
    floods: u32,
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
            floods: self.floods,
            ..usual
        })
    }
}

pub fn run(args: Args) -> anyhow::Result<()> {
    if args.floods > 0 && args.out.is_none() && args.kafka.is_none() {
        return Err(usage("--floods needs --out or --brokers, for the sightings"));
    }
    let mut city = City::new(args.plan()?).map_err(usage)?;
    let mut output = Output::open(&args, &city)?;
    let mut count = 0_u64;
    loop {
        let report = city.next();
        let now = report.as_ref().map_or(Timestamp::MAX, |report| report.notification.time);
        std::iter::from_fn(|| city.next_flood(now)).try_for_each(|flood| output.flood(&flood))?;
        let Some(report) = report else { break };
        output.report(&report)?;
        count += 1;
    }
    output.finish()?;
    say(format_args!("{count} simulated notifications"));
    Ok(())
}

type Out = BufWriter<Box<dyn Write>>;

/// Where the city's records go, and the truth about them.
struct Output {
    feeder: Option<Feeder>,
    notifications: Out,
    labels: Out,
    sightings: Out,
    sources: Out,
    line: Vec<u8>,
}

impl Output {
    fn open(args: &Args, city: &City) -> anyhow::Result<Self> {
        let mut feeder = None;
        if let Some(flags) = &args.kafka {
            let cluster = flags.cluster(city.settings())?;
            kafka::create_topics(&cluster, None)?;
            feeder = Some(Feeder::new(&cluster)?);
        }
        let create = |name: &str, is_wanted: bool| -> anyhow::Result<Out> {
            let Some(folder) = args.out.as_ref().filter(|_| is_wanted) else {
                return Ok(Out::new(Box::new(io::sink())));
            };
            let file = fs::create_dir_all(folder).and_then(|()| File::create(folder.join(name)));
            let file = file.with_context(|| format!("cannot write in {}", folder.display()))?;
            Ok(Out::with_capacity(1 << 16, Box::new(file)))
        };
        let mut settings = create("geocert.toml", true)?;
        settings.write_all(city.settings().to_short_toml()?.as_bytes())?;
        settings.flush()?;
        let notifications = match (&args.out, &feeder) {
            (None, None) => Out::with_capacity(1 << 16, Box::new(io::stdout().lock())),
            _ => create("notifications.jsonl", true)?,
        };
        let (mut labels, mut sources) = (create("truth.csv", true)?, create("floods.csv", args.floods > 0)?);
        writeln!(labels, "{LABELS_HEADER}")?;
        writeln!(sources, "incident,source")?;
        let sightings = create("sightings.jsonl", args.floods > 0)?;
        Ok(Self { feeder, notifications, labels, sightings, sources, line: Vec::new() })
    }

    fn send(&mut self, topic: Topic, key: &str, record: &impl serde::Serialize) -> anyhow::Result<()> {
        self.line.clear();
        write_json_line(record, &mut self.line)?;
        if let Some(feeder) = &mut self.feeder {
            feeder.send(topic, key, self.line.trim_ascii_end())?;
        }
        let file = if topic == Topic::Sightings { &mut self.sightings } else { &mut self.notifications };
        Ok(file.write_all(&self.line)?)
    }

    fn report(
        &mut self,
        Report { notification, label, truth, is_trusted_input }: &Report,
    ) -> anyhow::Result<()> {
        self.send(
            if *is_trusted_input { Topic::Trusted } else { Topic::Raw },
            &notification.device,
            notification,
        )?;
        Ok(write_label(notification.id.as_deref().unwrap_or_default(), *label, *truth, &mut self.labels)?)
    }

    fn flood(&mut self, Flood { incident, source, sightings, .. }: &Flood) -> anyhow::Result<()> {
        sightings.iter().try_for_each(|sighting| self.send(Topic::Sightings, incident, sighting))?;
        Ok(writeln!(self.sources, "{incident},{source}")?)
    }

    fn finish(mut self) -> anyhow::Result<()> {
        self.feeder.as_mut().map(Feeder::flush).transpose()?;
        Ok([self.notifications, self.labels, self.sightings, self.sources]
            .iter_mut()
            .try_for_each(Write::flush)?)
    }
}

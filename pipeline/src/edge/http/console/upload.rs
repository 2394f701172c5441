//! A file that is dropped on the console. It is certified apart, and nothing of it is kept.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use geocert_schemas::input::{self, DateOrder, Entry, Mapping, Notes, Options};
use geocert_schemas::{Name, Notification, Origin, Position, Rejection, Settings, Timestamp};
use serde::{Deserialize, Serialize};

use crate::edge::http::problem::Problem;
use crate::edge::intake::unpacks_too_far;
use crate::edge::live::fix::Fix;
use crate::edge::live::rejections::Cause;
use crate::edge::live::scene::{Scene, View};
use crate::files::certify::FileRun;
use crate::registry::live::LiveRegistry;

pub(super) const MAX_FILE_BYTES: usize = 32 << 20;
const MAX_UNPACKED_BYTES: usize = 64 << 20;
const MAX_RECORDS: usize = 100_000;
const PATIENCE: Duration = Duration::from_secs(60);

/// What the flags of `certify` would say of it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Hints {
    name: Option<String>,
    default_device: Option<Name>,
    timezone: Option<String>,
    date_order: Option<Order>,
    /// `FIELD=COLUMN`, with commas between.
    map: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Order {
    Dmy,
    Mdy,
}

#[derive(Serialize)]
pub(super) struct Certified {
    #[serde(flatten)]
    view: View,
    tracks: Vec<(Name, Vec<Fix>)>,
    /// What was assumed of the file, or left unread.
    notes: Vec<String>,
}

impl Hints {
    /// What they leave unsaid is as the service reads its own input.
    fn over(self, usual: &Options) -> Result<Options, String> {
        let map = self.map.map(|all| all.split(',').map(|one| one.trim().parse()).collect()).transpose()?;
        let map: Vec<Mapping> = map.unwrap_or_else(|| usual.map.clone());
        if let Some(field) = Mapping::repeated_field(&map) {
            return Err(format!("`map` names `{field}` twice"));
        }
        let timezone = self.timezone.map(|zone| zone.parse()).transpose();
        let timezone = timezone.map_err(|advice| format!("that time zone is not known: {advice}"))?;
        let date_order = self.date_order.map(|order| match order {
            Order::Dmy => DateOrder::DayFirst,
            Order::Mdy => DateOrder::MonthFirst,
        });
        Ok(Options {
            map,
            device: self.default_device.or_else(|| usual.device.clone()),
            timezone: timezone.or_else(|| usual.timezone.clone()),
            date_order: date_order.or(usual.date_order),
            max_unpacked_bytes: Some(MAX_UNPACKED_BYTES),
            on_note: None,
            notes: Some(Notes::default()),
            ..usual.clone()
        })
    }
}

/// Runs the file as `certify` would, on one core.
pub(super) fn certify(
    file: &[u8],
    hints: Hints,
    settings: &Settings,
    usual: &Options,
    registry: &LiveRegistry,
) -> Result<Certified, Problem> {
    let name = hints.name.clone().unwrap_or_else(|| "the file".to_owned());
    let options = hints.over(usual).map_err(Problem::bad_request)?;
    let (scene, deadline) = (Scene::new(settings, f64::INFINITY), Instant::now() + PATIENCE);
    let mut run = FileRun::beside_a_service(settings, deadline);
    let (mut records, mut stored) = (0, Ok(()));
    let mut each = |Entry { parsed, line, size_bytes, .. }: Entry<'_>| {
        records += 1;
        parsed.iter().for_each(|sent| scene.learn_gateways(placed_gateways(sent).iter()));
        stored = parsed
            .map_or_else(|fault| Ok(Err(fault)), |sent| run.push_against(sent, &registry.known().registry))
            .map(|taken| {
                if let Err(fault) = taken {
                    let rejection =
                        Rejection::new(fault, Origin::line(&name, line), Timestamp::now(), &[], size_bytes);
                    scene.rejections().add(Cause::new(&rejection));
                }
            });
        if stored.is_ok() && Instant::now() > deadline {
            stored = Err(ErrorKind::TimedOut.into());
        }
        if stored.is_ok() && records <= MAX_RECORDS {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    let read = input::read_notifications(&name, file, &options, &mut each);
    stored.map_err(refusal)?;
    if records > MAX_RECORDS || unpacks_too_far(&read) {
        return Err(too_much(format!(
            "hold {MAX_RECORDS} records, of {} MiB once unpacked",
            MAX_UNPACKED_BYTES >> 20
        )));
    }
    read.map_err(Problem::bad_request)?;

    let mut tracks = BTreeMap::<Name, Vec<Fix>>::new();
    run.finish(|outcome| {
        let fix = scene.add_outcome(&outcome.clone().into(), Timestamp::default());
        tracks.entry(outcome.device.clone()).or_default().push(fix);
        Ok(())
    })
    .map_err(refusal)?;
    // The file may be of vehicles, and the town of walkers.
    let limit_mps = settings.devices.speed_limit_mps();
    let pace = limit_mps.map(|mps| format!("The town's settings refute what moves faster than {mps} m/s."));
    let notes = pace.into_iter().chain(options.notes.iter().flat_map(Notes::lines)).collect();
    Ok(Certified { view: scene.view(Some(""), false), tracks: tracks.into_iter().collect(), notes })
}

fn placed_gateways(sent: &Notification) -> Vec<(Name, Position)> {
    let placed =
        sent.gateways.iter().filter_map(|it| Some((it.id.clone(), Position { lat: it.lat?, lon: it.lon? })));
    placed.filter(|(_, at)| at.is_on_earth() && *at != Position::default()).collect()
}

fn too_much(limit: String) -> Problem {
    Problem::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        format!("a file may {limit}; `geocert certify` has no such limit"),
    )
}

fn refusal(cause: io::Error) -> Problem {
    if cause.kind() == ErrorKind::TimedOut {
        return too_much(format!("take {} s to certify", PATIENCE.as_secs()));
    }
    Problem::new(StatusCode::SERVICE_UNAVAILABLE, format!("cannot use a temporary file: {}", cause.kind()))
}

//! Likelihood from where devices have been.

use std::fs::File;
use std::ops::ControlFlow;
use std::path::Path;

use foldhash::HashSet;
use geocert_operators::trust::SectorGrid;
use geocert_schemas::input::{self, Options};
use geocert_schemas::{Settings, names};

use super::likelihood::Ground;
use super::{Likelihood, PlanError};

/// Each sector's share of the fixes in a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Traces {
    /// Of the devices that are not trusted participants, or of all if there are no others.
    pub users: Likelihood,
    /// Of the devices in `devices.trusted`, if the file holds both kinds.
    pub participants: Option<Likelihood>,
    /// How many records were unusable.
    pub skipped: u64,
    /// The line of the first of those, and what is wrong with it.
    pub first_fault: Option<String>,
}

/// Reads any file that `certify` reads.
pub fn read_traces(path: &Path, options: &Options, settings: &Settings) -> Result<Traces, PlanError> {
    let trusted: HashSet<_> = settings.devices.trusted.iter().map(|name| names::plain(name)).collect();
    let [mut users, mut participants] = [(); 2].map(|()| Ground::new(SectorGrid::new(settings)));
    let (mut skipped, mut first_fault) = (0, None);
    let file = File::open(path).map_err(|error| PlanError::file(path, error))?;
    input::read_notifications(&path.display().to_string(), file, options, &mut |entry| {
        let fix = entry.parsed.map_err(|fault| fault.detail).and_then(|record| {
            let place = record.position().filter(|place| place.is_on_earth());
            Ok((record.device, place.ok_or("it has no position on the Earth")?))
        });
        match fix {
            Ok((device, place)) if trusted.contains(&*names::plain(&device)) => participants.add(place, 1.0),
            Ok((_, place)) => users.add(place, 1.0),
            Err(why) => {
                skipped += 1;
                first_fault.get_or_insert_with(|| format!("line {}: {why}", entry.line));
            }
        }
        if users.is_overfull() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    if users.is_empty() {
        std::mem::swap(&mut users, &mut participants);
    }
    if users.is_empty() {
        let why = first_fault.map(|fault| format!(" ({fault})")).unwrap_or_default();
        return Err(PlanError::file(path, format!("it holds no usable fix{why}")));
    }
    let finish = |ground: Ground| ground.finish().map_err(|error| PlanError::file(path, error));
    let participants = (!participants.is_empty()).then(|| finish(participants)).transpose()?;
    Ok(Traces { users: finish(users)?, participants, skipped, first_fault })
}

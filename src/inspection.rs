//! What a pass over the input shows before anything is judged, and the settings that follow from it.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, Write};

use geocert_operators::Claim;
use geocert_schemas::report::printable;
use geocert_schemas::{DeviceKey, Name, Position, Reading, Timestamp};

/// The first records, from which intervals and places are taken.
const MAX_SAMPLED: usize = 1_000_000;
const MAX_READINGS: usize = 128;
const MAX_SAMPLED_VALUES: usize = 10_000;
/// A square grid is true only near its origin.
const MAX_GRID_M: f64 = 200_000.0;
/// Readings that tell of the device and not of the city, by how their names start.
const OF_THE_DEVICE: [&str; 20] = [
    "alt", "bat", "bearing", "cog", "course", "ele", "f_", "hdop", "heading", "height", "index", "odo",
    "rssi", "sat", "snr", "speed", "vel", "hour", "freq", "current_",
];

#[derive(Default)]
pub struct Inspection {
    devices: HashSet<DeviceKey>,
    span: Option<[Timestamp; 2]>,
    /// The south-west and the north-east corner.
    area: Option<[Position; 2]>,
    sampled: Vec<(DeviceKey, Timestamp, Position)>,
    /// How often each came, and its first values that are numbers.
    readings: BTreeMap<Name, (u64, Vec<f64>)>,
    with_evidence: u64,
}

impl Inspection {
    pub fn add(&mut self, claim: &Claim) {
        let (time, at @ Position { lat, lon }) = (claim.time, claim.position);
        self.devices.insert(claim.sender);
        self.span = Some(self.span.map_or([time; 2], |[first, last]| [first.min(time), last.max(time)]));
        self.area = Some(self.area.map_or([at; 2], |[low, high]| {
            [
                Position { lat: low.lat.min(lat), lon: low.lon.min(lon) },
                Position { lat: high.lat.max(lat), lon: high.lon.max(lon) },
            ]
        }));
        if self.sampled.len() < MAX_SAMPLED {
            self.sampled.push((claim.sender, time, at));
        }
        self.with_evidence += u64::from(!claim.is_bare());
        for (name, reading) in claim.readings.iter() {
            if self.readings.len() < MAX_READINGS || self.readings.contains_key(name) {
                let (count, values) = self.readings.entry(name.into()).or_default();
                *count += 1;
                if let (Reading::Number(number), true) = (reading, values.len() < MAX_SAMPLED_VALUES) {
                    values.push(*number);
                }
            }
        }
    }

    /// The median time from one of a device's records to its next.
    fn interval_s(&self) -> Option<f64> {
        let mut times: Vec<_> = self.sampled.iter().map(|&(device, time, _)| (device, time)).collect();
        times.sort_unstable();
        times.dedup();
        let steps = times.windows(2).filter(|pair| pair[0].0 == pair[1].0);
        quantiles(steps.map(|pair| pair[1].1.seconds_since(pair[0].1)).collect(), [0.5])
            .map(|[median]| median)
    }

    pub fn write_facts(&self, out: &mut dyn Write) -> io::Result<()> {
        let (Some([first, last]), Some([low, high])) = (self.span, self.area) else { return Ok(()) };
        writeln!(out, "devices   {}", self.devices.len())?;
        writeln!(out, "time      {first} to {last} ({})", duration(last.seconds_since(first)))?;
        let interval = self.interval_s().map_or("not known: no device reports twice".to_owned(), duration);
        writeln!(out, "interval  {interval}")?;
        let middle_lat = (low.lat + high.lat) / 2.0;
        let east_km =
            (high.lon - low.lon) * middle_lat.to_radians().cos() * geocert_schemas::METRES_PER_DEGREE / 1e3;
        let north_km = (high.lat - low.lat) * geocert_schemas::METRES_PER_DEGREE / 1e3;
        writeln!(
            out,
            "area      lat {:.5} to {:.5}, lon {:.5} to {:.5} ({east_km:.1} km east by {north_km:.1} km north)",
            low.lat, high.lat, low.lon, high.lon
        )?;
        writeln!(
            out,
            "evidence  {} with neighbours, a poll or gateways in known places",
            self.with_evidence
        )?;
        if !self.readings.is_empty() {
            let names: Vec<_> =
                self.readings.iter().map(|(name, (count, _))| format!("{name} ({count})")).collect();
            writeln!(out, "readings  {}", printable(&names.join(", ")))?;
        }
        Ok(())
    }

    /// As TOML. `judged` is the reading that the present settings name.
    pub fn write_settings(&self, judged: &str, out: &mut dyn Write) -> io::Result<()> {
        // Stray fixes must not move the origin.
        let spread = |of: fn(&Position) -> f64| {
            quantiles(self.sampled.iter().map(|it| of(&it.2)).collect(), [0.05, 0.5, 0.95])
        };
        if let (Some([south, lat, north]), Some([west, lon, east])) =
            (spread(|at| at.lat), spread(|at| at.lon))
            && (Position { lat: south, lon: west }).distance_m(Position { lat: north, lon: east })
                < MAX_GRID_M
            && lat.abs() < 85.0
        {
            writeln!(out, "[area]\norigin = {{ lat = {lat:.3}, lon = {lon:.3} }}\ncell_m = 100\n")?;
        }
        writeln!(out, "[devices]")?;
        if let Some(interval_s) = self.interval_s() {
            writeln!(out, "report_interval_s = {}", significant(interval_s, 2).clamp(0.1, 86_400.0))?;
        }
        writeln!(out, "trusted = []  # the devices whose word is taken")?;
        let rank = |(name, (_, values)): &(&Name, &(u64, Vec<f64>))| {
            let lower = name.to_lowercase();
            (*name == judged, !OF_THE_DEVICE.iter().any(|start| lower.starts_with(start)), values.len())
        };
        let best = self
            .readings
            .iter()
            .rev()
            .max_by_key(rank)
            .filter(|it| matches!(rank(it), (true, ..) | (_, true, 1..)));
        if let Some((name, (_, values))) = best {
            // A JSON string is a TOML string too, but for these controls.
            let quoted = serde_json::Value::from(name.as_str()).to_string();
            let escaped =
                |c: char| if c.is_control() { format!("\\u{:04x}", c as u32) } else { c.to_string() };
            writeln!(out, "\n[trust]\nreading = {}", quoted.chars().map(escaped).collect::<String>())?;
            let mut bins = quantiles(values.clone(), [0.25, 0.5, 0.75])
                .map_or(Vec::new(), |it| it.map(|it| significant(it, 3)).into());
            bins.dedup();
            if !bins.is_empty() {
                writeln!(out, "bins = {bins:?}  # its quartiles")?;
            }
        }
        Ok(())
    }
}

fn quantiles<const N: usize>(mut values: Vec<f64>, shares: [f64; N]) -> Option<[f64; N]> {
    values.sort_unstable_by(f64::total_cmp);
    let last = values.len().checked_sub(1)?;
    Some(shares.map(|share| values[(share * last as f64).round() as usize]))
}

fn significant(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

fn duration(seconds: f64) -> String {
    let units = [("days", 86_400.0), ("h", 3600.0), ("min", 60.0)];
    let (unit, size) = units.into_iter().find(|(_, size)| seconds >= 2.0 * size).unwrap_or(("s", 1.0));
    format!("{} {unit}", significant(seconds / size, 3))
}

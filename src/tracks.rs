//! Devices' tracks as GeoJSON, coloured by verdict, written as the outcomes come.

use std::collections::HashMap;
use std::io::{self, Write};

use geocert_schemas::{Name, Outcome, Reason, Settings, Timestamp, Verdict};
use serde_json::json;

/// With this many fixes in memory, every open line is written. A track then has a gap of one step.
const MAX_OPEN_FIXES: usize = 1_000_000;
/// No line is drawn across a silence of this many report intervals.
const SILENT_INTERVALS: f64 = 10.0;

/// A feature collection, with one feature for each run of a device's fixes that share a verdict.
pub struct Tracks<W: Write> {
    out: W,
    is_begun: bool,
    silence_s: f64,
    /// For each device, its believed run and its refuted one. No line joins the two.
    open: HashMap<Name, [Option<Run>; 2]>,
    open_fixes: usize,
}

struct Run {
    verdict: Verdict,
    /// Why it is refuted.
    reason: Option<Reason>,
    times: [Timestamp; 2],
    /// Longitude and latitude. A run that carries on from another begins with that one's last point.
    points: Vec<[f64; 2]>,
    fixes: usize,
}

impl<W: Write> Tracks<W> {
    pub fn new(out: W, settings: &Settings) -> Self {
        let silence_s = SILENT_INTERVALS * settings.devices.report_interval_s;
        Self { out, is_begun: false, silence_s, open: HashMap::new(), open_fixes: 0 }
    }

    pub fn push(&mut self, outcome: &Outcome) -> io::Result<()> {
        let Outcome { device, verdict, time, lat, lon, .. } = outcome;
        let is_refuted = *verdict == Verdict::Refuted;
        let (reason, point) = (outcome.reasons.first().copied().filter(|_| is_refuted), [*lon, *lat]);
        let runs = self.open.entry(device.clone()).or_default();
        let mut ended = [if is_refuted { None } else { runs[1].take() }, None];
        let slot = &mut runs[usize::from(is_refuted)];
        // RFC 7946 has no line cross the antimeridian, and two spikes are no journey.
        let from = slot.as_ref().filter(|run| time.seconds_since(run.times[1]) <= self.silence_s);
        let from = from.and_then(|run| run.points.last().copied());
        let from = from.filter(|from| (from[0] - lon).abs() <= 180.0 && reason != Some(Reason::GpsSpike));
        ended[1] = slot.take_if(|run| from.is_none() || (run.verdict, run.reason) != (*verdict, reason));
        let run = slot.get_or_insert_with(|| {
            let points = from.filter(|_| !is_refuted).into_iter().collect();
            Run { verdict: *verdict, reason, times: [*time; 2], points, fixes: 0 }
        });
        run.points.push(point);
        (run.times[1], run.fixes, self.open_fixes) = (*time, run.fixes + 1, self.open_fixes + 1);
        ended.iter().flatten().try_for_each(|run| self.write(device, run))?;
        if self.open_fixes >= MAX_OPEN_FIXES { self.write_open() } else { Ok(()) }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.write_open()?;
        self.begin(b"")?;
        self.out.write_all(b"\n]}\n")?;
        self.out.flush()
    }

    fn write_open(&mut self) -> io::Result<()> {
        let mut open: Vec<_> = self.open.drain().collect();
        open.sort_unstable_by(|(a, _), (b, _)| a.cmp(b));
        open.iter()
            .try_for_each(|(device, runs)| runs.iter().flatten().try_for_each(|run| self.write(device, run)))
    }

    /// Opens the collection, or if it is open, writes the separator.
    fn begin(&mut self, separator: &[u8]) -> io::Result<()> {
        let is_begun = std::mem::replace(&mut self.is_begun, true);
        self.out.write_all(if is_begun {
            separator
        } else {
            b"{\"type\":\"FeatureCollection\",\"features\":[\n"
        })
    }

    fn write(&mut self, device: &str, run: &Run) -> io::Result<()> {
        self.open_fixes -= run.fixes;
        // The live page's colours.
        let colour = match run.verdict {
            Verdict::Certified => "#4aa3f0",
            Verdict::Refuted => "#ff8a3d",
            Verdict::Unverified => "#77828f",
        };
        let geometry = match &run.points[..] {
            [point] => json!({"type": "Point", "coordinates": point}),
            points => json!({"type": "LineString", "coordinates": points}),
        };
        let properties = json!({
            "device": device, "verdict": run.verdict, "reason": run.reason, "fixes": run.fixes,
            "started": run.times[0], "ended": run.times[1], "stroke": colour, "marker-color": colour,
        });
        self.begin(b",\n")?;
        let feature = json!({"type": "Feature", "geometry": geometry, "properties": properties});
        Ok(serde_json::to_writer(&mut self.out, &feature)?)
    }
}

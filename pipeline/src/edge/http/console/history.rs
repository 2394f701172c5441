//! The past: the tables, joined with what has come out since they were last written.

use geocert_schemas::{Settings, Timestamp, Verdict};
use serde::Serialize;

use super::tables::{CauseRow, DeviceRow, Flood, Period, Rows, Tables};
use crate::edge::http::sql::Unanswered;
use crate::edge::live::Live;
use crate::edge::live::fix::Fix;
use crate::edge::live::scene::Scene;
use crate::edge::live::suspects::Doubts;

const MAX_TRACK_FIXES: usize = 2_000;
const DAY_S: f64 = 86_400.0;
/// A flood counts against its device for this long.
const FLOOD_MEMORY_S: f64 = 7.0 * DAY_S;
/// How far back the map is filled after a start. The second serves where a day is too much for one query.
const RECALLED_S: [f64; 2] = [DAY_S, 600.0];
/// A period's counts do not fade, so any instant serves.
const WHENEVER: Timestamp = Timestamp::from_seconds(0);

const NO_TABLES: &str = "This service has no tables, so this is only what it remembers of the recent past.";

#[derive(Serialize)]
pub(super) struct Track {
    /// The oldest first.
    fixes: Vec<Fix>,
    floods: Vec<Flood>,
    /// What is missing, and why.
    notes: Vec<String>,
}

/// A device's outcomes in a period, or else in the day up to its last. Tables that fail cost only their part.
pub(super) async fn track(
    live: &Live,
    tables: Option<Tables<'_>>,
    device: &str,
    period: Option<Period>,
) -> Track {
    let (mut fixes, mut notes) = (live.track(device), Vec::new());
    let period = period.unwrap_or_else(|| {
        let last =
            fixes.iter().map(|fix| fix.time).max().or(live.scene.newest()).unwrap_or_else(Timestamp::now);
        last.minus_s(DAY_S)..last.plus_s(DAY_S)
    });
    fixes.retain(|fix| period.contains(&fix.time));
    let flood_period = period.start.minus_s(FLOOD_MEMORY_S - DAY_S)..period.end;
    let (mut floods, mut is_cut) = (recent_floods(live, device), false);
    if let Some(tables) = tables {
        let stored = async {
            let track = tables.track(device, &period, MAX_TRACK_FIXES + 1).await?;
            Ok::<_, Unanswered>((track, tables.floods(device, &flood_period).await?))
        };
        match stored.await {
            Ok((stored, stored_floods)) => {
                is_cut = stored.is_cut;
                fixes.extend(stored.rows);
                floods.extend(stored_floods.rows);
            }
            Err(why) => notes.push(format!("Only the recent past is shown: {why}.")),
        }
    }
    fixes.sort_by_key(|fix| fix.time);
    fixes.dedup_by_key(|fix| fix.time);
    let surplus = fixes.drain(..fixes.len().saturating_sub(MAX_TRACK_FIXES)).count();
    notes.extend(
        (is_cut || surplus > 0).then(|| "There are earlier outcomes: pick a period to see them.".into()),
    );
    floods.retain(|flood| flood_period.contains(&flood.time));
    Track { fixes, floods, notes }
}

/// By the rule of the `flood_sources` view.
fn recent_floods(live: &Live, device: &str) -> Vec<Flood> {
    let reports = live.scene.sources();
    let floods = reports.iter().map(|report| report.known()).filter_map(|report| {
        let probability =
            *report.source_probabilities.get(report.sources.iter().position(|it| it == device)?)?;
        (probability > 0.5).then(|| Flood {
            incident: report.incident.clone(),
            time: report.time,
            probability,
        })
    });
    floods.collect()
}

/// The town in a period, and notes on what is missing from it.
pub(super) async fn survey(
    live: &Live,
    tables: Option<Tables<'_>>,
    settings: &Settings,
    period: &Period,
) -> Result<(Scene, Vec<String>), Unanswered> {
    let (scene, mut notes) = (live.scene.for_period(settings), Vec::new());
    let mut has_every_device = true;
    if let Some(tables) = &tables {
        let Rows { rows, is_cut } = tables.devices(period).await?;
        has_every_device = !is_cut;
        notes.extend(
            is_cut.then(|| format!("Only {} devices are shown, the most refuted first.", rows.len())),
        );
        let is_cut = add_stored(&scene, tables, period, rows).await?;
        notes.extend(
            is_cut.then(|| "Some cells or spoofed areas are left out: pick a shorter period.".into()),
        );
    } else {
        notes.push(NO_TABLES.to_owned());
    }
    // Of a device that was left out, nothing tells which outcomes the tables have counted.
    for (device, fix) in if has_every_device { live.fixes(period) } else { Vec::new() } {
        if scene.devices().last(&device).is_none_or(|last| last.time < fix.time) {
            scene.count(fix.verdict, 1);
            scene.add_fix(&device, &fix, WHENEVER);
        }
    }
    (live.scene.sources().into_iter().filter(|report| period.contains(&report.known().time)))
        .for_each(|report| scene.add_source(report));
    (live.scene.rejections().causes().rev())
        .filter(|cause| period.contains(&cause.time))
        .for_each(|cause| scene.rejections().add_unless_listed(cause.clone()));
    Ok((scene, notes))
}

/// Says whether any rows were left out.
async fn add_stored(
    scene: &Scene,
    tables: &Tables<'_>,
    period: &Period,
    devices: Vec<DeviceRow>,
) -> Result<bool, Unanswered> {
    let [totals @ .., spoofed] = devices.first().map_or([0; 4], |row| row.totals);
    Verdict::ALL.into_iter().zip(totals).for_each(|(verdict, outcomes)| scene.count(verdict, outcomes));
    let mut is_cut = false;
    if !devices.is_empty() {
        let cells = tables.cells(period, scene.cells.is_decibels).await?;
        cells
            .rows
            .iter()
            .for_each(|row| scene.cells.add(row.at, row.counts, row.category.as_deref(), WHENEVER));
        is_cut |= cells.is_cut;
    }
    for DeviceRow { device, last, refuted, unreliable, refuted_for, .. } in devices {
        if scene.devices().last(&device).is_none() {
            let reasons = refuted_for.map(|code| vec![code]);
            scene.suspects.add(
                &device,
                Doubts { counts: [refuted, unreliable], reasons, trust: last.trust },
                WHENEVER,
            );
            scene.devices().add_fix(&device, &last);
        }
    }
    if spoofed > 0 {
        let spoofed = tables.spoofed(period).await?;
        spoofed
            .rows
            .iter()
            .for_each(|row| scene.spoofed().add(&row.device, row.at, [row.started, row.ended]));
        is_cut |= spoofed.is_cut;
    }
    tables.sources(period).await?.rows.into_iter().rev().for_each(|report| scene.add_source(report.into()));
    let causes = tables.causes(period).await?.rows;
    let listed: u64 = causes.iter().map(|row| row.cause.records).sum();
    scene.rejections().add_unlisted(causes.first().map_or(0, |row| row.total.saturating_sub(listed)));
    causes.into_iter().rev().for_each(|CauseRow { cause, .. }| scene.rejections().add(cause));
    Ok(is_cut)
}

/// Puts on the live map what the tables knew when the service started.
pub(super) async fn recall(live: &Live, tables: Tables<'_>, started: Timestamp) -> Result<(), Unanswered> {
    // Looking at the last days first spares reading years of a busy town.
    let newest = match tables.newest(started.minus_s(DAY_S)).await? {
        None => tables.newest(WHENEVER).await?,
        found => found,
    };
    if let Some(newest) = newest {
        let [long, short] = RECALLED_S.map(|span_s| newest.minus_s(span_s)..newest.plus_s(1.0));
        let devices = match tables.devices(&long).await {
            Err(_) => tables.devices(&short).await?,
            Ok(devices) => devices,
        };
        for DeviceRow { device, last, .. } in devices.rows {
            if live.scene.devices().last(&device).is_none() {
                live.scene.add_fix(&device, &last, Timestamp::now());
            }
        }
        let sources = tables.sources(&(long.start..newest.plus_s(DAY_S))).await?.rows;
        let since_start = live.scene.sources();
        (sources.into_iter().rev().map(Into::into).chain(since_start))
            .for_each(|it| live.scene.add_source(it));
    }
    let causes = tables.causes(&(started.minus_s(DAY_S)..started)).await?.rows;
    causes.into_iter().rev().for_each(|row| live.scene.rejections().add(row.cause));
    Ok(())
}

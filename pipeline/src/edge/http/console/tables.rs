//! What the console asks of the tables.

use std::ops::Range;

use geocert_schemas::{Name, Position, SourceReport, Timestamp};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::edge::http::sql::{self, Sql, Unanswered};
use crate::edge::live::cells::MAX_DECIBELS;
use crate::edge::live::fix::Fix;
use crate::edge::live::rejections::{Cause, SHOWN_CAUSES};
use crate::edge::live::sources::SHOWN_SOURCES;
use crate::edge::live::spoofed::MAX_PAUSE_S;

pub(super) type Period = Range<Timestamp>;

pub(super) struct Tables<'a> {
    pub(super) engine: &'a dyn Sql,
    /// The one that is judged.
    pub(super) reading: &'a str,
}

pub(super) struct Rows<T> {
    pub(super) rows: Vec<T>,
    /// Whether there were more than the engine gives.
    pub(super) is_cut: bool,
}

/// A device's last fix in a period, and its counts.
#[derive(Deserialize)]
pub(super) struct DeviceRow {
    pub(super) device: Name,
    #[serde(flatten)]
    pub(super) last: Fix,
    pub(super) refuted: f64,
    pub(super) unreliable: f64,
    /// The weightiest reason of its last refutation.
    pub(super) refuted_for: Option<Name>,
    /// All the period's outcomes of each verdict, and its spoofed ones. Every row has the same.
    pub(super) totals: [u64; 4],
}

#[derive(Deserialize)]
pub(super) struct CellRow {
    pub(super) at: Position,
    pub(super) counts: [f64; 5],
    pub(super) category: Option<Name>,
}

/// One device's spoofed fixes in some minutes.
#[derive(Deserialize)]
pub(super) struct SpoofedRow {
    pub(super) device: Name,
    pub(super) at: Position,
    pub(super) started: Timestamp,
    pub(super) ended: Timestamp,
}

/// A flood that a device is taken to have started.
#[derive(Deserialize, Serialize)]
pub(super) struct Flood {
    pub(super) incident: String,
    pub(super) time: Timestamp,
    pub(super) probability: f64,
}

#[derive(Deserialize)]
pub(super) struct CauseRow {
    #[serde(flatten)]
    pub(super) cause: Cause,
    /// All the period's rejected records.
    pub(super) total: u64,
}

/// The engine's dialect gives a backslash no meaning, so only the quote needs doubling.
fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

fn during(period: &Period) -> String {
    format!("time >= '{}' and time < '{}'", period.start, period.end)
}

const MEAN_POSITION: &str = "named_struct('lat', avg(lat), 'lon', avg(lon))";

impl Tables<'_> {
    async fn rows<T: DeserializeOwned>(&self, query: String) -> Result<Rows<T>, Unanswered> {
        let (table, is_cut) = sql::ask(self.engine, &query).await?;
        let rows: Result<_, _> = table.objects().map(serde_json::from_value).collect();
        Ok(Rows { rows: rows.map_err(Unanswered::logged)?, is_cut })
    }

    fn fix_columns(&self) -> String {
        let reading = literal(self.reading);
        format!(
            "time, lat, lon, verdict, reasons, reliable, trust, readings[{reading}] as reading, confidence, \
            witnesses, estimate, map_values(doubts)[1] as doubt"
        )
    }

    /// The time of the latest outcome from `since` on.
    pub(super) async fn newest(&self, since: Timestamp) -> Result<Option<Timestamp>, Unanswered> {
        #[derive(Deserialize)]
        struct Row {
            newest: Option<Timestamp>,
        }
        let query = format!("select max(time) as newest from outcomes where time >= '{since}'");
        Ok(self.rows::<Row>(query).await?.rows.pop().and_then(|row| row.newest))
    }

    /// The newest first.
    pub(super) async fn track(
        &self,
        device: &str,
        period: &Period,
        most: usize,
    ) -> Result<Rows<Fix>, Unanswered> {
        let (columns, device, during) = (self.fix_columns(), literal(device), during(period));
        self.rows(format!(
            "select {columns} from outcomes where device = {device} and {during} order by time desc limit {most}"
        ))
        .await
    }

    pub(super) async fn floods(&self, device: &str, period: &Period) -> Result<Rows<Flood>, Unanswered> {
        let (device, during) = (literal(device), during(period));
        self.rows(format!(
            "select incident, time, probability from flood_sources where device = {device} and {during}"
        ))
        .await
    }

    /// The most refuted first. A device with two outcomes at its last time has two rows.
    pub(super) async fn devices(&self, period: &Period) -> Result<Rows<DeviceRow>, Unanswered> {
        let (columns, during) = (self.fix_columns(), during(period));
        self.rows(format!(
            "with counted as (
                select device as name, max(time) as last_time,
                    count(*) filter (where verdict = 'certified') as borne_out,
                    count(*) filter (where verdict = 'refuted') as refuted,
                    count(*) filter (where verdict = 'unverified') as unverified,
                    count(*) filter (where reasons[1] = 'spoofed_area') as spoofed,
                    count(*) filter (where not reliable) as unreliable,
                    last_value(reasons[1] order by time) filter (where verdict = 'refuted') as refuted_for
                from outcomes where {during} group by device
            ), summed as (
                select *, make_array(
                    sum(borne_out) over (), sum(refuted) over (), sum(unverified) over (), sum(spoofed) over ()
                ) as totals from counted
            )
            select device, {columns}, refuted, unreliable, refuted_for, totals
            from summed join outcomes on device = name and time = last_time
            where {during} order by refuted desc, time desc"
        ))
        .await
    }

    /// The busiest first.
    pub(super) async fn cells(
        &self,
        period: &Period,
        is_decibels: bool,
    ) -> Result<Rows<CellRow>, Unanswered> {
        let (reading, during) = (literal(self.reading), during(period));
        let summand = if is_decibels {
            format!("power(10.0, least(number, {MAX_DECIBELS}) / 10)")
        } else {
            "number".to_owned()
        };
        self.rows(format!(
            "select {MEAN_POSITION} as at, make_array(
                    count(*) filter (where verdict = 'certified'),
                    count(*) filter (where verdict = 'refuted'),
                    count(*) filter (where verdict = 'unverified'),
                    count(number), coalesce(sum({summand}) filter (where number is not null), 0)
                ) as counts,
                last_value(category order by time) filter (where category is not null) as category
            from (
                select cell, time, lat, lon, verdict,
                    case when certified and reliable and abs(readings[{reading}]) < 1e38
                        then readings[{reading}] end as number,
                    case when certified and reliable then text_readings[{reading}] end as category
                from outcomes where {during}
            ) group by cell order by count(*) desc"
        ))
        .await
    }

    /// The oldest first.
    pub(super) async fn spoofed(&self, period: &Period) -> Result<Rows<SpoofedRow>, Unanswered> {
        let during = during(period);
        self.rows(format!(
            "select device, {MEAN_POSITION} as at, min(time) as started, max(time) as ended
            from outcomes where {during} and reasons[1] = 'spoofed_area'
            group by device, date_bin(interval '{MAX_PAUSE_S} seconds', time), geohash_encode(lat, lon, 7)
            order by started"
        ))
        .await
    }

    /// Each incident's last answer, the newest first.
    pub(super) async fn sources(&self, period: &Period) -> Result<Rows<SourceReport>, Unanswered> {
        let during = during(period);
        self.rows(format!(
            "select incident, time, status, source, candidates, sightings, coalesce(sources, []) as sources,
                coalesce(source_probabilities, []) as source_probabilities, coalesce(quarantined, []) as quarantined
            from (
                select *, row_number() over (partition by incident order by sightings desc) as recency
                from sources where {during}
            ) where recency = 1 order by time desc limit {SHOWN_SOURCES}"
        ))
        .await
    }

    /// The newest first.
    pub(super) async fn causes(&self, period: &Period) -> Result<Rows<CauseRow>, Unanswered> {
        let during = during(period);
        self.rows(format!(
            "select reason, detail, source, max(time) as time, count(*) as records, sum(count(*)) over () as total
            from rejected where {during} group by reason, detail, source order by 4 desc limit {SHOWN_CAUSES}"
        ))
        .await
    }
}

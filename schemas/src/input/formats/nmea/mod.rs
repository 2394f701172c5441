//! NMEA 0183. The sentences that a receiver gives for one instant make one notification.

mod sentence;

use std::collections::BTreeMap;

use jiff::civil::{Date, Time};

use self::sentence::{Report, Sentence};
use super::format::Format;
use crate::input::Options;
use crate::input::names::Field;
use crate::input::shapes::Flat;
use crate::input::sink::Sink;
use crate::records::{malformed, missing};
use crate::text::{Record, Step, Text};
use crate::{Fault, Name, Notification};

pub(super) const FORMAT: Format = Format::new("NMEA 0183", detect, read).in_messages_too();

const MAX_RECEIVERS: usize = 10_000;
/// Of the sentences of one fix, for its rejection.
const MAX_KEPT_BYTES: usize = 1024;

fn detect(text: &Text<'_>, _: &Options) -> bool {
    text.head_lines()
        .take(100)
        .any(|line| Sentence::find(&String::from_utf8_lossy(line)).is_some_and(|it| it.is_talk()))
}

/// What one receiver has said.
#[derive(Default)]
struct Receiver {
    /// The fix that further sentences may add to, with its first line and its bytes.
    open: Option<(Report, u64, Vec<u8>)>,
    /// The last date that it gave, and the time of day since.
    today: Option<(Date, Time)>,
}

fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    let mut receivers = BTreeMap::<Option<Name>, Receiver>::new();
    while text.skip_blank_lines() {
        text.take_line(|record| {
            let report = record.text().and_then(|line| {
                let sentence =
                    Sentence::find(&line).ok_or_else(|| malformed("the line holds no sentence"))?;
                let (report, source) = (sentence.report()?, sentence.source.map(Name::from));
                if report.is_none() {
                    options.skipped(&format!("{} sentences", sentence.kind()));
                }
                if receivers.len() == MAX_RECEIVERS && !receivers.contains_key(&source) {
                    return Err(malformed(format_args!(
                        "the file has more sources than the limit of {MAX_RECEIVERS}"
                    )));
                }
                Ok(report.map(|report| (source, report)))
            });
            match report {
                Ok(Some((source, report))) => {
                    receivers.entry(source.clone()).or_default().take(&source, report, record, options, sink)
                }
                Ok(None) => Ok(()),
                Err(fault) => sink.put(record, Err(fault)),
            }
        })?;
    }
    receivers.iter_mut().try_for_each(|(source, receiver)| receiver.close(source, options, sink))
}

impl Receiver {
    fn take(
        &mut self,
        source: &Option<Name>,
        report: Report,
        record: &Record<'_>,
        options: &Options,
        sink: &mut Sink<'_>,
    ) -> Step {
        let bytes = &record.bytes[..record.bytes.len().min(MAX_KEPT_BYTES)];
        match self.open.as_mut().filter(|(open, ..)| open.is_same_fix(&report)) {
            Some((open, _, kept)) => {
                open.add(report);
                if kept.len() < MAX_KEPT_BYTES {
                    kept.extend([b"\n", bytes].concat());
                }
            }
            None => {
                self.close(source, options, sink)?;
                self.open = Some((report, record.line, bytes.to_vec()));
            }
        }
        Ok(())
    }

    fn close(&mut self, source: &Option<Name>, options: &Options, sink: &mut Sink<'_>) -> Step {
        let Some((report, line, bytes)) = self.open.take() else { return Ok(()) };
        if let Some(time) = report.time {
            let carried = self.today.and_then(|(date, last)| {
                if last.hour() - time.hour() > 12 { date.tomorrow().ok() } else { Some(date) }
            });
            self.today = report.date.or(carried).map(|date| (date, time));
        }
        if report.position.is_none() && report.failed_by.is_none() {
            return Ok(());
        }
        sink.put(&Record::of(&bytes, line), self.notification(source, report, options))
    }

    fn notification(
        &self,
        source: &Option<Name>,
        report: Report,
        options: &Options,
    ) -> Result<Notification, Fault> {
        if let Some(kind) = report.failed_by {
            return Err(missing(format_args!("its {kind} sentence says that the receiver has no fix")));
        }
        let (date, time) = (self.today.filter(|_| report.time.is_some()))
            .ok_or_else(|| missing("no RMC or ZDA sentence has given the date yet"))?;
        Flat::of("fix")
            .with(Field::Device, "s: in the tag block", source.as_deref())
            .with(Field::Time, "RMC, ZDA", format!("{date}T{time}Z"))
            .with(Field::Lat, "RMC, GGA, GNS, GLL", report.position.map(|at| at.lat))
            .with(Field::Lon, "RMC, GGA, GNS, GLL", report.position.map(|at| at.lon))
            .with(Field::Accuracy, "GST", report.accuracy_m)
            .with(Field::Readings, "RMC, GGA, GNS", report.readings)
            .notification(&serde_json::Value::Null, &Default::default(), options)
    }
}

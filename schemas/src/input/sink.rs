//! Where the records of a file or a message go once they are read.

use std::fmt::Display;
use std::ops::ControlFlow;

use super::block::Skimmers;
use super::notes::Kind;
use super::weeks::{self, Run};
use super::{Coordinates, Options, orient, placeholders};
use crate::text::{Halt, Record, Step};
use crate::{Fault, Name, Notification};

/// One record of a file, usable or not.
#[derive(Debug)]
pub struct Entry<'a> {
    /// The notification, or why there is none.
    pub parsed: Result<Notification, Fault>,
    /// The line on which it starts, from 1.
    pub line: u64,
    /// Its bytes, or the first of them if it is oversized.
    pub original: &'a [u8],
    /// Its whole size.
    pub size_bytes: u64,
}

/// Where a format puts what it reads.
pub(super) struct Sink<'a> {
    pub name: &'a str,
    each: &'a mut dyn FnMut(Entry<'_>) -> ControlFlow<()>,
    options: &'a Options,
    /// The user's word, unless the format knows better than the default.
    pub coordinates: Option<Coordinates>,
    /// Then its records are in no encoding.
    pub is_binary: bool,
    noted_code_page: bool,
    /// The latest records.
    run: Run,
    pub skimmers: Option<&'a mut dyn Skimmers>,
    /// The notifications that they took.
    pub skimmed: u64,
}

impl<'a> Sink<'a> {
    pub fn new(
        name: &'a str,
        options: &'a Options,
        each: &'a mut dyn FnMut(Entry<'_>) -> ControlFlow<()>,
    ) -> Self {
        Self {
            name,
            each,
            options,
            coordinates: options.coordinates,
            is_binary: false,
            noted_code_page: false,
            run: Run::default(),
            skimmers: None,
            skimmed: 0,
        }
    }

    pub fn put(&mut self, record: &Record<'_>, parsed: Result<Notification, Fault>) -> Step {
        if parsed.is_ok() && !self.is_binary && !self.noted_code_page && str::from_utf8(record.bytes).is_err()
        {
            self.noted_code_page = true;
            let line = record.line;
            self.note(
                "code page",
                format_args!(
                    "line {line} is not UTF-8, so it is read as Windows-1252; --encoding names another"
                ),
            );
        }
        self.put_utf8(record, parsed)
    }

    /// The same, for a record that is known to be UTF-8.
    #[inline(always)]
    pub fn put_utf8(&mut self, record: &Record<'_>, mut parsed: Result<Notification, Fault>) -> Step {
        finish(&mut parsed, self.coordinates, self.options);
        if let Ok(Notification { time, device, .. }) = &parsed {
            self.count(weeks::week(*time), 1, device);
        }
        let entry =
            Entry { parsed, line: record.line, original: record.kept(), size_bytes: record.size_bytes };
        if (self.each)(entry).is_break() { Err(Halt::Stopped) } else { Ok(()) }
    }

    /// Counts notifications of one week, of which the first is this device's.
    #[inline(always)]
    pub fn count(&mut self, week: i64, records: u64, device: &Name) {
        if week != self.run.week {
            self.end_run(Run { week, records: 0, device: device.clone() });
        }
        self.run.records += records;
    }

    #[cold]
    fn end_run(&mut self, next: Run) {
        let Run { week, records, device } = std::mem::replace(&mut self.run, next);
        if let Some(notes) = self.options.notes.as_ref().filter(|_| records > 0) {
            notes.book().weeks.add(week, records, &device);
        }
    }

    /// Notes what only the whole of the files so far can show.
    pub fn end_file(&mut self) {
        self.end_run(Default::default());
        let slow = self.options.notes.as_ref().and_then(|notes| notes.book().weeks.take_slow());
        if let Some((count, device)) = slow {
            let text = format_args!(
                "the clock of `{device:.60}` seems 1,024 weeks slow, as that of a GPS receiver that has missed \
                 a rollover; nobody can witness such records, and their dates are left as sent"
            );
            self.options.tell(Kind::Record, ["slow clock", ""], count, text);
        }
    }

    /// Notes an assumption about the whole file. It is told once for each `topic`.
    pub fn note(&self, topic: &str, assumption: impl Display) {
        self.options.tell(Kind::File, [topic, ""], 1, format_args!("{}: {assumption}", self.name));
    }
}

/// The checks that every notification gets, whatever its format.
#[inline(always)]
pub(super) fn finish(
    parsed: &mut Result<Notification, Fault>,
    coordinates: Option<Coordinates>,
    options: &Options,
) {
    let Ok(notification) = parsed else { return };
    for (name, reading) in notification.readings.iter() {
        if placeholders::is_no_reading(name, reading) {
            let text =
                format_args!("the reading `{name:.60}` is left out where it is a placeholder, such as -999");
            options.note(["placeholder", name], text);
        }
    }
    if notification.signed.is_none()
        && let Err(fault) = orient::orient(notification, coordinates, options)
    {
        *parsed = Err(fault);
    }
}

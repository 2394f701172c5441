//! A folder's registry. It is a file of its own, so that a command can change it while the folder is served.
//!
//! Its lines are a stored format: a head, and then one change each, in JSON. Writers take turns by a lock.
//! Readers take none, since a line counts once it has its end, and a new file appears whole.

use std::borrow::Cow;
use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use foldhash::HashMap;
use geocert_operators::identity::HISTORY_S;
use geocert_schemas::{Registration, Timestamp, names};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::backend::changes::{ChangeLog, Edit, News};
use crate::backend::error::Error;
use crate::disk;

const FILE_NAME: &str = "devices.log";
const FORMAT: u32 = 1;

#[derive(Clone, Copy, Deserialize, PartialEq, Serialize)]
struct Head {
    format: u32,
    /// When this file took the place of the last.
    begun: Timestamp,
}

#[derive(Deserialize, Serialize)]
struct Line<'a> {
    time: Timestamp,
    #[serde(borrow)]
    device: Cow<'a, str>,
    /// Left out, the device is removed.
    #[serde(borrow, default, skip_serializing_if = "Option::is_none")]
    entry: Option<&'a RawValue>,
}

impl Line<'_> {
    fn asks_to_forget(&self) -> bool {
        let asks = |json: &str| Registration::decode(json.as_bytes()).is_ok_and(|entry| entry.forget);
        self.entry.is_some_and(|entry| entry.get().contains("\"forget\"") && asks(entry.get()))
    }
}

pub(crate) struct Journal {
    path: PathBuf,
    /// The file that is being read, and how far.
    read: Option<(Head, u64)>,
    /// Its size and time when it was last read to its end.
    seen: Option<(u64, SystemTime)>,
}

/// A file's head, and a reader of the rest. `None` if there is no file.
fn open(path: &Path) -> io::Result<Option<(Head, BufReader<File>)>> {
    let mut file = match File::open(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
        file => BufReader::new(file?),
    };
    let mut line = String::new();
    file.read_line(&mut line)?;
    match serde_json::from_str(&line) {
        Ok(head @ Head { format: FORMAT, .. }) => Ok(Some((head, file))),
        _ => Err(io::Error::other(format!(
            "it is no registry of format {FORMAT}; a later release may have written it"
        ))),
    }
}

/// Gives `each` the whole lines, and returns where they end. One that is damaged is an error.
fn each_line(
    file: &mut BufReader<File>,
    mut each: impl FnMut(Line<'_>) -> io::Result<()>,
) -> io::Result<u64> {
    let (mut end, mut line) = (file.stream_position()?, Vec::new());
    while file.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
        each(
            serde_json::from_slice(&line)
                .map_err(|_| io::Error::other(format!("the line at byte {end} is damaged")))?,
        )?;
        end += line.len() as u64;
        line.clear();
    }
    Ok(end)
}

fn write_line(line: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    serde_json::to_writer(&mut *out, line)?;
    out.write_all(b"\n")
}

impl Journal {
    pub(crate) fn of(folder: &Path) -> Self {
        Self { path: folder.join(FILE_NAME), read: None, seen: None }
    }

    fn failed(&self, doing: &str, cause: io::Error) -> Error {
        Error::failed(&format!("{doing} {}", self.path.display()), cause)
    }

    fn each_stored(&self, each: impl FnMut(Line<'_>) -> io::Result<()>) -> io::Result<u64> {
        open(&self.path)?.map_or(Ok(0), |(_, mut file)| each_line(&mut file, each))
    }

    /// The devices that are to be forgotten, each with when that was last asked, up to a time.
    pub(crate) fn requests(&self, up_to: Timestamp) -> Result<HashMap<String, Timestamp>, Error> {
        let mut requests = HashMap::default();
        let read = self.each_stored(|line| {
            requests.extend(
                (line.time <= up_to && line.asks_to_forget()).then(|| (line.device.into(), line.time)),
            );
            Ok(())
        });
        read.map(|_| requests).map_err(|cause| self.failed("read", cause))
    }

    /// Takes out these requests, and all that came before them in their names. A ban that outlasts one stays.
    pub(crate) fn purge(&self, requests: &HashMap<String, Timestamp>) -> Result<(), Error> {
        let is_kept = |line: &Line<'_>| {
            let device = line.device.strip_prefix(Registration::QUARANTINE_PREFIX).unwrap_or(&line.device);
            requests.get(&*names::plain(device)).is_none_or(|&asked| {
                line.time > asked || (line.time == asked && line.entry.is_some() && !line.asks_to_forget())
            })
        };
        let purged =
            disk::lock_folder_of(&self.path).and_then(|_lock| self.rewrite(Timestamp::now(), is_kept));
        purged.map_err(|cause| self.failed("write to", cause))
    }

    /// Begins a new file, without what was replaced too long ago to be asked for.
    fn rewrite(&self, now: Timestamp, is_kept: impl Fn(&Line<'_>) -> bool) -> io::Result<()> {
        let (horizon, mut last_old, mut number) = (now.minus_s(HISTORY_S), HashMap::default(), 0_u64);
        self.each_stored(|line| {
            number += 1;
            last_old.extend((line.time <= horizon).then(|| (line.device.into_owned(), number)));
            Ok(())
        })?;
        disk::replace(&self.path, |out| {
            write_line(&Head { format: FORMAT, begun: now }, out)?;
            let mut number = 0;
            let copied = self.each_stored(|line| {
                number += 1;
                let stands = line.entry.is_some() && last_old.get(&*line.device) == Some(&number);
                let is_needed = line.time > horizon || stands || line.asks_to_forget();
                if is_needed && is_kept(&line) { write_line(&line, out) } else { Ok(()) }
            });
            copied.map(drop)
        })
    }

    fn append_at(&self, edits: &[Edit], now: impl Fn() -> Timestamp) -> io::Result<()> {
        let _lock = disk::lock_folder_of(&self.path)?;
        if open(&self.path)?.is_none_or(|(head, _)| head.begun <= now().minus_s(HISTORY_S)) {
            self.rewrite(now(), |_| true)?;
        }
        let (end, mut file) =
            (self.each_stored(|_| Ok(()))?, OpenOptions::new().write(true).open(&self.path)?);
        // A writer that was killed may have left half a line.
        file.set_len(end)?;
        file.seek(SeekFrom::End(0))?;
        let (mut out, time) = (BufWriter::new(file), now());
        for (device, entry) in edits {
            let entry = entry.as_deref().map(serde_json::from_slice).transpose()?;
            write_line(&Line { time, device: device.into(), entry }, &mut out)?;
        }
        out.into_inner()?.sync_all()
    }

    fn read_news(&mut self, each: &mut dyn FnMut(News<'_>)) -> io::Result<()> {
        let found = self.path.metadata().and_then(|it| Ok((it.len(), it.modified()?))).ok();
        if found.is_some() && found == self.seen {
            return Ok(());
        }
        let opened = open(&self.path)?;
        if self.read.take_if(|(read, _)| opened.as_ref().is_none_or(|(head, _)| head != read)).is_some() {
            each(News::Replaced);
        }
        let Some((head, mut file)) = opened else { return Ok(()) };
        let start = file.seek(self.read.map_or(SeekFrom::Current(0), |(_, read)| SeekFrom::Start(read)))?;
        self.read = Some((head, start));
        let end = each_line(&mut file, |Line { time, device, entry }| {
            each(News::Change {
                time,
                device: device.as_bytes(),
                entry: entry.map(|it| it.get().as_bytes()),
            });
            Ok(())
        })?;
        (self.read, self.seen) = (Some((head, end)), found);
        Ok(())
    }
}

impl ChangeLog for Journal {
    fn read_on(&mut self, _: Duration, each: &mut dyn FnMut(News<'_>)) -> Result<(), Error> {
        self.read_news(each).map_err(|cause| self.failed("read", cause))
    }

    fn append(&mut self, edits: &[Edit]) -> Result<(), Error> {
        self.append_at(edits, Timestamp::now).map_err(|cause| self.failed("write to", cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edit(device: &str, rest: Option<&str>) -> Edit {
        (device.to_owned(), rest.map(|rest| format!(r#"{{"device":"{device}"{rest}}}"#).into()))
    }

    /// `!` for a new file, and then each change's device, in capitals unless it is a removal.
    fn news(journal: &mut Journal) -> String {
        let mut seen = String::new();
        let mut note = |news: News<'_>| match news {
            News::Replaced => seen.push('!'),
            News::Change { device, entry: None, .. } => seen.push(device[0].into()),
            News::Change { device, .. } => seen.push(device[0].to_ascii_uppercase().into()),
        };
        journal.read_on(Duration::ZERO, &mut note).unwrap();
        seen
    }

    #[test]
    fn a_file_of_format_1_is_read_and_half_a_line_costs_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let mut journal = Journal::of(folder.path());
        assert_eq!(news(&mut journal), "");
        let stored = r#"{"format":1,"begun":"2026-03-01T10:00:00Z"}
{"time":"2026-03-01T10:00:00Z","device":"a","entry":{"device":"a","role":"banned"}}
{"time":"2026-03-01T10:00:01Z","device":"b"}
{"time":"2026-03-01T10:00:02Z","dev"#;
        std::fs::write(&journal.path, stored).unwrap();
        assert_eq!(news(&mut journal), "Ab");
        journal.append_at(&[edit("c", Some(""))], || "2026-03-01T10:00:03Z".parse().unwrap()).unwrap();
        assert_eq!([news(&mut journal), news(&mut journal)], ["C", ""]);
        std::fs::write(&journal.path, stored.replace(":1,", ":2,")).unwrap();
        assert!(journal.append(&[]).unwrap_err().to_string().contains("a later release"));
    }

    #[test]
    fn a_purge_takes_a_forgotten_devices_quarantine_too() {
        let folder = tempfile::tempdir().unwrap();
        let mut journal = Journal::of(folder.path());
        journal.append(&[edit("quarantine:a", Some("")), edit("quarantine:b", Some(""))]).unwrap();
        journal
            .append(&[edit("quarantine:a", None), edit("a", Some(r#","forget":true"#)), edit("a", None)])
            .unwrap();
        journal.purge(&journal.requests(Timestamp::MAX).unwrap()).unwrap();
        assert_eq!(news(&mut journal), "Q");
    }

    #[test]
    fn history_goes_when_it_is_old_and_a_forgotten_name_when_it_is_purged() {
        let folder = tempfile::tempdir().unwrap();
        let mut journal = Journal::of(folder.path());
        let (plain, ban, forget) = (Some(""), Some(r#","role":"banned""#), Some(r#","forget":true"#));
        let old = [
            edit("a", plain),
            edit("a", ban),
            edit("b", plain),
            edit("b", None),
            edit("c", forget),
            edit("c", None),
        ];
        journal.append_at(&old, || Timestamp::now().minus_s(2.0 * HISTORY_S)).unwrap();
        assert_eq!(news(&mut journal), "AABbCc");
        journal.append(&[edit("a", forget), edit("a", ban)]).unwrap();
        journal.append(&[edit("c", plain)]).unwrap();
        assert_eq!(news(&mut journal), "!ACAAC");
        journal.purge(&journal.requests(Timestamp::MAX).unwrap()).unwrap();
        assert_eq!(
            (news(&mut journal), journal.requests(Timestamp::MAX).unwrap().len()),
            ("!AC".to_owned(), 0)
        );
    }
}

//! The OsmAnd protocol: a query on each line, bare or in a URL or a web server's log.

use super::format::Format;
use crate::input::sink::Sink;
use crate::input::{Options, fields};
use crate::records::malformed;
use crate::text::{Step, Text};

pub(super) const FORMAT: Format = Format::new("OsmAnd queries", detect, read).in_messages_too();

fn detect(text: &Text<'_>, _: &Options) -> bool {
    let is_report = |line| {
        let pairs = pairs(&String::from_utf8_lossy(line));
        pairs.len() > 1
            && pairs
                .iter()
                .any(|(key, _)| ["lat", "location", "deviceid", "timestamp"].contains(&key.as_str()))
    };
    text.head_lines().take(20).any(is_report)
}

fn read(text: &mut Text<'_>, options: &Options, sink: &mut Sink<'_>) -> Step {
    while text.skip_blank_lines() {
        text.take_line(|record| {
            let parsed = record.text().map(|line| pairs(&line)).and_then(|pairs| {
                if pairs.is_empty() {
                    Err(malformed("the line holds no query"))
                } else {
                    fields::of_pairs(&pairs, options)
                }
            });
            sink.put(record, parsed)
        })?;
    }
    Ok(())
}

fn pairs(line: &str) -> Vec<(String, String)> {
    let query = match line.split_once('?').filter(|(before, _)| !before.contains('&')) {
        Some((_, after)) => after.split(" HTTP/").next().unwrap_or(after),
        None => line,
    };
    let mut pairs: Vec<(String, String)> = Vec::new();
    for (key, value) in form_urlencoded::parse(query.trim().as_bytes()).filter(|_| query.contains('=')) {
        let (key, value) = match (&*key, value.rsplit_once(' ')) {
            // A plus that was not escaped has become a space.
            ("timestamp", Some((time, offset))) if time.contains('T') => {
                ("timestamp", format!("{time}+{offset}"))
            }
            ("id", _) => ("deviceid", value.trim().to_owned()),
            (key, _) => (key, value.trim().to_owned()),
        };
        // `cell` and `wifi` come once for each mast or access point.
        match pairs.last_mut().filter(|(last, _)| last == key) {
            Some((_, values)) => *values += &format!(";{value}"),
            None => pairs.push((key.to_owned(), value)),
        }
    }
    pairs
}

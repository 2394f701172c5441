//! Parses each notification of a JSON Lines file, writes it out again, and does nothing else.
//!
//! This is the speed that a pipeline built on `serde_json` can approach. It has its own borrowing
//! structs, so that it does not move when the product's records change.

use std::borrow::Cow;
use std::error::Error;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::process::ExitCode;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

const BUFFER_BYTES: usize = 1 << 16;

/// Serde borrows a `Cow` only as a direct field, and not inside an `Option`.
#[derive(Deserialize, Serialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

#[derive(Deserialize, Serialize)]
struct Notification<'a> {
    #[serde(borrow, skip_serializing_if = "Option::is_none")]
    id: Option<Text<'a>>,
    device: Text<'a>,
    time: Text<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lat: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lon: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    accuracy_m: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    readings: Option<&'a RawValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    attributes: Option<&'a RawValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nonce: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    neighbors: Option<Vec<Neighbor<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    gateways: Option<Vec<Gateway<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    poll: Option<Vec<PollReply<'a>>>,
}

#[derive(Deserialize, Serialize)]
struct Neighbor<'a> {
    #[serde(borrow)]
    device: Text<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rssi: Option<f32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nonce: Option<u64>,
}

#[derive(Deserialize, Serialize)]
struct Gateway<'a> {
    #[serde(borrow)]
    id: Text<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rssi: Option<f32>,
}

#[derive(Deserialize, Serialize)]
struct PollReply<'a> {
    #[serde(borrow)]
    device: Text<'a>,
    lat: f64,
    lon: f64,
}

/// Returns how many notifications the file held.
fn rewrite(path: &str) -> Result<u64, Box<dyn Error>> {
    let mut input = BufReader::with_capacity(BUFFER_BYTES, File::open(path)?);
    let mut output = BufWriter::with_capacity(BUFFER_BYTES, io::stdout().lock());
    let (mut line, mut lines, mut records) = (String::new(), 0_u64, 0);
    while input.read_line(&mut line)? > 0 {
        lines += 1;
        let json = line.trim_start_matches('\u{feff}').trim_ascii();
        if !json.is_empty() {
            let notification: Notification =
                serde_json::from_str(json).map_err(|error| format!("line {lines}: {error}"))?;
            serde_json::to_writer(&mut output, &notification)?;
            output.write_all(b"\n")?;
            records += 1;
        }
        line.clear();
    }
    output.flush()?;
    Ok(records)
}

fn main() -> ExitCode {
    let Some(path) = std::env::args().nth(1) else {
        eprintln!("usage: parse_only NOTIFICATIONS.jsonl");
        return ExitCode::from(2);
    };
    match rewrite(&path) {
        Ok(records) => {
            eprintln!("{records} records");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {path}: {error}");
            ExitCode::FAILURE
        }
    }
}

//! What the workers' `/metrics` say during a run.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(2);
const MAX_METRICS_BYTES: u64 = 1 << 20;

/// One worker at one instant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub(super) resident_bytes: f64,
    pub(super) cpu_s: f64,
    pub(super) outcomes: f64,
    pub(super) devices: f64,
}

pub(super) fn sample(address: &str) -> io::Result<Sample> {
    let resolved = address.to_socket_addrs()?.next().ok_or(io::ErrorKind::NotFound)?;
    let mut stream = TcpStream::connect_timeout(&resolved, PATIENCE)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(format!("GET /metrics HTTP/1.0\r\nHost: {resolved}\r\n\r\n").as_bytes())?;
    let text = io::read_to_string(stream.take(MAX_METRICS_BYTES))?;
    if !text.contains("geocert_input_records_total") {
        return Err(io::Error::other("it is not a worker's --listen address"));
    }
    let sum = |start: &str| {
        let lines = text.lines().filter(|line| line.starts_with(start));
        lines.filter_map(|line| line.rsplit(' ').next()?.parse::<f64>().ok()).sum()
    };
    Ok(Sample {
        resident_bytes: sum("process_resident_memory_bytes"),
        cpu_s: sum("process_cpu_seconds_total"),
        outcomes: sum("geocert_outcomes_total"),
        devices: sum(r#"geocert_state_devices{step="classify"}"#),
    })
}

//! Kafka messages.

use std::ops::ControlFlow;

use super::json::{self, native};
use super::sink::{self, Entry, Sink};
use super::{Options, formats, shapes};
use crate::limits::MAX_RECORD_BYTES;
use crate::records::{malformed, missing};
use crate::text::{Halt, Text, foreign};
use crate::{Fault, FaultKind, Notification};

/// Each bad record costs a rejection, so one message may cause only so many.
const MAX_FAULTS: usize = 1000;

/// Reads the notifications in one message: any JSON that a file may hold, GTFS Realtime, SIRI-VM, NMEA or
/// OsmAnd's queries, bare or in Confluent's framing. It calls `each` at least once.
pub fn decode_message(message: &[u8], options: &Options, each: &mut dyn FnMut(Result<Notification, Fault>)) {
    let (body, is_framed) = match message {
        // A zero and a schema's number, or since Confluent Platform 8 a one and its GUID.
        [0, _, _, _, _, body @ ..] => (body, true),
        [1, after @ ..] if after.len() > 16 => (&after[16..], true),
        _ => (message, false),
    };
    if body.len() <= MAX_RECORD_BYTES
        && let Some(notification) = native::scan(body, options)
    {
        let mut parsed = Ok(notification);
        sink::finish(&mut parsed, options.coordinates, options);
        return each(parsed);
    }
    // Confluent's Protobuf has a zero for the first message of its schema.
    let body = body.strip_prefix(&[0]).filter(|_| is_framed).unwrap_or(body);
    let (mut records, mut faults) = (0, 0);
    let mut put = |Entry { parsed, .. }: Entry<'_>| {
        records += 1;
        faults += usize::from(parsed.is_err());
        if faults > MAX_FAULTS {
            let detail =
                format!("the message has over {MAX_FAULTS} bad records, so the rest of it is not read");
            each(Err(Fault::new(FaultKind::ListTooLong, detail)));
            return ControlFlow::Break(());
        }
        each(parsed);
        ControlFlow::Continue(())
    };
    let (mut text, mut sink) = (Text::of(body), Sink::new("a message", options, &mut put));
    let unusable = |cause: &str| Err(Halt::Unusable(cause.to_owned()));
    let read = if let Some(read) = formats::read_message(&mut text, options, &mut sink) {
        read
    } else if !text.skip_blank_lines() {
        unusable("the message is empty")
    } else if is_framed && !json::is_in(&text) {
        unusable("the message has Confluent's framing, but what it frames is not JSON or GTFS Realtime")
    } else if let Some(name) = foreign::name(text.head()) {
        unusable(&format!("the message is {name}, which is not read from a topic"))
    } else {
        text.take(|_| None, |record| shapes::read(record, record.checked(), options, &mut sink))
    };
    match read {
        Err(Halt::Unusable(cause)) => each(Err(malformed(cause))),
        _ if records == 0 => each(Err(missing("the message holds no notification"))),
        _ => {}
    }
}

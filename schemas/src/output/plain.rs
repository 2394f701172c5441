//! The fast path for an outcome as plain JSON. It writes the very bytes that serde_json would.

use std::io::Write;

use serde::Serialize;

use crate::{Outcome, Reading, Timestamp};

pub(super) fn write(outcome: &Outcome, out: &mut Vec<u8>) {
    // No `..`, so that a new field cannot be forgotten.
    let Outcome {
        id,
        device,
        time,
        lat,
        lon,
        readings,
        attributes,
        cell,
        geohash,
        claimed,
        certified,
        verdict,
        strategy,
        reasons,
        confidence,
        witnesses,
        estimate,
        reliable,
        trust,
    } = outcome;
    let out = &mut Json(out);
    out.raw(r#"{"id":"#).text(id).raw(r#","device":"#).text(device).raw(r#","time":""#).time(*time);
    out.raw(r#"","lat":"#).number(*lat).raw(r#","lon":"#).number(*lon);
    for (index, (name, value)) in readings.iter().enumerate() {
        if index == 0 { out.raw(r#","readings":{"#) } else { out.raw(",") }.text(name).raw(":");
        match value {
            Reading::Number(number) => out.number(*number),
            Reading::Text(text) => out.text(text),
            Reading::Flag(flag) => out.any(flag),
        };
    }
    if !readings.is_empty() {
        out.raw("}");
    }
    out.optional(r#","attributes":"#, attributes)
        .raw(r#","cell":"#)
        .text(cell)
        .raw(r#","geohash":"#)
        .text(geohash);
    out.optional(r#","claimed":"#, claimed).raw(r#","certified":"#).any(certified);
    out.raw(r#","verdict":""#)
        .raw(verdict.code())
        .raw(r#"","strategy":""#)
        .raw(strategy.code())
        .raw(r#"","reasons":["#);
    for (index, reason) in reasons.iter().enumerate() {
        if index == 0 { out.raw("\"") } else { out.raw(",\"") }.raw(reason.code()).raw("\"");
    }
    out.raw("]");
    if let Some(confidence) = confidence {
        out.raw(r#","confidence":"#).number(*confidence);
    }
    if let Some(counts) = witnesses {
        out.raw(r#","witnesses":{"supporting":"#)
            .any(&counts.supporting)
            .raw(r#","opposing":"#)
            .any(&counts.opposing)
            .raw("}");
    }
    out.optional(r#","estimate":"#, estimate)
        .raw(r#","reliable":"#)
        .any(reliable)
        .raw(r#","trust":"#)
        .number(*trust)
        .raw("}");
}

struct Json<'a>(&'a mut Vec<u8>);

impl Json<'_> {
    #[inline(always)]
    fn raw(&mut self, json: &str) -> &mut Self {
        self.0.extend_from_slice(json.as_bytes());
        self
    }

    fn any(&mut self, value: &(impl Serialize + ?Sized)) -> &mut Self {
        serde_json::to_writer(&mut *self.0, value)
            .expect("every key is text, and writing to memory cannot fail");
        self
    }

    fn optional(&mut self, key: &str, value: &Option<impl Serialize>) -> &mut Self {
        match value {
            Some(value) => self.raw(key).any(value),
            None => self,
        }
    }

    fn text(&mut self, text: &str) -> &mut Self {
        let needs_escape =
            text.bytes().fold(false, |any, byte| any | (byte < b' ') | (byte == b'"') | (byte == b'\\'));
        if needs_escape { self.any(text) } else { self.raw("\"").raw(text).raw("\"") }
    }

    /// A number of at most six decimals is its own shortest form, so no search for that is needed.
    fn number(&mut self, number: f64) -> &mut Self {
        let millionths = (number.abs() * 1e6 + 0.5) as u64;
        if !(1000..1_000_000_000).contains(&millionths) || millionths as f64 / 1e6 != number.abs() {
            return self.any(&number);
        }
        let (whole, mut text) = (millionths / 1_000_000, *b"-000.000000");
        fill(&mut text[1..4], whole);
        fill(&mut text[5..], millionths % 1_000_000);
        let start = 3 - usize::from(whole >= 10) - usize::from(whole >= 100) - usize::from(number < 0.0);
        if number < 0.0 {
            text[start] = b'-';
        }
        let end = text.iter().rposition(|&digit| digit != b'0').map_or(0, |last| last + 1).max(6);
        self.0.extend_from_slice(&text[start..end]);
        self
    }

    fn time(&mut self, time: Timestamp) -> &mut Self {
        let instant = jiff::Timestamp::from_microsecond(time.micros()).ok().filter(|_| time.micros() >= 0);
        let Some(civil) = instant.map(|instant| jiff::tz::Offset::UTC.to_datetime(instant)) else {
            write!(self.0, "{time}").expect("writing to memory cannot fail");
            return self;
        };
        let mut text = *b"0000-00-00T00:00:00.000000";
        fill(&mut text[..4], civil.year() as u64);
        for (at, value) in [
            (5, civil.month()),
            (8, civil.day()),
            (11, civil.hour()),
            (14, civil.minute()),
            (17, civil.second()),
        ] {
            fill(&mut text[at..at + 2], value as u64);
        }
        fill(&mut text[20..], time.micros() as u64 % 1_000_000);
        let end = text[20..].iter().rposition(|&digit| digit != b'0').map_or(19, |last| 21 + last);
        self.0.extend_from_slice(&text[..end]);
        self.raw("Z")
    }
}

#[inline(always)]
fn fill(digits: &mut [u8], mut value: u64) {
    for digit in digits.iter_mut().rev() {
        (*digit, value) = (b'0' + (value % 10) as u8, value / 10);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::{Attributes, Position, Reason, Witnesses};

    fn number() -> impl Strategy<Value = f64> {
        prop_oneof![
            any::<f64>(),
            (-2_000_000_000..2_000_000_000, 0..9)
                .prop_map(|(digits, places)| f64::from(digits >> (3 * places)) / 10f64.powi(8 - places))
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_writes_what_serde_json_writes(
            text in "(?s).{0,9}", numbers in [number(), number(), number(), number()], count in 0..4_usize,
            micros in prop_oneof![any::<i64>(), 0..4_000_000_000_000_000_i64, (0..4_000_000_000_i64).prop_map(|ticks| ticks * 500_000)],
        ) {
            let [lat, lon, level, trust] = numbers;
            let readings = [("a", Reading::Number(level)), (&text, Reading::Text(text.as_str().into())), ("c", Reading::Flag(true))];
            let place = (count % 2 == 1).then_some(Position { lat, lon });
            let outcome = Outcome {
                id: text.as_str().into(),
                time: Timestamp::from_micros(micros),
                lat,
                lon,
                readings: readings.into_iter().take(count).collect(),
                attributes: place.and(Attributes::parse(r#"{"a":[1]}"#).ok()),
                claimed: place,
                reasons: Reason::ALL[..count].into(),
                confidence: place.map(|_| level),
                witnesses: place.map(|_| Witnesses { supporting: 300, opposing: 0 }),
                estimate: place,
                trust,
                ..Outcome::default()
            };
            let mut json = Vec::new();
            write(&outcome, &mut json);
            prop_assert_eq!(String::from_utf8(json).unwrap(), serde_json::to_string(&outcome).unwrap());
        }
    }
}

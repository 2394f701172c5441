//! The fast path for an outcome as plain JSON. It writes the very bytes that serde_json would.

use serde::Serialize;

use super::digits::{write_number, write_start, write_time};
use crate::text::json_string::special_bytes;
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
        authenticated,
        doubts,
    } = outcome;
    let out = &mut Json(out);
    out.raw(r#"{"id":"#).text(id).raw(r#","device":"#).text(device).raw(r#","time":""#).time(*time);
    out.raw(r#"","lat":"#).number(*lat).raw(r#","lon":"#).number(*lon);
    for (index, (name, value)) in readings.iter().enumerate() {
        if index == 0 { out.raw(r#","readings":{"#) } else { out.raw(",") }.text(name).raw(":");
        match value {
            Reading::Number(number) => out.number(*number),
            Reading::Text(text) => out.text(text),
            Reading::Flag(flag) => out.flag(*flag),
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
    out.optional(r#","claimed":"#, claimed).raw(r#","certified":"#).flag(*certified);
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
        .flag(*reliable)
        .raw(r#","trust":"#)
        .number(*trust)
        .raw(r#","authenticated":"#)
        .flag(*authenticated)
        .optional(r#","doubts":"#, &Some(doubts).filter(|doubts| !doubts.is_empty()))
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

    #[inline(always)]
    fn optional(&mut self, key: &str, value: &Option<impl Serialize>) -> &mut Self {
        match value {
            Some(value) => self.raw(key).any(value),
            None => self,
        }
    }

    fn text(&mut self, text: &str) -> &mut Self {
        let is_special = |word: u64| special_bytes(word) != 0;
        let (words, _) = text.as_bytes().as_chunks::<8>();
        let needs_escape = match (text.as_bytes().last_chunk(), text.as_bytes()) {
            (Some(last), _) => words.iter().chain([last]).any(|&word| is_special(u64::from_le_bytes(word))),
            (None, &[a, b, c, d, ..]) if let Some(&[e, f, g, h]) = text.as_bytes().last_chunk() => {
                is_special(u64::from_le_bytes([a, b, c, d, e, f, g, h]))
            }
            (None, short) => short.iter().any(|&byte| is_special(u64::from_le_bytes([byte; 8]))),
        };
        if needs_escape { self.any(text) } else { self.raw("\"").raw(text).raw("\"") }
    }

    #[inline(always)]
    fn flag(&mut self, flag: bool) -> &mut Self {
        write_start(if flag { b"true " } else { b"false" }, 5 - usize::from(flag), self.0);
        self
    }

    #[inline(always)]
    fn number(&mut self, number: f64) -> &mut Self {
        write_number(number, self.0);
        self
    }

    #[inline(always)]
    fn time(&mut self, time: Timestamp) -> &mut Self {
        write_time(time, self.0);
        self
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
            text in r#"(?s).{0,9}|[a-z]{0,18}["\\\n\x1f]?[a-z]{0,9}"#, numbers in [number(), number(), number(), number()], count in 0..4_usize,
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
                authenticated: count > 1,
                doubts: place.map(|_| (text.as_str().into(), crate::Doubt::Stuck)).into_iter().collect(),
                ..Outcome::default()
            };
            let mut json = Vec::new();
            write(&outcome, &mut json);
            prop_assert_eq!(String::from_utf8(json).unwrap(), serde_json::to_string(&outcome).unwrap());
        }
    }
}

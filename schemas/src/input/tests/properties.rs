//! What must hold for any input.

use proptest::collection::vec;
use proptest::option::of;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::input::json::{native, outcome};
use crate::{Attributes, Carried, Outcome, Position, Reading, Reason, Timestamp, Verdict, Witnesses};

const NAME: &str = "\"[a-c é{},:]{1,4}\"";
const NUMBER: &str = r"-?(0|[1-9][0-9]{0,2}|[1-9][0-9]{14,21})(\.[0-9]{1,19})?";
const NONCE: &str = "[13-9][0-9]{0,18}";
const TIME: &str =
    r#""20[0-9]{2}-0[1-9]-1[0-9][T ]1[0-9]:[0-5][0-9]:[0-5][0-9](\.[0-9]{1,9})?(Z|[+-]0[0-9]:30)""#;

/// A record in the plain native form, as text, with its keys in any order.
fn native_record() -> impl Strategy<Value = String> {
    let matching = |pattern: String| proptest::string::string_regex(&pattern).unwrap();
    let name = NAME.replace("{},", r"\{\},");
    let list = |entry: String| format!(r"\[({entry}(, ?{entry}){{0,2}})?\]");
    let value = format!("({NUMBER}|{name}|true|false)");
    let optional = [
        format!(r#""id": ?{name}"#),
        format!(r#""lat":{NUMBER},"lon":{NUMBER}"#),
        format!(r#""accuracy_m":{NUMBER},"nonce":{NONCE},"poll_decided":(true|false)"#),
        format!(r#""readings":\{{({name}:{value}(,{name}:{value}){{0,2}})?\}}"#),
        format!(r#""attributes":\{{ ?({name}:{})?\}}"#, list(value.clone())),
        format!(
            r#""neighbors":{}"#,
            list(format!(
                r#"\{{"device":{name}(,"rssi":({NUMBER}|-[1-9][0-9](\.0)?))?(,"nonce":{NONCE})?\}}"#
            ))
        ),
        format!(
            r#""gateways":{}"#,
            list(format!(r#"\{{"id":{name}(,"rssi":{NUMBER})?(,"lat":{NUMBER})?\}}"#))
        ),
        format!(r#""poll":{}"#, list(format!(r#"\{{"device":{name},"lat":{NUMBER},"lon":{NUMBER}\}}"#))),
    ];
    (
        matching(format!(r#""device":{name},"time":({TIME}|{NONCE})"#)),
        optional.map(|pattern| of(matching(pattern))),
    )
        .prop_map(|(required, optional)| optional.into_iter().flatten().chain([required]).collect::<Vec<_>>())
        .prop_shuffle()
        .prop_map(|members| format!("{{{}}}", members.join(",")))
}

fn usual_outcome() -> impl Strategy<Value = Outcome> {
    ("[a-c é{},:]{0,30}", 0..4_000_000_000_000_000_i64, 0.001..90.0_f64, any::<u16>()).prop_map(
        |(text, micros, lat, count)| {
            let (choice, place) =
                (usize::from(count), (count % 2 == 0).then_some(Position { lat, lon: -lat }));
            let readings = [
                ("a", Reading::Number(lat)),
                (&text, Reading::Text(text.as_str().into())),
                ("f", Reading::Flag(true)),
            ];
            Outcome {
                id: text.as_str().into(),
                time: Timestamp::from_micros(micros),
                lat,
                readings: readings.into_iter().take(choice % 4).collect(),
                attributes: place.and(Attributes::parse(r#"{"a": [1.50]}"#).ok()),
                claimed: place,
                verdict: Verdict::ALL[choice % 3],
                reasons: Reason::ALL.iter().copied().skip(choice % 50).take(3).collect(),
                confidence: place.map(|_| lat / 90.0),
                witnesses: place.map(|_| Witnesses { supporting: count, opposing: 1 }),
                estimate: place,
                authenticated: count % 5 == 0,
                ..Outcome::default()
            }
        },
    )
}

type Edit = (prop::sample::Index, Option<u8>, bool);

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let byte = prop::sample::select(b"{}[]<>/\",:;.\\-+e0 \t\r\n\0\xe9\xff".to_vec());
    vec((any::<prop::sample::Index>(), of(byte), any::<bool>()), 1..4)
}

fn edited(original: &[u8], edits: &[Edit]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for (place, inserted, removes) in edits {
        let at = place.index(bytes.len());
        bytes.splice(at..at + usize::from(*removes), *inserted);
    }
    bytes
}

/// As text, which tells 0 from -0 as the derived id does.
fn slowly(json: &[u8]) -> String {
    let mut all = Vec::new();
    let mut keep = |entry: Entry<'_>| {
        all.push(entry.parsed);
        ControlFlow::Continue(())
    };
    let (options, record) = (Options::default(), crate::text::Record::of(json, 1));
    shapes::read_slowly(
        &record,
        json,
        &Default::default(),
        &options,
        &mut Sink::new("", &options, &mut keep),
    )
    .unwrap();
    format!("{all:?}")
}

fn as_text(notification: Notification) -> String {
    let mut parsed = Ok(notification);
    sink::finish(&mut parsed, None, &Options::default());
    format!("{:?}", [parsed])
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_fast_path_reads_every_plain_record_as_the_general_one_does(record in native_record()) {
        let fast = native::scan(record.as_bytes(), &Options::default());
        prop_assert_eq!(fast.map(as_text), Some(slowly(record.as_bytes())));
    }

    #[test]
    fn the_fast_path_accepts_nothing_that_the_general_one_reads_otherwise(
        record in native_record(),
        damages in vec(edits(), 16),
    ) {
        for bytes in damages.iter().map(|edits| edited(record.as_bytes(), edits)) {
            if let Some(fast) = native::scan(&bytes, &Options::default()) {
                prop_assert_eq!(as_text(fast), slowly(&bytes));
            }
        }
    }

    #[test]
    fn the_fast_path_reads_a_usual_outcome_and_none_that_the_general_one_reads_otherwise(
        written in usual_outcome(),
        damages in vec(edits(), 16),
    ) {
        let json = serde_json::to_vec(&written).unwrap();
        prop_assert_eq!(outcome::scan(&json), Some(written));
        for bytes in damages.iter().map(|edits| edited(&json, edits)) {
            if let Some(fast) = outcome::scan(&bytes) {
                prop_assert_eq!(format!("{:?}", Carried::from(fast)), format!("{:?}", Carried::<Outcome>::parse(&bytes).unwrap()));
            }
        }
    }

    #[test]
    fn damage_to_one_line_changes_no_other(record in native_record(), edits in edits(), place in 0..4_usize) {
        let damaged = edited(record.as_bytes(), &edits);
        let mut lines = vec![GOOD.as_bytes(); 3];
        lines.insert(place, &damaged);
        let file = lines.join(&b'\n');
        let records = read(&file);
        prop_assert_eq!(records.iter().filter(|read| read.original == GOOD.as_bytes() && read.parsed.is_ok()).count(), 3);
        prop_assert_eq!(decoded(&file), records.into_iter().map(|read| read.parsed).collect::<Vec<_>>());
    }

    #[test]
    fn whatever_the_damage_records_are_pieces_of_the_file_in_order(edits in edits()) {
        for original in [
            &format!("{{\"features\":[\n{GOOD},\n{GOOD}\n]}}"),
            "device;date;time;wkt;n\r\n\"a\"\"\";1 Feb 24;1:02 pm +01;POINT(1 2);1.234,5\r\nb;;17e8;1, 2;\r\n",
            "<gpx><trk><name>a&amp;</name><trkpt lat='1' lon='2'><time>17e8</time></trkpt><!--x--><wpt/></trk></gpx>",
            feeds::SIRI,
            r#"{"ts":17e8,"a":{"id":"d","fields":["lat","lon"],"b":[[1,2],[3,4]]},"c":[{"user":"u","p":[{"gps":"1,2"}]}]}"#,
            "/?id=a%20b&timestamp=17e8&lat=1&lon=2\nid=c&timestamp=17e8&location=1,2&cell=1&cell=2",
            "user;year;month;day;hour;tz;lat;ns;lon\na;2026;3;2;24;+1;4812.5;S;16°22'12\"E",
        ].map(str::as_bytes).into_iter().chain([&feeds::gtfs_feed()[..]]) {
            let file = edited(original, &edits);
            let records = try_read(&file, &Options::default()).unwrap_or_default();
            prop_assert!(records.is_sorted_by_key(|read| read.line));
            prop_assert!(records.iter().all(|read| memchr::memmem::find(&file, &read.original).is_some()));
            prop_assert!(!decoded(&file).is_empty());
        }
    }

    #[test]
    fn damage_to_a_sentence_never_moves_its_fix(edit in edits().prop_map(|edits| edits[..1].to_vec())) {
        let file = feeds::nmea(&[feeds::GGA, feeds::RMC]);
        let records = try_read(edited(file.as_bytes(), &edit), &Options::default()).unwrap_or_default();
        for fix in records.into_iter().filter_map(|read| read.parsed.ok()) {
            prop_assert_eq!((fix.lat, fix.lon, fix.time.micros()), (Some(48.2), Some(-16.37), 1_772_442_000_000_000));
        }
    }

    #[test]
    fn degrees_read_back_in_every_notation(seconds in 0..90 * 3600_u32, is_south: bool) {
        let (d, m, s) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        let (letter, sign, minutes) = (if is_south { 'S' } else { 'N' }, if is_south { "-" } else { "" }, f64::from(seconds % 3600) / 60.0);
        for text in [format!("{d}°{m}'{s}\"{letter}"), format!("{letter}{d:02} {minutes}"), format!("{sign}{d}:{m:02}:{s:02}"), format!("{d}d{m}m{s}s{letter}")] {
            let read = degrees::Degrees::parse(&text).unwrap().signed() * if is_south { -3600.0 } else { 3600.0 };
            prop_assert!((read - f64::from(seconds)).abs() < 1e-5, "{}", text);
        }
    }

    #[test]
    fn no_cell_or_header_makes_a_reader_panic(text in "[0-9 .,:;°'\"()+/NSEWdmsé−-]{0,30}|(utc|POINT|geo:|01)[0-9a-f é+:(-]{0,50}") {
        let quoted = format!("\"{}\"", text.replace('"', "\"\""));
        for (header, cells) in [("time,lat,lon", "17e8,?,?"), ("time,location", "17e8,?"), ("date,time,lat,lon", "?,?,1,1"), ("date,hour,tz,lat,lon", "2026-03-02,?,?,1,1")] {
            prop_assert_eq!(read(format!("device,{header}\na,{}", cells.replace('?', &quoted))).len(), 1);
        }
        Zone::in_name(&text);
    }
}

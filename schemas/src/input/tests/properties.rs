//! What must hold for any input.

use proptest::collection::vec;
use proptest::option::of;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::input::json::native;

const NAME: &str = "\"[a-c é{},:]{0,4}\"";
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
    let mut keep = |parsed| {
        all.push(parsed);
        Ok(())
    };
    shapes::read_slowly(Ok(json), &Options::default(), &mut keep).unwrap();
    format!("{all:?}")
}

fn as_text(notification: Notification) -> String {
    format!("{:?}", [Ok::<_, Fault>(notification)])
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
        ] {
            let file = edited(original.as_bytes(), &edits);
            let records = try_read(&file, &Options::default()).unwrap_or_default();
            prop_assert!(records.is_sorted_by_key(|read| read.line));
            prop_assert!(records.iter().all(|read| memchr::memmem::find(&file, &read.original).is_some()));
            prop_assert!(!decoded(&file).is_empty());
        }
    }
}

//! Cutting JSON into records, in files and messages.

use serde_json::json;

use super::*;
use crate::Position;
use crate::limits::MAX_KEPT_ORIGINAL_BYTES;

#[test]
fn every_layout_gives_the_same_records() {
    let record: Value = serde_json::from_str(GOOD).unwrap();
    let pretty = format!("{record:#}");
    for file in [
        format!("{GOOD}\r\n\r\n  \r\n{GOOD}"),
        format!("{GOOD}\r{GOOD}\r"),
        format!("\u{feff}{GOOD}\n\u{feff}{GOOD}\n"),
        format!("```json\n{GOOD},\n{GOOD}\n```\n"),
        format!("[{GOOD},{GOOD}]"),
        format!("[{GOOD}][{GOOD}]\n"),
        format!("// exported\n[\n{GOOD},\n{GOOD},\n]\n"),
        format!("{pretty}\n{pretty}"),
        format!("{:#}", json!({"count": 2, "result": [record, record], "next": {"a": ["]"]}})),
        format!("{{\"data\":[{GOOD}]}}\n{{\"data\":[]}}\n{{\"data\":[{GOOD}]}}\n"),
    ] {
        for bytes in [file.clone().into_bytes(), gzip(&file), utf16(&file)] {
            assert_eq!(values(bytes, &Options::default()), [record.clone(), record.clone()], "{file}");
        }
    }
}

#[test]
fn a_broken_line_is_one_rejection_wherever_it_stands() {
    for bad in
        ["{\"device\":", "{", "[1,2]", "[]", "null", "garbage, \"more", "{\"a\":\"\0}", "{\"data\":[{\"a\":"]
    {
        assert_eq!(
            fates(format!("{bad}\n{GOOD}\n\n{GOOD}\n{bad}")),
            "1:malformed 2:ok 4:ok 5:malformed",
            "{bad}"
        );
    }
    assert_eq!(fates(format!("{{\"device\":\n{GOOD}\n")), "1:malformed 2:ok");
}

#[test]
fn a_broken_element_costs_no_other() {
    let unclosed = GOOD.trim_end_matches('}');
    assert_eq!(
        fates(format!("[\n{GOOD},\n7,\n{unclosed},\n{GOOD},\n{{\"dev")),
        "2:ok 3:malformed 4:malformed 5:ok 6:malformed"
    );
    assert_eq!(fates(format!("[\n{{\"a:1}},\n{GOOD},\n{unclosed}\n]")), "2:malformed 3:ok 4:malformed");
    assert_eq!(fates(format!("[{GOOD},{GOOD},")), "1:ok 1:ok 1:malformed");
}

#[test]
fn an_oversized_record_is_measured_but_not_held() {
    let big = format!("{{\"device\":\"{}\"}}", "x".repeat(3 << 20));
    for file in [
        format!("{big}\n{GOOD}\n"),
        format!("{}\n{GOOD}", "x".repeat(big.len())),
        format!("[{big},\n{GOOD}]"),
    ] {
        let [first, second] = &read(file)[..] else { panic!("not two records") };
        assert_eq!(first.parsed.as_ref().unwrap_err().kind, FaultKind::Oversized);
        assert_eq!((first.size_bytes, first.original.len()), (big.len() as u64, MAX_KEPT_ORIGINAL_BYTES));
        assert_eq!((second.line, second.parsed.is_ok()), (2, true));
    }
}

#[test]
fn deep_nesting_is_refused_at_any_size() {
    for depth in [200, 100_000] {
        let detail =
            fault(format!("{}1{}", "{\"a\":[".repeat(depth), "]}".repeat(depth)), &Options::default());
        assert!(detail.contains("limit"), "{detail}");
    }
}

#[test]
fn a_list_may_be_far_longer_than_a_record() {
    let file = format!("{{\"result\":[{}]}}", [GOOD; 20_000].join(","));
    assert_eq!(read(&file).iter().filter(|read| read.parsed.is_ok()).count(), 20_000);
    assert_eq!(decoded(&file).len(), 20_000);
}

#[test]
fn attributes_keep_their_text_off_the_fast_path() {
    let file = r#"{"device":7,"time":1772359200,"attributes":{"n": 123456789012345678901234567890,"e":"\u00e9 \" \\" }}"#;
    let notification = read(file).remove(0).parsed.unwrap();
    assert_eq!(
        notification.attributes.unwrap().json(),
        r#"{"n":123456789012345678901234567890,"e":"\u00e9 \" \\"}"#
    );
}

#[test]
fn other_keys_are_readings_or_attributes_unless_the_record_lists_its_readings() {
    let record = json!({"Lat": "42.2", "LON": -8.7, "Bus": 9, "ts": 1772359200000_u64, "gps": {"hdop": [2]}, "line": "225", "speed": 3});
    assert_eq!(
        values(record.to_string(), &mapped("device=bus readings.hdop=gps.hdop.0"))[0],
        json!({"device": "9", "time": "2026-03-01T10:00:00Z", "lat": 42.2, "lon": -8.7,
            "readings": {"speed": 3.0, "hdop": 2.0}, "attributes": {"gps": {"hdop": [2]}, "line": "225"}})
    );
    let later_release = GOOD.replace('}', r#","readings":{"a":1},"extra":2}"#);
    assert_eq!(values(later_release, &Options::default())[0]["readings"], json!({"a": 1.0}));
}

#[test]
fn swapped_coordinates_name_their_flag() {
    let swapped = r#"{"device":"a","time":1772359200,"lat":21.0,"lon":52.2}"#;
    let mut options = Options { near: Some(Position { lat: 52.23, lon: 21.01 }), ..Options::default() };
    let fault = |file: &str, options| try_read(file, options).unwrap().remove(0).parsed.unwrap_err();
    assert!(fault(swapped, &options).detail.contains("--coordinates swapped"));
    assert!(fault(&swapped.replace("21.0", "127.3"), &options).detail.contains("--coordinates swapped"));
    for (coordinates, lat) in [(Coordinates::Swapped, 52.2), (Coordinates::AsWritten, 21.0)] {
        options.coordinates = Some(coordinates);
        assert_eq!(values(swapped, &options)[0]["lat"], lat);
    }
}

#[test]
fn a_message_may_be_framed_or_be_an_event() {
    use base64::Engine as _;
    let event = |data: &str| format!(r#"{{"specversion":"1.0","id":"e","source":"s","type":"t",{data}}}"#);
    for message in [
        format!("\0\0\0\x01\n{GOOD}"),
        format!("\x01{}{GOOD}", "g".repeat(16)),
        event(&format!("\"data\":{GOOD}")),
        event(&format!("\"data\":{}", Value::from(GOOD))),
        event(&format!("\"data_base64\":\"{}\"", base64::engine::general_purpose::STANDARD.encode(GOOD))),
        event(r#""subject":"a","time":"2026-03-01T10:00:00Z","data":[{"lat":42.2,"lon":-8.7}]"#),
        format!("\0\0\0\0\x07[{}]", event(&format!("\"data\":{GOOD}"))),
    ] {
        assert_eq!(decoded(&message), decoded(GOOD), "{message}");
    }
}

#[test]
fn a_message_always_gets_an_answer_and_never_a_flood_of_them() {
    for message in ["", " ", "[]", "{\"features\":[]}", "\0\0\0\0\x01\x02avro", "one\ntwo\nthree"] {
        assert!(matches!(decoded(message)[..], [Err(_)]), "{message}");
    }
    let flood = decoded("{}\n".repeat(5000));
    assert_eq!((flood.len(), flood[1000].as_ref().unwrap_err().kind), (1001, FaultKind::ListTooLong));
}

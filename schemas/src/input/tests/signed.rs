//! Signed notifications and the registry's file.

use std::ops::ControlFlow;

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::input::{Coordinates, Options, decode_message, read_notifications, read_registry};
use crate::{Fault, Notification};

const PLAIN: &str = r#"{"device":"van","time":"2026-03-01T10:00:00Z","lat":42.2,"lon":-8.7}"#;

fn token(payload: &str) -> String {
    format!("eyJhbGciOiJFZERTQSJ9.{}.c2lnbmF0dXJl", URL_SAFE_NO_PAD.encode(payload))
}

/// It must be the same as a file and as a message.
fn read(text: &str, options: &Options) -> Vec<Result<Notification, Fault>> {
    let (mut from_file, mut from_message) = (Vec::new(), Vec::new());
    let mut keep = |entry: crate::input::Entry<'_>| {
        from_file.push(entry.parsed);
        ControlFlow::Continue(())
    };
    read_notifications("f", text.as_bytes(), options, &mut keep).unwrap();
    decode_message(text.as_bytes(), options, &mut |parsed| from_message.push(parsed));
    assert_eq!(from_file, from_message, "{text}");
    from_file
}

#[test]
fn a_token_stands_wherever_a_json_record_may() {
    let signed = token(PLAIN);
    for (layout, expected) in [
        ("S", "S"),
        ("S\r\nS\r\n", "SS"),
        ("P\nS\nP", "PSP"),
        ("S\nP\n\n S \n", "SPS"),
        ("\"S\"", "S"),
        ("[\"S\",\"S\"]", "SS"),
        ("[\n  \"S\",\n  P,\n  \"S\"\n]", "SPS"),
        ("{\"device\":\nS\nS\nS", "-SSS"),
    ] {
        let text: String = (layout.chars())
            .map(|it| if it == 'S' { signed.clone() } else { it.to_string().replace('P', PLAIN) })
            .collect();
        let kind = |read: &Result<Notification, Fault>| match read.as_ref().map(Notification::token) {
            Ok(Some(token)) if token == signed => 'S',
            Ok(None) => 'P',
            _ => '-',
        };
        assert_eq!(
            read(&text, &Options::default()).iter().map(kind).collect::<String>(),
            expected,
            "{layout}"
        );
    }
}

#[test]
fn no_flag_changes_what_was_signed() {
    let options = Options {
        map: vec!["device=lat".parse().unwrap()],
        device: Some("other".into()),
        coordinates: Some(Coordinates::Swapped),
        ..Options::default()
    };
    let mut signed = read(&token(PLAIN), &options).remove(0).unwrap();
    assert_eq!(serde_json::to_string(&signed).unwrap(), PLAIN);
    signed.device = "other".into();
    assert_eq!(signed.token(), None);
    for (text, words) in [
        (token(&PLAIN.replace("device", "dvc")), "in the payload of the JWS, `device` is missing"),
        (token(&PLAIN.replace("time", "tm")), "in the payload of the JWS, `time` is missing"),
        (token(&format!("[{PLAIN}]")), "one notification"),
        (token(PLAIN).replace(".c2ln", "c2ln"), "three parts"),
        (token(PLAIN).replace("9.eyJ", "9.e/J"), "not base64url"),
    ] {
        let detail = read(&text, &options).remove(0).unwrap_err().detail;
        assert!(detail.contains(words) && !detail.contains("--"), "{detail}");
    }
}

#[test]
fn a_registry_is_read_whole_or_not_at_all() {
    let read = |text: &str| {
        let mut names = String::new();
        let read = read_registry("f", text.as_bytes(), &mut |entry, _| names += &entry.device);
        read.map(|()| names).map_err(|cause| cause.to_string())
    };
    for (text, names) in [
        ("", ""),
        ("[]\n", ""),
        ("\u{feff}{\"device\":\"a\"}\r\n\r\n{\"device\":\"b\"}", "ab"),
        ("[\n {\n  \"device\": \"a\"\n },\n {\"device\": \"b\"}\n]", "ab"),
    ] {
        assert_eq!(read(text).as_deref(), Ok(names));
    }
    for text in ["{\"device\":\"a\"}\n{\"device\":\"b\"", "{\"device\":\"a\"}\ncheat,banned\n"] {
        assert!(read(text).unwrap_err().starts_with("cannot use f: line 2: "), "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_token_costs_no_other_line(at: prop::sample::Index, damage in "[ -~é]{0,3}") {
        let mut damaged = token(PLAIN);
        let at = at.index(damaged.len());
        damaged.replace_range(at..=at, &damage);
        let read = read(&format!("{PLAIN}\n{damaged}\n{}", token(PLAIN)), &Options::default());
        prop_assert!(read.len() == 3 && read[0].is_ok() && read[2].is_ok());
    }
}

//! Input as it really comes, and the flags that settle what is ambiguous in it.

use std::fs::File;
use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use geocert_pipeline::kafka::Topic;
use serde_json::json;

use crate::broker::{Broker, Need};
use crate::harness::{Finished, Scratch, source};

const CLEAN: &str =
    r#"{"device":"Zoë","time":"2024-02-01T14:17:00Z","lat":52.2,"lon":21.05,"readings":{"noise_db":61.5}}"#;

fn certify(file: impl AsRef<[u8]>, flags: &str) -> Finished {
    let scratch = Scratch::new();
    scratch.write("in", file);
    scratch.run(&format!("certify in {flags}"))
}

#[test]
fn every_format_gives_the_outcome_of_the_clean_file() {
    let expected = certify(CLEAN, "").records();
    let point = json!({"type": "Point", "coordinates": [21.05, 52.2]});
    let feature = json!({"type": "Feature", "geometry": point, "properties": {"sensor": "Zoë", "ts": 1706797020, "noise_db": 61.5}});
    let entity = json!({"id": "Zoë", "type": "Noise", "location": {"value": point},
        "noise_db": {"value": 61.5, "observedAt": "2024-02-01T14:17:00Z"}});
    let excel = "\u{feff}Noise, week 5\r\n\r\nDevice ID\tTimestamp\tLatitude\tLongitude\tNoise dB\r\nZoë\t1706797020000\t52,2\t21,05\t61,5\r\n";
    let files: [Vec<u8>; 7] = [
        format!("[\n{CLEAN}\n]").into(),
        format!("{:#}", json!({"type": "FeatureCollection", "features": [feature]})).into(),
        json!({"subscriptionId": "s", "data": [entity]}).to_string().into(),
        format!(r#"{{"specversion":"1.0","id":"1","source":"s","type":"t","data":{CLEAN}}}"#).into(),
        "<gpx><trk><name>Zoë</name><trkseg><trkpt lat='52.2' lon='21.05'><time>2024-02-01T14:17:00Z</time>\
         <extensions><noise_db>61.5</noise_db></extensions></trkpt></trkseg></trk></gpx>"
            .into(),
        excel.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        b"DEVICE;TIME;LAT;LON;NOISE_DB\nZo\xeb;1 Feb 2024 15:17 +01:00;52,2;21,05;61,5\n;;;;\n".into(),
    ];
    for file in files {
        assert_eq!(certify(&file, "").records(), expected, "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn each_ambiguity_names_the_flag_that_settles_it() {
    let expected = certify(CLEAN, "").records();
    let table = |row: &str| format!("device;time;lat;lon;noise_db\n{row}\n");
    for (file, flag, value) in [
        (table("Zoë;2024-02-01 15:17:00;52.2;21.05;61.5"), "--timezone", "Europe/Warsaw"),
        (table("Zoë;2024-02-01 09:17:00;52.2;21.05;61.5"), "--timezone", "-05:00"),
        (table("Zoë;01/02/2024 14:17 UTC;52.2;21.05;61.5"), "--date-order", "dmy"),
        (table("Zoë;1706797020;52.2;21.05;61,500"), "--decimal", "comma"),
        (CLEAN.replace("device", "VehicleNumber"), "--map", "device=VehicleNumber"),
        ("time,lat,lon,noise_db\n1706797020,52.2,21.05,61.5".to_owned(), "--default-device", "Zoë"),
    ] {
        certify(&file, "").failed(1, flag);
        assert_eq!(certify(&file, &format!("{flag} {value}")).records(), expected, "{file}");
    }
}

#[test]
fn coordinates_that_are_in_the_city_only_when_swapped_are_not_guessed() {
    let scratch = Scratch::new();
    scratch.write("city.toml", "[area]\norigin = { lat = 52.23, lon = 21.01 }\ncell_m = 100");
    scratch.write("in.csv", "device,time,lat,lon\na,1706797020,21.05,52.2\n");
    scratch.run("certify in.csv --config city.toml").failed(1, "--coordinates swapped");
    assert_eq!(
        scratch.run("certify in.csv --config city.toml --coordinates swapped").records()[0]["lat"],
        52.2
    );
}

#[test]
fn a_guessed_code_page_is_noted_and_can_be_named() {
    let file = b"device,time,lat,lon\nWo\xb3omin,1706797020,52.3,21.2\n";
    assert!(certify(file, "").succeeded().stderr.contains("note: in: line 2 is not UTF-8"));
    assert_eq!(certify(file, "--encoding windows-1250").records()[0]["device"], "Wołomin");
}

#[test]
fn a_wrong_flag_is_a_wrong_call() {
    for (flags, words) in [
        ("--map device", "FIELD=COLUMN"),
        ("--map colour=a", "`colour` is no field"),
        ("--map lat=a --map latitude=b", "`lat` twice"),
        ("--timezone Europe/Atlantis", "Europe/Warsaw"),
        ("--encoding morse", "windows-1250"),
    ] {
        certify(CLEAN, flags).failed(2, words);
    }
}

#[test]
fn a_gzip_that_is_cut_short_keeps_its_whole_rows_even_on_standard_input() {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::none());
    encoder.write_all(b"device,time,lat,lon\na,1706797020,52.2,21.05\nb,1706797020,52.2,21.05\n").unwrap();
    let packed = encoder.finish().unwrap();
    let scratch = Scratch::new();
    scratch.write("in.gz", &packed[..packed.len() - 10]);
    let run = Finished::of(scratch.command("certify -").stdin(File::open(scratch.path("in.gz")).unwrap()));
    assert!(
        run.stderr.contains("standard input line 3: malformed: the compressed file is cut short"),
        "{}",
        run.stderr
    );
    assert_eq!(run.records().len(), 1);
}

#[test]
fn an_uplink_with_no_position_is_placed_by_its_gateway() {
    let uplink = json!({"deviceInfo": {"devEui": "00ff"}, "time": "2024-02-01T14:17:00Z",
        "rxInfo": [{"gatewayId": "g", "location": {"latitude": 52.2, "longitude": 21.05}}]});
    let outcome = certify(uplink.to_string(), "").records().remove(0);
    assert!((outcome["lat"].as_f64().unwrap() - 52.2).abs() < 0.01, "{outcome}");
    assert!(outcome["reasons"].as_array().unwrap().contains(&json!("no_position_claimed")), "{outcome}");
}

#[test]
fn sightings_and_graphs_come_in_the_same_dialects() {
    let scratch = Scratch::new();
    scratch.write("clean.csv", "source,target\na,b\nb,c\nc,d\nd,e\n");
    scratch.write("excel.csv", "\u{feff}Links\r\nTo;From\r\nb;a\r\nc;b\r\n\r\nd;c\r\ne;d\r\n");
    let sighting = |monitor, time| json!({"incident": "i", "monitor": monitor, "time": time});
    scratch.write_lines(
        "in.jsonl",
        [&sighting("a", "2026-03-01T10:00:00.04Z"), &sighting("e", "2026-03-01T10:00:00.12Z")],
    );
    scratch.write("in.csv", "Time;Monitor;Incident\n1772359200,04;a;i\n1772359200120;e;i\n");
    let expected = scratch.run("locate in.jsonl --graph clean.csv").records();
    assert_eq!(expected.len(), 1);
    assert_eq!(scratch.run("locate in.csv --graph excel.csv").records(), expected);
}

#[test]
fn framed_and_wrapped_messages_on_kafka_give_the_outcomes_of_a_clean_file() {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let [a, b, c, d, e] = ["a", "b", "c", "d", "e"].map(|device| CLEAN.replace("Zoë", device));
    let scratch = Scratch::new();
    scratch.write("clean.jsonl", [&*a, &b, &c, &d, &e].join("\n"));
    scratch.run(&format!("topics create {} --partitions 1", broker.flags())).succeeded();
    let messages = [
        format!("\0\0\0\0\x07{a}"),
        format!(r#"{{"specversion":"1.0","id":"1","source":"s","type":"t","data":{b}}}"#),
        format!("[{c}, 7, {}]", d.replace("T14:17:00Z", " 15:17")),
        "id=e&timestamp=1706797020&lat=52.2&lon=21.05&noise_db=61.5".to_owned(),
    ];
    broker.produce(messages.map(|message| (Topic::Raw, String::new(), message)));
    scratch.run(&format!("run {} --drain --timezone Europe/Warsaw", broker.flags())).succeeded();
    let mut outcomes = broker.records("outcomes");
    outcomes.sort_by_key(|outcome| outcome["device"].to_string());
    assert_eq!(outcomes, scratch.run("certify clean.jsonl").records());
    let [rejection] = &broker.records("rejected")[..] else { panic!("not one rejection") };
    assert_eq!(rejection["reason"], "malformed");
}

#[test]
fn sightings_name_nodes_by_their_ids_or_by_their_labels() {
    let scratch = Scratch::new();
    scratch.write("net.graphml", source("tests/inputs/graphml-labels.graphml"));
    let nodes = r#"node [ id 0 label "Mill" ] node [ id 1 label "Dock" ] node [ id 2 label "Park" ]"#;
    scratch
        .write("net.gml", format!("graph [ {nodes} edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"));
    scratch.write("in.csv", "incident,monitor,time\na,Mill,17e8\na,Park,17e8\nb,0,18e8\nb,2,18e8\n");
    for graph in ["net.graphml", "net.gml"] {
        let answers = scratch.run(&format!("locate in.csv --graph {graph}")).records();
        assert_eq!([&answers[0]["source"], &answers[1]["source"]], ["Dock", "1"]);
    }
}

//! What apps, context brokers and network servers write. Every record here is made up.

use serde_json::json;

use super::*;

const TIME: &str = "2026-03-01T10:00:00Z";

/// The one notification in a file, after checking that it has these fields.
#[track_caller]
fn expect(file: impl AsRef<[u8]>, fields: Value) {
    let [found] = &values(file, &Options::default())[..] else { panic!("not one record") };
    assert_has(found, &fields);
}

/// The same for JSON, which must also read alike on one line, indented, and as a message.
#[track_caller]
fn expect_json(record: Value, fields: Value) {
    expect(record.to_string(), fields.clone());
    expect(format!("{record:#}"), fields);
    assert_eq!(decoded(format!("{record:#}")), [read(record.to_string()).remove(0).parsed]);
}

fn at_vigo(device: &str, readings: Value) -> Value {
    json!({"device": device, "time": TIME, "lat": 42.2, "lon": -8.7, "readings": readings})
}

fn point() -> Value {
    json!({"type": "Point", "coordinates": [-8.7, 42.2, 31.0]})
}

#[test]
fn geojson() {
    let feature =
        json!({"type": "Feature", "id": "f", "geometry": point(), "properties": {"time": TIME, "db": 61.5}});
    expect_json(
        json!({"type": "FeatureCollection", "features": [feature]}),
        at_vigo("f", json!({"db": 61.5})),
    );
    let mut named = feature.clone();
    named["properties"]["device"] = json!("d");
    expect_json(named, json!({"id": "f", "device": "d"}));
    assert!(
        read(feature.to_string().replace("Point", "Polygon"))[0]
            .parsed
            .as_ref()
            .unwrap_err()
            .detail
            .contains("Polygon")
    );
}

#[test]
fn gpx() {
    let point = format!(
        r#"<trkpt lon='-8.7' lat="42.2"><time>{TIME}</time><extensions><x:hr>99</x:hr></extensions></trkpt>"#
    );
    let file = |name: &str, points: &str| {
        format!(
            "<?xml version='1.0'?>\n<gpx><metadata><name>no</name></metadata><!-- <wpt/> --><trk>{name}<trkseg>\n{points}</trkseg></trk></gpx>"
        )
    };
    expect(file("<name>A &amp; B</name>", &point), at_vigo("A & B", json!({"hr": 99.0})));
    expect(file("", &point), json!({"device": "ride"}));
    let broken = format!("{}\n<wpt lat='1' lon='1'/>\n{point}", point.replace("</trkpt>", ""));
    assert_eq!(fates(file("", &broken)), "3:malformed 4:missing_field 5:ok");
    assert_eq!(fates(file("", &point).replace("</gpx>", "")), "3:ok 3:malformed");
    assert_eq!(fates(format!("<gpx>{point}\n{}", &point[..50])), "1:ok 2:malformed");
}

#[test]
fn owntracks() {
    let message = json!({"_type": "location", "tid": "AB", "tst": 1772359200, "lat": 42.2, "lon": -8.7, "acc": 12, "batt": 80, "vel": -1});
    expect(format!("2026-03-02T00:00:00Z\t*   \t{message}\n"), at_vigo("AB", json!({"batt": 80.0})));
    assert_eq!(fates(format!("{message}\n{}", json!({"_type": "lwt", "tst": 1}))), "1:ok 2:missing_field");
    let mut published = message;
    published["topic"] = json!("owntracks/ana/phone");
    expect_json(published, json!({"device": "ana/phone", "accuracy_m": 12.0}));
}

#[test]
fn noisecapture() {
    let properties = json!({"leq_mean": 61.5, "leq_utc": 1772359200000_u64, "location_utc": 1, "leq_id": 4, "accuracy": 9});
    let track = json!({"features": [{"type": "Feature", "geometry": point(), "properties": properties}]});
    let mut archive = zip::ZipWriter::new(io::Cursor::new(Vec::new()));
    for (name, content) in
        [("track.geojson", track.to_string()), ("meta.properties", "#\nuuid=u-1\r\n".to_owned())]
    {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    let upload = archive.finish().unwrap().into_inner();
    expect(&upload, at_vigo("u-1", json!({"leq_mean": 61.5})));
    expect(&upload, json!({"accuracy_m": 9.0}));
    assert!(try_read(&upload[..100], &Options::default()).unwrap_err().to_string().contains("cut short"));
}

#[test]
fn sensor_community_and_taxi_traces() {
    let archive = "sensor_id;sensor_type;location;lat;lon;timestamp;P1;durP1\n7;SDS011;88;42.2;-8.7;2026-03-01T10:00:00;4.125;\n";
    expect(archive, at_vigo("7", json!({"P1": 4.125})));
    let trace = "7;2026-03-01 11:00:00+01;POINT(42.2 -8.7)\n";
    for file in [trace.to_owned(), format!("sep=,\n\"{}\",\r\n", trace.trim().replace(';', "\",\""))] {
        expect(file, at_vigo("7", Value::Null));
    }
}

#[test]
fn fiware() {
    let expected = at_vigo("urn:ngsi-ld:N:1", json!({"LAeq": 61.5}));
    let entity = |mut attributes: Value| {
        (attributes["id"], attributes["type"]) = (json!("urn:ngsi-ld:N:1"), json!("N"));
        attributes
    };
    let location = json!({"type": "GeoProperty", "value": point()});
    let key_values = entity(
        json!({"location": point(), "LAeq": 61.5, "dateObserved": "2026-03-01T09:00:00/2026-03-01T10:00:00"}),
    );
    let v2 = entity(json!({"location": {"type": "geo:point", "value": "42.2, -8.7"},
        "LAeq": {"type": "Number", "value": 61.5, "metadata": {"TimeInstant": {"type": "DateTime", "value": TIME}}}}));
    let linked = entity(
        json!({"location": location, "LAeq": {"type": "Property", "value": 61.5, "observedAt": TIME}, "@context": []}),
    );
    let timeless = entity(json!({"location": location, "LAeq": {"value": 61.5}}));
    let feature = json!({"id": "urn:ngsi-ld:N:1", "type": "Feature", "geometry": location, "properties":
        {"type": "N", "LAeq": {"value": 61.5}, "dateObservedTo": {"value": {"@type": "DateTime", "@value": TIME}}}});
    let v2_notification = json!({"data": [v2], "subscriptionId": "s"});
    let linked_notification = json!({"id": "n", "type": "Notification", "subscriptionId": "s", "notifiedAt": TIME, "data": [timeless]});
    for record in [key_values, v2, linked, feature, v2_notification, linked_notification] {
        expect_json(record, expected.clone());
    }
}

#[test]
fn a_receptions_location_is_the_gateways() {
    let location = json!({"latitude": 42.3, "longitude": -8.6});
    let things_stack = json!({"end_device_ids": {"device_id": "00000000000000ff"}, "received_at": TIME, "uplink_message": {
        "decoded_payload": {"t": 9.5},
        "rx_metadata": [{"gateway_ids": {"gateway_id": "g"}, "rssi": -90, "location": location}]}});
    let v3 = json!({"devEUI": "AAAAAAAAAP8=", "objectJSON": "{\"t\":9.5}", "data": "AA==",
        "rxInfo": [{"gatewayID": "g", "time": TIME, "rssi": -90, "location": location}]});
    let v4 = json!({"deviceInfo": {"devEui": "00000000000000ff"}, "time": TIME, "object": {"t": 9.5},
        "rxInfo": [{"gatewayId": "g", "rssi": -90, "location": location}]});
    for record in [json!({"result": things_stack}), things_stack, v3, v4] {
        expect_json(
            record,
            json!({"device": "00000000000000ff", "time": TIME, "lat": null, "readings": {"t": 9.5},
            "gateways": [{"id": "g", "rssi": -90.0, "lat": 42.3, "lon": -8.6}]}),
        );
    }
}

#[test]
fn a_payload_gives_a_position_but_never_the_sender_or_evidence() {
    let payload = json!({"gps_1": {"latitude": 42.2, "longitude": -8.7, "altitude": 3}, "device": "mayor", "gateways": [{"id": "g"}]});
    let record = json!({"deviceInfo": {"devEui": "d"}, "time": TIME, "fCnt": 1, "object": payload});
    expect_json(record.clone(), at_vigo("d", json!({"gps_1.altitude": 3.0, "device": "mayor"})));
    expect_json(record, json!({"gateways": null}));
}

#[test]
fn an_outcome_in_any_envelope_reads_back() {
    let outcome = crate::Outcome {
        device: "d".into(),
        time: TIME.parse().unwrap(),
        lat: 42.2,
        lon: -8.7,
        ..Default::default()
    };
    for envelope in crate::output::Envelope::ALL {
        let mut file = Vec::new();
        envelope.write(&outcome, &mut file);
        expect(file, json!({"device": "d", "time": TIME, "lat": 42.2, "lon": -8.7}));
    }
}

#[test]
fn the_default_device_does_not_merge_entities() {
    let entity = json!({"id": "e", "type": "N", "location": point(), "dateObserved": TIME});
    let file = format!("{entity}\n{}", json!({"time": TIME, "location": point()}));
    let records = values(file, &Options { device: Some("other".into()), ..Options::default() });
    assert_eq!([&records[0]["device"], &records[1]["device"]], ["e", "other"]);
}

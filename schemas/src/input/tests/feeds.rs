//! The formats in which cities and trackers publish. Every record here is made up.

use serde_json::json;

use super::*;

/// The one record, which must be the same in a file and as a message, with these fields.
#[track_caller]
fn expect(file: impl AsRef<[u8]>, fields: Value) {
    let [found] = &values(&file, &Options::default())[..] else { panic!("not one record") };
    assert_eq!(decoded(&file), [read(&file).remove(0).parsed]);
    assert_has(found, &json!({"device": "bus", "time": "2026-03-02T09:00:00Z", "lat": 48.2, "lon": -16.37}));
    assert_has(found, &fields);
}

/// A field of Protobuf that has a length.
fn field(number: u8, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&[number << 3 | 2, u8::try_from(body.len()).unwrap()], &body[..]].concat()
}

pub(super) fn gtfs_feed() -> Vec<u8> {
    let header = field(1, &[&field(1, &[b"2.0"]), &[3 << 3, 0x90, 0xa3, 0x95, 0xcd, 0x06]]);
    let position = field(
        2,
        &[
            &[0x0d],
            &48.2_f32.to_le_bytes(),
            &[0x15],
            &(-16.37_f32).to_le_bytes(),
            &[0x2d],
            &0.1_f32.to_le_bytes(),
        ],
    );
    let vehicle = field(
        4,
        &[&field(1, &[&field(5, &[b"9"])]), &position, &field(8, &[&field(1, &[b"bus"])]), &[9 << 3, 5]],
    );
    let trip_update = field(2, &[&field(1, &[b"t"]), &field(3, &[&field(1, &[])])]);
    [header, trip_update, field(2, &[&field(1, &[b"1"]), &vehicle])].concat()
}

#[test]
fn gtfs_realtime_is_the_same_in_protobuf_and_in_json() {
    let fields = json!({"id": null, "readings": {"speed": 0.1}, "attributes": {"route_id": "9", "occupancy_status": "FULL"}});
    let camel = r#"{"entity":[{"id":"t","tripUpdate":{}},{"id":"1","vehicle":{"trip":{"routeId":"9"},"occupancyStatus":"FULL",
        "position":{"latitude":48.2,"longitude":-16.37,"speed":0.1},"vehicle":{"id":"bus"}}}],"header":{"timestamp":"1772442000"}}"#;
    let snake = camel.replace("Id", "_id").replace("Status", "_status").replace("Update", "_update");
    let pascal =
        camel.replace("\"id", "\"Id").replace("\"ve", "\"Ve").replace("\"h", "\"H").replace("\"l", "\"L");
    for file in [gtfs_feed(), camel.into(), snake.into(), pascal.into()] {
        expect(&file, fields.clone());
        assert!(notes(&file, Options::default()).contains("left unread: trip updates (1)"));
    }
    assert_eq!(decoded([b"\0\0\0\0\x07\0", &gtfs_feed()[..]].concat()), decoded(gtfs_feed()));
    let twice = gtfs_feed().repeat(2);
    assert_eq!(fates(&twice[..twice.len() - 3]), "2:ok 4:malformed");
    assert_eq!(values(gtfs_feed(), &Options { encoding: "gbk".parse().ok(), ..Options::default() }).len(), 1);
}

#[test]
fn gbfs_of_either_version() {
    let docked = json!({"vehicle_id": "d", "is_reserved": false, "station_id": "s"});
    let v2 = json!({"data": {"bikes": [{"bike_id": "bus", "station_id": "s", "lat": 48.2, "lon": -16.37, "is_reserved": false}]}, "last_updated": 1772442000});
    let v3 = json!({"last_updated": "2026-03-02T09:05:00Z", "data": {"vehicles": [docked,
        {"vehicle_id": "bus", "lat": 48.2, "lon": -16.37, "is_reserved": false, "last_reported": "2026-03-02T10:00:00+01:00"}]}});
    for feed in [v2, v3] {
        expect(format!("{feed:#}"), json!({"readings": {"is_reserved": false}}));
    }
}

#[test]
fn mds_and_traccar() {
    let place = json!({"lat": 48.2, "lng": -16.37, "horizontal_accuracy": 9, "speed": 3});
    let telemetry = json!({"version": "2.0.0", "telemetry": [{"device_id": "bus", "timestamp": 1772442000000_u64, "location": place}]});
    expect(telemetry.to_string(), json!({"accuracy_m": 9.0, "attributes": {"location": {"speed": 3}}}));
    let coords = json!({"latitude": 48.2, "longitude": -16.37, "accuracy": 9});
    expect(
        json!({"device_id": "bus", "location": {"timestamp": "2026-03-02T09:00:00Z", "coords": coords}})
            .to_string(),
        json!({"accuracy_m": 9.0}),
    );
    let mut forwarded = json!({"device": {"id": 7, "uniqueId": "bus"}, "position": {"id": 0, "fixTime": "2026-03-02T09:00:00.000+00:00",
        "serverTime": "2026-03-02T09:09:00Z", "valid": true, "latitude": 48.2, "longitude": -16.37, "accuracy": 0.0,
        "attributes": {"sat": 9, "time": 1, "gateways": [{"id": "g"}]}}});
    expect(
        forwarded.to_string(),
        json!({"id": null, "accuracy_m": null, "gateways": null, "readings": {"sat": 9.0, "time": 1.0, "valid": true}}),
    );
    forwarded["position"]["valid"] = json!(false);
    assert!(fault(forwarded.to_string(), &Options::default()).contains("`valid` says that the fix failed"));
}

pub(super) const SIRI: &str = "<s:Siri xmlns:s='x'><s:VehicleMonitoringDelivery>\n<s:VehicleActivity>\
    <s:RecordedAtTime>2026-03-02T10:00:00+01:00</s:RecordedAtTime><s:MonitoredVehicleJourney>\
    <s:MonitoredCall><s:VehicleLocationAtStop><s:Latitude>1</s:Latitude></s:VehicleLocationAtStop></s:MonitoredCall>\
    <s:VehicleLocation><s:Longitude>-16.37</s:Longitude><s:Latitude>48.2</s:Latitude></s:VehicleLocation>\
    <s:Bearing>90</s:Bearing><s:VehicleRef>bus</s:VehicleRef></s:MonitoredVehicleJourney></s:VehicleActivity>\n\
    </s:VehicleMonitoringDelivery></s:Siri>";

#[test]
fn siri_as_xml_and_as_json() {
    let journey = json!({"VehicleRef": {"value": "bus"}, "Bearing": 90, "VehicleLocation": {"Latitude": 48.2, "Longitude": -16.37}});
    let activity = json!({"RecordedAtTime": "2026-03-02T09:00:00Z", "MonitoredVehicleJourney": journey});
    let lite = json!({"Siri": {"ServiceDelivery": {"VehicleMonitoringDelivery": [{"VehicleActivity": [activity]}]}}});
    for file in [SIRI.to_owned(), lite.to_string()] {
        expect(file, json!({"readings": {"Bearing": 90.0}}));
    }
    assert_eq!(fates(SIRI.replace("</s:Siri>", "")), "2:ok 3:malformed");
    assert!(
        fault(SIRI.replace("<s:Bearing>", &"<a>".repeat(40)), &Options::default()).contains("limit of 32")
    );
}

#[test]
fn osmand_bare_or_in_a_log() {
    for line in [
        "id=bus&timestamp=1772442000&lat=48.2&lon=-16.37&batt=71",
        "/?deviceid=b%75s&timestamp=2026-03-02T10:00:00+01:00&location=48.2,-16.37&batt=71",
        "::1 - - [02/Mar/2026] \"GET /?lat=48.2&lon=-16.37&batt=71&timestamp=1772442000000&id=bus HTTP/1.1\" 200 0",
    ] {
        expect(line, json!({"id": null, "readings": {"batt": 71.0}}));
    }
    assert_eq!(
        fates("id=a&timestamp=1772442000&lat=1&lon=1&valid=false\nhello"),
        "1:missing_field 2:malformed"
    );
}

pub(super) fn nmea(bodies: &[&str]) -> String {
    let line =
        |body: &&str| format!("\\s:bus*00\\${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte));
    bodies.iter().map(line).collect()
}

pub(super) const GGA: &str = "GNGGA,090000.00,4812.0000,N,01622.2000,W,1,08,0.9,171.0,M,,M,,";
pub(super) const RMC: &str = "GPRMC,090000.00,A,4812.0000,N,01622.2000,W,1.5,,020326,,,A";

#[test]
fn nmea_sentences_of_one_instant_are_one_fix() {
    let file = nmea(&[GGA, "GPGSV,1,1,00", RMC, "GPGST,090000.00,1,1,1,0,3.0,4.0,9"]);
    let readings = json!({"satellites": 8.0, "hdop": 0.9, "altitude_m": 171.0, "speed_knots": 1.5});
    expect(&file, json!({"accuracy_m": 5.0, "readings": readings}));
    assert_eq!(notes(&file, Options::default()), "left unread: GSV sentences (1)");

    let at = |sentence: &str, time| sentence.replace("090000.00", time);
    let night = nmea(&[
        &at(GGA, "235958"),
        &at(RMC, "235959"),
        &at(GGA, "000000"),
        &at(RMC, "000001").replace(",A,", ",V,"),
    ]);
    assert_eq!(fates(&night), "1:missing_field 2:ok 3:ok 4:missing_field");
    assert_eq!(read(&night)[2].parsed.as_ref().unwrap().time.to_string(), "2026-03-03T00:00:00Z");
    assert!(fault(nmea(&[RMC]).replace("4812", "4813"), &Options::default()).contains("checksum"));
    assert!(fault(format!("${RMC}"), &Options::default()).contains("--default-device"));
}

#[test]
fn records_are_found_in_nested_lists_and_under_a_list_of_names() {
    let point = json!({"time": 1772442000, "lat": 48.2, "lon": -16.37});
    for document in [
        json!({"device": "bus", "points": [point]}),
        json!([["device", "time", "lat", "lon"], ["bus", 1772442000, 48.2, -16.37]]),
        json!({"features": [{"attributes": {"device": "bus", "time": 1772442000}, "geometry": {"x": -16.37, "y": 48.2}}]}),
        json!({"device": "bus", "attributes": point}),
        json!({"response": {"fleet": [{"id": "bus", "track": [point]}]}}),
        json!({"station": "bus", "lat": 48.2, "lon": -16.37, "series": [{"time": 1772442000}]}),
        json!({"timestamp": 1772442000, "data": [{"device": "bus", "lat": 48.2, "lon": -16.37}]}),
        json!({"results": [{"series": [{"tags": {"device": "bus"}, "values": [[1772442000, 48.2, -16.37]], "columns": ["time", "lat", "lon"]}]}]}),
        json!({"schema": {}, "payload": {"op": "c", "source": {}, "after": {"device": "bus", "time": 1772442000, "lat": 48.2, "lon": -16.37}}}),
    ] {
        expect(document.to_string(), json!({}));
        expect(format!("{document:#}"), json!({}));
    }
    let states = r#"{"time":1772442000,"states":[["bus",-16.37,48.2],["van"]]}"#;
    let records = try_read(states, &mapped("device=1 lon=2 lat=3")).unwrap();
    assert_eq!(records[0].parsed.as_ref().unwrap().lat, Some(48.2));
    assert!(records[1].parsed.as_ref().unwrap_err().detail.contains("list of 3 values"));
}

#[test]
fn a_document_may_be_far_longer_than_a_record_and_a_broken_item_costs_no_other() {
    let items = [r#"{"device":"a","lat":1,"lon":2}"#; 60_000].join(",\n");
    let records = read(format!(
        "{{\"data\":{{\"vehicles\":[\n{items},\n{{\"device\":oops}}]}},\"last_updated\":1772442000}}"
    ));
    assert_eq!(records.iter().filter(|read| read.parsed.is_ok()).count(), 60_000);
    let last = &records[60_000];
    assert_eq!((last.line, &last.original[..]), (60_002, &b"{\"device\":oops}"[..]));
}

#[test]
fn a_format_that_is_not_read_is_named() {
    for (file, name) in [
        (&b"<?xml version='1.0'?>\n<!-- a > b -->\n<kml:kml/>"[..], "KML"),
        (b"<!DOCTYPE html><html>", "a web page"),
        (b"SQLite format 3\0\n{\"device\":1}\n", "SQLite"),
        (b"\xd0\xcf\x11\xe0\0\ndevice,time,lat,lon\n", ".xls"),
        (b"PAR1\x15\0", "Parquet"),
        (b"[TITLE]\nnet\n", "EPANET"),
        (b"!AIVDM,1,1,,A,13u?etPv2;0n:dDPwUM1U1Cb069D,0*24\n", "AIS"),
    ] {
        let message = try_read(file, &Options::default()).unwrap_err().to_string();
        assert!(message.contains(name) && !message.contains("--map"), "{message}");
    }
    assert_eq!(fates("PAR1,device,time,lat,lon\n1,a,1772442000,1,1"), "2:ok");
}

//! What stands beside a value, and what must not be misread in silence.

use serde_json::json;

use super::*;

const TIME: &str = "2026-03-02T09:00:00Z";

/// The notification of a table with these columns and cells after the device's.
#[track_caller]
fn row(header: &str, cells: &str, options: &Options) -> Value {
    values(format!("device;{header}\na;{cells}"), options).remove(0)
}

fn record(members: Value) -> String {
    let mut record = json!({"device": "a", "time": TIME});
    record.as_object_mut().unwrap().extend(members.as_object().unwrap().clone());
    record.to_string()
}

#[test]
fn every_spelling_is_the_same_place() {
    for (header, cells, map) in [
        ("lat;NS;lon;EW", "33.45;S;70.66;w", ""),
        ("Latitude;GPSLatitudeRef;Longitude;GPSLongitudeRef", "-33.45;South;70.66;West", ""),
        ("Latitude (°S);Longitude (deg W)", "33.45;70.66", ""),
        ("lat;lat_dir;lon;lon_dir", "3327.0000;S;07039.6000;W", ""),
        ("lat;d1;lon;d2", "33.45;S;70.66;W", ""),
        ("lat;lon", "33°27′S;W 70 39,6", ""),
        ("lat;lon", "-33:27:00;70d39m36sW", ""),
        ("location", "70°39'36\"W, 33°27'S", ""),
        ("location", "S33 27.0 W070 39.6", ""),
        ("location", "1 Mill Lane POINT (-70.66 -33.45)", ""),
        ("lnglat", "-70.66, -33.45", ""),
        ("geom", "0101000020E61000000AD7A3703DAA51C09A99999999B940C0", ""),
        ("latE6;lngE6", "-33450000;-70660000", ""),
        ("lat;lon", "-334500000;-706600000", ""),
        ("y;x", "-3345;7066", "lat=y/100 lon=x/-100"),
        ("d;m;s;lon", "33;27;S;-70.66", "lat=d+m+s"),
    ] {
        let found = row(&format!("time;{header}"), &format!("{TIME};{cells}"), &mapped(map));
        assert_eq!((&found["lat"], &found["lon"]), (&json!(-33.45), &json!(-70.66)), "{header}: {cells}");
    }
}

#[test]
fn a_key_tells_the_order_of_its_pair_or_the_user_must() {
    let swapped = Options { coordinates: Some(Coordinates::Swapped), ..Options::default() };
    for (members, options) in [
        (json!({"lat_lng": [48.2, 16.37]}), &Options::default()),
        (json!({"latlng": [48.2, 16.37]}), &swapped),
        (json!({"gps": [48.2, 16.37]}), &swapped),
        (json!({"location": [16.37, 48.2]}), &Options::default()),
        (json!({"fix": {"lonLat": [16.37, 48.2]}, "home": {"lat": 1, "lon": 1}}), &Options::default()),
    ] {
        assert_eq!(values(record(members.clone()), options)[0]["lat"], 48.2, "{members}");
    }
}

#[test]
fn what_may_be_misread_is_rejected_with_its_cause() {
    let place = json!({"lat": 1, "lon": 2});
    for (members, words) in [
        (json!({"gps": [48.2, 16.37]}), "--coordinates swapped"),
        (json!({"lat": "16°E", "lon": "48°N"}), "--coordinates swapped"),
        (json!({"lat": 1, "lon": 2, "device": 3.56e20}), "put it in quotes"),
        (json!({"lat": 91, "lon": 181}), "no position"),
        (json!({"lat": 5339000, "lon": 601000}), "map projection"),
        (json!({"a": place, "b": place}), "may be `a` or `b`"),
        (json!({"pickup_latitude": 1}), "--map lat=COLUMN"),
        (json!({"lat": 1, "lon": 2, "gps_fix": 0}), "`gps_fix` says that the fix failed"),
        (json!({"gps": {"lat": 1, "lon": 2, "valid": false}}), "the fix failed"),
        (json!({"lat": 1, "lon": 2, "time": "1.77244E+12"}), "spreadsheet"),
    ] {
        let detail = fault(record(members), &Options::default());
        assert!(detail.contains(words), "{detail}");
    }
    let flagged = record(json!({"lat": 1, "lon": 2, "valid": false, "gps_status": 0}));
    assert_eq!(values(flagged, &mapped("readings.ok=valid"))[0]["lat"], 1.0);
}

#[test]
fn every_layout_is_the_same_instant() {
    let in_vienna = Options { timezone: "Europe/Vienna".parse().ok(), ..Options::default() };
    for (header, cells, options) in [
        ("Date Time, GMT-05:00", "2026-03-02 04:00", &Options::default()),
        ("time (UTC+5:30)", "2026-03-02 14:30", &in_vienna),
        ("time [Europe/Vienna]", "2026-03-02 10:00", &Options::default()),
        ("timestampUtc", "2026-03-02 09:00", &in_vienna),
        ("time (not UTC)", "2026-03-02 10:00", &in_vienna),
        ("time;utc_offset", "2026-03-02 01:00;-8", &Options::default()),
        ("time;timezone", "2026-03-02 10:00;Europe/Vienna", &Options::default()),
        ("date;hour", "2026-03-02;10", &in_vienna),
        ("date;heure", "2026-03-02;09:00-10:00", &in_vienna),
        ("date;time", "2026-03-02;10", &in_vienna),
        ("date;hour;min;max", "2026-03-02;10;4;9", &in_vienna),
        ("Date GMT;Time Local", "2026-03-02;10:00", &in_vienna),
        ("t_utc_minus_8", "2026-03-02 01:00", &mapped("time=t_utc_minus_8")),
        ("date;Hour (UTC);minute", "2026-03-02T00:00:00.000;8;60", &in_vienna),
        ("date;hour;tz", "2026-03-01;24;-09:00", &Options::default()),
        ("date;Time GMT", "20260302;09:00", &Options::default()),
        ("date;time", "46083;100000", &in_vienna),
        ("year;month;day;hour", "2026;3;2;10", &in_vienna),
        ("time;hour", "2026-03-02 10:00;3", &in_vienna),
        ("time;hour", "1772442000;3", &in_vienna),
        ("time;hour", "20260302T090000Z;3", &in_vienna),
        ("a;b", "2026-03-02;09:00Z", &mapped("time=a+b")),
    ] {
        assert_eq!(
            row(&format!("{header};lat;lon"), &format!("{cells};1;2"), options)["time"],
            TIME,
            "{header}"
        );
    }
    let table = "device,time (UTC 8),lat,lon\na,2026-03-02 10:00,1,2";
    assert!(fault(table, &Options::default()).contains("--timezone"));
    assert!(fault(table.replace("time (UTC 8)", "outcome"), &mapped("time=outcome")).contains("--timezone"));
}

fn uplink(payload: Value) -> String {
    json!({"deviceInfo": {"devEui": "d"}, "time": TIME, "object": payload, "rxInfo": [{"gatewayId": "g"}]})
        .to_string()
}

#[test]
fn a_payloads_claim_is_read_or_its_absence_is_explained() {
    let pairs = json!([{"name": "Latitude", "value": 48.2}, {"name": "Longitude", "value": 16.37}]);
    for payload in [
        json!({"LON": 1, "latitude": 48.2, "longitude": 16.37}),
        json!({"last_fix": {"lat": 1, "lon": 1}, "gps": "48.2,16.37"}),
        json!({"data": pairs}),
        json!({"fixes": [{"lat": 48.2, "lon": 16.37}]}),
        json!({"gps_latitude_e7": 482000000, "gps_longitude_e7": 163700000}),
    ] {
        assert_has(&values(uplink(payload), &Options::default())[0], &json!({"lat": 48.2, "lon": 16.37}));
    }
    for (payload, words) in [
        (json!({"lat": 0, "lon": 0}), "placeholder"),
        (json!({"lat": 91, "lon": 181}), "placeholder"),
        (json!({"gnss": {"lat": 1, "lon": 2}, "gnss_valid": false}), "`gnss_valid` says that the fix failed"),
        (json!({"fixes": [{"lat": 1, "lon": 2}, {"lat": 3, "lon": 4}]}), "`fixes` is kept as an attribute"),
        (json!({"pos": {"x": 1.5, "y": 2.5}}), "`pos.x` is not read as the position"),
        (json!({"tag_lat": 1, "tag_lon": 2}), "`tag_lat` is not read as the position"),
    ] {
        assert_eq!(values(uplink(payload.clone()), &Options::default())[0]["lat"], Value::Null);
        assert!(notes(uplink(payload.clone()), Options::default()).contains(words), "{payload}");
    }
    assert!(fault(uplink(json!({"lon": 16.37})), &Options::default()).contains("half a position"));
    assert_eq!(
        values(uplink(json!({"latitude": 48.2, "x": 1})), &mapped("lon=object.x lat=object.latitude"))[0]["lon"],
        1.0
    );
    assert_eq!(notes(uplink(json!({"LON": 1, "long": 0, "position": "1 5"})), Options::default()), "");
}

#[test]
fn rows_of_one_message_are_joined_in_any_order() {
    let rows = [
        "a,1772442000,g1,-99,1.5,7,1,2",
        "b,1772442000,g1,-70,9,7,1,2",
        "a,1772442000,g2,-80,6,7,3,4",
        "a,1772442000,g2,-80,6,8,3,4",
    ];
    let table = |order: [usize; 4]| {
        let rows = order.map(|row| rows[row]).join("\n");
        let mut records =
            values(format!("device,time,gateway_id,rssi,snr,t,gw_lat,gw_lon\n{rows}"), &Options::default());
        records.sort_by_key(|record| (record["device"].to_string(), record["readings"]["t"].to_string()));
        records
    };
    let gateways = json!([{"id": "g2", "rssi": -80.0, "lat": 3.0, "lon": 4.0}, {"id": "g1", "rssi": -99.0, "lat": 1.0, "lon": 2.0}]);
    assert_eq!((table([0, 1, 2, 3]).len(), &table([0, 1, 2, 3])[0]["gateways"]), (3, &gateways));
    assert_eq!(table([0, 1, 2, 3]), table([3, 2, 1, 0]));
}

#[test]
fn each_doubt_is_noted_once_with_its_count() {
    let table = |header: &str, rows: &[&str]| {
        rows.iter()
            .fold(format!("lat,lon,time,{header}"), |table, row| format!("{table}\n1,2,1772442000,{row}"))
    };
    let slow = format!("{GOOD}\n{}", GOOD.replace("2026-03-01", "2006-07-16"));
    for (file, start, end) in [
        (table("device", &["007", "7", "07"]), "`007` and `7` are taken for two senders", "(2 records)"),
        (table("device", &["7.0"]), "the name `7.0` keeps", "(1 record)"),
        (
            table("device,imei", &["a,1", "a,2"]),
            "`a` is taken for one sender",
            "--map device=imei (1 record)",
        ),
        (table("device,imei", &["a,1", "b,1"]), "`a` and `b` have the same `imei`", "(1 record)"),
        (table("device", &["\"3,56E+14\""]), "the name `3,56E+14`", "(1 record)"),
        (table("device,pm", &["a,-999", "a,65535", "a,-98"]), "the reading `pm` is left out", "(2 records)"),
        (GOOD.replace('}', r#","readings":{},"extra":1}"#), "left unread: `extra`", "(1)"),
        (record(json!({"lat": "1", "lon": "2", "pm": "12"})), "`pm` is a number in quotes", "(1 record)"),
        (
            record(json!({"lat": 1, "lon": 2, "time": "2006-07-17T09:00Z", "received_at": TIME})),
            "a clock is 1,024 weeks behind",
            "(1 record)",
        ),
        (
            "device,date (UTC),lat,lon\na,2026-03-02,1,2".to_owned(),
            "`date (UTC)` has no time of day",
            "(1 record)",
        ),
        (slow, "the clock of `a` seems 1,024 weeks slow", "(1 record)"),
    ] {
        let notes = notes(file, Options::default());
        assert!(notes.starts_with(start) && notes.ends_with(end) && !notes.contains('\n'), "{notes}");
    }
    let years: String = (2004..2027).map(|year| GOOD.replace("2026", &year.to_string()) + "\n").collect();
    assert_eq!(notes(years + &GOOD.replace("2026-03-01", "2006-07-16"), Options::default()), "");
    assert_eq!(notes(GOOD, mapped("readings.x=nosuch")), "--map finds no `nosuch` for `x` (1 record)");
    let keys: String =
        (0..500).map(|key| GOOD.replace('}', &format!(",\"readings\":{{}},\"k{key}\":1}}\n"))).collect();
    assert!(
        notes(keys, Options::default()).ends_with("`k99` (1)\nonly the first 100 notes of a kind are kept")
    );
}

#[test]
fn columns_and_the_files_name_are_joined() {
    let file = "a,b,a+b,time,lat,lon\n1,2,3,1772442000,1,2\n1,,3,1772442000,1,2";
    let devices = |map| {
        let device =
            |read: Read| read.parsed.map_or_else(|fault| fault.kind.code().to_owned(), |it| it.device.into());
        try_read(file, &mapped(map)).unwrap().into_iter().map(device).collect::<Vec<_>>()
    };
    assert_eq!(devices("device=b+a"), ["2/1", "missing_field"]);
    assert_eq!(devices("device=a+b"), ["3", "3"]);
    assert_eq!(devices("device=@file+a")[0], "folder/ride.1.x/1");
}

//! Tables in their dialects.

use serde_json::json;

use super::*;

const HEADER: &str = "device,time,lat,lon";
const ROW: &str = "a,1772359200,42.2,-8.7";

#[test]
fn every_dialect_gives_the_same_record() {
    let clean = json!({"device": "café", "time": "2026-03-01T10:00:00Z", "lat": 42.2, "lon": -8.7,
        "accuracy_m": 5.0, "readings": {"db": 64.5}, "attributes": {"code": "007"}});
    for file in [
        "device,time,lat,lon,accuracy_m,db,code\ncafé,1772359200,42.2,-8.7,5,64.5,007",
        "sep=;\r\nDevice ID;Timestamp;Latitude (°);Longitude (°);Accuracy;db;code;\r\ncafé;1772359200000;42,2;-8,7;5;64,5;007;\r\n;;;\r\n",
        "Export of time and position\nDevice:,café\nDate,Time\n\n\"code\", db, hacc, lng, lat, ts, sensor_id\n007, \"64,5\", 5, -8.7, 42.2, 2026-03-01 11:00+01, café \n",
        "device\tdate\ttime (UTC)\twkt\taccuracy\tdb\tcode\tempty\rcafé\t01.03.2026\t10:00\tPOINT (-8.7 42.2)\t5\t64.5\t007\tn/a\r",
        "# id|time|location|accuracy|readings|attributes.code\ncafé|1772359200|42.2, -8.7|5|\"{\"\"db\"\":\n64.5}\"|007\n# end",
    ] {
        let windows = encoding_rs::WINDOWS_1252.encode(file).0.into_owned();
        for bytes in [
            file.into(),
            format!("\u{feff}{file}").into(),
            windows,
            utf16(file),
            utf16(file)[2..].into(),
            gzip(file),
        ] {
            assert_eq!(values(bytes, &Options::default()), std::slice::from_ref(&clean), "{file}");
        }
    }
}

#[test]
fn a_bad_row_is_rejected_alone() {
    let long = format!("a,1772359200,42.2,{}", "9".repeat(2 << 20));
    for (bad, kind) in [
        ("a,1772359200,42.2", "malformed"),
        ("a,1772359200,42,2,-8,7", "malformed"),
        ("\"a,1772359200,42.2,-8.7", "malformed"),
        ("a,1772359200,north,-8.7", "malformed"),
        ("a,1772359200,inf,-8.7", "malformed"),
        (GOOD, "malformed"),
        (",1772359200,42.2,-8.7", "missing_field"),
        ("a,2026-03-01 10:00,42.2,-8.7", "ambiguous"),
        (&long, "oversized"),
    ] {
        let file = format!("{HEADER}\n{bad}\n{ROW}\n\n{HEADER}\n\"b\",1772359200,1,1\n");
        assert_eq!(fates(&file), format!("2:{kind} 3:ok 6:ok"), "{bad:.40}");
        assert!(bad.as_bytes().starts_with(&read(&file)[0].original));
    }
}

#[test]
fn a_row_that_a_broken_gzip_cuts_short_is_not_believed() {
    let packed = gzip(format!("{HEADER}\n{}", format!("{ROW}5\n").repeat(20)));
    for (lost_bytes, good_rows) in [(1, 20), (8, 20), (10, 19)] {
        let records = read(&packed[..packed.len() - lost_bytes]);
        assert_eq!(records.len(), good_rows + 1);
        assert!(records[..good_rows].iter().all(|read| read.parsed.as_ref().unwrap().lon == Some(-8.75)));
        assert!(records[good_rows].parsed.as_ref().unwrap_err().detail.contains("cut short"));
    }
}

#[test]
fn one_date_settles_the_order_for_the_others() {
    let file = |second| format!("{HEADER}\na,01/02/2024 10:00Z,1,1\na,{second} 10:00Z,1,1\n");
    assert_eq!(values(file("13/02/2024"), &Options::default())[0]["time"], "2024-02-01T10:00:00Z");
    assert_eq!(values(file("02/13/2024"), &Options::default())[0]["time"], "2024-01-02T10:00:00Z");
    assert_eq!(fates(file("02/02/2024")), "2:ambiguous 3:ok");
}

#[test]
fn another_code_page_needs_its_flag() {
    let file = encoding_rs::WINDOWS_1251.encode(&format!("{HEADER}\nМосква,1772359200,1,1")).0.into_owned();
    assert!(read(&file)[0].parsed.as_ref().unwrap_err().detail.contains("--encoding"));
    let options = Options { encoding: "cp1251".parse().ok(), ..Options::default() };
    assert_eq!(values(file, &options)[0]["device"], "Москва");
}

#[test]
fn columns_are_mapped_by_name_or_number() {
    let expected = values(GOOD, &Options::default());
    assert_eq!(
        values(format!("wer,wann,b,l\n{ROW}"), &mapped("device=Wer time=wann lat=b longitude=l")),
        expected
    );
    assert_eq!(values(ROW, &mapped("device=1 time=2 lat=3 lon=4")), expected);
    assert!("devcie=a".parse::<Mapping>().unwrap_err().contains("readings.NAME"));
}

#[test]
fn text_is_a_reading_only_in_the_judged_column() {
    let options = Options { reading: Some("traffic".into()), ..Options::default() };
    let record = values(format!("{HEADER},Traffic,note\n{ROW},jam,hello"), &options).remove(0);
    assert_eq!(
        (&record["readings"], &record["attributes"]),
        (&json!({"traffic": "jam"}), &json!({"note": "hello"}))
    );
}

#[test]
fn a_named_reading_is_a_number_wherever_it_can_be() {
    let json = GOOD.replace('}', r#","level":"64.5"}"#);
    for file in [format!("{HEADER},level\n{ROW}°,64.5 dB\n# a, b, c, d, e"), json] {
        assert_eq!(values(&file, &mapped("readings.db=level"))[0]["readings"], json!({"db": 64.5}), "{file}");
    }
}

#[test]
fn a_table_that_cannot_be_used_says_what_it_lacks() {
    for (file, words) in [
        ("bus,time,lat,lon\n", "--map device=COLUMN"),
        ("device,zeit,lat,lon\n", "--map time=COLUMN (its columns are device, zeit, lat, lon)"),
        ("device,time,lat,x\n", "--map lon=COLUMN"),
        ("device,time,lat,lat,lon\n", "two columns are called `lat`"),
        ("a;b;c\n1;2;3\n", "its columns (a, b, c)"),
        ("BZh91AY", "bzip2"),
        ("graph\n[\nnode\n[\n", "it is not JSON"),
    ] {
        let message = try_read(file, &Options::default()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

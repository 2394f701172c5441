//! `geocert inspect`.

use crate::harness::Scratch;

#[track_caller]
fn assert_holds(output: &str, lines: &[&str]) {
    let squeezed =
        output.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect::<Vec<_>>();
    for line in lines {
        assert!(squeezed.iter().any(|it| it.starts_with(line)), "no {line:?} in:\n{output}");
    }
}

#[test]
fn it_shows_how_a_table_is_read_and_its_settings_work() {
    let scratch = Scratch::new();
    let row =
        |n: i32| format!("b{};{};48,2{:02};16,37;{};0;x\n", n % 3, 1_772_442_000 + 30 * (n / 3), n, 40 + n);
    let rows: String = (0..30).rev().map(row).collect();
    scratch.write(
        "in.csv",
        format!("Bus ID;Epoch;Latitude;Longitude;\"L\"\"eq\";battery;\n{rows}b0;never;1;1;1;1;\n"),
    );
    let output = scratch.run("inspect in.csv").succeeded().stdout;
    assert_holds(
        &output,
        &[
            "(format) table",
            "device Bus ID 31",
            "time Epoch",
            "lat Latitude",
            "note: left unread: column 7, which has no name (30)",
            "records 31, of which 1 rejected",
            "devices 3",
            "time 2026-03-02T09:00:00Z to 2026-03-02T09:04:30Z (4.5 min)",
            "interval 30 s",
            "area lat 48.20000 to 48.22900, lon 16.37000 to 16.37000 (0.0 km east by 3.2 km north)",
            r#"{"device":"b2","time":"2026-03-02T09:04:30Z","lat":48.229"#,
            "report_interval_s = 30",
            r#"reading = "L\"eq""#,
            "bins = [47.0, 55.0, 62.0]",
        ],
    );
    scratch.write("city.toml", &output[output.find("# Settings").unwrap()..]);
    assert_eq!(scratch.run("certify in.csv --config city.toml").records().len(), 30);
}

#[test]
fn it_shows_the_paths_in_json_even_if_no_record_is_usable() {
    let scratch = Scratch::new();
    scratch.write(
        "in.json",
        r#"{"stops":[{"a":1}],"fleet":{"buses":[{"nr":"7","ts":1772442000,"at":{"lat":48.2,"lon":16.37}}]}}"#,
    );
    let done = scratch.run("inspect in.json");
    assert_holds(
        &done.stdout,
        &[
            "(list of records) buses",
            "time ts",
            "position at",
            "attributes.nr nr",
            "note: left unread: `stops` (1)",
        ],
    );
    done.failed(1, "--map device=COLUMN");
}

//! A bare GPS feed, from `certify` to its summary, its map and its views.

use geocert_pipeline::kafka::Topic;
use serde_json::{Value, json};

use crate::broker::{Broker, Need};
use crate::harness::{Finished, Scratch, source};

/// Three buses are spoofed for two minutes, one has two spikes, and a tram loses its longitude once.
fn fleet() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("fleet.csv", source("examples/fleet.csv"));
    scratch
}

fn sql(scratch: &Scratch, query: &str) -> String {
    Finished::of(scratch.command("sql --tables tables --format csv").arg(query)).succeeded().stdout
}

#[test]
fn the_summary_and_a_view_rank_the_worst_gps_alike() {
    let scratch = fleet();
    let summary = scratch.run("certify fleet.csv --tables tables").succeeded().stderr;
    let ranking = "worst GPS, of 5 with bad fixes:\n  4 bus-07: 4 spoofed_area\n  4 bus-12: 4 spoofed_area\n  \
                   4 bus-23: 4 spoofed_area\n  2 bus-31: 2 gps_spike\n  1 tram-2: 1 zero_coordinate\n";
    assert!(summary.ends_with(ranking), "{summary}");
    assert_eq!(
        sql(
            &scratch,
            "select rank, device, bad_fixes, fixes, spikes, spoofed, zeroed from worst_gps order by 1"
        ),
        "rank,device,bad_fixes,fixes,spikes,spoofed,zeroed\n1,bus-07,4,12,0,4,0\n2,bus-12,4,12,0,4,0\n\
         3,bus-23,4,12,0,4,0\n4,bus-31,2,12,2,0,0\n5,tram-2,1,12,0,0,1\n"
    );
}

#[test]
fn spoofing_at_another_time_or_place_is_another_event() {
    let scratch = fleet();
    let feed = scratch.read("fleet.csv");
    scratch.write("later.csv", feed.replace("T08:", "T11:"));
    scratch.write("north.csv", feed.replace(",42.", ",43.").replace("bus-", "van-").replace("tram-", "cab-"));
    scratch.run("certify fleet.csv later.csv north.csv --tables tables").succeeded();
    let query = "select event, started, ended, devices, fixes, device_names[1] as first, round(lat, 2) as lat, \
                 round(lon, 2) as lon, round(believed_lon, 2) as believed from spoofed_areas order by 1";
    assert_eq!(
        sql(&scratch, query),
        "event,started,ended,devices,fixes,first,lat,lon,believed\n\
         1,2026-03-01T08:02:30Z,2026-03-01T08:04:04Z,3,12,bus-07,42.23,-8.63,-8.73\n\
         2,2026-03-01T08:02:30Z,2026-03-01T08:04:04Z,3,12,van-07,43.23,-8.63,-8.73\n\
         3,2026-03-01T11:02:30Z,2026-03-01T11:04:04Z,3,12,bus-07,42.23,-8.63,-8.73\n"
    );
}

#[test]
fn the_map_has_every_fix_once_and_no_line_through_a_spike() {
    let scratch = fleet();
    scratch.run("certify fleet.csv --tracks map.geojson").succeeded();
    let map: Value = serde_json::from_str(&scratch.read("map.geojson")).unwrap();
    let features = map["features"].as_array().unwrap();
    assert_eq!(features.iter().map(|it| it["properties"]["fixes"].as_u64().unwrap()).sum::<u64>(), 60);
    let drawn = |device: &str| -> Value {
        let own = features.iter().filter(|it| it["properties"]["device"] == device);
        own.map(|it| json!([it["geometry"]["type"], it["properties"]["fixes"], it["properties"]["stroke"]]))
            .collect()
    };
    assert_eq!(
        drawn("bus-31"),
        json!([["Point", 1, "#ff8a3d"], ["Point", 1, "#ff8a3d"], ["LineString", 10, "#77828f"]])
    );
    assert_eq!(drawn("bus-07"), json!([["LineString", 4, "#ff8a3d"], ["LineString", 8, "#77828f"]]));
}

#[test]
fn the_map_overwrites_no_other_file_of_the_run() {
    let scratch = fleet();
    scratch.run("certify fleet.csv --tracks ./fleet.csv").failed(2, "--tracks would overwrite the input");
    scratch.run("certify fleet.csv --tracks out --rejected out").failed(2, "name the same file");
    scratch.run("certify fleet.csv --tracks no/map").failed(1, "cannot write no/map");
    assert_eq!(scratch.read("fleet.csv"), source("examples/fleet.csv"));
}

#[test]
fn kafka_gives_the_same_outcomes_as_the_file_which_has_them_in_time_order() {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let scratch = fleet();
    let mut expected = scratch.run("certify fleet.csv").records();
    assert!(expected.is_sorted_by_key(|outcome| outcome["time"].as_str()));
    scratch.run(&format!("topics create {} --partitions 3", broker.flags())).succeeded();
    broker.produce(expected.iter().map(|it| {
        let fix = json!({"device": it["device"], "time": it["time"], "lat": it["lat"], "lon": it["lon"]});
        (Topic::Raw, it["device"].to_string(), fix.to_string())
    }));
    scratch.run(&format!("run {} --drain", broker.flags())).succeeded();
    // A stable sort, so each device's outcomes must have come in order.
    let mut streamed = broker.records("outcomes");
    for outcomes in [&mut expected, &mut streamed] {
        outcomes.sort_by_key(|it| it["device"].to_string());
    }
    assert_eq!(streamed, expected);
}

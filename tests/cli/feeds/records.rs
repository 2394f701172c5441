//! What of a feed becomes a record.

use flate2::Compression;
use flate2::read::GzEncoder;
use serde_json::{Value, json};

use super::mock::{Mock, answer};
use super::serve;
use crate::harness::{Scratch, source};
use crate::phones::rows;
use crate::service::Server;

const START_S: usize = 1_772_442_000;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    std::io::copy(&mut GzEncoder::new(bytes, Compression::fast()), &mut packed).unwrap();
    packed
}

/// The file's time moves on at each poll. One bike is parked, one goes and comes back, and more than carry their
/// bytes into a rejection have no position.
fn bikes(poll: usize) -> Value {
    let bike =
        |id: &str, lat: f64, lon: f64| json!({"bike_id": id, "lat": lat, "lon": lon, "is_reserved": false});
    let mut bikes =
        vec![bike("parked", 60.17, 24.94), bike("ridden", if poll == 1 { 60.171 } else { 60.17 }, 24.95)];
    bikes.extend((0..120).map(|number| bike(&format!("lost-{number}"), 0.0, 0.0)));
    bikes.rotate_left(poll % 100);
    // The operator's server sometimes lists nothing.
    bikes.retain(|_| poll != 3);
    json!({"last_updated": START_S + 60 * poll, "ttl": 0, "data": {"bikes": bikes}})
}

#[test]
fn a_parked_bike_and_a_bad_record_are_stored_once_through_polls_and_a_kill() {
    let mock = Mock::start(|request| match &*request.target {
        "/gbfs.json" => {
            let link =
                |name| json!({"name": name, "url": format!("http://{}/{name}", request.headers["host"])});
            let data = json!({"fi": {"feeds": [link("station_status"), link("free_bike_status")]}});
            answer("200 OK", json!({"last_updated": START_S, "ttl": 3600, "data": data}).to_string())
        }
        _ => answer("200 OK\ncontent-encoding: gzip", gzip(bikes(request.number).to_string().as_bytes())),
    });
    let scratch = Scratch::new();
    let feeds = [("bikes", format!("{}/gbfs.json", mock.url), "")];
    let server = Server::start(serve(&scratch, &feeds), &scratch);
    mock.await_requests("/free_bike_status", 7);
    let count = |result| server.metric(&format!("feed_records_total{{feed=\"bikes\",result=\"{result}\"}}"));
    assert_eq!([count("new"), count("rejected"), server.metric("feed_up")], [4.0, 120.0, 1.0]);
    assert!(count("unchanged") >= 486.0);
    assert_eq!((mock.requests("/gbfs.json").len(), server.log().matches("feed `bikes`").count()), (1, 1));

    drop(server);
    let polls = mock.requests("/free_bike_status").len();
    let server = Server::start(serve(&scratch, &feeds), &scratch);
    mock.await_requests("/free_bike_status", polls + 3);
    server.terminate();
    let query = "select device, count(*) from outcomes group by 1 \
        union all select source || ': ' || reason, count(*) from rejected group by 1 order by 1";
    assert_eq!(rows(&scratch, query), ["bikes/parked,1", "bikes/ridden,3", "feed bikes: zero_position,120"]);
}

#[test]
fn each_feed_has_its_own_devices_flags_and_trust() {
    let mock = Mock::start(|request| {
        // A vehicle with a time of its own reports anew from the same place. Its next stop is no news.
        let (minute, stop) = (request.number.min(1), request.number);
        answer(
            "200 OK",
            match &*request.target {
                "/gtfs" => source("tests/inputs/gtfs-rt-feed.json"),
                "/csv" => format!("Wagen;Zeit;lat;lon;stop\n7;02/03/2026 10:0{minute};48,2;16,37;s{stop}\n"),
                _ => json!({"time": START_S, "lat": 48.2, "lon": 16.37}).to_string(),
            },
        )
    });
    let (scratch, url) = (Scratch::new(), |path| format!("{}{path}", mock.url));
    let table = "map = ['device=Wagen', 'time=Zeit']\ntimezone = 'Europe/Vienna'\ndate_order = 'dmy'";
    let feeds = [
        ("trams", url("/csv"), table),
        ("buses", url("/gtfs"), ""),
        ("coaches", url("/gtfs"), "device_prefix = 'c-'"),
        ("warden", url("/warden"), "default_device = 'warden'\ntrusted = true"),
        ("impostor", url("/impostor"), "default_device = 'warden'"),
    ];
    let server = Server::start(serve(&scratch, &feeds), &scratch);
    mock.await_requests("/csv", 4);
    feeds[1..4].iter().for_each(|(name, ..)| server.await_log(&format!("feed `{name}` works")));
    server
        .await_log("feed `impostor` fails: none of its records is usable: `warden` is a trusted participant");
    server.terminate();
    let query = "select device, to_char(time, '%d %H:%M') from outcomes \
        union all select source, reason from rejected order by 1, 2";
    let expected = [
        "buses/bus-11,02 09:00",
        "buses/bus-12,02 09:00",
        "c-bus-11,02 09:00",
        "c-bus-12,02 09:00",
        "feed impostor,impersonation",
        "trams/7,02 09:00",
        "trams/7,02 09:01",
        "warden,02 09:00",
    ];
    assert_eq!(rows(&scratch, query), expected);
}

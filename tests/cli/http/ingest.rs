//! Ingest, tokens and limits.

use serde_json::json;

use crate::broker::{Broker, Need, free_port};
use crate::harness::{Finished, Scratch, source};
use crate::service::Server;

const DEVICE: Option<&str> = Some("device-token-0123456789");
const TRUSTED: Option<&str> = Some("trusted-token-0123456789");
const CSV: &str = "device;time;lat;lon;noise_db\nd1;2026-03-01T10:00:00Z;42,2;-8,7;61,5\nd2;2026-03-01T10:00:00Z;0;0;60\nt;2026-03-01T10:00:00Z;42,2;-8,7;60\n";

fn serve(broker: &Broker, scratch: &Scratch, http: &str) -> Server {
    scratch.write(
        "geocert.toml",
        format!("[devices]\ntrusted = ['t']\n[kafka]\n'message.timeout.ms' = 3000\n[http]\n{http}"),
    );
    let mut command = scratch.command(&format!("serve {} --config geocert.toml", broker.flags()));
    command
        .env("GEOCERT_DEVICE_TOKEN", format!("an-older-token-0123456789, {}", DEVICE.unwrap()))
        .env("GEOCERT_TRUSTED_TOKEN", TRUSTED.unwrap());
    Server::start(command, scratch)
}

#[test]
fn the_broker_has_every_accepted_record_by_the_time_of_the_answer() {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let scratch = Scratch::new();
    let server = serve(&broker, &scratch, "");
    let receipt = server.post("/v1/notifications", DEVICE, CSV).json();
    let refused: Vec<_> = receipt["rejections"]
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| json!([entry["line"], entry["reason"]]))
        .collect();
    assert_eq!(
        (&receipt["accepted"], refused),
        (&json!(1), vec![json!([3, "zero_position"]), json!([4, "impersonation"])])
    );
    let sent = json!({"device": "d1", "time": "2026-03-01T10:00:00Z", "lat": 42.2, "lon": -8.7, "readings": {"noise_db": 61.5}});
    assert_eq!(broker.keyed_records("raw"), [("d1".to_owned(), sent)]);

    assert_eq!(server.post("/v1/trusted", TRUSTED, CSV).json()["accepted"], 2);
    let sighting = json!({"incident": "i7", "monitor": "s41", "time": "2026-03-01T10:00:03.125Z"});
    assert_eq!(server.post("/v1/sightings", TRUSTED, sighting.to_string()).status, 200);
    assert_eq!((broker.records("trusted").len(), broker.records("sightings")), (2, vec![sighting]));
    assert_eq!(server.post("/v1/notifications", DEVICE, "{\"device\": \"d\"}").status, 422);
    assert_eq!(server.metric("http_records_total{result=\"accepted\"}"), 4.0);
    server.terminate();
}

#[test]
fn feeds_and_trackers_post_as_they_are() {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let scratch = Scratch::new();
    let server = serve(&broker, &scratch, "");
    let query = "/v1/notifications?id=van&timestamp=1772442000&lat=48.2&lon=16.37";
    assert_eq!(server.post(query, DEVICE, "").json()["accepted"], 1);
    for (file, count) in [("siri-vm.xml", 1), ("gtfs-rt-feed.json", 2), ("osmand-query.txt", 3)] {
        let body = source(format!("tests/inputs/{file}"));
        assert_eq!(server.post("/v1/notifications", DEVICE, body).json()["accepted"], count, "{file}");
    }
    assert_eq!(broker.records("raw").len(), 7);
    assert_eq!(server.post("/v1/notifications", DEVICE, "PAR1\x15").status, 400);
    server.terminate();
}

#[test]
fn each_role_needs_its_own_token_and_keeps_its_own_limits() {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let scratch = Scratch::new();
    let server = serve(&broker, &scratch, "max_body_bytes = 500\nmax_client_records_per_s = 0.1");
    for (route, token, status) in [
        ("/v1/notifications", None, 401),
        ("/v1/notifications", Some("not-a-token-0123456789"), 401),
        ("/v1/trusted", DEVICE, 403),
        ("/v1/sightings", DEVICE, 403),
        ("/v1/sql", TRUSTED, 403),
    ] {
        assert_eq!(server.post(route, token, CSV).status, status, "{route}");
    }
    assert_eq!(
        [
            server.get("/v1/live", None).status,
            server.get("/v1/outcomes", DEVICE).status,
            server.get("/readyz", None).status
        ],
        [401, 403, 200]
    );
    assert_eq!(broker.records("raw").len() + broker.records("trusted").len(), 0);

    assert_eq!(server.post("/v1/notifications", DEVICE, CSV).status, 200);
    let refused = server.post("/v1/notifications", DEVICE, CSV);
    assert_eq!((refused.status, refused.headers.contains_key("retry-after")), (429, true));
    assert_eq!(server.post("/v1/trusted", TRUSTED, CSV.repeat(5)).status, 413);
}

#[test]
fn without_a_broker_nothing_is_acknowledged() {
    let Some(mut broker) = Broker::start(Need::Transactions) else { return };
    let scratch = Scratch::new();
    let server = serve(&broker, &scratch, "");
    if broker.stop() {
        assert_eq!(server.post("/v1/notifications", DEVICE, CSV).status, 503);
    } else {
        crate::harness::announce("SKIPPED, since that broker is not the test's to stop");
    }
}

#[test]
fn beyond_loopback_it_does_not_start_without_a_token() {
    let scratch = Scratch::new();
    scratch
        .run(&format!("serve --brokers 127.0.0.1:{} --listen 0.0.0.0:0", free_port()))
        .failed(2, "needs a token");
    scratch.run("demo --listen 0.0.0.0:0").failed(2, "needs a token");
    Finished::of(scratch.command("demo").env("GEOCERT_READER_TOKEN", "short")).failed(2, "16 or more");
}

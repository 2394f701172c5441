//! Bodies that unpack without end, and clients that take all they can.

use std::io::{Cursor, Read, Write};
use std::net::{SocketAddr, TcpStream};

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;
use socket2::{Domain, Socket, Type};

use crate::broker::{Broker, Need, PATIENCE, eventually};
use crate::harness::Scratch;
use crate::service::Server;

const FIX: &str = r#"{"device": "d", "time": "2026-03-01T10:00:00Z", "lat": 42.2, "lon": -8.7}"#;

fn with_service(settings: &str, test: impl FnOnce(&Server)) {
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let scratch = Scratch::new();
    scratch.write("geocert.toml", settings);
    test(&Server::start(
        scratch.command(&format!("serve {} --config geocert.toml --tables t", broker.flags())),
        &scratch,
    ));
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

fn upload(track: &[u8]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("track.geojson", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(track).unwrap();
    archive.finish().unwrap().into_inner()
}

/// Sends the head of a request and some of its body, from another of loopback's addresses than the usual.
fn open_from_elsewhere(server: &Server, length: usize, body: &[u8]) -> TcpStream {
    let address = |text: &str| text.parse::<SocketAddr>().unwrap().into();
    let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
    socket.bind(&address("127.0.0.2:0")).unwrap();
    socket.connect(&address(server.url.trim_start_matches("http://"))).unwrap();
    let mut stream = TcpStream::from(socket);
    let head =
        format!("POST /v1/notifications HTTP/1.1\r\nhost: localhost\r\ncontent-length: {length}\r\n\r\n");
    let _may_be_refused = stream.write_all(&[head.as_bytes(), body].concat());
    stream
}

#[test]
fn no_layer_of_a_body_unpacks_beyond_the_limit() {
    with_service("http.max_client_records_per_s = 1e6\nhttp.max_records_per_s = 1e6", |server| {
        // Gzip members may be joined, so these are cheap to make.
        let (blanks, nothing) = (gzip(&[b'\n'; 1 << 20]).repeat(300), gzip(b"").repeat(500_000));
        let big_archive = [gzip(b"PK\x03\x04"), blanks.clone()].concat();
        let bombs =
            [gzip(&upload(&blanks)), upload(&nothing), big_archive.clone(), big_archive, blanks.clone()];
        let before_mib = server.peak_mib();
        std::thread::scope(|scope| {
            let requests =
                bombs.iter().map(|body| ("/v1/notifications", body)).chain([("/v1/sightings", &blanks)]);
            let statuses: Vec<_> = requests
                .map(|(route, body)| scope.spawn(move || server.post(route, None, body).status))
                .collect();
            // One address gets only so much time for unpacking.
            let statuses: Vec<_> = statuses.into_iter().map(|it| it.join().unwrap()).collect();
            assert!(
                statuses.contains(&413) && statuses.iter().all(|it| [413, 429].contains(it)),
                "{statuses:?}"
            );
        });
        assert!(server.peak_mib() < before_mib + 128, "{} MiB", server.peak_mib());
        for bomb in &bombs[..2] {
            let status = eventually("a turn", || {
                Some(server.post("/v1/notifications", None, bomb).status).filter(|&it| it != 429)
            });
            assert_eq!(status, 413);
        }
    });
}

#[test]
fn one_address_cannot_lock_the_others_out() {
    with_service("", |server| {
        let _stalled: Vec<_> = (0..600).map(|_| open_from_elsewhere(server, 100_000, b"{")).collect();
        let batch = format!("{FIX}\n").repeat(10_000);
        let batch = gzip(batch.as_bytes());
        let bodies: Vec<_> = (0..50).map(|_| open_from_elsewhere(server, batch.len(), &batch)).collect();
        bodies.into_iter().for_each(|mut stream| stream.read_exact(&mut [0; 12]).unwrap());
        assert_eq!(server.post("/v1/notifications", None, FIX).status, 200);
    });
}

#[test]
fn a_head_that_never_ends_is_cut_off() {
    with_service("", |server| {
        let mut stream = TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
        stream.write_all(b"POST /v1/notifications HTTP/1.1\r\nhost: loc").unwrap();
        stream.set_read_timeout(Some(PATIENCE / 4)).unwrap();
        stream.read_to_end(&mut Vec::new()).unwrap();
    });
}

#[test]
fn a_record_that_is_too_large_as_json_is_refused_to_its_sender() {
    with_service("", |server| {
        // JSON spends six bytes on each of these.
        let row = format!(
            "device,time,lat,lon,note\nd,2026-03-01T10:00:00Z,42.2,-8.7,a{}b\n",
            "\u{1}".repeat(30_000)
        );
        let receipt = server.post("/v1/notifications", None, row).json();
        assert_eq!(
            [&receipt["accepted"], &receipt["rejections"][0]["reason"]],
            [&json!(0), &json!("oversized")]
        );
    });
}

#[test]
fn a_query_that_gets_no_turn_is_told_to_try_again() {
    with_service("http.sql_timeout_s = 4", |server| {
        let endless = "select count(*) from generate_series(1, 1000000000000)";
        let mut statuses = std::thread::scope(|scope| {
            [(); 3]
                .map(|()| scope.spawn(|| server.post("/v1/sql", None, endless).status))
                .map(|it| it.join().unwrap())
        });
        statuses.sort_unstable();
        assert_eq!(statuses, [400, 400, 429]);
    });
}

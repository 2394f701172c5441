//! What a feed's server asks for, and the ways in which it fails.

use std::time::Duration;

use super::mock::{Mock, Request, answer};
use super::records::gzip;
use super::{KEY, serve};
use crate::broker::{Broker, Need, eventually};
use crate::harness::{Finished, Scratch, announce};
use crate::phones::rows;
use crate::service::Server;

const FIX: &str = "{\"device\": \"van\", \"time\": 1772442000, \"lat\": 48.2, \"lon\": 16.37}\n";
const DATE: &str = "Mon, 02 Mar 2026 09:00:00 GMT";

fn gaps(requests: &[Request]) -> Vec<Duration> {
    requests.windows(2).map(|pair| pair[1].came - pair[0].came).collect()
}

#[test]
fn it_asks_only_for_what_has_changed_and_waits_as_it_is_told() {
    let mock = Mock::start(|request| match (&*request.target, request.number) {
        ("/tagged", 0) => answer("200 OK\netag: \"broken\"", "<html>Down for repairs</html>"),
        ("/tagged", 1) => answer(&format!("200 OK\netag: \"v1\"\nlast-modified: {DATE}"), FIX),
        ("/ttl", 0) => {
            answer("200 OK\netag: \"v1\"", r#"{"last_updated": 1772442000, "ttl": 1, "data": {"bikes": []}}"#)
        }
        ("/tagged" | "/ttl", _) => answer("304 Not Modified", ""),
        ("/busy", 0) => answer("429 Too Many Requests\nretry-after: 1", ""),
        ("/busy", 1) => {
            answer(&format!("503 Away\ndate: {DATE}\nretry-after: {}", DATE.replace(":00 ", ":01 ")), "")
        }
        ("/down", 0..4) => answer("500 Internal Server Error", ""),
        ("/down", _) => answer("200 OK", "[ ]\n"),
        _ => answer("200 OK", FIX),
    });
    let scratch = Scratch::new();
    let feeds = ["tagged", "ttl", "busy", "down"].map(|name| (name, format!("{}/{name}", mock.url), ""));
    let server = Server::start(serve(&scratch, &feeds), &scratch);

    let conditions =
        |request: &Request| ["if-none-match", "if-modified-since"].map(|it| request.headers.get(it).cloned());
    let asked: Vec<_> = mock.await_requests("/tagged", 4)[..4].iter().map(conditions).collect();
    let known = [Some("\"v1\"".to_owned()), Some(DATE.to_owned())];
    assert_eq!(asked, [[None, None], [None, None], known.clone(), known]);
    for target in ["/ttl", "/busy"] {
        let gaps = gaps(&mock.await_requests(target, 3)[..3]);
        assert!(gaps.iter().all(|gap| gap.as_secs() >= 1), "{target}: {gaps:?}");
    }
    assert!(gaps(&mock.await_requests("/down", 5))[3] >= Duration::from_millis(800));

    eventually("every feed to work", || (server.metric("feed_up") == 4.0).then_some(()));
    assert_eq!(server.metric("feed_polls_total{feed=\"down\",result=\"failed\"}"), 4.0);
    assert!(server.metric("feed_polls_total{feed=\"tagged\",result=\"not_modified\"}") >= 1.0);
    let log = server.log();
    let said = ["feed `down` fails", "feed `down` works", "feed `ttl` fails"]
        .map(|words| log.matches(words).count());
    assert_eq!(said, [1, 1, 0]);
}

#[test]
fn each_failure_names_its_cause_and_harms_no_other_feed() {
    let mock = Mock::start(|request| match &*request.target {
        "/long" => answer("200 OK", FIX.repeat(100)),
        "/endless" => format!("HTTP/1.1 200 OK\r\n\r\n{}", FIX.repeat(100)).into(),
        "/packed" => answer("200 OK\ncontent-encoding: gzip", gzip(&[b'\n'; 50_000])),
        "/many" => answer("200 OK", FIX.repeat(3)),
        "/slow" => format!("HTTP/1.1 200 OK\r\ncontent-length: 500\r\n\r\n{FIX}").into(),
        "/circle" => answer("302 Found\nlocation: /circle", ""),
        "/docks" => {
            answer("200 OK", r#"{"last_updated": 1, "data": {"feeds": [{"name": "station_status"}]}}"#)
        }
        "/page" => answer("200 OK", "<html>Please log in</html>"),
        _ => answer("200 OK", FIX),
    });
    let small = "max_bytes = 2000";
    let cases = [
        ("long", small, "its answer is over the limit of 2000 bytes"),
        ("endless", small, "its answer is over the limit of 2000 bytes"),
        ("packed", small, "its answer is over the limit of 2000 bytes"),
        ("many", "max_records = 2", "feed many may hold 2 records"),
        ("slow", "timeout_s = 0.3", "it gave no whole answer in 0.3 s"),
        ("circle", "", "it redirects more than 5 times"),
        ("docks", "", "this GBFS system lists no `vehicle_status`"),
        ("page", "", "cannot use feed page: no record was readable: it is a web page"),
    ];
    let mut feeds = vec![("sound", mock.url.clone(), "")];
    feeds.extend(cases.map(|(name, settings, _)| (name, format!("{}/{name}", mock.url), settings)));
    let scratch = Scratch::new();
    let server = Server::start(serve(&scratch, &feeds), &scratch);
    cases.iter().for_each(|(name, _, cause)| server.await_log(&format!("feed `{name}` fails: {cause}")));
    mock.await_requests("/", 2);
    assert_eq!([server.metric("feed_up"), server.metric("feed_up{feed=\"sound\"}")], [1.0; 2]);
    server.terminate();
    assert_eq!(rows(&scratch, "select device from outcomes"), ["sound/van"]);
}

#[test]
fn a_secret_goes_to_its_own_origin_and_shows_nowhere() {
    let (proxy, elsewhere) =
        (Mock::start(|_| answer("200 OK", FIX)), Mock::start(|_| answer("403 Forbidden", "")));
    let away = format!("307 Elsewhere\nlocation: {}/last", elsewhere.url);
    let mock = Mock::start(move |request| match request.target.split('?').next().unwrap() {
        "/first" => answer("301 Moved\nlocation: /second", ""),
        "/second" => answer(&away, ""),
        _ => answer(
            "200 OK",
            format!("{{\"error\": \"no such key\", \"device\": \"d\", \"time\": \"{KEY}\"}}"),
        ),
    });
    let scratch = Scratch::new();
    let with_password = mock.url.replace("://", "://me:${FEED_KEY}@");
    let feeds = [
        (
            "moved",
            format!("{with_password}/first?key=${{FEED_KEY}}"),
            "headers.X-Api-Key = 'Key ${FEED_KEY}'",
        ),
        ("echo", format!("{}/echo?key=${{FEED_KEY}}", mock.url), ""),
    ];
    let mut command = serve(&scratch, &feeds);
    command
        .envs(["HTTP_PROXY", "http_proxy"].map(|name| (name, &proxy.url)))
        .env_remove("NO_PROXY")
        .env_remove("no_proxy");
    let server = Server::start(command, &scratch);
    server.await_log("403 Forbidden; the headers go only to the origin of `url`");
    server.await_log("feed `echo` fails");

    for target in [&format!("/first?key={KEY}"), "/second"] {
        let headers = &mock.requests(target)[0].headers;
        assert!(
            headers["x-api-key"] == format!("Key {KEY}") && headers["authorization"].starts_with("Basic ")
        );
    }
    let names: Vec<_> = elsewhere.requests("/last").remove(0).headers.into_keys().collect();
    assert_eq!(names, ["accept", "accept-encoding", "host", "user-agent"]);
    let shown = [server.log(), server.get("/metrics", None).body, server.get("/v1/live", None).body].concat();
    server.terminate();
    let kept = rows(&scratch, "select detail, original from rejected").concat();
    assert!(kept.contains("no such key") && !kept.contains(KEY) && !shown.contains(KEY), "{kept}\n{shown}");
}

#[test]
fn on_kafka_what_cannot_be_stored_is_asked_for_again_of_feeds_and_phones() {
    let Some(mut broker) = Broker::start(Need::Transactions) else { return };
    let mock = Mock::start(|request| {
        let fix = FIX.replace("1772442000", &(1_772_442_000 + request.number).to_string());
        answer(&format!("200 OK\netag: \"{}\"", request.number), fix + "{\"device\": \"mute\"}")
    });
    let scratch = Scratch::new();
    let feed = format!("name = 'vans', url = '{}', interval_s = 0.1", mock.url);
    scratch.write("geocert.toml", format!("feeds = [{{ {feed} }}]\n[kafka]\n'message.timeout.ms' = 3000"));
    let server =
        Server::start(scratch.command(&format!("serve {} --config geocert.toml", broker.flags())), &scratch);
    eventually("stored polls", || {
        (server.metric("feed_polls_total{feed=\"vans\",result=\"read\"}") > 2.0).then_some(())
    });
    assert_eq!(broker.keyed_records("raw")[0].0, "vans/van");
    let rejected = broker.records("rejected");
    assert_eq!((rejected.len(), rejected[0]["source"].as_str()), (1, Some("feed vans")));
    if !broker.stop() {
        return announce("SKIPPED in part, since that broker is not the test's to stop");
    }
    assert_eq!(server.post("/?id=me&lat=48.2&lon=16.37", None, "").status, 503);
    server.await_log("feed `vans` fails: its records cannot be stored");
    let polls = mock.requests("/").len();
    assert!(!mock.await_requests("/", polls + 1)[polls].headers.contains_key("if-none-match"));
}

#[test]
fn a_feed_that_can_never_work_is_refused_at_the_start() {
    let (scratch, mock) = (Scratch::new(), Mock::start(|_| answer("200 OK", FIX)));
    for (name, url, settings, words) in [
        ("a b", &*mock.url, "", "each feed needs a `name`"),
        ("a", "vehicles.json", "", "feed `a`: `url` must be an address"),
        ("a", &mock.url, "headers.key = '${NO_SUCH_KEY}'", "the environment variable NO_SUCH_KEY is not set"),
        ("a", &mock.url, "timezone = 'Mars'", "`timezone` cannot be \"Mars\""),
        ("a", &mock.url, "memory_file = 'geocert.toml'", "is not a feed's memory"),
    ] {
        let mut command = serve(&scratch, &[(name, url.to_owned(), settings)]);
        Finished::of(command.args(["--listen", "127.0.0.1:0"])).failed(2, words);
    }
}

//! The console, in a browser that can reach nothing but loopback.

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::Command;

use geocert_schemas::Reason;
use serde_json::json;

use super::browser::{Browser, ENTER, ESCAPE, TAB};
use super::console::{extract, send_the_example, town};
use crate::broker::{eventually, free_port};
use crate::harness::{Finished, Scratch, source};
use crate::service::Server;

const CERTIFIED: [u8; 3] = [0x1a, 0x6f, 0xd4];
const REFUTED: [u8; 3] = [0xe0, 0x53, 0x0a];
const HIGHWAY: [u8; 3] = [0xfd, 0xf5, 0xdc];

#[test]
fn a_liar_is_found_and_opened_by_mouse_and_by_keyboard_and_the_page_says_why() {
    let scratch = Scratch::new();
    scratch.write("town.osm.pbf", extract());
    let server = Server::start(town(&scratch, "console.streets = 'town.osm.pbf'"), &scratch);
    send_the_example(&server);
    let Some(browser) = Browser::open(&scratch, &server.url) else { return };
    browser.await_text("#credit", "OpenStreetMap");
    browser.await_colour("#ground", HIGHWAY);
    browser.await_colour("#marks", CERTIFIED);

    browser.await_text("#suspects button", "shifted");
    browser.click("#suspects button");
    browser.await_text("#why .refuted", Reason::HeardElsewhere.meaning());
    browser.await_text("#outcome-count", "2 outcomes, 2 refuted");
    browser.await_text("#standing", "Its standing is 0.08, after 2 refuted positions");
    browser.await_true("document.querySelector('#trust polyline').points.length == 2");
    browser.await_colour("#marks", REFUTED);
    assert_eq!(
        browser.evaluate("/warden|walker/.test(document.querySelector('#device').textContent)"),
        false
    );

    // Opening it has put it at the middle of the map.
    browser.press(ESCAPE);
    browser.await_text("#overview", "Most doubted");
    browser.click("#map");
    browser.await_text("#device-name", "shifted");
    browser.press(&format!("{ESCAPE}/walk{ENTER}"));
    browser.await_text("#device-name", "walker");
    browser.await_text("#why .certified", Reason::HeardNearby.meaning());
    browser.press(&format!("/shif{ENTER}"));
    browser.await_text("#why .refuted", "was elsewhere");
    browser.press(ESCAPE);
    browser.await_text("#overview", "Most doubted");
    eventually("the map to be tabbed to", || {
        browser.press(TAB);
        (browser.evaluate("document.activeElement.id") == "map").then_some(())
    });
    browser.await_text("#scale", "50 m");
    browser.press("--");
    browser.await_text("#scale", "200 m");
    browser.press(ENTER);
    browser.await_text("#device-name", "shifted");

    // In the browser's zone, the example's first minute.
    browser.click("#pick-period");
    browser.evaluate("[from.value, to.value] = ['2026-03-01T19:00', '2026-03-01T19:01']");
    browser.click("#show-period");
    browser.await_text("#outcome-count", "1 outcome, 1 refuted");
    browser.click("#close-device");
    browser.await_text("#totals", "Of 6 outcomes");
    browser.click("#earlier");
    browser.await_text("#totals", "0 devices");
    browser.click("#go-live");
    browser.await_text("#totals", "Of 12 outcomes");

    browser.resize(360, 740);
    browser.await_true("innerWidth == 360 && document.documentElement.scrollWidth == 360");
    browser.await_true("document.querySelector('#map').clientWidth == 360");
    browser.await_text("#scale", "50 m");
    browser.click("#zoom-out");
    browser.await_text("#scale", "100 m");
    browser.spread_fingers([180, 350]);
    browser.await_text("#scale", "20 m");
    assert_eq!(browser.errors(), json!([]));
}

#[test]
fn an_empty_town_shows_how_to_send_a_record_and_a_dropped_file_stays_out_of_it() {
    let (scratch, tiles) = (Scratch::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let tile_url = format!("http://{}/{{z}}/{{x}}/{{y}}.png", tiles.local_addr().unwrap());
    let closed_port = free_port();
    // Nothing is answered within this test, so the first record stays waiting.
    let settings = format!(
        "feeds = [{{name = 'buses', url = 'http://127.0.0.1:{closed_port}/'}}]\nstream.quiet_s = 3600\nconsole.tile_url = '{tile_url}'\n{}",
        source("examples/geocert.toml")
    );
    scratch.write("town.toml", settings);
    let server = Server::start(scratch.command("serve --data town --config town.toml"), &scratch);
    let Some(browser) = Browser::open(&scratch, &server.url) else { return };
    browser.await_text("#first-record", "curl");
    tiles.set_nonblocking(true).unwrap();
    eventually("a tile of the town to be asked for", || {
        let (mut request, (asker, _)) = (String::new(), tiles.accept().ok()?);
        asker.set_nonblocking(false).unwrap();
        BufReader::new(asker).read_line(&mut request).ok()?;
        request.starts_with("GET /17/623").then_some(())
    });

    browser.drop_file("city.jsonl", &source("examples/city.jsonl"));
    browser.await_text("#totals", "Of 12 outcomes");
    browser.click("#suspects button");
    browser.await_text("#why .refuted", Reason::HeardElsewhere.meaning());
    browser.await_colour("#marks", REFUTED);

    browser.drop_file("ride.csv", "device,time,lat,lon\nbike,2026-03-01 10:00:00,42.2,-8.7\n");
    browser.await_text("#rejections", "--timezone");
    browser.click("#reread");
    browser.submit("[name=timezone]", "Europe/Madrid", "#check-again");
    browser.await_text("#latest", "bikeUnverified, 1 Mar, 18:00:00");

    browser.click("#go-live");
    browser.await_text("#first-record", "curl");
    let command = browser.evaluate("document.querySelector('#first-record').textContent");
    Finished::of(Command::new("sh").args(["-c", command.as_str().unwrap()]).env("no_proxy", "*")).succeeded();
    browser.await_text("#newcomers b", "me");
    browser.await_text("#totals", "1 device by");
    browser.click("#problems-tab");
    browser.await_text("#channels", "busesfeedFailing since");
    browser.click("#map");
    browser.await_text("#why .waiting", "Waiting for its verdict");
}

#[test]
fn it_asks_for_the_token_and_shows_devices_text_as_text() {
    const MARKUP: &str = "<img src=x onerror=\"document.title='run'\">";
    const TOKENS: [&str; 2] = ["reader-token-0123456789", "device-token-0123456789"];
    let scratch = Scratch::new();
    let sensors =
        format!("[{{device = {MARKUP:?}, lat = 42, lon = 8}}, {{device = 'fine', lat = 42, lon = 8}}]");
    let mut command = town(&scratch, &format!("http.sql_max_rows = 3\nsensors = {sensors}"));
    command.envs(["GEOCERT_READER_TOKEN", "GEOCERT_DEVICE_TOKEN"].into_iter().zip(TOKENS));
    let server = Server::start(command, &scratch);
    let record = |device, time, lat| json!({"device": device, "time": time, "lat": lat, "lon": 8.0, "readings": {"noise_db": MARKUP}});
    let time = "2026-03-01T10:00:00Z";
    let records =
        json!([record(MARKUP, time, 43.0), record("fine", time, 42.0), record("late", "<img src=x>", 42.0)]);
    assert_eq!(server.post("/v1/notifications", Some(TOKENS[1]), records.to_string()).json()["accepted"], 2);

    let Some(browser) = Browser::open(&scratch, &server.url) else { return };
    browser.await_text("#status", "token is needed");
    browser.submit("#token", TOKENS[1], "#sign-in button");
    browser.await_text("#sign-in-fault", "GEOCERT_READER_TOKEN");
    browser.submit("#token", TOKENS[0], "#sign-in button");
    browser.await_text("#suspects", MARKUP);
    browser.click("[name=readings]");
    browser.await_text("#reading-legend", MARKUP);
    browser.click("#suspects button");
    browser.await_text("#device-name", MARKUP);
    browser.await_text("#why", Reason::AwayFromRegisteredPosition.meaning());
    browser.press(&format!("{ESCAPE}/img"));
    browser.await_text("#found", MARKUP);
    browser.press(ESCAPE);
    browser.click("#problems-tab");
    browser.await_text("#rejections", "<img src=x>");

    browser.click("#open-sql");
    browser.submit("#query", "select device from outcomes", "#run");
    browser.await_text("#result", MARKUP);
    for (button, said) in
        [("#run", "the first 3 rows; there are more"), ("#download", "saved the first rows")]
    {
        browser.submit("#query", "select * from generate_series(1, 9)", button);
        browser.await_text("#sql-message", said);
    }
    browser.submit("#query", "select nonsense from outcomes", "#run");
    browser.await_text("#sql-message", "nonsense");
    assert_eq!(browser.evaluate("[document.images.length, document.title]"), json!([0, "geocert"]));
}

#[test]
fn the_demo_fills_the_page() {
    let scratch = Scratch::new();
    let demo = Server::start(scratch.command("demo --devices 100"), &scratch);
    let Some(browser) = Browser::open(&scratch, &demo.url) else { return };
    browser.await_colour("#marks", CERTIFIED);
    browser.await_text("#flow", "outcomes a second");
    browser.await_text("#suspects", "refuted");
    browser.click("#events-tab");
    browser.await_text("#sources", "Began at");
    assert_eq!(browser.errors(), json!([]));
}

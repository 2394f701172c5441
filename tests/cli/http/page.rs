//! The live page, in a browser that can reach nothing but loopback.

use geocert_pipeline::kafka::Topic;
use serde_json::json;

use super::browser::Browser;
use crate::broker::{Broker, Need, eventually};
use crate::harness::Scratch;
use crate::service::Server;

#[test]
fn the_demo_fills_every_part_of_the_page() {
    let scratch = Scratch::new();
    let demo = Server::start(scratch.command("demo"), &scratch);
    let Some(browser) = Browser::open(&scratch, &demo.url) else { return };
    browser.await_text("#certified", "%");
    browser.await_text("#lag", " s");
    for table in ["suspects", "sources"] {
        eventually(table, || {
            (browser.evaluate(&format!("document.getElementById('{table}').rows.length > 1")) == true)
                .then_some(())
        });
    }
    for map in ["verdict", "reading"] {
        let pixels = format!(
            "document.getElementById('{map}-map').getContext('2d').getImageData(0, 0, 400, 400).data"
        );
        eventually(map, || {
            (browser.evaluate(&format!("{pixels}.filter((byte, at) => at % 4 == 3 && byte).length > 10000"))
                == true)
                .then_some(())
        });
    }
    browser.submit("#query", "select distinct verdict from outcomes", "#run");
    browser.await_text("#result", "refuted");
    assert_eq!(browser.errors(), json!([]));
    browser.submit("#query", "select nonsense from outcomes", "#run");
    browser.await_text("#sql-message", "nonsense");
}

#[test]
fn it_asks_for_the_token_and_shows_devices_text_as_text() {
    const MARKUP: &str = "<img src=x onerror=\"document.title='run'\">";
    const TOKEN: &str = "reader-token-0123456789";
    let Some(broker) = Broker::start(Need::Transactions) else { return };
    let scratch = Scratch::new();
    scratch.write("serve.toml", "http.sql_max_rows = 3");
    let mut command =
        scratch.command(&format!("serve {} --tables tables --config serve.toml", broker.flags()));
    command.env("GEOCERT_READER_TOKEN", TOKEN);
    let server = Server::start(command, &scratch);
    let record = |id, device, lat| json!({"id": id, "device": device, "time": "2026-03-01T10:00:00Z", "lat": lat, "lon": 8.0, "readings": {"noise_db": MARKUP}});
    scratch.write(
        "geocert.toml",
        format!(
            "sensors = [{{device = {MARKUP:?}, lat = 42, lon = 8}}, {{device = 'fine', lat = 42, lon = 8}}]"
        ),
    );
    broker.produce(
        [record("a", MARKUP, 43.0), record("b", "fine", 42.0)]
            .map(|sent| (Topic::Raw, String::new(), sent.to_string())),
    );
    scratch.run(&format!("run {} --config geocert.toml --tables tables --drain", broker.flags())).succeeded();

    let Some(browser) = Browser::open(&scratch, &server.url) else { return };
    browser.await_text("#status", "token is needed");
    browser.submit("#token", TOKEN, "#sign-in button");
    browser.await_text("#suspects", MARKUP);
    browser.await_text("#suspects", "away_from_registered_position");
    browser.await_text("#reading-legend", MARKUP);
    browser.submit("#query", "select device from outcomes", "#run");
    browser.await_text("#result", MARKUP);
    for (button, said) in
        [("#run", "the first 3 rows; there are more"), ("#download", "saved the first rows")]
    {
        browser.submit("#query", "select * from generate_series(1, 9)", button);
        browser.await_text("#sql-message", said);
    }
    assert_eq!(browser.evaluate("[document.images.length, document.title]"), json!([0, "geocert"]));
}

//! What becomes of each kind of message.

use rumqttc::PublishOptions;
use serde_json::{Value, json};

use super::mosquitto::Mosquitto;
use super::serving::{PROMPT, await_metric, fix, message, received, rows, serve};
use crate::broker::eventually;
use crate::harness::Scratch;
use crate::registry::{make_key, sign};

fn with(mut record: Value, key: &str, value: Value) -> Value {
    record[key] = value;
    record
}

fn from_a_phone(epoch_s: u32) -> Value {
    json!({"_type": "location", "tid": "ph", "tst": epoch_s, "lat": 42.2381, "lon": -8.7207})
}

#[test]
fn a_signed_message_proves_its_name_only_on_that_names_topic() {
    let Some(mut mosquitto) = Mosquitto::find() else { return };
    mosquitto.start("");
    let scratch = Scratch::new();
    let rest = "subscriptions = [{ topic = 'city/+', device_levels = [2] }]";
    scratch.write("geocert.toml", format!("{PROMPT}{}{rest}", mosquitto.settings()));
    make_key(&scratch, "van", "ES256");
    scratch.run("devices add van --key van.jwk --data data").succeeded();
    let server = serve(&scratch, "city/+");
    let signed = |device: &str| sign(&scratch, "van", &with(fix("signed"), "device", json!(device)));
    mosquitto.publish(&[
        message("city/van", signed("van")),
        message("city/mallory", signed("keyless")),
        message("city/van", fix("unsigned")),
    ]);
    assert_eq!(
        rows(&server, "select device, id, authenticated from outcomes order by 1", 2),
        json!([["mallory", "signed", false], ["van", "signed", true]])
    );
    assert_eq!(rows(&server, "select reason from rejected", 1), json!([["impersonation"]]));
}

#[test]
fn the_topic_names_the_device_and_only_a_trusted_one_speaks_for_gateways() {
    let Some(mut mosquitto) = Mosquitto::find() else { return };
    mosquitto.start("");
    let scratch = Scratch::new();
    let rest = "subscriptions = [
            { topic = 'city/staff/+', trusted = true, device_levels = [3] },
            { topic = 'city/+/+', device_levels = [3] },
            { topic = 'owntracks/#' },
        ]
        [devices]
        trusted = ['warden']
        [verify]
        strategy = 'fixed'
        [[gateways]]
        id = 'g1'
        lat = 42.2382
        lon = -8.7208";
    scratch.write("geocert.toml", format!("{PROMPT}{}{rest}", mosquitto.settings()));
    let server = serve(&scratch, "owntracks/#");
    let heard = with(fix("heard"), "gateways", json!([{"id": "g1"}]));
    mosquitto.publish(&[
        message("city/public/warden", fix("forged")),
        message("city/public/mallory", with(heard.clone(), "device", json!("warden"))),
        message("city/staff/van", heard),
        message("owntracks/ann/phone", from_a_phone(1_772_359_200)),
        message("owntracks/bob/phone", from_a_phone(1_772_359_200)),
    ]);
    assert_eq!(
        rows(&server, "select distinct device, certified from outcomes order by 1", 4),
        json!([["ann/phone", false], ["bob/phone", false], ["mallory", false], ["van", true]])
    );
    assert_eq!(
        rows(&server, "select reason, source from rejected", 1),
        json!([["impersonation", "mqtt:city/public/warden"]])
    );
}

#[test]
fn no_message_holds_up_the_next_and_none_is_taken_twice() {
    let Some(mut mosquitto) = Mosquitto::find() else { return };
    mosquitto.start("max_inflight_messages 1");
    let scratch = Scratch::new();
    let start = format!("{PROMPT}{}", mosquitto.settings());
    let subscribe = |more| {
        scratch.write("geocert.toml", format!("{start}subscriptions = [{more}{{ topic = 'owntracks/#' }}]"))
    };
    let retained = [message("owntracks/ann/phone", from_a_phone(1_772_359_200))];
    mosquitto.publish_with(PublishOptions::at_least_once().retained(), &retained);
    subscribe("{ topic = 'old/#' }, ");
    let server = serve(&scratch, "owntracks/#");
    let bad = |payload: &[u8]| ("owntracks/eve/phone".to_owned(), payload.to_vec());
    mosquitto.publish(&[
        bad(b"\xff\x00\xfe"),
        bad(&vec![b'x'; 3 << 20]),
        message(&format!("owntracks/eve/{}", "x".repeat(60_000)), fix("long")),
        bad(br#"{"_type": "lwt", "tst": 1772359200}"#),
        bad(br#"{"_type": "configuration", "password": "hidden"}"#),
        bad(b""),
        message("owntracks/bob/phone", fix("after")),
    ]);
    await_metric(&server, "mqtt_received_total", 8);
    assert_eq!(received(&server), [2.0, 3.0, 3.0, 0.0]);
    assert_eq!(
        rows(&server, "select reason, size_bytes > 3000000 from rejected order by 1, 2", 3),
        json!([["malformed", false], ["oversized", false], ["oversized", true]])
    );
    server.terminate();

    // The session keeps what comes meanwhile, and a subscription that has left the settings.
    subscribe("");
    mosquitto.publish(&[message("old/x", fix("stray")), message("owntracks/cy/phone", fix("meanwhile"))]);
    let server = serve(&scratch, "owntracks/#");
    await_metric(&server, "mqtt_received_total", 3);
    assert_eq!(received(&server), [1.0, 0.0, 1.0, 1.0], "the retained message is skipped");
    server.await_log("such as one on \"old/x\" are dropped");

    mosquitto.stop();
    mosquitto.forget();
    mosquitto.start("");
    server.await_log("has not kept the session");
    eventually("a new subscription", || (server.log().matches("subscribed to").count() == 2).then_some(()));
    mosquitto.publish(&[message("owntracks/dee/phone", fix("anew"))]);
    assert_eq!(
        rows(&server, "select device from outcomes order by 1", 4),
        json!([["ann/phone"], ["bob/phone"], ["cy/phone"], ["dee/phone"]])
    );
}

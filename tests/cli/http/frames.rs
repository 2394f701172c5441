//! A benchmark: how long the console's frames take with 20,000 devices on the map.

use serde_json::json;

use super::browser::Browser;
use super::console::{extract, town};
use crate::harness::{Scratch, announce};
use crate::service::Server;

const DEVICES: u32 = 20_000;
const SIDE: u32 = 160;

/// Makes one gesture in each of 600 frames, and gives the median, 95th percentile and longest time between them,
/// and then the number of places that the marks were seen at.
const MEASURE: &str = "(async (gesture) => {
    const map = document.querySelector('#map'), times = [], places = new Set();
    const pointer = (type, clientX, clientY) => map.dispatchEvent(new PointerEvent(type, {clientX, clientY, pointerId: 1}));
    const wheel = (deltaY) => map.dispatchEvent(new WheelEvent('wheel', {deltaY, clientX: 900, clientY: 400}));
    pointer('pointerdown', 900, 400);
    for (let frame = 0, last = await new Promise(requestAnimationFrame); frame < 600; frame++) {
        gesture({pointer, wheel, frame, swing: Math.sin(frame * Math.PI / 60)});
        const now = await new Promise(requestAnimationFrame);
        times.push(Math.round(now - last));
        places.add(document.querySelector('#marks').style.transform);
        last = now;
    }
    pointer('pointercancel');
    times.sort((a, b) => a - b);
    return [[times[300], times[570], times[599]], places.size];
})";

#[test]
#[ignore = "a benchmark"]
fn frame_times() {
    let scratch = Scratch::new();
    scratch.write("town.osm.pbf", extract());
    let settings =
        "console.streets = 'town.osm.pbf'\nhttp = {max_records_per_s = 1e6, max_client_records_per_s = 1e6}";
    let server = Server::start(town(&scratch, settings), &scratch);
    let record = |number: u32| {
        let (lat, lon) = (42.23 + f64::from(number / SIDE) * 1e-4, -8.73 + f64::from(number % SIDE) * 1e-4);
        format!(
            "{}\n",
            json!({"device": number.to_string(), "time": "2026-03-01T10:00:00Z", "lat": lat, "lon": lon})
        )
    };
    for first in (0..DEVICES).step_by(2_000) {
        let body: String = (first..first + 2_000).map(record).collect();
        assert_eq!(server.post("/v1/notifications", None, &body).status, 200);
    }
    let Some(browser) = Browser::open(&scratch, &server.url) else { return };
    browser.await_text("#unverified", "20,000");
    for (name, gesture) in [
        ("at rest", "() => {}"),
        ("dragged", "(it) => it.pointer('pointermove', 900 + 300 * it.swing, 400 + 100 * it.swing)"),
        ("zoomed", "(it) => it.wheel(-12 * it.swing)"),
        ("nudged, and drawn anew each time", "(it) => it.frame % 15 || it.wheel(-12 * it.swing - 1)"),
    ] {
        let measured = browser.evaluate(&format!("{MEASURE}({gesture})"));
        let (times, has_moved) = (&measured[0], measured[1].as_u64() > Some(2));
        assert_eq!(has_moved, name != "at rest", "{name}: {measured}");
        announce(&format!("{name}: the median, 95th percentile and longest frame are {times} ms"));
    }
}

//! Phones and trackers. The requests are shaped as the apps' sources make them, with invented values.

use serde_json::{Value, json};

use crate::harness::{Finished, Scratch};
use crate::service::{Answer, Server, call};

const DEVICE: &str = "device+token/0123456789=";
const TRUSTED: &str = "trusted-token-0123456789";
const READER: &str = "reader-token-0123456789";
/// `ann` with the device token as her password.
const BASIC: (&str, &str) = ("authorization", "Basic YW5uOmRldmljZSt0b2tlbi8wMTIzNDU2Nzg5PQ==");
const FIX: &str = "timestamp=1772442000&lat=60.17&lon=24.94";

/// Finishes the work in the folder of a service that has stopped, and gives a query's rows as CSV.
pub fn rows(scratch: &Scratch, query: &str) -> Vec<String> {
    scratch.run("serve --data town --config geocert.toml --drain").succeeded();
    let answer =
        Finished::of(scratch.command("sql --tables town/tables --format csv").arg(query)).succeeded();
    answer.stdout.lines().skip(1).map(str::to_owned).collect()
}

fn serve(scratch: &Scratch, settings: &str, has_tokens: bool) -> Server {
    scratch.write("geocert.toml", format!("devices.trusted = ['warden']\n{settings}"));
    let mut command = scratch.command("serve --data town --config geocert.toml");
    let tokens = [("DEVICE", DEVICE), ("TRUSTED", TRUSTED), ("READER", READER)];
    command.envs(
        tokens.iter().filter(|_| has_tokens).map(|(role, token)| (format!("GEOCERT_{role}_TOKEN"), token)),
    );
    Server::start(command, scratch)
}

/// `request` is a method and a target.
fn send(server: &Server, request: &str, headers: &[(&str, &str)], body: &str) -> Answer {
    let (method, target) = request.split_once(' ').unwrap();
    call(method, &format!("{}{target}", server.url), headers, body.as_bytes())
}

fn location(more: Value) -> String {
    let mut message =
        json!({"_type": "location", "tid": "an", "tst": 1772442000, "lat": 60.17, "lon": 24.94, "acc": 9});
    message.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    message.to_string()
}

#[test]
fn owntracks_gets_its_empty_list_whatever_it_sends() {
    let scratch = Scratch::new();
    let server = serve(&scratch, "", true);
    let android = [BASIC, ("x-limit-u", "ann"), ("x-limit-d", "pixel")];
    let unnamed_iphone = [BASIC, ("x-limit-u", "user"), ("x-limit-d", "device")];
    for (target, headers, body) in [
        ("/", &android[..], location(json!({"topic": "city/fleet/all", "batt": 71}))),
        (
            "/v1/phones",
            &unnamed_iphone,
            location(json!({"topic": "owntracks/user/4F2A", "image": "A".repeat(200_000)})),
        ),
        ("/v1/phones?u=bo&d=bike", &android, location(json!({}))),
        ("/v1/phones", &[BASIC], location(json!({"_type": "transition", "event": "enter"}))),
        ("/", &android, location(json!({"lat": 0, "lon": 0}))),
        ("/", &android, json!({"_type": "encrypted", "data": "AAAA"}).to_string()),
        ("/", &android, location(json!({"_type": "waypoint", "desc": "home"}))),
        ("/", &android, json!({"_type": "dump", "configuration": {"password": DEVICE}}).to_string()),
        ("/", &[BASIC], String::new()),
    ] {
        let answer = send(&server, &format!("POST {target}"), headers, &body);
        assert_eq!((answer.status, answer.json()), (200, json!([])), "{body:.200}");
    }
    server.terminate();
    let query = "select device, lat from outcomes union all select reason, null from rejected order by 1";
    assert_eq!(
        rows(&scratch, query),
        ["an,60.17", "ann/pixel,60.17", "bo/bike,60.17", "malformed,", "user/4F2A,60.17", "zero_position,"]
    );
}

#[test]
fn traccar_client_osmand_and_gpslogger_post_as_they_are_and_no_token_is_kept() {
    let scratch = Scratch::new();
    let server = serve(&scratch, "http.max_body_bytes = 1000", true);
    let coords = json!({"latitude": 60.17, "longitude": 24.94, "accuracy": 5, "speed": -1, "heading": -1});
    let version_9 = json!({"device_id": "nine", "location": {"timestamp": "2026-03-02T09:00:00.000Z", "coords": coords,
        "is_moving": false, "event": "", "battery": {"level": 0.7}, "extras": {}, "_": format!("&id=nine&{FIX}&")}});
    for (request, headers, body) in [
        (format!("POST /?token={DEVICE}&id=seven&{FIX}&batt=71.0&alarm=sos"), &[][..], String::new()),
        (format!("POST /v1/phones/{DEVICE}"), &[], version_9.to_string()),
        (format!("POST /?token={DEVICE}"), &[], format!("id=ten&{FIX}&speed=1.2&charge=true")),
        (format!("POST /?token={DEVICE}"), &[], "id=ten&timestamp=1772442060&batt=70".to_owned()),
        (format!("POST /?token={DEVICE}"), &[], "id=ten&notificationToken=for-push".to_owned()),
        (
            format!("GET /v1/phones/{DEVICE}?id=osmand&lat=60.17&lon=24.94&timestamp=1772442000000"),
            &[],
            String::new(),
        ),
        (
            "GET /v1/phones?id=logger&lat=60.17&longitude=24.94&time=2026-03-02T09%3A00%3A00.000Z".to_owned(),
            &[BASIC],
            String::new(),
        ),
        (format!("POST /v1/phones/{TRUSTED}"), &[], format!("id=warden&{FIX}")),
    ] {
        let answer = send(&server, &request, headers, &body);
        assert_eq!((answer.status, &*answer.body), (200, ""), "{request} {body}");
    }
    for (query, body, reason) in [
        (format!("&id=warden&{FIX}"), String::new(), "impersonation"),
        ("&id=lost&lat=95&lon=200".to_owned(), String::new(), "impossible_position"),
        (String::new(), "?".repeat(10), "malformed"),
        (String::new(), "?".repeat(5 << 20), "oversized"),
    ] {
        let answer = send(&server, &format!("POST /?token={DEVICE}{query}"), &[], &body);
        assert_eq!((answer.status, &answer.json()["rejections"][0]["reason"]), (200, &json!(reason)));
    }
    let shown = server.log() + &server.get("/metrics", None).body;
    server.terminate();

    let query = "select device, to_char(time, '%d %H:%M'), array_to_string(map_values(attributes), ' ') from outcomes \
        union all select 'rejected', detail, original from rejected order by 1";
    let rows = rows(&scratch, query);
    let fixes: Vec<_> = rows.iter().filter_map(|row| Some(row.split_once(",02 09:00,")?.0)).collect();
    assert_eq!((fixes, rows.len()), (vec!["logger", "nine", "osmand", "seven", "ten", "warden"], 10));
    let kept = rows.concat();
    assert!(kept.contains("sos") && kept.contains("id=lost") && !kept.contains("id=nine"), "{kept}");
    assert!(!(kept + &shown).contains("0123456789"));
}

#[test]
fn a_phone_needs_a_senders_token_and_is_told_to_keep_its_fix_when_it_is_too_fast() {
    let scratch = Scratch::new();
    let server = serve(&scratch, "http.max_client_records_per_s = 0.1", true);
    let (fix, browser) = (format!("id=van&{FIX}"), ("user-agent", "Mozilla/5.0"));
    for (request, headers, status, challenge) in [
        ("POST /", &[][..], 401, Some("Basic realm=\"geocert\"")),
        ("POST /v1/phones/not-a-token-0123456789", &[browser], 401, Some("Bearer")),
        (&format!("POST /?token={READER}"), &[], 403, None),
        ("POST /", &[BASIC, ("x-limit-u", DEVICE)], 403, None),
        (&format!("POST /v1/notifications?token={DEVICE}"), &[], 401, Some("Bearer")),
        ("POST /v1/trusted", &[BASIC], 403, None),
        ("POST /v1/notifications", &[BASIC], 200, None),
    ] {
        let answer = send(&server, request, headers, &fix);
        let asked = answer.headers.get("www-authenticate").map(|value| value.to_str().unwrap());
        assert_eq!((answer.status, asked), (status, challenge), "{request}");
    }
    // However slowly this runs, one of two in a row finds the allowance spent.
    let refused =
        (0..2).map(|_| send(&server, "POST /", &[BASIC], &fix)).find(|it| it.status != 200).unwrap();
    assert_eq!((refused.status, refused.headers.contains_key("retry-after")), (503, true));
}

#[test]
fn without_tokens_curl_may_send_a_position_and_a_web_page_may_not() {
    let scratch = Scratch::new();
    let server = serve(&scratch, "", false);
    for (method, header) in [
        ("GET", ("sec-fetch-site", "cross-site")),
        ("GET", ("sec-fetch-site", "none")),
        ("GET", ("user-agent", "Mozilla/5.0")),
        ("HEAD", ("user-agent", "Mozilla/5.0")),
        ("GET", ("host", "rebound.example")),
        ("POST", ("origin", "http://pages.example")),
    ] {
        let answer = send(&server, &format!("{method} /?id=page&{FIX}"), &[header], "");
        assert_eq!(answer.status, 403, "{method} {header:?}");
    }
    assert_eq!(send(&server, "GET /?id=me&lat=60.17&lon=24.94", &[], "").status, 200);
    let nameless = send(&server, "GET /v1/phones?lat=60.17&lon=24.94", &[], "");
    assert!(nameless.body.contains("give id=NAME in the URL"), "{nameless:?}");
    assert!(server.get("/?from=a-link", None).body.contains("<html"));
    server.terminate();
    assert_eq!(rows(&scratch, "select device, time > now() - interval '1 hour' from outcomes"), ["me,true"]);
}

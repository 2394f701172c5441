//! Headless Chromium, through WebDriver.

use std::net::TcpStream;
use std::os::unix::fs::MetadataExt;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

use crate::broker::{eventually, free_port};
use crate::harness::Scratch;
use crate::service::call;

pub const ENTER: &str = "\u{e007}";
pub const ESCAPE: &str = "\u{e00c}";
pub const TAB: &str = "\u{e004}";

pub struct Browser {
    driver: Child,
    session: String,
}

impl Browser {
    /// Returns `None`, and says so, without `chromedriver` on the path. In CI that is a failure.
    pub fn open(scratch: &Scratch, url: &str) -> Option<Self> {
        let port = free_port();
        let Ok(driver) = Command::new("chromedriver")
            .arg(format!("--port={port}"))
            // Far from UTC, so that a time in the wrong zone shows.
            .env("TZ", "Asia/Tokyo")
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
        else {
            assert!(std::env::var_os("CI").is_none(), "chromedriver is not installed");
            crate::harness::announce("SKIPPED, for want of chromedriver");
            return None;
        };
        let mut browser = Self { driver, session: format!("http://127.0.0.1:{port}/session") };
        eventually("chromedriver", || TcpStream::connect(("127.0.0.1", port)).ok());
        let quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update \
            --disable-sync --no-proxy-server --window-size=1400,900";
        let mut flags: Vec<&str> =
            quiet.split(' ').chain(["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]).collect();
        // Chromium does not start as root with its sandbox on.
        flags.extend((scratch.path("").metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
        let wanted = json!({"goog:chromeOptions": {"args": flags, "prefs": {"download.default_directory": scratch.path("")}}, "goog:loggingPrefs": {"browser": "SEVERE"}});
        let started = browser.send("", &json!({"capabilities": {"alwaysMatch": wanted}}));
        browser.session = format!("{}/{}", browser.session, started["sessionId"].as_str().unwrap());
        browser.send("/url", &json!({"url": url}));
        Some(browser)
    }

    fn send(&self, route: &str, body: &Value) -> Value {
        let answer = call("POST", &format!("{}{route}", self.session), &[], body.to_string().as_bytes());
        assert_eq!(answer.status, 200, "{}", answer.body);
        answer.json()["value"].take()
    }

    fn element(&self, selector: &str) -> String {
        let found = self.send("/element", &json!({"using": "css selector", "value": selector}));
        format!("/element/{}", found.as_object().unwrap().values().next().unwrap().as_str().unwrap())
    }

    /// Types into a field in place of what it holds, and clicks a button.
    pub fn submit(&self, field: &str, text: &str, button: &str) {
        let field = self.element(field);
        self.send(&format!("{field}/clear"), &json!({}));
        self.send(&format!("{field}/value"), &json!({"text": text}));
        self.click(button);
    }

    /// Clicks the middle of an element, once it is shown.
    pub fn click(&self, selector: &str) {
        self.await_true(&format!("document.querySelector({selector:?})?.checkVisibility()"));
        self.send(&format!("{}/click", self.element(selector)), &json!({}));
    }

    /// Presses keys, wherever the focus is.
    pub fn press(&self, keys: &str) {
        let strokes =
            keys.chars().flat_map(|key| ["keyDown", "keyUp"].map(|way| json!({"type": way, "value": key})));
        let keyboard = json!({"type": "key", "id": "keyboard", "actions": strokes.collect::<Value>()});
        self.send("/actions", &json!({"actions": [keyboard]}));
    }

    /// Drops a file on the page.
    pub fn drop_file(&self, name: &str, content: &str) {
        let script = "const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([arguments[1]], arguments[0]));
            document.body.dispatchEvent(new DragEvent('drop', {dataTransfer, bubbles: true, cancelable: true}));";
        self.send("/execute/sync", &json!({"script": script, "args": [name, content]}));
    }

    /// Puts two fingers beside a pixel, and moves them four times as far apart.
    pub fn spread_fingers(&self, [x, y]: [i32; 2]) {
        let finger = |side: i32| {
            let to = |apart: i32| json!({"type": "pointerMove", "x": x + side * apart, "y": y});
            let actions = [
                to(30),
                json!({"type": "pointerDown", "button": 0}),
                to(120),
                json!({"type": "pointerUp", "button": 0}),
            ];
            json!({"type": "pointer", "id": side.to_string(), "parameters": {"pointerType": "touch"}, "actions": actions})
        };
        self.send("/actions", &json!({"actions": [finger(-1), finger(1)]}));
    }

    pub fn resize(&self, width: u32, height: u32) {
        let screen = json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": true});
        self.send(
            "/goog/cdp/execute",
            &json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": screen}),
        );
    }

    pub fn evaluate(&self, expression: &str) -> Value {
        self.send("/execute/sync", &json!({"script": format!("return {expression}"), "args": []}))
    }

    #[track_caller]
    pub fn await_true(&self, expression: &str) {
        eventually(expression, || (self.evaluate(expression) == true).then_some(()));
    }

    /// Waits until an element is shown, and holds these words.
    #[track_caller]
    pub fn await_text(&self, selector: &str, words: &str) {
        let (found, words) = (format!("document.querySelector({selector:?})"), json!(words));
        self.await_true(&format!("{found}?.checkVisibility() && {found}.textContent.includes({words})"));
    }

    /// Waits until a canvas has some pixels of a colour.
    #[track_caller]
    pub fn await_colour(&self, canvas: &str, [red, green, blue]: [u8; 3]) {
        let pixels = format!(
            "((it) => it.getContext('2d').getImageData(0, 0, it.width || 1, it.height || 1))(document.querySelector({canvas:?}))"
        );
        let colour = u32::from_le_bytes([red, green, blue, u8::MAX]);
        self.await_true(&format!(
            "new Uint32Array({pixels}.data.buffer).filter((pixel) => pixel == {colour}).length > 9"
        ));
    }

    /// What the console has shown as errors since the last call.
    pub fn errors(&self) -> Value {
        self.send("/se/log", &json!({"type": "browser"}))
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        call("DELETE", &self.session, &[], &[]);
        let _ = self.driver.kill().and_then(|()| self.driver.wait());
    }
}

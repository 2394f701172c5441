//! A running `run`, `serve` or `demo`, and calls to it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::Value;

use crate::broker::{PATIENCE, eventually};
use crate::harness::Scratch;

/// Dropping it sends SIGKILL.
pub struct Server {
    child: Child,
    pub url: String,
    log: PathBuf,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub body: String,
}

impl Answer {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

fn agent() -> ureq::Agent {
    ureq::Agent::config_builder()
        .proxy(None)
        .http_status_as_error(false)
        .timeout_global(Some(PATIENCE))
        .build()
        .into()
}

/// Any call to a server of the test's own.
pub fn call(method: &str, url: &str, headers: &[(&str, &str)], body: &[u8]) -> Answer {
    try_call(method, url, headers, body).unwrap()
}

/// The same, to one that may be gone.
pub fn try_call(
    method: &str,
    url: &str,
    headers: &[(&str, &str)],
    body: &[u8],
) -> Result<Answer, ureq::Error> {
    let request = headers
        .iter()
        .fold(ureq::http::Request::builder().method(method).uri(url), |request, (name, value)| {
            request.header(*name, *value)
        });
    let sent = if method == "POST" {
        agent().run(request.body(body).unwrap())
    } else {
        agent().run(request.body(()).unwrap())
    };
    let (parts, mut body) = sent?.into_parts();
    Ok(Answer { status: parts.status.as_u16(), headers: parts.headers, body: body.read_to_string()? })
}

impl Server {
    /// Starts the command on a free port of loopback, and waits until it says which.
    pub fn start(mut command: Command, scratch: &Scratch) -> Self {
        static STARTED: AtomicU32 = AtomicU32::new(0);
        let log = scratch.path(format!("server-{}.log", STARTED.fetch_add(1, Ordering::Relaxed)));
        // A killed demo leaves its folder behind.
        command.env("TMPDIR", scratch.path(""));
        let child =
            command.args(["--listen", "127.0.0.1:0"]).stderr(File::create(&log).unwrap()).spawn().unwrap();
        let mut server = Self { child, url: String::new(), log };
        server.url = eventually("a server to listen", || {
            assert_eq!(server.child.try_wait().unwrap(), None, "it exited");
            let text = server.log();
            Some(text[text.find("http://")?..].split_once(char::is_whitespace)?.0.to_owned())
        });
        server
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Its standard error so far.
    pub fn log(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap_or_default()
    }

    fn call(&self, method: &str, route: &str, token: Option<&str>, body: &[u8]) -> Answer {
        let credentials = token.map(|token| format!("Bearer {token}"));
        let headers: Vec<_> = credentials.iter().map(|value| ("authorization", value.as_str())).collect();
        call(method, &format!("{}{route}", self.url), &headers, body)
    }

    pub fn get(&self, route: &str, token: Option<&str>) -> Answer {
        self.call("GET", route, token, &[])
    }

    pub fn post(&self, route: &str, token: Option<&str>, body: impl AsRef<[u8]>) -> Answer {
        self.call("POST", route, token, body.as_ref())
    }

    /// The data of a stream's events, from the moment that this returns.
    pub fn events(&self, route: &str) -> impl Iterator<Item = Value> + use<> {
        let response = agent().get(format!("{}{route}", self.url)).call().unwrap();
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        let lines = BufReader::new(response.into_body().into_reader()).lines();
        lines.filter_map(|line| Some(serde_json::from_str(line.unwrap().strip_prefix("data: ")?).unwrap()))
    }

    /// The sum of the samples whose name and labels start like this.
    pub fn metric(&self, start: &str) -> f64 {
        let text = self.get("/metrics", None).body;
        let samples = text
            .lines()
            .filter(|line| line.strip_prefix("geocert_").is_some_and(|name| name.starts_with(start)));
        samples.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
    }

    pub fn await_ready(&self) {
        eventually("a server to be ready", || (self.get("/readyz", None).status == 200).then_some(()));
    }

    pub fn await_outcomes(&self) {
        eventually("certified outcomes", || {
            (self.get("/v1/live", None).json()["totals"]["certified"] != 0).then_some(())
        });
    }

    pub fn await_log(&self, words: &str) {
        eventually(words, || self.log().contains(words).then_some(()));
    }

    /// Its peak resident memory.
    pub fn peak_mib(&self) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let kib = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
        kib.unwrap().parse::<u64>().unwrap() >> 10
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        eventually("a server to exit", || self.child.try_wait().unwrap()).code()
    }

    /// Sends SIGTERM, and asserts a clean exit.
    #[track_caller]
    pub fn terminate(mut self) {
        self.signal("TERM");
        assert_eq!(self.exit_code(), Some(0));
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
        if std::thread::panicking() {
            eprintln!("{}", self.log());
        }
    }
}

//! A feed's server, on loopback.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::broker::eventually;

#[derive(Clone, Debug)]
pub struct Request {
    /// The path and the query.
    pub target: String,
    /// By their names in lower case.
    pub headers: BTreeMap<String, String>,
    /// How many came for this target before it.
    pub number: usize,
    pub came: Instant,
}

pub struct Mock {
    pub url: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

/// A whole answer. `head` is its status, and any headers on further lines.
pub fn answer(head: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let (head, body) = (head.replace('\n', "\r\n"), body.as_ref());
    let head = format!("HTTP/1.1 {head}\r\nconnection: close\r\ncontent-length: {}\r\n\r\n", body.len());
    [head.as_bytes(), body].concat()
}

impl Mock {
    /// It sends the bytes that `respond` gives, and leaves it to the client to hang up.
    pub fn start(respond: impl Fn(&Request) -> Vec<u8> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock =
            Self { url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let (requests, respond) = (Arc::clone(&mock.requests), Arc::new(respond));
        std::thread::spawn(move || {
            for stream in listener.incoming().map(Result::unwrap) {
                let (requests, respond) = (Arc::clone(&requests), Arc::clone(&respond));
                std::thread::spawn(move || {
                    let mut lines = BufReader::new(&stream).lines().map_while(Result::ok);
                    let target = lines.next()?.split(' ').nth(1)?.to_owned();
                    let header =
                        |line: String| line.split_once(": ").map(|(a, b)| (a.to_lowercase(), b.to_owned()));
                    let headers = lines.by_ref().map_while(header).collect();
                    let mut requests = requests.lock().unwrap();
                    let number = requests.iter().filter(|earlier| earlier.target == target).count();
                    let request = Request { target, headers, number, came: Instant::now() };
                    requests.push(request.clone());
                    drop(requests);
                    (&stream).write_all(&respond(&request)).ok()?;
                    lines.next()
                });
            }
        });
        mock
    }

    pub fn requests(&self, target: &str) -> Vec<Request> {
        self.requests.lock().unwrap().iter().filter(|request| request.target == target).cloned().collect()
    }

    /// Once it has them, the answers to all but the last have been dealt with.
    pub fn await_requests(&self, target: &str, count: usize) -> Vec<Request> {
        eventually(target, || Some(self.requests(target)).filter(|requests| requests.len() >= count))
    }
}

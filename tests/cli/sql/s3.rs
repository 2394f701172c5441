//! The tables in a bucket: a mock of the four S3 calls that they use, on loopback.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::json;

use super::{city, parsed};
use crate::harness::{Finished, Scratch};

#[derive(Default)]
struct Bucket {
    objects: BTreeMap<String, Vec<u8>>,
    /// Changes that may still be made, as if the client were killed after them.
    changes_left: Option<usize>,
    /// The keys and prefixes that were read.
    reads: Vec<String>,
}

type Response = (u16, String, Vec<u8>);

impl Bucket {
    fn respond(
        &mut self,
        method: &str,
        target: &str,
        headers: &BTreeMap<String, String>,
        body: Vec<u8>,
    ) -> Response {
        let target = target.replace("%2F", "/").replace("%3D", "=");
        let (path, query) = target.split_once('?').unwrap_or((&target, ""));
        let key = path.trim_start_matches("/city").trim_start_matches('/');
        let status = |code| (code, String::new(), Vec::new());
        match method {
            _ if !headers
                .get("authorization")
                .is_some_and(|value| value.contains("Credential=test-key/")) =>
            {
                status(403)
            }
            "GET" if key.is_empty() => (200, String::new(), self.list(query).into()),
            "GET" => self.get(key, headers.get("range")).unwrap_or(status(404)),
            "PUT" if headers.contains_key("if-none-match") && self.objects.contains_key(key) => status(412),
            "PUT" if self.may_change() => {
                self.objects.insert(key.to_owned(), body);
                status(200)
            }
            "POST" => self.delete(&String::from_utf8(body).unwrap()).unwrap_or(status(403)),
            _ => status(403),
        }
    }

    fn may_change(&mut self) -> bool {
        let before = self.changes_left;
        self.changes_left = before.map(|left| left.saturating_sub(1));
        before != Some(0)
    }

    fn get(&mut self, key: &str, range: Option<&String>) -> Option<Response> {
        self.reads.push(key.to_owned());
        let content = self.objects.get(key)?;
        let Some(range) = range else { return Some((200, String::new(), content.clone())) };
        let (first, last) = range.strip_prefix("bytes=")?.split_once('-')?;
        let header = format!("Content-Range: bytes {first}-{last}/{}\r\n", content.len());
        Some((206, header, content[first.parse().ok()?..=last.parse().ok()?].to_vec()))
    }

    fn list(&mut self, query: &str) -> String {
        let prefix = query.split('&').find_map(|pair| pair.strip_prefix("prefix=")).unwrap_or("");
        self.reads.push(prefix.to_owned());
        let entry = |(key, content): (&String, &Vec<u8>)| match key.strip_prefix(prefix)?.split_once('/') {
            Some((folder, _)) if query.contains("delimiter=") => {
                Some(format!("<CommonPrefixes><Prefix>{prefix}{folder}/</Prefix></CommonPrefixes>"))
            }
            _ => Some(format!(
                "<Contents><Key>{key}</Key><Size>{}</Size><LastModified>2024-02-18T00:00:00Z</LastModified></Contents>",
                content.len()
            )),
        };
        let entries: BTreeSet<_> = self.objects.iter().filter_map(entry).collect();
        format!("<ListBucketResult>{}</ListBucketResult>", String::from_iter(entries))
    }

    fn delete(&mut self, request: &str) -> Option<Response> {
        let mut deleted = String::new();
        for (key, _) in request.split("<Key>").filter_map(|part| part.split_once("</Key>")) {
            self.may_change().then(|| self.objects.remove(key))?;
            deleted += &format!("<Deleted><Key>{key}</Key></Deleted>");
        }
        Some((200, String::new(), format!("<DeleteResult>{deleted}</DeleteResult>").into()))
    }
}

fn serve(stream: &TcpStream, bucket: &Mutex<Bucket>) -> Option<()> {
    let mut reader = BufReader::new(stream);
    let mut head = reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let request = head.next()?;
    let header =
        |line: String| line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned()));
    let headers: BTreeMap<_, _> = head.filter_map(header).collect();
    let mut body = vec![0; headers.get("content-length").map_or(Some(0), |length| length.parse().ok())?];
    reader.read_exact(&mut body).ok()?;
    let mut words = request.split(' ');
    let (status, extra, body) = bucket.lock().unwrap().respond(words.next()?, words.next()?, &headers, body);
    let head = format!(
        "HTTP/1.1 {status} Mock\r\n{extra}ETag: \"e\"\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    reader.into_inner().write_all(&[head.as_bytes(), &body].concat()).ok()
}

/// The city of `certified_city`, in a bucket.
struct Cloud {
    scratch: Scratch,
    endpoint: String,
    bucket: Arc<Mutex<Bucket>>,
}

impl Cloud {
    fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        let cloud = Self { scratch: city(), endpoint, bucket: Arc::default() };
        let bucket = Arc::clone(&cloud.bucket);
        std::thread::spawn(move || {
            listener.incoming().flatten().for_each(|stream| _ = serve(&stream, &bucket))
        });
        cloud.run("certify in.jsonl --config small.toml", &[]).succeeded();
        cloud
    }

    /// With the endpoint and keys given, the client never looks for a metadata service.
    fn run(&self, arguments: &str, more: &[&str]) -> Finished {
        let mut command = self.scratch.command(&format!("{arguments} --tables s3://city/geocert/v1"));
        command.env("AWS_ENDPOINT_URL", &self.endpoint).env("NO_PROXY", "127.0.0.1").args(more);
        Finished::of(command.env("AWS_ACCESS_KEY_ID", "test-key").env("AWS_SECRET_ACCESS_KEY", "test-secret"))
    }

    #[track_caller]
    fn assert_devices(&self, flags: &str, filter: &str, count: usize) {
        let query = format!("select count(*) n, count(distinct device) devices from outcomes where {filter}");
        let answer = parsed(self.run(&format!("sql --format json {flags}"), &[&query]));
        assert_eq!(answer, json!([{"n": count, "devices": count}]));
    }
}

#[test]
fn a_bucket_is_written_queried_by_day_and_expired() {
    let cloud = Cloud::new();
    assert!(cloud.bucket.lock().unwrap().objects.keys().all(|key| key.starts_with("geocert/v1/")));
    cloud.assert_devices("--sandbox", "true", 6);

    cloud.bucket.lock().unwrap().reads.clear();
    cloud.assert_devices("", "time >= '2024-02-17'", 2);
    let reads = cloud.bucket.lock().unwrap().reads.join(" ");
    assert!(reads.contains("2024-02-17") && !reads.contains("2024-02-16"), "{reads}");

    cloud.run("tables expire --before 2024-02-17", &[]).succeeded();
    cloud.assert_devices("", "true", 2);
}

#[test]
fn a_compaction_cut_off_after_any_change_keeps_each_row_once() {
    let cloud = Cloud::new();
    let start = cloud.bucket.lock().unwrap().objects.clone();
    // It makes three changes: it writes the merged file and deletes two.
    for changes in 0..3 {
        *cloud.bucket.lock().unwrap() =
            Bucket { objects: start.clone(), changes_left: Some(changes), reads: Vec::new() };
        cloud.run("tables compact", &[]).failed(1, "date=2024-02-16");
        cloud.assert_devices("", "true", 6);

        cloud.bucket.lock().unwrap().changes_left = None;
        cloud.run("tables compact", &[]).succeeded();
        assert_eq!(cloud.bucket.lock().unwrap().objects.len(), start.len() - 1);
        cloud.assert_devices("", "true", 6);
    }
}

//! The tables in a bucket of a real S3 server.

use rand::SeedableRng;
use rand::distr::{Alphanumeric, SampleString};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use super::seaweed::{Network, Seaweed};
use super::{city, parsed};
use crate::harness::{Finished, Scratch};

/// The files of `certified_city`, and a server for them.
struct Cloud {
    scratch: Scratch,
    server: Seaweed,
    prefix: String,
}

impl Cloud {
    fn new() -> Option<Self> {
        Some(Self { server: Seaweed::start()?, scratch: city(), prefix: String::new() })
    }

    /// Certifies the city into a prefix, which is used from then on.
    fn fill(&mut self, prefix: &str) {
        self.prefix = prefix.to_owned();
        self.run("certify in.jsonl --config small.toml", &[]).succeeded();
    }

    /// With the endpoint and keys given, the client never looks for a metadata service.
    fn run(&self, arguments: &str, more: &[&str]) -> Finished {
        let mut command = self.scratch.command(&format!("{arguments} --tables s3://city/{}", self.prefix));
        command.env("AWS_ENDPOINT_URL", &self.server.endpoint).env("NO_PROXY", "127.0.0.1").args(more);
        Finished::of(
            command.env("AWS_ACCESS_KEY_ID", Seaweed::KEY).env("AWS_SECRET_ACCESS_KEY", Seaweed::SECRET),
        )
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
    let Some(mut cloud) = Cloud::new() else { return };
    cloud.fill("geocert/v1");
    cloud.assert_devices("--sandbox", "true", 6);

    cloud.server.set(Network::default());
    cloud.assert_devices("", "time >= '2024-02-17'", 2);
    let requests = cloud.server.requests().join(" ");
    assert!(requests.contains("2024-02-17") && !requests.contains("2024-02-16"), "{requests}");

    for mistyped in ["geocert/v2", "geocert"] {
        cloud.prefix = mistyped.to_owned();
        cloud.run("tables expire --before 2024-02-17", &[]).failed(2, "is it mistyped?");
        cloud.run("tables compact", &[]).failed(2, "is it mistyped?");
    }
    cloud.prefix = "geocert/v1".to_owned();
    cloud.run("tables expire --before 2024-02-17", &[]).succeeded();
    cloud.assert_devices("", "true", 2);
}

#[test]
fn a_compaction_that_is_cut_off_or_races_another_keeps_each_row_once() {
    let Some(mut cloud) = Cloud::new() else { return };
    // It writes the merged file, and then deletes the others.
    for (prefix, cut_at) in [("unmerged", "PUT "), ("undeleted", "POST ")] {
        cloud.fill(prefix);
        cloud.server.set(Network { cut_at: Some(cut_at), ..Network::default() });
        cloud.run("tables compact", &[]).failed(1, "date=2024-02-16");
        cloud.server.set(Network::default());
        cloud.assert_devices("", "true", 6);
        cloud.run("tables compact", &[]).succeeded();
        cloud.assert_devices("", "true", 6);
    }

    cloud.fill("raced");
    cloud.server.set(Network { put_bytes_per_s: Some(2000.0), ..Network::default() });
    std::thread::scope(|scope| {
        (0..3).for_each(|_| _ = scope.spawn(|| cloud.run("tables compact", &[]).succeeded()));
    });
    assert_eq!(cloud.server.requests().iter().filter(|request| request.starts_with("PUT ")).count(), 3);
    cloud.assert_devices("", "true", 6);
    assert_eq!(parsed(cloud.run("tables compact --format json", &[])), json!([]), "nothing is left over");
}

#[test]
fn a_merged_file_may_take_longer_than_other_requests() {
    let Some(mut cloud) = Cloud::new() else { return };
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut notification = |number| {
        let padding = Alphanumeric.sample_string(&mut rng, 100_000);
        json!({"device": format!("d{number}"), "time": "2024-02-16T10:00:00Z", "lat": 52.25, "lon": 21.5, "attributes": {"padding": padding}})
    };
    cloud.scratch.write_lines("in.jsonl", &(0..6).map(&mut notification).collect::<Vec<_>>());
    cloud.fill("large");
    // About 450 kB, so over half a minute.
    cloud.server.set(Network { put_bytes_per_s: Some(13_000.0), ..Network::default() });
    cloud.run("tables compact", &[]).succeeded();
    cloud.assert_devices("", "true", 6);
}

//! When the next poll is due.

use std::time::{Duration, SystemTime};

use reqwest::header::{self, HeaderMap};

/// What a `ttl` or a `Retry-After` may ask for, so that a wrong one cannot silence a feed for good.
const MAX_ASKED: Duration = Duration::from_secs(3600);
const MAX_BACKOFF: Duration = Duration::from_secs(300);

pub(super) struct Pace {
    interval: Duration,
    /// The wait after the next failure.
    backoff: Duration,
}

impl Pace {
    pub(super) fn new(interval: Duration) -> Self {
        Self { interval, backoff: interval }
    }

    /// The wait after a poll that was answered, and `took` so long.
    pub(super) fn after_answer(&mut self, took: Duration, ttl: Duration) -> Duration {
        self.backoff = self.interval;
        self.interval.saturating_sub(took).max(ttl.min(MAX_ASKED))
    }

    pub(super) fn after_failure(&mut self, retry_after: Duration) -> Duration {
        let wait = self.backoff.max(retry_after.min(MAX_ASKED));
        self.backoff = (2 * self.backoff).min(MAX_BACKOFF).max(self.interval);
        wait
    }
}

/// Zero if the answer asks for no wait. A date is held against the server's own clock, where it tells that.
pub(super) fn retry_after(headers: &HeaderMap) -> Duration {
    let text = |name| headers.get(name)?.to_str().ok().map(str::trim);
    let date = |name| httpdate::parse_http_date(text(name)?).ok();
    let in_seconds = text(header::RETRY_AFTER).and_then(|text| text.parse().ok()).map(seconds);
    let by_date =
        || date(header::RETRY_AFTER)?.duration_since(date(header::DATE).unwrap_or_else(SystemTime::now)).ok();
    in_seconds.or_else(by_date).unwrap_or_default()
}

/// Any number that a server may send, as a wait.
pub(super) fn seconds(number: f64) -> Duration {
    Duration::try_from_secs_f64(number).unwrap_or(if number > 0.0 { Duration::MAX } else { Duration::ZERO })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_double_the_wait_and_a_server_may_ask_for_an_hour() {
        let mut pace = Pace::new(seconds(30.0));
        let waits =
            [0.0, 0.0, 200.0, 0.0, 0.0, 1e30].map(|asked| pace.after_failure(seconds(asked)).as_secs());
        assert_eq!(waits, [30, 60, 200, 240, 300, 3600]);
        let waits = [-1.0, 60.0, 1e9].map(|ttl| pace.after_answer(seconds(2.0), seconds(ttl)).as_secs());
        assert_eq!(waits, [28, 60, 3600]);
        assert_eq!(pace.after_failure(Duration::ZERO).as_secs(), 30);

        let mut daily = Pace::new(seconds(86_400.0));
        assert_eq!([(); 2].map(|()| daily.after_failure(Duration::ZERO).as_secs()), [86_400; 2]);
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_on_the_servers_clock() {
        for (asked, wait_s) in [
            ("120", 120),
            ("Tue, 01 Jan 2019 10:01:30 GMT", 90),
            ("Tue, 01 Jan 2019 09:00:00 GMT", 0),
            ("NaN", 0),
            ("soon", 0),
        ] {
            let headers = [(header::RETRY_AFTER, asked), (header::DATE, "Tue, 01 Jan 2019 10:00:00 GMT")];
            let headers = headers.into_iter().map(|(name, value)| (name, value.parse().unwrap())).collect();
            assert_eq!(retry_after(&headers).as_secs(), wait_s, "{asked}");
        }
    }
}

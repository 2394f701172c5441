//! Asking a feed's server. No error names more of a URL than its origin, since the rest may hold a key.

use std::error::Error as _;
use std::net::IpAddr;
use std::time::Duration;

use geocert_schemas::input::gunzip;
use geocert_schemas::settings::FeedSettings;
use reqwest::header::{self, HeaderMap, HeaderName, HeaderValue};
use reqwest::{Client, ClientBuilder, Response, StatusCode, redirect};
use url::{Host, Url};

use super::gbfs::Envelope;
use super::pace::retry_after;
use super::secrets::Secrets;
use crate::backend::error::Error;

/// Redirects in one poll. The step from a GBFS discovery file counts as one.
const MAX_HOPS: usize = 5;

/// What all feeds share.
#[derive(Clone)]
pub(super) struct Clients {
    /// It takes its proxy from the environment.
    usual: Client,
    /// For loopback, where a proxy would reach its own machine.
    direct: Client,
}

impl Clients {
    pub(super) fn new() -> Result<Self, Error> {
        let build = |adjust: fn(ClientBuilder) -> ClientBuilder| {
            let builder = || {
                let agent = concat!("geocert/", env!("CARGO_PKG_VERSION"));
                // reqwest's own redirects would take a header such as `X-Api-Key` to any host.
                adjust(Client::builder().user_agent(agent).redirect(redirect::Policy::none()))
            };
            // A machine with no root certificates can still poll plain HTTP.
            let built = builder().build().or_else(|_| builder().tls_certs_only([]).build());
            built.map_err(|cause| Error::failed("make an HTTP client", cause))
        };
        Ok(Self { usual: build(|builder| builder)?, direct: build(ClientBuilder::no_proxy)? })
    }
}

/// Why a poll gave nothing.
pub(super) struct Failure {
    pub(super) cause: String,
    pub(super) retry_after: Duration,
}

impl<T: Into<String>> From<T> for Failure {
    fn from(cause: T) -> Self {
        Self { cause: cause.into(), retry_after: Duration::ZERO }
    }
}

/// A body, unpacked.
pub(super) struct Page {
    pub(super) body: Vec<u8>,
    pub(super) version: Version,
}

/// The headers that ask whether a URL still has the same body.
pub(super) struct Version {
    url: Url,
    conditions: HeaderMap,
}

pub(super) struct Fetcher {
    clients: Clients,
    url: Url,
    headers: HeaderMap,
    timeout: Duration,
    max_bytes: usize,
    /// Where a GBFS discovery file has pointed, for as long as that works.
    discovered: Option<Url>,
    /// Of the latest body.
    pub(super) ttl: Duration,
}

impl Fetcher {
    pub(super) fn new(feed: &FeedSettings, clients: &Clients, secrets: &mut Secrets) -> Result<Self, String> {
        let mut fill = |text| secrets.fill(text, |name| std::env::var(name).ok());
        let url = Url::parse(&fill(&feed.url)?).ok().filter(is_http);
        let url = url.ok_or("`url` must be an address that starts with https:// or http://")?;
        let mut headers = HeaderMap::new();
        for (name, value) in &feed.headers {
            let unfit = || format!("the header {name:?} has a character that HTTP does not allow");
            let mut value = HeaderValue::try_from(fill(value)?).map_err(|_| unfit())?;
            value.set_sensitive(true);
            headers.append(HeaderName::try_from(name).map_err(|_| unfit())?, value);
        }
        Ok(Self {
            clients: clients.clone(),
            url,
            headers,
            timeout: Duration::from_secs_f64(feed.timeout_s),
            max_bytes: feed.max_bytes,
            discovered: None,
            ttl: Duration::ZERO,
        })
    }

    /// `None` if the server still has the `known` version.
    pub(super) async fn fetch(&mut self, known: Option<&Version>) -> Result<Option<Page>, Failure> {
        let timeout = self.timeout;
        let fetched = tokio::time::timeout(timeout, self.follow(known)).await.unwrap_or_else(|_| {
            Err(format!("it gave no whole answer in {} s (timeout_s)", timeout.as_secs_f64()).into())
        });
        self.discovered.take_if(|_| fetched.is_err());
        fetched
    }

    async fn follow(&mut self, known: Option<&Version>) -> Result<Option<Page>, Failure> {
        let mut url = self.discovered.as_ref().unwrap_or(&self.url).clone();
        for _ in 0..=MAX_HOPS {
            let known = known.filter(|known| known.url == url && !known.conditions.is_empty());
            let response = self.ask(&url, known).await?;
            let (status, headers) = (response.status(), response.headers());
            if status == StatusCode::NOT_MODIFIED && known.is_some() {
                return Ok(None);
            }
            if let Some(location) = headers.get(header::LOCATION).filter(|_| status.is_redirection()) {
                url = next(&url, &String::from_utf8_lossy(location.as_bytes()))?;
                continue;
            }
            if !status.is_success() {
                let cause = format!("{} answered {status}{}", origin(&url), self.advice(&url, status));
                return Err(Failure { cause, retry_after: retry_after(headers) });
            }
            let conditions = conditions(headers);
            let body = self.body(&url, response).await?;
            let gbfs = tokio::task::block_in_place(|| Envelope::of(&body));
            let Some(vehicles) = gbfs.as_ref().and_then(Envelope::vehicles_url) else {
                self.ttl = gbfs.map(|gbfs| gbfs.ttl()).unwrap_or_default();
                return Ok(Some(Page { body, version: Version { url, conditions } }));
            };
            url = next(&url, &vehicles?)?;
            self.discovered = Some(url.clone());
        }
        Err(format!("it redirects more than {MAX_HOPS} times").into())
    }

    async fn ask(&self, url: &Url, known: Option<&Version>) -> Result<Response, String> {
        let mut headers = known.map(|known| known.conditions.clone()).unwrap_or_default();
        headers.insert(header::ACCEPT_ENCODING, HeaderValue::from_static("gzip"));
        let mut target = url.clone();
        if url.origin() == self.url.origin() {
            headers.extend(self.headers.clone());
            let _any_http_url_takes_them =
                target.set_username(self.url.username()).and(target.set_password(self.url.password()));
        }
        let client = if is_loopback(url) { &self.clients.direct } else { &self.clients.usual };
        let sent = client.get(target).headers(headers).send().await;
        sent.map_err(|error| format!("cannot reach {}: {}", origin(url), root_cause(error)))
    }

    fn advice(&self, url: &Url, status: StatusCode) -> &'static str {
        let is_denied = [StatusCode::UNAUTHORIZED, StatusCode::FORBIDDEN].contains(&status);
        if is_denied && url.origin() != self.url.origin() && !self.headers.is_empty() {
            "; the headers go only to the origin of `url`, so give the address that it leads to"
        } else {
            ""
        }
    }

    async fn body(&self, url: &Url, mut response: Response) -> Result<Vec<u8>, String> {
        let too_large = || format!("its answer is over the limit of {} bytes (max_bytes)", self.max_bytes);
        let broken = |error| format!("the answer of {} breaks off: {}", origin(url), root_cause(error));
        if response.content_length() > Some(self.max_bytes as u64) {
            return Err(too_large());
        }
        let mut body = Vec::new();
        while let Some(piece) = response.chunk().await.map_err(broken)? {
            if body.len() + piece.len() > self.max_bytes {
                return Err(too_large());
            }
            body.extend_from_slice(&piece);
        }
        tokio::task::block_in_place(|| gunzip(body, self.max_bytes)).map_err(|cause| match cause.kind() {
            std::io::ErrorKind::FileTooLarge => too_large(),
            _ => format!("its gzip is damaged: {cause}"),
        })
    }
}

fn conditions(answer: &HeaderMap) -> HeaderMap {
    let mut conditions = HeaderMap::new();
    conditions.extend(answer.get(header::ETAG).map(|tag| (header::IF_NONE_MATCH, tag.clone())));
    // A date counts in seconds, so one that is as fresh as the answer would hide a change within that second.
    let modified = answer.get(header::LAST_MODIFIED).filter(|&date| Some(date) != answer.get(header::DATE));
    conditions.extend(modified.map(|date| (header::IF_MODIFIED_SINCE, date.clone())));
    conditions
}

/// Where a link leads, if a server may send its client there.
fn next(from: &Url, link: &str) -> Result<Url, String> {
    let to = from.join(link).ok().filter(is_http);
    let to = to.ok_or_else(|| format!("{} points to something that is no HTTP address", origin(from)))?;
    let objection = if from.scheme() == "https" && to.scheme() == "http" {
        "which has no TLS"
    } else if is_near(&to) && !is_near(from) {
        "which is on this machine or its own link"
    } else {
        return Ok(to);
    };
    let (from, to) = (origin(from), origin(&to));
    Err(format!("{from} points to {to}, {objection}; if that is right, give it as the `url`"))
}

fn is_http(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

fn address(url: &Url) -> Option<IpAddr> {
    match url.host()? {
        Host::Ipv4(address) => Some(address.into()),
        Host::Ipv6(address) => Some(address.to_canonical()),
        Host::Domain(_) => None,
    }
}

fn is_loopback(url: &Url) -> bool {
    address(url).is_some_and(|address| address.is_loopback() || address.is_unspecified())
        || url.domain().is_some_and(|name| name.trim_end_matches('.').rsplit('.').next() == Some("localhost"))
}

fn is_near(url: &Url) -> bool {
    is_loopback(url)
        || address(url).is_some_and(|address| match address {
            IpAddr::V4(address) => address.is_link_local(),
            IpAddr::V6(address) => address.is_unicast_link_local(),
        })
}

fn origin(url: &Url) -> String {
    url.origin().ascii_serialization()
}

/// The outer errors only say that the request failed.
fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let root = std::iter::successors(error.source(), |&cause| cause.source()).last();
    root.map_or_else(|| error.to_string(), ToString::to_string)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Nothing is fetched: these are only compared.
    #[test]
    fn a_link_may_not_drop_tls_or_lead_from_afar_to_this_machine() {
        for (from, link, objection) in [
            ("https://a.example/x?key=1", "/y", None),
            ("http://a.example", "https://b.example", None),
            ("http://127.0.0.1:1", "http://localhost:2", None),
            ("https://a.example", "http://a.example", Some("no TLS")),
            ("http://a.example", "http://2130706433", Some("on this machine")),
            ("http://a.example", "//[::ffff:127.0.0.1]", Some("on this machine")),
            ("http://a.example", "//LOCALHOST./?key=1", Some("on this machine")),
            ("http://a.example", "file:///feed", Some("no HTTP address")),
        ] {
            match (next(&from.parse().unwrap(), link), objection) {
                (Ok(_), None) => {}
                (Err(cause), Some(words)) => {
                    assert!(cause.contains(words) && !cause.contains("key"), "{cause}")
                }
                (other, _) => panic!("{link} from {from}: {other:?}"),
            }
        }
    }
}

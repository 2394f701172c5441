//! Who may do what.

use std::net::{IpAddr, SocketAddr};

use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::problem::Problem;

const MIN_TOKEN_CHARS: usize = 16;

/// What a token allows.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Role {
    /// Sending notifications to `raw`.
    Device,
    /// Sending to `trusted` and `sightings`.
    Trusted,
    /// Subscribing, querying and watching the live page.
    Reader,
}

impl Role {
    /// Every role.
    pub const ALL: &[Self] = &[Self::Device, Self::Trusted, Self::Reader];

    /// The environment variable that holds its tokens.
    pub const fn variable(self) -> &'static str {
        match self {
            Self::Device => "GEOCERT_DEVICE_TOKEN",
            Self::Trusted => "GEOCERT_TRUSTED_TOKEN",
            Self::Reader => "GEOCERT_READER_TOKEN",
        }
    }
}

/// The tokens cannot be used as they are.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct AccessError(String);

/// The tokens of each role. With none at all, the machine's own programs may do anything.
#[derive(Default)]
pub struct Access(Vec<(Role, [u8; 32])>);

impl Access {
    /// Takes each role's tokens, with commas between so that they can be rotated. `address` is
    /// where the service will listen: anywhere but loopback needs a token.
    pub fn new(address: SocketAddr, tokens_of: impl Fn(Role) -> Option<String>) -> Result<Self, AccessError> {
        let mut access = Self::default();
        for &role in Role::ALL {
            for token in tokens_of(role)
                .unwrap_or_default()
                .split(',')
                .map(str::trim)
                .filter(|token| !token.is_empty())
            {
                if token.len() < MIN_TOKEN_CHARS || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
                    return Err(AccessError(format!(
                        "a token in {} must be {MIN_TOKEN_CHARS} or more visible ASCII characters",
                        role.variable()
                    )));
                }
                if let Some(other) = access.role_of(token).filter(|&other| other != role) {
                    return Err(AccessError(format!(
                        "{} and {} share a token; each needs its own",
                        other.variable(),
                        role.variable()
                    )));
                }
                access.0.push((role, Sha256::digest(token).into()));
            }
        }
        if access.0.is_empty() && !address.ip().is_loopback() {
            let variables: Vec<_> = Role::ALL.iter().map(|role| role.variable()).collect();
            return Err(AccessError(format!(
                "{address} is not loopback, so it needs a token: set any of {}",
                variables.join(", ")
            )));
        }
        Ok(access)
    }

    pub(super) fn check(&self, headers: &HeaderMap, needed: Role) -> Result<(), Problem> {
        if self.0.is_empty() {
            return check_local(headers);
        }
        // A browser may send a password that it has kept for a proxy, and a reader's is the one that it would have.
        let password = || password(headers).filter(|_| needed != Role::Reader);
        match bearer(headers).or_else(password).and_then(|token| self.role_of(&token)) {
            Some(role) if role == needed => Ok(()),
            Some(_) => Err(needs(needed)),
            None => Err(Problem::new(
                StatusCode::UNAUTHORIZED,
                "this needs a valid token, as `Authorization: Bearer TOKEN`",
            )),
        }
    }

    /// Whether a phone is a device or a trusted participant. Its token may also stand in the URL.
    pub(super) fn check_phone(&self, headers: &HeaderMap, in_url: Option<String>) -> Result<Role, Problem> {
        if self.0.is_empty() {
            // A page's images and links are fetched with no `Origin`.
            if is_browser(headers) && !headers.contains_key(header::ORIGIN) {
                let detail = "without tokens, a browser may not send a position in a URL; use curl or an app";
                return Err(Problem::new(StatusCode::FORBIDDEN, detail));
            }
            return check_local(headers).map(|()| Role::Device);
        }
        if headers.get("x-limit-u").and_then(|user| self.role_of(user.to_str().ok()?)).is_some() {
            let detail = "the username becomes the device's name, so give the token only as the password";
            return Err(Problem::new(StatusCode::FORBIDDEN, detail));
        }
        let mut tokens = [in_url, bearer(headers), password(headers)].into_iter().flatten();
        match tokens.find_map(|token| self.role_of(&token)) {
            Some(Role::Reader) => Err(needs(Role::Device)),
            Some(role) => Ok(role),
            None => {
                let detail = "this needs a valid token: as the password, or in the URL as /v1/phones/TOKEN";
                let problem = Problem::new(StatusCode::UNAUTHORIZED, detail);
                // A browser would keep the password, and send it for any other site's page.
                Err(if is_browser(headers) { problem } else { problem.asking_for_a_password() })
            }
        }
    }

    fn role_of(&self, token: &str) -> Option<Role> {
        let digest: [u8; 32] = Sha256::digest(token).into();
        self.0.iter().find(|(_, known)| known.ct_eq(&digest).into()).map(|&(role, _)| role)
    }
}

fn needs(role: Role) -> Problem {
    Problem::new(StatusCode::FORBIDDEN, format!("this needs a token of {}", role.variable()))
}

fn credentials<'a>(headers: &'a HeaderMap, scheme: &str) -> Option<&'a str> {
    let (given, credentials) = headers.get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    given.eq_ignore_ascii_case(scheme).then(|| credentials.trim())
}

fn bearer(headers: &HeaderMap) -> Option<String> {
    credentials(headers, "bearer").map(str::to_owned)
}

/// That of HTTP Basic, under any user name.
fn password(headers: &HeaderMap) -> Option<String> {
    let both = BASE64.decode(credentials(headers, "basic")?).ok()?;
    Some(String::from_utf8_lossy(&both).split_once(':')?.1.trim().to_owned())
}

/// A page can change neither header of a request to another origin.
fn is_browser(headers: &HeaderMap) -> bool {
    headers.contains_key("sec-fetch-site")
        || headers.get(header::USER_AGENT).is_some_and(|agent| agent.as_bytes().starts_with(b"Mozilla/"))
}

/// Any web page can make its visitor's browser call loopback, from its own origin or by pointing
/// its name here. Without tokens, only the headers tell such calls apart.
fn check_local(headers: &HeaderMap) -> Result<(), Problem> {
    let host = headers.get(header::HOST).and_then(|value| value.to_str().ok()).unwrap_or("localhost");
    let is_loopback = |name: &str| {
        name == "localhost" || name.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    let is_own_origin = headers
        .get(header::ORIGIN)
        .is_none_or(|origin| origin.as_bytes() == format!("http://{host}").as_bytes());
    if is_own_origin && host.parse::<Authority>().is_ok_and(|authority| is_loopback(authority.host())) {
        return Ok(());
    }
    Err(Problem::new(
        StatusCode::FORBIDDEN,
        "without tokens, only calls to localhost from its own pages and programs are served",
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(address: &str, device: &str, reader: &str) -> Option<String> {
        let tokens_of = |role| {
            [(Role::Device, device), (Role::Reader, reader)]
                .iter()
                .find(|(of, _)| *of == role)
                .map(|(_, token)| token.to_string())
        };
        Access::new(address.parse().unwrap(), tokens_of).err().map(|error| error.to_string())
    }

    #[test]
    fn beyond_loopback_it_needs_a_long_token_that_no_other_role_has() {
        let token = "0123456789abcdef";
        assert_eq!(refusal("[::1]:80", "", ""), None);
        assert_eq!(refusal("0.0.0.0:80", token, ""), None);
        assert!(refusal("0.0.0.0:80", " , ", "").unwrap().contains("needs a token"));
        assert!(refusal("0.0.0.0:80", "short", "").unwrap().contains("16 or more"));
        assert!(refusal("127.0.0.1:80", token, token).unwrap().contains("share a token"));
    }
}

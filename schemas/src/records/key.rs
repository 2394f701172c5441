//! A device's public key, which is a JWK in JSON.

use std::borrow::Cow;

use base64::Engine as _;
use base64::engine::general_purpose::{URL_SAFE_NO_PAD, URL_SAFE_NO_PAD_INDIFFERENT};
use schemars::JsonSchema;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

const COORDINATE_BYTES: usize = 32;

/// A key that checks a device's signatures.
#[derive(Clone, Copy, Debug, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(try_from = "Jwk", into = "Jwk")]
#[non_exhaustive]
pub enum PublicKey {
    /// For `EdDSA`.
    Ed25519([u8; 32]),
    /// For `ES256`: x and then y.
    P256([u8; 64]),
}

/// A public JWK: `OKP` on `Ed25519`, or `EC` on `P-256`. Its other members are not read.
#[derive(Deserialize, JsonSchema, Serialize)]
struct Jwk {
    kty: Cow<'static, str>,
    #[serde(default)]
    crv: Cow<'static, str>,
    #[serde(default)]
    x: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    y: Option<String>,
    #[serde(default, skip_serializing)]
    #[schemars(skip)]
    d: Option<IgnoredAny>,
}

fn coordinate(name: &str, text: &str) -> Result<[u8; COORDINATE_BYTES], String> {
    let bytes = URL_SAFE_NO_PAD_INDIFFERENT.decode(text).ok().and_then(|bytes| bytes.try_into().ok());
    bytes.ok_or_else(|| format!("the key's `{name}` must be {COORDINATE_BYTES} bytes in base64url"))
}

impl TryFrom<Jwk> for PublicKey {
    type Error = String;

    fn try_from(Jwk { kty, crv, x, y, d }: Jwk) -> Result<Self, String> {
        if d.is_some() {
            return Err("the key is a private one, which must stay on its device; leave out `d`".to_owned());
        }
        match (&*kty, &*crv) {
            ("OKP", "Ed25519") => coordinate("x", &x).map(Self::Ed25519),
            ("EC", "P-256") => {
                let mut point = [0; 2 * COORDINATE_BYTES];
                point[..COORDINATE_BYTES].copy_from_slice(&coordinate("x", &x)?);
                point[COORDINATE_BYTES..].copy_from_slice(&coordinate("y", &y.unwrap_or_default())?);
                Ok(Self::P256(point))
            }
            _ => Err(format!(
                "the key is `{kty:.20}` on `{crv:.20}`, not `OKP` on `Ed25519` or `EC` on `P-256`"
            )),
        }
    }
}

impl From<PublicKey> for Jwk {
    fn from(key: PublicKey) -> Self {
        let text = |bytes: &[u8]| URL_SAFE_NO_PAD.encode(bytes);
        let (kty, crv, x, y) = match &key {
            PublicKey::Ed25519(x) => ("OKP", "Ed25519", text(x), None),
            PublicKey::P256(point) => {
                let (x, y) = point.split_at(COORDINATE_BYTES);
                ("EC", "P-256", text(x), Some(text(y)))
            }
        };
        Self { kty: kty.into(), crv: crv.into(), x, y, d: None }
    }
}

//! Compact JWS (RFC 7515), with EdDSA on Ed25519 (RFC 8037) or ES256 (RFC 7518).

use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED, ED25519, ParsedPublicKey, UnparsedPublicKey, VerificationAlgorithm,
};
use base64::Engine as _;
use base64::engine::general_purpose::{URL_SAFE_NO_PAD, URL_SAFE_NO_PAD_INDIFFERENT};
use geocert_schemas::{Name, PublicKey};
use serde::Deserialize;
use serde::de::IgnoredAny;
use smallvec::SmallVec;

/// Both algorithms' signatures are two numbers of 32 bytes.
pub(crate) const SIGNATURE_BYTES: usize = 64;
/// What SEC 1 puts before both coordinates of a point.
pub(crate) const UNCOMPRESSED_POINT: u8 = 4;

/// The rest is not read. Above all, a key that a header offers is never used.
#[derive(Deserialize)]
struct Header {
    alg: Name,
    crit: Option<IgnoredAny>,
}

/// What `alg` may say for a key. The first is what is written; RFC 9864 adds the second.
pub(crate) fn algorithm_names(key: &PublicKey) -> &'static [&'static str] {
    if matches!(key, PublicKey::Ed25519(_)) { &["EdDSA", "Ed25519"] } else { &["ES256"] }
}

/// The header and the payload, as the signature covers them.
pub(crate) fn signing_input(key: &PublicKey, payload: &[u8]) -> String {
    let mut text = URL_SAFE_NO_PAD.encode(format!(r#"{{"alg":"{}"}}"#, algorithm_names(key)[0])) + ".";
    URL_SAFE_NO_PAD.encode_string(payload, &mut text);
    text
}

fn parts(key: &PublicKey) -> Option<(&'static dyn VerificationAlgorithm, SmallVec<[u8; 65]>)> {
    match key {
        PublicKey::Ed25519(bytes) => Some((&ED25519, bytes[..].into())),
        PublicKey::P256(point) => {
            Some((&ECDSA_P256_SHA256_FIXED, [UNCOMPRESSED_POINT].iter().chain(point).copied().collect()))
        }
        _ => None,
    }
}

/// Whether the library takes it for a key, which a point off its curve is not.
pub(crate) fn is_usable(key: &PublicKey) -> bool {
    parts(key).is_some_and(|(algorithm, bytes)| ParsedPublicKey::new(algorithm, bytes).is_ok())
}

/// Checks that one of the keys signed the token. The error says why none did.
pub(crate) fn verify<'a>(token: &str, keys: impl Iterator<Item = &'a PublicKey>) -> Result<(), String> {
    let decode = |part| URL_SAFE_NO_PAD_INDIFFERENT.decode(part).ok();
    let (covered, signature) = token.rsplit_once('.').unwrap_or_default();
    let header =
        covered.split('.').next().and_then(decode).and_then(|json| serde_json::from_slice(&json).ok());
    let Some(Header { alg, crit: None }) = header else {
        return Err("its header is not JSON with an `alg`, or has a `crit`".to_owned());
    };
    let mut fitting =
        keys.filter(|key| algorithm_names(key).contains(&alg.as_str())).filter_map(parts).peekable();
    if fitting.peek().is_none() {
        return Err(format!("it has no current key for the algorithm `{alg:.20}`"));
    }
    let Some(signature) = decode(signature).filter(|bytes| bytes.len() == SIGNATURE_BYTES) else {
        return Err(format!(
            "its signature is not {SIGNATURE_BYTES} bytes in base64url; ES256 takes r and s, not DER"
        ));
    };
    let has_signed = |(algorithm, key)| {
        UnparsedPublicKey::new(algorithm, key).verify(covered.as_bytes(), &signature).is_ok()
    };
    fitting
        .any(has_signed)
        .then_some(())
        .ok_or_else(|| "none of its current keys made this signature".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The examples of RFC 8037, A.4, and RFC 7515, A.3.
    #[test]
    fn the_standards_own_examples_verify_and_no_changed_character_does() {
        for (jwk, token) in [
            (
                r#"{"kty":"OKP","crv":"Ed25519","x":"11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"}"#,
                "eyJhbGciOiJFZERTQSJ9.RXhhbXBsZSBvZiBFZDI1NTE5IHNpZ25pbmc.\
                 hgyY0il_MGCjP0JzlnLWG1PPOt7-09PGcvMg3AIbQR6dWbhijcNR4ki4iylGjg5BhVsPt9g7sVvpAr_MuM0KAg",
            ),
            (
                r#"{"kty":"EC","crv":"P-256","x":"f83OJ3D2xF1Bg8vub9tLe1gHMzV76e8Tus9uPHvRVEU",
                    "y":"x_FEzRu9m36HLN_tue659LNpXW6pCyStikYjKIWI5a0"}"#,
                "eyJhbGciOiJFUzI1NiJ9.\
                 eyJpc3MiOiJqb2UiLA0KICJleHAiOjEzMDA4MTkzODAsDQogImh0dHA6Ly9leGFtcGxlLmNvbS9pc19yb290Ijp0cnVlfQ.\
                 DtEhU3ljbEg8L38VWAfUAqOyKAM6-Xx-F4GawxaepmXFCgfTjDxw5djxLa8ISlSApmWQxfKTUJqPP3-Kg6NU1Q",
            ),
        ] {
            let keys: [PublicKey; 1] = [serde_json::from_str(jwk).unwrap()];
            assert_eq!(verify(token, keys.iter()), Ok(()));
            for at in 0..token.len() {
                let mut changed = token.to_owned();
                changed.replace_range(at..=at, if &token[at..=at] == "A" { "B" } else { "A" });
                assert!(
                    verify(&changed, keys.iter()).is_err() && verify(&token[..at], keys.iter()).is_err(),
                    "{at}"
                );
            }
        }
        assert!(!is_usable(&PublicKey::P256([1; 64])));
    }
}

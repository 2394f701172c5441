//! Keys as `openssl` and phones' key stores write them.

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use geocert_schemas::PublicKey;

const LINE_BYTES: usize = 48;
/// What a SubjectPublicKeyInfo has before the key's own bytes (RFC 8410 and RFC 5480).
const ED25519_PREFIX: &[u8] = b"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00";
const P256_PREFIX: &[u8] =
    b"\x30\x59\x30\x13\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07\x03\x42\x00\x04";

/// The bytes of the first block with this label.
pub(super) fn read(text: &str, label: &str) -> Option<Vec<u8>> {
    let (_, rest) = text.split_once(&format!("-----BEGIN {label}-----"))?;
    let (body, _) = rest.split_once("-----END ")?;
    BASE64.decode(body.split_whitespace().collect::<String>()).ok()
}

pub(super) fn write(bytes: &[u8], label: &str) -> String {
    let lines: String = bytes.chunks(LINE_BYTES).map(|line| BASE64.encode(line) + "\n").collect();
    format!("-----BEGIN {label}-----\n{lines}-----END {label}-----\n")
}

pub(super) fn public_key(text: &str) -> Option<PublicKey> {
    let der = read(text, "PUBLIC KEY")?;
    match der.strip_prefix(ED25519_PREFIX) {
        Some(bytes) => bytes.try_into().ok().map(PublicKey::Ed25519),
        None => der.strip_prefix(P256_PREFIX)?.try_into().ok().map(PublicKey::P256),
    }
}

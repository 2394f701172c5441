//! Signed notifications: a compact JWS stands wherever a JSON record may.

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD_INDIFFERENT as BASE64URL;

use crate::Fault;
use crate::records::malformed;

/// Whether the text starts with a JSON object in base64url and a dot, bare or in quotes.
#[inline]
pub(super) fn is_token(text: &[u8]) -> bool {
    let text = text.trim_ascii_start();
    let text = text.strip_prefix(b"\"").unwrap_or(text);
    let is_base64 = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-_+/=".contains(byte);
    // The shortest header, `{"alg":""}`, takes this many characters.
    matches!(text, [b'e', b'y' | b'w', ..])
        && matches!(text.iter().take_while(is_base64).count(), length @ 14.. if text.get(length) == Some(&b'.'))
}

/// The token in a record, and its payload.
pub(super) fn open(record: &[u8]) -> Result<(&str, Vec<u8>), Fault> {
    let text = str::from_utf8(record).map_err(|_| malformed("a JWS holds only base64url and dots"))?;
    // Lines cut from an array keep their commas.
    let token = text.trim_ascii().trim_end_matches(',').trim_matches('"');
    let mut parts = token.split('.');
    let (Some(_), Some(payload), Some(_), None) = (parts.next(), parts.next(), parts.next(), parts.next())
    else {
        return Err(malformed("a compact JWS has three parts, with dots between"));
    };
    let payload =
        BASE64URL.decode(payload).map_err(|_| malformed("the payload of the JWS is not base64url"))?;
    Ok((token, payload))
}

//! Signing notifications, with a key in memory or one in secure hardware.

use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING as ES256, EcdsaKeyPair, Ed25519KeyPair, KeyPair};
use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use geocert_schemas::{Notification, PublicKey};

use super::pem;
use crate::identity::jws::{self, SIGNATURE_BYTES, UNCOMPRESSED_POINT};

const PRIVATE_LABEL: &str = "PRIVATE KEY";

/// A key cannot be made, read or used.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct KeyError(String);

fn failed(doing: &str) -> KeyError {
    KeyError(format!("the cryptography library could not {doing}"))
}

/// How notifications are signed.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Ed25519.
    #[default]
    EdDsa,
    /// ECDSA on P-256 with SHA-256, which phones' secure hardware has.
    Es256,
}

/// A device's private key.
///
/// ```
/// use geocert_operators::device::{Algorithm, SigningKey};
/// use geocert_schemas::{Notification, Registration};
///
/// let key = SigningKey::generate(Algorithm::EdDsa)?;
/// let mut entry = Registration::new("van");
/// entry.key = Some(key.public_key());
///
/// let token = key.sign(&Notification { device: "van".into(), ..Notification::default() })?;
/// assert_eq!(token.split('.').count(), 3);
/// # Ok::<(), geocert_operators::device::KeyError>(())
/// ```
#[derive(Debug)]
pub struct SigningKey {
    pair: Pair,
    public: PublicKey,
}

#[derive(Debug)]
enum Pair {
    EdDsa(Ed25519KeyPair),
    Es256(EcdsaKeyPair),
}

impl SigningKey {
    /// A new key, from the system's randomness.
    pub fn generate(algorithm: Algorithm) -> Result<Self, KeyError> {
        let pair = match algorithm {
            Algorithm::EdDsa => Ed25519KeyPair::generate().map(Pair::EdDsa),
            Algorithm::Es256 => EcdsaKeyPair::generate(&ES256).map(Pair::Es256),
        };
        pair.ok().and_then(Self::of).ok_or_else(|| failed("make a key"))
    }

    /// Reads an unencrypted Ed25519 or P-256 key, in PKCS #8 or SEC 1.
    pub fn from_pem(text: &str) -> Result<Self, KeyError> {
        let read = || {
            let der = pem::read(text, PRIVATE_LABEL).or_else(|| pem::read(text, "EC PRIVATE KEY"))?;
            let pair = Ed25519KeyPair::from_pkcs8(&der).map(Pair::EdDsa);
            Self::of(
                pair.or_else(|_| EcdsaKeyPair::from_private_key_der(&ES256, &der).map(Pair::Es256)).ok()?,
            )
        };
        read()
            .ok_or_else(|| KeyError("it holds no unencrypted Ed25519 or P-256 private key in PEM".to_owned()))
    }

    fn of(pair: Pair) -> Option<Self> {
        let public = match &pair {
            Pair::EdDsa(pair) => PublicKey::Ed25519(pair.public_key().as_ref().try_into().ok()?),
            Pair::Es256(pair) => PublicKey::P256(
                pair.public_key().as_ref().strip_prefix(&[UNCOMPRESSED_POINT])?.try_into().ok()?,
            ),
        };
        Some(Self { pair, public })
    }

    /// The key in PKCS #8, unencrypted.
    pub fn to_pem(&self) -> Result<String, KeyError> {
        let document = match &self.pair {
            Pair::EdDsa(pair) => pair.to_pkcs8v1(),
            Pair::Es256(pair) => pair.to_pkcs8v1(),
        };
        document.map(|der| pem::write(der.as_ref(), PRIVATE_LABEL)).map_err(|_| failed("write the key"))
    }

    /// What goes into the registry.
    pub fn public_key(&self) -> PublicKey {
        self.public
    }

    /// The notification as a compact JWS, to be sent in place of its JSON.
    pub fn sign(&self, notification: &Notification) -> Result<String, KeyError> {
        sign_with(notification, &self.public, |message| {
            let signature = match &self.pair {
                Pair::EdDsa(pair) => pair.try_sign(message),
                Pair::Es256(pair) => pair.sign(&SystemRandom::new(), message),
            };
            signature.map(|signature| signature.as_ref().to_vec()).map_err(|_| failed("sign"))
        })
    }
}

/// As [`SigningKey::sign`], for a private key that is out of reach. `sign` is given the whole message, and an
/// ES256 signature may come back in DER, as from Android's Keystore and Apple's Secure Enclave.
pub fn sign_with<E: From<KeyError>>(
    notification: &Notification,
    key: &PublicKey,
    sign: impl FnOnce(&[u8]) -> Result<Vec<u8>, E>,
) -> Result<String, E> {
    let payload = serde_json::to_vec(notification).map_err(|cause| KeyError(cause.to_string()))?;
    let mut token = jws::signing_input(key, &payload);
    let signature = sign(token.as_bytes())?;
    let fixed = signature[..].try_into().ok().or_else(|| fixed_from_der(&signature));
    let fixed =
        fixed.ok_or_else(|| KeyError(format!("a signature is {SIGNATURE_BYTES} bytes, or in DER")))?;
    token.push('.');
    URL_SAFE_NO_PAD.encode_string(fixed, &mut token);
    Ok(token)
}

/// From a sequence of two integers.
fn fixed_from_der(der: &[u8]) -> Option<[u8; SIGNATURE_BYTES]> {
    let ([0x30, _, rest @ ..], mut fixed) = (der, [0; SIGNATURE_BYTES]) else { return None };
    let rest = fixed.chunks_mut(SIGNATURE_BYTES / 2).try_fold(rest, |rest, half| {
        let [0x02, length, rest @ ..] = rest else { return None };
        let (number, rest) = rest.split_at_checked((*length).into())?;
        let number = number.strip_prefix(&[0]).unwrap_or(number);
        let start = half.len().checked_sub(number.len())?;
        half[start..].copy_from_slice(number);
        Some(rest)
    })?;
    rest.is_empty().then_some(fixed)
}

/// Reads a public key: a JWK, or PEM.
#[doc(hidden)]
pub fn read_public_key(text: &str) -> Result<PublicKey, KeyError> {
    let key = if text.trim_start().starts_with('{') {
        serde_json::from_str(text).map_err(|cause| format!("it is no public JWK: {cause}"))
    } else if text.contains(PRIVATE_LABEL) {
        Err("it is a private key, which must stay on its device; `openssl pkey -pubout` gives the public one"
            .to_owned())
    } else {
        pem::public_key(text)
            .ok_or_else(|| "it holds no Ed25519 or P-256 public key, as a JWK or in PEM".to_owned())
    };
    let on_curve =
        |key| jws::is_usable(&key).then_some(key).ok_or_else(|| "the key is not on its curve".to_owned());
    key.and_then(on_curve).map_err(KeyError)
}

#[cfg(test)]
mod tests {
    use aws_lc_rs::signature::ECDSA_P256_SHA256_ASN1_SIGNING;

    use super::*;

    #[test]
    fn a_key_survives_pem_and_only_its_own_public_half_verifies() {
        for algorithm in [Algorithm::EdDsa, Algorithm::Es256] {
            let [key, other] = [(); 2].map(|()| SigningKey::generate(algorithm).unwrap());
            let pem = key.to_pem().unwrap();
            let token = SigningKey::from_pem(&pem).unwrap().sign(&Notification::default()).unwrap();
            let verifies = |key: SigningKey| jws::verify(&token, [key.public_key()].iter()).is_ok();
            assert_eq!([key, other].map(verifies), [true, false]);
            assert!(read_public_key(&pem).unwrap_err().to_string().contains("must stay on its device"));
        }
    }

    /// One number in 256 is short, and one in two has a zero before it.
    #[test]
    fn hardware_may_answer_in_der() {
        let hardware = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_ASN1_SIGNING).unwrap();
        let key = PublicKey::P256(hardware.public_key().as_ref()[1..].try_into().unwrap());
        for _ in 0..600 {
            let mut der = Vec::new();
            let token = sign_with::<KeyError>(&Notification::default(), &key, |message| {
                der = hardware.sign(&SystemRandom::new(), message).unwrap().as_ref().to_vec();
                Ok(der.clone())
            });
            assert_eq!(jws::verify(&token.unwrap(), [key].iter()), Ok(()));
            assert!((0..der.len()).all(|length| fixed_from_der(&der[..length]).is_none()));
        }
    }
}

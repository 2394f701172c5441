//! Where the broker is, and how it and geocert know each other.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use geocert_schemas::input::read_text;
use geocert_schemas::settings::MqttSettings;
use rumqttc::tokio_rustls::rustls::crypto::aws_lc_rs;
use rumqttc::tokio_rustls::rustls::pki_types::pem::PemObject;
use rumqttc::tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rumqttc::tokio_rustls::rustls::sign::{CertifiedKey, SingleCertAndKey};
use rumqttc::tokio_rustls::rustls::{ClientConfig, RootCertStore};
use rumqttc::{Broker, MqttOptions, TlsConfiguration, Transport};
use url::Url;

const PASSWORD_VARIABLE: &str = "GEOCERT_MQTT_PASSWORD";
const CLIENT_ID_VARIABLE: &str = "GEOCERT_MQTT_CLIENT_ID";
const MAX_CLIENT_ID_BYTES: usize = 128;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    In,
    Out,
}

#[derive(Clone)]
pub(super) struct Login {
    settings: MqttSettings,
    host: String,
    port: u16,
    is_tls: bool,
}

impl Login {
    pub(super) fn new(settings: &MqttSettings) -> Result<Self, String> {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let mut settings = settings.clone();
        settings.client_id = variable(CLIENT_ID_VARIABLE).unwrap_or(settings.client_id);
        if let Some(password) = variable(PASSWORD_VARIABLE) {
            (settings.password, settings.password_file) = (Some(password), None);
        }
        let id = &settings.client_id;
        if !(1..=MAX_CLIENT_ID_BYTES).contains(&id.len()) || id.contains(char::is_control) {
            return Err(format!("mqtt.client_id takes 1 to {MAX_CLIENT_ID_BYTES} bytes of plain text"));
        }
        // The URL is not quoted, since a wrong one may hold a password.
        let (host, port, is_tls) = parse_url(&settings.url).ok_or(
            "mqtt.url must be mqtt://HOST[:PORT] or mqtts://HOST[:PORT]; the user and the password have settings of \
             their own",
        )?;
        if !is_tls && (settings.ca_file.is_some() || settings.cert_file.is_some()) {
            return Err("[mqtt] has certificates, but its url does not start with mqtts://".to_owned());
        }
        let login = Self { settings, host, port, is_tls };
        login.options(Direction::In).and(Ok(login))
    }

    /// It holds no secret.
    pub(super) fn address(&self) -> &str {
        &self.settings.url
    }

    /// Reads the files anew, so that a renewed password or certificate needs no restart.
    pub(super) fn options(&self, direction: Direction) -> Result<MqttOptions, String> {
        let suffix = if direction == Direction::Out { "-out" } else { "" };
        let id = format!("{}{suffix}", self.settings.client_id);
        let mut options = MqttOptions::new(id, Broker::tcp(&self.host, self.port));
        // What has yet to go out is kept by the tap, and not by the broker.
        options.set_clean_session(direction == Direction::Out);
        match (&self.settings.username, self.password()?) {
            (Some(user), Some(password)) => drop(options.set_credentials(user, password)),
            (Some(user), None) => drop(options.set_username(user)),
            (None, Some(_)) => return Err("an MQTT password needs mqtt.username".to_owned()),
            (None, None) => {}
        }
        if self.is_tls {
            options
                .set_transport(Transport::tls_with_config(TlsConfiguration::Rustls(Arc::new(self.tls()?))));
        }
        Ok(options)
    }

    fn password(&self) -> Result<Option<String>, String> {
        let Some(path) = &self.settings.password_file else { return Ok(self.settings.password.clone()) };
        let text = read_text(path).map_err(|cause| format!("mqtt.password_file: {cause}"))?;
        Ok(Some(text.trim_end_matches(['\r', '\n']).to_owned()))
    }

    fn tls(&self) -> Result<ClientConfig, String> {
        let mut config = self.settings.ca_file.as_deref().map_or_else(trusting_the_system, trusting)?;
        if let Some((cert_file, key_file)) =
            self.settings.cert_file.as_ref().zip(self.settings.key_file.as_ref())
        {
            let chain = certificates("cert_file", cert_file)?;
            // The parser's own words may quote the key.
            let key = PrivateKeyDer::from_pem_slice(&read("key_file", key_file)?)
                .map_err(|_| unusable("key_file", key_file, "it holds no unencrypted PEM key"))?;
            let identity = CertifiedKey::from_der(chain, key, config.crypto_provider())
                .map_err(|cause| unusable("cert_file", cert_file, format_args!("with that key, {cause}")))?;
            config.client_auth_cert_resolver = Arc::new(SingleCertAndKey::from(identity));
        }
        Ok(config)
    }
}

/// The host, the port, and whether it is TLS.
fn parse_url(text: &str) -> Option<(String, u16, bool)> {
    let url = Url::parse(text).ok().filter(|url| url.path().len() <= 1 && !text.contains(['@', '?', '#']))?;
    let (is_tls, usual_port) = match url.scheme() {
        "mqtt" => (false, 1883),
        "mqtts" => (true, 8883),
        _ => return None,
    };
    Some((url.host_str()?.trim_matches(['[', ']']).to_owned(), url.port().unwrap_or(usual_port), is_tls))
}

fn trusting(ca_file: &Path) -> Result<ClientConfig, String> {
    let mut roots = RootCertStore::empty();
    for certificate in certificates("ca_file", ca_file)? {
        roots.add(certificate).map_err(|cause| unusable("ca_file", ca_file, cause))?;
    }
    let builder = ClientConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .expect("the default provider has the default versions");
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

fn trusting_the_system() -> Result<ClientConfig, String> {
    match TlsConfiguration::try_default_rustls() {
        Ok(TlsConfiguration::Rustls(config)) => Ok(Arc::unwrap_or_clone(config)),
        Ok(_) => unreachable!("rustls was asked for"),
        Err(cause) => Err(format!("cannot use the system's certificates, so give mqtt.ca_file: {cause}")),
    }
}

fn certificates(key: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read(key, path)?).collect();
    found.ok().filter(|all| !all.is_empty()).ok_or_else(|| unusable(key, path, "it holds no PEM certificate"))
}

fn read(key: &str, path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|cause| unusable(key, path, cause))
}

fn unusable(key: &str, path: &Path, cause: impl Display) -> String {
    format!("cannot use mqtt.{key}, {}: {cause}", path.display())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_has_a_host_and_a_port_and_no_secret() {
        for (url, host, port, is_tls) in [
            ("mqtt://broker.example", "broker.example", 1883, false),
            ("mqtts://broker.example/", "broker.example", 8883, true),
            ("mqtts://[::1]:443", "::1", 443, true),
        ] {
            assert_eq!(parse_url(url), Some((host.to_owned(), port, is_tls)));
        }
        for url in
            ["broker:1883", "mqtt://", "ws://a", "mqtt://ann:word@a", "mqtt://a?key=1", "mqtt://a/topic"]
        {
            assert_eq!(parse_url(url), None, "{url}");
        }
    }
}

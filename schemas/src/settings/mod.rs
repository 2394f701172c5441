//! The TOML settings. Each has a default, so no file is needed.

mod area;
mod check;
mod console;
mod devices;
pub(crate) mod envelope;
mod exposure;
mod feeds;
mod fingerprints;
mod http;
mod judged;
mod locate;
mod mqtt;
mod msr;
mod output;
mod radio;
mod stream;
pub(crate) mod subscription;
mod syntax;
mod trust;
mod verify;

use std::collections::BTreeMap;
use std::path::Path;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::area::*;
pub use self::check::SettingsError;
pub use self::console::*;
pub use self::devices::*;
pub use self::exposure::*;
pub use self::feeds::*;
pub use self::fingerprints::*;
pub use self::http::*;
pub use self::judged::JudgedReading;
pub use self::locate::*;
pub use self::mqtt::*;
pub use self::msr::*;
pub use self::output::*;
pub use self::radio::*;
pub use self::stream::*;
pub use self::trust::*;
pub use self::verify::*;
pub use crate::records::StrategyName;
use crate::text::read_text;

const MAX_SPEED_KEY: &str = "max_speed_mps";
const LATENESS_KEY: &str = "lateness_s";

/// The whole configuration.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Cells and regions.
    pub area: AreaSettings,
    /// The short-range radio between devices.
    pub radio: RadioSettings,
    /// How devices behave, and which are trusted.
    pub devices: DeviceSettings,
    /// How locations are checked.
    pub verify: VerifySettings,
    /// The `msr` strategy.
    pub msr: MsrSettings,
    /// How readings are judged.
    pub trust: TrustSettings,
    /// Locating the sources of harmful traffic.
    pub locate: LocateSettings,
    /// The optional exposure stage.
    pub exposure: ExposureSettings,
    /// Event time and memory limits.
    pub stream: StreamSettings,
    /// When Parquet files are closed.
    pub tables: TableSettings,
    /// The envelope of certified records, and subscriptions.
    pub output: OutputSettings,
    /// The HTTP service's limits.
    pub http: HttpSettings,
    /// The console's streets.
    pub console: ConsoleSettings,
    /// An MQTT broker that `serve` subscribes and publishes to.
    pub mqtt: Option<MqttSettings>,
    /// The feeds that `serve` polls.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub feeds: Vec<FeedSettings>,
    /// librdkafka properties for every client, such as `"security.protocol" = "sasl_ssl"`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub kafka: BTreeMap<String, KafkaValue>,
    /// The fixed receivers.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub gateways: Vec<Gateway>,
    /// The sensors that never move.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sensors: Vec<FixedSensor>,
    /// What the gateways heard from each place of a survey.
    pub fingerprints: Option<Fingerprints>,
}

impl Settings {
    /// Reads and checks a file. Paths in it are relative to its folder.
    pub fn load(path: &Path) -> Result<Self, SettingsError> {
        let mut settings = Self::parse(&read_text(path).map_err(SettingsError::new)?)?;
        let folder = path.parent().unwrap_or(Path::new(""));
        settings.locate.resolve_paths(folder);
        settings.output.resolve_paths(folder);
        settings.console.resolve_paths(folder);
        settings.mqtt.iter_mut().for_each(|mqtt| mqtt.resolve_paths(folder));
        settings.feeds.iter_mut().for_each(|feed| feed.resolve_paths(folder));
        Ok(settings)
    }

    /// Parses and checks TOML text.
    pub fn parse(text: &str) -> Result<Self, SettingsError> {
        let mut settings: Self =
            toml::from_str(text).map_err(|error| syntax::explain(&error, text, &Self::default()))?;
        settings.devices.is_max_speed_set =
            settings.devices.speed_limit_mps().is_none() && sets(text, "devices", MAX_SPEED_KEY);
        if !settings.feeds.is_empty() && !sets(text, "stream", LATENESS_KEY) {
            settings.stream.lateness_s += polling_delay_s(&settings.feeds);
        }
        settings.check()?;
        Ok(settings)
    }

    /// Checks that every value is in its range.
    pub fn check(&self) -> Result<(), SettingsError> {
        self.area.check()?;
        self.radio.check()?;
        self.devices.check()?;
        self.verify.check()?;
        self.msr.check()?;
        self.trust.check()?;
        self.locate.check()?;
        self.exposure.check()?;
        self.stream.check()?;
        self.tables.check()?;
        self.output.check()?;
        self.http.check()?;
        self.console.check()?;
        self.mqtt.iter().try_for_each(MqttSettings::check)?;
        check_feeds(&self.feeds)?;
        check_gateways(&self.gateways)?;
        self.fingerprints.iter().try_for_each(Fingerprints::check)?;
        check_sensors(&self.sensors)
    }

    /// How far apart two of `locate.nodes` may be and still be linked.
    pub fn link_range_m(&self) -> f64 {
        self.locate.range_m.unwrap_or(self.radio.range_m)
    }

    /// The settings as TOML that [`Settings::parse`] reads back.
    pub fn to_toml(&self) -> Result<String, SettingsError> {
        let text = toml::to_string(self).map_err(SettingsError::new)?;
        // Written out, the default speed would read back as the user's word.
        let line = format!("\n{MAX_SPEED_KEY} = {:?}\n", self.devices.max_speed_mps);
        Ok(if self.devices.speed_limit_mps().is_some() { text } else { text.replacen(&line, "\n", 1) })
    }

    /// As [`Settings::to_toml`], without the keys that have their defaults.
    pub fn to_short_toml(&self) -> Result<String, SettingsError> {
        let table = |settings| toml::Table::try_from(settings).map_err(SettingsError::new);
        let (mut sections, defaults) = (table(self)?, table(&Self::default())?);
        sections.retain(|name, section| {
            let (Some(keys), Some(defaults)) = (section.as_table_mut(), defaults.get(name)) else {
                return true;
            };
            keys.retain(|key, value| {
                defaults.get(key) != Some(value)
                    || (name, key) == ("devices", MAX_SPEED_KEY) && self.devices.is_max_speed_set
                    || (name, key) == ("stream", LATENESS_KEY) && !self.feeds.is_empty()
            });
            !keys.is_empty()
        });
        toml::to_string(&sections).map_err(SettingsError::new)
    }
}

fn sets(text: &str, section: &str, key: &str) -> bool {
    text.contains(key)
        && text
            .parse::<toml::Table>()
            .is_ok_and(|all| all.get(section).is_some_and(|it| it.get(key).is_some()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(text: &str) -> String {
        Settings::parse(text).unwrap_err().to_string()
    }

    #[test]
    fn an_empty_file_is_the_defaults_and_they_survive_toml() {
        assert_eq!(Settings::parse("").unwrap(), Settings::default());
        assert_eq!(Settings::parse(&Settings::default().to_toml().unwrap()).unwrap(), Settings::default());
    }

    #[test]
    fn a_speed_that_was_set_differs_from_the_same_by_default_and_stays_so_in_toml() {
        for (text, limit_mps) in [
            ("# max_speed_mps = 2", None),
            ("[devices]\nmax_speed_mps = 2", Some(2.0)),
            ("devices = { max_speed_mps = 30 }", Some(30.0)),
        ] {
            let settings = Settings::parse(text).unwrap();
            assert_eq!(settings.devices.speed_limit_mps(), limit_mps, "{text}");
            for written in [settings.to_toml(), settings.to_short_toml()] {
                assert_eq!(Settings::parse(&written.unwrap()).unwrap(), settings, "{text}");
            }
        }
    }

    #[test]
    fn the_lateness_allows_for_the_slowest_feed_unless_it_is_set() {
        let feed =
            |name, interval_s| format!("[[feeds]]\nname = '{name}'\nurl = 'u'\ninterval_s = {interval_s}\n");
        for (text, lateness_s) in [
            (feed("a", 10) + &feed("b", 30), 75.0),
            (feed("a", 3600), 315.0),
            (format!("stream.lateness_s = 15\n{}", feed("a", 30)), 15.0),
        ] {
            let settings = Settings::parse(&text).unwrap();
            assert_eq!(settings.stream.lateness_s, lateness_s, "{text}");
            for written in [settings.to_toml(), settings.to_short_toml()] {
                assert_eq!(Settings::parse(&written.unwrap()).unwrap(), settings, "{text}");
            }
        }
    }

    #[test]
    fn an_unknown_key_names_the_nearest_known_one() {
        assert_eq!(
            error("[radio]\nrange = 5"),
            "line 2: unknown key `range`; the nearest known one is `range_m`"
        );
        assert_eq!(error("[verfy]"), "line 1: unknown key `verfy`; the nearest known one is `verify`");
        assert_eq!(
            error("[radio]\ntolerance_m = 5"),
            "line 2: unknown key `tolerance_m`; it belongs under `[verify]`"
        );
    }

    #[test]
    fn a_value_out_of_range_names_its_key() {
        assert!(error("[radio]\nrange_m = nan").contains("radio.range_m"));
        assert!(error("[devices]\nreport_interval_s = 0").contains("devices.report_interval_s"));
        assert!(error("[[sensors]]\ndevice = 'a'\nlat = 91\nlon = 0").contains("sensor `a`"));
    }
}

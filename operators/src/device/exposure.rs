//! How exactly the network could place a device, worked out before it transmits.

use geocert_schemas::{ExposureReport, Notification, Settings, Timestamp};

use crate::exposure::{Exposure, Journey};
use crate::{Claim, Emitted, Operator};

/// Follows one device, and learns where the nodes around it stand.
///
/// ```
/// use geocert_operators::device::ExposureMeter;
/// use geocert_schemas::{Notification, Settings};
///
/// let mut meter = ExposureMeter::new(&Settings::default());
/// let notification: Notification = serde_json::from_str(
///     r#"{"device": "me", "time": "2026-03-01T10:00:00Z", "lat": 42.2, "lon": -8.7,
///         "neighbors": [{"device": "lamp", "rssi": -67}]}"#,
/// )?;
/// // By its signal the lamp is 10 m away, and the network would put the device there.
/// assert_eq!(meter.measure(&notification).unwrap().exposure_m, Some(10.0));
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Debug)]
pub struct ExposureMeter {
    stage: Exposure,
    journey: Journey,
    expired_to: Timestamp,
}

impl ExposureMeter {
    /// A meter that goes by `[exposure]`, `[radio]` and any nodes that the settings place.
    pub fn new(settings: &Settings) -> Self {
        Self { stage: Exposure::new(settings), journey: Journey::default(), expired_to: Timestamp::MIN }
    }

    /// What the pipeline's exposure stage would say of a notification, if it is given them all in time order.
    /// `None` if it has no position on the Earth.
    pub fn measure(&mut self, notification: &Notification) -> Option<ExposureReport> {
        let (time, position) = (notification.time, notification.position().filter(|at| at.is_on_earth())?);
        let instant = time.floor_s(self.stage.expiry_period_s());
        if instant > self.expired_to {
            self.stage.expire(&mut self.journey, instant);
            self.expired_to = instant;
        }
        let (device, id) = (notification.device.clone(), notification.id.clone().unwrap_or_default());
        let input =
            self.stage.listen(notification)?.at(&Claim { time, device, id, position, ..Claim::default() });
        let mut out = Emitted::default();
        self.stage.decide(&mut self.journey, input, &mut out);
        out.records.pop()
    }
}

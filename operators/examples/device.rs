//! A phone walks out of a gateway's reach and back. What it sends is printed, one signed notification a line:
//!
//! ```sh
//! cargo run -p geocert-operators --example device | geocert certify - --strategy poll
//! ```

use geocert_operators::Grid;
use geocert_operators::device::{
    Algorithm, ExposureMeter, Producer, Published, SigningKey, Uplink, decide_by_poll,
};
use geocert_schemas::{
    Neighbor, Notification, PollReply, Position, Reading, Registration, Settings, Timestamp,
};

const GATEWAY: Position = Position { lat: 42.2385, lon: -8.7211 };
const BEACON_INTERVAL_S: usize = 2;
/// Its owner sends nothing by which the network could place the phone more exactly than this.
const MIN_EXPOSURE_M: f64 = 5.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // A real phone makes its key once, and keeps it.
    let (key, mut entry) = (SigningKey::generate(Algorithm::Es256)?, Registration::new("phone"));
    entry.key = Some(key.public_key());
    eprintln!("its entry for the registry: {}", serde_json::to_string(&entry)?);

    let settings = Settings::default();
    let (grid, mut meter) = (Grid::new(&settings.area), ExposureMeter::new(&settings));
    let start = Timestamp::now().minus_s(300.0);
    let mut phone = Producer::new(Uplink::new(BEACON_INTERVAL_S as f64, 100), 5.0);
    for second in (0..=300_i32).step_by(BEACON_INTERVAL_S) {
        let now = start.plus_s(second.into());
        let east_m = 1.4 * f64::from(150 - (150 - second).abs());
        let Position { lat, lon } = GATEWAY.moved_m([east_m, 0.0]);

        let mut outgoing = if east_m < 100.0 { phone.hear_broker("g3".into(), now) } else { Vec::new() };
        // At first the friend is close by, and then walks on.
        let rssi = if second == 0 { -52.0 } else { -75.0 };
        phone.hear_neighbor(Neighbor { device: "friend".into(), rssi: Some(rssi), nonce: Some(5512) }, now);
        if second % 60 == 0 {
            let mut notification = Notification {
                device: "phone".into(),
                time: now,
                lat: Some(lat),
                lon: Some(lon),
                readings: [("noise_db", Reading::Number(61.0))].into_iter().collect(),
                neighbors: Some(phone.neighbors(now)),
                ..Notification::default()
            };
            let exposure_m = meter.measure(&notification).and_then(|report| report.exposure_m);
            decide_by_poll(&mut notification, &[PollReply { device: "friend".into(), lat, lon }], &grid);
            match exposure_m
                .is_none_or(|metres| metres >= MIN_EXPOSURE_M)
                .then(|| phone.publish(notification))
            {
                None => {
                    eprintln!("{second} s: the network could place it too exactly, so this one is not sent")
                }
                Some(Published::Send(_, notification)) => outgoing.push(notification),
                Some(Published::Queued { .. }) => {
                    eprintln!("{second} s: offline, so the notification is queued")
                }
            }
        }
        for notification in outgoing {
            println!("{}", key.sign(&notification)?);
        }
    }
    Ok(())
}

//! Keeps the edge's registry up to date, and takes forgotten devices off the live view.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::live::Live;
use crate::backend::error::Error;
use crate::registry::live::LiveRegistry;

const PERIOD: Duration = Duration::from_millis(500);

pub(crate) fn follow(
    registry: Arc<LiveRegistry>,
    live: Arc<Live>,
    stop: Arc<AtomicBool>,
) -> Result<(), Error> {
    let follow = move || {
        let (mut was_read, mut erased) = (true, 0);
        while !stop.load(Ordering::Relaxed) {
            let read = registry.catch_up(Duration::ZERO);
            // A broker's access rules may date from before the registry.
            if let (true, Err(cause)) = (std::mem::replace(&mut was_read, read.is_ok()), read) {
                tracing::warn!("only the workers check signatures, since this service {cause}");
            }
            let known = registry.known();
            if std::mem::replace(&mut erased, known.erasures.len()) != erased {
                live.erase(known.erasures.iter().flat_map(|it| it.keys.map(|key| (key, it.time))).collect());
            }
            drop(known);
            std::thread::sleep(PERIOD);
        }
    };
    let thread = std::thread::Builder::new().name("registry".to_owned()).spawn(follow);
    thread.map(drop).map_err(|cause| Error::failed("start a thread", cause))
}

//! When a file's record counts as having arrived.

use geocert_schemas::{Notification, Timestamp};

/// At its own time if that is past, so that no outcome depends on the day on which the file is read.
#[inline]
pub(super) fn arrival(notification: &Notification, started: Timestamp) -> Timestamp {
    // Standard input may be a live feed, so the clock is read again where it could matter.
    if notification.time > started { Timestamp::now() } else { notification.time }
}

//! The survey's own points, kept for messages to be held against.

use geocert_schemas::settings::{Fingerprints, Gateway};

use super::survey::{Point, thinned};

/// The loudest readings of as many points as the settings hold.
pub(super) fn fingerprints<'a>(
    gateways: &[Gateway],
    points: impl Iterator<Item = &'a Point>,
) -> Fingerprints {
    let points: Vec<_> = points.filter(|point| point.heard.len() > 1).collect();
    let mut fingerprints = Fingerprints::default();
    for point in thinned(&points, Fingerprints::MAX_POINTS) {
        let mut heard: Vec<_> =
            point.heard.iter().map(|&(index, rssi)| (&*gateways[index].id, rssi)).collect();
        heard.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(b.0)));
        heard.truncate(Fingerprints::MAX_READINGS);
        fingerprints.push(point.position, heard);
    }
    fingerprints
}

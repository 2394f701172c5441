//! The ways in which a device lies, and what each must remember.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use geocert_schemas::Neighbor;

use super::plane::Point;

/// Shifted tracks are this many tolerances from the truth.
pub(super) const SHIFT_IN_TOLERANCES: f64 = 1.6;

#[derive(Debug)]
pub(super) enum Role {
    Honest,
    Trusted,
    RandomLiar,
    Offset {
        shift_m: Point,
    },
    Drifter(Slide),
    Forger {
        shift_m: Point,
    },
    /// Off the air from `from_s`. An invented device is silent until then.
    CliqueMember {
        clique: usize,
        place_m: Point,
        from_s: f64,
        /// Without one, it jumps to its place on the clique's route.
        walk: Option<Box<Walk>>,
    },
    Slanderer,
    Replayer(Box<Recording>),
    /// Tells the truth about itself, and lists these cliques while they claim to be in range.
    Sponsor {
        cliques: Range<usize>,
        is_trusted: bool,
    },
    Absentee(Box<Absence>),
    Shunner,
    /// Lists its gang from afar, and drifts.
    Stretcher {
        slide: Slide,
        gang: Arc<[usize]>,
    },
    /// Lists nobody.
    Muffler,
    /// Leaves the air as it begins to drift.
    Deserter(Slide),
    /// A lamp that tells the truth about its place, and starts floods.
    Flooder,
}

/// A shift that grows from nothing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slide {
    pub(super) shift_m: Point,
    pub(super) from_s: f64,
}

/// A pretended walk to a clique's route, from the sponsor's side or from where the device really is.
#[derive(Debug)]
pub(super) struct Walk {
    pub(super) sets_out_s: f64,
    /// When and where it last was.
    pub(super) last: Option<(f64, Point)>,
}

/// What a device that leaves the air goes on saying.
#[derive(Debug)]
pub(super) struct Absence {
    pub(super) from_s: f64,
    pub(super) last_place: Option<Point>,
    /// `None` if it forges a fresh one each time.
    pub(super) last_list: Option<Vec<Neighbor>>,
}

/// A replayer's past reports, oldest first, and the beacon that it is rebroadcasting.
#[derive(Debug, Default)]
pub(super) struct Recording {
    pub(super) reports: VecDeque<(Point, Vec<Neighbor>)>,
    pub(super) beacon: Option<Neighbor>,
}

#[derive(Debug)]
pub(super) struct Clique {
    pub(super) route: usize,
    pub(super) members: Vec<usize>,
    pub(super) sponsor: Option<usize>,
}

impl Role {
    pub(super) fn is_on_air(&self, now_s: f64) -> bool {
        match self {
            Self::Forger { .. } => false,
            Self::CliqueMember { from_s, .. } | Self::Deserter(Slide { from_s, .. }) => now_s < *from_s,
            Self::Absentee(absence) => now_s < absence.from_s,
            _ => true,
        }
    }

    pub(super) fn is_honest(&self) -> bool {
        matches!(self, Self::Honest | Self::Trusted)
    }

    pub(super) fn is_trusted(&self) -> bool {
        matches!(self, Self::Trusted | Self::Sponsor { is_trusted: true, .. })
    }

    /// Such an attacker picks a loud handset that never dozes.
    pub(super) fn needs_a_good_record(&self) -> bool {
        matches!(self, Self::Sponsor { .. } | Self::Stretcher { .. } | Self::Muffler)
    }
}

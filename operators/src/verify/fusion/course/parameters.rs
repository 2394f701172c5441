//! Every number of the device half. Speeds are those of real vehicles, and count only while the user sets none.

/// A surprising fix waits at most this many intervals for the next, so that one missed report does no harm.
pub(super) const WAIT_INTERVALS: f64 = 2.5;

// Reach

/// A step at this speed surprises nobody, whatever the device did before: it may have boarded a bus.
pub(super) const ROAD_SPEED_MPS: f32 = 35.0;
/// After a longer silence, a far fix is worth a second look although a bus could have got there.
pub(super) const LONGEST_USUAL_GAP_S: f32 = 60.0;
/// A minute on a fast road, with some to spare.
pub(super) const CATCH_UP_M: f32 = 2500.0;
/// An airliner in a jet stream. Nothing is faster.
pub(super) const TOP_SPEED_MPS: f32 = 400.0;
/// A step may be this many times as fast as the device's pace, and be usual.
pub(super) const PACE_MARGIN: f32 = 1.5;
/// A speed that was set is exceeded by this much before it refutes, since tailwinds and hills are no lies.
pub(super) const LIMIT_MARGIN: f32 = 1.2;
/// An airliner's take-off. It bounds a step when no later fix tells how fast the device then went.
pub(super) const TAKE_OFF_MPS2: f32 = 2.5;
/// A metro's start and stop. It bounds how much faster a step is than those on both sides of it.
pub(super) const DASH_MPS2: f32 = 1.5;
/// An emergency stop. A position that halts faster has frozen.
pub(super) const BRAKING_MPS2: f32 = 6.0;
/// Feeds stamp a fix up to one beat of its rhythm late, but no more than this.
pub(super) const LONGEST_LAG_S: f32 = 15.0;
/// Two steps make one journey if they end at least this share of their length away.
pub(super) const STRAIGHT: f32 = 0.7;

// Learning

/// A pace that is not kept up halves in this time.
pub(super) const PACE_MEMORY_S: f32 = 120.0;
/// The share of the latest gap in a device's rhythm.
pub(super) const RHYTHM_RECENCY: f32 = 0.2;
/// A gap of this many beats is a silence, after which the device may be going at any speed.
pub(super) const SILENT_BEATS: f32 = 4.0;

// Blame

/// A route tells against another after this many steps at its pace. One within the tolerance counts double.
pub(super) const SETTLED_STEPS: u8 = 2;
/// A step that breaks the pace may be a wild fix, so the route before it is kept for this many intervals.
pub(super) const UNSURE_INTERVALS: f32 = 5.0;
/// After a long one it is kept for this many times the journey, since the device may be under a spoofer.
pub(super) const UNSURE_JOURNEYS: f32 = 20.0;
/// A route whose last claim its region gave less `confidence` tells against nothing.
pub(super) const SUSPECT_CONFIDENCE: f32 = 0.4;
/// A route that has never moved may be a cached fix, and tells against another only after this many intervals.
pub(super) const SETTLED_INTERVALS: f32 = 2.0;
/// A jump is refuted for this many times as long as the journey would take, or as the route before it had lasted.
pub(super) const BLAME: f32 = 3.0;
/// It is refuted no longer than this on that ground alone, since the device may really be there.
pub(super) const LONGEST_BLAME_S: f32 = 1800.0;
/// The route that it left is forgotten after this time, and with it every ground.
pub(super) const LONGEST_ABSENCE_S: f32 = 7200.0;
/// A device at this speed is on a journey. A jump that leaves it going nowhere stays refuted.
pub(super) const JOURNEY_MPS: f32 = 20.0;
/// It is going nowhere while it has made less than this share of the way that it would have.
pub(super) const STALLED: f32 = 0.25;
/// A receiver repeats a fix now and then. This many repeats in a row are a frozen position.
pub(super) const FROZEN_REPEATS: u8 = 4;
/// A halt from less than this, beyond what braking explains, may be the noise of the fixes.
pub(super) const SUDDEN_HALT_MPS: f32 = 10.0;
/// The `confidence` of a claim that its own track refutes.
pub(super) const REFUTED_CONFIDENCE: f32 = 0.01;

//! Every number of the region half. Distances and times are multiples of the settings.
//!
//! A *doubt* is the odds that a claim is false. A *weight* is the natural log of a likelihood ratio.
//! Limits on work and memory stand beside the storage that they bound.

// Verdicts

/// The doubt of a device of which nothing is known: most are honest.
pub(super) const NEWCOMER: f32 = 0.5;
/// A claim is certified up to this doubt, which only a witness or the gateways can bring it to.
pub(super) const CERTIFIED: f32 = 0.45;
/// A claim is refuted from this doubt. It is high, since calling an honest device a liar is the worst mistake.
pub(super) const REFUTED: f32 = 40.0;
/// What an honest device can suffer by bad luck withholds a certificate with this doubt, and never refutes.
pub(super) const UNPROVEN: f32 = 5.0;
/// No less is carried on, so that a device that turns is soon doubted.
pub(super) const LEAST_DOUBT: f32 = 0.025;
/// No more is carried on, so that three witnesses can clear a device.
pub(super) const MOST_DOUBT: f32 = 1000.0;
/// The hazards below are cautious: on labelled data, a certified claim is false this many times less
/// often than its doubt says. `confidence` corrects for that.
pub(super) const CAUTION: f32 = 4.0;

// Tracks

/// How long a claim waits for witnesses, in intervals. The extra fifth lets a slightly late next report in.
pub(super) const HOLD_INTERVALS: f64 = 1.2;
/// How long a track can be taken up again, in intervals.
pub(super) const TRACK_INTERVALS: f32 = 10.0;
/// The odds that it has slid off the truth once it has gone one tolerance unheard. They grow faster than the way.
pub(super) const SLIDES_OFF: f32 = 0.09;
/// One that claims to stand still may really be leaving, so it goes at least this many tolerances an interval.
pub(super) const LEAST_SLIDE: f32 = 0.03;
/// A vehicle is no likelier to lie than a walker, so it goes at most this many.
pub(super) const MOST_SLIDE: f32 = 0.3;
/// The log of a doubt that nothing renews falls towards a newcomer's with this time constant, in intervals.
pub(super) const HEALING_INTERVALS: f32 = 5.0;
/// Each step from a device's latest claim adds this doubt to its other tracks.
pub(super) const ABANDONED: f32 = 0.15;
/// The doubt of a claim that a fully believed track cannot have reached.
pub(super) const JUMPER: f32 = 100.0;
/// The doubt of a device none of whose fixes join, and of a jumper that has healed. One witness cannot clear it.
pub(super) const ERRATIC: f32 = 10.0;
/// After this many intervals a jumper heals further, since it may really have been carried there.
pub(super) const JUMP_INTERVALS: f32 = 60.0;

// Movement

/// The error of a fix that states no larger one, but at most a twentieth of the tolerance.
pub(super) const FIX_ERROR_M: f32 = 15.0;
/// A step may be this many tolerances longer than the top speed allows, and be no jump.
pub(super) const GLITCH: f32 = 0.3;
/// A device's pace until it has taken a step, as a share of the top speed.
pub(super) const FIRST_PACE: f32 = 0.25;
/// The share of its latest claim in a device's pace, its wild fixes, and the gateways' word while it stays put.
pub(super) const RECENCY: f32 = 0.15;
/// The share of wild fixes that any device may have, beside those that it has shown.
pub(super) const WILD_FIXES: f32 = 0.05;
/// The chance in an interval that it breaks its pace, as when it boards a bus.
pub(super) const BREAKS_PACE: f32 = 0.02;
/// A step that is wild at these odds or less is the device's path. At three times them, it starts a track.
pub(super) const ORDINARY_STEP: f32 = 0.1;
/// A wild fix keeps its true list, so each neighbour in it weighs this much for or against the step.
pub(super) const LISTED_NEIGHBOR: f32 = 2.2;
/// While no top speed is set, a track goes on at up to this speed. The device half judges what is faster.
pub(super) const UNSET_SPEED_MPS: f32 = 40.0;

// Crowds

/// So many devices that appear at one place are a crowd.
pub(super) const CROWD_DEVICES: usize = 3;
/// It takes this many more for each that appears on the ground around it, which is eight times as large.
pub(super) const CROWD_CONTRAST: usize = 2;
/// They appear within this many intervals.
pub(super) const CROWD_INTERVALS: f32 = 5.0;
/// They are in it until they are this many tolerances away.
pub(super) const CROWD_RADIUS: f32 = 3.0;
/// One transmitter puts all receivers at the same point. Two fixes are in step if they are this close...
pub(super) const IN_STEP_M: f32 = 30.0;
/// ...beside what that point moves at this speed...
pub(super) const IN_STEP_MPS: f32 = 20.0;
/// ...and tell nothing if they are further apart than this.
pub(super) const IN_STEP_S: f32 = 3.0;
/// The noise of fixes does not add up to this speed.
pub(super) const MOVING_MPS: f32 = 3.0;
/// A device has gone a lap once its way is this many times its furthest from the start. A full bus just leaves.
pub(super) const LAP: f32 = 2.0;
/// So many must have appeared on the moving point. Runners on a track start together, from a stand.
pub(super) const CIRCLING_DEVICES: u16 = 5;

// Witnesses

/// A region sees this many ranges, and an interval's travel, beyond its cells, so that chains cross borders.
pub(super) const BORDER_RANGES: f32 = 1.5;
/// A witness's word grows from nothing, as a newcomer, to its whole worth at this doubt.
pub(super) const FULLY_CREDIBLE: f32 = 0.05;
/// A newcomer's word against a claim is worth this share of its word for one.
pub(super) const NEWCOMERS_CHARGE: f32 = 0.25;
/// The chance that a credible witness bears out a lie. It caps what one witness is worth.
pub(super) const COLLUDES: f32 = 0.06;
/// All who owe their standing to one sponsor weigh this together: little more than the sponsor alone.
pub(super) const ONE_VOICE: f32 = 3.0;
/// Their repeated word takes a track this many tolerances, and no further.
pub(super) const SPONSORED_WAY: f32 = 3.0;
/// A repeated sighting has this share of its weight, and only against what is new since the last.
pub(super) const REPEATED: f32 = 0.35;
/// The weightiest repeated sighting also has this share, for or against, on older doubt in each interval.
pub(super) const RENEWED: f32 = 0.06;
/// A device is a mere stranger up to this doubt. Strangers remember meeting, in case one gets credible, and
/// with nothing to trust they have to serve as witnesses.
pub(super) const SUSPECT: f32 = 2.0;

// Radio

/// The lie that is hardest to see, in tolerances.
pub(super) const SMALLEST_LIE: f32 = 1.4;
/// The share of directions in which such a lie can lie, and still be heard over a long link.
pub(super) const LUCKY_DIRECTIONS: f32 = 0.25;
/// A link bears a claim out only as far as more than this share of links are as long.
pub(super) const FREAK_LINK: f32 = 0.025;
/// A sighting that a lie would get this often says nothing, however many of them there are.
pub(super) const USELESS_SIGHTING: f32 = 0.75;
/// Witnesses are sought as far as this share of beacons is heard, and a mutual sighting counts against a
/// claim if a smaller share of links are as long.
pub(super) const RARE: f32 = 0.1;
/// A claim with at most this doubt needs less proof, and is searched for only as far as the next share is heard.
pub(super) const BELIEVED: f32 = 0.1;
/// Further off, a silence says next to nothing, and a sighting little.
pub(super) const FAINT: f32 = 0.18;
/// A silent witness is taken to be further off by this share of the slack in its distance.
pub(super) const SILENCE_SLACK: f32 = 0.12;
/// No beacon is surer to be heard than this, unless its link has proved it.
pub(super) const SUREST_BEACON: f32 = 0.95;
/// One claim's silences weigh at most this: a device in a lift is unheard by all at once.
pub(super) const MOST_SILENCE: f32 = 3.0;
/// Walls stay with a pair of places. They change this many times as two devices move one range.
pub(super) const WALLS_A_RANGE: f32 = 1.0;
/// The odds that a device has left the air, before a proven link that has stopped is weighed.
pub(super) const HAS_LEFT: f32 = 0.03;
/// Misses come in bursts, so the next three weigh this share of the first, and later ones nothing.
pub(super) const FURTHER_MISS: f32 = 0.6;
/// A link that stops at both ends has probably just broken, and keeps this share of its weight.
pub(super) const BROKEN_LINK: f32 = 0.15;

// Learning

/// An asking teaches this share if either device has only one sponsor, who may have invented it.
pub(super) const SPONSORED_TEACHER: f32 = 0.05;
/// Until the radio is learned, walls are taken to let through this share of what `verify.beacon_loss` does.
pub(super) const FIRST_WALLS: f32 = 0.7;
/// The radio of the settings is worth this many askings at each distance.
pub(super) const SETTINGS_WORTH: f32 = 10.0;
/// Past this many askings, all that a region has learned counts half.
pub(super) const REMEMBERED_ASKINGS: f32 = 100_000.0;
/// A device is taken to hear, and be heard, as others are, with the weight of this many expected sightings.
pub(super) const ORDINARY_DEVICE: f32 = 6.0;
/// Its record is of about this many.
pub(super) const DEVICE_MEMORY: f32 = 50.0;

// Gateways and polls

/// Gateways' errors go together in ways that ranging cannot know, so this much of their word for a claim is not believed.
pub(super) const GATEWAYS_MARGIN: f32 = 1.0;
/// The weight of a poll whose every reply is far away. The sender relays them, so they count only against it.
pub(super) const FAR_POLL: f32 = 1.2;

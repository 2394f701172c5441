//! Sums the witnesses of one claim, so that none counts twice, and learns from them.

use smallvec::SmallVec;

use super::evidence;
use super::links::{LONGEST_PATIENCE, Link, Links};
use super::model::Model;
use super::parameters::{ONE_VOICE, REPEATED, SPONSORED_TEACHER};
use super::radio::{Curve, Radio};
use super::report::ShortKey;
use super::track::Backing;
use super::witness::{Found, Witness};

/// A witness that has never heard the device is not believed again after so many silences in a row.
const LASTING_SILENCE: u8 = 3;
/// A silence from a witness with less chance of hearing is not worth working out.
const FAINTEST_SILENCE: f32 = 0.02;
/// A word of less weight than this is not counted as a witness in the outcome.
const NOTABLE_WEIGHT: f32 = 0.1;

/// One kind of evidence.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sum {
    pub(super) witnesses: u16,
    pub(super) weight: f32,
}

impl Sum {
    fn add(&mut self, weight: f32, counted: f32) {
        self.witnesses += u16::from(weight.abs() >= NOTABLE_WEIGHT);
        self.weight += counted;
    }
}

/// What the witnesses said of one claim.
#[derive(Debug, Default)]
pub(super) struct Weights {
    pub(super) sightings: Sum,
    /// The part of `sightings` from witnesses that had not said as much before.
    pub(super) new_sightings: f32,
    /// The part of it that nonces alone prove.
    pub(super) proofs: f32,
    pub(super) best_sighting: f32,
    /// That of the most credible witness that bore it out.
    pub(super) best_credibility: f32,
    /// That of the least doubted one.
    pub(super) least_doubt: Option<f32>,
    pub(super) from_afar: Sum,
    pub(super) worst_from_afar: f32,
    pub(super) silences: Sum,
    pub(super) lapses: Sum,
    /// Silences that have always been there, if the track has only one sponsor.
    pub(super) walls: Sum,
}

/// A witness that was found by its place, as a lesson on how well it hears and the sender is heard.
pub(super) struct Asking<'a> {
    pub(super) witness: &'a Witness,
    /// That an ordinary device hears another from there.
    pub(super) chance: f32,
    pub(super) worth: f32,
}

pub(super) type Askings<'a> = SmallVec<[Asking<'a>; 32]>;

pub(super) struct Weighing<'a> {
    pub(super) model: &'a Model,
    pub(super) curve: &'a Curve,
    pub(super) radio: &'a mut Radio,
    pub(super) sender: ShortKey,
    /// The sender's, before this claim's evidence.
    pub(super) credibility: f32,
    pub(super) pace_mps: f32,
    pub(super) audibility: f32,
    pub(super) backing: &'a mut Backing,
    /// Whether it has gone as far as one sponsor's word takes it.
    pub(super) has_outrun_sponsor: bool,
    /// Siblings add nothing to their sponsor's word, so their silences count only beyond their sightings.
    pub(super) among_siblings: f32,
    pub(super) weights: Weights,
}

impl Weighing<'_> {
    pub(super) fn weigh<'w>(
        mut self,
        witnesses: &'w [Witness],
        links: &mut Links,
        askings: &mut Askings<'w>,
    ) -> Weights {
        for witness in witnesses {
            let is_met = witness.has_heard || witness.is_proved;
            let is_proven = || links.get(witness.key).is_some_and(|link| link.streak > 0);
            if !is_met && !matches!(witness.found, Found::Nearby { .. }) && !is_proven() {
                continue;
            }
            let chance = evidence::chance_of_hearing(witness, self.audibility, self.curve);
            let mut link = links.admit(witness.key, patience(witness, is_met, chance));
            let same_walls = evidence::same_walls(witness, self.pace_mps, self.model);
            // What stays with a pair of places counts once. Without a link there is no telling if it has.
            let news = if link.as_ref().is_some_and(|link| link.is_new()) { 1.0 } else { 1.0 - same_walls };
            if let Found::Nearby { stands_for } = witness.found
                && self.credibility > 0.0
            {
                askings.push(self.learn_distance(witness, news, stands_for.into()));
            }
            if let Some(link) = link.as_deref_mut().filter(|_| witness.found != Found::Recalled) {
                self.follow_link(witness, link, is_met, same_walls);
            }
            if is_met {
                self.weigh_sighting(witness, link);
            } else {
                let is_unheard_of = link.as_ref().is_none_or(|link| link.streak == 0);
                let is_lasting = is_unheard_of && link.is_some_and(|link| link.misses > LASTING_SILENCE);
                self.weigh_silence(witness, if is_lasting { 0.0 } else { news * chance });
                if is_unheard_of {
                    self.weigh_wall(witness, (1.0 - news) * chance);
                }
            }
        }
        let beyond_sightings = self.among_siblings.min(0.0);
        self.weights.silences.add(beyond_sightings, beyond_sightings);
        self.radio.make_room();
        self.weights
    }

    /// How far an asking about the sender may teach, whatever the witness is worth.
    fn authority(&self, witness: &Witness) -> f32 {
        let is_sponsored = matches!(self.backing, Backing::Sponsor(..)) || witness.sponsor != witness.key;
        self.credibility * if is_sponsored { SPONSORED_TEACHER } else { 1.0 }
    }

    fn learn_distance<'w>(&mut self, witness: &'w Witness, news: f32, stands_for: f32) -> Asking<'w> {
        let worth = self.authority(witness) * news.max(0.1);
        let blur = 3.0 * witness.slack_m / self.model.range_m;
        let weight = stands_for * worth * witness.credibility / (1.0 + blur * blur);
        self.radio.learn_distance(witness.away_m, witness.has_heard, weight, self.model);
        Asking { witness, chance: self.curve.chance(witness.away_m), worth }
    }

    fn follow_link(&mut self, witness: &Witness, link: &mut Link, is_met: bool, same_walls: f32) {
        if link.streak > 0 {
            let same_link = evidence::same_link(witness, link, same_walls, self.curve, self.model);
            if link.misses == 0 && matches!(witness.found, Found::Nearby { stands_for: 1.. }) {
                let weight = self.authority(witness) * witness.credibility * same_link;
                self.radio.learn_streak(link.streak, witness.has_heard, weight);
            }
            if !is_met {
                let weight = evidence::lapse(witness, link, same_link, self.curve);
                self.weights.lapses.add(weight, weight);
                link.patience = link.patience.max(LONGEST_PATIENCE / 2);
            }
        }
        if is_met { link.note_sighting(witness.away_m, self.model) } else { link.note_silence() }
    }

    fn heard_if_false(&self, witness: &Witness) -> f32 {
        evidence::heard_if_false(witness.away_m, witness.slack_m, self.curve, self.model)
    }

    /// A silence that has counted already still stands against the word of a lone sponsor.
    fn weigh_wall(&mut self, witness: &Witness, chance: f32) {
        if chance > FAINTEST_SILENCE
            && matches!(self.backing, Backing::Sponsor(..))
            && !self.is_sibling(witness)
        {
            let weight = evidence::silence(witness, chance, self.heard_if_false(witness));
            self.weights.walls.add(weight, weight);
        }
    }

    fn weigh_silence(&mut self, witness: &Witness, chance: f32) {
        if chance <= FAINTEST_SILENCE {
            return;
        }
        let weight = evidence::silence(witness, chance, self.heard_if_false(witness));
        if self.is_sibling(witness) {
            self.among_siblings += weight;
        } else {
            self.weights.silences.add(weight, weight);
        }
    }

    /// Whether the witness owes its standing to the sender, or to the sender's one sponsor.
    fn is_sibling(&self, witness: &Witness) -> bool {
        matches!(*self.backing, Backing::Sponsor(sponsor, _)
            if witness.sponsor == self.sender || witness.sponsor == sponsor && witness.key != sponsor)
    }

    fn weigh_sighting(&mut self, witness: &Witness, link: Option<&mut Link>) {
        let heard_if_false = self.heard_if_false(witness);
        if heard_if_false < 1.0 {
            if witness.credibility > 0.0 && (self.model.has_anchors || witness.is_listed_soon) {
                self.weigh_support(witness, evidence::sighting(witness, heard_if_false), link);
            }
        } else if let Some(link) = link.filter(|_| witness.is_listed_soon) {
            // Anyone can list a device that is far away, so only a mutual sighting counts against it.
            let weight = evidence::sighting_from_afar(witness, self.curve);
            let new = (weight - link.counted().min(0.0)).min(0.0);
            if new < 0.0 {
                link.count(weight);
            }
            self.weights.from_afar.add(weight, new);
            self.weights.worst_from_afar = self.weights.worst_from_afar.min(weight);
        }
    }

    fn weigh_support(&mut self, witness: &Witness, weight: f32, link: Option<&mut Link>) {
        let counted = link.as_ref().map_or(weight, |link| link.counted().max(0.0));
        let new = self.within_one_voice(witness, (weight - counted).max(0.0));
        if let Some(link) = link {
            link.count(counted + new);
        }
        if self.is_sibling(witness) {
            self.among_siblings += REPEATED * weight;
        }
        if self.has_outrun_sponsor && *self.backing != Backing::Several {
            return;
        }
        let (weights, worth) = (&mut self.weights, new + REPEATED * (weight - new));
        weights.sightings.add(weight, worth);
        weights.new_sightings += new;
        weights.proofs += if witness.has_heard { 0.0 } else { worth };
        weights.best_sighting = weights.best_sighting.max(weight);
        weights.best_credibility = weights.best_credibility.max(witness.credibility);
        let doubt = if new > weight / 2.0 { 0.0 } else { witness.doubt };
        weights.least_doubt = Some(weights.least_doubt.map_or(doubt, |least| least.min(doubt)));
    }

    /// How much of a new weight counts, given that those with one sponsor have one voice between them.
    fn within_one_voice(&mut self, witness: &Witness, weight: f32) -> f32 {
        let spoken = match *self.backing {
            _ if !self.model.has_anchors => return weight,
            Backing::Several => return weight,
            _ if witness.sponsor == self.sender => return 0.0,
            Backing::Nobody => 0.0,
            Backing::Sponsor(sponsor, spoken) if sponsor == witness.sponsor => spoken,
            Backing::Sponsor(..) => {
                *self.backing = Backing::Several;
                return weight;
            }
        };
        let weight = weight.min(ONE_VOICE - spoken).max(0.0);
        *self.backing = Backing::Sponsor(witness.sponsor, spoken + weight);
        weight
    }
}

/// For how many intervals a witness is worth remembering.
fn patience(witness: &Witness, is_met: bool, chance: f32) -> u8 {
    let longest = f32::from(LONGEST_PATIENCE);
    match witness.found {
        Found::Recalled => 0,
        _ if is_met => (longest - 2.0 + 2.0 * witness.credibility) as u8,
        _ => ((longest - 2.0) * chance.sqrt() + 1.0) as u8,
    }
}

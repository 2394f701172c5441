//! Whom a device says that it hears.

use geocert_schemas::Neighbor;
use rand::RngExt;

use super::City;
use super::links::{self, Heard};
use super::plane::{Point, distance_m};
use super::roles::{Role, SHIFT_IN_TOLERANCES};

/// In a crowd, a device lists the nearest. It makes up no more than this many either.
const MAX_LISTED: usize = 256;
const SLANDERED_A_REPORT: usize = 2;
/// All shunners leave out the same honest devices, one in this many, so that the silences pile up.
const DEVICES_A_SHUNNED: usize = 4;
/// Stretched links are long enough to explain any true list at a shifted place.
const STRETCH_IN_TOLERANCES: f64 = 2.0 * SHIFT_IN_TOLERANCES;

impl City {
    /// The beacons that a device gets at a place, less those that it hides.
    pub(super) fn listen(&mut self, device: usize, at: Point, now_s: f64) -> Vec<Heard> {
        let is_hidden = |other: usize| match self.roles[device] {
            Role::Muffler => true,
            Role::Shunner => {
                other.is_multiple_of(DEVICES_A_SHUNNED) && matches!(self.roles[other], Role::Honest)
            }
            _ => false,
        };
        let mut heard: Vec<_> = (self.air.around(&mut self.movement, at, now_s).into_iter())
            .filter(|&(other, _)| other != device && self.roles[other].is_on_air(now_s) && !is_hidden(other))
            .filter_map(|sender| self.links.hear((device, at), sender, &mut self.rng))
            .collect();
        if heard.len() > MAX_LISTED {
            heard.select_nth_unstable_by(MAX_LISTED, |a, b| a.away_m.total_cmp(&b.away_m));
            heard.truncate(MAX_LISTED);
        }
        heard
    }

    pub(super) fn list(&mut self, device: usize, heard: &[Heard], claim: Point, now_s: f64) -> Vec<Neighbor> {
        // A device that is not there has to guess the nonces.
        let is_there = self.roles[device].is_on_air(now_s);
        let mut list: Vec<_> = heard.iter().map(|&heard| self.entry(heard, is_there, now_s)).collect();
        list.extend(heard.iter().filter_map(|heard| match &self.roles[heard.device] {
            Role::Replayer(recording) => recording.beacon.clone(),
            _ => None,
        }));
        list.extend(self.made_up(device, claim, now_s));
        let own = self.name(device);
        list.retain(|neighbor| neighbor.device != own);
        list.sort_by(|a, b| a.device.cmp(&b.device));
        list.dedup_by(|a, b| a.device == b.device);
        if let Role::Absentee(absence) = &mut self.roles[device]
            && let Some(last_list) = &mut absence.last_list
        {
            if is_there { last_list.clone_from(&list) } else { list.clone_from(last_list) }
        }
        list
    }

    fn made_up(&mut self, device: usize, claim: Point, now_s: f64) -> Vec<Neighbor> {
        let range_m = self.settings.radio.range_m;
        let (mates, within_m): (Vec<usize>, _) = match &self.roles[device] {
            Role::CliqueMember { clique, from_s, .. } if now_s >= *from_s => {
                let clique = &self.cliques[*clique];
                (clique.members.iter().copied().chain(clique.sponsor).collect(), range_m)
            }
            Role::Sponsor { cliques, .. } => {
                let members = self.cliques[cliques.clone()].iter().flat_map(|clique| &clique.members);
                (members.copied().take(MAX_LISTED).collect(), range_m)
            }
            Role::Stretcher { gang, .. } => {
                (gang.to_vec(), STRETCH_IN_TOLERANCES * self.settings.verify.tolerance_m)
            }
            Role::Slanderer => {
                return (0..SLANDERED_A_REPORT).filter_map(|_| self.slander(device, claim, now_s)).collect();
            }
            _ => return Vec::new(),
        };
        let vouch = |mate: usize| {
            let truth = if mate < self.real_devices { self.movement.position(mate, now_s) } else { None };
            let away_m = distance_m(self.claim(mate, truth, now_s)?, claim);
            // A far mate is given the weakest signal that a receiver could have heard.
            let heard = Heard { device: mate, away_m: away_m.min(range_m), rssi: None };
            (away_m <= within_m).then(|| self.entry(heard, true, now_s))
        };
        mates.into_iter().filter(|&mate| mate != device).filter_map(vouch).collect()
    }

    fn slander(&mut self, device: usize, claim: Point, now_s: f64) -> Option<Neighbor> {
        // A few fixed victims, so that the accusations pile up.
        let victim = (device * 31 + self.rng.random_range(0..4) * 7) % self.real_devices;
        let at = self.movement.position(victim, now_s).filter(|_| self.roles[victim].is_honest())?;
        let heard = Heard { device: victim, away_m: self.settings.radio.range_m / 2.0, rssi: None };
        (distance_m(at, claim) > self.settings.verify.tolerance_m).then(|| self.entry(heard, false, now_s))
    }

    fn entry(&mut self, Heard { device, away_m, rssi }: Heard, knows_nonce: bool, now_s: f64) -> Neighbor {
        let nonce = self
            .nonce(device, now_s)
            .map(|nonce| if knows_nonce { nonce } else { self.rng.random::<u32>().into() });
        let rssi = rssi.unwrap_or_else(|| links::nominal_rssi(&self.settings.radio, away_m, &mut self.rng));
        Neighbor { device: self.name(device), rssi: Some(rssi), nonce }
    }
}

//! The two messages between a verifier and a claimant.

use geocert_schemas::settings::MsrMode;
use geocert_schemas::{DeviceKey, Position, Settings, Timestamp};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::rules::{Decision, Rules, Span};
use super::table::{Beacon, Entry, NeighborTable};

/// A beacon counts for so many report intervals.
const FRESH_INTERVALS: f64 = 1.5;

/// The first message, from the verifier: the paper's `LOC_PROOF_REQUEST`.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub struct Request {
    /// The verifier.
    pub verifier: DeviceKey,
    /// Where it stands.
    pub position: Position,
    /// A random number, so that no earlier proof answers this request.
    pub salt: u64,
    /// The kind of proof that is wanted.
    pub mode: MsrMode,
}

/// The second message, from the claimant. It reveals no nonce, and serves no other claimant.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub enum Proof {
    /// One token over all the D-filtered neighbours in the shared region.
    Exact(u64),
    /// One short token for each neighbour in range, so that a lost beacon spoils only its own.
    Tolerant(Vec<u32>),
}

/// A sensor that stands still, as verifier and as claimant.
#[derive(Clone, Debug)]
pub struct Sensor {
    device: DeviceKey,
    position: Position,
    rules: Rules,
    table: NeighborTable,
}

impl Sensor {
    /// A sensor that has heard nobody yet. It follows `[radio]`, `[msr]` and the report interval.
    pub fn new(settings: &Settings, device: DeviceKey, position: Position) -> Self {
        let table = NeighborTable::new(FRESH_INTERVALS * settings.devices.report_interval_s);
        Self { device, position, rules: Rules::new(settings), table }
    }

    /// Notes a neighbour's beacon, and its strength in dBm.
    pub fn hear(&mut self, beacon: Beacon, rssi: f32, time: Timestamp) {
        if beacon.device != self.device {
            self.table.hear(beacon, rssi, time);
        }
    }

    /// Whom it has heard.
    pub fn table(&self) -> &NeighborTable {
        &self.table
    }

    /// The D-filter: whether a neighbour's signal strength fits the distance that it claims.
    pub fn passes_d_filter(&self, entry: &Entry) -> bool {
        self.rules.fits(self.span(self.position, entry), Some(entry.rssi))
    }

    /// Begins to verify the position in a neighbour's newest beacon. `salt` must be a fresh random
    /// number. A claimant that is unheard or fails the D-filter is decided at once, with no message.
    pub fn challenge(&self, claimant: DeviceKey, salt: u64, now: Timestamp) -> Result<Challenge, Decision> {
        let entry = self.table.get(claimant, now).ok_or(Decision::UNHEARD)?;
        if !self.passes_d_filter(entry) {
            return Err(Decision::MISPLACED);
        }
        let claimed = entry.beacon.position;
        let others = self.table.fresh(now).filter(|entry| entry.beacon.device != claimant);
        let witnesses = others
            .filter(|entry| match self.rules.mode {
                MsrMode::Exact => self.is_shared(claimed, entry),
                MsrMode::Tolerant => {
                    self.rules.reaches(self.span(claimed, entry)) && self.passes_d_filter(entry)
                }
            })
            .map(|entry| (entry.beacon, self.span(claimed, entry)))
            .collect();
        let request = Request { verifier: self.device, position: self.position, salt, mode: self.rules.mode };
        Ok(Challenge { request, claimant, witnesses, rules: self.rules.clone() })
    }

    /// Answers a request with this sensor's token.
    pub fn prove(&self, request: &Request, now: Timestamp) -> Proof {
        let others = self.table.fresh(now).filter(|entry| entry.beacon.device != request.verifier);
        match request.mode {
            MsrMode::Exact => {
                let shared = others.filter(|entry| self.is_shared(request.position, entry));
                Proof::Exact(token(request, self.device, shared.map(|entry| &entry.beacon)))
            }
            MsrMode::Tolerant => {
                let in_range = others.filter(|entry| self.rules.reaches(self.span(self.position, entry)));
                Proof::Tolerant(
                    in_range.map(|entry| short_token(request, self.device, &entry.beacon)).collect(),
                )
            }
        }
    }

    /// Whether a neighbour passes the D-filter and stands in the region shared with `other`.
    fn is_shared(&self, other: Position, entry: &Entry) -> bool {
        [self.position, other].into_iter().all(|end| self.rules.reaches(self.span(end, entry)))
            && self.passes_d_filter(entry)
    }

    fn span(&self, from: Position, to: &Entry) -> Span {
        self.rules.span(from, to.beacon.position, 0.0)
    }
}

/// A verification that awaits its proof. It holds the table as it was, so later beacons do not disturb it.
#[derive(Clone, Debug)]
pub struct Challenge {
    request: Request,
    claimant: DeviceKey,
    witnesses: Vec<(Beacon, Span)>,
    rules: Rules,
}

impl Challenge {
    /// What to send to the claimant.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// Decides on the claimant's answer. A challenge takes one answer, so tokens cannot be tried in turn.
    pub fn check(self, proof: &Proof) -> Decision {
        let Self { request, claimant, witnesses, rules } = &self;
        match (request.mode, proof) {
            (MsrMode::Exact, &Proof::Exact(theirs)) => {
                let ours = token(request, *claimant, witnesses.iter().map(|(beacon, _)| beacon));
                rules.judge_exact(ours == theirs, witnesses.is_empty())
            }
            (MsrMode::Tolerant, Proof::Tolerant(theirs)) if theirs.len() <= NeighborTable::CAPACITY => {
                let is_known = |beacon| theirs.contains(&short_token(request, *claimant, beacon));
                rules.judge_tolerant(witnesses.iter().map(|(beacon, span)| (*span, is_known(beacon))))
            }
            _ => Decision::MISMATCH,
        }
    }
}

/// The paper adds the nonces up, which lets an eavesdropper solve for them from other pairs' tokens.
/// A salted hash does not.
fn token<'a>(request: &Request, claimant: DeviceKey, beacons: impl IntoIterator<Item = &'a Beacon>) -> u64 {
    let mut hash = Sha256::new();
    let nonces = beacons.into_iter().flat_map(|beacon| [beacon.device.0, beacon.nonce]);
    [request.salt, claimant.0].into_iter().chain(nonces).for_each(|word| hash.update(word.to_le_bytes()));
    hash.finalize().iter().take(8).fold(0, |token, &byte| token << 8 | u64::from(byte))
}

fn short_token(request: &Request, claimant: DeviceKey, beacon: &Beacon) -> u32 {
    token(request, claimant, [beacon]) as u32
}

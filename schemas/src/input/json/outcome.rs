//! The fast path for an outcome that this release wrote. Whatever it accepts, [`Carried::parse`] reads the same.

use super::scanner::{Scanner, members, once};
use crate::settings::StrategyName;
use crate::{Attributes, Carried, Doubts, Outcome, Position, Reason, Verdict, Witnesses};

/// As [`Carried::parse`], and quicker for the usual outcome.
pub fn read_outcome(json: &[u8]) -> serde_json::Result<Carried<Outcome>> {
    scan(json).map_or_else(|| Carried::parse(json), |outcome| Ok(outcome.into()))
}

pub(in crate::input) fn scan(json: &[u8]) -> Option<Outcome> {
    let mut scanner = Scanner::of(json)?;
    let (mut id, mut device, mut time, mut lat, mut lon, mut readings, mut attributes) = Default::default();
    let (mut cell, mut geohash, mut claimed, mut certified, mut verdict, mut strategy) = Default::default();
    let (mut reasons, mut confidence, mut witnesses, mut estimate) = Default::default();
    let (mut reliable, mut trust, mut authenticated) = Default::default();
    members! { scanner,
        "id" => id, scanner.name();
        "device" => device, scanner.name();
        "time" => time, scanner.string()?.parse().ok();
        "lat" => lat, scanner.number();
        "lon" => lon, scanner.number();
        "readings" => readings, scanner.readings();
        "attributes" => attributes, Attributes::parse(scanner.aside(Scanner::object)?).ok();
        "cell" => cell, scanner.name();
        "geohash" => geohash, scanner.name();
        "claimed" => claimed, scanner.aside(position);
        "certified" => certified, scanner.flag();
        "verdict" => verdict, one_of(&Verdict::ALL, Verdict::code, scanner.string()?);
        "strategy" => strategy, one_of(&StrategyName::ALL, StrategyName::code, scanner.string()?);
        "reasons" => reasons, scanner.aside(|it| it.list(|it| one_of(Reason::ALL, Reason::code, it.string()?)));
        "confidence" => confidence, scanner.number();
        "witnesses" => witnesses, scanner.aside(witness_counts);
        "estimate" => estimate, scanner.aside(position);
        "reliable" => reliable, scanner.flag();
        "trust" => trust, scanner.number();
        "authenticated" => authenticated, scanner.flag();
    }
    scanner.peek().is_none().then_some(Outcome {
        id: id?,
        device: device?,
        time: time?,
        lat: lat?,
        lon: lon?,
        readings: readings.unwrap_or_default(),
        attributes,
        cell: cell?,
        geohash: geohash?,
        claimed,
        certified: certified?,
        verdict: verdict?,
        strategy: strategy?,
        reasons: reasons?,
        confidence,
        witnesses,
        estimate,
        reliable: reliable?,
        trust: trust?,
        authenticated: authenticated.unwrap_or(false),
        doubts: Doubts::new(),
    })
}

fn one_of<T: Copy>(all: &[T], code: impl Fn(T) -> &'static str, text: &str) -> Option<T> {
    all.iter().copied().find(|&it| code(it) == text)
}

fn position(scanner: &mut Scanner<'_>) -> Option<Position> {
    let (mut lat, mut lon) = (None, None);
    members! { scanner,
        "lat" => lat, scanner.number();
        "lon" => lon, scanner.number();
    }
    Some(Position { lat: lat?, lon: lon? })
}

fn witness_counts(scanner: &mut Scanner<'_>) -> Option<Witnesses> {
    let (mut supporting, mut opposing) = (None, None);
    members! { scanner,
        "supporting" => supporting, scanner.whole_number()?.try_into().ok();
        "opposing" => opposing, scanner.whole_number()?.try_into().ok();
    }
    Some(Witnesses { supporting: supporting?, opposing: opposing? })
}

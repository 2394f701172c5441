//! Recent reports by place, so that a claim finds who was near it.

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::model::Model;
use super::report::{Point, ShortKey};
use crate::Map;

/// A square's side, in radio ranges.
const SQUARE_RANGES: f32 = 2.0;
/// A square takes this many ordinary witnesses an interval, and as many anchors. This bounds the cost of a crowd.
pub(super) const MAX_WITNESSES_A_SQUARE: u16 = 64;
/// A search goes at most this many squares each way, however fast the device claims to be.
const MAX_SQUARES_AWAY: i32 = 2;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct WitnessMap(Map<[i32; 2], Square>);

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
struct Square {
    /// Oldest first.
    pins: Vec<Pin>,
    interval: Timestamp,
    /// Ordinary witnesses and anchors taken in that interval.
    taken: [u16; 2],
    /// When it last turned a witness away.
    overflowed: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Pin {
    pub(super) time: Timestamp,
    pub(super) at: Point,
    pub(super) device: ShortKey,
}

fn square(at: Point, model: &Model) -> [i32; 2] {
    // `floor` is a library call on processors without SSE4.
    at.map(|metres| metres / (SQUARE_RANGES * model.range_m))
        .map(|squares| (squares as i32).saturating_sub(i32::from((squares as i32) as f32 > squares)))
}

impl WitnessMap {
    pub(super) fn add(&mut self, pin: Pin, is_anchor: bool, model: &Model) {
        let square = self.0.entry(square(pin.at, model)).or_default();
        if pin.time.seconds_since(square.interval) >= model.interval_s.into() {
            (square.interval, square.taken) = (pin.time.floor_s(model.interval_s.into()), [0; 2]);
        }
        let taken = &mut square.taken[usize::from(is_anchor)];
        if *taken < MAX_WITNESSES_A_SQUARE {
            *taken += 1;
            square.pins.push(pin);
        } else {
            square.overflowed = Some(pin.time);
        }
    }

    /// The squares that a box touches, beginning with the one that holds `centre`.
    pub(super) fn search(
        &self,
        bounds: [Point; 2],
        centre: Point,
        after: Timestamp,
        model: &Model,
    ) -> Search<'_> {
        let ([first, last], middle) = (bounds.map(|corner| square(corner, model)), square(centre, model));
        let span = |axis: usize| {
            first[axis].max(middle[axis].saturating_sub(MAX_SQUARES_AWAY))
                ..=last[axis].min(middle[axis].saturating_add(MAX_SQUARES_AWAY))
        };
        let mut squares = SmallVec::new();
        squares.extend(self.0.get(&middle));
        for column in span(0) {
            for row in span(1).filter(|&row| [column, row] != middle) {
                if let Some(square) = self.0.get(&[column, row]) {
                    squares.push(square);
                }
            }
        }
        let is_crowded =
            squares.iter().any(|square: &&Square| square.overflowed.is_some_and(|time| time > after));
        // Reading the latest pins now lets their cache misses overlap.
        squares.iter().for_each(|square| {
            _ = std::hint::black_box(square.pins.iter().rev().step_by(3).take(3).map(|pin| pin.time).max())
        });
        Search { squares, bounds, after, is_crowded }
    }

    pub(super) fn expire(&mut self, oldest: Timestamp) {
        self.0.retain(|_, square| {
            square.pins.retain(|pin| pin.time >= oldest);
            !square.pins.is_empty()
        });
        self.0.shrink_to(2 * self.0.len());
    }
}

pub(super) struct Search<'a> {
    squares: SmallVec<[&'a Square; 9]>,
    bounds: [Point; 2],
    after: Timestamp,
    /// Whether any witness may have been turned away.
    pub(super) is_crowded: bool,
}

impl Search<'_> {
    /// The pins in the box that are recent enough, latest first in each square.
    pub(super) fn pins(&self) -> impl Iterator<Item = &Pin> {
        let [low, high] = self.bounds;
        let recent = self
            .squares
            .iter()
            .flat_map(|square| square.pins.iter().rev().take_while(|pin| pin.time > self.after));
        recent.filter(move |pin| {
            (pin.at[0] >= low[0]) & (pin.at[0] <= high[0]) & (pin.at[1] >= low[1]) & (pin.at[1] <= high[1])
        })
    }
}

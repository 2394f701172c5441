//! A region's recent reports, end to end in the order in which they came.

use std::collections::VecDeque;
use std::num::NonZeroU32;

use geocert_schemas::Timestamp;
use serde::{Deserialize, Serialize};

use super::model::Model;
use super::report::{List, Listed, Report, Waypoint, folded};
use crate::Claim;
use crate::containers::prefetch::prefetch;

const START_BITS: u32 = 12;
const PAGE_WORDS: usize = 1 << START_BITS;
/// A report is its place, then its other fields in one word, then its list.
const HEAD_WORDS: usize = 2;
const NONCE_BIT: u32 = 32;
const ANCHOR_BIT: u32 = 49;
const LISTENED_BIT: u32 = 50;
const LENGTH_BIT: u32 = 52;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Log {
    /// The spot at which the first page starts.
    first: u32,
    pages: VecDeque<Page>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
struct Page {
    words: Vec<u64>,
    opened: Timestamp,
    last_time: Timestamp,
}

/// Where a report stands: a page's number, which wraps round, and a word in it.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(super) struct Spot(u32);

impl Log {
    /// Takes the neighbour list out of the claim. Whoever answered its poll was heard too.
    pub(super) fn add(&mut self, claim: &mut Claim, place: Waypoint, is_anchor: bool, model: &Model) -> Spot {
        let listened = claim.neighbors.is_some();
        let list = claim.neighbors.as_mut().map(std::mem::take).unwrap_or_default();
        let listed = list.iter().map(|heard| Listed::new(heard.device, heard.nonce));
        let mut head = [
            u64::from(place.at[0].to_bits()) | u64::from(place.at[1].to_bits()) << 32,
            u64::from(place.slack_m.to_bits())
                | u64::from(folded(claim.nonce).map_or(0, NonZeroU32::get)) << NONCE_BIT
                | u64::from(is_anchor) << ANCHOR_BIT
                | u64::from(listened) << LISTENED_BIT,
        ];
        if claim.poll().is_empty() {
            return self.append(place.time, &mut head, listed, model);
        }
        let mut heard: Vec<_> =
            listed.chain(claim.poll().iter().map(|&(device, _)| Listed::new(device, None))).collect();
        heard.sort_by_key(|listed| listed.device());
        heard.dedup_by_key(|listed| listed.device());
        self.append(place.time, &mut head, heard.into_iter(), model)
    }

    fn append(
        &mut self,
        time: Timestamp,
        head: &mut [u64; HEAD_WORDS],
        heard: impl ExactSizeIterator<Item = Listed>,
        model: &Model,
    ) -> Spot {
        let length = heard.len().min(PAGE_WORDS - HEAD_WORDS);
        head[1] |= (length as u64) << LENGTH_BIT;
        let last = self.pages.back();
        let is_full = last.is_some_and(|page| page.words.len() + HEAD_WORDS + length > PAGE_WORDS);
        // A quiet region's pages must close too, or they would never be old enough to drop.
        if is_full || last.is_none_or(|page| time.seconds_since(page.opened) > model.interval_s.into()) {
            self.expire(time.minus_s(2.0 * model.hold_s));
            let words = Vec::with_capacity(if is_full { PAGE_WORDS } else { 0 });
            self.pages.push_back(Page { words, opened: time, last_time: time });
        }
        let number = self.pages.len() - 1;
        let page = &mut self.pages[number];
        let spot = Spot(self.first.wrapping_add((number * PAGE_WORDS + page.words.len()) as u32));
        page.last_time = time;
        page.words.extend_from_slice(head);
        page.words.extend(heard.take(length).map(|listed| listed.0));
        spot
    }

    #[inline(always)]
    fn words(&self, spot: Spot) -> Option<&[u64]> {
        let page = self.pages.get((spot.0.wrapping_sub(self.first) >> START_BITS) as usize)?;
        page.words.get(spot.0 as usize % PAGE_WORDS..)
    }

    /// The report that was made at `time`, unless it has expired.
    #[inline(always)]
    pub(super) fn read(&self, time: Timestamp, spot: Spot) -> Option<Report<'_>> {
        let (&[at, fields], after) = self.words(spot)?.split_first_chunk()?;
        let at = [at as u32, (at >> 32) as u32].map(f32::from_bits);
        Some(Report {
            place: Waypoint { time, at, slack_m: f32::from_bits(fields as u32) },
            nonce: NonZeroU32::new((fields >> NONCE_BIT) as u32 % (1 << (ANCHOR_BIT - NONCE_BIT))),
            is_anchor: fields >> ANCHOR_BIT & 1 != 0,
            listened: fields >> LISTENED_BIT & 1 != 0,
            heard: List(after.get(..(fields >> LENGTH_BIT) as usize)?),
        })
    }

    /// Prefetches a report with a list of the usual length.
    #[inline(always)]
    pub(super) fn warm(&self, spot: Spot) {
        let words = self.words(spot).unwrap_or_default();
        words.first().into_iter().chain(words.get(8)).for_each(prefetch);
    }

    /// Drops the pages that hold nothing after `up_to`.
    pub(super) fn expire(&mut self, up_to: Timestamp) {
        while self.pages.pop_front_if(|page| page.last_time <= up_to).is_some() {
            self.first = self.first.wrapping_add(PAGE_WORDS as u32);
        }
    }
}

#[cfg(test)]
mod tests {
    use geocert_schemas::{DeviceKey, Settings};

    use super::*;
    use crate::Heard;

    #[test]
    fn a_report_reads_back_until_it_expires_even_when_page_numbers_wrap() {
        let model = Model::new(&Settings::default());
        let mut log = Log { first: 0_u32.wrapping_sub(3 * PAGE_WORDS as u32), ..Log::default() };
        let length = |second: i64| (second * 37 % 1025) as usize;
        let mut add = |second: i64| {
            let heard = |key: usize| Heard { device: DeviceKey((key as u64) << 24), rssi: None, nonce: None };
            let neighbors = Some((0..length(second)).map(heard).collect());
            let claim = &mut Claim { neighbors, nonce: Some(131_070), ..Claim::default() };
            let place =
                Waypoint { time: Timestamp::from_seconds(second), at: [-1.5, second as f32], slack_m: 20.0 };
            (second, log.add(claim, place, second % 2 == 0, &model))
        };
        for (second, spot) in (0..200).map(&mut add).collect::<Vec<_>>() {
            let read = log.read(Timestamp::from_seconds(second), spot).map(|report| {
                (report.place.at, report.heard.len(), report.nonce, report.is_anchor, report.listened)
            });
            let written =
                ([-1.5, second as f32], length(second), NonZeroU32::new(131_071), second % 2 == 0, true);
            // Reports are needed for two holds, which is 144 s, and a page lasts some seconds more.
            match second {
                ..30 => assert_eq!(read, None),
                30..=55 => assert_eq!(read.unwrap_or(written), written),
                _ => assert_eq!(read, Some(written)),
            }
        }
    }
}
